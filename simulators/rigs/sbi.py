"""An SBI room: two burners, a specimen, the exhaust duct and its sensors.

It works forwards, from balances of moles and energy; the procedure works backwards from the
standard's formulas. The two agree only if both are right.
"""

import math
from collections import deque
from collections.abc import Collection, Mapping
from typing import Any, Literal

from pydantic import Field

from simulators._rig import Answer, Rig
from simulators.rigs._sbi_errors import Errors, Faults
from simulators.rigs._sbi_interlocks import Interlocks, ValveSupply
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
_HEPTANE_KJ_PER_MOL, _HEPTANE_G_PER_MOL = 4464.8, 100.202
_POOL_KW, _POOL_GROWS_S, _POOL_DIES_S = 95, 60, 20
_POOL_SMOKE_M2_PER_MJ = 2.8
_BOTTLE_G = 5900
_FILTERS_PCT = (89.1, 79.4, 50.1, 31.6, 15.8, 10.0)
# How the lack of velocity is spread over the five radii. The mean is 1.
_VELOCITY_DEFICITS = (0.15, 0.45, 0.85, 1.35, 2.2)
_SWITCHES = ("gas_valve", "aux_valve", "main_valve", "aux_igniter", "main_igniter")
_FIRST_PROMPTS = ("ready", "zeros", "centre", "pour", "poured", "weigh_before")


class SbiOptions(Faults, Interlocks):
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
    thermocouple_lag_s: float = Field(2, gt=0)
    errors: bool = Field(False, description="draw the apparatus's errors from the bench's budget")
    budget: list[dict[str, Any]] = Field([], description="the components to draw them from")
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
            "bottle": "g",
        }
        self.driven = dict.fromkeys(_SWITCHES, "") | {"heartbeat": "", "propane_setpoint": "mg/s"}
        self.options = options
        # A bench with no setpoint output has its flow set by hand.
        self.outputs = dict.fromkeys(_SWITCHES, 0.0) | {"propane_setpoint": 647.0}
        """As the instruments drive them. A valve also needs its supply: see `valves`."""
        self._supply = ValveSupply(options)
        self.times_opened = 0
        """How often the shut-off valve has been driven open, however briefly."""
        budget = options.budget if options.errors else ()
        self._errors = errors = Errors(options, budget, options.noise, seed)
        self._kt = errors.true("kt", options.kt)
        self._kp = errors.true("kp", options.kp) / errors.true("velocity_factor", 1)
        self._diameter_m = errors.true("duct_diameter", options.duct_diameter_m)
        self._light_path_m = errors.true("light_path", options.duct_diameter_m)
        # The fan is set by the flow that is indicated, errors and all.
        self._probe_error = (
            options.kp / self._kp * (self._diameter_m / options.duct_diameter_m) ** 2
        )
        self._flow_error = self._probe_error * self._kt / options.kt
        self._specimen_kj_per_mol_o2 = (
            _SPECIMEN_KJ_PER_MOL_O2
            * errors.true("energy_factor", 1)
            * (errors.true("energy", 17_200) / 17_200)
            * (errors.true("o2_density", 1.308) / 1.308)
        )
        self._specimen_products_per_o2 = errors.true("beta", _SPECIMEN_PRODUCTS_PER_O2)
        self._time_s = self._burner_kw = 0.0
        self._ambient_k = self._duct_k = options.ambient_c + 273.15
        self._lit: set[str] = set()
        self.specimen = SPECIMENS[options.specimen]
        """The kind that is mounted for each test."""
        self._make_ready("sbi")
        self._shown = dict.fromkeys(self.sensed, self._ambient_k) | {
            "pressure": options.pressure_pa,
            "humidity": options.humidity_pct,
            "o2": _O2_IN_DRY_AIR,
            "co2": _CO2_IN_DRY_AIR,
            "propane": 0.0,
            "bottle": _BOTTLE_G,
        }
        self._sample_lines = {
            gas: deque([self._shown[gas]] * round(delay_s / _STEP_S))
            for gas, delay_s in (("o2", options.o2_delay_s), ("co2", options.co2_delay_s))
        }
        self._step()

    def _make_ready(self, procedure: str) -> None:
        """As before any test: a new specimen or none, and the sensors on the duct."""
        self._specimen = self.specimen if procedure == "sbi" else SPECIMENS["inert"]
        self._ready_at_s, self._has_burnt = self._time_s, False
        self._gas_on_s = self._specimen_kw = self._greatest_mg_per_s = 0.0
        self._poured_g = self._pool_kj = self._pool_kw = 0.0
        self._fed_s = {"aux": 0.0, "main": 0.0}
        self._heat_kw: list[float] = []
        self._smoke_m2_per_s: list[float] = []
        self._sightings: list[str] = []
        self._exposing = False
        self._sampled: dict[str, float] | None = None
        self._beam, self._probe_connected = 1.0, True

    def advance(self, now_s: float) -> None:
        while self._time_s + _STEP_S <= now_s:
            self._time_s += _STEP_S
            self._step()

    def sense(self, name: str) -> float:
        age_s = self._time_s - self._ready_at_s
        return self._errors.reading(name, self._shown[name], age_s, self._has_burnt)

    def drive(self, name: str, value: float) -> None:
        if name == "heartbeat":
            self._supply.beat(value, self._time_s)
        self.times_opened += name == "gas_valve" and value > self.outputs[name]
        self.outputs[name] = value

    def lose_mains(self, outputs: Collection[str]) -> None:
        if "gas_valve" in outputs:
            # Between burns, the operator sees the contactor drop out and resets it.
            self._supply.lose_mains(reset=not self._gas_on_s)

    @property
    def valves(self) -> dict[str, float]:
        """The valves and igniters themselves."""
        live = self._supply.is_live(self._time_s)
        return {name: self.outputs[name] if live else 0.0 for name in _SWITCHES}

    def truth(self, context: Mapping[str, Any] | None = None) -> dict[str, float]:
        options, errors = self.options, self._errors
        # A burn finds the factor that makes the flow right, whatever else is wrong with it.
        stated = {"kp": options.kp, "duct_diameter_m": options.duct_diameter_m, **(context or {})}
        by_burning = self._kt * self._probe_error * stated["kp"] / options.kp
        by_burning *= (options.duct_diameter_m / stated["duct_diameter_m"]) ** 2
        factors = {"kt_velocity": self._kt, "kt_propane": by_burning, "kt_heptane": by_burning}
        factors["kt"] = sum(factors.values()) / len(factors)
        gain_error = errors.true("propane_gain_error")
        by_procedure = {
            "sbi-adjust": {name: errors.true(name) for name in Faults.model_fields},
            "sbi-analyser-drift": {"drift": abs(100 * errors.true("o2_drift"))},
            "sbi-light": {"drift": abs(errors.true("light_drift"))},
            "sbi-flowmeter": {"difference": self._greatest_mg_per_s * gain_error},
            "sbi-velocity": factors,
            "sbi-propane": factors
            | {"o2_delay": options.o2_delay_s, "co2_delay": options.co2_delay_s},
            "sbi-heptane": factors,
            "sbi-interlocks": {"watchdog_delay": options.watchdog_s},
        }
        relay = {"gas_valve_relay": self.outputs["gas_valve"], "times_opened": self.times_opened}
        outputs = self.outputs | self.valves | relay
        if (procedure := (context or {}).get("procedure")) in by_procedure:
            return by_procedure[procedure] | outputs
        figures = true_figures(self._heat_kw, self._smoke_m2_per_s, _STEP_S)
        return figures | {"kt": factors["kt"]} | outputs

    def operate(self, prompt: str, context: Mapping[str, Any]) -> Answer:
        if context.get("procedure") == "sbi-interlocks":
            return self._supply.operate(prompt, context, self._time_s, self.outputs["gas_valve"])
        if prompt in _FIRST_PROMPTS:
            self._supply.reset()
            self._make_ready(context.get("procedure", "sbi"))
            self._shown["bottle"] = _BOTTLE_G
        if prompt in ("weigh_before", "weigh_after"):
            return Answer({"mass_g": round(self.sense("bottle"), 1)})
        if prompt in ("centre", "radius"):
            return Answer(self._anemometer(context["number"] if prompt == "radius" else 0), 30)
        if prompt in ("pour", "poured"):
            self._poured_g = context["mass_g"] or 2840.0
            return Answer({"mass_g": self._poured_g} if prompt == "pour" else {})
        if prompt == "filter":
            self._beam = _FILTERS_PCT[context["number"] - 1] / 100
            return Answer({"certified_pct": _FILTERS_PCT[context["number"] - 1]})
        if prompt == "zeros":
            self._sampled, self._beam, self._probe_connected = {"o2": 0.0, "co2": 0.0}, 0.0, False
        elif prompt == "mixture":
            self._sampled = {"o2": 0.0, "co2": context["mixture_pct"] / 100}
        elif prompt == "air":
            self._sampled, self._beam, self._probe_connected = None, 1.0, True
        elif prompt == "set_flow":
            self.outputs["propane_setpoint"] = context["mg_per_s"]
        elif prompt == "ignite":
            self._pool_kj = self._poured_g / _HEPTANE_G_PER_MOL * _HEPTANE_KJ_PER_MOL
            self._has_burnt = True
        return Answer()

    def sightings(self) -> list[str]:
        seen, self._sightings = self._sightings, []
        return seen

    def _anemometer(self, radius: int) -> dict[str, float]:
        area_m2 = math.pi * self._diameter_m**2 / 4
        centre = self.options.flow_m3_per_s * self._flow_error / area_m2 / self._kt
        speed = centre * (1 - (1 - self._kt) * (0, *_VELOCITY_DEFICITS)[radius])
        return {
            key: max(round(speed + self._errors.scatter(0.1), 2), 0.01)
            for key in ("first", "second", "third", "fourth")
        }

    def _step(self) -> None:
        self._burn_propane()
        if self._pool_kj:
            growing_kw = _follow(self._pool_kw, _POOL_KW, _POOL_GROWS_S)
            self._pool_kw = min(growing_kw, self._pool_kj / _POOL_DIES_S)
            self._pool_kj -= self._pool_kw * _STEP_S
        self._burn_specimen()
        self._exhaust()

    def _has_passed(self, moment_s: float | None) -> bool:
        return moment_s is not None and self._gas_on_s > moment_s

    def _burn_propane(self) -> None:
        outputs = self.outputs | self.valves
        fed = [name for name in self._fed_s if outputs["gas_valve"] and outputs[f"{name}_valve"]]
        wanted = 0.0
        if fed:
            # The controller goes by its own meter.
            error, self._has_burnt = self._errors.true, True
            wanted = max(outputs["propane_setpoint"] - error("propane_zero"), 0)
            wanted /= 1 + error("propane_gain_error")
            self._greatest_mg_per_s = max(self._greatest_mg_per_s, wanted)
        flow = self._shown["propane"] = _follow(self._shown["propane"], wanted, 0.5)
        self._shown["bottle"] -= flow * _STEP_S / 1000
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
        flow *= self._flow_error
        exhaust_mol = options.pressure_pa * max(flow, 0.15) / (_GAS_CONSTANT * 298.15)
        exhaust_kg = exhaust_mol * _AIR_KG_PER_MOL

        heat_kw = options.heat_to_duct * (self._burner_kw + self._specimen_kw + self._pool_kw)
        gas_k = self._ambient_k + heat_kw / (exhaust_kg * _AIR_KJ_PER_KG_K)
        self._duct_k = _follow(self._duct_k, gas_k, options.thermocouple_lag_s)
        shown.update(t_duct_1=self._duct_k, t_duct_2=self._duct_k, t_duct_3=self._duct_k)

        density = options.pressure_pa * _AIR_KG_PER_MOL / (_GAS_CONSTANT * self._duct_k)
        volume_m3_per_s = exhaust_kg / density
        centre_m_per_s = volume_m3_per_s / (math.pi * self._diameter_m**2 / 4) / self._kt
        shown["dp"] = self._probe_connected * density * (self._kp * centre_m_per_s) ** 2 / 2

        smoke_m2_per_s = (
            self._burner_kw * _BURNER_SMOKE_M2_PER_MJ
            + self._specimen_kw * self._specimen.smoke_m2_per_mj
            + self._pool_kw * _POOL_SMOKE_M2_PER_MJ
        ) / 1e3
        extinction = smoke_m2_per_s / volume_m3_per_s * self._light_path_m
        shown["light"] = 100 * self._beam * math.exp(-extinction)

        for gas, fraction in (self._sampled or self._dried_exhaust(exhaust_mol)).items():
            line = self._sample_lines[gas]
            line.append(fraction)
            shown[gas] = _follow(shown[gas], line.popleft(), options.analyser_lag_s)

    def _dried_exhaust(self, exhaust_mol: float) -> dict[str, float]:
        # C3H8 + 5 O2 -> 3 CO2 + 4 H2O, and C7H16 + 11 O2 -> 7 CO2 + 8 H2O
        propane_mol = self._burner_kw / _PROPANE_KJ_PER_MOL
        heptane_mol = self._pool_kw / _HEPTANE_KJ_PER_MOL
        specimen_o2_mol = self._specimen_kw / self._specimen_kj_per_mol_o2
        o2_used = 5 * propane_mol + 11 * heptane_mol + specimen_o2_mol
        co2_made = 3 * propane_mol + 7 * heptane_mol + _SPECIMEN_CO2_PER_O2 * specimen_o2_mol
        products = 7 * propane_mol + 15 * heptane_mol
        products += self._specimen_products_per_o2 * specimen_o2_mol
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
