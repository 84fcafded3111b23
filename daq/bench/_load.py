"""Reads a bench file, and reports all that is wrong with it at once."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any, TypeVar, cast

from daq import places, registry, units
from daq.bench import _formula
from daq.bench._model import Bench, ChannelSpec, ComputedSpec, InstrumentSpec, OutputSpec, Sections
from daq.errors import InputError
from daq.files import FilePath, TomlFile
from daq.validation import suggestion, validate
from drivers import AddressError, Options

SpecT = TypeVar("SpecT", bound=Options)


def load_bench(bench: FilePath, for_procedures: bool = True) -> Bench:
    """`bench` is a file, or the name of a shipped bench.

    A logger is not `for_procedures`: checking their names would load them all.
    """
    path, shipped = Path(bench), places.shipped("benches")
    if not path.is_file():
        if str(bench) not in shipped:
            raise InputError(
                f"there is no bench file {str(bench)!r}; give a file or one of {', '.join(shipped)}"
            )
        path = shipped[str(bench)]
    return _Loader(TomlFile.read(path), path.parent).load(for_procedures)


def parse_bench(file: TomlFile, folder: Path) -> Bench:
    return _Loader(file, folder).load(True)


def bench_of(entry: Mapping[str, str]) -> Bench:
    """The reverse of `Bench.as_entry`."""
    return parse_bench(TomlFile.parse(entry["text"], entry["file"]), Path(entry["file"]).parent)


@cache
def _joined(common: type[Options], own: type[Options]) -> type[Options]:
    return common if own is Options else type(common.__name__, (common, own), {})


class _Loader:
    def __init__(self, file: TomlFile, folder: Path) -> None:
        self._file = file
        self._problems: list[str] = []
        sections = validate(Sections, file.data, file.place())
        name = sections.name or Path(file.name).stem
        self._bench = Bench(name, file, folder, sections, {}, {}, {}, {})

    def load(self, for_procedures: bool) -> Bench:
        bench = self._bench
        for section, add in (
            ("instruments", self._add_instrument),
            ("channels", self._add_channel),
            ("outputs", self._add_output),
        ):
            for name, table in getattr(bench.sections, section).items():
                with self._noting():
                    add(name, table)
        self._add_formulas()
        for name, driver in bench.drivers.items():
            for conflict in driver.conflicts(bench.channels_of(name), bench.outputs_of(name)):
                self._problems.append(str(self._error(conflict, "instruments", name)))
        for section in ("settings", "budgets") if for_procedures else ():
            for name in getattr(bench.sections, section):
                with self._noting(section, name):
                    registry.procedure(name)
        wired = {**bench.sections.channels, **bench.sections.outputs}
        for position, roles in bench.sections.positions.items():
            for role, name in roles.items():
                if name not in wired:
                    problem = f"there is no channel or output {name!r}; {suggestion(name, wired)}"
                    self._problems.append(str(self._error(problem, "positions", position, role)))
        for name in bench.sections.limits.keys() - bench.sections.channels.keys():
            problem = f"there is no such channel; {suggestion(name, bench.sections.channels)}"
            self._problems.append(str(self._error(problem, "limits", name)))
        if self._problems:
            raise InputError("\n".join(self._problems))
        return bench

    @contextmanager
    def _noting(self, *key: str) -> Iterator[None]:
        try:
            yield
        except (InputError, _formula.FormulaError) as error:
            self._problems.append(str(self._error(error, *key) if key else error))

    def _error(self, problem: object, *key: str) -> InputError:
        return InputError(f"{self._file.place()(key)}: {problem}")

    def _spec(self, common: type[SpecT], own: type[Options], table: Any, *key: str) -> SpecT:
        return cast(SpecT, validate(_joined(common, own), table, self._file.place(*key)))

    def _add_instrument(self, name: str, table: dict[str, Any]) -> None:
        key = ("instruments", name)
        try:
            driver = self._bench.drivers[name] = registry.driver(str(table.get("driver", "")))
        except InputError as error:
            raise self._error(error, *key, "driver") from None
        if isinstance(line := table.get("line", {}), dict):
            table = table | {"line": driver.factory_line.model_dump() | line}
        spec = self._spec(InstrumentSpec, driver.settings_model, table, *key)
        try:
            port = spec.transport().port
        except AddressError as error:
            raise self._error(error, *key, "address") from None
        for other in (other for other, own in self._bench.ports.items() if own == port):
            if why := self._why_not_shared(spec, driver.node(spec), other):
                raise self._error(f"{other} has this address too, {why}", *key, "address")
        self._bench.instruments[name], self._bench.ports[name] = spec, port

    def _why_not_shared(self, spec: InstrumentSpec, node: object, name: str) -> str | None:
        other = self._bench.instruments[name]
        nodes = (node, self._bench.drivers[name].node(other))
        if None in nodes or nodes[0] == nodes[1]:
            return "and instruments can share a port only if each has a node of its own"
        if spec.line != other.line and spec.transport().is_serial:
            return f"and another line: {other.line}; give both the same"
        return None

    def _instrument_of(self, table: dict[str, Any], *key: str) -> str | None:
        """None where the instrument's own fault has been reported already."""
        name, known = str(table.get("instrument", "")), self._bench.sections.instruments
        if name not in known:
            problem = f"there is no instrument {name!r}; {suggestion(name, known)}"
            raise self._error(problem, *key, "instrument")
        return name if name in self._bench.drivers else None

    def _add_channel(self, name: str, table: dict[str, Any]) -> None:
        if "formula" in table:
            self._bench.channels[name] = self._spec(ComputedSpec, Options, table, "channels", name)
        elif instrument := self._instrument_of(table, "channels", name):
            model = self._bench.drivers[instrument].channel_model
            spec = self._spec(ChannelSpec, model, table, "channels", name)
            self._check_unit(spec, "channels", name)
            self._bench.channels[name] = spec

    def _add_formulas(self) -> None:
        channels, trees, inputs = self._bench.channels, {}, {}
        for name, spec in channels.items():
            if isinstance(spec, ComputedSpec):
                with self._noting("channels", name, "formula"):
                    trees[name] = _formula.parse(spec.formula)
                    inputs[name] = _formula.channels_in(trees[name], self._bench.sections.channels)
        try:
            order = list(TopologicalSorter(inputs).static_order())
        except CycleError as error:
            circle = error.args[1][::-1]
            problem = f"it is circular: {' needs '.join(circle)}"
            self._problems.append(str(self._error(problem, "channels", circle[0], "formula")))
            return
        # A channel whose own fault has been reported has no term, and nor have those that need it.
        terms: dict[str, _formula.Term] = {}
        for name in filter(channels.__contains__, order):
            unit = channels[name].unit
            if not isinstance(channels[name], ComputedSpec):
                terms[name] = _formula.term_of_channel(name, unit)
            elif name in inputs and terms.keys() >= set(inputs[name]):
                with self._noting("channels", name, "formula"):
                    own = {needed: terms[needed] for needed in inputs[name]}
                    formula = _formula.compile_formula(trees[name], own, unit)
                    self._bench.formulas[name] = formula
                    terms[name] = _formula.term_of_channel(
                        name, unit, formula.term.temperatures == 0
                    )

    def _add_output(self, name: str, table: dict[str, Any]) -> None:
        if instrument := self._instrument_of(table, "outputs", name):
            if (model := self._bench.drivers[instrument].output_model) is None:
                raise self._error(f"{instrument} has no outputs", "outputs", name, "instrument")
            spec = self._spec(OutputSpec, model, table, "outputs", name)
            self._check_unit(spec, "outputs", name)
            self._bench.outputs[name] = spec

    def _check_unit(self, spec: ChannelSpec | OutputSpec, *key: str) -> None:
        native = self._bench.drivers[spec.instrument].native_unit(spec)
        if spec.sensor is not None:
            if native != spec.sensor.terminal_unit:
                raise self._error(
                    f"the sensor's signal is in {spec.sensor.terminal_unit} at the terminals, and "
                    f"the instrument works in {native or 'other units'} there; check measure, "
                    "signal_unit and shunt_ohm",
                    *key,
                    "sensor",
                )
        elif native is None:
            if not spec.unit or not units.is_known(spec.unit):
                raise self._error(f"{spec.unit!r} is not a known unit", *key, "unit")
        elif native == "" and spec.unit:
            raise self._error("a switch has no unit", *key, "unit")
        else:
            try:
                units.converter(spec.unit, native)
            except units.UnitError as error:
                raise self._error(f"{error}, or add a sensor", *key, "unit") from None
