"""Long journals, written at once, where recording them would take minutes."""

from itertools import chain

from daq.store import LOG, Entry, RunRow, Store, extend, new_header, opening_document, with_outlines

BEGAN_UTC_S = 1_774_656_000
"""2026-03-28 00:00 UTC, a day before summer time begins in Europe."""


def store_journal(header, scans, run="long", db=None):
    """`scans` are each a time, a UTC and a body. Returns the run's id."""
    row = RunRow.new(run, header["procedure"], "room", header["simulated"])
    document = opening_document(row, header) | {"state": "completed", "valid": True}

    def entries():
        last = Entry.after(None, run, "start", 0, BEGAN_UTC_S, header)
        for last in chain([last], with_outlines(header, last, scans)):  # noqa: B020
            document["scans"] += last.kind == "scan"
            yield last
        yield Entry.after(last, run, "end", last.time_s, last.utc_us / 1e6, document)

    with Store(db, create=True, repeatable=True) as store:
        extend(store, row, entries(), None)
    return run


def store_log(rows, interval_s=3, channels=None, set_clock=lambda time_s: 0, **options):
    """A log with these rows of values. `set_clock` gives the computer's error at each time."""
    facts = {"operator": "", "simulated": True, "bench": None, "instruments": {}}
    channels = channels or {"oven": "°C", "bath": "°C"}
    header = new_header(LOG, "Log", BEGAN_UTC_S, interval_s=interval_s, channels=channels, **facts)
    timed = ((n * interval_s, row) for n, row in enumerate(rows))
    scans = ((at, BEGAN_UTC_S + at + set_clock(at), {"values": row}) for at, row in timed)
    return store_journal(header, scans, **options)
