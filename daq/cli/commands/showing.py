"""Commands that show the product at work."""

import json
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

import daq
from daq.cli import _options as o
from daq.cli._app import app, conclude, display_for

_WATCHABLE_SPEED = 20.0

_Port = Annotated[
    int | None,
    typer.Option("--port", metavar="N", min=0, max=65535, help="Default: 8420, or a free one."),
]


@app.command()
def demo(
    db: o.Db = None,
    as_json: o.Json = False,
    assignments: o.Set = None,
    speed: o.Speed = None,
    trials: o.Trials = None,
    seed: o.Seed = 0,
    web: Annotated[bool, typer.Option("--web", help="Watch it in the console.")] = False,
    port: _Port = None,
) -> None:
    """A simulated SBI test from start to result."""
    settings = o.settings(assignments)
    if web:
        daq.serve(
            "sbi",
            simulate=True,
            port=port,
            db=db,
            settings=settings,
            speed=_WATCHABLE_SPEED if speed is None else o.speed(speed),
            trials=trials,
            seed=seed,
            demonstrate="sbi",
            ready=_announcer(as_json, browse=True),
        )
        return
    with display_for(as_json) as display:
        document = daq.demo(
            db=db,
            settings=settings,
            speed=o.speed(speed),
            trials=trials,
            seed=seed,
            watcher=display,
        )
    conclude([document], as_json)


@app.command()
def serve(
    bench: Annotated[
        str | None, typer.Option("--bench", metavar="B", help="With none, the store alone.")
    ] = None,
    simulate: Annotated[bool, typer.Option("--simulate", help="Simulated instruments.")] = False,
    host: Annotated[
        str, typer.Option("--host", metavar="ADDRESS", help="Any but loopback needs a token.")
    ] = "127.0.0.1",
    port: _Port = None,
    token: Annotated[
        str | None,
        typer.Option("--token", metavar="TEXT", envvar="DAQ_TOKEN", help="Or set DAQ_TOKEN."),
    ] = None,
    allow_hosts: Annotated[
        list[str] | None,
        typer.Option("--allow-host", metavar="NAME", help="Another name of this computer."),
    ] = None,
    browse: Annotated[bool, typer.Option("--open", help="Open the console in a browser.")] = False,
    db: o.Db = None,
    as_json: o.Json = False,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="rig.KEY=VALUE", help="One option of the simulated rig."),
    ] = None,
    speed: o.Speed = None,
    interval: o.Interval = None,
    trials: o.Trials = None,
    seed: o.Seed = 0,
    faults: o.Faults = None,
    mqtt: o.Mqtt = None,
    sync: o.Sync = None,
    laboratory: Annotated[
        Path | None, typer.Option("--laboratory", metavar="FILE", help="For reports.")
    ] = None,
    trace: o.Trace = None,
    log: Annotated[bool, typer.Option("--log", help="Log every channel, beside tests.")] = False,
    certificate: Annotated[
        Path | None, typer.Option("--certificate", metavar="FILE", help="Serve HTTPS; in PEM.")
    ] = None,
    key: Annotated[
        Path | None, typer.Option("--key", metavar="FILE", help="Its private key, if apart.")
    ] = None,
) -> None:
    """Keep a bench on line, with a web console and an HTTP API."""
    daq.serve(
        bench,
        simulate=simulate,
        host=host,
        port=port,
        token=token,
        allow_hosts=allow_hosts or (),
        db=db,
        settings=o.settings(assignments),
        speed=o.speed(speed),
        interval=interval,
        trials=trials,
        seed=seed,
        faults=faults or (),
        mqtt=mqtt,
        sync=sync,
        laboratory=laboratory,
        log=log,
        trace=trace,
        certificate=certificate,
        key=key,
        ready=_announcer(as_json, browse),
    )


def _announcer(as_json: bool, browse: bool) -> Callable[[str, object], None]:
    def announce(address: str, _stop: object) -> None:
        text = f"The console is at {address}\nCtrl-C stops the service, and any test on it."
        print(text, file=sys.stderr if as_json else sys.stdout, flush=True)
        if as_json:
            print(json.dumps({"console": address}), flush=True)
        if browse:
            import webbrowser

            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    return announce
