"""A simulated bench: the rig, and an instrument on a cable for each one in the bench file."""

import asyncio
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Protocol

from daq import registry, units
from daq.bench import Bench, ChannelSpec, OutputSpec, uncorrected
from daq.errors import InputError
from daq.settings import Layer, combine
from daq.simulation._faults import Fault, Saboteur
from drivers.transports import MemoryTransport, Transport
from simulators import Answer, Port, Rig, Wire, Wiring, cable_of


class World(Protocol):
    """The side of a simulation that is not on the wire: the operator's hands, and the truth."""

    async def operate(self, prompt: str, context: Mapping[str, Any]) -> Answer: ...

    async def sightings(self) -> list[str]: ...

    async def truth(self, context: Mapping[str, Any]) -> dict[str, float]: ...


def build_rig(bench: Bench, settings: Layer, seed: int) -> tuple[Rig, dict[str, Any]]:
    """The rig, and all its options. `settings` overrides the bench's [simulation] table."""
    if (simulation := bench.sections.simulation) is None:
        raise InputError(f'{bench.file.name} cannot be simulated: add [simulation] rig = "NAME"')
    rig, table = registry.rig(simulation.rig), simulation.model_extra or {}
    layers = Layer(table, bench.file.place("simulation")), settings
    options = combine(rig.options_model, *layers)
    if getattr(options, "errors", False) and not getattr(options, "budget", True):
        from daq import budgets

        # Its sensors' errors are drawn from the budget of the procedure that it is named after.
        own = bench.sections.budgets.get(simulation.rig)
        file = budgets.budget_file(registry.procedure(simulation.rig), own and bench.folder / own)
        drawn = Layer({"budget": file.data.get("component", [])}, file.place())
        options = combine(rig.options_model, *layers, drawn)
    return rig(options, seed), options.model_dump()


class LocalWorld:
    """`began_s` is how long the rig has been going already."""

    def __init__(
        self, bench: Bench, rig: Rig, began_s: float = 0.0, faults: Iterable[Fault] = ()
    ) -> None:
        loop = asyncio.get_running_loop()
        origin = loop.time() - began_s
        self.rig = rig
        self._clock: Callable[[], float] = lambda: loop.time() - origin
        # A channel with a name of the user's own is known to the rig by its part in a test.
        first: dict[str, str] = next(iter(bench.sections.positions.values()), {})
        known = {*rig.sensed, *rig.driven}
        self._roles = {name: role for role, name in first.items() if name not in known}
        self.wires = {
            n: self._wire(n, spec) for n, spec in bench.channels.items() if spec.instrument
        }
        self.ports: dict[str, Port] = {}
        self.saboteur = Saboteur(self.ports, self.wires)
        for seed, (name, spec) in enumerate(bench.instruments.items()):
            # Two of one model must differ in their serial numbers.
            twins = [
                other for other in bench.drivers if bench.drivers[other] is bench.drivers[name]
            ]
            wiring = Wiring(
                spec.driver,
                spec.model_dump() | {"serial": spec.serial or twins.index(name)},
                {channel: self.wires[channel] for channel in bench.channels_of(name)},
                {output: self._wire(output, o) for output, o in bench.outputs_of(name).items()},
            )
            try:
                device = registry.simulator(spec.driver)(wiring)
            except ValueError as error:
                raise InputError(f"{name} cannot be simulated: {error}") from None
            self.ports[name] = Port(device, rig, self._clock, seed)
        for fault in faults:
            self.saboteur.inject(fault)

    def transports(self, bench: Bench) -> dict[str, Transport]:
        return bench.transports(
            lambda names: MemoryTransport(names[0], cable_of([self.ports[n] for n in names]))
        )

    def close(self) -> None:
        self.saboteur.close()
        for port in self.ports.values():
            port.close()

    async def operate(self, prompt: str, context: Mapping[str, Any]) -> Answer:
        return self._now().operate(prompt, context)

    async def sightings(self) -> list[str]:
        return self._now().sightings()

    async def truth(self, context: Mapping[str, Any]) -> dict[str, float]:
        return self._now().truth(context)

    def _now(self) -> Rig:
        self.rig.advance(self._clock())
        return self.rig

    def _added_to(self, name: str, own_unit: str, unit: str) -> float:
        """By the faults of a given size, as a difference in `unit`."""
        if not (added := self.saboteur.added_to(name)):
            return 0.0
        convert = units.converter(own_unit, unit)
        return float(convert(added) - convert(0))

    def _wire(self, name: str, spec: ChannelSpec | OutputSpec) -> Wire:
        rig, role = self.rig, self._roles.get(name, name)
        rig_unit = (rig.sensed if isinstance(spec, ChannelSpec) else rig.driven).get(role)
        if rig_unit is not None and spec.unit not in ("", *units.alternatives(rig_unit)):
            try:
                units.converter(spec.unit, rig_unit)
            except units.UnitError as error:
                raise InputError(f"{name} cannot be simulated: {error}") from None
        # A channel that the rig knows nothing of rests at a harmless value.
        resting = sum(spec.sensor.range) / 2 if spec.sensor else 0.0
        points = getattr(spec, "correction", None) or ()

        def sense(unit: str) -> float:
            added = self._added_to(name, spec.unit, unit)
            if rig_unit is None:
                return resting + added
            return float(units.converter(rig_unit, unit)(rig.sense(role))) + added

        def sense_uncorrected(unit: str) -> float:
            """The sensor has just the error that its certificate corrects."""
            return float(units.converter(spec.unit, unit)(uncorrected(points, sense(spec.unit))))

        def drive(value: float, unit: str) -> None:
            if rig_unit is not None:
                rig.drive(role, units.converter(unit, rig_unit)(value))

        sensor = spec.sensor.model_dump() if spec.sensor else None
        return Wire(
            spec.model_dump(), spec.unit, sense_uncorrected if points else sense, drive, sensor
        )
