"""The plug-in cards of a simulated 34970A, and what is wired to their output terminals."""

import re

from simulators._device import Wiring
from simulators.instruments._scpi import ScpiError, illegal_value, out_of_range

MULTIPLEXER, ACTUATOR, MULTIFUNCTION = "34901A", "34903A", "34907A"
_TERMINALS = {MULTIPLEXER: 22, ACTUATOR: 20, MULTIFUNCTION: 5}


class Cards:
    """Slots hold 34901A, 34903A and 34907A in that order, unless the wiring needs another."""

    def __init__(self, wiring: Wiring) -> None:
        self._outputs = list(wiring.outputs.values())
        self.slots = {1: MULTIPLEXER, 2: ACTUATOR, 3: MULTIFUNCTION}
        for wire in wiring.channels.values():
            self.slots[wire.options["input"] // 100] = MULTIPLEXER
        for wire in self._outputs:
            relay, other = wire.options["relay"], wire.options["dac"] or wire.options["port"]
            self.slots[(relay or other) // 100] = ACTUATOR if relay else MULTIFUNCTION
        self.levels: dict[int, float] = {}

    def reset(self, levels: dict[int, float]) -> None:
        self.levels = levels
        self._drive()

    def lose_power(self) -> None:
        """The relays latch. The DACs and the digital bits need power."""
        self.levels = {c: v for c, v in self.levels.items() if self.slots.get(c // 100) == ACTUATOR}
        self._drive()

    def channels(self, text: str, *cards: str, numbers: range = range(100)) -> list[int]:
        """Expand a channel list, all of which must lie on one of `cards`."""
        match = re.fullmatch(r"\(@((?:\d{3}(?::\d{3})?,?)*)\)", text.replace(" ", ""))
        if match is None:
            raise illegal_value()

        def exists(channel: int) -> bool:
            card = self.slots.get(channel // 100, "")
            return (
                card in cards and channel % 100 in numbers and 0 < channel % 100 <= _TERMINALS[card]
            )

        found: list[int] = []
        for part in filter(None, match[1].split(",")):
            first, last = int(part[:3]), int(part[-3:])
            if first // 100 not in self.slots or last // 100 not in self.slots:
                raise ScpiError(111, "Channel list: slot number out of range")
            if not (exists(first) and exists(last)):
                raise ScpiError(112, "Channel list: channel number out of range")
            found += filter(exists, range(first, last + 1))
        return found

    def relays(self, text: str) -> list[int]:
        return self.channels(text, MULTIPLEXER, ACTUATOR)

    def dacs(self, text: str) -> list[int]:
        return self.channels(text, MULTIFUNCTION, numbers=range(4, 6))

    def ports(self, text: str) -> list[int]:
        return self.channels(text, MULTIFUNCTION, numbers=range(1, 3))

    def set(self, channels: list[int], level: float, low: float = 0, high: float = 1) -> None:
        if not low <= level <= high:
            raise out_of_range()
        self.levels.update(dict.fromkeys(channels, round(level, 3)))
        self._drive()

    def show(self, channels: list[int], layout: str) -> str:
        return ",".join(format(self.levels.get(channel, 0), layout) for channel in channels)

    def _drive(self) -> None:
        for wire in self._outputs:
            if wire.options["dac"]:
                wire.apply(self.levels.get(wire.options["dac"], 0), "V")
            elif wire.options["relay"]:
                wire.apply(self.levels.get(wire.options["relay"], 0), "")
            else:
                byte = int(self.levels.get(wire.options["port"], 0))
                wire.apply(byte >> wire.options["bit"] & 1, "")
