"""A stretch in figures: each channel's extremes and mean, and what happened meanwhile."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, TypedDict

from daq.alarms import Alarms
from daq.store import Cell, Entry, Span, Store, joined, left_out, spans_of
from daq.stretches._channels import bench_file, channel_titles
from daq.stretches._finding import Stretch
from daq.stretches._wall_clock import WallClock

Json = dict[str, Any]


class Figures(TypedDict):
    """The bounds are those of its first and last scan.

    A channel has `title`, `unit`, `limits`, its count of good `readings`, their `mean`, and `min`
    and `max`, each with its time as `min_s` and `min_utc`. An alarm has `text`, `from_s`,
    `from_utc`, `to_s` and `to_utc`; the last two are None if it never ended.
    """

    run: str
    from_s: float
    to_s: float
    from_utc: str
    to_utc: str
    scans: int
    channels: dict[str, Json]
    alarms: list[Json]
    gaps: list[Json]
    notes: list[Json]
    utc_offsets: list[tuple[float, float]]


def stretch_figures(store: Store, stretch: Stretch, revision: int | None = None) -> Figures:
    """Of the run's latest revision, or of the one that is named."""
    spans = spans_of(store, *stretch, left_out(store, stretch.first.run, revision))
    return figures_of(store, stretch, spans)


def figures_of(store: Store, stretch: Stretch, spans: Sequence[Span]) -> Figures:
    """With no `spans`, it has no channels."""
    (first, last), run = stretch, stretch.first.run
    header, events = store.first(run).data, list(store.events(run))
    clock, titles = WallClock.between(store, first, last), channel_titles(header)
    gaps = [entry for entry in events if entry.kind == "gap" and entry.seq < last.seq]
    # A log may have gone on with other limits.
    limits = (bench_file(gaps[-1].data if gaps else {}) or bench_file(header)).get("limits", {})
    whole = joined(spans) if spans else Span(first.seq, last.seq, 0, [])
    channels = {
        name: {"title": titles[name], "unit": unit}
        | {"limits": [limits.get(name, {}).get(side) for side in ("low", "high")]}
        | _statistics(Cell(*cell), clock)
        for (name, unit), cell in zip(header["channels"].items(), whole.cells, strict=False)
    }
    alarms = [
        alarm
        for alarm in _alarms(events)
        if alarm["from_s"] <= last.time_s
        and (alarm["to_s"] is None or alarm["to_s"] >= first.time_s)
    ]
    return Figures(
        run=run,
        from_s=first.time_s,
        to_s=last.time_s,
        from_utc=first.utc,
        to_utc=last.utc,
        scans=whole.scans,
        channels=channels,
        alarms=alarms,
        gaps=[
            {"to_s": gap.time_s, "to_utc": gap.utc, "length_s": gap.data["length_s"]}
            for gap in gaps
            if gap.time_s > first.time_s
        ],
        notes=[
            {"time_s": e.time_s, "utc": e.utc, "by": e.data["by"], "text": e.data["text"]}
            | {"is_acknowledgement": "acknowledged" in e.data}
            for e in events
            if e.kind == "note" and stretch.has(e.time_s)
        ],
        utc_offsets=clock.offsets,
    )


def is_beyond(channel: Mapping[str, Any]) -> bool:
    """Whether any of its readings lay outside its limits."""
    low, high = channel["limits"]
    return bool(channel["readings"]) and (
        (low is not None and channel["min"] < low) or (high is not None and channel["max"] > high)
    )


def rounded(channel: Mapping[str, Any]) -> tuple[str, ...]:
    """Its minimum, maximum and mean, to a place that is fine enough to tell them apart."""
    values = low, high, _ = channel["min"], channel["max"], channel["mean"]
    if low is None:
        return "–", "–", "–"
    size = max(abs(low), abs(high))
    power = Decimal(size).adjusted()
    spread = Decimal(high) - Decimal(low)
    digits = min(max(power - spread.adjusted() + 3, 4), 7) if spread else 6
    is_plain = not size or 1e-4 <= size < 1e9
    form = f"z.{max(digits - 1 - power, 0)}f" if is_plain else f".{digits - 1}e"
    return tuple("–" if value is None else f"{value:{form}}" for value in values)


def breaks_of(figures: Figures) -> list[float]:
    """A time within each gap, where a line must break."""
    return [gap["to_s"] - gap["length_s"] / 2 for gap in figures["gaps"]]


def points_of(
    spans: Iterable[Span], column: int, breaks_s: Iterable[float] = ()
) -> tuple[list[float], list[float | None]]:
    """Times and values: each span's lowest and highest scan, and None where the line breaks."""
    points: dict[float, float | None] = dict.fromkeys(breaks_s)
    for span in spans:
        low, low_s, high, high_s, _, readings, missing_s = span.cells[column]
        if readings:
            points[low_s], points[high_s] = low, high
        if missing_s is not None:
            points[missing_s] = None
    times = sorted(points)
    return times, [points[time_s] for time_s in times]


def _statistics(cell: Cell, clock: WallClock) -> Json:
    found: Json = {"readings": cell.readings, "mean": cell.mean}
    for key, value, time_s in (("min", cell.low, cell.low_s), ("max", cell.high, cell.high_s)):
        utc = None if time_s is None else clock.utc(time_s)
        found |= {key: value, f"{key}_s": time_s, f"{key}_utc": utc}
    return found


def _alarms(events: Iterable[Entry]) -> list[Json]:
    """One that is said once ends as it begins. One that stood at a crash ends with the gap."""
    heard, found, standing = Alarms(), list[Json](), dict[str, Json]()
    for entry in events:
        change = heard.hear(entry.kind, entry.data)
        ending = {"to_s": entry.time_s, "to_utc": entry.utc}
        for key in list(standing):
            if key not in heard.standing or (change and change.alarm.key == key):
                standing.pop(key).update(ending)
        if change and change.active:
            alarm: Json = {"text": change.alarm.text, "from_s": entry.time_s, "from_utc": entry.utc}
            found.append(alarm)
            if change.alarm.is_said_once:
                alarm |= ending
            else:
                alarm |= {"to_s": None, "to_utc": None}
                standing[change.alarm.key] = alarm
    return found
