"""The cable of a simulated instrument: timing, order, and the faults that cables have."""

import asyncio
import random
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Protocol, runtime_checkable

from simulators._device import Device
from simulators._rig import Rig

_FRAGMENT_GAP_S = 0.002


@runtime_checkable
class HasOutputs(Protocol):
    def power_down(self, now_s: float) -> None:
        """Let go of the outputs that need power to hold."""


class Port:
    """Time comes from the running event loop. One client is attached at a time."""

    def __init__(self, device: Device, rig: Rig, clock: Callable[[], float], seed: int = 0) -> None:
        self.device = device
        self.adapter = f"SIMULATED{seed}"
        self.plugged = True
        self.powered = True
        self.silent = False
        self.garbled = False
        self.fragmented = False
        self.delay_next_s = 0.0
        self.on_plug: Callable[[bool], None] | None = None
        self._rig = rig
        self._clock = clock
        self._random = random.Random(seed)
        self._loop = asyncio.get_running_loop()
        self._client: tuple[Callable[[bytes], None], Callable[[], None]] | None = None
        self._outbox: deque[tuple[float, bytes]] = deque()
        self._sending: asyncio.TimerHandle | None = None
        self._talking: asyncio.TimerHandle | None = None
        self._plan_talk()

    def attach(self, deliver: Callable[[bytes], None], hang_up: Callable[[], None]) -> None:
        if not self.plugged:
            raise ConnectionRefusedError("the cable is out")
        self._client = (deliver, hang_up)

    def detach(self) -> None:
        # The outbox stays: as on a serial line, a late reply reaches whoever listens next.
        self._client = None

    def receive(self, data: bytes) -> None:
        if self.silent or not self.plugged or not self.powered:
            return
        for reply in self.device.receive(data, self._now_s()):
            self._queue(reply.data, reply.after_s)
        self._plan_talk()

    def plug(self, plugged: bool) -> None:
        self.plugged = plugged
        if not plugged and self._client is not None:
            self._client[1]()
            self.detach()
        if self.on_plug is not None:
            self.on_plug(plugged)

    def swap_with(self, other: "Port") -> None:
        """Two USB adapters drop out, and come back each under the other's name."""
        self.device, other.device = other.device, self.device
        self.adapter, other.adapter = other.adapter, self.adapter
        self.powered, other.powered = other.powered, self.powered
        for port in (self, other):
            was_plugged = port.plugged
            port.plug(False)
            port._outbox.clear()
            port.plug(was_plugged)
            port._plan_talk()

    def power(self, powered: bool) -> None:
        if powered == self.powered:
            return
        self.powered, now_s = powered, self._now_s()
        self._outbox.clear()
        if powered:
            self.device.power_up(now_s)
            self._plan_talk()
            return
        if isinstance(self.device, HasOutputs):
            self.device.power_down(now_s)
        self._rig.lose_mains(self.device.wiring.outputs)

    def power_cycle(self) -> None:
        self.power(False)
        self.power(True)

    def talk_now(self) -> bool:
        """Whether it is an instrument that sends unasked."""
        if self.silent or not self.powered or self.device.talk_period_s is None:
            return False
        self._queue(self.device.talk(self._now_s()), 0)
        return True

    def close(self) -> None:
        for timer in (self._sending, self._talking):
            if timer is not None:
                timer.cancel()

    def _now_s(self) -> float:
        now_s = self._clock()
        self._rig.advance(now_s)
        return now_s

    def _plan_talk(self) -> None:
        if self._talking is None and self.device.talk_period_s is not None:
            self._talking = self._loop.call_later(self.device.talk_period_s, self._talk)

    def _talk(self) -> None:
        self._talking = None
        self.talk_now()
        self._plan_talk()

    def _queue(self, data: bytes, after_s: float) -> None:
        due = self._loop.time() + after_s + self.delay_next_s
        self.delay_next_s = 0.0
        if self.garbled:
            data = self._random.randbytes(self._random.randint(1, len(data) + 8)) + b"\r\n"
        while data:
            size = self._random.randint(1, 12) if self.fragmented else len(data)
            self._outbox.append((due, data[:size]))
            data, due = data[size:], due + _FRAGMENT_GAP_S
        self._plan_sending()

    def _plan_sending(self) -> None:
        if self._sending is None and self._outbox:
            self._sending = self._loop.call_at(self._outbox[0][0], self._send)

    def _send(self) -> None:
        self._sending = None
        with suppress(IndexError):  # a power cycle may have emptied the outbox
            _, data = self._outbox.popleft()
            if self._client is not None:
                self._client[0](data)
        self._plan_sending()


class SharedLine:
    """Several instruments on one RS-485 port. Unplugging any of them unplugs the port."""

    def __init__(self, ports: Sequence[Port]) -> None:
        self._ports = ports
        self.on_plug: Callable[[bool], None] | None = None
        for port in ports:
            port.on_plug = self._plugged

    @property
    def adapter(self) -> str:
        return self._ports[0].adapter

    def attach(self, deliver: Callable[[bytes], None], hang_up: Callable[[], None]) -> None:
        for port in self._ports:
            port.attach(deliver, hang_up)

    def detach(self) -> None:
        for port in self._ports:
            port.detach()

    def receive(self, data: bytes) -> None:
        for port in self._ports:
            port.receive(data)

    def _plugged(self, _: bool) -> None:
        if self.on_plug is not None:
            self.on_plug(all(port.plugged for port in self._ports))


def cable_of(ports: Sequence[Port]) -> Port | SharedLine:
    return ports[0] if len(ports) == 1 else SharedLine(ports)
