"""Once the engine has gone, the guardian takes the ports, and makes the outputs safe."""

import socket
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from daq.acquisition import Station, claim, turn_at
from daq.bench import Bench, parse_bench
from daq.clock import Clock
from daq.files import TomlFile
from daq.guardian._heartbeat import HEARTBEAT
from daq.guardian._record import leave_record, send_notice, shut_off_by_hand

_PORT_PATIENCE_S = 1.0
_FIRST_TRIES_S = 5.0
_LATER_TRIES_S = 600.0
_FIRST_PAUSE_S, _LATER_PAUSE_S = 0.2, 2.0
_TAKEN = "another daq has its port"


class Takeover:
    """It loads all that it needs beforehand, so that a disk that has failed cannot stop it."""

    def __init__(self, brief: Mapping[str, Any]) -> None:
        self._brief = brief
        self._notices = ThreadPoolExecutor(1)
        file = TomlFile.parse(brief["bench"]["text"], brief["bench"]["file"])
        # Checking these would load every procedure.
        data = {key: part for key, part in file.data.items() if key not in ("settings", "budgets")}
        whole = parse_bench(replace(file, data=data), Path(brief["folder"]))
        self._bench = whole.with_only((), keep_outputs=True)
        self._ports: dict[str, list[str]] = {
            name: names for name, names in brief["ports"].items() if name in self._bench.instruments
        }
        self._unsafe = {
            name: "not tried"
            for name, spec in self._bench.outputs.items()
            if spec.instrument in self._ports
        }

    def run(self, why: str, runs: Sequence[str], engine_has_ports: bool = False) -> None:
        """The record is left after the first tries, and again if a later one succeeds."""
        began = time.monotonic()
        # A program that is started again at once waits here, and so finds the record.
        turn = turn_at(name for names in self._ports.values() for name in names)
        with claim(turn, _PORT_PATIENCE_S):
            while self._try(engine_has_ports) and time.monotonic() < began + _FIRST_TRIES_S:
                time.sleep(_FIRST_PAUSE_S)
            self._record(why, runs)
        if self._unsafe:
            self._keep_trying(turn, runs, began)
        self._notices.shutdown()

    def _keep_trying(self, turn: Sequence[str], runs: Sequence[str], began: float) -> None:
        # Whoever else has a port has made its outputs safe on connecting, and may be using them.
        while set(self._unsafe.values()) != {_TAKEN} and self._bench_is_there():
            if time.monotonic() > began + _LATER_TRIES_S:
                return
            time.sleep(_LATER_PAUSE_S)
            with claim(turn, _PORT_PATIENCE_S):
                if not self._try(engine_has_ports=False):
                    break
        if not self._unsafe:
            self._record(f"The link was back after {time.monotonic() - began:.0f} s", runs)

    def _try(self, engine_has_ports: bool) -> bool:
        """Returns whether anything is still not safe."""
        outputs, claimed, free = self._bench.outputs, set[str](), []
        with ExitStack() as stack:
            for name in dict.fromkeys(outputs[output].instrument for output in self._unsafe):
                wanted = set(self._ports[name]) - claimed
                if engine_has_ports or stack.enter_context(claim(wanted, _PORT_PATIENCE_S)):
                    claimed |= wanted
                    free.append(name)
            bench = replace(
                self._bench,
                instruments={name: self._bench.instruments[name] for name in free},
                outputs={name: spec for name, spec in outputs.items() if spec.instrument in free},
            )
            faults = Clock().run(_make_safe(bench))
        self._unsafe = {
            name: cause
            for name in self._unsafe
            if (cause := faults.get(name) if name in bench.outputs else _TAKEN)
        }
        return bool(self._unsafe)

    def _record(self, why: str, runs: Sequence[str]) -> None:
        failed = {name: cause for name, cause in self._unsafe.items() if name != HEARTBEAT}
        outcome = shut_off_by_hand(failed) if failed else "The guardian has made every output safe"
        text = f"{why}. {outcome}"
        send_notice(self._bench, text, self._notices)
        facts = {"outputs": list(self._bench.outputs), "failed": failed, "by": "guardian"}
        leave_record(self._brief["db"], runs, Clock(**self._brief["clock"]).utc_s(), text, facts)

    def _bench_is_there(self) -> bool:
        """The ports of a simulator that has ended may soon be something else's."""
        if (served := self._bench.sections.served) is None:
            return True
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", served.control_port)) == 0


async def _make_safe(bench: Bench) -> dict[str, str]:
    """Returns the cause for each output that is not read back as off."""
    station = Station(bench, bench.transports())
    try:
        faults = await station.connect()
    finally:
        await station.close()
    return {
        name: faults.get(name) or faults.get(spec.instrument) or "it was not read back"
        for name, spec in bench.outputs.items()
        if station.may_be_on(name)
    }
