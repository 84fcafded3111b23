"""What the routes stand on: a store with its charts, and perhaps a bench."""

from contextlib import ExitStack
from typing import Self

from daq.acquisition import Stage
from daq.child import Child
from daq.files import FilePath
from daq.quality import fitting
from daq.service import BenchService
from daq.store import Store
from daq.web._charts import Charts
from daq.web._wording import Wording, bench_titles


class Console:
    """All that the pages of stored runs need. `child` does their heavy work."""

    db: str | None
    trials: int | None
    laboratory: FilePath | None
    store: Store
    child: Child
    charts: Charts


class StoreConsole(Console):
    """It touches no instrument."""

    def __init__(self, db: str | None, trials: int | None, laboratory: FilePath | None) -> None:
        self.db, self.trials, self.laboratory = db, trials, laboratory

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self.store = stack.enter_context(Store(self.db, create=False))
            if not self.store.exists:
                # Runs may come to it later.
                self.store = stack.enter_context(Store(self.db, create=True))
            self.charts = stack.enter_context(Charts(self.store))
            # With no scan to delay, a second process would gain nothing.
            self.child = Child(inline=True)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()


class Service(BenchService, Console):
    def __init__(
        self,
        stage: Stage,
        *,
        db: str | None,
        interval_s: float | None,
        trials: int | None,
        seed: int,
        laboratory: FilePath | None,
        log_by: str | None = None,
    ) -> None:
        super().__init__(
            stage, db=db, interval_s=interval_s, trials=trials, seed=seed, log_by=log_by
        )
        self.laboratory = laboratory
        self.titles = bench_titles(stage.bench)
        self.wording = Wording(reversed(fitting(stage.bench)), self.titles)

    def _prepare(self, stack: ExitStack) -> None:
        self.charts = stack.enter_context(Charts(self.store))
        self.child = stack.enter_context(Child.beside(self.stage.clock))

    def _began(self, run: str) -> None:
        self.charts.follow(run)
