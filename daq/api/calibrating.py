"""Calibration records."""

import datetime
import json
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field, create_model

from daq import registry
from daq.calibration import Calibration, Part, today
from daq.errors import InputError
from daq.files import FilePath, TomlFile, read_bytes
from daq.quality import calibration_list
from daq.records import withdraw
from daq.store import Store, new_id
from daq.validation import suggestion, validate
from drivers import Options
from procedures import CalibrationKind, Procedure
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
    values: dict[str, _Value] = Field(default_factory=dict)
    result: str | None = Field(None, description="in place of values: what `daq analyse` printed")
    correlation: tuple[Correlation, ...] = ()


def calibrations(*, db: str | None = None) -> list[dict[str, Any]]:
    """Every record, oldest first. Its `status` is current, overdue, replaced or withdrawn."""
    with Store(db, create=False) as store:
        return calibration_list(store)


def withdraw_calibration(
    record: str, *, reason: str, by: str, db: str | None = None
) -> dict[str, Any]:
    """Keep later runs from using a record, given by its id or by that of its run.

    Returns it, with the runs and the issued reports that stand on it as `affected`.
    """
    with Store(db, create=False) as store:
        return withdraw(store, record, reason, by)


def _users() -> dict[str, tuple[CalibrationKind, Procedure]]:
    """For each kind, a procedure that takes all its values as inputs."""
    return {
        kind.name: (kind, procedure)
        for procedure in registry.procedures()
        for kind in procedure.uses
        if procedure.inputs.model_fields.keys() >= set(kind.values.values())
    }


def add_calibration(file: FilePath, *, db: str | None = None) -> dict[str, Any]:
    """Enter a calibration from an outside certificate, given as a TOML file."""
    toml = TomlFile.read(file)
    place, typed = toml.place(), validate(_Certificate, toml.data, toml.place())
    users = _users()
    if typed.kind not in users:
        raise InputError(f"{place(('kind',))}: unknown; {suggestion(typed.kind, users)}")
    kind, user = users[typed.kind]
    keys = list(kind.values.values())
    conditions: dict[str, dict[str, float | str]] = {}
    if typed.result is not None:
        if typed.values or kind.preliminary_to is None:
            raise InputError(f"{place(('result',))}: is for preliminary tests, in place of values")
        found, conditions = _values_in(Path(file).parent / typed.result, kind)
        typed = typed.model_copy(update={"values": found})
    if typed.values.keys() - set(kind.noted) != set(keys):
        wanted = [f"exactly {', '.join(keys)}"] * bool(keys)
        wanted += [f"any of {', '.join(kind.noted)}"] * bool(kind.noted)
        raise InputError(f"{place(('values',))}: must be {', and '.join(wanted)}")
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
    if keys and np.linalg.eigvalsh(matrix)[0] < -1e-9:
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
        parts=[Part(dof=typed.dof, covariance=(matrix * np.outer(u, u)).tolist())] * bool(keys),
        noted={key: (v.value, v.U / v.k) for key, v in typed.values.items() if key in kind.noted},
        conditions=conditions,
    )
    with Store(db, create=True) as store:
        record.save(store)
    return record.summary()


def _values_in(path: Path, kind: CalibrationKind) -> tuple[dict[str, _Value], dict[str, Any]]:
    """From the document that `daq analyse --json` printed: its values, and what they hold for."""
    data = read_bytes(path)
    try:
        document = json.loads(data)
        procedure, valid, results = document["procedure"], document["valid"], document["results"]
        values = {
            key: _Value(value=results[name]["value"], U=results[name]["u"], k=1)
            for name, key in {**kind.values, **{name: name for name in kind.noted}}.items()
            if name in results
        }
        conditions = kind.conditions(dict(document["inputs"]))
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} is not as `daq analyse {kind.name} --json` printed it; write it again"
        ) from None
    if procedure != kind.name:
        raise InputError(f"{path} is a result of {procedure}, and not of {kind.name}")
    if not valid:
        raise InputError(f"{path}: a check has failed, so it cannot be kept as a calibration")
    if document.get("run"):
        raise InputError(f"{path} is of run {document['run']}, which keeps its own calibration")
    return values, conditions
