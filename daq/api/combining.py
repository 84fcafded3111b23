"""A product's result from the stored runs of its specimens."""

from pathlib import Path

from daq.api import login
from daq.combining import series_of, series_of_files
from daq.documents import Document
from daq.files import FilePath, TomlFile
from daq.records import Recipe, details_among
from daq.records import keep as keep_result
from daq.settings import Layer, Settings
from daq.store import Store


def series(
    *runs: str,
    db: str | None = None,
    inputs: FilePath | None = None,
    settings: Settings | None = None,
    budget: FilePath | None = None,
    trials: int | None = None,
    seed: int = 0,
    keep: bool = False,
    by: str | None = None,
) -> Document:
    """A product's value from the stored runs of its specimens, under the first one's budget.

    For a layered product, each layer in `inputs` names its own, as `runs = [...]`. SBI data
    files can stand in place of the runs. `settings` apply to the specimens too, and the table
    "overridden" says what they have changed. With `keep` it is stored, with its details
    (report.KEY), and is computed again whenever one of its runs is amended.
    """
    details, settings = details_among(settings, db) if keep else ({}, settings)
    files = runs if any(Path(run).is_file() for run in runs) else ()
    from_file = Layer.from_file(inputs)
    named = Layer(
        {**from_file.values, **({"runs": list(runs)} if runs and not files else {})},
        lambda key: "the specimens" if runs and key == ("specimen",) else from_file.place(key),
    )
    own_budget = None if budget is None else TomlFile.read(budget)
    if files:
        document = series_of_files(files, inputs, settings, budget, trials, seed)
    else:
        with Store(db, create=False) as store:
            document = series_of(store, named, settings, own_budget, trials, seed, inputs)
    if not keep:
        return document
    typed = named.values, settings or {}
    recipe = Recipe(own_budget, trials, seed, *typed, files, [inputs, budget], is_series=True)
    with Store(db, create=True) as store:
        return keep_result(store, document, recipe, details, by or login())
