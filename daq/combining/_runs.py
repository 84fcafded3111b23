"""A series of stored runs, each at its latest revision."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from daq import budgets, registry
from daq.amending import amended_header, recompute
from daq.analysis import Override, compute_typed, state_overrides, typed_specimens
from daq.bench import bench_of
from daq.calibration import Calibration, apply_calibrations
from daq.combining import _specimens as specimens
from daq.documents import Document, is_warning
from daq.errors import InputError
from daq.files import FilePath, TomlFile
from daq.settings import Layer, Settings
from daq.store import Store, stored_document
from procedures import Procedure


def series_of(
    store: Store,
    inputs: Layer,
    settings: Settings | None = None,
    budget: TomlFile | None = None,
    trials: int | None = None,
    seed: int = 0,
    source: FilePath | None = None,
) -> Document:
    """`inputs` has `runs = [...]` in place of each list of specimens, and `source` is its file.

    A run is computed again with the `settings` that it knows. The budget is the first run's.
    """
    groups = [
        [stored_document(store, store.find(run), curves=True) for run in named]
        for named in _named_runs(inputs.values)
    ]
    stored = {document["run"] or "": document for group in groups for document in group}
    if not stored or len(stored) < sum(map(len, groups)):
        raise InputError("name the stored run of each specimen, once: daq series RUN RUN RUN")
    if len({(document["procedure"], document["simulated"]) for document in stored.values()}) > 1:
        raise InputError("the runs must be of one procedure, and all real or all simulated")
    first = next(iter(stored.values()))
    single = registry.procedure(first["procedure"])
    if single.series is None:
        raise InputError(f"run {first['run']} is of {single.name}, which has no series")
    series, typed = registry.procedure(single.series), Layer.from_settings(settings)
    changes = specimens.for_specimens(typed, single, series).values
    found = {run: recompute(store, run, changes, trials) for run in stored} if changes else stored

    headers = [amended_header(store, run) for run in stored]
    records = _calibrations(headers, list(found.values()), bool(changes))
    budget = budget or TomlFile.parse(headers[0]["budget"]["text"], headers[0]["budget"]["file"])
    evaluation = apply_calibrations(records, budgets.evaluation(single, budget, trials, seed))

    shared = specimens.shared_inputs(series, list(found.values()))
    if len(groups) > 1 and any(specimens.different_products(list(found.values()))):
        # Each layer has a name of its own, and none is that of the product.
        shared = specimens.without(shared, ["product"])
    for_series = specimens.for_series(typed, series)
    own, overridden = typed_specimens(inputs, for_series)
    items = {run: specimens.as_specimen(document, f"run {run}") for run, document in found.items()}
    ids = iter([[document["run"] or "" for document in group] for group in groups])
    gathered = Layer(_with_specimens(own.values, ids, items), own.place)
    document, _ = compute_typed(
        series,
        [shared, *_on_bench(headers[0], series)],
        [gathered, for_series],
        None,
        evaluation,
        source,
        used_elsewhere=changes,
    )
    document["simulated"], document["runs"] = first["simulated"], list(stored)
    document["calibrations"] = list(
        {c["id"]: c for each in found.values() for c in each.get("calibrations", ())}.values()
    )
    if changes:
        document["recomputed"] = list(found.values())
    for group in groups:
        document["notes"] += specimens.different_products(group)
    document["notes"] += specimens.notes_of(
        {run: list(filter(is_warning, each["notes"])) for run, each in found.items()}
    )
    document["notes"] += _kept_by_runs(specimens.without(inputs, changes), document, found)
    state_overrides(
        document,
        overridden(document)
        + [
            Override(run, key, stored[run]["inputs"].get(key), each["inputs"].get(key, value))
            for run, each in found.items()
            for key, value in changes.items()
        ],
    )
    return document


def _named_runs(table: Any) -> Iterator[list[str]]:
    """Each list of runs, in the order in which `_with_specimens` meets them."""
    if isinstance(table, list):
        for item in table:
            yield from _named_runs(item)
    elif isinstance(table, Mapping):
        if named := table.get("runs"):
            if "specimen" in table:
                raise InputError("give either `runs` or `specimen` for one product or layer")
            yield list(map(str, named if isinstance(named, list | tuple) else [named]))
        yield from _named_runs([value for key, value in table.items() if key != "runs"])


def _with_specimens(table: Any, ids: Iterator[list[str]], items: Mapping[str, Any]) -> Any:
    if isinstance(table, list):
        return [_with_specimens(item, ids, items) for item in table]
    if not isinstance(table, Mapping):
        return table
    own = {"specimen": [items[run] for run in next(ids)]} if table.get("runs") else {}
    return own | {k: _with_specimens(v, ids, items) for k, v in table.items() if k != "runs"}


def _on_bench(header: Mapping[str, Any], series: Procedure) -> Iterator[Layer]:
    if header["bench"]:
        bench = bench_of(header["bench"])
        place = bench.file.place("settings", series.name)
        yield Layer(bench.sections.settings.get(series.name, {}), place)


def _calibrations(
    headers: Sequence[Mapping[str, Any]], documents: Sequence[Document], recomputed: bool
) -> list[Calibration]:
    """Of each kind, the first record that any of the runs used gives the uncertainty."""
    records: dict[str, Calibration] = {}
    for header, document in zip(headers, documents, strict=True):
        in_use = {c["kind"]: c["values"] for c in document.get("calibrations", ())}
        for record in map(Calibration.model_validate, header["calibrations"]):
            if not recomputed:
                records.setdefault(record.kind, record)
            elif record.kind in in_use:
                # A typed value has set aside the record's own, with its uncertainty.
                kept = record.without(record.values.keys() - in_use[record.kind].keys())
                records.setdefault(record.kind, kept)
    return list(records.values())


def _kept_by_runs(inputs: Layer, document: Document, runs: Mapping[str, Document]) -> Iterator[str]:
    """The inputs file fills in what a specimen lacks. It overrides nothing that a run has."""
    for key in inputs.values:
        if key == "product" or key not in document["inputs"]:
            continue
        value = document["inputs"][key]
        if any(run["inputs"].get(key) not in (None, value) for run in runs.values()):
            yield f"WARNING: the stored runs keep their own {key}; only --set overrides it."
