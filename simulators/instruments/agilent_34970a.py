"""A 34970A or one of its successors, with the quirks that their manuals describe."""

import math
from collections import deque
from dataclasses import dataclass
from functools import partial

from simulators._device import Reply, Wiring
from simulators.instruments._34970a_cards import MULTIPLEXER, Cards
from simulators.instruments._scpi import (
    Handler,
    ScpiDevice,
    ScpiError,
    illegal_value,
    keyword,
    number,
    out_of_range,
    switch,
)

_IDENTITIES = {
    "34970a": "HEWLETT-PACKARD,34970A,SIMULATED,13-2-2",
    "34972a": "Agilent Technologies,34972A,SIMULATED,1.17-1.12-02-02",
    "daq970a": "Keysight Technologies,DAQ970A,SIMULATED,A.02.04-00.16-11.29-00.02-02-01",
    "daq973a": "Keysight Technologies,DAQ973A,SIMULATED,A.02.02-01.00-02.01-00.02-02.00-03-03",
}
_OVERLOAD = 9.9e37
_MEMORY = 50_000
_FUNCTIONS = {
    "VOLT": ("VOLTage[:DC]", "VDC", "V"),
    "CURR": ("CURRent[:DC]", "ADC", "A"),
    "RES": ("RESistance", "OHM", "Ω"),
    "FRES": ("FRESistance", "OHM", "Ω"),
    "TEMP": ("TEMPerature", "C", "°C"),
}
_WIRED_FOR = {"thermocouple": "°C", "rtd": "°C", "volts": "V", "current": "A", "ohms": "Ω"}


@dataclass
class _Input:
    function: str = "VOLT"
    span: float | None = None
    nplc: float = 1
    scale: str = "C"
    probe: str = "K"
    junction: str = "INT"
    open_check: bool = False


def _block(text: str) -> str:
    return f"#{len(str(len(text)))}{len(text)}{text}"


class Agilent34970A(ScpiDevice):
    """`recalls` is the setting that brings back its outputs after a power cut; on as shipped."""

    queue_length = 20

    def __init__(self, wiring: Wiring) -> None:
        self.recalls = True
        self._at_power_down: dict[int, float] | None = None
        self.identity = _IDENTITIES[wiring.driver]
        self.cards = Cards(wiring)
        self._wires = {wire.options["input"]: wire for wire in wiring.channels.values()}
        super().__init__(wiring)

    def power_down(self, now_s: float) -> None:
        self._at_power_down = dict(self.cards.levels)
        self.cards.lose_power()

    def power_up(self, now_s: float) -> None:
        self._errors.clear()
        if self.recalls and self._at_power_down is not None:
            self.cards.reset(self._at_power_down)
        else:
            self.reset()

    def reset(self) -> None:
        self.cards.reset({})
        self._inputs: dict[int, _Input] = {}
        self._memory: deque[str] = deque(maxlen=_MEMORY)
        self._sweeps_left: float = 0
        self._choose([])

    def _choose(self, scan: list[int]) -> None:
        """What CONF and *RST do besides their own job."""
        self._scan = sorted(set(scan))
        self._fields: set[str] = set()
        self._source, self._timer_s, self._count = "IMM", 10.0, 1.0

    def commands(self) -> dict[str, Handler]:
        cards = self.cards
        table: dict[str, Handler] = {
            "SYSTem:CTYPe?": self._card_type,
            "SYSTem:(REMote|LOCal|RWLock)": lambda _: None,
            "MEMory:STATe:RECall:AUTO": lambda a: setattr(self, "recalls", switch(a[0])),
            "MEMory:STATe:RECall:AUTO?": lambda _: f"{self.recalls:d}",
            "ROUTe:SCAN": self._set_scan,
            "ROUTe:SCAN?": lambda _: _block(f"(@{','.join(map(str, self._scan))})"),
            "ROUTe:SCAN:SIZE?": lambda _: f"{len(self._scan):+d}",
            "ROUTe:CHANnel:DELay": partial(self._accept_number, 0, 60),
            "ROUTe:CLOSe": lambda a: cards.set(cards.relays(a[0]), 1),
            "ROUTe:OPEN": lambda a: cards.set(cards.relays(a[0]), 0),
            "ROUTe:CLOSe?": lambda a: cards.show(cards.relays(a[0]), ".0f"),
            "SOURce:VOLTage": lambda a: cards.set(cards.dacs(a[1]), number(a[0]), -12, 12),
            "SOURce:VOLTage?": lambda a: cards.show(cards.dacs(a[0]), "+.8E"),
            "SOURce:DIGital:DATA[:BYTE]": lambda a: cards.set(
                cards.ports(a[1]), number(a[0]), 0, 255
            ),
            "SOURce:DIGital:DATA[:BYTE]?": lambda a: cards.show(cards.ports(a[0]), "+.0f"),
            "TRIGger:SOURce": self._set_source,
            "TRIGger:SOURce?": lambda _: self._source,
            "TRIGger:TIMer": self._set_timer,
            "TRIGger:TIMer?": lambda _: f"{self._timer_s:+.8E}",
            "TRIGger:COUNt": self._set_count,
            "TRIGger:COUNt?": lambda _: f"{min(self._count, 9.900002e37):+.8E}",
            "INITiate": self._initiate,
            "ABORt": self._abort,
            "*OPC?": lambda _: None if self._sweeps_left == math.inf else "1",
            "READ?": self._read,
            "FETCh?": lambda _: ",".join(self._memory),
            "DATA:POINts?": lambda _: f"{len(self._memory):+d}",
            "DATA:REMove?": lambda a: self._remove(int(number(a[0]))),
            "R?": self._remove_up_to,
            "[SENSe:]FUNCtion?": lambda a: ",".join(f'"{i.function}"' for i in self._at(a[0])),
            "UNIT:TEMPerature": lambda a: self._set(a[1], scale=keyword(a[0], "C", "F", "K")),
        }
        probe = "[SENSe:]TEMPerature:TRANsducer:"
        table |= {
            probe + "TCouple:TYPE?": lambda a: ",".join(i.probe for i in self._at(a[0])),
            probe + "TCouple:CHECk": lambda a: self._set(a[1], open_check=switch(a[0])),
            probe + "TCouple:RJUNction": partial(self._accept_number, -20, 80),
            probe + "TCouple:RJUNction:TYPE?": lambda a: self._at(a[0])[0].junction,
            probe + "TCouple:RJUNction:TYPE": lambda a: self._set(
                a[1], junction=keyword(a[0], "INTernal", "EXTernal", "FIXed")
            ),
            probe + "[F]RTD:RESistance": partial(self._accept_number, 49, 2100),
        }
        if self.identity.startswith("Keysight"):
            self.line_end = "\n"
            for wires in ("RTD", "FRTD"):
                table[f"CONFigure:TEMPerature:{wires}"] = partial(self._configure_rtd, wires)
        for field in ("UNIT", "TIME", "CHANnel", "ALARm"):
            table[f"FORMat:READing:{field}"] = partial(self._set_field, field[:4])
        for function, (notation, _, _) in _FUNCTIONS.items():
            table |= {
                f"CONFigure:{notation}": partial(self._configure, function),
                f"MEASure:{notation}?": partial(self._measure, function),
                f"[SENSe:]{notation}:NPLC": self._set_nplc,
                f"[SENSe:]{notation}:NPLC?": lambda a: f"{self._at(a[0])[0].nplc:+.8E}",
                f"[SENSe:]{notation}:RANGe?": lambda a: f"{self._at(a[0])[0].span or 10:+.8E}",
            }
        return table

    def answer(self, line: str, now_s: float) -> Reply | None:
        # Timed sweeps are caught up when someone asks, with the rig as it is by then.
        while self._sweeps_left and self._next_sweep_s <= now_s:
            self._memory.extend(self._sweep(self._next_sweep_s - self._started_s))
            self._sweeps_left -= 1
            self._next_sweep_s += max(self._sweep_s, self._timer_s * (self._source == "TIM"))
        return super().answer(line, now_s)

    def _card_type(self, arguments: list[str]) -> str:
        card = self.cards.slots.get(int(number(arguments[0])) // 100)
        return f"HEWLETT-PACKARD,{card},0,2.3" if card else "HEWLETT-PACKARD,0,0,0"

    def _at(self, channel_list: str) -> list[_Input]:
        channels = self.cards.channels(channel_list, MULTIPLEXER)
        return [self._inputs.setdefault(channel, _Input()) for channel in channels]

    def _require_idle(self) -> None:
        if self._sweeps_left:
            raise ScpiError(261, "Not able to execute while scan initiated")

    def _set(self, channel_list: str, **changes: object) -> None:
        self._require_idle()
        for configured in self._at(channel_list):
            vars(configured).update(changes)

    def _accept_number(self, low: float, high: float, arguments: list[str]) -> None:
        """A setting that is checked and has no effect on an ideal sensor."""
        self._at(arguments[1])
        if not low <= number(arguments[0]) <= high:
            raise out_of_range()

    def _set_nplc(self, arguments: list[str]) -> None:
        if number(arguments[0]) not in (0.02, 0.2, 1, 2, 10, 20, 100, 200):
            raise illegal_value()
        self._set(arguments[1], nplc=number(arguments[0]))

    def _configure(self, function: str, arguments: list[str]) -> None:
        self._require_idle()
        chosen = _Input(function)
        four_wire = function == "FRES"
        if function == "TEMP":
            transducer = keyword(arguments[0], "TCouple", "RTD", "FRTD")
            kinds = "BEJKNRST" if transducer == "TC" else ("85", "91")
            chosen.probe, four_wire = keyword(arguments[1], *kinds), transducer == "FRTD"
        elif len(arguments) > 1 and arguments[0].upper() not in ("AUTO", "DEF"):
            chosen.span = number(arguments[0])
        numbers = range(21, 23) if function == "CURR" else range(11 if four_wire else 21)
        channels = self.cards.channels(arguments[-1], MULTIPLEXER, numbers=numbers)
        self._set(arguments[-1], **vars(chosen))
        self._choose(channels)

    def _configure_rtd(self, wires: str, arguments: list[str]) -> None:
        self._accept_number(49, 2100, [arguments[0], arguments[-1]])
        self._configure("TEMP", [wires, "85", arguments[-1]])

    def _measure(self, function: str, arguments: list[str]) -> str:
        self._configure(function, arguments)
        return self._read([])

    def _set_scan(self, arguments: list[str]) -> None:
        self._require_idle()
        self._at(arguments[0])
        self._scan = sorted(set(self.cards.channels(arguments[0], MULTIPLEXER)))

    def _set_field(self, field: str, arguments: list[str]) -> None:
        self._fields = self._fields | {field} if switch(arguments[0]) else self._fields - {field}

    def _set_source(self, arguments: list[str]) -> None:
        self._source = keyword(arguments[0], "IMMediate", "TIMer")

    def _set_timer(self, arguments: list[str]) -> None:
        if not 0 <= number(arguments[0]) <= 359_999:
            raise out_of_range()
        self._timer_s = number(arguments[0])

    def _set_count(self, arguments: list[str]) -> None:
        endless = arguments[0].upper().startswith("INF")
        if not endless and not 1 <= number(arguments[0]) <= _MEMORY:
            raise out_of_range()
        self._count = math.inf if endless else int(number(arguments[0]))

    def _require_scan_list(self) -> None:
        self._require_idle()
        if not self._scan:
            raise ScpiError(113, "Channel list: empty scan list")

    def _initiate(self, _: list[str]) -> None:
        self._require_scan_list()
        self._memory.clear()
        self._sweeps_left = self._count
        self._started_s = self._next_sweep_s = self.now_s

    def _abort(self, _: list[str]) -> None:
        self._sweeps_left = 0

    def _read(self, _: list[str]) -> str:
        self._require_scan_list()
        if self._count == math.inf:
            raise ScpiError(-221, "Settings conflict")
        self.busy_s = self._count * self._sweep_s
        return ",".join(text for _ in range(int(self._count)) for text in self._sweep(0))

    def _remove(self, count: int) -> str:
        if not 0 <= count <= len(self._memory):
            raise out_of_range()
        return ",".join(self._memory.popleft() for _ in range(count))

    def _remove_up_to(self, arguments: list[str]) -> str:
        most = int(number(arguments[0])) if arguments else _MEMORY
        return _block(self._remove(min(most, len(self._memory))))

    @property
    def _sweep_s(self) -> float:
        return sum(self._inputs[channel].nplc / 47 + 0.002 for channel in self._scan)

    def _sweep(self, elapsed_s: float) -> list[str]:
        texts = []
        for channel in self._scan:
            configured = self._inputs[channel]
            label = _FUNCTIONS[configured.function][1]
            label = configured.scale if configured.function == "TEMP" else label
            parts = {
                "UNIT": f" {label}",
                "TIME": f",{elapsed_s:013.3f}",
                "CHAN": f",{channel}",
                "ALAR": ",0",
            }
            shown = "".join(text for field, text in parts.items() if field in self._fields)
            texts.append(f"{self._value(channel, configured):+.8E}{shown}")
        return texts

    def _value(self, channel: int, configured: _Input) -> float:
        wire, unit = self._wires.get(channel), _FUNCTIONS[configured.function][2]
        if wire is None or wire.overloaded or _WIRED_FOR[wire.options["measure"]] != unit:
            # Unconfirmed: with no open check, a broken thermocouple reads as its junction.
            unchecked = configured.function == "TEMP" and not configured.open_check
            return 23.0 if unchecked and configured.probe.isalpha() else _OVERLOAD
        value = wire.measure(unit)
        if configured.function == "TEMP":
            return round(
                {"C": value, "K": value + 273.15, "F": 1.8 * value + 32}[configured.scale], 3
            )
        if configured.span is not None and abs(value) > 1.2 * configured.span:
            return math.copysign(_OVERLOAD, value)
        return value
