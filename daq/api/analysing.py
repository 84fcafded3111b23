"""Results from files and typed values."""

from typing import TYPE_CHECKING

from daq import budgets, registry
from daq.analysis import analysed, typed_inputs
from daq.analysis import compute as compute
from daq.api import login
from daq.documents import Document
from daq.files import FilePath
from daq.settings import Layer, Settings

if TYPE_CHECKING:
    from daq.calibration import Calibration


def analyse(
    procedure: str,
    file: FilePath | None = None,
    *,
    inputs: FilePath | None = None,
    settings: Settings | None = None,
    budget: FilePath | None = None,
    trials: int | None = None,
    seed: int = 0,
    calibrated: bool = False,
    keep: bool = False,
    db: str | None = None,
    by: str | None = None,
) -> Document:
    """Compute a result from a data file, from typed inputs, or from both.

    `settings` override the TOML file `inputs`, which overrides what the data file states. The
    store is touched only to read the current calibration, if `calibrated`, or to `keep` the
    result with its file and its details (report.KEY). A calibration then gives a record too.
    """
    declared = registry.procedure(procedure)
    if keep:
        from daq.records import Recipe, details_among, keep_analysis

        details, settings = details_among(settings, db)
    stated = budgets.budget_file(declared, budget)
    evaluation = budgets.evaluation(declared, stated, trials, seed)
    typed = typed_inputs(declared, inputs, settings)
    records: list[Calibration] = []
    stored: list[Layer] = []
    if calibrated:
        from daq.api._keeping import current_for

        records, stored, evaluation = current_for(declared, typed.layers, evaluation, db)
        typed.notes.extend(filter(None, (record.overdue() for record in records)))
    document, outcome = analysed(declared, file, typed, evaluation, stored)
    if records:
        document["calibrations"] = [record.summary() for record in records]
    if not keep:
        return document
    files = [] if file is None else [file]
    recipe = Recipe(
        stated, trials, seed, files=files, sources=[inputs, budget], calibrations=records
    )
    return keep_analysis(db, document, outcome, typed, recipe, details, by or login())
