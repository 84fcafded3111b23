"""The enthalpy of a transition, from a thermogram or from a typed area."""

import math
from collections.abc import Mapping
from typing import Any

from procedures._declaration import Channel, Label, Procedure, Quantity
from procedures._errors import ProcedureError
from procedures._outcome import Axis, Check, Curve, Outcome, Record
from procedures.dsc._inputs import COEFFICIENTS, COLDEST_C, HOTTEST_C, SENSITIVITY, DscInputs
from procedures.dsc._peak import Integral, between_the_limits, integrate
from procedures.screen import Signal
from procedures.uncertainty import Array, Component, Evaluation, evaluate

CALIBRATED = (*COEFFICIENTS, "lowest_c", "highest_c")
MODEL_INPUTS = ("area", "maker_scale", "onset_c", "peak_c", *CALIBRATED)
TEMPERATURE = Axis("Temperature", "°C")
_NOTED_SHAPE_PCT = 2


def _sensitivity(x: Mapping[str, Any], celsius: Any) -> Any:
    """In µV/mW (equation 2 of the paper)."""
    return sum(x[name] * celsius**power for power, name in enumerate(COEFFICIENTS))


def _calibration_at(inputs: DscInputs, onset_c: float) -> dict[str, float]:
    found = {key: getattr(inputs, key) for key in CALIBRATED}
    if lacking := [key for key, value in found.items() if value is None]:
        raise ProcedureError(
            "a signal in µV needs a calibration: add --calibrated to use the one that "
            f"`daq analyse dsc-calibration --keep` stored, or give {', '.join(lacking)}"
        )
    if not found["lowest_c"] <= onset_c <= found["highest_c"]:
        raise ProcedureError(
            f"the onset, {onset_c:.1f} °C, is outside the calibrated range of "
            f"{found['lowest_c']:g} to {found['highest_c']:g} °C; calibrate with a standard "
            "beyond it"
        )
    if not _sensitivity(found, onset_c) > 0:
        raise ProcedureError(f"the calibration has no sensitivity at {onset_c:.1f} °C; check it")
    return found


def _as_calibrated(
    inputs: DscInputs, k_per_min: float | None, then: Mapping[str, Any], outcome: Outcome
) -> None:
    """A sensitivity holds for one crucible, atmosphere and heating rate. `then` has those."""
    now = {"crucible": inputs.crucible, "atmosphere": inputs.atmosphere, "heating_rate": k_per_min}
    differences, unsaid = [], []
    for key, was in then.items():
        name = key.removesuffix("_k_per_min")
        unit, value = " K/min" * (name != key), now[name]
        if not value:
            unsaid.append(f"{name.replace('_', ' ')} ({was}{unit})")
        elif isinstance(value, float) and not inputs.is_near(value, was):
            differences.append(f"calibrated at {was:g} K/min, and tested at {value:.3g} K/min")
        elif isinstance(value, str) and value.casefold().split() != was.casefold().split():
            differences.append(f"calibrated with {was}, and tested with {value}")
    if unsaid:
        outcome.notes.append(
            f"WARNING: the calibration holds for one {' and one '.join(unsaid)}, and this test "
            "does not state its own."
        )
    if len(then) > len(unsaid):
        check = Check.at_most("as_calibrated", len(differences), 0, "", "; ".join(differences))
        outcome.checks.append(check)


def _from_thermogram(integral: Integral) -> Outcome:
    unit = "µV/mg" if integral.is_raw else "W/g"
    outcome = Outcome({}, integral.checks)
    outcome.findings["heating_rate_k_per_min"] = round(integral.k_per_min, 2)
    outcome.curves = {
        name: Curve(title, unit, integral.temperature_c, values, TEMPERATURE)
        for name, title, values in (
            ("heat_flow", "Heat flow", integral.signal),
            ("baseline", "Baseline", integral.baseline),
        )
    }
    if abs(change_pct := 100 * (integral.shaped_area / integral.area - 1)) > _NOTED_SHAPE_PCT:
        outcome.notes.append(
            f"The baseline is not straight: one that follows the signal beside the peak changes "
            f"the area by {change_pct:+.1f} %. The uncertainty includes that."
        )
    if len(integral.tops_c) > 1:
        outcome.notes.append(
            f"There are peaks at {', '.join(f'{top_c:.1f}' for top_c in integral.tops_c)} °C. "
            "The enthalpy is of them all, the onset of the first, and the peak is the highest."
        )
    if integral.area < 0:
        outcome.notes.append(
            "The peak is exothermic. If the sample melts there, the sign of the file is the "
            "other one: set exotherm."
        )
    return outcome


def analyse(inputs: DscInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    if record is not None:
        if inputs.area_uv_s_per_mg is not None or inputs.onset_c is not None:
            raise ProcedureError("give a data file, or area_uv_s_per_mg and onset_c; not both")
        integral = integrate(record, inputs)
        outcome, is_raw = _from_thermogram(integral), integral.is_raw
        k_per_min: float | None = integral.k_per_min
        values = {"area": integral.area, "onset_c": integral.onset_c, "peak_c": integral.peak_c}
        for name, u in (
            ("choice of the limits", integral.u_area),
            ("shape of the baseline", abs(integral.shaped_area - integral.area) / math.sqrt(3)),
        ):
            found = Component(name=name, input=("area",), distribution="rectangular", u=u)
            evaluation = evaluation.with_also(found)
    elif inputs.area_uv_s_per_mg is None or inputs.onset_c is None:
        raise ProcedureError("give a data file, or area_uv_s_per_mg and onset_c")
    else:
        outcome, is_raw, k_per_min = Outcome({}), True, inputs.heating_rate_k_per_min
        values = {"area": inputs.area_uv_s_per_mg, "onset_c": inputs.onset_c}

    if is_raw:
        values |= _calibration_at(inputs, values["onset_c"])
        _as_calibrated(inputs, k_per_min, evaluation.conditions.get("a0", {}), outcome)
        outcome.findings["area_uv_s_per_mg"] = values["area"]
        outcome.findings["sensitivity_uv_per_mw"] = _sensitivity(values, values["onset_c"])
    else:
        values["maker_scale"] = 1.0
        if inputs.a0 is not None:
            outcome.notes.append(
                "The heat flow is calibrated by the maker's software, so a0 to a4 are not used."
            )

    def model(x: Mapping[str, Array]) -> dict[str, Array]:
        scale = 1 / _sensitivity(x, x["onset_c"]) if is_raw else x["maker_scale"]
        found = {"enthalpy": x["area"] * scale, "onset": x["onset_c"]}
        return found | {"peak": x["peak_c"]} if "peak_c" in x else found

    outcome.results = evaluate(model, values, evaluation.only_on(values))
    return outcome


DSC = Procedure(
    name="dsc",
    title="Enthalpy of a transition by DSC",
    answers=("enthalpy", "onset"),
    method="Real and Ribeiro, LNEC, 2004",
    inputs=DscInputs,
    budget="dsc",
    budget_inputs=MODEL_INPUTS,
    analyse=analyse,
    uses=(SENSITIVITY,),
    results=(
        Quantity("enthalpy", "J/g", "Enthalpy"),
        Quantity("onset", "°C", "Onset"),
        Quantity("peak", "°C", "Peak"),
    ),
    checks={
        "limits": "Effect of moving a limit",
        "longest_step": "Longest time between scans",
        "heating_rate": "Heating rate",
        "as_calibrated": "Conditions that differ from the calibration's",
    },
    screened_s=between_the_limits,
    channels=(
        Channel(
            "temperature",
            "°C",
            "Sample temperature",
            ("Ts", "Sample temperature", "Sample", "Temp", "Temperatura"),
            (COLDEST_C, HOTTEST_C),
            # It stands still while a pure sample melts.
            signal=Signal(swing=2, bridge_s=10, jump=2, may_rest=True),
        ),
        Channel(
            "heat_flow",
            "W/g",
            "Heat flow",
            (
                "Heat Flow (Normalized)",
                "Normalized heat flow",
                "Heat flow rate",
                "Unsubtracted heat flow",
                "DSC",
                "Value",
                "X-value",
                "Fluxo de calor",
            ),
            other_units=("mW", "µV", "µV/mg"),
            # Its unit is the file's, so its own noise has to say what a jump is.
            signal=Signal(swing=1, bridge_s=3, jump=0.01, response_s=1),
        ),
    ),
    labels=(
        Label("product", "", ("Sample", "Sample name", "Sample ID")),
        Label(
            "sample_mg",
            "mg",
            ("Size", "Sample size", "Sample mass", "Sample weight", "Initial mass", "Mass"),
        ),
        Label("exotherm", "", ("Exotherm direction", "Exo")),
    ),
)
