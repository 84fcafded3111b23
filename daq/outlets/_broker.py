"""One connection to an MQTT broker, which tells what became of each message."""

import os
import socket
import ssl
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from daq.bench import Bench, MqttSpec
from daq.errors import DaqError, InputError

_KEEPALIVE_S = 30
_TURN_S = 0.1
# A slow line must be able to empty itself well within the keep-alive.
_MOST_UNCONFIRMED, _MOST_UNCONFIRMED_BYTES = 20, 16_000
_SLOWEST_BYTES_PER_S = 500
_HEADER_BYTES = 10


class Publication(NamedTuple):
    topic: str
    payload: str
    retain: bool = False

    @property
    def size_bytes(self) -> int:
        return len(self.topic.encode()) + len(self.payload) + _HEADER_BYTES


class CutOffError(DaqError):
    """The broker has closed the connection, or the network has."""


class Broker:
    """MQTT 5 is tried first, because under 3.1.1 a broker confirms even what it throws away."""

    def __init__(self, bench: Bench, spec: MqttSpec) -> None:
        url, self._tls = urlsplit(spec.url), _tls(spec, bench)
        self._address = url.hostname or "", url.port or (8883 if self._tls else 1883)
        self.name = "{}:{}".format(*self._address)
        self._user = os.environ.get("DAQ_MQTT_USERNAME") or unquote(url.username or "") or None
        self._timeout_s = spec.timeout_s
        self._unconfirmed: deque[tuple[int, Publication]] = deque()
        self._answers: dict[int, ReasonCode] = {}
        self._window = self._most = 1
        self._why_closed = ""
        self.tells_refusals = True
        self.largest_bytes: int | None = None

    @contextmanager
    def connected(self, identifier: str, will: Publication) -> Iterator[None]:
        for protocol in (MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311):
            self.tells_refusals = protocol == MQTTProtocolVersion.MQTTv5
            self._client = client = Client(
                CallbackAPIVersion.VERSION2,
                identifier,
                protocol=protocol,
                reconnect_on_failure=False,
            )
            try:
                if self._connect(client, will):
                    yield
                    client.disconnect()
                    return
            finally:
                # With no goodbye, the broker publishes the will.
                if link := client.socket():
                    with suppress(OSError):
                        link.close()

    @property
    def has_room(self) -> bool:
        """One message goes alone at first, so that a refusal repeats little."""
        return len(self._unconfirmed) < self._window and self._bytes < _MOST_UNCONFIRMED_BYTES

    def publish(self, message: Publication) -> None:
        sent = self._client.publish(message.topic, message.payload, 1, message.retain)
        self._unconfirmed.append((sent.mid, message))

    def confirm(self) -> None:
        """Wait for the broker's word on the oldest message. Raises DaqError if that is not yes."""
        number, message = self._unconfirmed[0]
        patience_s = self._timeout_s + self._bytes / _SLOWEST_BYTES_PER_S
        self._wait(lambda: number in self._answers, patience_s)
        self._unconfirmed.popleft()
        if (answer := self._answers.pop(number)).is_failure:
            raise DaqError(f"{self.name} refuses {message.topic}: {answer}")
        self._window = min(self._window + 1, self._most)

    def turn(self, wait_s: float) -> None:
        """Reads, writes and keeps the connection alive."""
        # paho raises on the answer that Mosquitto gives to a message that is too large.
        with suppress(ValueError):
            if not self._client.loop(wait_s):
                return
        raise CutOffError(f"{self.name} has closed the connection{self._why_closed}")

    def _wait(self, has_come: Callable[[], object], patience_s: float) -> None:
        deadline = time.monotonic() + patience_s
        while not has_come():
            if time.monotonic() > deadline:
                raise DaqError(f"{self.name}: timed out")
            try:
                self.turn(_TURN_S)
            except CutOffError:
                if not has_come():
                    raise

    @property
    def _bytes(self) -> int:
        return sum(message.size_bytes for _, message in self._unconfirmed)

    def _connect(self, client: Client, will: Publication) -> bool:
        """False where the broker may only be too old for this version of the protocol."""
        self._unconfirmed.clear()
        self._answers.clear()
        self._window, self._why_closed = 1, ""
        greeting: list[tuple[ReasonCode, Properties | None]] = []
        client.on_connect = lambda _, __, ___, code, facts: greeting.append((code, facts))
        client.on_publish = lambda _, __, number, code, ___: self._answers.update({number: code})
        client.on_disconnect = self._on_disconnect
        client.connect_timeout = self._timeout_s
        client.will_set(will.topic, will.payload, 1, will.retain)
        if self._user:
            client.username_pw_set(self._user, os.environ.get("DAQ_MQTT_PASSWORD"))
        if self._tls:
            client.tls_set_context(self._tls)
        try:
            client.connect(*self._address, _KEEPALIVE_S)
            if isinstance(link := client.socket(), socket.socket):
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._wait(lambda: greeting, self._timeout_s)
        except OSError as error:
            raise DaqError(f"{self.name}: {error}") from None
        except CutOffError:
            if self.tells_refusals:
                return False
            raise
        code, facts = greeting[0]
        if self.tells_refusals and code == "Unsupported protocol version":
            return False
        if code.is_failure:
            raise DaqError(f"{self.name}: {code}")
        self.largest_bytes = getattr(facts, "MaximumPacketSize", None)
        self._most = min(getattr(facts, "ReceiveMaximum", _MOST_UNCONFIRMED), _MOST_UNCONFIRMED)
        return True

    def _on_disconnect(self, _: Client, __: Any, flags: Any, code: ReasonCode, ___: Any) -> None:
        self._why_closed = f": {code}" if flags.is_disconnect_packet_from_server else ""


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
