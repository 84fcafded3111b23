"""Serves a simulated bench to other processes, and writes a bench file that points at it."""

import sys
import tempfile
from collections.abc import AsyncIterator, Iterable
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path
from typing import Any, Literal

import tomlkit

from daq.bench import Bench, InstrumentSpec
from daq.clock import Clock
from daq.errors import InputError
from daq.simulation._control import serve_control
from daq.simulation._faults import Fault
from daq.simulation._world import LocalWorld
from simulators import LOOPBACK, Rig, cable_of, serve_on_pty, serve_on_tcp

Links = Literal["auto", "pty", "tcp", "visa"]
"""auto: VISA addresses become VISA sockets, serial ports ptys, and the rest TCP."""


@asynccontextmanager
async def serve(
    bench: Bench, rig: Rig, clock: Clock, links: Links, faults: Iterable[Fault] = ()
) -> AsyncIterator[str]:
    """Yields the text of the new bench file."""
    if links == "pty" and sys.platform == "win32":
        raise InputError("Windows has no pseudo-terminals; use --links tcp")
    document: Any = tomlkit.parse(bench.file.text)
    async with AsyncExitStack() as stack:
        world = LocalWorld(bench, rig)
        stack.callback(world.close)
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="daq-")))
        for number, names in enumerate(bench.cables):
            cable = cable_of([world.ports[name] for name in names])
            kind = _like(bench.instruments[names[0]].address) if links == "auto" else links
            if kind == "pty":
                address = str(folder / f"pty{number}")
                await stack.enter_async_context(serve_on_pty(cable, Path(address)))
            else:
                port = await stack.enter_async_context(serve_on_tcp(cable))
                address = (
                    f"TCPIP::{LOOPBACK}::{port}::SOCKET"
                    if kind == "visa"
                    else f"tcp://{LOOPBACK}:{port}"
                )
            for name in names:
                _point_at(address, document["instruments"][name], bench.instruments[name])
        for fault in faults:
            world.saboteur.inject(fault)
        for name, path in bench.sections.budgets.items():
            document["budgets"][name] = str((bench.folder / path).resolve())
        document["served"] = {
            "control_port": await stack.enter_async_context(serve_control(world)),
            "speed": clock.speed,
            "epoch_s": clock.epoch_s,
        }
        yield "# Written by `daq simulate`, and good while that runs.\n" + tomlkit.dumps(document)


def _point_at(address: str, table: Any, spec: InstrumentSpec) -> None:
    table["address"] = address
    table.pop("visa_library", None)
    # A default framing follows the address.
    if framing := getattr(spec, "framing", None):
        table["framing"] = framing
    # A pseudo-terminal can refuse parity.
    for key, value in (("data_bits", 8), ("parity", "none")) if address.startswith("/") else ():
        if getattr(spec.line, key) != value:
            table.setdefault("line", tomlkit.inline_table())[key] = value


def _like(address: str) -> Links:
    if "::" in address:
        return "visa"
    return "tcp" if address.startswith("tcp:") or sys.platform == "win32" else "pty"
