"""A product's result from the stored runs of its specimens."""

from pathlib import Path

from daq.combining import series_of, series_of_files
from daq.documents import Document
from daq.files import FilePath, TomlFile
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
) -> Document:
    """A product's value from the stored runs of its specimens, under the first one's budget.

    For a layered product, each layer in `inputs` names its own, as `runs = [...]`. SBI data
    files can stand in place of the runs. `settings` apply to the specimens too, and the table
    "overridden" says what they have changed.
    """
    if any(Path(run).is_file() for run in runs):
        return series_of_files(runs, inputs, settings, budget, trials, seed)
    from_file = Layer.from_file(inputs)
    named = Layer(
        {**from_file.values, **({"runs": list(runs)} if runs else {})},
        lambda key: "the specimens" if runs and key == ("specimen",) else from_file.place(key),
    )
    own_budget = None if budget is None else TomlFile.read(budget)
    with Store(db, create=False) as store:
        return series_of(store, named, settings, own_budget, trials, seed, inputs)
