"""A product's result from the stored runs of its specimens."""

from dataclasses import replace
from typing import Any

from daq import registry
from daq.api.analysing import compute
from daq.api.stored import show
from daq.documents import Document
from daq.errors import InputError
from daq.files import FilePath
from daq.running import plan_of
from daq.settings import Layer, Settings, combine
from daq.store import Store
from daq.validation import dotted


def series(
    *runs: str,
    db: str | None = None,
    inputs: FilePath | None = None,
    settings: Settings | None = None,
    trials: int | None = None,
    seed: int = 0,
) -> Document:
    """A product's value from the stored runs of its specimens, under the first one's budget.

    For a layered product, each layer in `inputs` names its own, as `runs = [...]`.
    """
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
        plan = plan_of(store.first(names[0]).data)
    declared = registry.procedure(plan.procedure.series or "")
    shared = plan.inputs.model_dump(include=set(declared.inputs.model_fields))
    layers = Layer(shared, dotted), Layer(gathered, from_file.place), Layer.from_settings(settings)
    evaluation = replace(plan, trials=trials, seed=seed).evaluation
    document = compute(declared, combine(declared.inputs, *layers), None, evaluation, inputs)
    document["simulated"], document["runs"] = found[0]["simulated"], names
    return document


def _specimen(document: Document) -> dict[str, Any]:
    as_specimen = registry.procedure(document["procedure"]).as_specimen
    if as_specimen is None:
        raise InputError(
            f"run {document['run']} is of {document['procedure']}, which has no series"
        )
    if not document["valid"]:
        raise InputError(f"run {document['run']} has no valid result; test another specimen")
    return as_specimen(document)
