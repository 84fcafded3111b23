"""Calibration records: values with their covariance, a date and an expiry."""

import datetime
import math
import time
from collections.abc import Collection, Iterable
from typing import Any, Self

import numpy as np
from pydantic import BaseModel

from daq.documents import Document
from daq.store import Store, new_id
from procedures import CalibrationKind, Outcome
from procedures.uncertainty import Evaluation, JointEstimate, covariances


def today() -> datetime.date:
    return datetime.datetime.now().astimezone().date()


class Part(BaseModel):
    """A share of the values' covariance, in their order. With no `dof`, it is known exactly."""

    dof: float | None
    covariance: list[list[float]]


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

    @classmethod
    def found(
        cls, kind: CalibrationKind, document: Document, outcome: Outcome, source: str
    ) -> Self:
        results = [outcome.results[name] for name in kind.values]
        parts = covariances([result.gum for result in results]) if results else {}
        return cls(
            id=new_id(),
            kind=kind.name,
            item=document["inputs"][kind.item],
            date=today(),
            due=today() + datetime.timedelta(kind.valid_days),
            simulated=document["simulated"],
            source=source,
            values={key: r.value for key, r in zip(kind.values.values(), results, strict=True)},
            parts=[
                Part(dof=None if math.isinf(dof) else dof, covariance=matrix.tolist())
                for dof, matrix in parts.items()
            ],
            noted={n: (r.value, r.u) for n in kind.noted if (r := outcome.results.get(n))},
            made_us=time.time_ns() // 1000,
        )

    @property
    def label(self) -> str:
        simulated = "simulated " if self.simulated else ""
        return f"the {simulated}{self.kind} calibration of {self.item}, dated {self.date}"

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
            for row in store.runs()
            if (row.procedure, row.simulated) == (kind.preliminary_to, self.simulated)
            and row.created_us >= since_us
            and store.last(row.id, "command") is not None
            and (store.first(row.id).data["inputs"].get(kind.item) or row.bench) == self.item
        )
        return self.model_copy(update={"tests_left": kind.valid_tests - sum(1 for _ in tests)})

    def without(self, keys: Collection[str]) -> Self:
        kept = [number for number, key in enumerate(self.values) if key not in keys]
        parts = [
            Part(dof=part.dof, covariance=[[part.covariance[i][j] for j in kept] for i in kept])
            for part in self.parts
        ]
        values = {key: value for key, value in self.values.items() if key not in keys}
        return self.model_copy(update={"values": values, "parts": parts if kept else []})

    def save(self, store: Store) -> None:
        store.add_calibration(self.id, self.kind, self.item, self.simulated, self.model_dump_json())

    def summary(self) -> dict[str, Any]:
        """For JSON: each value with its standard uncertainty."""
        found = {
            key: (value, math.sqrt(sum(part.covariance[i][i] for part in self.parts)))
            for i, (key, value) in enumerate(self.values.items())
        }
        values = {key: {"value": v, "u": u} for key, (v, u) in (found | self.noted).items()}
        return self.model_dump(mode="json") | {"label": self.label, "values": values}


def keep(
    kind: CalibrationKind, document: Document, outcome: Outcome, source: str, store: Store
) -> None:
    """Store a result as a calibration if it is valid, and say in its document which it was."""
    if not document["valid"]:
        document["notes"].append("A check has failed, so this is not kept as a calibration.")
        return
    record = Calibration.found(kind, document, outcome, source)
    record.save(store)
    document["notes"].append(f"Kept as {record.label}, due on {record.due}.")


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
    """Put each record's uncertainty in place of what the budget assumes for its inputs."""
    for record in records:
        evaluation = evaluation.without(*record.values)
        for part in record.parts:
            label = f"{record.kind} calibration" + (f", {part.dof:g} dof" if part.dof else "")
            matrix = np.array(part.covariance)
            evaluation = evaluation.with_also(
                JointEstimate.of(label, record.values, matrix, part.dof or math.inf)
            )
    return evaluation
