"""The channels and outputs that the SBI procedures share."""

from dataclasses import replace

from procedures._declaration import Channel, Label, Observation, Output, Quantity
from procedures.sbi._inputs import FLOW_RANGE_M3_PER_S, THERMOCOUPLES
from procedures.sbi._signals import SIGNALS

METHOD = "EN 13823"

_DUCT = tuple(
    Channel(
        name,
        "K",
        f"Duct temperature {n}",
        (f"T{n}", f"Duct T{n}", f"Duct TC{n}", f"TC{n}"),
        needed_in_file=False,
        plausible=(250, 900),
    )
    for n, name in enumerate(THERMOCOUPLES, 1)
)
_CHANNELS = (
    *_DUCT,
    Channel(
        "t_ambient",
        "K",
        "Room temperature",
        ("T0", "Amb T", "Ambient", "Ambient T", "Ambient temperature"),
        (250, 330),
        needed_in_file=False,
    ),
    Channel("dp", "Pa", "Probe pressure", ("DPT", "Delta p", "Δp"), (5, 500)),
    Channel("o2", "mol/mol", "O2", ("xO2", "Oxygen"), (0.1, 0.22)),
    Channel("co2", "mol/mol", "CO2", ("xCO2", "Carbon dioxide"), (0.0001, 0.1)),
    Channel(
        "light",
        "%",
        "Light",
        ("Transmission", "Transmittance", "Light signal"),
        needed_in_file=False,
    ),
    Channel(
        "propane",
        "mg/s",
        "Propane",
        ("Gas MFM", "Gas flow", "m gas"),
        (-50, 5000),
        needed_in_file=False,
    ),
    Channel(
        "pressure",
        "Pa",
        "Barometer",
        ("Barometric pressure",),
        (5e4, 1.2e5),
        needed_live=False,
        needed_in_file=False,
    ),
    Channel(
        "humidity",
        "%",
        "Humidity",
        ("Relative humidity", "RH"),
        (0, 100),
        needed_live=False,
        needed_in_file=False,
    ),
)
CHANNELS = tuple(replace(channel, signal=SIGNALS[channel.name]) for channel in _CHANNELS)
LABELS = (
    Label("kt", "", ("Flow profile kt", "Flow profile factor kt", "kt")),
    Label("kp", "", ("Probe constant kp", "Probe constant", "kp")),
    Label("duct_diameter_m", "m", ("Duct diameter",)),
    Label("o2_delay_s", "s", ("O2 calibration delay time", "O2 delay time")),
    Label("co2_delay_s", "s", ("CO2 calibration delay time", "CO2 delay time")),
    Label("pressure_pa", "Pa", ("Barometric pressure", "Ambient pressure")),
    Label("relative_humidity_pct", "%", ("Relative humidity",)),
    Label("o2_zero", "mol/mol", ("O2 zero",)),
    Label("o2_gain_error", "", ("O2 gain error",)),
    Label("co2_zero", "mol/mol", ("CO2 zero",)),
    Label("co2_gain_error", "", ("CO2 gain error",)),
    Label("light_zero", "%", ("Light zero",)),
    Label("light_gain_error", "", ("Light gain error",)),
    Label("dp_zero", "Pa", ("Probe pressure zero",)),
    Label("propane_zero", "mg/s", ("Propane zero",)),
)
OUTPUTS = (
    Output("gas_valve", "Propane shut-off valve", guarded=True),
    Output("aux_valve", "Auxiliary burner valve", guarded=True),
    Output("main_valve", "Main burner valve", guarded=True),
    Output("aux_igniter", "Auxiliary burner igniter", guarded=True),
    Output("main_igniter", "Main burner igniter", guarded=True),
    Output("propane_setpoint", "Propane setpoint", "mg/s", needed=False),
)

KT = Quantity("kt", "", "Flow profile factor kt")
LIVE = (
    Quantity("flow", "m³/s", "Duct flow", FLOW_RANGE_M3_PER_S),
    Quantity("hrr_total", "kW", "Total HRR"),
)
STOP = Observation("stop", "stop early", "s")
BURNING_ENDED = Observation("burning_ended", "burning has ended", "e")


def channels(*names: str, steady: bool = False) -> tuple[Channel, ...]:
    """These alone, each of them needed.

    A test of `steady` readings must count every wild scan as noise, but a frozen sensor would
    pass it, and so they are screened for that alone.
    """
    return tuple(
        replace(
            channel,
            needed_live=True,
            needed_in_file=True,
            signal=replace(SIGNALS[channel.name], jump=None, bridge_s=90) if steady else None,
        )
        for channel in _CHANNELS
        if channel.name in names
    )
