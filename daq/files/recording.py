"""A data file to a procedure's record, with the inputs that the file states beside its scans."""

import re
from collections.abc import Collection
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from daq import units
from daq.errors import InputError
from daq.files._disk import FilePath
from daq.files._exports import as_plain
from daq.files._labels import find_labels, read_labels
from daq.files._layout import TIME, Layout, find_layout
from daq.files._middle import read_middle
from daq.files._numbers import Numbers
from daq.files._options import FileOptions
from daq.files._rows import SEARCHED_ROWS
from daq.files._scans import scan_steps
from daq.files._table import Table, read_table
from daq.files._times import is_stamp, read_stamps, unrounded
from procedures import Channel, Procedure, Record
from procedures.uncertainty import Array

__all__ = ["FileOptions", "Recording", "read_recording"]

_ABSENT = -1
_STRIPPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})+")


@dataclass
class Recording:
    """`stated` holds each input that the file gives, with its line."""

    record: Record
    stated: dict[str, tuple[int, float | str]]
    notes: list[str]
    simulated: bool = False
    """The file says so, as every export of a simulated run does."""


def read_recording(
    path: FilePath,
    procedure: Procedure,
    options: FileOptions | None = None,
    given: Collection[str] = (),
) -> Recording:
    """Labels of the inputs in `given` are not read, so a wrong one can be overridden."""
    options = options or FileOptions()
    table = as_plain(read_table(path, options), options)
    layout = find_layout(table, procedure.channels, options)
    if table.middle:
        # Whatever is unusual is settled, or refused with its line, by reading every cell.
        with suppress(InputError, _NotPlainError):
            noted = replace(table, notes=[*table.notes])
            return _Reader(noted, deepcopy(layout), procedure, options).read(given)
    return _Reader(table.whole(), layout, procedure, options).read(given)


def _typical(values: Array) -> float:
    good = values[np.isfinite(values)]
    return float(np.median(good[:: len(good) // 10_000 + 1]))


class _NotPlainError(Exception):
    """The ends of a long file do not show a plain table of numbers."""


class _Reader:
    def __init__(
        self, table: Table, layout: Layout, procedure: Procedure, options: FileOptions
    ) -> None:
        self.table, self.layout, self.procedure, self.options = table, layout, procedure, options
        self.steps = scan_steps(table, layout)
        self.rows = list(chain(*self.steps))
        if len(self.rows) < 2:
            raise InputError(f"{table.name} has fewer than two scans; check that it is whole")
        self.middle: dict[str, list[Array]] = {}

    def read(self, given: Collection[str]) -> Recording:
        taken = set(self.layout.columns.values())
        found = find_labels(self.table, self.procedure, self.layout.header_row, taken)
        labelled = [label for label in found if label.input not in given]
        stated = [(line, cell) for _, _, line, cell in labelled]
        scanned = ((line, row[i]) for line, row in self.rows for i in self.layout.columns.values())
        self.numbers = Numbers(self.table, chain(scanned, stated), self.options.decimal)
        # Labels are often typed by hand, with another decimal mark than the logger's.
        label_numbers = Numbers(self.table, stated, self.options.decimal, self.numbers.mark)
        if self.table.middle:
            self._read_middle()
        elif len(self.steps) > 1 or self.options.step > 1:
            self._choose_step()
        record = self._record()
        inputs = read_labels(self.table, self.procedure, labelled, label_numbers)
        simulated = any("SIMULATED" in cells for _, cells in self.table.rows[:SEARCHED_ROWS])
        return Recording(record, inputs, self.table.notes, simulated)

    def _read_middle(self) -> None:
        first, last = self.rows[0][0], self.rows[-1][0]
        is_one_step = len(self.steps) == self.options.step == 1
        if not (is_one_step and first < self.table.middle_line < last) or self._has_stamps:
            raise _NotPlainError
        columns = {name: at for name, at in self.layout.columns.items() if name != "date"}
        self.middle = read_middle(self.table, self.layout, self.numbers, columns)

    def _choose_step(self) -> None:
        """Steps whose time runs on are one record. Where it starts again, one step is read."""
        step, count = self.options.step, len(self.steps)
        if step > count:
            raise InputError(f"{self.table.name} has {count} steps; give file.step up to that")
        starts_again = "time" in self.layout.columns and (np.diff(self._times()) < 0).any()
        if starts_again or "step" in self.options.model_fields_set:
            self.rows = self.steps[step - 1]
            self.table.notes.append(
                f"Step {step} of {count} is read; --set file.step=NUMBER gives another."
            )

    def _record(self) -> Record:
        """Every channel is tried, so that all that lack a unit are named at once."""
        channels, other_units, problems = {}, {}, []
        times = self._times() if "time" in self.layout.columns else None
        read = [
            (channel, self._numbers(channel) if channel.name in self.layout.columns else None)
            for channel in self.procedure.channels
        ]
        if times is not None:
            read.insert(0, (TIME, self._unrounded(times)))
        for channel, values in read:
            try:
                if values is not None and not (np.isnan(values) | (values == _ABSENT)).all():
                    as_found = self._in_its_kind_of_unit(channel)
                    channels[channel.name] = self._converted(as_found, values)
                    if as_found is not channel:
                        other_units[channel.name] = as_found.unit
                elif channel.needed_in_file:
                    problems.append(
                        f"{self.table.name}: {channel.title} is needed, and has no values"
                    )
            except InputError as error:
                problems.append(str(error))
        if problems:
            raise InputError("\n".join(problems))
        time_s = self._time_by_rate(channels) if times is None else channels.pop("time")
        return replace(self._in_order(np.round(time_s, 6), channels), units=other_units)

    def _numbers(self, channel: Channel) -> Array:
        name, index = channel.name, self.layout.columns[channel.name]
        values = self.numbers.column(self.rows, index, name)
        low, high = channel.plausible or (0, 0)
        for at in np.flatnonzero((np.abs(values) >= 1e6) & ~((low <= values) & (values <= high))):
            line, cells = self.rows[at]
            if name != "time" and _STRIPPED.fullmatch(str(cells[index])):
                raise self.table.error(
                    line,
                    f"{name} is {cells[index]!r}, which has lost its decimal mark: a spreadsheet "
                    "took that for a thousands mark. It cannot be put back; export the file again",
                )
        if not self.table.middle:
            return values
        head = sum(line < self.table.middle_line for line, _ in self.rows)
        return np.concatenate([values[:head], *self.middle.pop(name), values[head:]])

    def _error_at(self, scan: int, problem: str) -> Exception:
        return (
            _NotPlainError() if self.table.middle else self.table.error(self.rows[scan][0], problem)
        )

    def _in_its_kind_of_unit(self, channel: Channel) -> Channel:
        unit = self.layout.units[channel.name]
        if unit is None and channel.other_units:
            raise InputError(
                f"{self.table.name}: {channel.title} names no unit; give it with --set "
                f"file.unit.{channel.name}=UNIT, such as {', '.join(channel.other_units)} or "
                f"{channel.unit}"
            )
        for other in channel.other_units:
            if units.is_same_kind(unit or "", other):
                return replace(channel, unit=other, plausible=None)
        return channel

    @property
    def _has_stamps(self) -> bool:
        return "time" in self.layout.columns and is_stamp(self.layout.stamps(self.rows[:1])[0][1])

    def _times(self) -> Array:
        """In the unit of their column, which is s for clock times."""
        if self._has_stamps:
            self.layout.units["time"] = "s"
            stamps = self.layout.stamps(self.rows)
            elapsed_s = np.array(read_stamps(self.table, stamps, self.options.date_order))
            return np.asarray(elapsed_s - elapsed_s.min())
        values, fixed_s = self._numbers(TIME), self.procedure.fixed_interval_s
        if np.isnan(values).any():
            raise self._error_at(
                np.isnan(values).argmax().item(), "this scan has no time; mend or delete it"
            )
        if fixed_s is not None and np.median(np.diff(values)) == fixed_s:
            self.layout.units["time"] = self.layout.units["time"] or "s"
        return values

    def _unrounded(self, times: Array) -> Array:
        if (even := unrounded(times)) is None:
            return times
        self.table.notes.append(
            "The file's times are rounded; the scans are taken as evenly spaced."
        )
        return even

    def _time_by_rate(self, channels: dict[str, Array]) -> Array:
        rate, celsius = self.layout.rate_k_per_min, channels.get("temperature")
        if rate is None or celsius is None:
            raise InputError(
                f"{self.table.name} has no time; name it with --set file.column.time=1"
            )
        if not ((steps := np.diff(celsius)) > 0).all():
            raise self._error_at(
                (~(steps > 0)).argmax().item() + 1,
                "the temperature does not rise here, so a rate gives no time; export the time",
            )
        self.table.notes.append(f"The file has no time; it is worked out from {rate:g} K/min.")
        return np.asarray(60 * (celsius - celsius[0]) / rate)

    def _converted(self, channel: Channel, values: Array) -> Array:
        low, high = channel.plausible or (-np.inf, np.inf)
        unit, typical = self.layout.units[channel.name], _typical(values)
        heading = (
            f"{self.table.name}: column {self.layout.header[self.layout.columns[channel.name]]!r}"
        )
        remedy = f"give its unit with --set file.unit.{channel.name}=UNIT"
        if unit is None:
            fitting = [
                candidate
                for candidate in units.alternatives(channel.unit)
                if low <= units.converter(candidate, channel.unit)(typical) <= high
            ]
            if len(fitting) != 1:
                raise InputError(f"{heading} names no unit; {remedy}")
            unit = fitting[0]
            self.table.notes.append(
                f"{channel.title} has no unit in the file; only {unit} fits its values."
            )
        try:
            convert = units.converter(unit, channel.unit)
        except units.UnitError as error:
            raise InputError(f"{heading}: {error}, or {remedy}") from None
        if not low <= convert(typical) <= high:
            raise InputError(
                f"{heading} is typically {typical:g} {unit}, which {channel.title} cannot be "
                f"({low:g} to {high:g} {channel.unit}); {remedy}"
            )
        return np.asarray(convert(values), float)

    def _in_order(self, time_s: Array, channels: dict[str, Array]) -> Record:
        steps = np.diff(time_s)
        if (steps < 0).all():
            return Record(time_s[::-1], {name: values[::-1] for name, values in channels.items()})
        if (steps <= 0).any():
            scan = int((steps <= 0).argmax()) + 1
            raise self._error_at(scan, "the time does not rise here; sort or delete the rows")
        return Record(time_s, channels)
