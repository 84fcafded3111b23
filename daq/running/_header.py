"""A run's first entry: all that is needed to understand the run, and to run it again."""

from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from daq import documents, registry
from daq.acquisition import Station
from daq.bench import Bench, parse_bench
from daq.calibration import Calibration
from daq.documents import Document
from daq.files import TomlFile
from daq.running._plan import Plan
from daq.running._stage import Stage
from daq.store import RunRow
from daq.validation import dotted, validate


def bench_entry(bench: Bench) -> dict[str, str]:
    return {"name": bench.name, "file": bench.file.name, "text": bench.file.text}


def bench_of(entry: Mapping[str, str]) -> Bench:
    return parse_bench(TomlFile.parse(entry["text"], entry["file"]), Path())


def header_of(plan: Plan, stage: Stage, station: Station) -> dict[str, Any]:
    return {
        "software": f"calorbench {version('calorbench')}",
        "procedure": plan.procedure.name,
        "title": plan.procedure.title,
        "started_utc": documents.iso(stage.clock.utc_s()),
        "operator": plan.operator,
        "simulated": stage.is_simulated(station),
        "rig": stage.rig_options if stage.rig else None,
        "interval_s": plan.interval_s,
        "position": plan.position,
        "inputs": plan.inputs.model_dump(mode="json"),
        "calibrations": [record.model_dump(mode="json") for record in plan.calibrations],
        "trials": plan.trials,
        "seed": plan.seed,
        "bench": bench_entry(plan.bench),
        "budget": {"file": plan.budget.name, "text": plan.budget.text},
        "instruments": station.identities,
        "channels": {name: spec.unit for name, spec in plan.bench.channels.items()},
    }


def plan_of(header: Mapping[str, Any], bench: Bench | None = None) -> Plan:
    """The plan that a run had, on its own bench or on another."""
    procedure = registry.procedure(header["procedure"])
    return Plan(
        procedure=procedure,
        bench=bench or bench_of(header["bench"]),
        inputs=validate(procedure.inputs, header["inputs"], dotted),
        budget=TomlFile.parse(header["budget"]["text"], header["budget"]["file"]),
        trials=header["trials"],
        seed=header["seed"],
        interval_s=header["interval_s"],
        operator=header["operator"],
        position=header["position"],
        calibrations=tuple(map(Calibration.model_validate, header["calibrations"])),
    )


def opening_document(row: RunRow, header: Mapping[str, Any]) -> Document:
    document = documents.blank(row.procedure, header["title"], header["inputs"], "running")
    document["run"], document["simulated"], document["bench"] = row.id, row.simulated, row.bench
    document["started_utc"], document["missing_scans"], document["gaps"] = (
        header["started_utc"],
        0,
        [],
    )
    document["calibrations"] = [
        Calibration.model_validate(c).summary() for c in header["calibrations"]
    ]
    if header["position"] is not None:
        document["position"] = header["position"]
    return document
