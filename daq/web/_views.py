"""The bench and its runs as the API gives them. Ages are in real seconds."""

import time
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import asdict

from daq.bench import Bench
from daq.documents import finite
from daq.engine import BareRun
from daq.quality import due_list
from daq.reports import Words
from daq.reports.details import read_laboratory
from daq.service import LiveRun
from daq.store import Message, RunClock
from daq.web._forms import Json, fields_of
from daq.web._service import Service
from daq.web._wording import Wording, stamp, stamps, wording_of


def bench_view(service: Service) -> Json:
    station, sweep, titles = service.session.station, service.sweep, service.titles
    age_s = time.monotonic() - service.swept_at
    alarms, log = service.alarms(), service.log and service.log.run
    readings = sweep.readings if sweep else station.missing("not read yet")

    def channels(names: Iterable[str]) -> list[Json]:
        return [
            {
                "name": name,
                "title": titles[name],
                "unit": service.bench.units[name],
                "value": readings[name].value,
                "quality": readings[name].quality.value,
                "cause": readings[name].cause,
            }
            for name in names
            if name in readings
        ]

    instruments = [
        {
            "name": name,
            "title": Words().key(name)[0],
            "port": instrument.link.description,
            "identity": instrument.identity,
            "online": instrument.is_online,
            "channels": channels(instrument.channels),
            "outputs": [
                {"name": output, "unit": spec.unit, "value": station.known(output)}
                | {"title": titles.get(output, output)}
                for output, spec in instrument.outputs.items()
            ],
        }
        for name, instrument in station.instruments.items()
    ]
    return {
        "bench": service.bench.name,
        "simulated": service.is_simulated,
        "speed": service.board.speed_shown,
        "interval_s": service.interval_s,
        "positions": list(service.bench.sections.positions),
        "age_s": age_s,
        "stale": age_s > service.board.stale_after_s,
        "instruments": instruments,
        "computed": channels(service.bench.formulas),
        "alarms": list(dict.fromkeys(alarm.text for alarm in alarms)),
        "unacknowledged": list(dict.fromkeys(a.text for a in alarms if not a.acknowledged)),
        "shown": {alarm.text: service.wording.text(alarm.text) for alarm in alarms},
        "runs": [
            *map(_summary, service.live_runs().values()),
            *([_log_summary(log)] if log else []),
        ],
        "waiting": [
            {"run": run, "why": each.why, "simulated": each.row.simulated}
            | {key: each.header[key] for key in ("title", "position")}
            for run, each in service.going_on.waiting.items()
        ],
    }


def live_view(service: Service, live: LiveRun) -> Json:
    run, status, board = live.run, live.status, live.board
    procedure, age_s = run.plan.procedure, time.monotonic() - live.scanned_at
    outputs = [
        o for o in procedure.outputs if o.name in run.plan.outputs and board is service.board
    ]
    clock, wording = run.clock, wording_of(procedure.name)
    time_s = status.time_s if status else run.recorder.time_s
    return _summary(live) | {
        "inputs": run.document["inputs"],
        "operator": run.plan.operator,
        "speed": board.speed_shown,
        "slowed": board.pace < board.speed,
        "interval_s": run.plan.interval_s,
        "age_s": age_s,
        "stale": age_s > board.stale_after_s and not run.is_ending,
        "time_s": time_s,
        **_on_the_clock(time_s, clock),
        "remaining_s": finite(status.progress.remaining_s) if status else None,
        "detail": wording.text(status.progress.detail) if status else "",
        "phases": list(_phases(live)),
        "values": list(_values(live)),
        "outputs": [
            {
                "title": output.title,
                "unit": service.bench.outputs[run.plan.outputs[output.name]].unit,
                "value": service.session.station.known(run.plan.outputs[output.name]),
            }
            for output in outputs
        ],
        "prompt": _prompt(live),
        "observations": [asdict(observation) for observation in procedure.observations],
        "alarms": _unacknowledged(run),
        "messages": wording.messages(live.messages.copy(), clock),
    }


def log_view(service: Service, run: str | None) -> Json | None:
    """As `live_view`, if `run` is the service's log."""
    if service.log is None or (log := service.log.run) is None or log.id != run:
        return None
    age_s, sweep = time.monotonic() - service.swept_at, service.sweep
    readings = sweep.readings if sweep else {}
    facts = {
        "operator": log.operator,
        "interval_s": service.interval_s,
        "time_s": log.recorder.time_s,
        "age_s": age_s,
        "stale": age_s > service.board.stale_after_s,
        "alarms": _unacknowledged(log),
    }
    channels = {
        name: {"value": r.value, "unit": service.bench.units[name], "quality": r.quality.value}
        | {
            "limits": _limits(service.bench, name),
            "title": service.titles[name],
        }
        for name, r in readings.items()
    }
    told = service.log.messages.copy()
    return plain_live_view(_log_summary(log) | facts, channels, told, service.wording, log.clock)


def plain_live_view(
    facts: Json,
    channels: Mapping[str, Json],
    told: Collection[Message],
    wording: Wording,
    clock: RunClock,
) -> Json:
    """Of a run that has no machine here: its channels and its messages."""
    return {
        "inputs": {},
        **_on_the_clock(facts["time_s"], clock),
        "speed": None,
        "slowed": False,
        "remaining_s": None,
        "detail": "",
        "phases": [{"title": facts["phase"], "began_s": None, "current": True}],
        "values": [
            {"name": name, "title": wording.words.name(name), "limits": (None, None)}
            | {"derived": False, **reading}
            for name, reading in channels.items()
        ],
        "outputs": [],
        "prompt": None,
        "observations": [],
        "alarms": [],
        "messages": wording.messages(told, clock),
    } | facts


def due_view(service: Service) -> list[Json]:
    """The calibrations that this bench would use, soonest first, and then those never made."""
    bench = service.bench, service.is_simulated
    return due_list(service.store, read_laboratory(service.laboratory), [bench], only_these=True)


def _summary(live: LiveRun) -> Json:
    run = live.run
    return {
        "run": run.id,
        "procedure": run.plan.procedure.name,
        "title": run.plan.procedure.title,
        "position": run.plan.position,
        "product": run.document["inputs"].get("product", ""),
        "simulated": run.document["simulated"],
        "phase": next(p.title for p in run.plan.procedure.phases if p.name == run.machine.phase),
        "ending": run.is_ending,
        "asking": live.open_prompt is not None,
        "abortable": True,
    }


def _on_the_clock(time_s: float, clock: RunClock) -> Json:
    return {"clock": clock.title, "zero_s": clock.zero_s, "stamp": stamp(time_s, clock)}


def _phases(live: LiveRun) -> Iterator[Json]:
    """A phase after the current one is still to come, even if an earlier burn went through it."""
    began_s, is_ahead = live.phases_began_s.copy(), False
    since = stamps(began_s.values(), live.run.clock)
    for phase in live.run.plan.procedure.phases:
        at_s, is_current = began_s.get(phase.title), phase.name == live.run.machine.phase
        shown = "" if is_ahead or at_s is None else since[at_s]
        yield {"title": phase.title, "began_s": at_s, "current": is_current, "stamp": shown}
        is_ahead |= is_current


def _prompt(live: LiveRun) -> Json | None:
    if (opened := live.open_prompt) is None:
        return None
    number, ask = opened
    prompt = next(p for p in live.run.plan.procedure.prompts if p.name == ask.prompt)
    return {
        "name": prompt.name,
        "number": number,
        "text": prompt.text.format_map(ask.context),
        "fields": fields_of(prompt.answer),
    }


def _values(live: LiveRun) -> Iterator[Json]:
    """What the procedure works out, and then its channels, in the bench's units."""
    plan, status = live.run.plan, live.status
    for quantity in plan.procedure.live:
        value = finite(status.progress.values.get(quantity.name)) if status else None
        yield asdict(quantity) | {"value": value, "quality": "good", "derived": True}
    for channel in plan.procedure.channels:
        if (name := plan.channels.get(channel.name)) is not None:
            reading = status.readings[name] if status else None
            yield {
                "name": channel.name,
                "title": channel.title,
                "unit": plan.bench.channels[name].unit,
                "limits": _limits(plan.bench, name),
                "value": reading.value if reading else None,
                "quality": reading.quality.value if reading else "good",
                "derived": False,
            }


def _log_summary(log: BareRun) -> Json:
    return {
        "run": log.id,
        "procedure": log.document["procedure"],
        "title": log.document["title"],
        "position": None,
        "product": "",
        "simulated": log.document["simulated"],
        "phase": "Logging",
        "ending": log.is_ending,
        "asking": False,
        "abortable": False,
    }


def _limits(bench: Bench, channel: str) -> tuple[float | None, float | None]:
    limit = bench.sections.limits.get(channel)
    return (None, None) if limit is None else (limit.low, limit.high)


def _unacknowledged(run: BareRun) -> list[str]:
    return [alarm.text for alarm in run.recorder.alarms.standing.values() if not alarm.acknowledged]
