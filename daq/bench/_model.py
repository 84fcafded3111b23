"""What a bench file holds."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self
from urllib.parse import urlsplit

from pydantic import ConfigDict, Field, field_validator, model_validator

from daq.bench._correction import Correction, corrected
from daq.bench._formula import Formula
from daq.errors import InputError
from daq.files import TomlFile
from daq.validation import suggestion, validate
from drivers import AnalogSensor, Driver, Options, Reading
from drivers.transports import Drop, LineSettings, SharedPort, Transport, transport_for

Tables = dict[str, dict[str, Any]]

_SECRET_IN_URL = re.compile(
    r"://[^/?@]*:[^/?@]+@"
    r"|[?&][^=&]*(pass|token|secret|key|auth)[^=&]*=(?!(Bearer|Basic)?(%20| )?(&|$))",
    re.IGNORECASE,
)


class InstrumentSpec(Options):
    """A loaded spec also has the keys of its driver's own model; so do channels and outputs."""

    driver: str
    address: str
    line: LineSettings = LineSettings()
    visa_library: str = "@py"
    timeout_s: float | None = Field(None, gt=0, le=60)
    serial: str | None = Field(None, min_length=1, coerce_numbers_to_str=True)
    """An instrument with another serial number is not used."""

    def transport(self) -> Transport:
        return transport_for(self.address, self.line, self.visa_library)


class ChannelSpec(Options):
    instrument: str
    unit: str = Field(min_length=1)
    sensor: AnalogSensor | None = None
    most_repeats: int | None = Field(None, ge=0)
    """A noisy value that comes again more often than this, digit for digit, is stuck."""
    title: str | None = Field(None, min_length=1, max_length=100)
    correction: Correction | None = None

    def with_correction(self, reading: Reading) -> Reading:
        if self.correction is None or reading.value is None:
            return reading
        raw = reading.value if reading.raw is None else reading.raw
        return reading._replace(value=corrected(self.correction, reading.value), raw=raw)


class ComputedSpec(ChannelSpec):
    """A channel that is worked out from others. It has no instrument."""

    instrument: str = ""
    formula: str = Field(min_length=1)

    @model_validator(mode="after")
    def _is_not_wired(self) -> Self:
        if wired := sorted({"instrument", "sensor", "most_repeats"} & self.model_fields_set):
            raise ValueError(f"a channel with a formula has no {' or '.join(wired)}")
        return self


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


class Limit(Options):
    """In the channel's unit. An alarm ends `hysteresis` inside the limit that it passed."""

    low: float | None = None
    high: float | None = None
    hysteresis: float = Field(0, ge=0)
    delay_s: float = Field(0, ge=0)

    @model_validator(mode="after")
    def _leaves_room(self) -> Self:
        if self.low is None and self.high is None:
            raise ValueError("give low, high or both")
        if None not in (self.low, self.high) and self.span[1] - self.span[0] <= 2 * self.hysteresis:
            raise ValueError("high must be above low, by more than twice the hysteresis")
        return self

    @property
    def span(self) -> tuple[float, float]:
        return (
            -math.inf if self.low is None else self.low,
            math.inf if self.high is None else self.high,
        )


def _require_server(url: str, schemes: tuple[str, ...], variable: str) -> str:
    try:
        parts = urlsplit(url)
        sound = parts.scheme in schemes and parts.hostname and parts.port != 0
    except ValueError:
        sound = False
    if not sound:
        raise ValueError(f"write it as {schemes[0]}://HOST[:PORT][/NAME]")
    if parts.password is not None or "password" in parts.query:
        raise ValueError(f"a password here would be stored with each run; set {variable} instead")
    return url


class MqttSpec(Options):
    """The URL's path is the root of the topics. Files are beside the bench file."""

    url: str
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    timeout_s: float = Field(10, gt=0, le=600)

    @field_validator("url")
    @classmethod
    def _is_a_broker(cls, url: str) -> str:
        if {"+", "#", "?"} & set(url.rpartition("@")[2]):
            raise ValueError("a topic cannot hold +, # or ?")
        return _require_server(url, ("mqtt", "mqtts"), "DAQ_MQTT_PASSWORD")

    @model_validator(mode="after")
    def _is_encrypted_if_meant_to_be(self) -> Self:
        if (self.ca_file or self.cert_file) and not self.url.startswith("mqtts:"):
            raise ValueError("certificates go with mqtts://; with mqtt:// nothing is encrypted")
        return self


class SyncSpec(Options):
    url: str
    every_s: float = Field(60, gt=0)

    @field_validator("url")
    @classmethod
    def _is_a_server(cls, url: str) -> str:
        return _require_server(url, ("postgresql", "postgresql+psycopg"), "PGPASSWORD")


class NotifySpec(Options):
    """Apprise URLs. In each, ${NAME} stands for that variable of the environment."""

    urls: list[str] = Field(default_factory=list, max_length=20)
    prompt_after_s: float = Field(600, ge=0)
    daily_at: str | None = None

    @field_validator("urls")
    @classmethod
    def _hold_no_password(cls, urls: list[str]) -> list[str]:
        for number, url in enumerate(urls, 1):
            if _SECRET_IN_URL.search(re.sub(r"\$\{\w+\}", "", url)):
                raise ValueError(
                    f"the secret in URL {number} would be stored with each run; write ${{NAME}} "
                    "in its place and set that variable, or put the URL in DAQ_NOTIFY_URLS"
                )
        return urls

    @field_validator("daily_at")
    @classmethod
    def _is_a_time(cls, text: str | None) -> str | None:
        if text is not None and not re.fullmatch(r"([01]?[0-9]|2[0-3]):[0-5][0-9]", text):
            raise ValueError('write a time of day, such as "08:00"')
        return text


class ServiceSpec(Options):
    resume_unattended: list[str] = Field(default_factory=list)
    """Procedures whose outputs, such as a heater, may come back by themselves after a cut."""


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
    limits: dict[str, Limit] = Field(default_factory=dict)
    mqtt: MqttSpec | None = None
    sync: SyncSpec | None = None
    notify: NotifySpec = NotifySpec()
    service: ServiceSpec = ServiceSpec()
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
    formulas: dict[str, Formula] = field(default_factory=dict)
    """Of the computed channels. Each comes after those that it needs."""
    ports: dict[str, str] = field(default_factory=dict)
    """By instrument. Those that share a port have the same text."""

    @cached_property
    def units(self) -> dict[str, str]:
        return {name: spec.unit for name, spec in self.channels.items()}

    @property
    def cables(self) -> list[list[str]]:
        """The instruments on each port."""
        on_port: dict[str, list[str]] = {}
        for name in self.instruments:
            on_port.setdefault(self.ports.get(name, name), []).append(name)
        return list(on_port.values())

    def transports(
        self, stand_in: Callable[[list[str]], Transport] | None = None
    ) -> dict[str, Transport]:
        """One for each instrument. `stand_in` replaces the real port of these instruments."""
        found: dict[str, Transport] = {}
        for names in self.cables:
            found[names[0]] = (
                stand_in(names) if stand_in else self.instruments[names[0]].transport()
            )
            if len(names) > 1:
                shared = SharedPort(found[names[0]])
                found |= {n: Drop(shared, self.drivers[n].node(self.instruments[n])) for n in names}
        return {name: found[name] for name in self.instruments}

    def with_computed(self, readings: dict[str, Reading]) -> dict[str, Reading]:
        """Adds the computed channels to the readings of the others, in place."""
        for name, formula in self.formulas.items():
            readings[name] = self.channels[name].with_correction(formula.reading(readings))
        return readings

    def instruments_of(self, channel: str) -> set[str]:
        """Its own, or those of all that it is computed from."""
        return {self.channels[name].instrument for name in self._with_inputs([channel])} - {""}

    def _with_inputs(self, channels: Collection[str]) -> set[str]:
        needed = set(channels)
        for name, formula in reversed(self.formulas.items()):
            needed.update(formula.inputs if name in needed else ())
        return needed

    def as_entry(self) -> dict[str, str]:
        """As a journal holds it."""
        return {"name": self.name, "file": self.file.name, "text": self.file.text}

    def with_only(self, channels: Collection[str], keep_outputs: bool = False) -> Self:
        """And those that they are computed from. Instruments that have none are left alone."""
        for name in set(channels) - set(self.channels):
            raise InputError(
                f"{self.file.name} has no channel {name!r}; {suggestion(name, self.channels)}"
            )
        needed = self._with_inputs(channels)
        kept = {name: spec for name, spec in self.channels.items() if name in needed}
        used = {spec.instrument for spec in kept.values()}
        used |= {spec.instrument for spec in self.outputs.values() if keep_outputs}
        return replace(
            self,
            channels=kept,
            formulas={name: formula for name, formula in self.formulas.items() if name in kept},
            instruments={name: spec for name, spec in self.instruments.items() if name in used},
            outputs={name: spec for name, spec in self.outputs.items() if spec.instrument in used},
        )

    def with_outlets(self, mqtt: str | None, sync: str | None) -> Self:
        """URLs from the command line, in place of the file's. "off" turns one off."""
        changes: dict[str, Any] = {}
        for key, model, url in (("mqtt", MqttSpec, mqtt), ("sync", SyncSpec, sync)):
            if url == "off":
                changes[key] = None
            elif url is not None:
                table = self.file.data.get(key, {}) | {"url": url}
                changes[key] = validate(model, table, lambda _, key=key: f"--{key}")  # type: ignore[misc]
        return replace(self, sections=self.sections.model_copy(update=changes))

    def channels_of(self, instrument: str) -> dict[str, ChannelSpec]:
        return {name: c for name, c in self.channels.items() if c.instrument == instrument}

    def outputs_of(self, instrument: str) -> dict[str, OutputSpec]:
        return {name: o for name, o in self.outputs.items() if o.instrument == instrument}
