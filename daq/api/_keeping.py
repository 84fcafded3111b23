"""The stored calibrations of an analysis, which has no bench to name what was calibrated."""

from daq.calibration import (
    Calibration,
    apply_calibrations,
    current,
    stored_calibrations,
)
from daq.errors import InputError
from daq.settings import Layer
from daq.store import Store
from daq.validation import dotted
from procedures import Procedure
from procedures.uncertainty import Evaluation


def current_for(
    procedure: Procedure, typed: list[Layer], evaluation: Evaluation, db: str | None
) -> tuple[list[Calibration], list[Layer], Evaluation]:
    """The current record of each item that the inputs name, its values, and its uncertainty."""
    if not procedure.uses:
        raise InputError(f"{procedure.name} uses no calibration; leave out --calibrated")
    given = {key: value for layer in typed for key, value in layer.values.items()}
    kinds = {kind.name: kind for kind in procedure.uses}
    with Store(db, create=False) as store:
        used = (record for record in stored_calibrations(store) if record.kind in kinds)
        stored = [record.with_conditions(kinds[record.kind], store) for record in used]
    records = []
    for kind in procedure.uses:
        if not (
            item := str(given.get(kind.item, procedure.inputs.model_fields[kind.item].default))
        ):
            continue
        if twice := [key for key in kind.values.values() if key in given]:
            raise InputError(f"{twice[0]} is typed, and --calibrated would give it too; drop one")
        if (record := current(stored, kind.name, item, simulated=False)) is None:
            if not kind.values:
                continue
            raise InputError(
                f"no {kind.name} calibration of {item!r} is stored; see `daq calibrations`, and "
                f"name another with --set {kind.item}=NAME"
            )
        records.append(record)
    if not records:
        raise InputError(f"say whose calibration to use with --set {procedure.uses[0].item}=NAME")
    layers = [Layer(record.values, dotted) for record in records]
    return records, layers, apply_calibrations(records, evaluation)
