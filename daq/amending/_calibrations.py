"""Which calibration records hold for a run that is amended."""

from collections.abc import Mapping
from typing import Any

from daq.calibration import Calibration
from daq.store import WITHDRAWS, Store
from procedures import Procedure


def replacement_of(store: Store, record: Calibration) -> Calibration:
    """The record as the amendments of its run have left it."""
    for withdrawal in store.linked(record.id, WITHDRAWS):
        if (entry := store.last(withdrawal.id, "calibration")) is not None:
            return replacement_of(store, Calibration.model_validate(entry.data))
    return record


def recalibrated(
    store: Store,
    procedure: Procedure,
    used: list[Calibration],
    typed: Mapping[str, Any],
    settings: Mapping[str, Any],
) -> tuple[list[Calibration], dict[str, Any]]:
    """The records that hold now, and every input that changes, with those `typed`.

    As in a run, a typed value sets a record aside, and the bench's `settings` fill its place.
    """
    kinds, fields = {kind.name: kind for kind in procedure.uses}, procedure.inputs.model_fields
    records, values = [], dict[str, Any]()
    for old in used:
        displaced = kinds[old.kind].displaced_by(typed.keys()) if old.kind in kinds else set()
        for key in displaced & old.values.keys():
            # A value that the run cannot do without stays, as if it had been typed.
            if key in settings or not fields[key].is_required():
                values[key] = settings.get(key, fields[key].default)
        if old.values and not old.values.keys() - displaced:
            continue
        new = replacement_of(store, old)
        new = new.without(displaced | (new.values.keys() - old.values.keys()))
        values |= {key: value for key, value in new.values.items() if value != old.values[key]}
        records.append(new.model_copy(update={"tests_left": old.tests_left}))
    return records, values | dict(typed)
