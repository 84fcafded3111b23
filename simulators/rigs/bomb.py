"""An isoperibol bomb calorimeter, with its two balances."""

import math
import random
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field

from simulators._rig import Answer, Rig, RigOptions

_STEP_S = 0.5
_BOMB_TO_WATER_S = 40.0
_LEAK_PER_S = 0.002 / 60
_STIRRING_K_PER_S = 0.0003 / 60
_CRUCIBLE_G = 12.3456
_SETTLES_S = 5.0
_NITRIC_ACID_J = 42.0
_NOISE = {
    "bucket": 3e-4,
    "jacket": 2e-3,
    "room": 0.02,
    "humidity": 0.1,
    "balance": 1e-5,
    "water": 0.005,
}


class BombOptions(RigOptions):
    energy_equivalent_j_per_k: float = Field(10_020, gt=0)
    pcs_mj_per_kg: float = Field(18.4, description="of the sample")
    sample_g: float = Field(0.8, ge=0)
    benzoic_acid_g: float = Field(0, ge=0, description="added to a sample")
    paper_g: float = Field(0, ge=0, description="added to a sample")
    paper_mj_per_kg: float = Field(16.1, ge=0)
    jacket_c: float = 25
    fault: Literal["none", "misfire", "soot", "draught", "leak"] = "none"
    noise: float = Field(1, ge=0, description="multiplies all sensor noise")


class BombRig(Rig):
    options_model = BombOptions

    def __init__(self, options: BombOptions, seed: int) -> None:
        self.sensed = dict.fromkeys(("bucket", "jacket", "room"), "°C") | {
            "humidity": "%",
            "balance": "g",
            "water": "g",
        }
        self.driven = {"igniter": ""}
        self.options = options
        self.outputs = {"igniter": 0.0}
        self._random = random.Random(seed)
        self._shown = {"bucket": 23.5, "jacket": options.jacket_c, "room": 23.0, "humidity": 50.0}
        self._shown |= {"balance": 0.0, "water": 0.0}
        self._time_s = self._charge_j = self._in_bomb_j = 0.0
        self._disturbed_s = -math.inf
        self._firings = 0

    def advance(self, now_s: float) -> None:
        while self._time_s + _STEP_S <= now_s:
            self._time_s += _STEP_S
            passed_j = self._in_bomb_j * (1 - math.exp(-_STEP_S / _BOMB_TO_WATER_S))
            self._in_bomb_j -= passed_j
            drift = _STIRRING_K_PER_S + _LEAK_PER_S * (
                self._shown["jacket"] - self._shown["bucket"]
            )
            self._shown["bucket"] += (
                passed_j / self.options.energy_equivalent_j_per_k + drift * _STEP_S
            )

    def sense(self, name: str) -> float:
        noise = self.options.noise * _NOISE[name]
        swinging = self._time_s < self._disturbed_s + _SETTLES_S or self.options.fault == "draught"
        if name in ("balance", "water") and swinging:
            noise = 2000 * _NOISE[name]
        return self._shown[name] + self._random.gauss(0, noise)

    def drive(self, name: str, value: float) -> None:
        if value and not self.outputs[name]:
            self._firings += 1
            if self.options.fault != "misfire":
                self._in_bomb_j += self._charge_j * (0.9 if self.options.fault == "soot" else 1)
                self._charge_j = 0
        self.outputs[name] = value

    def truth(self, context: Mapping[str, Any] | None = None) -> dict[str, float]:
        of_paper = (context or {}).get("procedure") == "bomb-paper"
        return self.outputs | {
            "pcs": self.options.paper_mj_per_kg if of_paper else self.options.pcs_mj_per_kg,
            "energy_equivalent": self.options.energy_equivalent_j_per_k,
            "firings": self._firings,
        }

    def operate(self, prompt: str, context: Mapping[str, Any]) -> Answer:
        if prompt in ("crucible", "add", "fill"):
            self._disturbed_s = self._time_s
        if prompt == "crucible":
            self._shown["balance"], self._charge_j = _CRUCIBLE_G, 0
        elif prompt == "add":
            mass_g, j_per_g = self._portion(context["item"], context)
            self._shown["balance"] += mass_g
            self._charge_j += mass_g * j_per_g
        elif prompt == "fill":
            self._shown["water"] = context["water_g"] + self._random.uniform(-0.2, 0.2)
        elif prompt == "charge":
            for item, mass_g in context["typed_g"].items():
                self._charge_j += mass_g * self._portion(item, context)[1]
            self._charge_j += _NITRIC_ACID_J
            self._shown["bucket"], self._in_bomb_j = 23.5 + self._random.uniform(-0.1, 0.1), 0
            return Answer({"oxygen_mpa": 3.2, "leak": self.options.fault == "leak"})
        elif prompt == "inspect":
            return Answer({"complete": self.options.fault != "soot"})
        return Answer()

    def _portion(self, item: str, context: Mapping[str, Any]) -> tuple[float, float]:
        """The mass that the operator takes, and its true heat per gram."""
        options = self.options
        mass_g, j_per_g = {
            "sample": (options.sample_g, 1000 * options.pcs_mj_per_kg),
            "benzoic_acid": (options.benzoic_acid_g, 26_386),
            "paper": (options.paper_g, 1000 * options.paper_mj_per_kg),
            "paraffin": (0.2, 46_200),
            "cotton": (0.003, 17_500),
            "wire": (0.0107, 5872),
        }[item]
        if (context["procedure"], item) == ("bomb-calibration", "benzoic_acid"):
            mass_g, j_per_g = 0.9, 26_434
        elif (context["procedure"], item) == ("bomb-paper", "paper"):
            mass_g = 0.8
        return mass_g * self._random.uniform(0.95, 1.05), j_per_g
