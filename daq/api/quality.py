"""The laboratory's own quality."""

from typing import Any

from daq import quality, registry
from daq.bench import load_bench
from daq.files import FilePath
from daq.reports.details import read_laboratory
from daq.store import Store


def trend(
    procedure: str,
    name: str | None = None,
    *,
    item: str | None = None,
    simulated: bool | None = None,
    last: int = 100,
    baseline: int = 20,
    centre: float | None = None,
    sigma: float | None = None,
    db: str | None = None,
) -> dict[str, Any]:
    """A control chart of a result, check, finding, input or calibration value, in its `last` runs.

    The limits come from the first `baseline` valid `points`, unless `centre` and `sigma` give
    them. Simulated runs are taken only if asked for, or if there is no real one.
    """
    declared = registry.procedure(procedure)
    with Store(db, create=False) as store:
        return quality.trend(store, declared, name, item, simulated, last, baseline, centre, sigma)


def capability(
    procedure: str, *, simulated: bool | None = None, last: int = 500, db: str | None = None
) -> dict[str, Any]:
    """The uncertainty of each result over its range, from the `last` valid stored runs."""
    with Store(db, create=False) as store:
        return quality.capability(store, registry.procedure(procedure), simulated, last)


def due(
    *, bench: FilePath | None = None, laboratory: FilePath | None = None, db: str | None = None
) -> list[dict[str, Any]]:
    """Calibrations and certificates, soonest first, and then what was never calibrated.

    They are those of `bench`, or else of every bench that has a stored run.
    """
    with Store(db, create=False) as store:
        benches = [(load_bench(bench), False)] if bench else quality.stored_benches(store)
        return quality.due_list(store, read_laboratory(laboratory), benches, bench is not None)
