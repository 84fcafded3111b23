"""Faults that a simulated bench can be given, at set times."""

import asyncio
import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

from daq import durations
from daq.bench import Bench
from daq.errors import InputError
from daq.validation import suggestion
from simulators import Port, Wire

_OF_LINKS = {"silence": "silent", "garbage": "garbled", "split": "fragmented"}
_OF_CHANNELS = {"overload": "overloaded", "stuck": "stuck"}
_OF_A_SIZE = ("spike", "step", "drift")
KINDS = (*_OF_LINKS, "late", "unplug", "power-cycle", "swap", *_OF_CHANNELS, *_OF_A_SIZE)
_USUAL_DELAY_S, _USUAL_DRIFT_S = 5.0, 1800.0
# Three frames of an analyser that talks each second, and a single scan of any other instrument.
_USUAL_SPIKE_S = 2.5
_FORM = "KIND:TARGET[=SIZE][@START][+LENGTH]"


class Fault(NamedTuple):
    """With no `length_s` it stays. For a late reply, that is the delay.

    `size` is in the unit that the bench file gives its channel.
    """

    kind: str
    target: str
    start_s: float = 0.0
    length_s: float | None = None
    size: float | None = None

    @classmethod
    def parse(cls, text: str, bench: Bench) -> Self:
        match = re.fullmatch(
            r"([\w-]+):([^=@+]+)(?:=(\+?[^@+]*))?(?:@([^+]+))?(?:\+(.+))?", text.strip()
        )
        place = f"the fault {text!r}"
        if match is None:
            raise InputError(f"{place} must be written {_FORM}")
        kind, target, size, start, length = match.groups()
        if kind not in KINDS:
            raise InputError(f"{place} is of no known kind; {suggestion(kind, KINDS)}")
        what, known = (
            ("a channel", [name for name, spec in bench.channels.items() if spec.instrument])
            if kind in _OF_CHANNELS or kind in _OF_A_SIZE
            else ("an instrument", list(bench.instruments))
        )
        if kind == "swap" and len(set(target.split(","))) != 2:
            raise InputError(f"{place} must name two instruments, as in swap:oven,room")
        for name in target.split(",", 1) if kind == "swap" else [target]:
            if name not in known:
                raise InputError(f"{place} must name {what}; {suggestion(name, known)}")
        if kind not in _OF_A_SIZE and size is not None:
            raise InputError(f"{place} has no size; leave out ={size}")
        if kind in _OF_A_SIZE and not _is_a_number(size):
            unit = bench.channels[target].unit
            raise InputError(f"{place} needs a size in {unit}, as in {kind}:{target}=-0.5@10m")
        length_s = durations.seconds(length, place) if length else None
        return cls(
            kind,
            target,
            durations.seconds(start or 0, place),
            length_s,
            float(size) if size else None,
        )


def _is_a_number(text: str | None) -> bool:
    try:
        return math.isfinite(float(text or ""))
    except ValueError:
        return False


@dataclass
class Offset:
    """What a spike, a step or a drift adds to its channel, from `began_s` on."""

    fault: Fault
    began_s: float
    _first_read_s: float | None = None

    def at(self, now_s: float) -> float:
        kind, length_s, size = self.fault.kind, self.fault.length_s, self.fault.size or 0.0
        if (age_s := now_s - self.began_s) < 0:
            return 0.0
        if kind == "drift":
            return size * min(age_s / (length_s or _USUAL_DRIFT_S), 1)
        if kind == "spike" and length_s is None:
            # It waits to be read, so that it cannot fall between two scans.
            if self._first_read_s is None:
                self._first_read_s = now_s
            return size * (now_s - self._first_read_s < _USUAL_SPIKE_S)
        return size * (length_s is None or age_s < length_s)


class Saboteur:
    """Faults may overlap: a target is mended when the last of its kind ends."""

    def __init__(self, ports: Mapping[str, Port], wires: Mapping[str, Wire]) -> None:
        self._ports, self._wires = ports, wires
        self._swapped: dict[str, str] = {}
        """By port, the instrument that is now behind it."""
        self._active: Counter[tuple[str, str]] = Counter()
        self._timers: list[asyncio.TimerHandle] = []
        self._offsets: dict[str, list[Offset]] = {}

    def inject(self, fault: Fault) -> None:
        """Its start counts from now."""
        if fault.kind in _OF_A_SIZE:
            began_s = asyncio.get_running_loop().time() + fault.start_s
            self._offsets.setdefault(fault.target, []).append(Offset(fault, began_s))
        elif fault.start_s:
            self._later(fault.start_s, fault, 1)
        else:
            self._change(fault, 1)

    def added_to(self, channel: str) -> float:
        if channel not in self._offsets:
            return 0.0
        now_s = asyncio.get_running_loop().time()
        return sum(offset.at(now_s) for offset in self._offsets[channel])

    def close(self) -> None:
        for timer in self._timers:
            timer.cancel()

    def _later(self, delay_s: float, fault: Fault, step: int) -> None:
        loop = asyncio.get_running_loop()
        self._timers.append(loop.call_later(delay_s, self._change, fault, step))

    def _port_now(self, instrument: str) -> Port:
        """Its mains stay with it while its adapter is swapped."""
        return self._ports[
            next((p for p, i in self._swapped.items() if i == instrument), instrument)
        ]

    def _change(self, fault: Fault, step: int) -> None:
        kind, target = key = fault.kind, fault.target
        if kind == "late":
            self._ports[target].delay_next_s = fault.length_s or _USUAL_DELAY_S
            return
        if kind == "power-cycle" and fault.length_s is None:
            self._port_now(target).power_cycle()
            return
        self._active[key] += step
        broken = self._active[key] > 0
        if kind == "unplug":
            self._ports[target].plug(not broken)
        elif kind == "swap":
            first, second = target.split(",")
            self._ports[first].swap_with(self._ports[second])
            behind = [self._swapped.get(port, port) for port in (first, second)]
            self._swapped[second], self._swapped[first] = behind
        elif kind == "power-cycle":
            self._port_now(target).power(not broken)
        elif kind in _OF_LINKS:
            setattr(self._ports[target], _OF_LINKS[kind], broken)
        else:
            setattr(self._wires[target], _OF_CHANNELS[kind], broken)
        if step > 0 and fault.length_s is not None:
            self._later(fault.length_s, fault, -1)
