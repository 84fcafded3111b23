"""Loads uncertainty budgets."""

from daq import places
from daq.errors import InputError
from daq.files import FilePath, TomlFile
from daq.validation import validate
from procedures import Procedure, ProcedureError
from procedures.uncertainty import MOST_TRIALS, Budget, Evaluation, Measurement

_FEWEST_TRIALS = 100


def budget_file(procedure: Procedure, path: FilePath | None) -> TomlFile:
    """A procedure from another package names its default budget by a path."""
    return TomlFile.read(path or places.shipped("budgets").get(procedure.budget, procedure.budget))


def evaluation(procedure: Procedure, file: TomlFile, trials: int | None, seed: int) -> Evaluation:
    budget = validate(Budget, file.data, file.place())
    try:
        # A budget that does not fit must come to light now, and not after the burn.
        Measurement(dict, dict.fromkeys(procedure.budget_inputs, 0.0), budget)
    except ProcedureError as error:
        raise InputError(f"{file.name}: {error}") from None
    for count, place in ((trials, "--trials"), (budget.trials, file.place()(("trials",)))):
        if count is not None and not _FEWEST_TRIALS <= count <= MOST_TRIALS:
            raise InputError(f"{place} must be from {_FEWEST_TRIALS} to {MOST_TRIALS}, not {count}")
    if seed < 0:
        raise InputError(f"--seed must be 0 or more, not {seed}")
    return Evaluation(budget, trials, seed)
