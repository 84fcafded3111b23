"""Publishes the journal to an MQTT broker, in order and at least once. It never subscribes."""

import asyncio
import json
import os
import platform
import re
import ssl
import threading
from itertools import islice
from typing import Any
from urllib.parse import unquote, urlsplit

import aiomqtt

from daq.bench import Bench, MqttSpec
from daq.errors import DaqError, InputError
from daq.outlets._backlog import Backlog
from daq.outlets._messages import message
from daq.outlets._outlet import Outlet, Report
from daq.store import Store

_BATCH = 100
_KEEPALIVE_S = 30
_LOOK_EVERY_S = 0.5


def _tls(spec: MqttSpec, bench: Bench) -> ssl.SSLContext | None:
    if not spec.url.startswith("mqtts:"):
        return None
    ca, certificate, key = (
        name and str(bench.folder / name) for name in (spec.ca_file, spec.cert_file, spec.key_file)
    )
    try:
        context = ssl.create_default_context(cafile=ca or os.environ.get("DAQ_MQTT_CA_FILE"))
        if certificate:
            context.load_cert_chain(certificate, key, os.environ.get("DAQ_MQTT_KEY_PASSWORD", ""))
    except OSError as error:
        raise InputError(
            f"MQTT: a certificate cannot be loaded ({error}); check ca_file, cert_file and key_file"
        ) from None
    return context


class Publisher(Outlet):
    def __init__(
        self, bench: Bench, spec: MqttSpec, store: Store, simulated: bool, report: Report
    ) -> None:
        super().__init__("the MQTT broker", report)
        url, self._tls = urlsplit(spec.url), _tls(spec, bench)
        self._host, self._port = url.hostname or "", url.port or (8883 if self._tls else 1883)
        self._user = os.environ.get("DAQ_MQTT_USERNAME") or unquote(url.username or "") or None
        self._timeout_s = spec.timeout_s
        # A simulation must not take over the real bench's topics.
        level = re.sub(r"[/+#\0]", "_", bench.name) + "-simulated" * simulated
        self._root = f"{url.path.strip('/') or 'calorbench'}/{level}"
        self._status: dict[str, Any] = {
            "bench": bench.name,
            "host": platform.node(),
            "simulated": simulated,
        }
        self._store = store
        self._backlog = Backlog(store, f"{self._host}:{self._port}/{self._root}")
        self._headers: dict[str, dict[str, Any]] = {}
        self._phases: dict[str, str | None] = {}
        self._marks = threading.Lock()
        self._committed = threading.Event()
        store.on_commit.append(self._committed.set)

    def follow(self, run: str, after: int) -> None:
        with self._marks:
            self._backlog.add(run, after)

    def serve(self) -> None:
        # Windows' default loop cannot watch paho's socket; and a client that has failed to
        # connect cannot be used again. So each attempt has a selector loop and a client of its own.
        try:
            with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                runner.run(self._publish_until_done())
        except aiomqtt.MqttError as error:
            raise DaqError(f"{self._host}:{self._port}: {error}") from None

    async def _publish_until_done(self) -> None:
        client = aiomqtt.Client(
            self._host,
            self._port,
            username=self._user,
            password=os.environ.get("DAQ_MQTT_PASSWORD"),
            identifier=f"calorbench-{platform.node()}-{self._root}",
            will=aiomqtt.Will(f"{self._root}/status", self._state("lost"), qos=1, retain=True),
            tls_context=self._tls,
            timeout=self._timeout_s,
            keepalive=_KEEPALIVE_S,
        )
        client.pending_calls_threshold = 2 * _BATCH
        async with client:
            # With no subscription no message comes; this only ends when the link does.
            cut_off = asyncio.ensure_future(anext(client.messages))
            sending = asyncio.ensure_future(self._send(client))
            try:
                done, _ = await asyncio.wait([cut_off, sending], return_when="FIRST_COMPLETED")
                for task in done:
                    task.result()
            finally:
                cut_off.cancel()
                sending.cancel()
                await asyncio.gather(cut_off, sending, return_exceptions=True)

    async def _send(self, client: aiomqtt.Client) -> None:
        topic, said = f"{self._root}/status", None
        while True:
            if (state := self._state("online")) != said:
                await client.publish(topic, said := state, qos=1, retain=True)
                self.reached()
            last_round = self.finishing.is_set()
            self._committed.clear()
            with self._marks:
                runs = list(self._backlog.sent)
            for run in runs:
                while await self._send_batch(client, run):
                    pass
            if last_round:
                await client.publish(topic, self._state("offline"), qos=1, retain=True)
                return
            await asyncio.to_thread(self._committed.wait, _LOOK_EVERY_S)

    async def _send_batch(self, client: aiomqtt.Client, run: str) -> bool:
        """Whether there may be more."""
        going = self._store.is_owned(run)
        batch = list(islice(self._store.entries(run, self._backlog.sent[run], page=_BATCH), _BATCH))
        if not batch:
            with self._marks:
                if not going and not self._store.is_owned(run):
                    self._backlog.drop(run)
                    self._headers.pop(run, None)
                    self._phases.pop(run, None)
            return False
        if run not in self._headers:
            self._headers[run] = self._store.first(run).data
        messages = list(filter(None, (message(entry, self._headers[run]) for entry in batch)))
        outcomes = await asyncio.gather(
            *(client.publish(f"{self._root}/{t}", json.dumps(body), qos=1) for t, body in messages),
            return_exceptions=True,
        )
        for outcome in outcomes:
            if outcome is not None:
                raise outcome
        with self._marks:
            self._backlog.mark(run, batch[-1].seq)
        phase = self._store.last(run, "phase")
        self._phases[run] = phase.data["phase"] if phase else None
        return True

    def _state(self, state: str) -> str:
        runs = [
            {"run": run, "procedure": self._headers[run]["procedure"], "phase": phase}
            for run, phase in self._phases.items()
            if state == "online"
        ]
        return json.dumps({"state": state, **self._status, "runs": runs})
