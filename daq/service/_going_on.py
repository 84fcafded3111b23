"""Lets cut runs go on by themselves, or keeps an alarm up until a person has decided."""

import threading
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any, Protocol, Self

from daq.alarms import OF_A_CUT, Alarms, Said
from daq.errors import DaqError, InputError, StoreError
from daq.running import Plan, Session, gap_of, plan_of
from daq.service._cut_runs import Waiting, cut_runs, objection
from daq.store import document_so_far, left_on, unimported_rescue

BY_ITSELF = "the service"
_LOOK_EVERY_S = 5.0


class Resumer(Protocol):
    session: Session

    def resume(self, run: str, operator: str) -> str: ...

    def require_connected(self, plan: Plan) -> None: ...

    def on_loop(self, work: Coroutine[Any, Any, Any]) -> Any: ...


class GoingOn:
    """It looks when it is entered, and then keeps looking on a thread of its own."""

    def __init__(self, service: Resumer, on_failure: Callable[[str], None]) -> None:
        self.waiting: dict[str, Waiting] = {}
        """Replaced and never changed, so that any thread may read it."""
        self.turn = threading.RLock()
        """Held by whoever resumes or closes a cut run."""
        self._service, self._session, self._on_failure = service, service.session, on_failure
        self._store = service.session.store
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_looking, name="cut runs")

    def __enter__(self) -> Self:
        self._look()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()

    def forget(self, run: str) -> None:
        self.waiting = {ident: each for ident, each in self.waiting.items() if ident != run}

    def acknowledge(self, run: str, by: str) -> None:
        with self.turn:
            if (waiting := self.waiting.get(run)) and (seen := waiting.alarms.acknowledge()):
                self._say(waiting, Said.acknowledgement(seen, by))

    def give_up(self, run: str, reason: str) -> None:
        """It is closed as aborted, from which `daq resume` can still take it up."""
        with self.turn, self._store.own(run):
            row = self._store.find(run)
            if run not in self.waiting or row.state != self.waiting[run].row.state:
                raise DaqError(f"run {run} no longer waits")
            if path := unimported_rescue(self._store, run):
                raise DaqError(f"first put back what the database lacks: daq import {path}")
            document = document_so_far(self._store, row)
            self._service.on_loop(self._session.close_cut(row, document, "aborted", reason))
            self.forget(run)

    def _keep_looking(self) -> None:
        while not self._closing.wait(_LOOK_EVERY_S):
            self._look()

    def _look(self) -> None:
        stage = self._session.stage
        # A database that fails has an alarm of its own.
        with self.turn, suppress(StoreError):
            rows = cut_runs(self._store, stage, stage.is_simulated(self._session.station))
            for run in self.waiting.keys() - {row.id for row in rows}:
                self.forget(run)
            for row in rows:
                waiting = self.waiting.get(row.id) or Waiting(
                    row, self._store.first(row.id).data, Alarms(self._store.events(row.id))
                )
                if waiting.is_tried_again and not self._session.is_stopping:
                    self._try(waiting)

    def _try(self, waiting: Waiting) -> None:
        row, stage = waiting.row, self._session.stage
        waiting.is_tried_again = False
        try:
            if path := unimported_rescue(self._store, row.id):
                waiting.is_tried_again = True
                raise InputError(f"the database lacks its last entries; run `daq import {path}`")
            plan = plan_of(waiting.header, stage.bench)
            if reason := objection(self._store, row, plan, stage.bench):
                if any(output.guarded for output in plan.procedure.outputs):
                    self._tell_what_was_left_on(waiting)
                raise InputError(reason)
            if stage.rig is None:
                # Just after a boot, the clock may not be set yet, nor every instrument on.
                waiting.is_tried_again = True
                gap_of(self._store, row.id, stage.clock.utc_s())
                if plan.outputs:
                    self._service.require_connected(plan)
                waiting.is_tried_again = False
            self._service.resume(row.id, BY_ITSELF)
        except Exception as error:
            if self._session.is_stopping:
                return
            why = " ".join(str(error).split()) if isinstance(error, DaqError) else repr(error)
            self.waiting = self.waiting | {row.id: waiting}
            self._ask_for_a_person(waiting, why)

    def _ask_for_a_person(self, waiting: Waiting, why: str) -> None:
        """Once for each start of the service, or twice if what seemed to pass does not."""
        if waiting.why and waiting.is_tried_again:
            waiting.why = why
            return
        waiting.why, key = why, OF_A_CUT + waiting.row.id
        what = ", ".join(filter(None, (waiting.header["position"], waiting.header["title"])))
        text = f"{what} was cut, and waits for a person on the console's Bench page: {why}"
        is_new = key not in waiting.alarms.standing or waiting.alarms.standing[key].text != text
        self._say(waiting, Said.alarm(key, text) if is_new else None)

    def _tell_what_was_left_on(self, waiting: Waiting) -> None:
        run = waiting.row.id
        words = left_on(self._store, run)[1]
        is_told = any(
            entry.data.get("words") == words and entry.data.get("level") == "alarm"
            for entry in self._store.events(run)
        )
        if words and not is_told:
            self._say(waiting, Said("alarm", words, "notice", {}))

    def _say(self, waiting: Waiting, said: Said | None) -> None:
        """In the run's own journal, where `daq status`, MQTT and the notices find it."""
        if said is not None:
            waiting.alarms.hear(said.kind, said.data)
        try:
            # One more entry would keep the rescued ones from being put back.
            if not unimported_rescue(self._store, waiting.row.id):
                with self._store.own(waiting.row.id):
                    self._service.on_loop(
                        self._session.say_in_cut(waiting.row, said, waiting.alarms)
                    )
        except DaqError as error:
            self._on_failure(f"Run {waiting.row.id} cannot be written to: {error}")
