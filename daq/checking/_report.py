"""What `daq check` finds: on a bench, or in a trace of one."""

from collections.abc import Mapping
from typing import Any, NotRequired, TypedDict

from daq.acquisition._grid import SHARE_FOR_READING
from daq.acquisition._instrument import Instrument
from daq.acquisition._stage import Stage
from daq.bench import Bench
from daq.checking._retrace import TraceFile, retrace
from drivers import Reading

_PATIENCE_S = 20.0


class BenchReport(TypedDict):
    """`readings` come only from a trace: all that it holds, in the order of time."""

    bench: str
    simulated: bool
    interval_s: float
    instruments: dict[str, dict[str, Any]]
    channels: dict[str, dict[str, Any]]
    faults: list[str]
    warnings: list[str]
    readings: NotRequired[list[dict[str, Any]]]


async def check_bench(stage: Stage) -> BenchReport:
    async with stage.open() as station:
        faults = await station.connect()
        readings = await station.read(_PATIENCE_S)
        report = _report(stage.bench, station.instruments, readings, faults)
        report["simulated"] = stage.is_simulated(station)
        return report


async def check_trace(trace: TraceFile, bench: Bench) -> BenchReport:
    """Each channel has its last reading."""
    played = await retrace(trace, bench)
    readings: dict[str, Reading] = {}
    for each in played.values():
        readings |= each.readings[-1][1] if each.readings else each.instrument.missing("not read")
    faults = {
        name: "; ".join(f"at {time_s:g} s, {text}" for time_s, text in each.faults)
        for name, each in played.items()
        if each.faults
    }
    instruments = {name: each.instrument for name, each in played.items()}
    report = _report(bench, instruments, bench.with_computed(readings), faults)
    report["readings"] = [
        {"time_s": time_s, "channel": name, "cause": reading.cause} | _shown(bench, name, reading)
        for time_s, found in sorted(
            (item for each in played.values() for item in each.readings), key=lambda item: item[0]
        )
        for name, reading in found.items()
    ]
    return report


def _shown(bench: Bench, name: str, reading: Reading) -> dict[str, Any]:
    return {
        "value": reading.value,
        "unit": bench.channels[name].unit,
        "raw": reading.raw,
        "quality": reading.quality.value,
    }


def _report(
    bench: Bench,
    instruments: Mapping[str, Instrument],
    readings: Mapping[str, Reading],
    faults: Mapping[str, str],
) -> BenchReport:
    interval_s = bench.sections.interval_s
    slow = [
        f"{name}: it takes {instrument.reply_s:.2g} s to answer, and a scan each {interval_s:g} s "
        f"allows {SHARE_FOR_READING * interval_s:.2g} s; raise interval_s, or measure faster"
        for name, instrument in instruments.items()
        if (instrument.reply_s or 0) > SHARE_FOR_READING * interval_s
    ]
    return BenchReport(
        bench=bench.name,
        simulated=any("SIMULATED" in instrument.identity for instrument in instruments.values()),
        interval_s=interval_s,
        instruments={
            name: {
                "port": instrument.link.description,
                "identity": instrument.identity or None,
                "reply_s": instrument.reply_s and round(instrument.reply_s, 3),
            }
            for name, instrument in instruments.items()
        },
        channels={
            name: _shown(bench, name, readings[name]) | {"title": spec.title}
            for name, spec in bench.channels.items()
        },
        faults=[f"{name}: {fault}" for name, fault in faults.items()]
        + [
            f"{name} is {readings[name].quality}: {readings[name].cause}"
            for name in bench.channels
            if readings[name].quality.is_fault and not bench.instruments_of(name) & faults.keys()
        ],
        warnings=[f"{n}: {text}" for n, each in instruments.items() for text in each.warnings]
        + slow,
    )
