"""Serves a simulated bench to other processes, and writes a bench file that points at it."""

import sys
import tempfile
from collections.abc import AsyncIterator, Iterable
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path
from typing import Any, Literal

import tomlkit

from daq.bench import Bench
from daq.clock import Clock
from daq.errors import InputError
from daq.simulation._control import serve_control
from daq.simulation._faults import Fault
from daq.simulation._world import LocalWorld
from simulators import LOOPBACK, Rig, serve_on_pty, serve_on_tcp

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
        for number, (name, port) in enumerate(world.ports.items()):
            table = document["instruments"][name]
            kind = _like(bench.instruments[name].address) if links == "auto" else links
            table.pop("visa_library", None)
            if kind == "pty":
                await stack.enter_async_context(serve_on_pty(port, folder / f"pty{number}"))
                table["address"] = str(folder / f"pty{number}")
                # A pseudo-terminal can refuse parity.
                for key, value in (("data_bits", 8), ("parity", "none")):
                    if getattr(bench.instruments[name].line, key) != value:
                        table.setdefault("line", tomlkit.inline_table())[key] = value
            else:
                tcp_port = await stack.enter_async_context(serve_on_tcp(port))
                table["address"] = (
                    f"TCPIP::{LOOPBACK}::{tcp_port}::SOCKET"
                    if kind == "visa"
                    else f"tcp://{LOOPBACK}:{tcp_port}"
                )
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


def _like(address: str) -> Links:
    if "::" in address:
        return "visa"
    return "tcp" if address.startswith("tcp:") or sys.platform == "win32" else "pty"
