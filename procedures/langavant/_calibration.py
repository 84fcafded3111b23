"""A calorimeter's heat loss α = a + b θ from its plateaus, and its heat capacity from cooling."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field

from procedures._declaration import Channel, Chart, Inputs, Output, Procedure, Prompt, Quantity
from procedures._errors import ProcedureError
from procedures._outcome import Axis, Check, Curve, Outcome, Record
from procedures._series import furthest
from procedures.langavant import _bench as bench
from procedures.langavant import _heating as heating
from procedures.langavant._calibration_machine import CalibrationMachine
from procedures.langavant._inputs import COOLING_READINGS_H, CalibrationInputs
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


def _plateaus(x: Mapping[str, Array]) -> tuple[Array, Array]:
    """θ, and α in J/(h·K)."""
    theta_k = x["test_c"] - x["reference_c"] + x["remainder"] * x["remainder_k"]
    return theta_k, 3600 * x["voltage_v"] ** 2 / (x["resistance_ohm"] * theta_k)


def _capacities_j_per_k(x: Mapping[str, Array], a: Array, b: Array) -> Array:
    """One from each cooling reading after the first."""
    theta_k = x["cooling_test_c"] - x["cooling_reference_c"]
    start_k, later_k = theta_k[0] + x["start_drift_k"], theta_k[1:] + x["cooling_drift_k"]
    decay = np.log((a + b * later_k) * start_k / ((a + b * start_k) * later_k))
    return np.asarray(a * x["time_h"][1:] / decay - x["cylinder_heat_capacity_j_per_k"])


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
    values = _model_inputs(inputs)
    nominal = as_one_trial(values)
    theta_k, alpha = (column[:, 0] for column in _plateaus(nominal))
    fit = PolynomialFit(theta_k, alpha, 1)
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
            plateau.model_dump(exclude_defaults=True) | {"theta_k": theta, "alpha_j_per_h_k": loss}
            for plateau, theta, loss in zip(
                inputs.plateau, theta_k.tolist(), alpha.tolist(), strict=True
            )
        ]
    }
    if len(inputs.cooling) > 2:
        with np.errstate(all="ignore"):
            capacities = _capacities_j_per_k(nominal, *fit.coefficients[:, None])[:, 0].tolist()
        if not all(0 < capacity < np.inf for capacity in capacities):
            raise ProcedureError("the cooling readings give no positive heat capacity; check them")
        scatter = means({"heat_capacity": capacities}, "scatter of the cooling readings")
        evaluation = evaluation.with_also(scatter)
        findings["scatter_only_u_heat_capacity"] = scatter.components[0].u
        tables["cooling"] = [
            {
                "time_h": reading.time_h,
                **reading.model_dump(),
                "theta_k": (theta := reading.test_c - reading.reference_c),
                "alpha_j_per_h_k": float(a + b * theta),
                "total_heat_capacity_j_per_k": capacity + inputs.cylinder_heat_capacity_j_per_k,
                "heat_capacity_j_per_k": capacity,
            }
            for reading, capacity in zip(inputs.cooling[1:], capacities, strict=True)
        ]
    results = evaluate(_model, values, evaluation)
    notes = [f"Inspection: {inputs.inspection}"] if inputs.inspection else []
    checks = _checks(inputs, results["alpha_20"].value, fit.r_squared)
    rise = Axis("θ", "K")
    curves = {
        "alpha": Curve("α at each plateau", "J/(h·K)", theta_k, alpha, rise),
        "line": Curve("α = a + b θ", "J/(h·K)", theta_k, a + b * theta_k, rise),
    }
    return Outcome(results, checks, notes, findings, curves, tables)


def _model_inputs(inputs: CalibrationInputs) -> Nominal:
    if len(inputs.plateau) < 3:
        raise ProcedureError(
            f"the line needs three plateaus or more, and there are {len(inputs.plateau)}"
        )
    times_h = [reading.time_h for reading in inputs.cooling]
    if times_h and (times_h[0] != 0 or times_h != sorted(set(times_h))):
        raise ProcedureError("the cooling readings must begin at time_h = 0 and be in order")

    def column(rows: tuple[Any, ...], name: str) -> Array:
        return np.array([getattr(row, name) for row in rows], float)

    measured = ("test_c", "reference_c", "voltage_v", "resistance_ohm", "remainder_k")
    errors = ("remainder", "cooling_drift_k", "start_drift_k", "a", "b", "heat_capacity")
    return {
        **{name: column(inputs.plateau, name) for name in measured},
        **{f"cooling_{name}": column(inputs.cooling, name) for name in measured[:2]},
        **dict.fromkeys(errors, 0.0),
        "time_h": np.array(times_h),
        "cylinder_heat_capacity_j_per_k": inputs.cylinder_heat_capacity_j_per_k,
    }


def _checks(inputs: CalibrationInputs, alpha_20: float, r_squared: float) -> list[Check]:
    # With no room thermometer, the reference calorimeter stands for the room.
    room_c = inputs.room_range_c or [row.reference_c for row in (*inputs.plateau, *inputs.cooling)]
    steady = sum(plateau.steady for plateau in inputs.plateau)
    timely = sum(
        COOLING_READINGS_H[0] <= r.time_h <= COOLING_READINGS_H[-1] for r in inputs.cooling
    )
    start_k = inputs.cooling[0].test_c - inputs.cooling[0].reference_c if inputs.cooling else np.nan
    return [
        Check.at_most("alpha_20", alpha_20, 100, "J/(h·K)"),
        Check.at_least("linearity", r_squared, 0.97, ""),
        Check.between("initial_rise", start_k, 35, 40, "K"),
        Check.near("room_temperature", furthest(room_c, 20), 20, 1, "°C"),
        Check.at_least("plateaus", steady, max(5, len(inputs.plateau)), ""),
        Check.at_least("cooling_readings", timely, len(COOLING_READINGS_H), ""),
    ]


class _Inspection(Inputs):
    inspection: str = Field(min_length=1, description="what you found")


CALIBRATION = Procedure(
    name="langavant-calibration",
    title="Calibration of a Langavant calorimeter",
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
    checks={
        "alpha_20": "Heat loss at 20 K",
        "linearity": "R² of the line",
        "initial_rise": "θ at the start of cooling",
        "room_temperature": "Room temperature",
        "plateaus": "Steady plateaus",
        "cooling_readings": "Cooling readings",
    },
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
    ),
)
