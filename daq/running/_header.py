"""A run's first entry: all that is needed to understand the run, and to run it again."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from daq import registry
from daq.acquisition import Stage, Station
from daq.bench import Bench, bench_of
from daq.calibration import Calibration
from daq.files import TomlFile
from daq.running._plan import Plan
from daq.store import new_header
from daq.validation import dotted, validate


def header_of(plan: Plan, stage: Stage, station: Station) -> dict[str, Any]:
    return new_header(
        plan.procedure.name,
        plan.procedure.title,
        stage.clock.utc_s(),
        operator=plan.operator,
        interval_s=plan.interval_s,
        position=plan.position,
        inputs=plan.inputs.model_dump(mode="json"),
        calibrations=[record.model_dump(mode="json") for record in plan.calibrations],
        zero=plan.procedure.zero and asdict(plan.procedure.zero),
        live=[
            *(quantity.name for quantity in plan.procedure.live),
            # On calibration gas, a scan has no value for what the procedure sees.
            *(channel.name for channel in plan.procedure.channels if channel.on_calibration_gas),
        ],
        trials=plan.trials,
        seed=plan.seed,
        budget={"file": plan.budget.name, "text": plan.budget.text},
        rig_began_us=round(1e6 * (stage.clock.epoch_s - stage.rig_age_s)) if stage.rig else None,
        **stage.facts(station),
    )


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
