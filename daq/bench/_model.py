"""What a bench file holds."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, Field

from daq.files import TomlFile
from drivers import AnalogSensor, Driver, Options
from drivers.transports import LineSettings, Transport, transport_for

Tables = dict[str, dict[str, Any]]


class InstrumentSpec(Options):
    """A loaded spec also has the keys of its driver's own model; so do channels and outputs."""

    driver: str
    address: str
    line: LineSettings = LineSettings()
    visa_library: str = "@py"
    timeout_s: float | None = Field(None, gt=0, le=60)

    def transport(self) -> Transport:
        return transport_for(self.address, self.line, self.visa_library)


class ChannelSpec(Options):
    instrument: str
    unit: str = Field(min_length=1)
    sensor: AnalogSensor | None = None


class OutputSpec(Options):
    """Its safe state is 0. With no unit it is a switch."""

    instrument: str
    unit: str = ""
    sensor: AnalogSensor | None = None


class Simulation(Options):
    """Its other keys are the rig's options. `inputs` stand in for what a real test is given."""

    model_config = ConfigDict(extra="allow")

    rig: str
    inputs: Tables = Field(default_factory=dict)


class Served(Options):
    """Written by `daq simulate`: how to reach its rig, and the clock that it keeps."""

    control_port: int = Field(gt=0, lt=65536)
    speed: float = Field(gt=0)
    epoch_s: float


class Sections(Options):
    """The file before each instrument's driver has had its say."""

    name: str | None = Field(None, min_length=1)
    interval_s: float = Field(3, ge=0.05, le=3600)
    instruments: Tables = Field(min_length=1)
    channels: Tables = Field(min_length=1, max_length=1000)
    outputs: Tables = Field(default_factory=dict)
    settings: Tables = Field(default_factory=dict)
    budgets: dict[str, str] = Field(default_factory=dict)
    positions: dict[str, dict[str, str]] = Field(default_factory=dict)
    simulation: Simulation | None = None
    served: Served | None = None


@dataclass(frozen=True)
class Bench:
    name: str
    file: TomlFile
    folder: Path
    sections: Sections
    drivers: dict[str, type[Driver[Any, Any, Any]]]
    instruments: dict[str, InstrumentSpec]
    channels: dict[str, ChannelSpec]
    outputs: dict[str, OutputSpec]

    def channels_of(self, instrument: str) -> dict[str, ChannelSpec]:
        return {name: c for name, c in self.channels.items() if c.instrument == instrument}

    def outputs_of(self, instrument: str) -> dict[str, OutputSpec]:
        return {name: o for name, o in self.outputs.items() if o.instrument == instrument}
