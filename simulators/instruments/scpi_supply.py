"""A 0 to 60 V SCPI supply. Its output stays as it is when the link drops."""

from simulators._device import Reply
from simulators.instruments._scpi import Handler, ScpiDevice, number, out_of_range, switch


def _within(text: str, unit: str, most: float) -> float:
    value = number(text.upper().removesuffix(unit))
    if not 0 <= value <= most:
        raise out_of_range()
    return value


class ScpiSupply(ScpiDevice):
    """Its options are the ways of real ones.

    With `says_words` it answers ON and OFF. With `needs_remote` it obeys nothing before SYST:REM.
    `low_range_v` is the range that it starts on.
    """

    says_words = needs_remote = False
    low_range_v = 60.0
    identity = "GENERIC,DC SUPPLY 60V,SIMULATED,1.0"
    line_end = "\n"

    def reset(self) -> None:
        self._levels = {"voltage": 0.0, "switch": 0.0, "current": 1.0}
        self._is_remote = self._is_high = False
        self._set("switch", 0)

    @property
    def _most_v(self) -> float:
        return 60 if self._is_high else self.low_range_v

    def answer(self, line: str, now_s: float) -> Reply | None:
        self._is_remote |= line.upper().startswith("SYST:REM")
        if self.needs_remote and not self._is_remote:
            return Reply(b"Power supply in local mode\n")
        return super().answer(line, now_s)

    def power_down(self, now_s: float) -> None:
        self.reset()

    def commands(self) -> dict[str, Handler]:
        return {
            "[SOURce:]VOLTage": lambda a: self._set("voltage", _within(a[0], "V", self._most_v)),
            "[SOURce:]VOLTage?": lambda a: f"{self._most_v if a else self._levels['voltage']:+.3f}",
            "[SOURce:]VOLTage:RANGe": lambda a: setattr(self, "_is_high", a[0].upper() == "HIGH"),
            "SYSTem:REMote": lambda _: None,
            "[SOURce:]CURRent": lambda a: self._set("current", _within(a[0], "A", 5)),
            "[SOURce:]CURRent?": lambda _: f"{self._levels['current']:+.3f}",
            "OUTPut[:STATe]": lambda a: self._set("switch", switch(a[0])),
            "OUTPut[:STATe]?": self._switch_state,
            "MEASure:VOLTage?": lambda _: self._measure("volts", "V"),
            "MEASure:CURRent?": lambda _: self._measure("current", "A"),
        }

    def _switch_state(self, _: list[str]) -> str:
        return (("OFF", "ON") if self.says_words else ("0", "1"))[bool(self._levels["switch"])]

    def _set(self, what: str, level: float) -> None:
        self._levels[what] = float(level)
        for wire in self.wiring.outputs.values():
            sets = wire.options["sets"]
            wire.apply(self._levels[sets], "V" if sets == "voltage" else "")

    def _measure(self, measure: str, unit: str) -> str:
        for wire in self.wiring.channels.values():
            if wire.options["measure"] == measure:
                return f"{9.9e37 if wire.overloaded else wire.measure(unit):+.6E}"
        return f"{self._levels['voltage'] * self._levels['switch'] * (unit == 'V'):+.6E}"
