"""Faults that a simulated bench can be given, at set times."""

import asyncio
import re
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple, Self

from daq import durations
from daq.bench import Bench
from daq.errors import InputError
from daq.validation import suggestion
from simulators import Port, Wire

_OF_LINKS = {"silence": "silent", "garbage": "garbled", "split": "fragmented"}
_OF_CHANNELS = {"overload": "overloaded", "stuck": "stuck"}
KINDS = (*_OF_LINKS, "late", "unplug", "power-cycle", *_OF_CHANNELS)
_USUAL_DELAY_S = 5.0


class Fault(NamedTuple):
    """With no `length_s` it stays. For a late reply, that is the delay."""

    kind: str
    target: str
    start_s: float = 0.0
    length_s: float | None = None

    @classmethod
    def parse(cls, text: str, bench: Bench) -> Self:
        match = re.fullmatch(r"([\w-]+):([^@+]+)(?:@([^+]+))?(?:\+(.+))?", text.strip())
        place = f"the fault {text!r}"
        if match is None:
            raise InputError(f"{place} must be written KIND:TARGET[@START][+LENGTH]")
        kind, target, start, length = match.groups()
        if kind not in KINDS:
            raise InputError(f"{place} is of no known kind; {suggestion(kind, KINDS)}")
        what, known = (
            ("a channel", list(bench.channels))
            if kind in _OF_CHANNELS
            else ("an instrument", list(bench.instruments))
        )
        if target not in known:
            raise InputError(f"{place} must name {what}; {suggestion(target, known)}")
        length_s = durations.seconds(length, place) if length else None
        return cls(kind, target, durations.seconds(start or 0, place), length_s)


class Saboteur:
    """Faults may overlap: a target is mended when the last of its kind ends."""

    def __init__(self, ports: Mapping[str, Port], wires: Mapping[str, Wire]) -> None:
        self._ports, self._wires = ports, wires
        self._active: Counter[tuple[str, str]] = Counter()
        self._timers: list[asyncio.TimerHandle] = []

    def inject(self, fault: Fault) -> None:
        """Its start counts from now."""
        if fault.start_s:
            self._later(fault.start_s, fault, 1)
        else:
            self._change(fault, 1)

    def close(self) -> None:
        for timer in self._timers:
            timer.cancel()

    def _later(self, delay_s: float, fault: Fault, step: int) -> None:
        loop = asyncio.get_running_loop()
        self._timers.append(loop.call_later(delay_s, self._change, fault, step))

    def _change(self, fault: Fault, step: int) -> None:
        kind, target = key = fault.kind, fault.target
        if kind == "late":
            self._ports[target].delay_next_s = fault.length_s or _USUAL_DELAY_S
            return
        if kind == "power-cycle" and fault.length_s is None:
            self._ports[target].power_cycle()
            return
        self._active[key] += step
        broken = self._active[key] > 0
        if kind == "unplug":
            self._ports[target].plug(not broken)
        elif kind == "power-cycle":
            self._ports[target].power(not broken)
        elif kind in _OF_LINKS:
            setattr(self._ports[target], _OF_LINKS[kind], broken)
        else:
            setattr(self._wires[target], _OF_CHANNELS[kind], broken)
        if step > 0 and fault.length_s is not None:
            self._later(fault.length_s, fault, -1)
