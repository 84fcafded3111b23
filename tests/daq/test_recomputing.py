"""Every live procedure's result is a function of its journal, whole or cut short."""

from contextlib import suppress
from itertools import islice

import pytest

import daq
from daq.amending import recompute
from daq.store import Entry, Store, document_so_far, extend
from procedures import PROCEDURES
from tests.readable import assert_readable
from tests.support import simulate, values

pytestmark = pytest.mark.slow

AGGREGATES = {"bench": "aggregates", "interval": 120, "settings": {"settling_limit_s": 1000}}
OPTIONS = {
    "langavant": {"interval": 900},
    "langavant-supply": {"interval": 60},
    "langavant-calibration": {"interval": 900},
    **{name: {"interval": 10} for name in ("bomb", "bomb-calibration", "bomb-paper")},
    **dict.fromkeys(("sieving", "shape-index"), AGGREGATES),
    "sand-equivalent": AGGREGATES | {"interval": 15},
    "methylene-blue": AGGREGATES | {"interval": 30},
}


def cut_short(store, run, share):
    """A copy of the run, as if it had been aborted after this share of its scans."""
    row = store.find(run)._replace(id=f"cut-{100 * share:.0f}", state="running")
    count, entries = round(share * store.last(run, "scan").seq), [None]
    for e in islice(store.entries(run), count):
        entries.append(Entry.after(entries[-1], row.id, e.kind, e.time_s, e.utc_us / 1e6, e.data))
    extend(store, row, entries[1:], None)
    end = document_so_far(store, row) | {"state": "aborted", "reason": "aborted by Operator 1"}
    last = entries[-1]
    extend(
        store, row, [Entry.after(last, row.id, "end", last.time_s, last.utc_us / 1e6, end)], last
    )
    return row.id


@pytest.mark.parametrize("name", [p.name for p in PROCEDURES.values() if p.machine])
def test_a_run_recomputes_to_its_result_and_a_part_of_it_to_no_wrong_one(name, worlds):
    stored = simulate(name, trials=100, **OPTIONS.get(name, {}))
    assert stored["valid"] and stored["results"]
    assert_readable(stored["run"], own="no damage (simulated)")
    with Store(None, create=True) as store:
        again = recompute(store, stored["run"])
        for key in ("results", "checks", "findings", "tables", "curves", "inputs", "deviations"):
            assert again[key] == stored[key], key
        assert again["notes"] == [note for note in stored["notes"] if not note.startswith("Kept")]

        for share in (0.1, 0.9):
            with suppress(daq.InputError):
                part = recompute(store, cut_short(store, stored["run"], share))
                assert part["cut_short"]["reason"] == "aborted by Operator 1"
                if part["valid"]:
                    assert part["results"].keys() == stored["results"].keys(), share
                    for key, value in values(part).items():
                        low, high = stored["results"][key]["interval"]
                        assert low <= value <= high, (share, key)
    assert len(worlds) == 1, "no simulator was started again"
