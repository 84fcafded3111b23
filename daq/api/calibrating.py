"""Calibration records."""

import datetime
from typing import Any

import numpy as np
from pydantic import Field, create_model

from daq.calibration import Calibration, Part, current, stored_calibrations, today
from daq.errors import InputError
from daq.files import FilePath, TomlFile
from daq.store import Store, new_id
from daq.validation import suggestion, validate
from drivers import Options
from procedures import PROCEDURES
from procedures.uncertainty import Correlation


class _Value(Options):
    value: float
    U: float = Field(gt=0, description="the certificate's expanded uncertainty")
    k: float = Field(ge=1, le=15, description="its coverage factor")


class _Certificate(Options):
    kind: str
    item: str = Field(min_length=1, description="as runs name it, such as langavant/A")
    certificate: str = Field(min_length=1, description="who issued it, and its number")
    date: datetime.date
    due: datetime.date | None = None
    dof: float | None = Field(None, ge=1)
    simulated: bool = False
    values: dict[str, _Value]
    correlation: tuple[Correlation, ...] = ()


def calibrations(*, db: str | None = None) -> list[dict[str, Any]]:
    """Every record, oldest first. Its `status` is current, overdue or replaced."""
    with Store(db, create=False) as store:
        records = stored_calibrations(store)

    def status(record: Calibration) -> str:
        if record is not current(records, record.kind, record.item, record.simulated):
            return "replaced"
        return "overdue" if record.overdue() else "current"

    return [record.summary() | {"status": status(record)} for record in records]


def add_calibration(file: FilePath, *, db: str | None = None) -> dict[str, Any]:
    """Enter a calibration from an outside certificate, given as a TOML file."""
    toml = TomlFile.read(file)
    place, typed = toml.place(), validate(_Certificate, toml.data, toml.place())
    users = {kind.name: (kind, p) for p in PROCEDURES.values() for kind in p.uses}
    if typed.kind not in users:
        raise InputError(f"{place(('kind',))}: unknown; {suggestion(typed.kind, users)}")
    kind, user = users[typed.kind]
    keys = list(kind.values.values())
    if set(typed.values) != set(keys):
        raise InputError(f"{place(('values',))}: must be exactly {', '.join(keys)}")
    due = typed.due or typed.date + datetime.timedelta(kind.valid_days)
    if not typed.date <= min(today(), due):
        raise InputError(f"{place(('date',))}: must not be after today, or after its due date")
    values = {key: typed.values[key].value for key in keys}
    fields: dict[str, Any] = {k: (float, user.inputs.model_fields[k]) for k in keys}
    validate(create_model("Ranges", **fields), values, toml.place("values"))

    matrix = np.eye(len(keys))
    for number, pair in enumerate(typed.correlation):
        if len(set(pair.between) & set(keys)) != 2:
            raise InputError(f"{place(('correlation', number))}: must be between two of the values")
        first, second = map(keys.index, pair.between)
        matrix[first, second] = matrix[second, first] = pair.r
    if np.linalg.eigvalsh(matrix)[0] < -1e-9:
        raise InputError(f"{place(('correlation',))}: these contradict each other; check each r")
    u = np.array([typed.values[key].U / typed.values[key].k for key in keys])
    record = Calibration(
        id=new_id(),
        kind=kind.name,
        item=typed.item,
        date=typed.date,
        due=due,
        simulated=typed.simulated,
        source=f"certificate {typed.certificate}",
        values=values,
        parts=[Part(dof=typed.dof, covariance=(matrix * np.outer(u, u)).tolist())],
    )
    with Store(db, create=True) as store:
        record.save(store)
    return record.summary()
