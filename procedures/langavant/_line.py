"""The arithmetic of a calibration: the line α = a + b θ, and the cooling that follows from it."""

from collections.abc import Iterator, Sequence

import numpy as np

from procedures._errors import ProcedureError
from procedures._outcome import Check
from procedures.langavant._inputs import (
    COOLING_READINGS_H,
    CalibrationInputs,
    CoolingReading,
    Plateau,
)
from procedures.uncertainty import Array, PolynomialFit

FEWEST_PLATEAUS = 3
CHECKS = {
    "alpha_20": "Heat loss at 20 K",
    "linearity": "R² of the line",
    "initial_rise": "θ at the start of cooling",
    "room_temperature": "Room temperature",
    "plateaus": "Steady plateaus",
    "cooling_readings": "Cooling readings",
}


def alpha_j_per_h_k(voltage_v: Array, resistance_ohm: Array, theta_k: Array) -> Array:
    return 3600 * voltage_v**2 / (resistance_ohm * theta_k)


def total_capacity_j_per_k(
    a: Array, b: Array, start_k: Array, later_k: Array, time_h: Array
) -> Array:
    """Of the calorimeter with its cylinder, from a θ that has cooled for this long."""
    return np.asarray(
        a * time_h / np.log((a + b * later_k) * start_k / ((a + b * start_k) * later_k))
    )


def fitted_line(plateaus: Sequence[Plateau]) -> PolynomialFit:
    if len(plateaus) < FEWEST_PLATEAUS:
        raise ProcedureError(
            f"the line needs three plateaus or more, and there are {len(plateaus)}"
        )
    volts, ohms, theta_k = np.array(
        [(p.voltage_v, p.resistance_ohm, p.theta_k) for p in plateaus]
    ).T
    return PolynomialFit(theta_k, alpha_j_per_h_k(volts, ohms, theta_k), 1)


def line_checks(line: PolynomialFit, start_k: float) -> Iterator[Check]:
    yield Check.at_most("alpha_20", float(line(20)[0]), 100, "J/(h·K)")
    yield Check.at_least("linearity", line.r_squared, 0.97, "")
    yield Check.between("initial_rise", start_k, 35, 40, "K")


def timely(cooling: Sequence[CoolingReading]) -> list[CoolingReading]:
    """Before 24 h the calorimeter does not yet cool as one body."""
    return [r for r in cooling if COOLING_READINGS_H[0] <= r.time_h <= COOLING_READINGS_H[-1]]


def strays(
    cooling: Sequence[CoolingReading], line: PolynomialFit, inputs: CalibrationInputs
) -> list[CoolingReading]:
    """The timely readings that give no heat capacity, or are off the curve of the median one."""
    if not (later := timely(cooling)):
        return []
    (a, b), start_k = line.coefficients, np.array(cooling[0].theta_k)
    time_h, theta_k = np.array([(reading.time_h, reading.theta_k) for reading in later]).T
    with np.errstate(all="ignore"):
        totals = total_capacity_j_per_k(a, b, start_k, theta_k, time_h)
        left = start_k / (a + b * start_k) * np.exp(-a * time_h / np.median(totals))
        near = abs(theta_k - a * left / (1 - b * left)) <= inputs.stray_k
    possible = np.isfinite(totals) & (totals > inputs.cylinder_heat_capacity_j_per_k)
    return [reading for reading, good in zip(later, near & possible, strict=True) if not good]
