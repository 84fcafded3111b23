"""The journal: every run as an append-only chain of entries, in SQLite or PostgreSQL."""

from daq.store._entries import Entry, new_id, scan_body, scan_readings
from daq.store._journal import Journal
from daq.store._store import RUNNING, RunRow, Store

__all__ = ["RUNNING", "Entry", "Journal", "RunRow", "Store", "new_id", "scan_body", "scan_readings"]
