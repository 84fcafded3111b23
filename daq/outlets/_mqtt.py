"""Publishes the journal to an MQTT broker, in order and at least once. It never subscribes."""

import hashlib
import json
import platform
import secrets
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from typing import Any
from urllib.parse import urlsplit

from daq import locks, places
from daq.alarms import Alarms, together
from daq.bench import Bench, MqttSpec
from daq.errors import DaqError
from daq.outlets._backlog import Backlog
from daq.outlets._broker import Broker, CutOffError, Publication
from daq.outlets._messages import message, stamp
from daq.outlets._outlet import Outlet, Report, log
from daq.store import RUNNING, Entry, Journal, Store

_BATCH = 100
_LOOK_EVERY_S = 0.5
# Another logger of the same bench name may have written over the status.
_STATUS_EVERY_S = 60.0
_ALARMS_IN_STATUS = 20
# A broker need not say how much it takes. It then hangs up at the same large message each time.
_LARGE_BYTES, _MOST_HANG_UPS = 4096, 3
_MOST_CLIENTS = 100


def topic_level(text: str) -> str:
    return "".join(c if c.isprintable() and c not in "/+#" else "_" for c in text)


@contextmanager
def _client_id(root: str) -> Iterator[str]:
    """No two living processes have the same, and one that starts again gets its old one back.

    So a broker ends a dead connection at once, and its will cannot come after the new status.
    """
    folder, secret = places.data_folder() / "mqtt", secrets.token_hex(8)
    with ExitStack() as held:
        for number in range(_MOST_CLIENTS):
            with suppress(DaqError, OSError, ValueError):
                held.enter_context(locks.hold(folder, f"{root} {number}", "", 0))
                if not (path := folder / "client").exists():
                    path.write_text(secret, encoding="ascii")
                secret = f"{path.read_text(encoding='ascii')} {platform.node()} {root} {number}"
                break
        # Every broker must take 23 characters.
        yield f"calorbench-{hashlib.sha256(secret.encode()).hexdigest()[:12]}"


class Publisher(Outlet):
    def __init__(
        self,
        bench: Bench,
        spec: MqttSpec,
        store: Store,
        simulated: bool,
        report: Report,
        warn: Callable[[str], None],
    ) -> None:
        super().__init__("the MQTT broker", report)
        self._broker, self._store, self._warn = Broker(bench, spec), store, warn
        path = urlsplit(spec.url).path.strip("/") or "calorbench"
        # A simulation must not take over the real bench's topics.
        levels = [*path.split("/"), bench.name + "-simulated" * simulated]
        self._root = "/".join(map(topic_level, levels))
        self._facts = {"bench": bench.name, "host": platform.node(), "simulated": simulated}
        self._backlog = Backlog(store, f"{self._broker.name}/{self._root}")
        self._headers: dict[str, dict[str, Any]] = {}
        self._phases: dict[str, str | None] = {}
        self._followed: dict[str, tuple[Journal, str | None, Alarms]] = {}
        self._hang_ups: Counter[tuple[str, int]] = Counter()
        self._warned: set[str] = set()
        self._marks = threading.Lock()
        self._committed = threading.Event()
        store.on_commit.append(self._committed.set)

    def follow(self, run: str, after: int) -> None:
        with self._marks:
            self._backlog.add(run, after)

    def show(self, journal: Journal, position: str | None, alarms: Alarms) -> None:
        """The run's alarms go into the status until it ends."""
        with self._marks:
            self._followed[journal.row.id] = journal, position, alarms

    def serve(self) -> None:
        broker = self._broker
        with _client_id(self._root) as name, broker.connected(name, self._status("lost")):
            if not broker.tells_refusals:
                self._warn_once(
                    f"{broker.name} speaks MQTT 3.1.1, and so confirms even what its access rules "
                    "drop; delivery cannot be seen from here, so check it with a subscriber"
                )
            said, due = None, 0.0
            while True:
                if (status := self._status("online")) != said or time.monotonic() > due:
                    said, due = self._deliver(status), time.monotonic() + _STATUS_EVERY_S
                last_round = self.finishing.is_set()
                self._committed.clear()
                with self._marks:
                    runs = list(self._backlog.sent)
                is_behind = [run for run in runs if self._catch_up(run)]
                self.reached()
                if last_round and not is_behind:
                    self._deliver(self._status("offline"))
                    return
                if not is_behind:
                    self._committed.wait(_LOOK_EVERY_S)
                    broker.turn(0)

    def _deliver(self, publication: Publication) -> Publication:
        self._broker.publish(publication)
        self._broker.confirm()
        return publication

    def _catch_up(self, run: str) -> bool:
        """Whether there may be more. Runs that are going take turns, so that none is starved."""
        going = self._store.is_owned(run)
        while batch := list(
            islice(self._store.entries(run, self._backlog.sent[run], page=_BATCH), _BATCH)
        ):
            if run not in self._headers:
                self._headers[run] = self._store.first(run).data
            self._send(run, batch)
            phase = self._store.last(run, "phase")
            self._phases[run] = phase.data["phase"] if phase else None
            if going:
                return len(batch) == _BATCH
        with self._marks:
            if not going and not self._store.is_owned(run):
                self._backlog.drop(run)
                self._headers.pop(run, None)
                self._phases.pop(run, None)
        return False

    def _send(self, run: str, batch: list[Entry]) -> None:
        """What the broker has confirmed is not sent again, though the rest of the batch fails."""
        unsent = deque((entry.seq, each) for entry in batch if (each := self._publication(entry)))
        unconfirmed: deque[tuple[int, Publication]] = deque()
        confirmed = self._backlog.sent[run]
        try:
            while unsent or unconfirmed:
                if unsent and self._broker.has_room:
                    unconfirmed.append(unsent.popleft())
                    self._broker.publish(unconfirmed[-1][1])
                else:
                    self._broker.confirm()
                    confirmed = unconfirmed.popleft()[0]
                    self.made_progress = True
            confirmed = batch[-1].seq
        except CutOffError:
            if unconfirmed[0][1].size_bytes > _LARGE_BYTES:
                self._hang_ups[run, unconfirmed[0][0]] += 1
                self.made_progress = True
            raise
        finally:
            with self._marks:
                self._backlog.mark(run, confirmed)

    def _publication(self, entry: Entry) -> Publication | None:
        header = self._headers[entry.run]
        if (found := message(entry, header)) is None:
            return None
        whole = Publication(f"{self._root}/{found[0]}", json.dumps(found[1]))
        fits = whole.size_bytes <= (self._broker.largest_bytes or whole.size_bytes)
        if fits and self._hang_ups[entry.run, entry.seq] < _MOST_HANG_UPS:
            return whole
        text = (
            f"a {found[0]} of run {entry.run} is too large for the MQTT broker, and is set aside; "
            "the journal has it. Raise the broker's limit on the size of a packet"
        )
        self._warn_once(text)
        warning = {"level": "warning", "text": text} | stamp(entry, header)
        return Publication(f"{self._root}/alarm", json.dumps(warning))

    def _warn_once(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            log.warning("%s", text)
            self._warn(text)

    def _status(self, state: str) -> Publication:
        with self._marks:
            going = {k: v for k, v in self._followed.items() if v[0].row.state == RUNNING}
            self._followed = going
        status: dict[str, Any] = {"state": state, **self._facts, "runs": [], "alarms": []}
        if state == "online":
            status["runs"] = [
                {"run": run, "procedure": self._headers[run]["procedure"], "phase": phase}
                for run, phase in self._phases.items()
            ]
            standing = together((position, alarms) for _, position, alarms in going.values())
            status["alarms"] = [alarm.text for alarm in standing[-_ALARMS_IN_STATUS:]]
            status["delivery"] = "confirmed" if self._broker.tells_refusals else "unseen"
        return Publication(f"{self._root}/status", json.dumps(status), retain=True)
