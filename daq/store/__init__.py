"""The journal: every run as an append-only chain of entries, in SQLite or PostgreSQL."""

from daq.store._chain import BrokenChainError, checked_run, copy_journal, extend
from daq.store._details import OWN_DETAILS, joint_details, SHARED_DETAILS, Details, Text, Typed, carried, split_details
from daq.store._entries import Entry, has_missing, new_id, scan_body, scan_readings
from daq.store._index import folded
from daq.store._journal import Journal
from daq.store._left_on import left_on
from daq.store._recorder import Message, Recorder
from daq.store._records import (
    Part,
    amendment_id,
    file_of,
    file_parts,
    footing,
    intact_entries,
    record_id,
    require_first_hand,
    require_name,
    require_reason,
    write_record,
)
from daq.store._rows import (
    ABOUT,
    AMENDMENT,
    ATTACHMENT,
    RECORDS,
    REPORT,
    RUNNING,
    STANDS_ON,
    USES,
    WITHDRAWAL,
    WITHDRAWS,
    RunRow,
)
from daq.store._standing import changed_since, footing_ids, revision_of, withdrawal_of
from daq.store._store import Store, TakenError
from daq.store._summary import (
    LOG,
    calibration_summary,
    document_so_far,
    gap_until,
    new_header,
    opening_document,
    stored_document,
)
from daq.store._verifying import Source, Verdict, family_of, stored_verdict, verdict_on

__all__ = ["BrokenChainError", "checked_run", "copy_journal", "extend", "OWN_DETAILS", "joint_details", "SHARED_DETAILS", "Details", "Text", "Typed", "carried", "split_details", "Entry", "has_missing", "new_id", "scan_body", "scan_readings", "folded", "Journal", "left_on", "Message", "Recorder", "Part", "amendment_id", "file_of", "file_parts", "footing", "intact_entries", "record_id", "require_first_hand", "require_name", "require_reason", "write_record", "ABOUT", "AMENDMENT", "ATTACHMENT", "RECORDS", "REPORT", "RUNNING", "STANDS_ON", "USES", "WITHDRAWAL", "WITHDRAWS", "RunRow", "changed_since", "footing_ids", "revision_of", "withdrawal_of", "Store", "TakenError", "LOG", "calibration_summary", "document_so_far", "gap_until", "new_header", "opening_document", "stored_document", "Source", "Verdict", "family_of", "stored_verdict", "verdict_on"]
