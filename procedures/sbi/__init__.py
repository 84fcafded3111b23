"""The Single Burning Item test (EN 13823), after LNEC report 57/2008."""

from procedures._declaration import (
    Channel,
    Chart,
    Guide,
    Label,
    Observation,
    Output,
    Procedure,
    Prompt,
    Quantity,
)
from procedures.sbi._analysis import analyse
from procedures.sbi._checks import TITLES
from procedures.sbi._inputs import FLOW_RANGE_M3_PER_S, THERMOCOUPLES, SbiInputs
from procedures.sbi._machine import PHASES, SbiMachine
from procedures.sbi._model import MODEL_INPUTS
from procedures.sbi._timeline import STEP_S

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


def _ray(grade: str, rate_per_s: float) -> Guide:
    """A curve that stays under this line has a growth rate within the class."""
    return Guide(grade, "main_burner", ((0, 0), (1200, 1200 * rate_per_s)))


SBI = Procedure(
    name="sbi",
    title="Single Burning Item test",
    method="EN 13823",
    inputs=SbiInputs,
    budget="sbi",
    budget_inputs=MODEL_INPUTS,
    needs_file=True,
    analyse=analyse,
    machine=SbiMachine,
    fixed_interval_s=STEP_S,
    phases=PHASES,
    checks=TITLES,
    results=(
        Quantity("figra_02", "W/s", "FIGRA 0.2 MJ"),
        Quantity("figra_04", "W/s", "FIGRA 0.4 MJ"),
        Quantity("thr_600", "MJ", "THR 600 s"),
        Quantity("smogra", "m²/s²", "SMOGRA"),
        Quantity("tsp_600", "m²", "TSP 600 s"),
        Quantity("hrr_burner", "kW", "Burner HRR"),
    ),
    live=(
        Quantity("flow", "m³/s", "Duct flow", FLOW_RANGE_M3_PER_S),
        Quantity("hrr_total", "kW", "Total HRR"),
        Quantity("spr_total", "m²/s", "Total SPR"),
        Quantity("hrr", "kW", "Specimen HRR", (None, 350)),
        Quantity("spr", "m²/s", "Specimen SPR"),
        Quantity("thr", "MJ", "THR so far"),
        Quantity("figra", "W/s", "FIGRA so far"),
    ),
    charts=(
        Chart(
            "Heat",
            ("hrr_total", "hrr"),
            (_ray("B", 120e-3), _ray("C", 250e-3), _ray("D", 750e-3)),
        ),
        Chart("Smoke", ("spr_total", "spr"), (_ray("s1", 30e-4), _ray("s2", 180e-4))),
    ),
    channels=(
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
    ),
    labels=(
        Label("product", "", ("Product name", "Product")),
        Label("kt", "", ("Flow profile kt", "Flow profile factor kt", "kt")),
        Label("kp", "", ("Probe constant kp", "Probe constant", "kp")),
        Label("duct_diameter_m", "m", ("Duct diameter",)),
        Label("o2_delay_s", "s", ("O2 calibration delay time", "O2 delay time")),
        Label("co2_delay_s", "s", ("CO2 calibration delay time", "CO2 delay time")),
        Label("pressure_pa", "Pa", ("Barometric pressure", "Ambient pressure")),
        Label("relative_humidity_pct", "%", ("Relative humidity",)),
    ),
    outputs=(
        Output("gas_valve", "Propane shut-off valve"),
        Output("aux_valve", "Auxiliary burner valve"),
        Output("main_valve", "Main burner valve"),
        Output("aux_igniter", "Auxiliary burner igniter"),
        Output("main_igniter", "Main burner igniter"),
        Output("propane_setpoint", "Propane setpoint", "mg/s", needed=False),
    ),
    prompts=(Prompt("ready", "Confirm that the specimen is mounted and the test room is clear."),),
    observations=(
        Observation("droplets", "burning droplets", "d"),
        Observation("lasting_droplets", "droplets burning over 10 s", "l"),
        Observation("flame_spread", "flame at the edge", "f"),
        Observation("burning_ended", "burning has ended", "e"),
        Observation("stop", "stop early", "s"),
    ),
)

SBI_PROCEDURES = (SBI,)

__all__ = ["SBI", "SBI_PROCEDURES", "SbiInputs", "SbiMachine", "analyse"]
