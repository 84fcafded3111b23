"""The service with its web console."""

import os
import socket
import ssl
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import uvicorn

from daq.acquisition import Stage
from daq.api import login
from daq.bench import load_bench
from daq.errors import DaqError, InputError
from daq.files import FilePath, read_bytes
from daq.reports.details import read_laboratory
from daq.settings import Layer, Settings
from daq.signals import stop_on_signals
from daq.store import split_details
from daq.web import Access, Service, StoreConsole, build_app

DEFAULT_PORT = 8420


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """A signal must shut the gas first, and not after the last browser has gone."""
        yield


def serve(
    bench: FilePath | None = None,
    *,
    simulate: bool = False,
    host: str = "127.0.0.1",
    port: int | None = None,
    token: str | None = None,
    allow_hosts: Sequence[str] = (),
    db: str | None = None,
    settings: Settings | None = None,
    speed: float | None = None,
    interval: float | None = None,
    trials: int | None = None,
    seed: int = 0,
    faults: Sequence[str] = (),
    mqtt: str | None = None,
    sync: str | None = None,
    laboratory: FilePath | None = None,
    log: bool = False,
    certificate: FilePath | None = None,
    key: FilePath | None = None,
    trace: FilePath | None = None,
    demonstrate: str | None = None,
    ready: Callable[[str, Callable[[], None]], None] | None = None,
) -> None:
    """Keep a bench on line, with its console and its HTTP API, until a stop signal.

    With `log`, every channel is logged beside any tests. With no `bench`, it is the console on the
    store alone. With a `certificate` in PEM, and its `key` if that is apart, it serves HTTPS.

    Any `host` but loopback needs a `token`. With no `port`, it is 8420, or any free one if that
    is taken. A simulation runs in real time unless `speed` is given; `demonstrate` names a
    procedure that its simulated operator starts at once. `ready` is called with the console's
    address, and with a function that stops the service from any thread.
    """
    access = Access(host, token, allow_hosts)
    read_laboratory(laboratory)
    tls = _tls(certificate, key)
    rig, typed = Layer.from_settings(settings).split("rig")
    details, typed = split_details(typed, db) if demonstrate else ({}, typed)
    service: Service | StoreConsole
    if bench is None:
        of_a_bench: dict[str, object] = {"log": log, "simulate": simulate, "set": settings}
        of_a_bench |= {"fault": faults, "trace": trace}
        of_a_bench |= {"speed": speed, "interval": interval, "mqtt": mqtt, "sync": sync}
        for option in filter(of_a_bench.get, of_a_bench):
            raise InputError(f"--{option} needs a bench; add --bench, or leave it out")
        service = StoreConsole(db, trials, laboratory)
    else:
        if typed.values and demonstrate is None:
            raise InputError(
                f"--set {next(iter(typed.values))}: only the rig can be set here; a test's inputs "
                "go in its form, or under [settings] in the bench file"
            )
        pace = 1 if simulate and speed is None else speed
        loaded = load_bench(bench).with_outlets(mqtt, sync)
        stage = Stage.choose(loaded, simulate, pace, rig, seed, faults)
        stage.trace = Path(trace) if trace else None
        service = Service(
            stage,
            db=db,
            interval_s=interval,
            trials=trials,
            seed=seed,
            laboratory=laboratory,
            log_by=login() if log else None,
        )
    server: _Server | None = None
    stopped = threading.Event()

    def stop(reason: str = "the service was stopped") -> None:
        stopped.set()
        if isinstance(service, Service):
            service.stop(reason)
        if server is not None:
            server.should_exit = True

    # From before a cut run goes on, until every run has made its outputs safe.
    with _listen(host, port) as listener, stop_on_signals(stop), service:
        config = uvicorn.Config(
            build_app(service, access),
            http="h11",
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="error",
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=30,
            timeout_graceful_shutdown=2,
        )
        config.load()
        config.ssl = tls
        server, address = _Server(config), _address(host, listener, tls is not None)
        if stopped.is_set():
            return
        if demonstrate is not None and isinstance(service, Service):
            plan = service.plan(demonstrate, None, typed.values, "simulated operator")
            address += f"#/runs/{service.start(plan, attended=False, details=details)}"
        if ready is not None:
            ready(address, stop)
        server.run([listener])


def _tls(certificate: FilePath | None, key: FilePath | None) -> ssl.SSLContext | None:
    if certificate is None:
        if key is not None:
            raise InputError("--key needs its --certificate")
        return None
    for path in filter(None, (certificate, key)):
        read_bytes(path)
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        # With no password given, OpenSSL would ask a terminal that nobody watches.
        context.load_cert_chain(certificate, key, os.environ.get("DAQ_KEY_PASSWORD", ""))
    except (OSError, ValueError) as error:
        mismatch = "MISMATCH" in str(error) or "NO_CERTIFICATE_ASSIGNED" in str(error)
        problem = "the key is of another certificate" if mismatch else "it cannot be loaded"
        raise InputError(
            f"{certificate}: {problem}; give a certificate and its private key in PEM, with "
            "--certificate and --key, and set DAQ_KEY_PASSWORD if the key has a password"
        ) from None
    return context


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, DEFAULT_PORT if port is None else port), family=family)
    except OSError as error:
        if port is None:
            return _listen(host, 0)
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise DaqError(
            f"cannot listen on {host}, port {port}: {cause}; give another --host or --port"
        ) from None


def _address(host: str, listener: socket.socket, secure: bool) -> str:
    name = socket.gethostname() if host in ("0.0.0.0", "::", "") else host
    return (
        f"http{'s' * secure}://{f'[{name}]' if ':' in name else name}:{listener.getsockname()[1]}/"
    )
