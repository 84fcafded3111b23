"""Calibration records: values with their covariance, a date and an expiry."""

import datetime
import math
import time
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from pydantic import BaseModel

from daq.documents import Document
from daq.errors import StoreError
from daq.store import Store, calibration_summary, new_id
from procedures import CalibrationKind, Outcome
from procedures.uncertainty import (
    Dependence,
    Evaluation,
    GumResult,
    JointEstimate,
    covariances,
    dependences,
    lasting_sources,
)


def today() -> datetime.date:
    return datetime.datetime.now().astimezone().date()


class Part(BaseModel):
    """A share of the values' covariance, in their order. With no `dof`, it is known exactly."""

    dof: float | None
    covariance: list[list[float]]
    shared: str | None = None
    """The input that it comes from, if later tests have the same errors on that input."""


def _parts(results: list[GumResult], shares: Iterable[str]) -> list[Part]:
    sources: dict[str | None, Collection[int]] = {
        name: lasting_sources(results[0], name) for name in shares
    }
    sources[None] = set(range(len(results[0].contributions))).difference(*sources.values())
    return [
        Part(dof=None if math.isinf(dof) else dof, covariance=matrix.tolist(), shared=name)
        for name, numbers in sources.items()
        for dof, matrix in covariances(results, numbers).items()
    ]


class Calibration(BaseModel):
    """`values` are keyed by the inputs that they become. `source` is a run or a certificate."""

    id: str
    kind: str
    item: str
    date: datetime.date
    due: datetime.date
    simulated: bool
    source: str
    values: dict[str, float]
    parts: list[Part]
    noted: dict[str, tuple[float, float]] = {}
    """Other results, each with its standard uncertainty."""
    made_us: int | None = None
    """When its run ended, in µs since 1970. A certificate has its date alone."""
    tests_left: int | None = None
    """Where it serves a set number of tests: how many remained when a run took it."""
    dependences: list[Dependence] = []
    conditions: dict[str, dict[str, float | str]] = {}
    """For some values: the settings that each was found with."""

    @classmethod
    def found(
        cls,
        kind: CalibrationKind,
        document: Document,
        outcome: Outcome,
        source: str,
        made_us: int | None = None,
    ) -> Self:
        """It is dated by `made_us`, or else now."""
        date = today()
        if made_us is not None:
            date = datetime.datetime.fromtimestamp(made_us / 1e6, datetime.UTC).astimezone().date()
        results = [outcome.results[name] for name in kind.values]
        measurement = results[0].gum.measurement if results else None
        return cls(
            id=new_id(),
            kind=kind.name,
            item=document["inputs"][kind.item],
            date=date,
            due=date + datetime.timedelta(kind.valid_days),
            simulated=document["simulated"],
            source=source,
            values={key: r.value for key, r in zip(kind.values.values(), results, strict=True)},
            parts=_parts([result.gum for result in results], kind.shares) if results else [],
            noted={n: (r.value, r.u) for n in kind.noted if (r := outcome.results.get(n))},
            made_us=made_us or time.time_ns() // 1000,
            dependences=[
                each
                for name in kind.shares
                if measurement is not None
                for each in dependences(measurement, kind.values, name)
            ],
            conditions=kind.conditions(document["inputs"]),
        )

    @property
    def label(self) -> str:
        return str(self.summary()["label"])

    def overdue(self) -> str | None:
        if today() > self.due:
            return f"OVERDUE: {self.label}, was due on {self.due}."
        if self.tests_left is not None and self.tests_left <= 0:
            return f"OVERDUE: {self.label}, has served all the tests that it may."
        return None

    def counted(self, kind: CalibrationKind, store: Store) -> Self:
        """With `tests_left`. A test counts once it has set an output."""
        if kind.valid_tests is None:
            return self
        midnight = datetime.datetime.combine(self.date, datetime.time()).astimezone()
        since_us = self.made_us or 1e6 * midnight.timestamp()
        tests = (
            row
            for row in store.newest(procedure=kind.preliminary_to, simulated=self.simulated)
            if row.created_us >= since_us
            and store.last(row.id, "command") is not None
            and (store.first(row.id).data["inputs"].get(kind.item) or row.bench) == self.item
        )
        return self.model_copy(update={"tests_left": kind.valid_tests - sum(1 for _ in tests)})

    def with_conditions(self, kind: CalibrationKind, store: Store) -> Self:
        """An older record has none, but the run that made it has them among its inputs."""
        if self.conditions or not kind.holds_for:
            return self
        if (row := store.row(self.source.removeprefix("run "))) is None:
            return self
        found = kind.conditions(store.first(row.id).data["inputs"])
        return self.model_copy(update={"conditions": found})

    def without(self, keys: Collection[str]) -> Self:
        kept = [number for number, key in enumerate(self.values) if key not in keys]
        parts = [
            part.model_copy(
                update={"covariance": [[part.covariance[i][j] for j in kept] for i in kept]}
            )
            for part in self.parts
        ]
        remaining = {
            "values": {key: value for key, value in self.values.items() if key not in keys},
            "parts": parts if kept else [],
            "dependences": [each for each in self.dependences if each.input not in keys],
            "conditions": {key: c for key, c in self.conditions.items() if key not in keys},
        }
        return self.model_copy(update=remaining)

    def save(self, store: Store) -> None:
        store.add_calibration(self.id, self.kind, self.item, self.simulated, self.model_dump_json())

    def summary(self) -> dict[str, Any]:
        """For JSON: each value with its standard uncertainty."""
        return calibration_summary(self.model_dump(mode="json"))


def fit_to_keep(kind: CalibrationKind, document: Document) -> bool:
    failed = {check["name"] for check in document["checks"] if not check["passed"]}
    return document["valid"] or (bool(failed) and failed <= set(kind.kept_despite))


def record_of(
    kind: CalibrationKind,
    document: Document,
    outcome: Outcome,
    source: str,
    made_us: int | None = None,
) -> Calibration | None:
    """A result as a record, if it is fit to keep. Its document is made to say which it was."""
    if not fit_to_keep(kind, document):
        document["notes"].append("A check has failed, so this is not kept as a calibration.")
        return None
    record = Calibration.found(kind, document, outcome, source, made_us)
    document["notes"].append(f"Kept as {record.label}, due on {record.due}.")
    return record


def keep(
    kind: CalibrationKind, document: Document, outcome: Outcome, source: str, store: Store
) -> None:
    """Store a result as a calibration, if it is fit to keep."""
    if (record := record_of(kind, document, outcome, source)) is None:
        return
    try:
        record.save(store)
    except StoreError:
        # The last note says that it was kept.
        document["notes"].pop()
        raise


def stored_calibrations(store: Store) -> list[Calibration]:
    """Oldest first, by their date and then by when they were entered."""
    return sorted(map(Calibration.model_validate_json, store.calibrations()), key=lambda c: c.date)


def current(
    records: Iterable[Calibration], kind: str, item: str, simulated: bool
) -> Calibration | None:
    """A simulated record serves simulated runs alone, and a real one real runs alone."""
    fitting = [c for c in records if (c.kind, c.item, c.simulated) == (kind, item, simulated)]
    return fitting[-1] if fitting else None


def apply_calibrations(records: Iterable[Calibration], evaluation: Evaluation) -> Evaluation:
    """Put each record's uncertainty in place of what the budget assumes for its inputs.

    An error that a record shares with the test is left to the test's own budget, whose lines then
    move the calibrated values too. So what cancels is not counted.
    """
    for record in records:
        evaluation = evaluation.without(*record.values)
        lasting = {name for c in evaluation.budget.component if c.lasts for name in c.input}
        own: dict[float | None, Any] = {}
        for part in record.parts:
            if part.shared not in lasting:
                own[part.dof] = own.get(part.dof, 0) + np.array(part.covariance)
        for dof, matrix in own.items():
            label = f"{record.kind} calibration" + (f", {dof:g} dof" if dof else "")
            evaluation = evaluation.with_also(
                JointEstimate.of(label, record.values, matrix, dof or math.inf)
            )
        noted = {name: value for name, (value, _) in record.noted.items()}
        evaluation = replace(
            evaluation,
            dependences=(*evaluation.dependences, *record.dependences),
            noted={**evaluation.noted, record.kind: noted},
            conditions={**evaluation.conditions, **record.conditions},
        )
    return evaluation
