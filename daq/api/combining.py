"""A product's result from the stored runs of its specimens."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from daq import budgets, registry
from daq.api.analysing import analyse, compute
from daq.api.stored import show
from daq.calibration import Calibration, apply_calibrations
from daq.documents import Document
from daq.errors import InputError
from daq.files import FilePath, read_bytes
from daq.running import plan_of
from daq.settings import Layer, Settings, combine
from daq.store import Store
from daq.validation import dotted


def series(
    *runs: str,
    db: str | None = None,
    inputs: FilePath | None = None,
    settings: Settings | None = None,
    budget: FilePath | None = None,
    trials: int | None = None,
    seed: int = 0,
) -> Document:
    """A product's value from the stored runs of its specimens, under the first one's budget.

    For a layered product, each layer in `inputs` names its own, as `runs = [...]`. SBI data
    files can stand in place of the runs; `settings` that the series has no use for go to them.
    """
    if any(Path(run).is_file() for run in runs):
        return _of_files(runs, inputs, settings or {}, budget, trials, seed)
    found: list[Document] = []

    def with_specimens(table: Any) -> Any:
        if isinstance(table, list):
            return [with_specimens(item) for item in table]
        if not isinstance(table, dict):
            return table
        rest = {key: with_specimens(value) for key, value in table.items() if key != "runs"}
        named = table.get("runs", ())
        named = [show(str(run), db=db) for run in ([named] if isinstance(named, str) else named)]
        found.extend(named)
        return rest | {"specimen": [_specimen(document) for document in named]} if named else rest

    from_file = Layer.from_file(inputs)
    gathered = with_specimens({**from_file.values, **({"runs": runs} if runs else {})})
    names = [document["run"] or "" for document in found]
    if not found or len(set(names)) < len(names):
        raise InputError("name the stored run of each specimen, once: daq series RUN RUN RUN")
    if len({(document["procedure"], document["simulated"]) for document in found}) > 1:
        raise InputError("the runs must be of one procedure, and all real or all simulated")
    with Store(db, create=False) as store:
        headers = [store.first(name).data for name in names]
    plan = plan_of(headers[0])
    declared = registry.procedure(plan.procedure.series or "")
    shared = plan.inputs.model_dump(include=set(declared.inputs.model_fields))
    on_bench = plan.bench.sections.settings.get(declared.name, {})
    layers = (
        Layer(shared, dotted),
        Layer(on_bench, plan.bench.file.place("settings", declared.name)),
        Layer(
            gathered,
            lambda key: "the specimens" if runs and key == ("specimen",) else from_file.place(key),
        ),
        Layer.from_settings(settings),
    )
    # Of each kind, the first record that any of the runs used gives the uncertainty.
    records = {
        record["kind"]: Calibration.model_validate(record)
        for header in reversed(headers)
        for record in header["calibrations"]
    }
    stated = plan.budget if budget is None else budgets.budget_file(declared, budget)
    evaluation = budgets.evaluation(plan.procedure, stated, trials, seed)
    evaluation = apply_calibrations(records.values(), evaluation)
    document, _ = compute(declared, combine(declared.inputs, *layers), None, evaluation, inputs)
    document["simulated"], document["runs"] = found[0]["simulated"], names
    return document


def _of_files(
    files: Sequence[str],
    inputs: FilePath | None,
    settings: Settings,
    budget: FilePath | None,
    trials: int | None,
    seed: int,
) -> Document:
    if strays := [file for file in files if not Path(file).is_file()]:
        raise InputError(f"{strays[0]} is no file; name data files alone, or stored runs alone")
    if len({read_bytes(file) for file in files}) < len(files):
        raise InputError("two of the files hold the same record; name each specimen's own, once")
    single = next(p for p in registry.procedures() if p.series and p.needs_file)
    declared = registry.procedure(single.series or "")
    own = {k: v for k, v in settings.items() if k in declared.inputs.model_fields}
    for_files = {
        k: v for k, v in settings.items() if k not in own or k in single.inputs.model_fields
    }
    found = [
        analyse(single.name, file, settings=for_files, budget=budget, trials=100) for file in files
    ]
    specimens = [
        _specimen(d, file) | {"name": Path(file).name} for d, file in zip(found, files, strict=True)
    ]
    shared = {k: v for k, v in found[0]["inputs"].items() if k in declared.inputs.model_fields}
    layers = (
        Layer(shared, dotted),
        Layer.from_file(inputs),
        Layer.from_settings(own),
        Layer({"specimen": specimens}, lambda key: "the specimens"),
    )
    evaluation = budgets.evaluation(declared, budgets.budget_file(declared, budget), trials, seed)
    document, _ = compute(declared, combine(declared.inputs, *layers), None, evaluation, None)
    document["simulated"] = any(each["simulated"] for each in found)
    for file, each in zip(files, found, strict=True):
        document["notes"] += [f"{Path(file).name}: {note}" for note in each["notes"]]
    return document


def _specimen(document: Document, file: str | None = None) -> dict[str, Any]:
    as_specimen = registry.procedure(document["procedure"]).as_specimen
    source = file or f"run {document['run']}"
    if as_specimen is None:
        raise InputError(f"{source} is of {document['procedure']}, which has no series")
    if not document["valid"]:
        failed = ", ".join(check["name"] for check in document["checks"] if not check["passed"])
        why = f" ({failed} failed)" if failed else ""
        raise InputError(f"{source} has no valid result{why}; test another specimen")
    return as_specimen(document)
