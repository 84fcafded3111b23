"""The journal: every run as an append-only chain of entries, in SQLite or PostgreSQL."""

from daq.store._chain import BrokenChainError, checked_run, extend
from daq.store._entries import Entry, has_missing, new_id, scan_body, scan_readings
from daq.store._journal import Journal
from daq.store._recorder import Message, Recorder
from daq.store._store import RUNNING, RunRow, Store
from daq.store._summary import (
    LOG,
    document_so_far,
    gap_until,
    new_header,
    opening_document,
    stored_document,
)

__all__ = [
    "LOG",
    "RUNNING",
    "BrokenChainError",
    "Entry",
    "Journal",
    "Message",
    "Recorder",
    "RunRow",
    "Store",
    "checked_run",
    "document_so_far",
    "extend",
    "gap_until",
    "has_missing",
    "new_header",
    "new_id",
    "opening_document",
    "scan_body",
    "scan_readings",
    "stored_document",
]
