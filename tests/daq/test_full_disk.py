"""The system itself refuses the writes, through its limit on the size of a file."""

import asyncio
import signal
import threading
from contextlib import contextmanager
from pathlib import Path

import daq
from daq.clock import Clock
from daq.store import Journal, RunRow, Store, _journal
from tests.logs import Steps
from tests.support import Script, posix_only, simulate

pytestmark = posix_only


@contextmanager
def disk():
    """Yields two functions: one that fills it, and one that frees it."""
    import resource

    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.getsignal(signal.SIGXFSZ)
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)

    def limit(size):
        return lambda *_: resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))

    try:
        yield limit(100_000), limit(limits[0])
    finally:
        limit(limits[0])()
        signal.signal(signal.SIGXFSZ, handler)


def test_scans_are_held_under_an_alarm_and_written_when_there_is_room(worlds):
    with disk() as (fill, free):
        script = Script(worlds, {300: fill, 600: free})
        document = simulate("bomb", interval=10, watcher=script)
    assert "Scans are held in memory" in document["alarms"][0]
    assert "the database is back, and holds every scan" in [m.text for m in script.messages]
    assert document["valid"] and daq.verify("last")["intact"]
    assert daq.channels("last").time_s.tolist() == list(range(0, 10 * document["scans"], 10))


def test_with_no_more_room_the_run_ends_safely_and_says_what_is_missing(worlds, monkeypatch):
    monkeypatch.setattr(_journal, "MOST_HELD_ENTRIES", 50)
    with disk() as (fill, _):
        script = Script(worlds, {600: fill})
        document = simulate("langavant-calibration", watcher=script)
    assert script.at_scan[600]["supply_on"] and not any(worlds[0].rig.outputs.values())
    assert document["state"] == "failed"
    assert "49 scans, from 603 to 747 s. They are saved in" in document["reason"]
    assert len(daq.channels("last").time_s) == 201
    (rescued,) = Path().rglob("*-rescued.jsonl")
    for _ in range(2):
        assert daq.import_(rescued)["scans"] == len(daq.channels("last").time_s) == 250
    assert daq.verify("last")["intact"]


def test_a_log_shows_no_scan_that_is_not_stored(monkeypatch):
    monkeypatch.setattr(_journal, "MOST_HELD_ENTRIES", 20)
    with disk() as (fill, _):
        steps = Steps({300: fill})
        document = daq.log("bomb", simulate=True, duration="1h", watcher=steps)
    assert daq.exit_status(document) == 1
    assert steps.scans == daq.channels("last").time_s.tolist() == list(range(0, 303, 3))


def test_a_disk_that_stalls_holds_the_loop_up_no_longer_than_its_patience(monkeypatch):
    monkeypatch.setattr(_journal, "_COMMIT_PATIENCE_S", 0.05)

    async def main(store):
        journal, moving = Journal(store, RunRow.new("run", "log", "bench", True)), threading.Event()
        await journal.append("start", 0, 0, {})
        store.on_commit.append(moving.wait)
        ticked = asyncio.ensure_future(asyncio.sleep(0))
        for time_s in (0, 3, 6):
            await journal.append("scan", time_s, 0, {})
        assert ticked.done() and "does not answer" in journal.trouble and len(journal.held) == 3
        moving.set()
        while journal.held:
            await journal.flush(60)
        journal.close()
        assert (journal.trouble, store.count_scans("run")) == (None, 3)

    with Store(None, create=True) as store:
        Clock().run(main(store))
