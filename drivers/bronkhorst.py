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
_SLOPE = Parameter(1, 2, "word")
_CAPACITY = Parameter(1, 13, "float")
_CAPACITY_AT_ZERO = Parameter(33, 22, "float")
_FLUID = Parameter(1, 17, "text")
_ALARMS = Parameter(1, 20, "byte")
_UNIT = Parameter(1, 31, "text")
_MODEL = Parameter(113, 2, "text")
_SERIAL = Parameter(113, 3, "text")

_ANY_NODE = 128
_FULL_SCALE = 32000
_HIGHEST = 41942
_DIGITAL_SETPOINT_MODES = (0, 18)
_VALVE_SHUT = 3
_ERROR_ALARM_BITS = 0b1000_0001


class Settings(Options):
    """`capacity` replaces the instrument's own full scale, as when that is a volume flow.

    `control_mode` is the mode for a flow. By default it is the one that it was found in, or 0.
    """

    framing: Literal["binary", "ascii"] = "binary"
    node: int = Field(_ANY_NODE, ge=1, le=_ANY_NODE)
    capacity: float | None = Field(None, gt=0)
    capacity_unit: str | None = None
    control_mode: Literal[0, 18] | None = None

    @model_validator(mode="after")
    def _capacity_has_a_unit(self) -> Self:
        if (self.capacity is None) != (self.capacity_unit is None):
            raise ValueError("give capacity and capacity_unit together")
        return self


class Channel(Options):
    parameter: Literal["measure", "setpoint"] = "measure"


class Bronkhorst(Driver[Settings, Channel, Options]):
    """Its one output is the setpoint. At 0 the valve is held shut, in control mode 3."""

    settings_model = Settings
    channel_model = Channel
    output_model = Options
    factory_line = LineSettings(baud=38400)
    reply_timeout_s = 0.5

    _flow_mode = 0

    @classmethod
    def conflicts(
        cls, channels: Mapping[str, Channel], outputs: Mapping[str, Options]
    ) -> list[str]:
        return cls.sharing((name, "its one setpoint") for name in outputs)

    @classmethod
    def node(cls, settings: Settings) -> int | None:
        return None if settings.node == _ANY_NODE else settings.node

    def most(self, name: str) -> tuple[float, str]:
        return self._capacity, "that is its capacity"

    def output_unit(self, name: str) -> str:
        return self._unit

    async def configure(self) -> str:
        serial = await self._get(_SERIAL, resynchronise=True)
        await self.identified(str(serial))
        own, zero = float(await self._get(_CAPACITY)), await self._get_if_known(_CAPACITY_AT_ZERO)
        self._capacity = self.settings.capacity or own
        self._zero = zero * self._capacity / own if zero and own else 0.0
        self._unit = self.settings.capacity_unit or str(await self._get(_UNIT))
        if not (0 < self._capacity < math.inf and -math.inf < self._zero < self._capacity):
            raise InstrumentError(
                f"{self.link.description}: its capacity is from {self._zero:g} to "
                f"{self._capacity:g}; set it with the maker's software"
            )
        if self.outputs and (slope := await self._get_if_known(_SLOPE)):
            self.warn(
                f"its setpoint slope is {slope / 10:g} s from zero to full scale, so a flow comes "
                "late; set parameter 1/2 to 0"
            )
        model, fluid = await self._get(_MODEL), await self._get(_FLUID)
        span = f"{self._zero:g} to " * bool(self._zero) + f"{self._capacity:g} {self._unit}"
        return f"Bronkhorst {model}, serial {serial}, {span} of {fluid}"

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
        flow = self._zero + signed / _FULL_SCALE * (self._capacity - self._zero)
        return Reading(flow, self._unit, raw=count)

    async def write(self, name: str, value: float) -> None:
        if not value:
            await self._shut()
            return
        count = round((value - self._zero) / (self._capacity - self._zero) * _FULL_SCALE)
        if not 0 <= count <= _FULL_SCALE:
            raise InstrumentError(
                f"{name}: {value:g} is outside {self._zero:g} to {self._capacity:g} {self._unit}"
            )
        # The setpoint comes first, so that the valve cannot open on an old one.
        await self._set(_FLOWS["setpoint"], count)
        if await self._get(_CONTROL_MODE) not in _DIGITAL_SETPOINT_MODES:
            stated = self.settings.control_mode
            mode = self._flow_mode if stated is None else stated
            await self._set(_CONTROL_MODE, mode)
            await self._confirm(_CONTROL_MODE, mode)
            # A setpoint that came in another mode may have been acknowledged and dropped.
            await self._set(_FLOWS["setpoint"], count)
        await self._confirm(_FLOWS["setpoint"], count)

    async def _shut(self) -> None:
        """A setpoint of 0 is not enough: it follows the slope, and most control modes ignore it."""
        mode = int(await self._get(_CONTROL_MODE))
        if mode in _DIGITAL_SETPOINT_MODES:
            self._flow_mode = mode
        elif mode != _VALVE_SHUT:
            self.warn(f"it was found in control mode {mode}, in which it ignores the setpoint")
        try:
            await self._set(_CONTROL_MODE, _VALVE_SHUT)
        except InstrumentError:
            await self._set(_FLOWS["setpoint"], 0)
            raise
        await self._set(_FLOWS["setpoint"], 0)
        await self._confirm(_CONTROL_MODE, _VALVE_SHUT)

    async def _set(self, parameter: Parameter, value: int) -> None:
        await self._exchange(
            lambda tag: _propar.write_request(parameter, value),
            lambda body, tag: _propar.acknowledged(body) or None,
        )

    async def _confirm(self, parameter: Parameter, value: int) -> None:
        if (found := await self._get(parameter)) != value:
            what = "control mode" if parameter == _CONTROL_MODE else "setpoint"
            raise InstrumentError(f"{self.link.description}: {what} {value} reads as {found:g}")

    async def _get_if_known(self, parameter: Parameter) -> float:
        """0 for a parameter that this model lacks."""
        try:
            return float(await self._get(parameter))
        except InstrumentError:
            return 0.0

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
        count = self.link.next_count() % 256
        tag = count % 32
        binary = self.settings.framing == "binary"
        sent = _propar.Message(self.settings.node, request(tag), count if binary else None)

        def decode(frame: bytes) -> T | _propar.Refusal | None:
            reply = _propar.decode(frame)
            # A link error in ASCII framing comes from no node.
            is_ours = sent.node == _ANY_NODE or reply.node in (sent.node, _ANY_NODE, 0)
            if not is_ours or reply.sequence != sent.sequence:
                return None
            try:
                return answer(reply.body, tag)
            # A refusal is a whole reply, so it leaves the link in step.
            except _propar.Refusal as refusal:
                return refusal

        ask = self.link.resynchronise if resynchronise else self.link.ask
        found = await ask(
            _propar.encode(sent), decode, _propar.cut_binary_frame if binary else cut_line
        )
        if isinstance(found, _propar.Refusal):
            raise InstrumentError(f"{self.link.description} refused {sent.body.hex(' ')}: {found}")
        return found
