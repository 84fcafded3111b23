"""A calorimeter's heat loss α = a + b θ from its plateaus, and its heat capacity from cooling."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import Field

from procedures._declaration import (
    Channel,
    Chart,
    Inputs,
    Observation,
    Output,
    Procedure,
    Prompt,
    Quantity,
)
from procedures._errors import ProcedureError
from procedures._outcome import Axis, Check, Curve, Outcome, Record
from procedures.langavant import _bench as bench
from procedures.langavant import _heating as heating
from procedures.langavant._calibration_machine import CalibrationMachine
from procedures.langavant._inputs import COOLING_READINGS_H, CalibrationInputs, CoolingReading
from procedures.langavant._line import (
    CHECKS,
    alpha_j_per_h_k,
    fitted_line,
    line_checks,
    strays,
    timely,
    total_capacity_j_per_k,
)
from procedures.langavant._room import room_check
from procedures.uncertainty import (
    Array,
    Evaluation,
    Nominal,
    PolynomialFit,
    as_one_trial,
    evaluate,
    means,
)

_MODEL_INPUTS = (
    "test_c", "reference_c", "voltage_v", "resistance_ohm", "remainder", "cooling_test_c",
    "cooling_reference_c", "cooling_drift_k", "start_drift_k", "cylinder_heat_capacity_j_per_k",
)  # fmt: skip
_DECIMALS = {
    "days": 1,
    "resistance_ohm": 2,
    "alpha_j_per_h_k": 2,
    "heat_capacity_j_per_k": 1,
    "total_heat_capacity_j_per_k": 1,
}


def _plateaus(x: Mapping[str, Array]) -> tuple[Array, Array]:
    """θ, and α in J/(h·K)."""
    theta_k = x["test_c"] - x["reference_c"] + x["remainder"] * x["remainder_k"]
    return theta_k, alpha_j_per_h_k(x["voltage_v"], x["resistance_ohm"], theta_k)


def _capacities_j_per_k(x: Mapping[str, Array], a: Array, b: Array) -> Array:
    """One from each cooling reading after the first."""
    theta_k = x["cooling_test_c"] - x["cooling_reference_c"]
    start_k, later_k = theta_k[0] + x["start_drift_k"], theta_k[1:] + x["cooling_drift_k"]
    total = total_capacity_j_per_k(a, b, start_k, later_k, x["time_h"][1:])
    return total - x["cylinder_heat_capacity_j_per_k"]


def _model(x: Mapping[str, Array]) -> dict[str, Array]:
    """The line is fitted anew in each trial, so that the instruments' errors pass through it."""
    theta_k, alpha = _plateaus(x)
    spread_k = theta_k - theta_k.mean(axis=0)
    slope = (spread_k * alpha).sum(axis=0) / (spread_k**2).sum(axis=0)
    a, b = alpha.mean(axis=0) - slope * theta_k.mean(axis=0) + x["a"], slope + x["b"]
    results = {"a": a, "b": b, "alpha_20": a + 20 * b}
    if len(x["time_h"]) > 2:
        results["heat_capacity"] = _capacities_j_per_k(x, a, b).mean(axis=0) + x["heat_capacity"]
    return results


def analyse(inputs: CalibrationInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    if record is not None:
        raise ProcedureError("langavant-calibration takes its readings from --inputs, not a file")
    fit = fitted_line(inputs.plateau)
    cooling, left_out = _counted(inputs, fit)
    values = _model_inputs(inputs, cooling)
    nominal = as_one_trial(values)
    theta_k, alpha = (column[:, 0] for column in _plateaus(nominal))
    line = fit.as_inputs(["a", "b"], "scatter about the line")
    evaluation = evaluation.with_also(line)
    a, b = fit.coefficients
    findings: dict[str, Any] = {
        "equation": f"α = {a:.2f} {'−' if b < 0 else '+'} {abs(b):.4f} θ",
        "r": float(np.copysign(np.sqrt(max(fit.r_squared, 0)), fit.coefficients[1])),
        "r_squared": fit.r_squared,
        "fit_only_u_a": float(fit.u[0]),
        "fit_only_u_b": float(fit.u[1]),
        "fit_only_r_a_b": float(-theta_k.sum() / np.sqrt(len(theta_k) * (theta_k**2).sum())),
        "fit_only_u_alpha_20": float(fit.u_at(20)[0]),
    }
    tables: dict[str, list[dict[str, Any]]] = {
        "plateaus": [
            _row(**plateau.model_dump(exclude_defaults=True), theta_k=theta, alpha_j_per_h_k=loss)
            for plateau, theta, loss in zip(
                inputs.plateau, theta_k.tolist(), alpha.tolist(), strict=True
            )
        ]
    }
    if len(cooling) > 2:
        capacities = _capacities_j_per_k(nominal, *fit.coefficients[:, None])[:, 0].tolist()
        scatter = means({"heat_capacity": capacities}, "scatter of the cooling readings")
        evaluation = evaluation.with_also(scatter)
        findings["scatter_only_u_heat_capacity"] = scatter.components[0].u
        tables["cooling"] = [
            _row(
                **{"time_h": reading.time_h} | reading.model_dump(),
                theta_k=reading.theta_k,
                alpha_j_per_h_k=float(a + b * reading.theta_k),
                total_heat_capacity_j_per_k=capacity + inputs.cylinder_heat_capacity_j_per_k,
                heat_capacity_j_per_k=capacity,
            )
            for reading, capacity in zip(cooling[1:], capacities, strict=True)
        ]
    results = evaluate(_model, values, evaluation)
    notes = [f"Inspection: {inputs.inspection}"] if inputs.inspection else []
    checks = _checks(inputs, cooling, fit)
    rise = Axis("θ", "K")
    curves = {
        "alpha": Curve("α at each plateau", "J/(h·K)", theta_k, alpha, rise),
        "line": Curve("α = a + b θ", "J/(h·K)", theta_k, a + b * theta_k, rise),
    }
    return Outcome(results, checks, notes + left_out, findings, curves, tables)


def _row(**cells: Any) -> dict[str, Any]:
    """Rounded to what the instruments can tell."""
    return {
        key: round(value, _DECIMALS.get(key, 3)) if isinstance(value, float) else value
        for key, value in cells.items()
    }


def _counted(
    inputs: CalibrationInputs, fit: PolynomialFit
) -> tuple[list[CoolingReading], list[str]]:
    """The cooling readings that count, from that at 0 h on, and notes on the others."""
    times_h = [reading.time_h for reading in inputs.cooling]
    if times_h and (times_h[0] != 0 or times_h != sorted(set(times_h))):
        raise ProcedureError("the cooling readings must begin at time_h = 0 and be in order")
    in_time, stray = timely(inputs.cooling), strays(inputs.cooling, fit, inputs)
    untimely = [reading for reading in inputs.cooling[1:] if reading not in in_time]
    notes = [
        f"Cooling readings {why} are left out: {'; '.join(f'{r.time_h:g} h' for r in readings)}."
        for why, readings in (
            ("outside 24 to 30 h", untimely),
            ("that fit no cooling curve", stray),
        )
        if readings
    ]
    return [*inputs.cooling[:1], *(r for r in in_time if r not in stray)], notes


def _model_inputs(inputs: CalibrationInputs, cooling: Sequence[CoolingReading]) -> Nominal:
    def column(rows: Sequence[Any], name: str) -> Array:
        return np.array([getattr(row, name) for row in rows], float)

    measured = ("test_c", "reference_c", "voltage_v", "resistance_ohm", "remainder_k")
    errors = ("remainder", "cooling_drift_k", "start_drift_k", "a", "b", "heat_capacity")
    return {
        **{name: column(inputs.plateau, name) for name in measured},
        **{f"cooling_{name}": column(cooling, name) for name in measured[:2]},
        **dict.fromkeys(errors, 0.0),
        "time_h": column(cooling, "time_h"),
        "cylinder_heat_capacity_j_per_k": inputs.cylinder_heat_capacity_j_per_k,
    }


def _checks(
    inputs: CalibrationInputs, cooling: Sequence[CoolingReading], fit: PolynomialFit
) -> list[Check]:
    # With no room thermometer, the reference calorimeter stands for the room.
    room_c = inputs.room_range_c or [row.reference_c for row in (*inputs.plateau, *cooling)]
    steady = sum(plateau.steady for plateau in inputs.plateau)
    return [
        *line_checks(fit, cooling[0].theta_k if cooling else np.nan),
        room_check(room_c),
        Check.at_least("plateaus", steady, max(5, len(inputs.plateau)), ""),
        Check.at_least("cooling_readings", len(cooling[1:]), len(COOLING_READINGS_H), ""),
    ]


class _Repeat(Inputs):
    repeat: bool = Field(description="yes or no")


class _Inspection(Inputs):
    inspection: str = Field(min_length=1, description="what you found")


CALIBRATION = Procedure(
    name="langavant-calibration",
    title="Calibration of a Langavant calorimeter",
    answers=("alpha_20", "heat_capacity"),
    method=bench.METHOD,
    charts=(
        Chart("Rise", ("theta", "predicted_theta")),
        Chart("Reference and room", ("reference", "room")),
    ),
    inputs=CalibrationInputs,
    budget="langavant-calibration",
    budget_inputs=_MODEL_INPUTS,
    analyse=analyse,
    machine=CalibrationMachine,
    gives=bench.CALORIMETER,
    results=(
        Quantity("a", "J/(h·K)", "a"),
        Quantity("b", "J/(h·K²)", "b"),
        Quantity("alpha_20", "J/(h·K)", "α at 20 K"),
        Quantity("heat_capacity", "J/K", "Heat capacity"),
    ),
    checks=CHECKS,
    live=(bench.THETA, Quantity("predicted_theta", "K", "Predicted final θ")),
    channels=(
        *bench.THERMOMETERS,
        heating.VOLTAGE,
        Channel("resistance", "Ω", "Cylinder resistance"),
    ),
    outputs=(*heating.OUTPUTS, Output("meter_ohms", "Multimeter to ohms", needed=False)),
    prompts=(
        *heating.PROMPTS,
        Prompt(
            "inspect",
            "Look over both calorimeters, inside and out, for signs of wear.",
            _Inspection,
        ),
        Prompt("disconnect", "Unplug the supply, and leave the multimeter on the cylinder."),
        Prompt(
            "repeat",
            "The cooling is spoilt: {why}. Repeat the last plateau and the cooling? If not, a and "
            "b are given, and nothing is kept.",
            _Repeat,
        ),
    ),
    observations=(
        Observation("probe_checked", "the probe that stepped is sound as it reads", "p"),
    ),
)
