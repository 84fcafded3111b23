"""What the routes stand on: a store with its charts, and perhaps a bench."""

from contextlib import ExitStack

from daq.acquisition import Stage
from daq.child import Child
from daq.files import FilePath
from daq.service import BenchService
from daq.store import Store
from daq.web._charts import Charts


class Console:
    """All that the pages of stored runs need. `child` does their heavy work."""

    db: str | None
    trials: int | None
    laboratory: FilePath | None
    store: Store
    child: Child
    charts: Charts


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
    ) -> None:
        super().__init__(stage, db=db, interval_s=interval_s, trials=trials, seed=seed)
        self.laboratory = laboratory

    def _prepare(self, stack: ExitStack) -> None:
        self.charts = stack.enter_context(Charts(self.store))
        self.child = stack.enter_context(Child.beside(self.stage.clock))

    def _began(self, run: str) -> None:
        self.charts.follow(run)
