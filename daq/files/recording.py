"""A data file to a procedure's record, with the inputs that the file states beside its scans."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from daq import units
from daq.errors import InputError
from daq.files._disk import FilePath
from daq.files._exports import as_plain
from daq.files._labels import find_labels, read_labels
from daq.files._layout import TIME, find_layout, scan_rows
from daq.files._numbers import Numbers
from daq.files._options import FileOptions
from daq.files._table import SEARCHED_ROWS, Table, read_table
from daq.files._times import is_stamp, read_stamps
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
    return _Reader(read_table(path, options.encoding), procedure, options).read(given)


class _Reader:
    def __init__(self, table: Table, procedure: Procedure, options: FileOptions) -> None:
        self.table, self.procedure, self.options = as_plain(table), procedure, options
        self.layout = find_layout(self.table, procedure.channels, options)
        self.rows = list(scan_rows(self.table, self.layout))
        if len(self.rows) < 2:
            raise InputError(f"{table.name} has fewer than two scans; check that it is whole")

    def read(self, given: Collection[str]) -> Recording:
        taken = set(self.layout.columns.values())
        found = find_labels(self.table, self.procedure, self.layout.header_row, taken)
        labelled = [label for label in found if label.input not in given]
        stated = [(line, cell) for _, _, line, cell in labelled]
        scanned = ((line, row[i]) for line, row in self.rows for i in self.layout.columns.values())
        self.numbers = Numbers(self.table, chain(scanned, stated), self.options.decimal)
        # Labels are often typed by hand, with another decimal mark than the logger's.
        label_numbers = Numbers(self.table, stated, self.options.decimal, self.numbers.mark)
        time_s = self._time_s()
        channels, other_units = {}, {}
        for channel in self.procedure.channels:
            values = self._numbers(channel) if channel.name in self.layout.columns else None
            if values is not None and not (np.isnan(values) | (values == _ABSENT)).all():
                as_found = self._in_its_kind_of_unit(channel)
                channels[channel.name] = self._converted(as_found, values)
                if as_found is not channel:
                    other_units[channel.name] = as_found.unit
            elif channel.needed_in_file:
                raise InputError(f"{self.table.name}: {channel.title} is needed, and has no values")
        record = replace(self._in_order(time_s, channels), units=other_units)
        inputs = read_labels(self.table, self.procedure, labelled, label_numbers)
        simulated = any("SIMULATED" in cells for _, cells in self.table.rows[:SEARCHED_ROWS])
        return Recording(record, inputs, self.table.notes, simulated)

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
        return values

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

    def _time_s(self) -> Array:
        cells = self.layout.stamps(self.rows)
        if not is_stamp(cells[0][1]):
            values = self._numbers(TIME)
            if np.isnan(values).any():
                line = cells[int(np.isnan(values).argmax())][0]
                raise self.table.error(line, "this scan has no time; mend or delete it")
            if np.median(np.diff(values)) == self.procedure.fixed_interval_s:
                self.layout.units["time"] = self.layout.units["time"] or "s"
            return np.round(self._converted(TIME, values), 6)
        elapsed_s = np.array(read_stamps(self.table, cells, self.options.date_order))
        return np.asarray(elapsed_s - elapsed_s.min())

    def _converted(self, channel: Channel, values: Array) -> Array:
        low, high = channel.plausible or (-np.inf, np.inf)
        unit, typical = self.layout.units[channel.name], float(np.nanmedian(values))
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
            line = self.rows[int((steps <= 0).argmax()) + 1][0]
            raise self.table.error(line, "the time does not rise here; sort or delete the rows")
        return Record(time_s, channels)
