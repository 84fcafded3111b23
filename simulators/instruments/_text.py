"""An instrument that sends the lines which its bench file's patterns look for."""

import re
from collections.abc import Iterator
from itertools import chain, pairwise, permutations

from simulators._device import Device, Reply, Wire, Wiring
from simulators.instruments._identity import serial_of
from simulators.instruments._matching_lines import line_for, number_formats


def _value_group(pattern: re.Pattern[str]) -> int:
    unit = pattern.groupindex.get("unit")
    return pattern.groupindex.get("value") or (2 if unit == 1 else 1)


def _spliced(line: str, span: tuple[int, int], text: str) -> str:
    return line[: span[0]] + text + line[span[1] :]


class _Field:
    """The place of one channel in a line."""

    def __init__(self, wire: Wire) -> None:
        self.wire, self.unit = wire, wire.options["sent_in"] or wire.unit
        self.pattern = re.compile(wire.options["pattern"])
        self._group = _value_group(self.pattern)
        self._format = (".9f", ".")

    def span_in(self, line: str) -> tuple[int, int] | None:
        match = self.pattern.search(line)
        return match.span(self._group) if match and match[self._group] is not None else None

    def with_its_unit(self, line: str) -> str:
        if "unit" not in self.pattern.groupindex or not (match := self.pattern.search(line)):
            return line
        for unit in (self.unit, self.unit.lstrip("°")):
            changed = _spliced(line, match.span("unit"), unit)
            if (found := self.pattern.search(changed)) and found["unit"] == unit:
                return changed
        self.unit = match["unit"] or self.unit
        return line

    def filled(self, line: str) -> str:
        """With as many digits as its pattern lets through."""
        options, span = self.wire.options, self.span_in(line) or (0, 0)
        if self.wire.overloaded:
            return _spliced(line, span, "OVER")
        number = (self.wire.measure(self.unit) - options["offset"]) / options["scale"]
        for layout, mark in chain([self._format], number_formats()):
            text = format(number, layout).replace(".", mark)
            if self.span_in(changed := _spliced(line, span, text)) == (
                span[0],
                span[0] + len(text),
            ):
                # A format with no decimals may be one that only this value needs.
                self._format = self._format if ".0" in layout else (layout, mark)
                return changed
        return _spliced(line, span, f"{number:g}")


def _holds_all(line: str, fields: list[_Field]) -> bool:
    spans = [field.span_in(line) for field in fields]
    ordered = sorted(span for span in spans if span)
    return len(ordered) == len(fields) and all(a[1] <= b[0] for a, b in pairwise(ordered))


def _candidates(fields: list[_Field]) -> Iterator[str]:
    yield from filter(None, (field.wire.options["example"] for field in fields))
    own = [line_for(field.pattern.pattern) for field in fields]
    yield from own
    for parts in permutations(own) if len(own) < 5 else [tuple(own)]:
        yield from (between.join(parts) for between in (" ", ",", ";", ""))


def _lines(fields: list[_Field]) -> list[tuple[str, list[_Field]]]:
    """One line for all the channels of a query, or else one for each."""
    if (line := next((c for c in _candidates(fields) if _holds_all(c, fields)), None)) is not None:
        for field in fields:
            line = field.with_its_unit(line)
        # It is filled from the right, so that a field with no number hides none before it.
        return [(line, sorted(fields, key=lambda field: field.span_in(line) or (0, 0))[::-1])]
    lines = [_lines([field])[0] for field in fields] if len(fields) > 1 else []
    if not lines or any(f.span_in(line) for line, own in lines for f in fields if f not in own):
        pattern = fields[0].pattern.pattern
        raise ValueError(f'add example = "A LINE THAT IT SENDS" beside the pattern {pattern!r}')
    return lines


class TextInstrument(Device):
    def __init__(self, wiring: Wiring) -> None:
        settings = wiring.settings
        by_query: dict[str | None, list[_Field]] = {}
        for wire in wiring.channels.values():
            by_query.setdefault(wire.options["query"], []).append(_Field(wire))
        self._lines = {self._own(query, wiring): _lines(each) for query, each in by_query.items()}
        self._identity_query = self._own(settings["identity_query"], wiring)
        self._ending = settings["reply_terminator"] or settings["terminator"] or "\r\n"
        self.talk_period_s = settings["period_s"] if None in by_query else None
        super().__init__(wiring)

    @staticmethod
    def _own(command: str | None, wiring: Wiring) -> str | None:
        node = wiring.settings["node"]
        return command.replace("{node}", str(node)) if command and node is not None else command

    def power_up(self, now_s: float) -> None:
        self._pending = ""

    def receive(self, data: bytes, now_s: float) -> list[Reply]:
        self._pending = (self._pending + data.decode("latin-1"))[-512:]
        if terminator := self.wiring.settings["terminator"]:
            *commands, self._pending = self._pending.split(terminator)
        else:
            commands, self._pending = [self._pending], ""
        replies = (
            self._identity() if command == self._identity_query else self._say(command)
            for command in commands
        )
        return [Reply(reply, 0.05) for reply in replies if reply]

    def talk(self, now_s: float) -> bytes:
        return self._say(None)

    def _say(self, query: str | None) -> bytes:
        text = ""
        for line, fields in self._lines.get(query, ()):
            faults = [f.wire.options["fault"] for f in fields if f.wire.overloaded]
            for field in fields:
                line = field.filled(line)
            text += (line_for(faults[0]) if faults and faults[0] else line) + self._ending
        return text.encode()

    def _identity(self) -> bytes:
        pattern, serial = re.compile(self.wiring.settings["identity"]), serial_of(self.wiring)
        line = line_for(pattern.pattern)
        if pattern.groups and (match := pattern.search(line)):
            for text in (serial, serial.removesuffix("-SIMULATED")):
                found = pattern.search(changed := _spliced(line, match.span(1), text))
                if found and found[1] == text:
                    line = changed
                    break
        marked, match = f"{line} SIMULATED", pattern.search(line)
        if "SIMULATED" not in line and (found := pattern.search(marked)) and match:
            line = marked if found.groups() == match.groups() else line
        return (line + self._ending).encode()
