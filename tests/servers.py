"""Real servers, on loopback, that a test can stop and start again."""

import json
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import threading
from contextlib import contextmanager
from pathlib import Path

import paho.mqtt.client as paho

from tests.support import skip_outside_ci

PATIENCE_S = 120
IS_ROOT = hasattr(os, "geteuid") and os.geteuid() == 0


def program(name):
    usual = ["/usr/sbin", *map(str, sorted(Path("/usr/lib/postgresql").glob("*/bin"))[::-1])]
    found = shutil.which(name, path=os.pathsep.join([os.environ["PATH"], *usual]))
    return found or skip_outside_ci(f"{name} is not installed")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Server:
    """It is ready when it says so. Neither server will run as root."""

    stop_signal = signal.SIGTERM

    def __init__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="daq-test-"))
        self.port, self.process = free_port(), None
        self.as_user = {"cwd": self.folder} | ({"user": "nobody"} if IS_ROOT else {})
        if IS_ROOT:
            shutil.chown(self.folder, "nobody")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    def start(self):
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        self.process = subprocess.Popen(self.command, **output, **self.as_user)
        self.said = said = []
        for line in self.process.stdout:
            said.append(line)
            if self.ready in line:
                self.draining = threading.Thread(target=said.extend, args=[self.process.stdout])
                self.draining.start()
                return
        raise AssertionError("".join(said))

    def stop(self):
        if self.process is not None:
            with self.process as process:
                process.send_signal(self.stop_signal)
                self.draining.join()
            self.process = None


class Mosquitto(Server):
    ready = " running"

    def __init__(self, secured=False, settings=()):
        super().__init__()
        lines = [f"listener {self.port} 127.0.0.1", "persistence true", "max_queued_messages 0"]
        lines += self.secure() if secured else ["allow_anonymous true"]
        lines += settings
        (self.folder / "broker.conf").write_text("\n".join(lines) + "\n")
        self.command = [program("mosquitto"), "-c", "broker.conf"]
        self.url = f"mqtt{'s' * secured}://127.0.0.1:{self.port}"

    def secure(self):
        request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=broker"
        request += " -addext subjectAltName=IP:127.0.0.1 -keyout broker.key -out broker.pem"
        for command in (
            [program("openssl"), *request.split()],
            [program("mosquitto_passwd"), "-c", "-b", "users", "bench", "open sesame"],
        ):
            subprocess.run(command, check=True, capture_output=True, **self.as_user)
        return ["certfile broker.pem", "keyfile broker.key", "password_file users"]


class PostgreSQL(Server):
    ready = "ready to accept connections"
    stop_signal = signal.SIGINT  # without waiting for its clients

    def __init__(self):
        super().__init__()
        making = [program("initdb"), "--no-sync", "--no-locale", "-Eutf8", "-Atrust", "-Ulab", "db"]
        subprocess.run(making, check=True, capture_output=True, **self.as_user)
        self.command = [program("postgres"), "-Ddb", f"-p{self.port}", "-h127.0.0.1", "-k", ""]
        self.url = f"postgresql://lab@127.0.0.1:{self.port}/postgres"


class PgBouncer(Server):
    """In transaction mode, with one connection to the server for all its clients."""

    ready = "process up"
    stop_signal = getattr(signal, "SIGKILL", None)  # each version reads the others differently

    def __init__(self, server):
        super().__init__()
        (self.folder / "users").write_text('"lab" ""\n')
        (self.folder / "pool.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={server.port}\n[pgbouncer]\n"
            f"listen_addr = 127.0.0.1\nlisten_port = {self.port}\nunix_socket_dir =\n"
            "auth_type = trust\nauth_file = users\npool_mode = transaction\ndefault_pool_size = 1\n"
        )
        self.command = [program("pgbouncer"), "pool.ini"]
        self.url = f"postgresql://lab@127.0.0.1:{self.port}/postgres"


class Heard(list):
    """A list that other threads add to, and that a test can wait on."""

    def __init__(self):
        self.changed = threading.Condition()

    def add(self, item):
        with self.changed:
            self.append(item)
            self.changed.notify_all()

    def wait_for(self, condition):
        with self.changed:
            assert self.changed.wait_for(condition, PATIENCE_S), self[-5:]


@contextmanager
def subscriber(broker, name="subscriber"):
    """Yields pairs of topic and payload. The broker keeps its messages while it is away."""
    heard, subscribed = Heard(), threading.Event()
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, name, clean_session=False)
    if broker.url.startswith("mqtts"):
        client.tls_set(str(broker.folder / "broker.pem"))
        client.username_pw_set("bench", "open sesame")
    client.on_message = lambda _, __, message: heard.add(
        (message.topic, json.loads(message.payload))
    )
    client.on_subscribe = lambda *_: subscribed.set()
    client.reconnect_delay_set(0.1, 0.2)
    client.connect("127.0.0.1", broker.port)
    client.subscribe("#", qos=1)
    client.loop_start()
    try:
        assert subscribed.wait(PATIENCE_S)
        yield heard
    finally:
        client.disconnect()
        client.loop_stop()
