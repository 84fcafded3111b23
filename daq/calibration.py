"""Calibration records: values with their covariance, a date and an expiry."""

import datetime
import math
from collections.abc import Iterable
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

    @classmethod
    def from_run(cls, kind: CalibrationKind, document: Document, outcome: Outcome) -> Self:
        results = [outcome.results[name] for name in kind.values]
        return cls(
            id=new_id(),
            kind=kind.name,
            item=document["inputs"][kind.item],
            date=today(),
            due=today() + datetime.timedelta(kind.valid_days),
            simulated=document["simulated"],
            source=f"run {document['run']}",
            values={key: r.value for key, r in zip(kind.values.values(), results, strict=True)},
            parts=[
                Part(dof=None if math.isinf(dof) else dof, covariance=matrix.tolist())
                for dof, matrix in covariances([result.gum for result in results]).items()
            ],
        )

    @property
    def label(self) -> str:
        simulated = "simulated " if self.simulated else ""
        return f"the {simulated}{self.kind} calibration of {self.item}, dated {self.date}"

    def overdue(self) -> str | None:
        return f"OVERDUE: {self.label}, was due on {self.due}." if today() > self.due else None

    def save(self, store: Store) -> None:
        store.add_calibration(self.id, self.kind, self.item, self.simulated, self.model_dump_json())

    def summary(self) -> dict[str, Any]:
        """For JSON: each value with its standard uncertainty."""
        u = np.sqrt(np.diag(np.sum([part.covariance for part in self.parts], axis=0))).tolist()
        values = {
            k: {"value": v, "u": each} for (k, v), each in zip(self.values.items(), u, strict=True)
        }
        return self.model_dump(mode="json") | {"label": self.label, "values": values}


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
