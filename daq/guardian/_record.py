"""Tells what the guardian did: in its own log, in the runs' journals, and by notice."""

import traceback
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any

from daq import places
from daq.bench import Bench


def shut_off_by_hand(unsafe: Mapping[str, str]) -> str:
    """The alarm for these outputs, each given with why it could not be switched off."""
    return f"SHUT OFF BY HAND: {', '.join(unsafe)} may still be on ({next(iter(unsafe.values()))})"


def leave_record(
    db: str, runs: Sequence[str], utc_s: float, text: str, facts: Mapping[str, Any]
) -> None:
    """A journal that has ended, or that another process has taken up, is left alone."""
    _log(f"{', '.join(runs) or 'no run'}: {text}")
    for run in runs:
        with _logging_failure():
            # Loaded only now: most guardians never need it, and the outputs come first.
            from daq.store import RUNNING, Entry, Store

            with Store(db, create=True) as store, store.own(run):
                if store.find(run).state == RUNNING and (last := store.last(run)):
                    body = {**facts, "level": "alarm", "words": text}
                    store.append([Entry.after(last, run, "safe", last.time_s, utc_s, body)])


def send_notice(bench: Bench, text: str, threads: Executor) -> None:
    """On a thread, so that a mail server that hangs holds nothing else up."""

    def send() -> None:
        with _logging_failure():
            outcomes = notify_now(bench, text, simulated=bench.sections.served is not None)
            for name in filter(outcomes.get, outcomes):
                _log(f"{name} was not told: {outcomes[name]}")

    with _logging_failure():
        from daq.outlets import notify_now

        threads.submit(send)


@contextmanager
def _logging_failure() -> Iterator[None]:
    """Nothing that goes wrong with one record may stop the next, or the tries at the outputs."""
    try:
        yield
    except Exception:
        _log(traceback.format_exc())


def _log(text: str) -> None:
    with suppress(OSError):
        places.data_folder().mkdir(parents=True, exist_ok=True)
        with (places.data_folder() / "guardian.log").open("a", encoding="utf-8") as log:
            print(datetime.now(UTC).isoformat(timespec="seconds"), text, file=log)
