"""From what the user asks for to a plan: inputs from each source, and the current calibrations."""

from dataclasses import dataclass

from daq import budgets
from daq.acquisition import Stage
from daq.analysis import warnings_of
from daq.bench import Bench
from daq.calibration import Calibration, current, stored_calibrations
from daq.errors import InputError
from daq.files import FilePath
from daq.running._plan import Plan
from daq.settings import Layer, combine
from daq.store import Store
from daq.validation import dotted, suggestion
from procedures import Procedure


@dataclass(frozen=True, kw_only=True)
class Request:
    """`layers` are what the user typed, the later overriding the earlier."""

    procedure: Procedure
    layers: tuple[Layer, ...]
    budget: FilePath | None
    trials: int | None
    seed: int
    interval_s: float | None
    operator: str


def plan_run(request: Request, stage: Stage, position: str | None, db: str | None) -> Plan:
    """Typed inputs override a stored calibration, which overrides the bench's settings."""
    bench, procedure = stage.bench, request.procedure
    sections, name = bench.sections, procedure.name
    position = _position(bench, position)
    typed = [part for layer in request.layers for part in _for_position(layer, bench, position)]
    item = f"{bench.name}/{position}" if position else bench.name
    kinds = (*procedure.uses, *filter(None, [procedure.gives]))
    layers = [
        Layer({kind.item: item for kind in kinds}, dotted),
        *_inherited(procedure, bench),
        Layer(sections.settings.get(name, {}), bench.file.place("settings", name)),
    ]
    if stage.says_simulated and sections.simulation is not None:
        place = bench.file.place("simulation", "inputs", name)
        layers.append(Layer(sections.simulation.inputs.get(name, {}), place))

    given = {key: value for layer in (*layers, *typed) for key, value in layer.values.items()}
    records: list[Calibration] = []
    lacking: list[str] = []
    never_done: list[str] = []
    warnings: list[str] = []
    settings = {key: field.default for key, field in procedure.inputs.model_fields.items()} | given
    typed_keys = {key for layer in typed for key in layer.values}
    for kind in procedure.uses:
        displaced = kind.displaced_by(typed_keys)
        if displaced and not kind.set_aside_by:
            continue
        with Store(db, create=False) as store:
            found = current(
                stored_calibrations(store), kind.name, str(given[kind.item]), stage.says_simulated
            )
            found = found and found.counted(kind, store).with_conditions(kind, store)
        if found is None and kind.preliminary_to == name:
            never_done.append(kind.name)
        misfits = kind.misfits(found.without(displaced).conditions, settings) if found else {}
        for how in misfits.values():
            warnings.append(f"WARNING: {how}, so it is not used; repeat {kind.name}.")
            lacking.append(f"({how}; repeat {kind.name})")
        displaced = kind.displaced_by(typed_keys | misfits.keys())
        if displaced and len(displaced) == len(kind.values):
            continue
        if found is not None:
            records.append(found.without(displaced))
            layers.append(_layer_of(records[-1]))
        elif any(key not in given for key in kind.values.values()):
            lacking.append(
                f"(no {kind.name} calibration of {given[kind.item]!r} is stored; "
                "see `daq calibrations`)"
            )

    if never_done:
        warnings.insert(0, f"No record is stored of {', '.join(never_done)}.")
    budget = request.budget
    if budget is None and name in sections.budgets:
        budget = bench.folder / sections.budgets[name]
    try:
        inputs = combine(procedure.inputs, *layers, *typed)
    except InputError as error:
        raise InputError(
            "\n".join([str(error), *(lacking if "required" in str(error) else ())])
        ) from None
    typed_values = {key: given[key] for key in sorted(typed_keys)}
    warnings += warnings_of(procedure.inputs, dict(inputs), typed_values)
    return Plan(
        procedure=procedure,
        bench=bench,
        inputs=inputs,
        budget=budgets.budget_file(procedure, budget),
        trials=request.trials,
        seed=request.seed,
        interval_s=sections.interval_s if request.interval_s is None else request.interval_s,
        operator=request.operator,
        position=position,
        calibrations=tuple(records),
        warnings=tuple(warnings),
    )


def _inherited(procedure: Procedure, bench: Bench) -> list[Layer]:
    """A preliminary test works with the settings of the test that it prepares."""
    test = procedure.gives and procedure.gives.preliminary_to
    if not test:
        return []
    settings, known = bench.sections.settings.get(test, {}), procedure.inputs.model_fields
    shared = {key: value for key, value in settings.items() if key in known}
    return [Layer(shared, bench.file.place("settings", test))]


def _layer_of(record: Calibration) -> Layer:
    return Layer(record.values, lambda key: f"{record.label}: {dotted(key)}")


def _position(bench: Bench, asked: str | None) -> str | None:
    positions = bench.sections.positions
    if asked is None:
        return next(iter(positions), None)
    if asked not in positions:
        raise InputError(
            f"{bench.file.name} has no position {asked!r}; {suggestion(asked, positions)}"
        )
    return asked


def _for_position(layer: Layer, bench: Bench, position: str | None) -> list[Layer]:
    """What the layer says to all positions, then what it says to this one."""
    own = []
    for name in bench.sections.positions:
        inner, layer = layer.split(name)
        own += [inner] if name == position else []
    return [layer, *own]
