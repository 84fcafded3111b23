"""Event loops that keep real, scaled or virtual time. All else takes its time from the loop."""

import asyncio
import gc
import math
import selectors
import sys
import time
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar, TypeVarTuple

from daq.errors import InputError

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

_Ready = list[tuple[selectors.SelectorKey, int]]
# Looking for signals and keys on every turn would take most of a fast simulation's time.
_TURNS_PER_POLL = 32
_LONGEST_TURN_S = 0.0005


def _steady_s() -> float:
    """Goes on while the computer sleeps, so that the scans it sleeps through are seen as missed.

    Linux's monotonic clock does not, and that of Windows ticks only every 16 ms.
    """
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.perf_counter()


class _RealLoop(asyncio.SelectorEventLoop):
    def __init__(self) -> None:
        super().__init__()
        # Timers count as due within this. That of `time.monotonic` would start a scan early.
        self._clock_resolution = time.get_clock_info("perf_counter").resolution

    def time(self) -> float:
        return _steady_s()


class _Selector(selectors.DefaultSelector):  # type: ignore[misc, valid-type, unused-ignore]
    """Hands each wait of the loop to the loop itself, with the means to wait in real time."""

    def __init__(self, loop: "_ScaledLoop") -> None:
        super().__init__()
        self._loop = loop

    def select(self, timeout: float | None = None) -> _Ready:
        return self._loop.wait(super().select, timeout)


class _ScaledLoop(asyncio.SelectorEventLoop):
    """Real time, multiplied: for a simulator and its client in two processes."""

    def __init__(self, speed: float) -> None:
        self.speed = speed
        self.began = time.monotonic()
        super().__init__(_Selector(self))

    def time(self) -> float:
        return (time.monotonic() - self.began) * self.speed

    def wait(self, select: Callable[[float | None], _Ready], timeout: float | None) -> _Ready:
        return select(None if timeout is None else timeout / self.speed)


class _VirtualLoop(_ScaledLoop):
    """Jumps from timer to timer, no faster than `speed`, so that a busy computer misses nothing."""

    _now = 0.0
    _turns = 0

    def __init__(self, speed: float) -> None:
        super().__init__(speed)
        # Timers count as due within this; it must outweigh rounding after years of virtual time.
        self._clock_resolution = 1e-6

    def time(self) -> float:
        return self._now

    def wait(self, select: Callable[[float | None], _Ready], timeout: float | None) -> _Ready:
        if timeout is None:
            return select(None)
        ahead_s = (self._now + timeout) / self.speed - (time.monotonic() - self.began)
        self._turns += 1
        must_wait = timeout > 0 and ahead_s > 0.001
        if must_wait and (ready := select(ahead_s)):
            self._now = max(self._now, min(super().time(), self._now + timeout))
            return ready
        if self._turns % _TURNS_PER_POLL == 0 and (ready := select(0)):
            return ready
        self._now += timeout
        return []

    def run_in_executor(
        self, executor: Executor | None, func: Callable[[*Arguments], T], *args: *Arguments
    ) -> asyncio.Future[T]:
        """Blocking work takes no virtual time, so it is done on the spot."""
        done: asyncio.Future[T] = self.create_future()
        try:
            done.set_result(func(*args))
        except Exception as error:
            done.set_exception(error)
        return done


def require_speed(speed: float | None) -> None:
    if speed is not None and not speed > 0:
        raise InputError(f"--speed must be above 0, or max, not {speed:g}")


def is_virtual() -> bool:
    """Blocking work then takes no time, and needs no thread."""
    return isinstance(asyncio.get_running_loop(), _VirtualLoop)


def on_loop_s(real_s: float) -> float:
    """For waiting on a disk or another process, which a scaled clock does not make any faster."""
    loop = asyncio.get_running_loop()
    return real_s * loop.speed if type(loop) is _ScaledLoop else real_s


def change_speed(speed: float) -> None:
    """From inside a simulation in virtual time: go on from now at another speed."""
    loop = asyncio.get_running_loop()
    if isinstance(loop, _VirtualLoop):
        loop.speed, loop.began = speed, time.monotonic() - loop.time() / speed


@contextmanager
def short_pauses() -> Iterator[None]:
    """Keeps a scan from waiting long for a thread that computes, or for a garbage collection.

    A full collection stops every thread, and the libraries' own objects are what make it long.
    """
    sys.setswitchinterval(min(sys.getswitchinterval(), _LONGEST_TURN_S))
    outermost = not gc.get_freeze_count()
    if outermost:
        gc.freeze()
    try:
        yield
    finally:
        if outermost:
            gc.unfreeze()


@dataclass(frozen=True)
class Clock:
    """Real time by default.

    A `virtual` clock serves a simulation inside this process. Otherwise `speed` scales real time
    from `epoch_s`, a Unix time that a served simulator and its clients agree on.
    """

    speed: float = 1.0
    virtual: bool = False
    epoch_s: float = 0.0

    @classmethod
    def simulated(cls, speed: float = math.inf) -> "Clock":
        return cls(speed, virtual=True, epoch_s=time.time())

    def utc_s(self) -> float:
        """For the record alone: the wall clock can be stepped, so nothing waits on it."""
        if self.virtual:
            return self.epoch_s + asyncio.get_running_loop().time()
        return self.epoch_s + (time.time() - self.epoch_s) * self.speed

    def run(self, main: Coroutine[Any, Any, T]) -> T:
        with short_pauses(), asyncio.Runner(loop_factory=self._new_loop) as runner:
            return runner.run(main)

    def _new_loop(self) -> asyncio.AbstractEventLoop:
        if self.virtual:
            return _VirtualLoop(self.speed)
        return _RealLoop() if self.speed == 1 else _ScaledLoop(self.speed)
