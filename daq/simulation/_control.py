"""Reaches a served simulator's rig from another process: one JSON line each way, on loopback."""

import asyncio
import json
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from dataclasses import asdict
from typing import Any

from daq.clock import on_loop_s
from daq.errors import DaqError
from daq.simulation._faults import Fault
from daq.simulation._world import LocalWorld
from simulators import LOOPBACK, Answer

_TIMEOUT_S = 60.0


async def _perform(world: LocalWorld, request: Mapping[str, Any]) -> Any:
    match request["do"]:
        case "operate":
            return asdict(await world.operate(request["prompt"], request["context"]))
        case "sightings":
            return await world.sightings()
        case "fault":
            return world.saboteur.inject(Fault(*request["fault"]))
        case "truth":
            return await world.truth(request.get("context", {}))
    raise DaqError(f"the simulator cannot do {request['do']!r}")


@asynccontextmanager
async def serve_control(world: LocalWorld) -> AsyncIterator[int]:
    async def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            reply = {"result": await _perform(world, json.loads(await reader.readline()))}
        except (DaqError, ValueError, LookupError, TypeError, OSError) as error:
            reply = {"error": str(error)}
        writer.write(json.dumps(reply).encode() + b"\n")
        writer.close()

    server = await asyncio.start_server(answer, LOOPBACK, 0)
    try:
        yield server.sockets[0].getsockname()[1]
    finally:
        server.close()


class RemoteWorld:
    def __init__(self, port: int) -> None:
        self._port = port

    async def operate(self, prompt: str, context: Mapping[str, Any]) -> Answer:
        return Answer(**await self.request(do="operate", prompt=prompt, context=context))

    async def sightings(self) -> list[str]:
        return list(await self.request(do="sightings"))

    async def truth(self, context: Mapping[str, Any]) -> dict[str, float]:
        return dict(await self.request(do="truth", context=context))

    async def request(self, **request: Any) -> Any:
        try:
            async with asyncio.timeout(on_loop_s(_TIMEOUT_S)):
                reader, writer = await asyncio.open_connection(LOOPBACK, self._port)
                try:
                    writer.write(json.dumps(request).encode() + b"\n")
                    reply = json.loads(await reader.readline())
                finally:
                    writer.close()
                    with suppress(OSError):
                        await writer.wait_closed()
        except (OSError, ValueError):
            raise DaqError(
                f"the simulator that wrote this bench file does not answer on port {self._port}; "
                "start `daq simulate` again, and use the file that it writes"
            ) from None
        if "error" in reply:
            raise DaqError(reply["error"])
        return reply["result"]
