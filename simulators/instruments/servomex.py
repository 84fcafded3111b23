"""A Servomex 4100 in continuous mode. The layout follows a capture; the flag letters do not."""

from datetime import UTC, datetime, timedelta

from simulators._device import Device, Reply

# The analyser's own clock is wrong, as real ones tend to be.
_CLOCK_AT_POWER_UP = datetime(2020, 10, 6, tzinfo=UTC)
_UNNAMED = "||||||"


class Servomex(Device):
    def power_up(self, now_s: float) -> None:
        self.talk_period_s = self.wiring.settings["frame_period_s"]
        self.fault = self.calibrating = self.on_calibration_gas = False
        self._warm_at_s = now_s + 20 if now_s else 0

    def receive(self, data: bytes, now_s: float) -> list[Reply]:
        return []

    def talk(self, now_s: float) -> bytes:
        flags = ["  ", "C" if self.calibrating else " ", "W" if now_s < self._warm_at_s else " "]
        shown = {ident: [_UNNAMED, "   0.0", " mA"] for ident in ("E1", "E2")}
        for name, wire in self.wiring.channels.items():
            percent = wire.measure("%")
            digits = f"{percent:6.3f}"[:6]
            text = "******" if wire.overloaded else digits
            shown[wire.options["input"]] = [f"{name.upper():<6.6}", text, " % "]
        stamp = _CLOCK_AT_POWER_UP + timedelta(seconds=now_s)
        fields = [f"{stamp:%d-%m-%y}", f"{stamp:%H:%M:%S}", "F " if self.fault else "  "]
        on_gas = self.calibrating or self.on_calibration_gas
        fields += ["C1S1S1S1" if on_gas else "S1S1S1S1", f"{len(shown):02d}"]
        for ident in sorted(shown, key=lambda ident: ("IDE".index(ident[0]), ident)):
            fields += [ident, *shown[ident], "    ", *flags]
        body = "".join(f"{field};" for field in fields).encode("ascii", "replace")
        return b" %s%04X;\r\n" % (body, sum(body) & 0xFFFF)
