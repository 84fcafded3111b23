"""Three Langavant calorimeters and a reference one, in a room that drifts by day and by week.

The first holds the heating cylinder, until mortar is put into it.
"""

import math
import random
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import Field

from simulators._rig import Answer, Rig, RigOptions

_LONGEST_STEP_S, _SHORTEST_STEP_S = 30.0, 2.0
_CYLINDER_J_PER_K, _CYLINDER_OHM, _CYLINDER_OHM_PER_K = 1851.0, 2074.0, 0.02
_OLD_MORTAR_J_PER_K = 1845.0
_SPECIFIC_J_PER_G_K = {"cement_g": 0.8, "sand_g": 0.8, "water_g": 3.8, "box_g": 0.5}
_ACTIVATION_K = 4500.0
_OPEN_CIRCUIT_OHM = 9.9e37
_NAMES = ("calorimeter_a", "calorimeter_b", "calorimeter_c")


class LangavantOptions(RigOptions):
    a_j_per_h_k: float = Field(78, gt=0)
    b_j_per_h_k2: float = Field(0.40, ge=0)
    heat_capacity_j_per_k: float = Field(400, gt=0)
    room_c: float = 20
    daily_swing_k: float = Field(0.4, ge=0, description="amplitude of the room's daily cycle")
    weekly_swing_k: float = Field(0.15, ge=0)
    noise: float = Field(1, ge=0, description="multiplies all sensor noise")
    supply_ripple: float = Field(2e-5, ge=0, description="relative amplitude of its slow wander")
    supply_limit_v: float = Field(60, ge=0, description="the supply cannot go above this")
    ultimate_heat_j_per_g: float = Field(390, ge=0, description="of the cement")
    box_loss_g: float = Field(0.3, ge=0, description="of a filled box, as it is weighed")
    mixing_gap_h: float = Field(1, ge=0, description="between the mixes of several tests")


@dataclass
class _Calorimeter:
    celsius: float
    content_j_per_k: float = _OLD_MORTAR_J_PER_K
    cement_g: float = 0.0
    mixed_s: float = math.inf
    maturity_h: float = 0.0
    heat_j_per_g: float = 0.0
    heat_41h: float = 0.0
    peak_rise: float = 0.0


class LangavantRig(Rig):
    options_model = LangavantOptions

    def __init__(self, options: LangavantOptions, seed: int) -> None:
        thermometers = dict.fromkeys((*_NAMES, "test", "reference", "room"), "°C")
        self.sensed = thermometers | {"voltage": "V", "resistance": "Ω"}
        self.driven = {"supply_voltage": "V", "supply_on": "", "load_relay": ""}
        self.options = options
        # With no relay the leads are always connected, and with no switch the supply is always on.
        self.outputs = {"supply_voltage": 0.0, "supply_on": 1.0, "load_relay": 1.0}
        self._random = random.Random(seed)
        self._phase = self._random.uniform(0, math.tau)
        self._time_s = self._free_at_s = 0.0
        self._cylinder_plugged = self._supply_plugged = True
        self._calorimeters = {name: _Calorimeter(options.room_c) for name in (*_NAMES, "reference")}
        self._heated = self._calorimeters[_NAMES[0]]
        self._heated.content_j_per_k = _CYLINDER_J_PER_K
        self._room_c = options.room_c
        self._repeats = 0

    def advance(self, now_s: float) -> None:
        while (step_s := min(now_s - self._time_s, _LONGEST_STEP_S)) >= _SHORTEST_STEP_S:
            self._step(step_s)

    def sense(self, name: str) -> float:
        if name == "voltage":
            value, noise = self._voltage_v(), 1e-4
        elif name == "resistance":
            # A supply across the terminals, on or off, spoils a measurement of ohms.
            spoilt = self._is_connected() or not self._cylinder_plugged
            value, noise = _OPEN_CIRCUIT_OHM if spoilt else self._resistance_ohm(), 0.01
        else:
            # A bench with one calorimeter may call it `test`.
            calorimeter = self._calorimeters.get(name, self._heated)
            value = self._room_c if name == "room" else calorimeter.celsius
            noise = 0.003
        return value + self._random.gauss(0, self.options.noise * noise)

    def drive(self, name: str, value: float) -> None:
        self.outputs[name] = value

    def truth(self, context: Mapping[str, Any] | None = None) -> dict[str, float]:
        options = self.options
        tested = self._calorimeter_of(context or {})
        return self.outputs | {
            "a": options.a_j_per_h_k,
            "b": options.b_j_per_h_k2,
            "alpha_20": options.a_j_per_h_k + 20 * options.b_j_per_h_k2,
            "heat_capacity": options.heat_capacity_j_per_k,
            "heat_41h": tested.heat_41h,
            "peak_rise": tested.peak_rise,
        }

    def operate(self, prompt: str, context: Mapping[str, Any]) -> Answer:
        if prompt == "inspect":
            return Answer({"inspection": "no damage (simulated)"})
        if prompt == "add_water":
            return self._mix(context)
        if prompt == "repeat":
            self._repeats += 1
            return Answer({"repeat": context["readable"] and self._repeats <= 2})
        if prompt == "weigh_box":
            return Answer({"final_box_g": context["filled_box_g"] - self.options.box_loss_g})
        if prompt in ("set_supply", "check_supply"):
            self._supply_plugged = True
            if context["by_hand"]:
                self.outputs["supply_voltage"] = context["volts"]
            # What several tries have not mended takes longer.
            return Answer(after_s=6 * 3600 if context.get("tries", 0) > 4 else 2)
        if prompt == "disconnect":
            self._supply_plugged = False
        elif prompt == "open_circuit":
            self._cylinder_plugged = False
        elif prompt == "close_calorimeter":
            return Answer(after_s=240)
        return Answer()

    def _calorimeter_of(self, context: Mapping[str, Any]) -> _Calorimeter:
        return self._calorimeters.get(context.get("channels", {}).get("test"), self._heated)

    def _mix(self, context: Mapping[str, Any]) -> Answer:
        wait_s = max(self._free_at_s - self._time_s, 2)
        self._free_at_s = self._time_s + wait_s + 3600 * self.options.mixing_gap_h
        capacity = sum(context[key] * specific for key, specific in _SPECIFIC_J_PER_G_K.items())
        fresh = _Calorimeter(self._calorimeters["reference"].celsius, capacity, context["cement_g"])
        fresh.mixed_s = self._time_s + wait_s
        vars(self._calorimeter_of(context)).update(vars(fresh))
        return Answer(after_s=wait_s)

    def _is_connected(self) -> bool:
        return bool(self.outputs["load_relay"]) and self._supply_plugged

    def _voltage_v(self) -> float:
        if not (self._is_connected() and self.outputs["supply_on"]):
            return 0.0
        wander = 1 + self.options.supply_ripple * math.sin(self._time_s / 300)
        return min(self.outputs["supply_voltage"], self.options.supply_limit_v) * wander

    def _resistance_ohm(self) -> float:
        return _CYLINDER_OHM + _CYLINDER_OHM_PER_K * (self._heated.celsius - 20)

    def _step(self, step_s: float) -> None:
        options, step_h = self.options, step_s / 3600
        self._time_s += step_s
        day = math.tau * self._time_s / 86400 + self._phase
        self._room_c = (
            options.room_c
            + options.daily_swing_k * math.sin(day)
            + options.weekly_swing_k * math.sin(day / 7)
        )
        for calorimeter in self._calorimeters.values():
            excess_k = calorimeter.celsius - self._room_c
            gained_j = (
                -(options.a_j_per_h_k + options.b_j_per_h_k2 * abs(excess_k)) * excess_k * step_h
            )
            if calorimeter is self._heated and self._cylinder_plugged:
                gained_j += self._voltage_v() ** 2 / self._resistance_ohm() * step_s
            if self._time_s > calorimeter.mixed_s:
                gained_j += self._hydrate(calorimeter, step_h)
            calorimeter.celsius += gained_j / (
                calorimeter.content_j_per_k + options.heat_capacity_j_per_k
            )

    def _hydrate(self, mortar: _Calorimeter, step_h: float) -> float:
        """An S-curve in equivalent age, which runs faster in a warm mortar."""
        mortar.maturity_h += step_h * math.exp(
            _ACTIVATION_K * (1 / 293.15 - 1 / (mortar.celsius + 273.15))
        )
        before = mortar.heat_j_per_g
        mortar.heat_j_per_g = self.options.ultimate_heat_j_per_g * math.exp(-17 / mortar.maturity_h)
        if self._time_s - mortar.mixed_s <= 41 * 3600:
            mortar.heat_41h = mortar.heat_j_per_g
        mortar.peak_rise = max(
            mortar.peak_rise, mortar.celsius - self._calorimeters["reference"].celsius
        )
        return (mortar.heat_j_per_g - before) * mortar.cement_g
