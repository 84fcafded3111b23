"""The bench and its runs as the API gives them. Ages are in real seconds."""

import datetime
import time
from collections.abc import Iterator
from dataclasses import asdict

from daq.api.calibrating import calibrations
from daq.calibration import today
from daq.documents import finite
from daq.reports import Words
from daq.reports.details import read_laboratory
from daq.service import LiveRun
from daq.web._forms import Json, fields_of, fitting
from daq.web._service import Service


def bench_view(service: Service) -> Json:
    station, sweep, words = service.session.station, service.sweep, Words()
    age_s = time.monotonic() - service.swept_at
    readings = sweep.readings if sweep else station.missing("not read yet")
    instruments = [
        {
            "name": name,
            "title": words.key(name)[0],
            "port": instrument.link.description,
            "identity": instrument.identity,
            "online": instrument.is_online,
            "channels": [
                {
                    "name": channel,
                    "unit": spec.unit,
                    "value": readings[channel].value,
                    "quality": readings[channel].quality.value,
                    "cause": readings[channel].cause,
                }
                for channel, spec in instrument.channels.items()
            ],
            "outputs": [
                {"name": output, "unit": spec.unit, "value": _written(service, output)}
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
        "alarms": list(_alarms(service)),
        "runs": [_summary(live) for live in service.live_runs().values()],
    }


def live_view(service: Service, live: LiveRun) -> Json:
    run, status, board = live.run, live.status, live.board
    procedure, age_s = run.plan.procedure, time.monotonic() - live.scanned_at
    outputs = [
        o for o in procedure.outputs if o.name in run.plan.outputs and board is service.board
    ]
    return _summary(live) | {
        "inputs": run.document["inputs"],
        "operator": run.plan.operator,
        "speed": board.speed_shown,
        "slowed": board.pace < board.speed,
        "interval_s": run.plan.interval_s,
        "age_s": age_s,
        "stale": age_s > board.stale_after_s and not run.is_ending,
        "time_s": status.time_s if status else run.recorder.time_s,
        "remaining_s": finite(status.progress.remaining_s) if status else None,
        "detail": status.progress.detail if status else "",
        "phases": [
            {
                "title": phase.title,
                "began_s": live.phases_began_s.get(phase.title),
                "current": phase.name == run.machine.phase,
            }
            for phase in procedure.phases
        ],
        "values": list(_values(live)),
        "outputs": [
            {
                "title": output.title,
                "unit": service.bench.outputs[run.plan.outputs[output.name]].unit,
                "value": _written(service, run.plan.outputs[output.name]),
            }
            for output in outputs
        ],
        "prompt": _prompt(live),
        "observations": [asdict(observation) for observation in procedure.observations],
        "alarms": list(live.alarms.copy()),
        "messages": [vars(message) for message in live.messages.copy()],
    }


def due_view(service: Service) -> list[Json]:
    """The calibrations that this bench would use, soonest first, and then those never made."""
    bench, words, procedures = service.bench, Words(), fitting(service.bench)
    kinds = {kind.name: kind for p in procedures for kind in (*p.uses, p.gives) if kind}
    records = [
        record
        for record in calibrations(db=service.db)
        if record["status"] != "replaced"
        and record["kind"] in kinds
        and record["simulated"] == service.is_simulated
    ]
    rows = [
        _due(f"{r['kind']}: {r['item']}", r["source"], datetime.date.fromisoformat(r["due"]))
        | {"tests_left": r["tests_left"]}
        for r in records
    ]
    equipment = read_laboratory(service.laboratory).equipment.get(bench.name, {})
    rows += [
        _due(known.description or words.key(name)[0], known.certificate, known.due)
        for name, known in equipment.items()
        if known.due
    ]
    made = {record["kind"] for record in records}
    never = [_due(name, "", None) for name in kinds if name not in made]
    return sorted(rows, key=lambda row: row["due"]) + never


def _due(item: str, source: str, due: datetime.date | None) -> Json:
    days_left = None if due is None else (due - today()).days
    return {"item": item, "source": source, "due": due, "days_left": days_left, "tests_left": None}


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
    }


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
                "limits": (None, None),
                "value": reading.value if reading else None,
                "quality": reading.quality.value if reading else "good",
                "derived": False,
            }


def _written(service: Service, output: str) -> float | None:
    """None where its instrument has not confirmed it, or is lost."""
    instrument = service.session.station.instruments[service.bench.outputs[output].instrument]
    return instrument.written.get(output) if instrument.is_online else None


def _alarms(service: Service) -> Iterator[str]:
    yield from service.troubles
    readings = service.sweep.readings if service.sweep else {}
    driven = {
        name for live in service.board.runs.values() for name in live.run.plan.outputs.values()
    }
    for name, instrument in service.session.station.instruments.items():
        if not instrument.is_online:
            cause = "".join(
                f": {readings[c].cause}" for c in list(instrument.channels)[:1] if c in readings
            )
            yield f"{name} is not connected{cause}"
        else:
            yield from (
                f"{channel} is {reading.quality}: {reading.cause}"
                for channel in instrument.channels
                if (reading := readings.get(channel)) and reading.quality.is_fault
            )
        if unsafe := [
            o for o in instrument.outputs if o not in driven and instrument.written.get(o) != 0
        ]:
            yield f"{', '.join(unsafe)} may be on, with no test to drive it: check it by hand"
    for live in service.live_runs().values():
        yield from live.alarms.copy()
