"""A Fluke 1594A thermometry bridge."""

from datetime import UTC, datetime
from functools import lru_cache, partial

from simulators._device import Reply
from simulators.instruments._platinum import shown
from simulators.instruments._scpi import Handler, ScpiDevice, ScpiError, keyword, number

_EPOCH_S = 1_237_818_800


@lru_cache(1)
def _stamp(unix_s: float) -> str:
    return f"{datetime.fromtimestamp(unix_s, UTC):%Y-%m-%d %H:%M:%S}"


class Fluke1594A(ScpiDevice):
    """A stuck channel keeps its time stamp too, as when the bridge has stopped measuring.

    With `channel_s` it takes that long over each channel in turn, and else 2 s over all.
    """

    channel_s: float | None = None
    identity = "FLUKE,1594A,SIMULATED,1.00"
    no_error = '0,"No error"'

    def reset(self) -> None:
        self._wires = {wire.options["input"]: wire for wire in self.wiring.channels.values()}
        self._in_ohms: set[int] = set()
        self._latest: dict[int, tuple[float, str]] = {}

    def receive(self, data: bytes, now_s: float) -> list[Reply]:
        """A second query discards the reply to the first."""
        return super().receive(data, now_s)[-1:]

    def commands(self) -> dict[str, Handler]:
        types = {f"CALCulate{n}:TYPE": partial(self._set_type, n) for n in range(1, 25)}
        return {"FETCh?": self._fetch, **types}

    def _set_type(self, channel: int, arguments: list[str]) -> None:
        self._in_ohms.discard(channel)
        if keyword(arguments[0], "TEMPerature", "RESistance") == "RES":
            self._in_ohms.add(channel)

    def _fetch(self, arguments: list[str]) -> str:
        channel = int(number(arguments[0]))
        if (wire := self._wires.get(channel)) is None:
            raise ScpiError(-230, "Data corrupt or stale")
        period_s = self.channel_s * len(self._wires) if self.channel_s else 2
        turn_s = (self.channel_s or 0) * list(self._wires).index(channel)
        cycle_s = (self.now_s - turn_s) // period_s * period_s + turn_s
        latest = self._latest.get(channel)
        if latest is None or (latest[0] != cycle_s and not wire.stuck):
            in_ohms = channel in self._in_ohms
            value = f"{shown(wire, in_ohms):.8g},{'O' if in_ohms else 'C'}"
            latest = self._latest[channel] = (
                cycle_s,
                f"{value},{channel},{_stamp(_EPOCH_S + cycle_s)}",
            )
        return latest[1]
