"""What a live calibration remembers. It is stored in checkpoints, so each field has a default."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from procedures._means import Means
from procedures.langavant._heating import SupplyState
from procedures.langavant._inputs import (
    COOLING_READINGS_H,
    CalibrationInputs,
    CoolingReading,
    Plateau,
)
from procedures.langavant._line import fitted_line, strays
from procedures.langavant._room import HOUR_S
from procedures.langavant._steady import Approach, last_day
from procedures.screen import Suspect

READ_FROM_S = HOUR_S * (COOLING_READINGS_H[0] - 1)
_METER_FAULT = 0.001


class CalibrationState(BaseModel):
    supply: SupplyState = SupplyState()
    inspection: str = ""
    plateaus: list[Plateau] = Field(default_factory=list)
    part_began_s: float | None = None
    """When this plateau or cooling first began, however often it has started again."""
    hours: Means = Means(span_s=HOUR_S)
    """Of test, reference and voltage, on this plateau."""
    approach: Approach | None = None
    recent: list[tuple[float, float, float]] = Field(default_factory=list)
    """Time, test and reference of the last good scans."""
    before_break: tuple[float, float] | None = None
    """Time and θ, while a break in the heating or the record is still to be judged."""
    probes_checked_s: float = -1
    unheated_until_s: float = -1
    """Just after the last gap, or the last scan that did not have the right voltage."""
    ohms: list[float] = Field(default_factory=list)
    ohms_waited: int = 0
    steady: bool = True
    plateau_days: float = 0
    off_at_s: float = 0
    at_switch_off_c: tuple[float, float] = (0, 0)
    not_turned_off: list[str] = Field(default_factory=list)
    """The outputs that failed when the heater was last turned off."""
    doubtful_start: str = ""
    """Why the time or the θ at which the cooling began is not known."""
    minutes: Means = Means(span_s=60)
    """Of test and reference, around the cooling readings."""
    room: Means = Means(span_s=HOUR_S)
    room_warned_s: float | None = None
    room_range_c: tuple[float, float] | None = None
    """Of the hourly means that were within the limits."""
    room_in_cooling_c: float | None = None
    """One that was not."""

    def unexplained_steps(
        self, found: Iterable[Suspect], now_s: float, known: bool
    ) -> list[Suspect]:
        """Steps of the two probes that last until now. With `known`, they have been told of."""
        steps = [
            step
            for step in found
            if step.kind == "step" and step.channel != "room" and step.to_s == now_s
            if step.from_s > self.probes_checked_s
        ]
        if not known and [s.channel for s in steps if s.from_s <= self.unheated_until_s] == [
            "test"
        ]:
            # Between slow scans, a short break in the heating is a real step.
            self.probes_checked_s = self.unheated_until_s
            return []
        return steps

    def plateau(self, resistance_ohm: float) -> Plateau:
        """From the last day's means, less any hour in which the voltmeter strayed."""
        time_s, *columns = self.hours.columns()[:, :-1]
        tests_c, references_c, volts = (column[last_day(time_s)] for column in columns)
        usual_v = np.sort(volts)[len(volts) // 2]
        return Plateau(
            test_c=tests_c.mean(),
            reference_c=references_c.mean(),
            voltage_v=volts[abs(volts / usual_v - 1) <= _METER_FAULT].mean(),
            resistance_ohm=resistance_ohm,
            remainder_k=self.approach.remainder_k if self.approach else 0,
            steady=self.steady,
            days=self.plateau_days,
        )

    def cooling(self, longest_gap_s: float) -> list[CoolingReading]:
        """A reading that falls in too long a gap, or shows no rise, is left out."""
        rows = [(0.0, *self.at_switch_off_c)]
        time_s, *columns = self.minutes.columns() if self.minutes.sums else [np.empty(0)]
        for time_h in COOLING_READINGS_H:
            after = int(np.searchsorted(time_s, HOUR_S * time_h))
            if 0 < after < len(time_s) and time_s[after] - time_s[after - 1] <= longest_gap_s:
                test_c, reference_c = (np.interp(HOUR_S * time_h, time_s, c) for c in columns)
                rows.append((time_h, float(test_c), float(reference_c)))
        readings = []
        for time_h, test, reference in rows:
            with suppress(ValidationError):
                readings.append(CoolingReading(time_h=time_h, test_c=test, reference_c=reference))
        has_start = readings and readings[0].time_h == 0 and not self.doubtful_start
        return readings if has_start else []

    def has_missed_a_reading(self, elapsed_s: float, longest_gap_s: float) -> bool:
        count, sum_s, *_ = self.minutes.sums[-1] if self.minutes.sums else (1, READ_FROM_S)
        last_s = sum_s / count
        return elapsed_s - last_s > longest_gap_s + self.minutes.span_s and any(
            last_s < HOUR_S * time_h <= elapsed_s for time_h in COOLING_READINGS_H
        )

    def why_cooling_is_spoilt(self, inputs: CalibrationInputs) -> str:
        """Once it has ended. Empty for a sound one."""
        readings, due = self.cooling(inputs.cooling_gap_s), len(COOLING_READINGS_H)
        good = len(readings[1:]) - len(strays(readings, fitted_line(self.plateaus), inputs))
        if good < due:
            return self.doubtful_start or f"{good} of its {due} readings are good"
        if self.room_in_cooling_c is not None:
            return f"the room was at {self.room_in_cooling_c:.2f} °C for an hour"
        return ""
