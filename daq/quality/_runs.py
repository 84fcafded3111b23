"""The stored results that speak of a laboratory's quality."""

from collections.abc import Iterator

from daq.documents import Document
from daq.store import RUNNING, Store, stored_document
from procedures import Procedure


def is_simulated(store: Store, procedure: Procedure, asked: bool | None) -> bool:
    """Real and simulated runs are never mixed. Simulated ones are taken where there is no other."""
    if asked is not None:
        return asked
    real, simulated = (next(store.newest("", procedure.name, each), None) for each in (False, True))
    return real is None and simulated is not None


def finished(store: Store, procedure: Procedure, simulated: bool) -> Iterator[Document]:
    """Newest first, each at its latest revision. A replay would count its original twice."""
    for row in store.newest("", procedure.name, simulated):
        is_replay = simulated and "replay_of" in store.first(row.id).data
        is_own = row.state != RUNNING and not is_replay
        if is_own and (document := stored_document(store, row))["results"]:
            yield document
