"""Commits of one scan each, durable against a power cut, in WAL mode."""

import json
import random
import sqlite3
import time
from contextlib import closing, redirect_stdout
from importlib.util import find_spec

from daq.clock import Clock
from daq.store import Journal, RunRow, Store, new_id
from tests.benchmarks.figure import Figure, best_of

COMMITS, ROUNDS = 1000, 7
VALUES = [random.random() for _ in range(11)]


def bare():
    with closing(sqlite3.connect("bare.sqlite")) as connection:
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA fullfsync = ON")
        connection.execute("CREATE TABLE IF NOT EXISTS scans (time_s, utc_s, body)")
        for number in range(COMMITS):
            row = (3.0 * number, time.time(), json.dumps({"values": VALUES}))
            connection.execute("INSERT INTO scans VALUES (?, ?, ?)", row)
            connection.commit()


async def journalled():
    with Store("journal.sqlite", create=True) as store:
        journal = Journal(store, RunRow.new(new_id(), "log", "bench", True))
        for number in range(COMMITS):
            await journal.append("scan", 3.0 * number, time.time(), {"values": VALUES})
        journal.close()
        assert not journal.held


def qcodes():
    from qcodes import dataset

    dataset.initialise_or_create_database_at("qcodes.sqlite")
    measurement = dataset.Measurement(dataset.load_or_create_experiment("benchmark", "none"))
    measurement.register_custom_parameter("time_s")
    for number in range(len(VALUES)):
        measurement.register_custom_parameter(f"channel{number}", setpoints=["time_s"])
    row = [(f"channel{number}", value) for number, value in enumerate(VALUES)]
    with redirect_stdout(None), measurement.run() as saver:
        for number in range(COMMITS):
            saver.add_result(("time_s", 3.0 * number), *row)
            saver.flush_data_to_database()


def measure():
    contenders = [bare, lambda: Clock().run(journalled())]
    contenders += [qcodes] if find_spec("qcodes") else []
    # In turns, as a disk's speed drifts.
    rounds = [[best_of(1, work) for work in contenders] for _ in range(ROUNDS)]
    bare_s, ours_s, *others_s = (sorted(times)[ROUNDS // 2] for times in zip(*rounds, strict=True))
    yield Figure(
        "Journal rate", bare_s / ours_s, f"bare sqlite3: {COMMITS / bare_s:.0f}/s", least=0.7
    )
    for other_s in others_s:
        baseline = f"QCoDeS flushing each row: {COMMITS / other_s:.0f}/s"
        yield Figure("Journal rate", other_s / ours_s, baseline, least=2)
