"""A balance, an oven, a heap of aggregate, and an operator who works on it."""

import math
import random
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field

from simulators._rig import Answer, Rig, RigOptions

Context = Mapping[str, Any]

_TRAY_G = 412.3
_SETTLES_S = 5.0
_DRYING_TIME_CONSTANT_S = 1500.0
_WATER_AFTER_WASHING = 0.08
_FINES_MM, _FINES_WASHED_OUT = 0.063, 0.9
_ADSORBED_AT_ONCE, _ADSORPTION_TIME_CONSTANT_S = 0.8, 240.0
_SMALL_SAMPLE_G, _BLUE_PORTION_G, _KAOLINITE_G = 600.0, 204.0, 30.0


class AggregatesOptions(RigOptions):
    size_mm: float = Field(16, gt=4, le=63)
    lower_mm: float = Field(4, ge=0, description="of the aggregate for the shape index")
    portion_g: float = Field(3000, gt=0, description="dry, for sieving and the shape index")
    moisture_pct: float = Field(1.5, ge=0)
    non_cubical_pct: float = Field(18, ge=0, le=50, description="at 8 mm; finer is flakier")
    reduces: bool = False
    sand_equivalent: float = Field(62, gt=0, le=100)
    methylene_blue_g_per_kg: float = Field(1.4, ge=0)
    fault: Literal["none", "slip", "spill", "late", "draught"] = "none"


class AggregatesRig(Rig):
    """Each position has its own sample. The operator weighs one thing at a time."""

    options_model = AggregatesOptions

    def __init__(self, options: AggregatesOptions, seed: int) -> None:
        self.sensed = {"balance": "g", "room": "°C"}
        self.driven = {}
        self.options = options
        self._random = random.Random(seed)
        self._time_s = self._on_pan_g = self._read_s = self._between_readings_s = 0.0
        self._disturbed_s = -math.inf
        self._samples: dict[str | None, _Sample] = {}
        self._turns: list[tuple[float, float]] = []
        """When each load that waits for the balance goes on it, and its mass."""
        self._last_turn: tuple[float, _Sample | None] = (-math.inf, None)
        self._slips = int(options.fault == "slip")
        self._seen: list[str] = []

    def advance(self, now_s: float) -> None:
        self._time_s = now_s
        while self._turns and self._turns[0][0] <= now_s:
            self._disturbed_s, self._on_pan_g = self._turns.pop(0)

    def sense(self, name: str) -> float:
        if name == "room":
            return self._random.gauss(22.5, 0.02)
        if self._time_s > self._read_s + 1:
            self._between_readings_s, self._read_s = self._time_s - self._read_s, self._time_s
        swinging = self._time_s < self._disturbed_s + _SETTLES_S or self.options.fault == "draught"
        return self._random.gauss(self._on_pan_g, 20 if swinging else 0.01)

    def drive(self, name: str, value: float) -> None:
        """Nothing on this bench is driven."""

    def truth(self, context: Context | None = None) -> dict[str, float]:
        first = next(iter(self._samples.values()), _Sample(self.options, 0))
        return (self._sample(context) if context else first).truth()

    def sightings(self) -> list[str]:
        seen, self._seen = self._seen, []
        return seen

    def operate(self, prompt: str, context: Context) -> Answer:
        sample = self._sample(context)
        sample.work_on(prompt, context, self._time_s)
        mass_g = sample.to_weigh_g(prompt, context)
        if mass_g is None:
            if self._on_pan_g and not self._turns and self._last_turn[1] is sample:
                self._on_pan_g, self._disturbed_s = 0.0, self._time_s
            late = prompt == "total" and self.options.fault == "late"
            return Answer(sample.typed(prompt, context), 240 if late else 2)
        wait_s = self._wait_for_balance_s(sample, mass_g)
        if self._slips:
            self._slips, self._seen = 0, ["redo"]
            return Answer({"mass_g": round(mass_g / 10, 2)})
        if "balance" not in context["channels"]:
            return Answer({"mass_g": round(mass_g, 1)})
        return Answer(after_s=wait_s + 2)

    def _sample(self, context: Context) -> "_Sample":
        position = context.get("position")
        return self._samples.setdefault(position, _Sample(self.options, len(self._samples)))

    def _wait_for_balance_s(self, sample: "_Sample", mass_g: float) -> float:
        """Another sample's load stays on for as long as its weighing takes."""
        began_s, whose = self._last_turn
        if whose is not sample:
            began_s += _SETTLES_S + 5 * max(self._between_readings_s, 3)
        began_s = max(began_s, self._time_s)
        self._last_turn = (began_s, sample)
        self._turns.append((began_s, mass_g))
        self.advance(self._time_s)
        return began_s - self._time_s


class _Sample:
    """A prompt may come twice, as after a restart, so each deed is kept under its step.

    Each further sample is heavier and coarser, in a heavier tray, so that a mix-up would show.
    """

    def __init__(self, options: AggregatesOptions, number: int) -> None:
        self.options = options
        self._scale = 1 + number / 10
        self._tray_g = _TRAY_G * self._scale
        self._time_s = 0.0
        self._in_oven_since_s: dict[str, float] = {}
        self._doses: dict[str, tuple[float, float]] = {}
        self._sieves_mm: list[float] = []
        self._gauged: dict[float, tuple[float, float]] = {}

    def truth(self) -> dict[str, float]:
        truth = {
            "fines": 100 * self._passing(_FINES_MM),
            "sand_equivalent": self.options.sand_equivalent,
            "moisture": self.options.moisture_pct,
            "methylene_blue": self.options.methylene_blue_g_per_kg,
            **{f"passing_{mm:g}": 100 * self._passing(mm) for mm in self._sieves_mm},
        }
        if self._gauged:
            whole_g, non_cubical_g = map(sum, zip(*self._gauged.values(), strict=True))
            truth["shape_index"] = 100 * non_cubical_g / whole_g
        return truth

    def work_on(self, prompt: str, context: Context, now_s: float) -> None:
        self._time_s = now_s
        if prompt in ("oven", "dried") and context["what"] not in self._in_oven_since_s:
            self._in_oven_since_s[context["what"]] = self._time_s
        elif prompt in ("shake", "separate") and "sieves" in context:
            self._sieves_mm = [float(mm) for mm in context["sieves"].split(", ")]
        elif prompt in ("dose", "kaolinite_dose"):
            self._doses.setdefault(context["step"], (self._time_s, context["ml"]))

    def typed(self, prompt: str, context: Context) -> dict[str, Any]:
        options = self.options
        total_mm = 140 + 3 * context.get("number", 0)
        if prompt == "correct":
            return {"number": len(context["entries"].splitlines()), "reason": "a digit slipped"}
        if prompt == "stain":
            return {"halo": self._has_free_dye(context)}
        answers: dict[str, dict[str, Any]] = {
            "size": {"size_mm": options.size_mm},
            "sizes": {"lower_mm": options.lower_mm, "upper_mm": options.size_mm},
            "reduce": {"particles": 160 if options.reduces else None},
            "total": {"total_mm": total_mm},
            "sediment": {"sediment_mm": round(total_mm * options.sand_equivalent / 100)},
        }
        return answers.get(prompt, {})

    def to_weigh_g(self, prompt: str, context: Context) -> float | None:
        if prompt == "dried":
            return self._tray_g + self._out_of_oven_g(context)
        if prompt == "retained":
            return self._retained_g(context["aperture_mm"], context)
        if prompt == "pan":
            return self._retained_g(0, context)
        if prompt in ("fraction", "reduced", "non_cubical"):
            return self._of_fraction_g(prompt, context["lower_mm"], context["upper_mm"], context)
        if prompt == "specimen":
            return float(context["due_g"]) + (0.2 if context["number"] == 1 else -0.2)
        moist = 1 + self.options.moisture_pct / 100
        masses_g: dict[str, float] = {
            "tray": self._tray_g,
            **dict.fromkeys(("moist", "companion"), self._tray_g + _SMALL_SAMPLE_G * moist),
            "undried": self._portion_g(context) * moist,
            "sample": _BLUE_PORTION_G,
            "kaolinite": _KAOLINITE_G,
        }
        return masses_g.get(prompt)

    def _portion_g(self, context: Context) -> float:
        undried_g = (context.get("moist_mass_g") or 0) / (1 + self.options.moisture_pct / 100)
        typed_g = context.get("dry_mass_g") or context.get("portion_g") or undried_g
        return float(typed_g or self.options.portion_g * self._scale)

    def _out_of_oven_g(self, context: Context) -> float:
        dry_g, water = _SMALL_SAMPLE_G, self.options.moisture_pct / 100
        if context["step"].startswith("portion"):
            dry_g = self._portion_g(context)
        elif context["step"].startswith("washed"):
            dry_g = self._portion_g(context) * (1 - _FINES_WASHED_OUT * self._passing(_FINES_MM))
            water = _WATER_AFTER_WASHING
        dried_s = self._time_s - self._in_oven_since_s[context["what"]]
        return dry_g * (1 + water * math.exp(-dried_s / _DRYING_TIME_CONSTANT_S))

    def _passing(self, aperture_mm: float) -> float:
        """Fuller's curve, with a little oversize."""
        return min(math.pow(aperture_mm / (1.1 * self.options.size_mm), self._scale / 2), 1)

    def _retained_g(self, aperture_mm: float, context: Context) -> float:
        above_mm = min((mm for mm in self._sieves_mm if mm > aperture_mm), default=math.inf)
        share = self._passing(above_mm) - self._passing(aperture_mm)
        if context["washing"]:
            fine = self._passing(min(above_mm, _FINES_MM)) - self._passing(aperture_mm)
            share -= _FINES_WASHED_OUT * max(fine, 0)
        spilt = self.options.fault == "spill" and aperture_mm == self._sieves_mm[2]
        return self._portion_g(context) * share * (0.8 if spilt else 1)

    def _of_fraction_g(
        self, prompt: str, lower_mm: float, upper_mm: float, context: Context
    ) -> float:
        below = self._passing(max(self.options.lower_mm, 4))
        share = max(self._passing(upper_mm) - max(self._passing(lower_mm), below), 0) / (1 - below)
        whole_g = self._portion_g(context) * share
        tested_g = whole_g / 3 if self.options.reduces and len(self._sieves_mm) > 2 else whole_g
        if prompt != "non_cubical":
            return whole_g if prompt == "fraction" else tested_g
        flaky: float = self.options.non_cubical_pct / 100 * (8 / upper_mm) ** 0.3
        self._gauged[upper_mm] = (whole_g, flaky * whole_g)
        return flaky * tested_g

    def _has_free_dye(self, context: Context) -> bool:
        """Clay goes on taking up dye for some minutes, so that an early halo fades."""
        sample_g = context["sample_g"] or _BLUE_PORTION_G
        takes_mg = sample_g * self.options.methylene_blue_g_per_kg
        takes_mg += _KAOLINITE_G * (context["kaolinite_mb_g_per_kg"] or 0)
        soaked_s = self._time_s - min(time_s for time_s, _ in self._doses.values())
        to_come = (1 - _ADSORBED_AT_ONCE) * math.exp(-soaked_s / _ADSORPTION_TIME_CONSTANT_S)
        added_mg = sum(ml for _, ml in self._doses.values()) * (context["dye_g_per_l"] or 10)
        return bool(added_mg > takes_mg * (1 - to_come))
