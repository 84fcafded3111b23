"""What is wrong with an SBI apparatus: hidden errors, set by hand or drawn from a budget."""

import math
import random
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import Field

from simulators._rig import RigOptions

_NOISE = {
    "t_duct_1": 0.15,
    "t_duct_2": 0.15,
    "t_duct_3": 0.15,
    "t_ambient": 0.03,
    "dp": 0.6,
    "pressure": 5.0,
    "humidity": 0.05,
    "light": 0.02,
    "o2": 1.5e-5,
    "co2": 7e-6,
    "propane": 0.8,
    "bottle": 0.02,
}
_DRIFT_PERIOD_S = 1800
# The standard deviation of each shape that `_shape` draws.
_DEVIATIONS = {
    "rectangular": 3**-0.5,
    "triangular": 6**-0.5,
    "arcsine": 2**-0.5,
    "half-arcsine": math.sqrt(2 - 16 / math.pi**2),
}

Line = Mapping[str, Any]
"""A component, as a budget file has it. With `error` in place of a size, nothing is drawn."""


class Faults(RigOptions):
    """A reading is (1 + gain error) × the true value + the zero. A drift is over 30 min."""

    o2_zero: float = 0
    o2_gain_error: float = Field(0, gt=-1)
    o2_drift: float = 0
    co2_zero: float = 0
    co2_gain_error: float = Field(0, gt=-1)
    co2_drift: float = 0
    light_zero: float = 0
    light_gain_error: float = Field(0, gt=-1)
    light_drift: float = 0
    light_linearity: float = Field(0, description="how low it reads at half scale, relative")
    dp_zero: float = 0
    propane_zero: float = 0
    propane_gain_error: float = Field(0, gt=-1)


def _shape(line: Line, source: random.Random) -> float:
    """With a half-width of 1, where it has one, and a mean of 0."""
    match line.get("distribution", "normal"):
        case "rectangular":
            return source.uniform(-1, 1)
        case "triangular":
            return source.triangular(-1, 1, 0)
        case "arcsine":
            return 2 * source.betavariate(0.5, 0.5) - 1
        case "half-arcsine":
            towards_upper = 2 * abs(2 * source.betavariate(0.5, 0.5) - 1) - 4 / math.pi
            return -towards_upper if line.get("dense_end") == "lower" else towards_upper
        case "two-point":
            return source.choice((-1, 1))
        case "t":
            return source.gauss() / math.sqrt(source.gammavariate(line["dof"] / 2, 2 / line["dof"]))
    return source.gauss()


def _draw(line: Line, source: random.Random) -> float:
    if "error" in line:
        return float(line["error"])
    size = line.get("half_width") or line.get("u", 0) / _DEVIATIONS.get(
        line.get("distribution", ""), 1
    )
    return float(size * _shape(line, source))


class Errors:
    """Each is what must be added to the value that the laboratory believes, to give the true one.

    Where a budget has noise for a channel, that replaces the sensor's own.
    """

    def __init__(self, faults: Faults, budget: Sequence[Line], noise: float, seed: int) -> None:
        self._random = random.Random(seed)
        self._noise = noise
        self._added: dict[str, float] = {
            name: getattr(faults, name) for name in Faults.model_fields
        }
        self._relative: dict[str, float] = {}
        self._per_scan: dict[str, list[Line]] = {}
        for line in budget:
            shared = _draw(line, self._random)
            for name in [line["input"]] if isinstance(line["input"], str) else line["input"]:
                if line.get("per") == "scan":
                    self._per_scan.setdefault(name, []).append(line)
                    continue
                errors = self._relative if line.get("relative") else self._added
                drawn = shared if line.get("shared") else _draw(line, self._random)
                errors[name] = errors.get(name, 0) + drawn

    def true(self, name: str, believed: float = 0) -> float:
        return believed * (1 + self._relative.get(name, 0)) + self._added.get(name, 0)

    def reading(self, channel: str, value: float, age_s: float, has_burnt: bool) -> float:
        """A "change" of gain sets in with the fire, and a drift grows with `age_s`."""
        name, added = channel.rstrip("123_") if channel.startswith("t_") else channel, self._added
        if name == "light":
            value *= 1 - 4 * added["light_linearity"] * (1 - value / 100)
        value -= added.get(f"{name}_drift", 0) * age_s / _DRIFT_PERIOD_S
        value /= 1 + added.get(f"{name}_change", 0) * has_burnt
        value = value * (1 + added.get(f"{name}_gain_error", 0)) + added.get(f"{name}_zero", 0)
        value = (value - added.get(name, 0)) / (1 + self._relative.get(name, 0))
        if name not in self._per_scan:
            return value + self.scatter(_NOISE[channel])
        # The budget's noise is that of the mean of the three thermocouples.
        scale = self._noise * (3**0.5 if name == "t_duct" else 1)
        return value - scale * sum(
            _draw(line, self._random) * (value if line.get("relative") else 1)
            for line in self._per_scan[name]
        )

    def scatter(self, deviation: float) -> float:
        return self._random.gauss(0, self._noise * deviation)
