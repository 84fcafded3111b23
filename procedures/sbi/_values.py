"""What the measurement model is given: its values, and the budget that goes with them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from procedures._errors import ProcedureError
from procedures._series import given_or_measured
from procedures.sbi._apparatus import FLOW_FACTORS
from procedures.sbi._evidence import with_evidence
from procedures.sbi._flow_factors import with_disagreement
from procedures.sbi._inputs import DuctInputs, SbiInputs
from procedures.sbi._model import ADJUSTMENTS, NO_ERROR, SERIES, Rows, SbiModel
from procedures.sbi._prepare import Prepared
from procedures.sbi._timeline import START_VALUES
from procedures.uncertainty import Array, Component, Evaluation, Nominal


class Room(NamedTuple):
    """At the start of the record."""

    room_k: float
    pressure_pa: float
    relative_humidity_pct: float

    @classmethod
    def of(cls, prepared: Prepared, inputs: DuctInputs, general: bool = False) -> Self:
        start = {name: series[START_VALUES] for name, series in prepared.channels.items()}
        if general and "t_ambient" not in start:
            raise ProcedureError(
                "the general model needs the ambient temperature, which is not recorded"
            )
        pressure, humidity = start.get("pressure"), start.get("humidity")
        return cls(
            float(start.get("t_ambient", start["t_duct"]).mean()),
            given_or_measured(
                inputs.pressure_pa, pressure, "pressure_pa", "the barometric pressure"
            ),
            given_or_measured(
                inputs.relative_humidity_pct, humidity, "relative_humidity_pct", "the humidity"
            ),
        )


def duct_values(
    channels: Mapping[str, Array], room: Room, inputs: DuctInputs, general: bool = False
) -> Nominal:
    """An input that has no part is not read, so that the result can say that it was not used."""
    for name in channels.keys() & ("dp", "o2", "light"):
        if channels[name][START_VALUES].mean() <= getattr(inputs, f"{name}_zero"):
            raise ProcedureError(f"the start value of {name} is not above zero; check that channel")
    adjustments = {key for key in ADJUSTMENTS if key.partition("_")[0] in channels}
    return {
        **NO_ERROR,
        **inputs.model_dump(include=adjustments),
        **{name: channels[name] for name in SERIES if name in channels},
        "t_ambient": room.room_k,
        "pressure": room.pressure_pa,
        "humidity": room.relative_humidity_pct,
        "kt": inputs.kt,
        "duct_diameter": inputs.duct_diameter_m,
        "light_path": inputs.duct_diameter_m,
        **({} if general else {"kp": inputs.kp, "energy": inputs.heat_per_o2_kj_per_m3}),
    }


def specimen_values(
    channels: Mapping[str, Array], room: Room, inputs: SbiInputs, evaluation: Evaluation
) -> Nominal:
    values = duct_values(channels, room, inputs, inputs.model == "general")
    values["centre_velocity"] = inputs.centre_velocity_m_per_s
    if inputs.model == "general":
        values["energy"] = inputs.energy_mj_per_kg
    # Factors that were typed have no uncertainty of their own, so the budget's for kt stands.
    if evaluation.budget.inputs & inputs.factors.keys() == set(FLOW_FACTORS):
        del values["kt"]
        values |= inputs.factors
    return values


def specimen_model(
    channels: Mapping[str, Array],
    room: Room,
    inputs: SbiInputs,
    exposed: int,
    evaluation: Evaluation,
) -> tuple[SbiModel, Nominal, Evaluation]:
    """One test, alone or in a series: its model on the whole record, its values and its budget."""
    values = specimen_values(channels, room, inputs, evaluation)
    general, from_evidence = inputs.model == "general", inputs.uncertainty == "evidence"
    if inputs.main_burner_smoke_m2_per_s is not None:
        values["main_burner_smoke"] = inputs.main_burner_smoke_m2_per_s
        name, u = "main burner's smoke", inputs.main_burner_smoke_u_m2_per_s
        evaluation = evaluation.with_also(Component(name=name, input=("main_burner_smoke",), u=u))
    # The general model finds a kp of its own, which the burns have not calibrated.
    if general or not from_evidence:
        evaluation = replace(evaluation, dependences=())
    if from_evidence:
        evaluation = with_disagreement(with_evidence(evaluation, values), values, inputs)
    rows = Rows(np.arange(len(channels["o2"])))
    model = SbiModel(general, rows, exposed, propane_known=from_evidence and not general)
    return replace(model, blank=inputs.blank), values, evaluation.only_on(values)
