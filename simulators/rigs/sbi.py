"""An SBI room: two burners, a specimen, the exhaust duct and its sensors.

It works forwards, from balances of moles and energy; the procedure works backwards from the
standard's formulas. The two agree only if both are right.
"""

import math
import random
from collections import deque
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field

from simulators._rig import Rig, RigOptions
from simulators.rigs._sbi_specimens import SPECIMENS, true_figures

_STEP_S = 0.25
_GAS_CONSTANT = 8.314462
_AIR_KG_PER_MOL = 0.028965
_AIR_KJ_PER_KG_K = 1.01
_O2_IN_DRY_AIR, _CO2_IN_DRY_AIR = 0.209476, 0.0004
_PROPANE_KJ_PER_MOL, _PROPANE_MG_PER_MOL = 2043.1, 44_096
# Per mole of O2, a specimen gives Huggett's 13.1 MJ/kg, and about the products of cellulose.
_SPECIMEN_KJ_PER_MOL_O2, _SPECIMEN_CO2_PER_O2, _SPECIMEN_PRODUCTS_PER_O2 = 419.2, 0.9, 1.6
_BURNER_SMOKE_M2_PER_MJ = 0.7
_LEAST_FLAME_MG_PER_S = 50
_PIPE_FILLS_S = {"aux": 2.0, "main": 4.0}
_BURNS_OUT_S = 12.0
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
}


class SbiOptions(RigOptions):
    specimen: Literal["inert", "plasterboard", "treated-timber", "timber", "foam", "runaway"] = (
        "timber"
    )
    scale: float = Field(1, ge=0, description="multiplies the specimen's heat and smoke")
    noise: float = Field(1, ge=0, description="multiplies all sensor noise; 0 is ideal sensors")
    flow_m3_per_s: float = Field(0.6, ge=0, description="exhaust flow, at 298 K")
    heat_to_duct: float = Field(0.6, gt=0, le=1, description="share of the heat in the exhaust")
    kt: float = Field(0.85, gt=0)
    kp: float = Field(1.08, gt=0)
    duct_diameter_m: float = Field(0.315, gt=0)
    ambient_c: float = Field(20, gt=-50, lt=100)
    pressure_pa: float = Field(101_325, gt=0)
    humidity_pct: float = Field(50, ge=0, le=100)
    o2_delay_s: float = Field(12, ge=0, le=120)
    co2_delay_s: float = Field(9, ge=0, le=120)
    analyser_lag_s: float = Field(2, gt=0)
    igniters_work: bool = True
    flame_out_s: float | None = Field(
        None, description="blow the flame out this long after lighting"
    )
    fan_stops_s: float | None = Field(None, description="stop the fan this long after lighting")


def _follow(value: float, target: float, time_constant_s: float) -> float:
    return target + (value - target) * math.exp(-_STEP_S / time_constant_s)


class SbiRig(Rig):
    options_model = SbiOptions

    def __init__(self, options: SbiOptions, seed: int) -> None:
        self.sensed = dict.fromkeys(("t_duct_1", "t_duct_2", "t_duct_3", "t_ambient"), "K") | {
            "dp": "Pa",
            "pressure": "Pa",
            "humidity": "%",
            "light": "%",
            "o2": "mol/mol",
            "co2": "mol/mol",
            "propane": "mg/s",
        }
        switches = ("gas_valve", "aux_valve", "main_valve", "aux_igniter", "main_igniter")
        self.driven = dict.fromkeys(switches, "") | {"propane_setpoint": "mg/s"}
        self.options = options
        # A bench with no setpoint output has its flow set by hand.
        self.outputs = dict.fromkeys(switches, 0.0) | {"propane_setpoint": 647.0}
        self._specimen = SPECIMENS[options.specimen]
        self._random = random.Random(seed)
        self._time_s = 0.0
        self._ambient_k = self._duct_k = options.ambient_c + 273.15
        self._gas_on_s = self._burner_kw = self._specimen_kw = 0.0
        self._fed_s = {"aux": 0.0, "main": 0.0}
        self._lit: set[str] = set()
        self._heat_kw: list[float] = []
        self._smoke_m2_per_s: list[float] = []
        self._sightings: list[str] = []
        self._exposing = False
        self._shown = dict.fromkeys(self.sensed, self._ambient_k) | {
            "pressure": options.pressure_pa,
            "humidity": options.humidity_pct,
            "o2": _O2_IN_DRY_AIR,
            "co2": _CO2_IN_DRY_AIR,
            "propane": 0.0,
        }
        self._sample_lines = {
            gas: deque([self._shown[gas]] * round(delay_s / _STEP_S))
            for gas, delay_s in (("o2", options.o2_delay_s), ("co2", options.co2_delay_s))
        }
        self._step()

    def advance(self, now_s: float) -> None:
        while self._time_s + _STEP_S <= now_s:
            self._time_s += _STEP_S
            self._step()

    def sense(self, name: str) -> float:
        return self._shown[name] + self._random.gauss(0, self.options.noise * _NOISE[name])

    def drive(self, name: str, value: float) -> None:
        self.outputs[name] = value

    def truth(self, context: Mapping[str, Any] | None = None) -> dict[str, float]:
        return true_figures(self._heat_kw, self._smoke_m2_per_s, _STEP_S) | self.outputs

    def sightings(self) -> list[str]:
        seen, self._sightings = self._sightings, []
        return seen

    def _step(self) -> None:
        self._burn_propane()
        self._burn_specimen()
        self._exhaust()

    def _has_passed(self, moment_s: float | None) -> bool:
        return moment_s is not None and self._gas_on_s > moment_s

    def _burn_propane(self) -> None:
        outputs = self.outputs
        fed = [name for name in self._fed_s if outputs["gas_valve"] and outputs[f"{name}_valve"]]
        wanted = max(outputs["propane_setpoint"], 0) if fed else 0
        flow = self._shown["propane"] = _follow(self._shown["propane"], wanted, 0.5)
        self._gas_on_s = self._gas_on_s + _STEP_S if outputs["gas_valve"] else 0
        for name, filling_s in _PIPE_FILLS_S.items():
            has_gas = name in fed and flow > _LEAST_FLAME_MG_PER_S
            self._fed_s[name] = self._fed_s[name] + _STEP_S if has_gas else 0
            if self._fed_s[name] < filling_s or self._has_passed(self.options.flame_out_s):
                self._lit.discard(name)
            elif outputs[f"{name}_igniter"] and self.options.igniters_work:
                self._lit.add(name)
        burning = flow * len(self._lit) / max(len(fed), 1)
        self._burner_kw = burning / _PROPANE_MG_PER_MOL * _PROPANE_KJ_PER_MOL

    def _burn_specimen(self) -> None:
        if self._fed_s["main"] and not self._exposing:
            # Each test gets a new specimen.
            self._heat_kw, self._smoke_m2_per_s = [], []
        self._exposing = bool(self._fed_s["main"])
        exposed_s = self._fed_s["main"]
        if "main" in self._lit:
            self._specimen_kw = self.options.scale * self._specimen.heat_kw(exposed_s)
            for sighting, moment_s in (
                ("droplets", self._specimen.droplets_at_s),
                ("flame_spread", self._specimen.reaches_edge_at_s),
            ):
                if moment_s is not None and exposed_s - _STEP_S < moment_s <= exposed_s:
                    self._sightings.append(sighting)
        else:
            self._specimen_kw = _follow(self._specimen_kw, 0, _BURNS_OUT_S)
        if self._exposing:
            self._heat_kw.append(self._specimen_kw)
            self._smoke_m2_per_s.append(self._specimen_kw * self._specimen.smoke_m2_per_mj / 1e3)

    def _exhaust(self) -> None:
        options, shown = self.options, self._shown
        # With the fan off, a little draught remains.
        flow = 0.0 if self._has_passed(options.fan_stops_s) else options.flow_m3_per_s
        exhaust_mol = options.pressure_pa * max(flow, 0.15) / (_GAS_CONSTANT * 298.15)
        exhaust_kg = exhaust_mol * _AIR_KG_PER_MOL

        heat_kw = options.heat_to_duct * (self._burner_kw + self._specimen_kw)
        gas_k = self._ambient_k + heat_kw / (exhaust_kg * _AIR_KJ_PER_KG_K)
        self._duct_k = _follow(self._duct_k, gas_k, 2.0)
        shown.update(t_duct_1=self._duct_k, t_duct_2=self._duct_k, t_duct_3=self._duct_k)

        density = options.pressure_pa * _AIR_KG_PER_MOL / (_GAS_CONSTANT * self._duct_k)
        volume_m3_per_s = exhaust_kg / density
        centre_m_per_s = volume_m3_per_s / (math.pi * options.duct_diameter_m**2 / 4) / options.kt
        shown["dp"] = density * (options.kp * centre_m_per_s) ** 2 / 2

        smoke_m2_per_s = (
            self._burner_kw * _BURNER_SMOKE_M2_PER_MJ
            + self._specimen_kw * self._specimen.smoke_m2_per_mj
        ) / 1e3
        shown["light"] = 100 * math.exp(-smoke_m2_per_s / volume_m3_per_s * options.duct_diameter_m)

        for gas, fraction in self._dried_exhaust(exhaust_mol).items():
            line = self._sample_lines[gas]
            line.append(fraction)
            shown[gas] = _follow(shown[gas], line.popleft(), options.analyser_lag_s)

    def _dried_exhaust(self, exhaust_mol: float) -> dict[str, float]:
        # C3H8 + 5 O2 -> 3 CO2 + 4 H2O
        propane_mol = self._burner_kw / _PROPANE_KJ_PER_MOL
        specimen_o2_mol = self._specimen_kw / _SPECIMEN_KJ_PER_MOL_O2
        o2_used = 5 * propane_mol + specimen_o2_mol
        co2_made = 3 * propane_mol + _SPECIMEN_CO2_PER_O2 * specimen_o2_mol
        products = 7 * propane_mol + _SPECIMEN_PRODUCTS_PER_O2 * specimen_o2_mol
        # Magnus's formula for the vapour pressure of water.
        ambient_c = self.options.ambient_c
        saturated_pa = 611.2 * math.exp(17.62 * ambient_c / (243.12 + ambient_c))
        water = self.options.humidity_pct / 100 * saturated_pa / self.options.pressure_pa
        dry_air = (exhaust_mol - products + o2_used) * (1 - water)
        dry_exhaust = dry_air - o2_used + co2_made
        return {
            "o2": max(dry_air * _O2_IN_DRY_AIR - o2_used, 0) / dry_exhaust,
            "co2": (dry_air * _CO2_IN_DRY_AIR + co2_made) / dry_exhaust,
        }
