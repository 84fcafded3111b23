"""The heat of a mortar over time: what it stores, plus what its calorimeter has lost."""

from collections.abc import Iterator, Mapping

import numpy as np

from procedures._errors import ProcedureError
from procedures._outcome import Check, Record
from procedures._series import complete_scans
from procedures.langavant._inputs import HydrationInputs
from procedures.langavant._room import HOUR_S, hourly_means_c, room_check
from procedures.uncertainty import Array, Values

TYPED = (
    "a_j_per_h_k", "b_j_per_h_k2", "heat_capacity_j_per_k", "cement_g", "sand_g", "water_g",
    "box_g", "solids_j_per_g_k", "water_j_per_g_k", "box_j_per_g_k",
)  # fmt: skip
_BEFORE_WATER_S = 900
_AT_THE_START_S, _LOADING_S = 10, 1800
_SHORTEST_GAP_S = 120


def capacity_j_per_k(x: Mapping[str, Values]) -> Values:
    return (
        x["solids_j_per_g_k"] * (x["cement_g"] + x["sand_g"])
        + x["water_j_per_g_k"] * x["water_g"]
        + x["box_j_per_g_k"] * x["box_g"]
        + x["heat_capacity_j_per_k"]
    )


def heat_j_per_g(
    x: Mapping[str, Values], risen_k: Values, sum_k_h: Values, sum_k2_h: Values
) -> Values:
    """`risen_k` is θ less its value at the start. The sums are of θ̄ Δt and of θ̄² Δt."""
    lost_j = x["a_j_per_h_k"] * sum_k_h + x["b_j_per_h_k2"] * sum_k2_h
    return (capacity_j_per_k(x) * risen_k + lost_j) / x["cement_g"]


def start_k(inputs: HydrationInputs, reference_c: float) -> float:
    """θ at the water, where it was not read: the mortar shares its warmth with the calorimeter."""
    if inputs.mortar_c is None:
        return 0.0
    whole = capacity_j_per_k(inputs.model_dump(include=set(TYPED)))
    return float((inputs.mortar_c - reference_c) * (1 - inputs.heat_capacity_j_per_k / whole))


def probes_check(difference_k: float, inputs: HydrationInputs) -> Check:
    detail = "test less reference before the water; a probe is off, or the calorimeter is not cool"
    return Check.at_most("probes_agree", abs(difference_k), inputs.probes_agree_k, "K", detail)


class Course:
    """A record from the water on, up to the first gap that is too long to bridge."""

    def __init__(self, record: Record, inputs: HydrationInputs) -> None:
        self._inputs = inputs
        self.typed = inputs.model_dump(include=set(TYPED))
        self._water_s = inputs.water_s or 0
        self._last_age_s = HOUR_S * inputs.all_ages_h[-1]
        self.time_s, self.pairs_c = self._up_to_a_long_gap(*self._from_the_water(record))
        self.theta_k: Array = self.pairs_c[0] - self.pairs_c[1]
        self.heat_j_per_g: Array = self._heat_j_per_g()
        self.ages_h = [age_h for age_h in inputs.all_ages_h if HOUR_S * age_h <= self.time_s[-1]]
        """Those that it reaches."""
        self._room_c = self._hourly_room_c(record)

    def _from_the_water(self, record: Record) -> tuple[Array, Array]:
        time_s, pairs_c = _pairs(record)
        time_s = time_s - self._water_s
        self.before_k = self._inputs.probe_difference_k
        if self.before_k is None:
            self.before_k = _before_water_k(time_s, pairs_c[0] - pairs_c[1])
        first = np.searchsorted(time_s, 0)
        if len(time_s) - first < 2:
            raise ProcedureError(f"the record has no scans after the water, at {self._water_s:g} s")
        return self._with_start(time_s[first:], pairs_c[:, first:])

    def _up_to_a_long_gap(self, time_s: Array, pairs_c: Array) -> tuple[Array, Array]:
        steps_s = np.diff(time_s)
        self.longest_gap_s = float(steps_s[time_s[:-1] < self._last_age_s].max())
        too_long = np.flatnonzero(steps_s > self._inputs.longest_gap_s)
        kept = too_long[0] + 1 if len(too_long) else len(time_s)
        usual_s = np.full(kept - 1, np.clip(1.5 * np.median(steps_s), _SHORTEST_GAP_S, HOUR_S))
        usual_s[:1] = usual_s[:1].clip(_LOADING_S)
        self.gaps = np.flatnonzero(steps_s[: kept - 1] > usual_s)
        """The reading before each."""
        return time_s[:kept], pairs_c[:, :kept]

    def _heat_j_per_g(self) -> Array:
        mean_k, steps_h = (self.theta_k[1:] + self.theta_k[:-1]) / 2, np.diff(self.time_s) / HOUR_S
        sums = [np.r_[0, np.cumsum(mean_k**power * steps_h)] for power in (1, 2)]
        # A month of scans takes 8 MB in each array.
        del mean_k, steps_h
        return np.asarray(heat_j_per_g(self.typed, self.theta_k - self.theta_k[0], *sums))

    def checks(self) -> Iterator[Check]:
        """Those that the rest of a test can no longer put right."""
        inputs = self._inputs
        yield Check.at_most("longest_gap", self.longest_gap_s, inputs.longest_gap_s, "s")
        yield room_check(self._room_c)
        if self.before_k is not None:
            yield probes_check(self.before_k, inputs)
        if self._first_s < HOUR_S:
            # A later reading has the heat of wetting in it.
            limit_k, later = inputs.initial_rise_k, not self.start_was_read
            most_k = limit_k * (1 + later)
            yield Check.between("initial_rise", self.unexplained_k, -limit_k, most_k, "K")
        yield self._fall_check()
        if len(self.gaps):
            # While a test goes on, what its gaps hide so far is hidden at every later age too.
            so_far_h = min(self.time_s[-1], self._last_age_s) / HOUR_S
            ages_h = [*self.ages_h, so_far_h]
            hidden = max(self.hidden_j_per_g(age_h) for age_h in ages_h)
            yield Check.at_most("bridged_gaps", hidden, inputs.bridged_j_per_g, "J/g")

    def hidden_j_per_g(self, age_h: float) -> float:
        """How far straight lines across the gaps can be from the heat at this age.

        A cement takes no heat back. So in a gap θ lay above the curve on which it would cool from
        the reading before, and below the one that cools to the reading after.
        """
        x, age_s = self.typed, HOUR_S * age_h
        before = self.gaps[self.time_s[self.gaps] < age_s]
        first_k, last_k = self.theta_k[before], self.theta_k[before + 1]
        length_h, mean_k = np.diff(self.time_s)[before] / HOUR_S, (first_k + last_k) / 2
        tau_h = self._time_constant_h(mean_k)
        least_k_h = -first_k * tau_h * np.expm1(-length_h / tau_h)
        most_k_h = last_k * tau_h * np.expm1(length_h / tau_h)
        off_k_h = np.maximum(abs(most_k_h - mean_k * length_h), abs(least_k_h - mean_k * length_h))
        hidden = off_k_h @ (x["a_j_per_h_k"] + 2 * x["b_j_per_h_k2"] * mean_k) / x["cement_g"]
        if len(before) and self.time_s[before[-1] + 1] > age_s:
            edges = self.heat_j_per_g[before[-1] : before[-1] + 2]
            hidden += abs(edges - np.interp(age_s, self.time_s, self.heat_j_per_g)).max()
        return float(hidden)

    def hidden_peak_k(self) -> float:
        """How much higher θ may have been in a gap. Near its peak, it lies under its tangents."""
        after_s, after_k = self.time_s[self.gaps + 1], self.theta_k[self.gaps + 1]
        fall_k_per_s = (after_k - np.interp(after_s + 1800, self.time_s, self.theta_k)) / 1800
        highest_k = after_k + fall_k_per_s.clip(0) * np.diff(self.time_s)[self.gaps]
        return float((highest_k - self.theta_k.max()).max(initial=0))

    def possible_offset_k(self) -> float:
        """How far a probe may be off, by what the record shows before and at the start."""
        if self.before_k is not None:
            return abs(self.before_k)
        if not self.start_was_read:
            return 0.0
        if self.unexplained_k <= 0:
            return -self.unexplained_k
        # A probe that reads high adds a steady loss, which the quietest hour must have room for.
        heats = np.interp(np.arange(0, self.time_s[-1], HOUR_S / 4), self.time_s, self.heat_j_per_g)
        least_j_per_h = (heats[4:] - heats[:-4]).min(initial=np.inf) * self.typed["cement_g"]
        return float(np.clip(least_j_per_h / self.typed["a_j_per_h_k"], 0, self.unexplained_k))

    def _with_start(self, time_s: Array, pairs_c: Array) -> tuple[Array, Array]:
        """With a reading at time 0: the first one, or that of the materials."""
        test_c, reference_c = pairs_c[:, 0]
        mortar_c = self._inputs.mortar_c
        expected_k = 0.0 if mortar_c is None else mortar_c - reference_c
        self._first_s = float(time_s[0])
        self.start_was_read = self._first_s <= _AT_THE_START_S
        self.unexplained_k = float(test_c - reference_c - expected_k)
        if self.start_was_read:
            return np.r_[0, time_s[1:]], pairs_c
        start_c = reference_c + start_k(self._inputs, reference_c)
        return np.r_[0, time_s], np.c_[[start_c, reference_c], pairs_c]

    def _time_constant_h(self, theta_k: Array) -> Array:
        x = self.typed
        return np.asarray(capacity_j_per_k(x) / (x["a_j_per_h_k"] + x["b_j_per_h_k2"] * theta_k))

    def _fall_check(self) -> Check:
        """The first hour is left out: the mortar and its calorimeter are still evening out."""
        judged = (self.time_s >= HOUR_S) & (self.time_s <= self._last_age_s + HOUR_S)
        heats = self.heat_j_per_g[judged]
        falls, most = np.maximum.accumulate(heats) - heats, self._inputs.heat_fall_j_per_g
        detail = ""
        if len(over_h := self.time_s[judged][falls > most] / HOUR_S):
            detail = f"from {over_h[0]:.1f} to {over_h[-1]:.1f} h; look at the probes and the lid"
        return Check.at_most("heat_fall", falls.max(initial=0), most, "J/g", detail)

    def _hourly_room_c(self, record: Record) -> Array:
        """The reference calorimeter stands for a room thermometer that is absent or unread."""
        time_s, reference_c = record.time_s - self._water_s, record.channels["reference"]
        room_c = record.channels.get("room", reference_c)
        room_c = np.where(np.isfinite(room_c), room_c, reference_c)
        until_s = max(self._last_age_s + HOUR_S, self._first_s + 1)
        judged = np.isfinite(room_c) & (time_s >= 0) & (time_s < until_s)
        return hourly_means_c(time_s[judged], room_c[judged])


def _pairs(record: Record) -> tuple[Array, Array]:
    time_s, *temperatures = complete_scans(record, "test", "reference")
    return time_s, np.array(temperatures)


def _before_water_k(time_s: Array, theta_k: Array) -> float | None:
    if not len(before_s := time_s[time_s < 0]):
        return None
    return float(np.median(theta_k[(time_s < 0) & (time_s >= before_s[-1] - _BEFORE_WATER_S)]))
