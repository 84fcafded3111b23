"""A look at what is running."""

from typing import Any

from daq.engine import status_of
from daq.store import Store


def status(*, db: str | None = None, bench: str | None = None) -> list[dict[str, Any]]:
    """Each run that has not ended, with its last scan. It is well if it has no `problems`."""
    with Store(db, create=False) as store:
        return status_of(store, bench)
