"""Everything that a run needs, checked before anything is connected, heated or lit."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from daq import budgets, units
from daq.bench import Bench, ChannelSpec, OutputSpec
from daq.calibration import Calibration, apply_calibrations
from daq.errors import InputError
from daq.files import TomlFile
from drivers import ON_CALIBRATION_GAS, Quality, Reading
from procedures import Inputs, Machine, Procedure, ProcedureError, Scan, Setup
from procedures.uncertainty import Evaluation


@dataclass(frozen=True)
class Plan:
    procedure: Procedure
    bench: Bench
    inputs: Inputs
    budget: TomlFile
    trials: int | None
    seed: int
    interval_s: float
    operator: str
    position: str | None = None
    calibrations: tuple[Calibration, ...] = ()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        procedure = self.procedure
        if procedure.fixed_interval_s not in (None, self.interval_s):
            raise InputError(
                f"{procedure.name} scans every {procedure.fixed_interval_s:g} s, as its method "
                f"demands, and not every {self.interval_s:g} s; leave the interval at that"
            )
        problems = [
            *(self._problem("channels", c.name, c.unit, c.needed_live) for c in procedure.channels),
            *(self._problem("outputs", o.name, o.unit, o.needed) for o in procedure.outputs),
        ]
        if any(problems):
            raise InputError("\n".join(filter(None, problems)))
        try:
            # Either may refuse, and must do so now and not after the burn.
            _ = self.machine(), self.evaluation
        except ProcedureError as error:
            raise InputError(str(error)) from None

    @cached_property
    def channels(self) -> dict[str, str]:
        """The bench's name for each of the procedure's channels that it has."""
        return self._wired((c.name for c in self.procedure.channels), self.bench.channels)

    @cached_property
    def outputs(self) -> dict[str, str]:
        return self._wired((o.name for o in self.procedure.outputs), self.bench.outputs)

    @cached_property
    def evaluation(self) -> Evaluation:
        stated = budgets.evaluation(self.procedure, self.budget, self.trials, self.seed)
        return apply_calibrations(self.calibrations, stated)

    @property
    def context(self) -> dict[str, Any]:
        """What a simulated operator knows of the run."""
        inputs = self.inputs.model_dump(mode="json")
        where = {"channels": self.channels, "position": self.position}
        return inputs | {"procedure": self.procedure.name, **where}

    def shared_outputs(self, other: "Plan") -> str:
        """Those that both would drive, listed; two runs at once may have none."""
        return ", ".join(sorted(set(self.outputs.values()) & set(other.outputs.values())))

    def _wired(self, roles: Iterable[str], present: Collection[str]) -> dict[str, str]:
        renamed = self.bench.sections.positions.get(self.position or "", {})
        return {role: name for role in roles if (name := renamed.get(role, role)) in present}

    def machine(self) -> Machine[Any]:
        screen = self.procedure.screen(self.inputs, self.channels)
        setup = Setup(self.inputs, self.interval_s, self.channels, self.outputs, screen)
        return self.require_live(self.procedure)(setup)

    @staticmethod
    def require_live(procedure: Procedure) -> Callable[[Setup[Any]], Machine[Any]]:
        if procedure.machine is None:
            raise InputError(
                f"{procedure.name} has no live run; use `daq analyse {procedure.name}`"
            )
        return procedure.machine

    def scan(self, time_s: float, readings: Mapping[str, Reading]) -> Scan:
        """The bench's readings as the procedure sees them."""
        values, faults = {}, {}
        for name, bench_name, convert in self._conversions:
            reading = readings[bench_name]
            if reading.quality is Quality.GOOD:
                values[name] = convert(reading.value)
            elif reading.cause == ON_CALIBRATION_GAS and self._takes_gas(name, reading):
                values[name] = convert(reading.raw)
            else:
                faults[name] = f"{reading.quality}: {reading.cause}"
        return Scan(time_s, values, faults)

    def _takes_gas(self, name: str, reading: Reading) -> bool:
        channels = self.procedure.channels
        return reading.raw is not None and any(
            channel.on_calibration_gas for channel in channels if channel.name == name
        )

    def require_reach(self, most: Callable[[str], tuple[float, str] | None]) -> None:
        """`most` gives what an output of the bench can reach, and why no more."""
        for output in self.procedure.outputs:
            if output.most is not None and output.name in self.outputs:
                name, needed = self.command(output.name, output.most(self.inputs))
                if (reach := most(name)) is not None and reach[0] < needed:
                    spec = self.bench.outputs[name]
                    raise InputError(
                        f"{self.procedure.name} needs {needed:g} {spec.unit} of {name}, and "
                        f"{spec.instrument} gives at most {reach[0]:g} {spec.unit}: {reach[1]}"
                    )

    def command(self, output: str, value: float) -> tuple[str, float]:
        """A procedure's command in the bench's name and unit."""
        unit = next(o.unit for o in self.procedure.outputs if o.name == output)
        name = self.outputs[output]
        return name, units.converter(unit, self.bench.outputs[name].unit)(value)

    @cached_property
    def _conversions(self) -> list[tuple[str, str, Any]]:
        return [
            (c.name, name, units.converter(self.bench.channels[name].unit, c.unit))
            for c in self.procedure.channels
            if (name := self.channels.get(c.name))
        ]

    def _problem(self, section: str, name: str, unit: str, needed: bool) -> str | None:
        bench, place = self.bench, self.bench.file.place(section)
        specs: Mapping[str, ChannelSpec | OutputSpec] = getattr(bench, section)
        if (wired := getattr(self, section).get(name)) is None:
            lacking = f"{bench.file.name}: {self.procedure.name} needs [{section}.{name}]; add it"
            return lacking if needed else None
        if unit and not specs[wired].unit:
            return f"{place((wired,))}: this must be an analog output, in {unit}"
        try:
            units.converter(specs[wired].unit, unit)
        except units.UnitError as error:
            return f"{place((wired, 'unit'))}: {error}"
        return None
