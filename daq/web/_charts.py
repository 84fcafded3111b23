"""Charts of any stretch of a run, drawn from its journal and not by a bench's loop."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import tzinfo
from functools import lru_cache
from typing import Any, NamedTuple, Self

from daq import units
from daq.child import Child
from daq.errors import DaqError
from daq.reports import alarm_words, log_words
from daq.running import Plan, plan_of
from daq.store import LOG, Span, Store, is_outlined, joined, left_out, run_clock, spans_of
from daq.stretches import (
    Figures,
    Moment,
    Stretch,
    WallClock,
    breaks_of,
    channel_titles,
    figures_of,
    find_stretch,
    is_beyond,
    points_of,
    rounded,
    zone_text,
)
from daq.web._earlier_charts import EarlierRuns, Points
from daq.web._forms import Json

_RUNS_KEPT = 16
_MOST_READ_HERE = 20_000
"""Of a run with no outlines, so many entries are read in about half a second."""
_MOST_ALARMS, _MOST_TICKS = 200, 8


class _Quantity(NamedTuple):
    """`column` is its place in a span. A live value of a run with no outlines has none."""

    title: str
    unit: str
    column: int | None
    convert: Callable[[float], float] = float


class _Layout(NamedTuple):
    header: Mapping[str, Any]
    plan: Plan | None
    quantities: dict[str, _Quantity]


class Charts:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._earlier = EarlierRuns(store)
        self._layout = lru_cache(_RUNS_KEPT)(self._read_layout)

    def __enter__(self) -> Self:
        self._earlier.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self._earlier.__exit__()

    def follow(self, run: str) -> None:
        """Reads nothing, so the scanning loop may call it."""
        self._earlier.follow(run)

    def chart(
        self,
        run: str,
        from_: Moment = None,
        to: Moment = None,
        zone: tzinfo | None = None,
        child: Child | None = None,
    ) -> Json:
        """`zone` is for the clock times on the axis. Long reading is left to `child`."""
        store, (header, plan, quantities) = self._store, self._layout(run)
        stretch, is_whole = find_stretch(store, run, from_, to), (from_, to) == (None, None)
        is_long = not is_outlined(header) and bool(stretch and stretch.length > _MOST_READ_HERE)
        # A log has no result, and its charts are all that an amendment changes.
        excluded = left_out(store, run) if header["procedure"] == LOG else []
        if stretch is None or (is_long and is_whole and not excluded):
            spans = []
        elif is_long and child is not None:
            url = store.url.render_as_string(hide_password=False)
            spans = child.call(_spans_in, url, stretch, excluded)
        else:
            spans = spans_of(store, *stretch, excluded)
        figures = stretch and figures_of(store, stretch, spans)
        breaks_s = breaks_of(figures) if figures else []
        series = {
            name: _series(quantity, spans, breaks_s)
            for name, quantity in quantities.items()
            if quantity.column is not None and (spans or stretch is None)
        }
        read = 1.0
        if len(series) < len(quantities):
            read, thinned = self._earlier.series(run)
            series = {
                name: series.get(name) or _thinned_series(thinned.get(name, []), stretch)
                for name in quantities
            }
        phases = [(e.time_s, e.data) for e in store.entries(run, kind="phase")]
        clock, last = run_clock(store, run, header), store.last(run)
        return {
            "read": read,
            "until_s": last.time_s if last else 0,
            "is_log": header["procedure"] == LOG,
            "clock": clock.title,
            "zero_s": clock.zero_s,
            "phases": [{"time_s": at_s, "title": data["words"]} for at_s, data in phases],
            "charts": list(_declared(plan, {data["phase"]: at_s for at_s, data in phases})),
            "series": {
                name: {
                    "title": q.title,
                    "unit": q.unit,
                    **series[name],
                    "rounded": rounded(series[name]),
                }
                for name, q in quantities.items()
            },
            "stretch": figures and _stretch_view(header, figures, spans, zone),
        }

    def _read_layout(self, run: str) -> _Layout:
        header, plan = self._store.first(run).data, None
        # A log has no procedure, and another computer's may not be installed here.
        with suppress(DaqError):
            plan = None if header["procedure"] == LOG else plan_of(header)
        return _Layout(header, plan, dict(_quantities(header, plan)))


def _quantities(header: Mapping[str, Any], plan: Plan | None) -> Iterator[tuple[str, _Quantity]]:
    stored = header["channels"]
    columns = {name: n for n, name in enumerate(stored)}
    if plan is None:
        for name, title in channel_titles(header).items():
            yield name, _Quantity(title, stored[name], columns[name])
        return
    live = {name: len(stored) + n for n, name in enumerate(header.get("live", ()))}
    for quantity in plan.procedure.live:
        if quantity.name in live or not is_outlined(header):
            yield quantity.name, _Quantity(quantity.title, quantity.unit, live.get(quantity.name))
    for channel in plan.procedure.channels:
        if (wired := plan.channels.get(channel.name)) is None:
            continue
        if channel.on_calibration_gas and (channel.name in live or not is_outlined(header)):
            yield channel.name, _Quantity(channel.title, channel.unit, live.get(channel.name))
        else:
            convert = units.converter(stored[wired], channel.unit)
            yield channel.name, _Quantity(channel.title, channel.unit, columns[wired], convert)


def _spans_in(db: str, stretch: Stretch, excluded: Sequence[Json]) -> list[Span]:
    with Store(db, create=False) as store:
        return spans_of(store, *stretch, excluded)


def _series(quantity: _Quantity, spans: Sequence[Span], breaks_s: Sequence[float]) -> Json:
    def converted(value: float | None) -> float | None:
        return None if value is None else quantity.convert(value)

    if not spans:
        return _thinned_series([], None)
    column = quantity.column or 0
    x, y = points_of(spans, column, breaks_s)
    own = [Span(span.first, span.last, span.scans, [span.cells[column]]) for span in spans]
    low, low_s, high, high_s, mean, *_ = joined(own).cells[0]
    figures = {"min": converted(low), "max": converted(high), "mean": converted(mean)}
    return {"x": x, "y": list(map(converted, y)), "min_s": low_s, "max_s": high_s} | figures


def _thinned_series(points: Points, stretch: Stretch | None) -> Json:
    """Points that were thinned as the journal was read give no mean."""
    within = [point for point in points if stretch and stretch.has(point[0])]
    good = [(value, time_s) for time_s, value in within if value is not None]
    (low, low_s), (high, high_s) = (min(good), max(good)) if good else 2 * [(None, None)]
    x, y = [time_s for time_s, _ in within], [value for _, value in within]
    return {"x": x, "y": y, "min": low, "min_s": low_s, "max": high, "max_s": high_s, "mean": None}


def _stretch_view(
    header: Mapping[str, Any], figures: Figures, spans: Sequence[Span], zone: tzinfo | None
) -> Json:
    words, alarms = log_words(header), figures["alarms"]
    ticks = WallClock(figures["utc_offsets"]).ticks(
        figures["from_s"], figures["to_s"], _MOST_TICKS, zone
    )
    return {
        **figures,
        "beyond": [name for name, channel in figures["channels"].items() if is_beyond(channel)],
        "alarms": [a | {"text": alarm_words(a["text"], words)} for a in alarms[-_MOST_ALARMS:]],
        "earlier_alarms": max(len(alarms) - _MOST_ALARMS, 0),
        "has_every_scan": bool(spans) and len(spans) == figures["scans"],
        "ticks": ticks,
        "zone": zone_text(figures["from_utc"], figures["to_utc"], zone=zone),
    }


def _declared(plan: Plan | None, began_s: dict[str, float]) -> Iterator[Json]:
    for chart in plan.procedure.charts if plan else ():
        guides = [
            {
                "title": guide.title,
                "x": [began_s[guide.phase] + at_s for at_s, _ in guide.points],
                "y": [value for _, value in guide.points],
            }
            for guide in chart.guides
            if guide.phase in began_s
        ]
        yield {"title": chart.title, "shows": chart.shows, "guides": guides}
