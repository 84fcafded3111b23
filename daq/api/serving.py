"""The service with its web console."""

import os
import socket
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

import uvicorn

from daq.acquisition import Stage
from daq.bench import load_bench
from daq.errors import DaqError, InputError
from daq.files import FilePath
from daq.reports.details import read_laboratory
from daq.settings import Layer, Settings
from daq.signals import stop_on_signals
from daq.web import Access, Service, build_app

DEFAULT_PORT = 8420


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """A signal must shut the gas first, and not after the last browser has gone."""
        yield


def serve(
    bench: FilePath,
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
    demonstrate: str | None = None,
    ready: Callable[[str, Callable[[], None]], None] | None = None,
) -> None:
    """Keep a bench on line, with its console and its HTTP API, until a stop signal.

    Any `host` but loopback needs a `token`. With no `port`, it is 8420, or any free one if that
    is taken. A simulation runs in real time unless `speed` is given; `demonstrate` names a
    procedure that its simulated operator starts at once. `ready` is called with the console's
    address, and with a function that stops the service from any thread.
    """
    access = Access(host, token, allow_hosts)
    read_laboratory(laboratory)
    rig, typed = Layer.from_settings(settings).split("rig")
    if typed.values and demonstrate is None:
        raise InputError(
            f"--set {next(iter(typed.values))}: only the rig can be set here; a test's inputs go "
            "in its form, or under [settings] in the bench file"
        )
    pace = 1 if simulate and speed is None else speed
    stage = Stage.choose(
        load_bench(bench).with_outlets(mqtt, sync), simulate, pace, rig, seed, faults
    )
    service = Service(
        stage, db=db, interval_s=interval, trials=trials, seed=seed, laboratory=laboratory
    )
    with _listen(host, port) as listener, ExitStack() as guarded, service:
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
        server, address = _Server(config), _address(host, listener)

        def stop(reason: str = "the service was stopped") -> None:
            service.stop(reason)
            server.should_exit = True

        # Until the service has been left, and its runs have made their outputs safe.
        guarded.enter_context(stop_on_signals(stop))
        if demonstrate is not None:
            plan = service.plan(demonstrate, None, typed.values, "simulated operator")
            address += f"#/runs/{service.start(plan, attended=False)}"
        if ready is not None:
            ready(address, stop)
        server.run([listener])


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


def _address(host: str, listener: socket.socket) -> str:
    name = socket.gethostname() if host in ("0.0.0.0", "::", "") else host
    return f"http://{f'[{name}]' if ':' in name else name}:{listener.getsockname()[1]}/"
