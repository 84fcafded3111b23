"""Bronkhorst EL-FLOW mass-flow meters and controllers, over ProPar."""

import math
from collections.abc import Callable, Mapping
from typing import Literal, Self, TypeVar

from pydantic import Field, model_validator

from drivers import _propar
from drivers._driver import Driver
from drivers._errors import InstrumentError
from drivers._link import cut_line
from drivers._options import Options
from drivers._propar import Parameter
from drivers._reading import Quality, Reading
from drivers.transports import LineSettings

T = TypeVar("T")

_FLOWS = {"measure": Parameter(1, 0, "word"), "setpoint": Parameter(1, 1, "word")}
_CONTROL_MODE = Parameter(1, 4, "byte")
_CAPACITY = Parameter(1, 13, "float")
_FLUID = Parameter(1, 17, "text")
_ALARMS = Parameter(1, 20, "byte")
_UNIT = Parameter(1, 31, "text")
_MODEL = Parameter(113, 2, "text")
_SERIAL = Parameter(113, 3, "text")

_FULL_SCALE = 32000
_HIGHEST = 41942
_DIGITAL_SETPOINT_MODES = (0, 18)
_ERROR_ALARM_BITS = 0b1000_0001


class Settings(Options):
    """`capacity` replaces the instrument's own full scale, as when that is a volume flow."""

    framing: Literal["binary", "ascii"] = "binary"
    node: int = Field(128, ge=1, le=128)
    capacity: float | None = Field(None, gt=0)
    capacity_unit: str | None = None

    @model_validator(mode="after")
    def _capacity_has_a_unit(self) -> Self:
        if (self.capacity is None) != (self.capacity_unit is None):
            raise ValueError("give capacity and capacity_unit together")
        return self


class Channel(Options):
    parameter: Literal["measure", "setpoint"] = "measure"


class Bronkhorst(Driver[Settings, Channel, Options]):
    """Its one output is the setpoint."""

    settings_model = Settings
    channel_model = Channel
    output_model = Options
    factory_line = LineSettings(baud=38400)
    reply_timeout_s = 0.5

    _count = 0

    @classmethod
    def conflicts(
        cls, channels: Mapping[str, Channel], outputs: Mapping[str, Options]
    ) -> list[str]:
        return cls.sharing((name, "its one setpoint") for name in outputs)

    def output_unit(self, name: str) -> str:
        return self._unit

    async def configure(self) -> str:
        serial = await self._get(_SERIAL, resynchronise=True)
        self._capacity = self.settings.capacity or float(await self._get(_CAPACITY))
        self._unit = self.settings.capacity_unit or str(await self._get(_UNIT))
        if not 0 < self._capacity < math.inf:
            raise InstrumentError(f"{self.link.description}: its capacity is {self._capacity}")
        model, fluid = await self._get(_MODEL), await self._get(_FLUID)
        return f"Bronkhorst {model}, serial {serial}, {self._capacity:g} {self._unit} of {fluid}"

    async def read(self) -> dict[str, Reading]:
        counts = {
            name: float(await self._get(_FLOWS[channel.parameter]))
            for name, channel in self.channels.items()
        }
        alarms = int(await self._get(_ALARMS))
        return {name: self._reading(count, alarms) for name, count in counts.items()}

    def _reading(self, count: float, alarms: int) -> Reading:
        if alarms & _ERROR_ALARM_BITS:
            cause = f"the flow meter reports an error (alarm bits {alarms:08b})"
            return Reading.without_value(Quality.INVALID, cause, count)
        if count == _HIGHEST:
            return Reading.without_value(Quality.OVERLOAD, "over 131 % of its capacity", count)
        signed = count - 65535 if count > _HIGHEST else count
        return Reading(signed / _FULL_SCALE * self._capacity, self._unit, raw=count)

    async def write(self, name: str, value: float) -> None:
        count = round(value / self._capacity * _FULL_SCALE)
        if not 0 <= count <= _FULL_SCALE:
            raise InstrumentError(
                f"{name}: {value:g} is outside 0 to {self._capacity:g} {self._unit}"
            )
        await self._exchange(
            lambda tag: _propar.write_request(_FLOWS["setpoint"], count),
            lambda body, tag: _propar.acknowledged(body) or None,
        )
        # In other modes a setpoint is acknowledged and has no effect.
        if (mode := await self._get(_CONTROL_MODE)) not in _DIGITAL_SETPOINT_MODES:
            raise InstrumentError(
                f"{self.link.description} is in control mode {mode:g} and ignores the setpoint; "
                "set it to mode 0 or 18"
            )
        if (found := await self._get(_FLOWS["setpoint"])) != count:
            raise InstrumentError(f"{self.link.description}: setpoint {count} reads as {found}")

    async def _get(self, parameter: Parameter, resynchronise: bool = False) -> float | str:
        return await self._exchange(
            lambda tag: _propar.read_request(parameter, tag),
            lambda body, tag: _propar.value_in(body, parameter, tag),
            resynchronise,
        )

    async def _exchange(
        self,
        request: Callable[[int], bytes],
        answer: Callable[[bytes, int], T | None],
        resynchronise: bool = False,
    ) -> T:
        self._count = (self._count + 1) % 256
        tag = self._count % 32
        binary = self.settings.framing == "binary"
        sent = _propar.Message(self.settings.node, request(tag), self._count if binary else None)

        def decode(frame: bytes) -> T | None:
            reply = _propar.decode(frame)
            return answer(reply.body, tag) if reply.sequence == sent.sequence else None

        ask = self.link.resynchronise if resynchronise else self.link.ask
        try:
            return await ask(
                _propar.encode(sent), decode, _propar.cut_binary_frame if binary else cut_line
            )
        except _propar.Refusal as refusal:
            raise InstrumentError(
                f"{self.link.description} refused {sent.body.hex(' ')}: {refusal}"
            ) from None
