"""20 benches, with a day of scans each, copy to one PostgreSQL at once."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import psycopg

import daq
from daq.store import Entry, Store, new_id
from tests.benchmarks.figure import Figure, best_of
from tests.servers import PostgreSQL

BENCHES = 20


def sync(url, db):
    return daq.sync(url, db=db)["entries"]


def measure():
    daq.log("bomb", simulate=True, duration="1d")
    with Store(None, create=False) as store:
        row = store.find("last")
        day = [(e.kind, e.time_s, e.utc_us / 1e6, e.data) for e in store.entries(row.id)]
    journals = {}
    for number in range(BENCHES):
        run, entries = new_id(), [None]
        for fields in day:
            entries.append(Entry.after(entries[-1], run, *fields))
        journals[f"bench{number}.sqlite"] = entries[1:]
        with Store(f"bench{number}.sqlite", create=True) as store:
            store.append(entries[1:], row._replace(id=run))

    with PostgreSQL() as server, ProcessPoolExecutor(BENCHES) as benches:
        copied = []
        ours_s = best_of(1, lambda: copied.extend(benches.map(partial(sync, server.url), journals)))
        assert copied == BENCHES * [len(day)]
        again_s = best_of(1, lambda: list(benches.map(partial(sync, server.url), journals)))

        def bare():
            with psycopg.connect(server.url) as connection:
                connection.execute("CREATE TABLE bare (LIKE entries INCLUDING ALL)")
                statement = "INSERT INTO bare VALUES (%s, %s, %s, %s, %s, %s, %s)"
                for entries in journals.values():
                    connection.cursor().executemany(statement, entries)

        bare_s = best_of(1, bare)
    baseline = f"bare psycopg inserts from memory: {BENCHES * len(day) / bare_s:.0f} rows/s"
    yield Figure("Rate of 20 benches syncing", bare_s / ours_s, baseline)
    yield Figure("Time to find nothing new", again_s / ours_s, f"the first sync: {ours_s:.0f} s")
