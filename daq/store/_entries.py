"""Entries of a journal: their hash chain, and the compact form of a scan."""

import hashlib
import json
import secrets
import time
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from drivers import Quality, Reading

_EPOCH = datetime.fromtimestamp(0, UTC)

encode_body = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


def new_id() -> str:
    """Sorts by time, and does not collide between benches."""
    return f"{time.strftime('%Y%m%d-%H%M%S', time.gmtime())}-{secrets.token_hex(4)}"


class Entry(NamedTuple):
    """`time_s` counts from the run's first scan. `body` is JSON."""

    run: str
    seq: int
    kind: str
    time_s: float
    utc_us: int
    body: str
    hash: bytes = b""

    @classmethod
    def after(
        cls,
        last: "Entry | None",
        run: str,
        kind: str,
        time_s: float,
        utc_s: float,
        body: Mapping[str, Any],
    ) -> "Entry":
        seq, previous = (0, b"") if last is None else (last.seq + 1, last.hash)
        fields = (run, seq, kind, float(time_s), round(1e6 * utc_s), encode_body(body))
        return cls(*fields, cls(*fields).digest(previous))

    @property
    def data(self) -> dict[str, Any]:
        return dict(json.loads(self.body))

    def with_data(self, data: Mapping[str, Any]) -> "Entry":
        """For reading a journal as amended. It keeps the hash of the entry as stored."""
        return self._replace(body=encode_body(data))

    @property
    def utc(self) -> str:
        return (_EPOCH + timedelta(microseconds=self.utc_us)).isoformat(timespec="milliseconds")

    def as_line(self) -> str:
        """As archives and rescue files hold it. `body` stays text, so that its hash holds."""
        return encode_body(self._asdict() | {"hash": self.hash.hex()}) + "\n"

    @classmethod
    def from_line(cls, line: str | bytes) -> "Entry":
        """Raises ValueError or TypeError."""
        entry = cls(**json.loads(line))
        if tuple(map(type, entry)) != (str, int, str, float, int, str, str):
            raise ValueError("a field is of the wrong type")
        return entry._replace(hash=bytes.fromhex(str(entry.hash)))

    def digest(self, previous: bytes) -> bytes:
        """Covers the entry before, so that none can be changed or removed unseen."""
        text = f"{self.run}\n{self.seq}\n{self.kind}\n{self.time_s!r}\n{self.utc_us}\n{self.body}"
        return hashlib.sha256(previous + text.encode()).digest()


def scan_body(
    channels: Sequence[str], readings: Mapping[str, Reading], late_s: float
) -> dict[str, Any]:
    """Lists are in the order of `channels`, which the run's first entry records."""
    ordered = [readings[name] for name in channels]
    body: dict[str, Any] = {"values": [reading.value for reading in ordered]}
    if any(reading.raw is not None for reading in ordered):
        body["raw"] = [reading.raw for reading in ordered]
    faults = {
        name: (reading.quality, reading.cause)
        for name, reading in zip(channels, ordered, strict=True)
        if reading.quality is not Quality.GOOD
    }
    if faults:
        body["faults"] = faults
    if late_ms := round(1000 * late_s, 1):
        body["late_ms"] = late_ms
    return body


def has_missing(body: Mapping[str, Any]) -> bool:
    return any(quality == Quality.MISSING for quality, _ in body.get("faults", {}).values())


def scan_readings(units: Mapping[str, str], body: Mapping[str, Any]) -> dict[str, Reading]:
    """The reverse of `scan_body`. `units` is by channel, in the recorded order."""
    faults, raws = body.get("faults", {}), body.get("raw") or [None] * len(units)
    readings = {}
    for (name, unit), value, raw in zip(units.items(), body["values"], raws, strict=True):
        quality, cause = faults.get(name, (Quality.GOOD, ""))
        readings[name] = Reading(value, unit, Quality(quality), cause, raw)
    return readings
