"""From a raw record to synchronised channels on the 3 s grid."""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from procedures._errors import ProcedureError
from procedures._outcome import Check, Record
from procedures._series import bridged
from procedures.sbi._inputs import BURNER_OFF_MG_PER_S, THERMOCOUPLES, DuctInputs, SbiInputs
from procedures.sbi._timeline import (
    ASSESSMENT_ENDS_S,
    BASELINE,
    START_VALUES_S,
    STEP_S,
    SWITCH,
    SWITCH_S,
    scan_at,
)
from procedures.uncertainty import Array

_LONGEST_RECORD_S = 6 * 3600
_MARK_SEARCH_S = 90


@dataclass
class Prepared:
    """`channels` are synchronised, with gaps bridged; `recorded` are neither."""

    recorded: dict[str, Array]
    channels: dict[str, Array] = field(default_factory=dict)
    shifts: dict[str, int] = field(default_factory=dict)
    checks: list[Check] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def scans(self) -> int:
        return len(self.channels["t_duct"])

    def missing(self, name: str) -> Array:
        """1 at each synchronised scan whose reading was bridged."""
        return _shifted(np.isnan(self.recorded[name]).astype(float), self.shifts[name], self.scans)

    @property
    def exposure_ends(self) -> int:
        """The first of two scans running with the burner off, or else the end of the record."""
        if "propane" not in self.channels:
            return self.scans
        off = self.channels["propane"][SWITCH + 1 :] < BURNER_OFF_MG_PER_S
        twice = np.flatnonzero(off[:-1] & off[1:])
        return SWITCH + 1 + int(twice[0]) if len(twice) else self.scans


def prepare(record: Record, inputs: SbiInputs) -> Prepared:
    prepared = unshifted(record, inputs)
    _find_shifts(prepared, prepared.channels, inputs)
    _synchronise(prepared)
    return prepared


def unshifted(record: Record, inputs: DuctInputs) -> Prepared:
    prepared = Prepared(_on_grid(record))
    _average_thermocouples(prepared, inputs)
    time_s = STEP_S * np.arange(len(prepared.recorded["t_duct"]), dtype=float)
    for name, series in prepared.recorded.items():
        prepared.channels[name] = bridged(time_s, series, name)
        prepared.shifts[name] = 0
    return prepared


def shift_gases(prepared: Prepared, o2_delay_s: float, co2_delay_s: float) -> None:
    prepared.shifts |= {"o2": scan_at(o2_delay_s), "co2": scan_at(co2_delay_s)}
    _synchronise(prepared)


def _synchronise(prepared: Prepared) -> None:
    scans = prepared.scans - max(0, *prepared.shifts.values())
    if scans <= SWITCH:
        raise ProcedureError(
            f"once synchronised, the record ends before the switch at {SWITCH_S} s"
        )
    for name, series in prepared.channels.items():
        prepared.channels[name] = _shifted(series, prepared.shifts[name], scans)


def _shifted(series: Array, shift: int, scans: int) -> Array:
    return series[np.clip(np.arange(scans) + shift, 0, len(series) - 1)]


def _on_grid(record: Record) -> dict[str, Array]:
    time_s = record.time_s
    if time_s[0] > START_VALUES_S[0] or not SWITCH_S < time_s[-1] <= _LONGEST_RECORD_S:
        raise ProcedureError(
            f"the record runs from {time_s[0]:g} to {time_s[-1]:g} s; an SBI record starts at 0 s, "
            f"goes past the burner switch at {SWITCH_S} s and lasts under {_LONGEST_RECORD_S} s. "
            "Check the time column and its unit"
        )
    scans = np.round(time_s / STEP_S).astype(int)
    astray = np.abs(time_s - STEP_S * scans) > 0.9
    astray[1:] |= np.diff(scans) == 0
    if astray.any():
        raise ProcedureError(
            f"the scan at {time_s[astray][0]:g} s is off the method's grid; "
            f"export the record with one scan every {STEP_S} s"
        )
    gridded = {}
    for name, series in record.channels.items():
        if np.isfinite(series[scans >= 0]).any() or name in ("dp", "o2", "co2"):
            gridded[name] = np.full(scans[-1] + 1, np.nan)
            gridded[name][scans[scans >= 0]] = series[scans >= 0]
    return gridded


def _average_thermocouples(prepared: Prepared, inputs: DuctInputs) -> None:
    present = {
        name: prepared.recorded.pop(name) for name in THERMOCOUPLES if name in prepared.recorded
    }
    if len(present) < 2:
        raise ProcedureError("at least two of the three duct thermocouples must be recorded")

    def mean(names: tuple[str, ...]) -> Array:
        table = np.array([present[name] for name in names])
        count = np.isfinite(table).sum(axis=0)
        return np.where(count >= 2, np.nansum(table, axis=0) / np.maximum(count, 1), np.nan)

    def strays(names: tuple[str, ...]) -> int:
        """The most scans on which one of these is far from their mean, or unread."""
        counted = slice(scan_at(ASSESSMENT_ENDS_S) + 1)
        duct_k = mean(names)[counted]
        margin_k = inputs.thermocouple_pct / 100 * duct_k
        near = (np.abs(present[name][counted] - duct_k) <= margin_k for name in names)
        return max(int((~agrees & np.isfinite(duct_k)).sum()) for agrees in near)

    def spread_k(pair: tuple[str, ...]) -> float:
        return float(np.nan_to_num(np.abs(present[pair[0]] - present[pair[1]]), nan=1e3).sum())

    used = tuple(present)
    if strays(used) > inputs.thermocouple_scans:
        closest = min(combinations(used, 2), key=spread_k)
        used = closest if strays(closest) <= inputs.thermocouple_scans else used
    for name in sorted(set(THERMOCOUPLES) - set(used)):
        prepared.notes.append(f"{name} is absent or disagrees with the others, and is left out.")
    prepared.recorded["t_duct"] = mean(used)
    prepared.checks.append(
        Check.at_most("thermocouples", strays(used), inputs.thermocouple_scans, "scans")
    )


def _mark(series: Array, departure: float) -> int | None:
    """The last scan after the baseline before the series leaves it by more than `departure`."""
    searched = series[BASELINE.stop : SWITCH + scan_at(_MARK_SEARCH_S)]
    left = np.flatnonzero((searched - series[BASELINE].mean()) / departure > 1)
    return BASELINE.stop + int(left[0]) - 1 if len(left) else None


def _find_shifts(prepared: Prepared, whole: dict[str, Array], inputs: SbiInputs) -> None:
    duct_mark = _mark(whole["t_duct"], -inputs.mark_temperature_k)
    if inputs.mark_s is not None:
        found = "none was found" if duct_mark is None else f"{STEP_S * duct_mark} s was found"
        duct_mark = scan_at(inputs.mark_s)
        prepared.notes.append(f"The mark at {STEP_S * duct_mark} s was given by hand: {found}.")
    if duct_mark is None:
        detail = (
            "the duct temperature shows no dip at the burner switch, so nothing was shifted; "
            "give the last scan before the switch with --set mark_s=SECONDS"
        )
        check = Check("synchronisation", False, None, f"< {inputs.shift_limit_s:g} s", detail)
        common = 0
    else:
        common = duct_mark - SWITCH
        check = Check.under("synchronisation", abs(common) * STEP_S, inputs.shift_limit_s, "s")
    prepared.checks.append(check)
    prepared.shifts = dict.fromkeys(whole, common)

    for gas, departure, calibrated_s in (
        ("o2", inputs.mark_o2, inputs.o2_delay_s),
        ("co2", -inputs.mark_co2, inputs.co2_delay_s),
    ):
        mark = _mark(whole[gas], departure)
        found_s = None if mark is None or duct_mark is None else STEP_S * (mark - duct_mark)
        if calibrated_s is None:
            if found_s is None or found_s < 0:
                raise ProcedureError(
                    f"the delay of {gas.upper()} cannot be found from the burner switch; "
                    f"give the calibrated one with --set {gas}_delay_s=SECONDS"
                )
            delay_s: float = found_s
            prepared.notes.append(
                f"No calibrated {gas.upper()} delay confirms the {found_s} s found."
            )
        elif found_s is None or abs(found_s - calibrated_s) > inputs.delay_tolerance_s:
            delay_s = calibrated_s
            why = "none was found" if found_s is None else f"{found_s} s was found"
            prepared.notes.append(
                f"The calibrated {gas.upper()} delay of {delay_s:g} s is used: {why}."
            )
        else:
            delay_s = found_s
        prepared.shifts[gas] += scan_at(delay_s)
