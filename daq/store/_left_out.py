"""A run's scans without the stretches that its amendments leave out."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from daq.store._entries import Entry
from daq.store._rows import ABOUT, AMENDMENT
from daq.store._store import Store


def without_stretches(
    entries: Iterable[Entry], channels: Sequence[str], stretches: Sequence[Mapping[str, Any]]
) -> Iterator[Entry]:
    """Each stretch has a `channel`, `from_s` and `to_s`. Its readings become missing ones."""
    for entry in entries:
        names = [s["channel"] for s in stretches if s["from_s"] <= entry.time_s < s["to_s"]]
        if entry.kind != "scan" or not names:
            yield entry
            continue
        body = entry.data
        for name in names:
            body["values"][channels.index(name)] = None
            body.setdefault("faults", {})[name] = ["missing", "left out by an amendment"]
        yield entry.with_data(body)


def amended_scans(store: Store, run: str, scans: Iterable[Entry] | None = None) -> Iterable[Entry]:
    """As its latest revision takes them: all its scans, or these."""
    scans = store.entries(run, kind="scan") if scans is None else scans
    if stretches := left_out(store, run):
        return without_stretches(scans, list(store.first(run).data["channels"]), stretches)
    return scans


def left_out(store: Store, run: str, revision: int | None = None) -> list[dict[str, Any]]:
    """The stretches that its latest revision leaves out, or the one that is named."""
    latest = store.linked(run, ABOUT, AMENDMENT)[:revision][-1:]
    return [each for row in latest for each in store.first(row.id).data["corrections"]["excluded"]]
