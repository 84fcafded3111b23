"""A Bronkhorst EL-FLOW controller. It answers in the framing that it is addressed in."""

import struct

from simulators._device import Device, Reply, Wiring
from simulators.instruments._identity import serial_of

_DLE, _STX, _ETX = 0x10, 0x02, 0x03
_LOCAL_NODE = 0x80
_CHAINED = 0x80
_SIZES = {0x00: 1, 0x20: 2, 0x40: 4}
_STRING = 0x60
_OK, _BAD_COMMAND, _BAD_PARAMETER, _BAD_TYPE, _BAD_VALUE, _READ_ONLY = 0, 2, 4, 5, 6, 13
_SETPOINT, _SLOPE, _MODE, _FLOAT_SETPOINT = (1, 1), (1, 2), (1, 4), (33, 3)
# The share of full scale that flows in the control modes that ignore the setpoint.
_FIXED_FLOWS = {3: 0.0, 7: 1.0, 8: 1.31, 12: 0.0}
_RAMP_STEP_S = 0.1


class _Status(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


class Bronkhorst(Device):
    """`slope` is in tenths of a second from zero to full scale. Its valve is normally closed."""

    def __init__(self, wiring: Wiring) -> None:
        self.capacity: float = wiring.settings["capacity"] or 2500.0
        self.unit: str = wiring.settings["capacity_unit"] or "mg/s"
        self.capacity_at_zero = 0.0
        self.slope = 0
        super().__init__(wiring)

    def power_down(self, now_s: float) -> None:
        self.mode = 3
        self._move_valve()

    def power_up(self, now_s: float) -> None:
        self.mode = 0
        self.alarms = 0
        self._pending = bytearray()
        self._ramped, self._ramped_at_s = 0.0, now_s
        self._store_setpoint(0)

    def talk(self, now_s: float) -> bytes:
        """It says nothing unasked; this is its clock while it ramps."""
        most = 32000 * 10 * (now_s - self._ramped_at_s) / self.slope if self.slope else 32000
        self._ramped += max(-most, min(self.setpoint - self._ramped, most))
        self._ramped_at_s = now_s
        self._move_valve()
        return b""

    def receive(self, data: bytes, now_s: float) -> list[Reply]:
        if self.talk_period_s is None:
            self._ramped_at_s = now_s
        replies = []
        for byte in data:
            self._pending.append(byte)
            if frame := self._consume():
                replies.append(Reply(frame, 0.01))
        return replies

    def _consume(self) -> bytes | None:
        """The reply, once the bytes so far make a request."""
        pending = self._pending
        if pending[0] == ord(":"):
            if pending[-1] != ord("\n"):
                return None
            text, self._pending = pending[1:].decode("latin-1"), bytearray()
            try:
                _, node, *body = bytes.fromhex(text)
            except ValueError:
                return b":0104\r\n"
            reply = self._serve(node, bytes(body))
            return reply and f":{len(reply) + 1:02X}{node:02X}{reply.hex().upper()}\r\n".encode()
        if not bytes([_DLE, _STX]).startswith(pending[:2]):
            pending.clear()
            return None
        escapes = len(pending) - 1 - len(pending[:-1].rstrip(bytes([_DLE])))
        if len(pending) < 7 or pending[-1] != _ETX or escapes % 2 == 0:
            return None
        inner, self._pending = bytes(pending[2:-2]).replace(b"\x10\x10", b"\x10"), bytearray()
        if not (reply := self._serve(inner[1], inner[3:])):
            return None
        doubled = (bytes([b, b] if b == _DLE else [b]) for b in (*inner[:2], len(reply), *reply))
        return bytes([_DLE, _STX]) + b"".join(doubled) + bytes([_DLE, _ETX])

    def _serve(self, node: int, body: bytes) -> bytes:
        if node not in (_LOCAL_NODE, self.wiring.settings["node"]):
            return b""
        try:
            if body[0] == 4:
                return self._read(bytearray(body[1:]))
            if body[0] not in (1, 2):
                raise _Status(_BAD_COMMAND)
            self._write(body[1], body[2], body[3:])
            status = _OK
        except _Status as refusal:
            status = refusal.code
        except (IndexError, struct.error):
            status = _BAD_COMMAND
        return b"" if body[:1] == b"\x02" else bytes([0, status, len(body)])

    def _read(self, request: bytearray) -> bytes:
        reply = bytearray([2])
        another_process = True
        while another_process:
            reply.append(request.pop(0))
            another_process, another_parameter = bool(reply[-1] & _CHAINED), True
            while another_parameter:
                reply.append(request.pop(0))
                another_parameter = bool(reply[-1] & _CHAINED)
                process, wanted = request.pop(0) & 0x7F, request.pop(0)
                value = self._value(process, wanted & 0x1F)
                if isinstance(value, str) != (wanted & 0x60 == _STRING):
                    raise _Status(_BAD_TYPE)
                if isinstance(value, str):
                    length = request.pop(0)
                    text = value.ljust(length)[:length] if length else value + "\0"
                    reply += bytes([length]) + text.encode()
                elif len(value) == _SIZES[wanted & 0x60]:
                    reply += value
                else:
                    raise _Status(_BAD_TYPE)
        return bytes(reply)

    def _value(self, process: int, number: int) -> bytes | str:
        if (process, number) in ((1, 0), (33, 0)):
            counts = self._measure()
            if process == 33:
                return struct.pack(">f", self._flow(counts))
            return (counts if counts >= 0 else counts + 65535).to_bytes(2)
        values: dict[tuple[int, int], bytes | str] = {
            _SETPOINT: self.setpoint.to_bytes(2),
            _MODE: bytes([self.mode]),
            (1, 13): struct.pack(">f", self.capacity),
            (1, 17): "C3H8",
            (1, 20): bytes([self.alarms]),
            (1, 31): self.unit.ljust(7),
            _FLOAT_SETPOINT: struct.pack(">f", self._flow(self.setpoint)),
            (33, 22): struct.pack(">f", self.capacity_at_zero),
            _SLOPE: self.slope.to_bytes(2),
            (113, 1): "DMFC",
            (113, 2): "EL-FLOW",
            (113, 3): serial_of(self.wiring),
            (113, 5): "V8.37",
            (113, 6): "propane",
        }
        if (process, number) not in values:
            raise _Status(_BAD_PARAMETER)
        return values[process, number]

    def _measure(self) -> int:
        for wire in self.wiring.channels.values():
            if wire.options["parameter"] == "measure":
                counts = round(self._counts(wire.measure(self.unit)))
                return 41942 if wire.overloaded else max(-23592, min(counts, 41942))
        return self.setpoint

    def _write(self, process: int, parameter: int, data: bytes) -> None:
        target = (process, parameter & 0x1F)
        self._value(*target)
        if target == _SETPOINT:
            self._store_setpoint(struct.unpack(">H", data)[0])
        elif target == _FLOAT_SETPOINT:
            self._store_setpoint(self._counts(struct.unpack(">f", data)[0]))
        elif target == _MODE:
            self.mode = data[0]
            self._move_valve()
        elif target == _SLOPE:
            self.slope = int.from_bytes(data)
        else:
            raise _Status(_READ_ONLY)

    def _store_setpoint(self, counts: float) -> None:
        if not 0 <= counts <= 32000:
            raise _Status(_BAD_VALUE)
        self.setpoint = round(counts)
        self._move_valve()

    def _move_valve(self) -> None:
        if not self.slope:
            self._ramped = self.setpoint
        self.talk_period_s = None if self._ramped == self.setpoint else _RAMP_STEP_S
        # Unconfirmed: in the other modes a setpoint is acknowledged and has no effect.
        if self.mode in (0, 18, *_FIXED_FLOWS):
            counts = 32000 * _FIXED_FLOWS.get(self.mode, self._ramped / 32000)
            for wire in self.wiring.outputs.values():
                wire.apply(counts and self._flow(counts), self.unit)

    def _flow(self, counts: float) -> float:
        return (counts * self.capacity + (32000 - counts) * self.capacity_at_zero) / 32000

    def _counts(self, flow: float) -> float:
        return 32000 * (flow - self.capacity_at_zero) / (self.capacity - self.capacity_at_zero)
