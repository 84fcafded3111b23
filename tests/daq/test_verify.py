import shutil
import sqlite3
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

import daq
from daq.store import Entry, Store
from tests.support import command


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A start, 20 scans and an end."""
    folder = tmp_path_factory.mktemp("journal")
    daq.log("bomb", simulate=True, duration=60, db=str(folder / "db"), file=folder / "log")
    return folder / "db"


def after(original, statement):
    shutil.copy(original, "copy.sqlite")
    with closing(sqlite3.connect("copy.sqlite")) as connection, connection:
        connection.execute(statement)
    return daq.verify("last", db="copy.sqlite")


CHANGES = [
    "body = body || ' '",
    "body = 'x'",
    "time_s = time_s + 1e-9",
    "time_s = 'noon'",
    "utc_us = utc_us - 1",
    "kind = 'note'",
    "hash = zeroblob(32)",
]


@given(st.integers(0, 21), st.sampled_from(CHANGES))
def test_the_first_changed_entry_is_named(original, seq, change):
    verdict = after(original, f"UPDATE entries SET {change} WHERE seq IN ({seq}, {seq} + 3)")
    assert (verdict["intact"], verdict["entry"], verdict["entries"]) == (False, seq, seq)
    assert "has been changed" in verdict["problem"]


@given(st.integers(0, 21), st.sampled_from(["=", ">="]))
def test_the_first_removed_entry_is_named(original, seq, which):
    verdict = after(original, f"DELETE FROM entries WHERE seq {which} {seq}")
    assert (verdict["entry"], "been removed" in verdict["problem"]) == (seq, True)


@pytest.mark.parametrize("change", ["simulated = 0", "state = 'aborted'", "procedure = 'sbi'"])
def test_a_changed_list_of_runs_is_seen(original, change):
    assert "list of runs" in after(original, f"UPDATE runs SET {change}")["problem"]


def test_a_chain_that_was_computed_anew_is_seen_by_a_hash_kept_elsewhere(original):
    kept = daq.verify("last", db=str(original))["hash"]
    assert daq.verify("last", db=str(original), hash=kept[:16].upper())["intact"]
    with Store(str(original), create=False) as store, Store("forged", create=True) as forged:
        row, entries = store.find("last"), [None]
        for e in store.entries(row.id):
            if e.seq != 5:
                entries.append(
                    Entry.after(entries[-1], e.run, e.kind, e.time_s, e.utc_us / 1e6, e.data)
                )
        forged.append(entries[1:], row)
    assert daq.verify("last", db="forged")["intact"]
    assert (
        "NOT INTACT" in command("verify", "last", "--db", "forged", "--hash", kept, status=1).stdout
    )
