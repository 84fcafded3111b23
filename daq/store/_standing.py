"""What a result stands on, and what stands on it."""

from collections.abc import Iterable, Mapping
from typing import Any

from daq.store._rows import ABOUT, AMENDMENT, WITHDRAWS
from daq.store._store import Store


def revision_of(store: Store, run: str) -> int:
    return len(store.linked(run, ABOUT, AMENDMENT))


def footing_ids(store: Store, ident: str) -> set[str]:
    """The journals that this one stands on."""
    return {each["journal"] for each in store.first(ident).data.get("stands_on", ())}


def withdrawal_of(store: Store, calibration: str) -> dict[str, Any] | None:
    """Who withdrew a calibration record, when and why; `amended` if its run's amendment did."""
    for row in store.linked(calibration, WITHDRAWS):
        header = store.first(row.id).data
        said = {key: header[key] for key in ("by", "reason", "utc")}
        return said | {"amended": row.procedure == AMENDMENT}
    return None


def changed_since(
    store: Store, revisions: Mapping[str, int], calibrations: Iterable[Mapping[str, Any]]
) -> list[str]:
    """What has become of these runs since those revisions, and of these calibration records."""
    texts = []
    for run, revision in revisions.items():
        for later in store.linked(run, ABOUT, AMENDMENT)[revision:]:
            header = store.first(later.id).data
            texts.append(f"Run {run} has since been amended by {header['by']}: {header['reason']}")
    for record in calibrations:
        if said := withdrawal_of(store, record["id"]):
            how = "amended" if said["amended"] else "withdrawn"
            texts.append(
                f"It uses {record['label']}, which was {how} by {said['by']}: {said['reason']}"
            )
    return list(dict.fromkeys(texts))
