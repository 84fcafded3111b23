"""Cone calorimeter files: real burns, through the same oxygen-consumption functions as SBI."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from pydantic import Field

from procedures import oxygen_consumption as oxygen
from procedures._declaration import Channel, Label, Procedure, Quantity, Screening
from procedures._errors import ProcedureError
from procedures._outcome import Check, Curve, Outcome, Record
from procedures._series import bridged, require_record
from procedures.screen import Agreement, Signal
from procedures.uncertainty import Array, Evaluation, Nominal, as_one_trial, evaluate

_O2_PER_AIR_BY_MASS = 1.10
_LEAST_START_VALUES_S = 60
_STARTING_GASES = ("o2", "co2")

# A specimen can flash, so a jump of one gas is real where the other gas has jumped too.
_GAS = partial(Signal, swing=0.03, bridge_s=10, jump=5e-4, response_s=6, lag_s=27)
_O2 = _GAS(jumps_with=("co2",), jump_ratio=4, moves_with=("co2", 5e-4))
_CO2 = _GAS(jumps_with=("o2",), jump_ratio=2, moves_with=("o2", 1e-3))
_GASES_AGREE = Agreement(channel="co2", other="o2", ratios=(-2, -0.35), margin=5e-4, lag_s=45)


class ConeInputs(Screening):
    product: str = Field("", description="what was burnt")
    c_factor: float = Field(gt=0, lt=1, description="orifice constant C, in SI units")
    energy_mj_per_kg: float = Field(13.1, ge=5, le=25, description="heat per mass of O2")
    start_s: float = Field(0, ge=0, description="test start, on the file's clock")
    o2_start: float | None = Field(
        None, ge=0.1, le=0.22, description="for a record with no minute before the test start"
    )
    co2_start: float | None = Field(None, ge=-0.001, le=0.01, description="the same")
    o2_delay_s: float = Field(ge=0, le=120, description="delay of the O2 analyser")
    co2_delay_s: float = Field(ge=0, le=120, description="delay of the CO2 analyser")
    co_delay_s: float | None = Field(
        None, ge=0, le=120, description="delay of the CO analyser; else that of CO2"
    )
    ambient_c: float = Field(ge=-20, le=60, description="room temperature")
    pressure_pa: float = Field(ge=50_000, le=120_000, description="barometric pressure")
    relative_humidity_pct: float = Field(ge=0, le=100, description="room humidity")


def _heat_release_kw(time_s: Array, start_s: float, x: Mapping[str, Array]) -> Array:
    """From the test start. Start values are the mean of all before it, unless they are given."""
    before, burning = time_s < start_s, time_s >= start_s
    o2_start, co2_start = (
        x[f"{gas}_start"] if f"{gas}_start" in x else x[gas][before].mean(axis=0)
        for gas in _STARTING_GASES
    )
    since_s = time_s[burning] - (time_s[before].mean() if before.any() else time_s[0])
    o2 = x["o2"][burning] + x["o2_drift"] * (since_s / 1800)[:, None]
    phi, lost = oxygen.depletion_with_co(
        o2, x["co2"][burning], x["co"][burning], o2_start, co2_start
    )
    exhaust_kg_per_s = x["c_factor"] * np.sqrt(np.maximum(x["dp"], 0) / x["t_stack"])[burning]
    capacity_kw = _O2_PER_AIR_BY_MASS * 1000 * x["energy_mj_per_kg"] * exhaust_kg_per_s
    xa = oxygen.ambient_o2(o2_start, x["humidity"], x["pressure"], x["t_ambient"])
    return capacity_kw * xa * (phi - lost) / (1 + oxygen.fixed_expansion(x["beta"]) * phi)


def _model(time_s: Array, start_s: float, x: Mapping[str, Array]) -> dict[str, Array]:
    hrr_kw = np.maximum(_heat_release_kw(time_s, start_s, x), 0)
    thr_kj = np.asarray(np.trapezoid(hrr_kw, time_s[time_s >= start_s], axis=0))
    return {"peak_hrr": hrr_kw.max(axis=0), "thr": thr_kj / 1000}


def _stated_start_values(inputs: ConeInputs, time_s: Array) -> Nominal:
    """Those to use, which is none where the record holds its own."""
    has_its_own = inputs.start_s >= time_s[0] + _LEAST_START_VALUES_S
    keys = [] if has_its_own else [f"{gas}_start" for gas in _STARTING_GASES]
    stated = {key: getattr(inputs, key) for key in keys}
    if (time_s >= inputs.start_s).sum() < 2 or None in stated.values():
        raise ProcedureError(
            f"the record runs from {time_s[0]:g} to {time_s[-1]:g} s, and must hold "
            f"{_LEAST_START_VALUES_S} s before the test start at {inputs.start_s:g} s and some "
            "time after it; check start_s, or give o2_start and co2_start"
        )
    return stated


def analyse(inputs: ConeInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    record = require_record(record, "cone")
    delays_s = {"o2": inputs.o2_delay_s, "co2": inputs.co2_delay_s}
    if "co" in record.channels:
        delays_s["co"] = inputs.co2_delay_s if inputs.co_delay_s is None else inputs.co_delay_s
    last_s = max(record.time_s[-1] - max(delays_s.values()), record.time_s[0])
    time_s = record.time_s[record.time_s <= last_s]
    values = _stated_start_values(inputs, time_s) | {"co": np.zeros(len(time_s))}
    values |= {
        name: np.interp(
            time_s + delays_s.get(name, 0), record.time_s, bridged(record.time_s, series, name)
        )
        for name, series in record.channels.items()
    }
    values |= {
        "c_factor": inputs.c_factor,
        "energy_mj_per_kg": inputs.energy_mj_per_kg,
        "humidity": inputs.relative_humidity_pct,
        "pressure": inputs.pressure_pa,
        "t_ambient": inputs.ambient_c + 273.15,
        "beta": oxygen.NOMINAL_BETA,
        "o2_drift": 0.0,
    }
    hrr_kw = _heat_release_kw(time_s, inputs.start_s, as_one_trial(values))[:, 0]
    steps = np.diff(record.time_s)
    missing = np.isnan(list(record.channels.values())).any(axis=0).sum()
    missing += (np.round(steps / np.median(steps)) - 1).clip(0).sum()
    return Outcome(
        evaluate(partial(_model, time_s, inputs.start_s), values, evaluation),
        [Check.at_most("missing_scans", missing, 0, "scans")],
        [] if "co" in record.channels else ["No CO was recorded, so it is taken as 0."],
        curves={"hrr": Curve("HRR", "kW", time_s[-len(hrr_kw) :] - inputs.start_s, hrr_kw)},
    )


CONE = Procedure(
    name="cone",
    title="Cone calorimeter record",
    answers=("peak_hrr", "thr"),
    inputs=ConeInputs,
    budget="cone",
    budget_inputs=(
        "o2",
        "co2",
        "co",
        "dp",
        "t_stack",
        "c_factor",
        "energy_mj_per_kg",
        "humidity",
        "pressure",
        "t_ambient",
        "beta",
        "o2_drift",
    ),
    method="ISO 5660-1",
    needs_file=True,
    analyse=analyse,
    results=(
        Quantity("peak_hrr", "kW", "Peak HRR", possible=(0, None)),
        Quantity("thr", "MJ", "THR", possible=(0, None)),
    ),
    agreements=(_GASES_AGREE,),
    checks={"missing_scans": "Missing scans"},
    channels=(
        Channel("o2", "mol/mol", "O2", ("Oxygen", "O2 meter"), (0.1, 0.22), signal=_O2),
        Channel(
            "co2", "mol/mol", "CO2", ("Carbon dioxide", "CO2 meter"), (-0.001, 0.1), signal=_CO2
        ),
        Channel(
            "co",
            "mol/mol",
            "CO",
            ("Carbon monoxide", "CO meter"),
            (-0.001, 0.02),
            needed_in_file=False,
            signal=Signal(swing=0.002, bridge_s=10, may_rest=True),
        ),
        Channel(
            "dp",
            "Pa",
            "Orifice pressure",
            ("DPT", "Exh Press"),
            (5, 2000),
            signal=Signal(swing=40, bridge_s=10, jump=25),
        ),
        Channel(
            "t_stack",
            "K",
            "Stack temperature",
            ("Stack TC",),
            (250, 1000),
            signal=Signal(swing=50, bridge_s=10, jump=5),
        ),
    ),
    labels=(
        Label("product", "", ("Sample description",)),
        Label("c_factor", "", ("C-factor",)),
        Label("energy_mj_per_kg", "MJ/kg", ("E",)),
        Label("start_s", "s", ("Test start time",)),
        Label("o2_delay_s", "s", ("O2 delay time",)),
        Label("co2_delay_s", "s", ("CO2 delay time",)),
        Label("co_delay_s", "s", ("CO delay time",)),
        Label("o2_start", "mol/mol", ("Baseline O2 meter",)),
        Label("co2_start", "mol/mol", ("Baseline CO2 meter",)),
        Label("ambient_c", "°C", ("Ambient temperature",)),
        Label("pressure_pa", "Pa", ("Barometric pressure",)),
        Label("relative_humidity_pct", "%", ("Relative humidity",)),
    ),
)
