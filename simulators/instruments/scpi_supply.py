"""A 0 to 60 V SCPI supply. Its output stays as it is when the link drops."""

from simulators.instruments._scpi import Handler, ScpiDevice, number, out_of_range, switch


def _within(text: str, unit: str, most: float) -> float:
    value = number(text.upper().removesuffix(unit))
    if not 0 <= value <= most:
        raise out_of_range()
    return value


class ScpiSupply(ScpiDevice):
    identity = "GENERIC,DC SUPPLY 60V,SIMULATED,1.0"
    line_end = "\n"

    def reset(self) -> None:
        self._levels = {"voltage": 0.0, "switch": 0.0, "current": 1.0}
        self._set("switch", 0)

    def power_down(self, now_s: float) -> None:
        self.reset()

    def commands(self) -> dict[str, Handler]:
        return {
            "[SOURce:]VOLTage": lambda a: self._set("voltage", _within(a[0], "V", 60)),
            "[SOURce:]VOLTage?": lambda _: f"{self._levels['voltage']:+.3f}",
            "[SOURce:]CURRent": lambda a: self._set("current", _within(a[0], "A", 5)),
            "[SOURce:]CURRent?": lambda _: f"{self._levels['current']:+.3f}",
            "OUTPut[:STATe]": lambda a: self._set("switch", switch(a[0])),
            "OUTPut[:STATe]?": lambda _: f"{self._levels['switch']:.0f}",
            "MEASure:VOLTage?": lambda _: self._measure("volts", "V"),
            "MEASure:CURRent?": lambda _: self._measure("current", "A"),
        }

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
