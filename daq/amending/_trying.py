"""A stored run with other inputs, as a question that stores nothing."""

from daq import registry
from daq.amending._corrections import Corrections
from daq.amending._recomputing import computed
from daq.amending._typed import with_typed
from daq.documents import Document
from daq.settings import Settings
from daq.store import Store, stored_document


def recompute(
    store: Store, run: str, settings: Settings | None = None, trials: int | None = None
) -> Document:
    """Its latest revision, computed again from the journal, with `settings` changed as well."""
    row = store.find(run)
    procedure, earlier = registry.procedure(row.procedure), Corrections.stored(store, row.id)
    corrections, _ = with_typed(store, row.id, procedure, earlier, settings or {})
    document, latest = (
        computed(store, row, corrections, trials).document,
        stored_document(store, row),
    )
    for key in ("details", "revision", "amendments", "attachments"):
        document[key] = latest[key]
    document["excluded"] = latest.get("excluded", [])
    return document
