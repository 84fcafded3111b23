"""A series of data files."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from daq import budgets, registry
from daq.analysis import Override, Typed, analysed, compute_typed, state_overrides, typed_inputs
from daq.combining import _specimens as specimens
from daq.documents import Document
from daq.errors import InputError
from daq.files import FilePath, read_bytes
from daq.files.recording import read_recording
from daq.settings import Layer, Settings
from procedures import Procedure

# Only the series' own uncertainty is reported, so the specimens' need not settle.
_FEW_TRIALS = 100


def series_of_files(
    files: Sequence[str],
    inputs: FilePath | None,
    settings: Settings | None,
    budget: FilePath | None,
    trials: int | None,
    seed: int,
) -> Document:
    """What is typed applies to each file, as in an analysis of that file alone."""
    if strays := [file for file in files if not Path(file).is_file()]:
        raise InputError(f"{strays[0]} is no file; name data files alone, or stored runs alone")
    if len({read_bytes(file) for file in files}) < len(files):
        raise InputError("two of the files hold the same record; name each specimen's own, once")
    single = next(p for p in registry.procedures() if p.series and p.needs_file)
    series = registry.procedure(single.series or "")
    typed = typed_inputs(single, inputs, settings)
    for layer in typed.layers:
        if "specimen" in layer.values:
            raise InputError(f"{layer.place(('specimen',))}: type the specimens, or name files")
    for_each = typed._replace(
        layers=[specimens.for_specimens(layer, single, series) for layer in typed.layers]
    )
    brief = budgets.evaluation(single, budgets.budget_file(single, budget), _FEW_TRIALS, 0)
    names = [Path(file).name for file in files]
    names = names if len(set(names)) == len(names) else list(files)
    found = [analysed(single, file, for_each, brief)[0] for file in files]
    items = [
        specimens.as_specimen(document, file) | {"name": name}
        for document, file, name in zip(found, files, names, strict=True)
    ]
    own = [specimens.for_series(layer, series) for layer in typed.layers]
    document, _ = compute_typed(
        series,
        [specimens.shared_inputs(series, found), Layer({"specimen": items}, lambda _: "the files")],
        [specimens.without(layer, single.inputs.model_fields) for layer in own],
        None,
        budgets.evaluation(series, budgets.budget_file(series, budget), trials, seed),
        None,
    )
    document["simulated"] = any(each["simulated"] for each in found)
    document["specimens"] = [
        each | {"results": {}, "checks": [], "tables": {}, "curves": {}} for each in found
    ]
    document["notes"] += specimens.different_products(found)
    document["notes"] += specimens.notes_of(
        {name: each["notes"] for name, each in zip(names, found, strict=True)}
    )
    each_file = zip(files, names, found, strict=True)
    state_overrides(document, [o for own in each_file for o in _set(single, for_each, *own)])
    return document


def _set(
    single: Procedure, typed: Typed, file: str, name: str, document: Document
) -> Iterator[Override]:
    """Each typed value that the analysis used, beside any that the file states."""
    stated = {}
    # A label that cannot be read is a good reason to type its value.
    with suppress(InputError):
        stated = read_recording(file, single, typed.options, set()).stated
    for key in {key: None for layer in typed.layers for key in layer.values}:
        if key not in document["unused"]:
            yield Override(name, key, stated.get(key, (0, None))[1], document["inputs"][key])
