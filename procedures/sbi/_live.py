"""The running record of an SBI test, and the provisional values that guard it."""

import math
from collections.abc import Sequence
from statistics import fmean

import numpy as np

from procedures import oxygen_consumption as oxygen
from procedures._events import Scan
from procedures._outcome import Record
from procedures.sbi import _formulas as formulas
from procedures.sbi._apparatus import Adjusted
from procedures.sbi._inputs import THERMOCOUPLES, DuctInputs
from procedures.sbi._timeline import BASELINE, START_VALUES, STEP_S, SWITCH, scan_at

_SECONDS_30 = scan_at(30) + 1
_PROPANE_KJ_PER_MG = 0.046334


def adjusted(scan: Scan, inputs: Adjusted) -> Scan:
    known = vars(inputs)
    values = {
        name: (value - known.get(f"{name}_zero", 0)) / (1 + known.get(f"{name}_gain_error", 0))
        for name, value in scan.values.items()
    }
    return Scan(scan.time_s, values, scan.faults)


def as_record(scans: Sequence[Scan], interval_s: float) -> Record:
    names = {name for scan in scans for name in (*scan.values, *scan.faults)}
    return Record(
        interval_s * np.arange(len(scans), dtype=float),
        {
            name: np.array([scan.values.get(name, math.nan) for scan in scans])
            for name in sorted(names)
        },
    )


def duct_k(scan: Scan) -> float | None:
    """The median, so that one failing thermocouple can neither stop a test nor hide a fire."""
    good = sorted(scan.values[name] for name in THERMOCOUPLES if name in scan.values)
    # Of two, the hotter is the safer to believe.
    return good[len(good) // 2] if good else None


def flow_m3_per_s(scan: Scan, inputs: DuctInputs) -> float | None:
    temperature_k = duct_k(scan)
    if temperature_k is None or temperature_k <= 0 or "dp" not in scan.values:
        return None
    return formulas.volume_flow_m3_per_s(
        formulas.FLOW_CONSTANT,
        inputs.duct_diameter_m,
        inputs.kt,
        inputs.kp,
        max(scan.values["dp"], 0),
        temperature_k,
    )


class LiveRecord:
    """Takes adjusted scans. `latest` holds what can be worked out from the newest.

    Heat comes one analyser delay after the fire that gave it.
    """

    def __init__(self, inputs: DuctInputs) -> None:
        self._inputs = inputs
        self._o2_lag = scan_at(inputs.o2_delay_s or 0)
        self._co2_lead = max(self._o2_lag - scan_at(inputs.co2_delay_s or 0), 0)
        self.scans: list[Scan] = []
        self.latest: dict[str, float] = {}
        self.start: dict[str, float] = {}
        self._history: dict[str, list[float]] = {
            name: [] for name in ("t_duct", "flow", "hrr_total", "hrr", "spr_total")
        }
        self._figra = self._thr_kj = 0.0

    def add(self, scan: Scan) -> None:
        self.scans.append(scan)
        now = {"t_duct": duct_k(scan), "flow": flow_m3_per_s(scan, self._inputs)}
        self.latest = {name: value for name, value in now.items() if value is not None}
        self._remember("t_duct", "flow")
        if len(self.scans) == START_VALUES.stop:
            self._take_start_values()
        self._work_out_heat()
        self._work_out_smoke(scan)
        self._remember("hrr_total", "spr_total")
        if len(self.scans) > SWITCH + self._o2_lag:
            self._work_out_specimen()
        self._remember("hrr")

    def mean_30_s(self, name: str) -> float | None:
        return self._mean(name, slice(-_SECONDS_30, None))

    def heat_by_duct_kw(self) -> float | None:
        """Above the burner's, from the duct's warmth and the warmth that the burner gave it."""
        if len(self.scans) <= SWITCH or "t_duct" not in self.latest or "t_duct" not in self.start:
            return None
        start_k = self.start["t_duct"]
        burner_k = (self._mean("t_duct", BASELINE) or start_k) - start_k
        if burner_k < self._inputs.flame_rise_k:
            return None
        burner_kw = _PROPANE_KJ_PER_MG * self._inputs.propane_mg_per_s
        return burner_kw * ((self.latest["t_duct"] - start_k) / burner_k - 1)

    def _remember(self, *names: str) -> None:
        for name in names:
            self._history[name].append(self.latest.get(name, math.nan))

    def _mean(self, name: str, scans: slice) -> float | None:
        good = [value for value in self._history[name][scans] if not math.isnan(value)]
        return fmean(good) if good else None

    def _take_start_values(self) -> None:
        window = self.scans[START_VALUES]
        for name in {name for scan in window for name in scan.values}:
            self.start[name] = fmean(scan.values[name] for scan in window if name in scan.values)
        for name, typed in (
            ("t_duct", self._mean("t_duct", START_VALUES)),
            ("pressure", self._inputs.pressure_pa),
            ("humidity", self._inputs.relative_humidity_pct),
        ):
            if typed is not None:
                self.start[name] = typed

    @property
    def lacking_start_values(self) -> list[str]:
        needed = ("t_duct", "o2", "pressure")
        lacking = [name for name in needed if self.start.get(name, 0) <= 0]
        return lacking + [name for name in ("co2", "humidity") if name not in self.start]

    def _work_out_heat(self) -> None:
        if self.lacking_start_values:
            return
        start, o2 = self.start, self.scans[-1].values.get("o2")
        co2 = self.scans[-1 - self._co2_lead].values.get("co2")
        flow = self._history["flow"][-1 - self._o2_lag]
        if o2 is None or co2 is None or math.isnan(flow) or o2 + co2 >= 1:
            return
        self.latest["hrr_total"] = oxygen.heat_release_kw(
            self._inputs.heat_per_o2_kj_per_m3 * flow,
            oxygen.ambient_o2(start["o2"], start["humidity"], start["pressure"], start["t_duct"]),
            oxygen.depletion(o2, co2, start["o2"], start["co2"]),
            oxygen.EXPANSION,
        )

    def _work_out_smoke(self, scan: Scan) -> None:
        if "flow" in self.latest and "light" in scan.values and self.start.get("light", 0) > 0:
            spr = formulas.smoke_production_m2_per_s(
                np.array(self.latest["flow"]),
                np.array(self.latest["t_duct"]),
                np.array(self._inputs.duct_diameter_m),
                np.array(scan.values["light"] / self.start["light"]),
            )
            self.latest["spr_total"] = float(spr)

    def _work_out_specimen(self) -> None:
        lag = self._o2_lag
        burner_kw = self._mean("hrr_total", slice(BASELINE.start + lag, BASELINE.stop + lag))
        burner_smoke = self._mean("spr_total", BASELINE)
        if "spr_total" in self.latest and burner_smoke is not None:
            self.latest["spr"] = self.latest["spr_total"] - burner_smoke
        if "hrr_total" in self.latest and burner_kw is not None:
            self.latest["hrr"] = self.latest["hrr_total"] - burner_kw
            self._thr_kj += STEP_S * max(self.latest["hrr"], 0)
        middle_s = STEP_S * (len(self.scans) - 2 - lag - SWITCH) - 15
        mean_kw = self.mean_30_s("hrr")
        if middle_s >= 15 and mean_kw is not None and mean_kw > 3 and self._thr_kj > 200:
            self._figra = max(self._figra, 1000 * mean_kw / middle_s)
        self.latest |= {"thr": self._thr_kj / 1000, "figra": self._figra}
