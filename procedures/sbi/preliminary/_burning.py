"""What the preliminary burns share."""

from typing import Any, NamedTuple, Self

import numpy as np

from procedures._declaration import Chart
from procedures._outcome import Curve
from procedures.sbi import _bench as bench
from procedures.sbi import _flow_factors as flow_factors
from procedures.sbi._checks import TITLES
from procedures.sbi._evidence import gain_change
from procedures.sbi._inputs import DuctInputs
from procedures.sbi._model import Rows, flow_and_heat
from procedures.sbi._prepare import Prepared
from procedures.sbi._timeline import STEP_S
from procedures.sbi._values import Room, duct_values
from procedures.uncertainty import Array, Evaluation, Nominal, as_one_trial

BURNING: dict[str, Any] = {
    "method": bench.METHOD,
    "needs_file": True,
    "fixed_interval_s": STEP_S,
    "live": bench.LIVE,
    "charts": (Chart("Heat", ("hrr_total",)),),
}
CHANNELS = tuple(channel for channel in bench.CHANNELS if channel.name != "light")
RECORD_CHECKS = {
    name: TITLES[name]
    for name in ("duct_flow", "o2_drift", "co2_drift", "missing_scans", "thermocouples")
} | flow_factors.TITLES


class Fire(NamedTuple):
    """A synchronised burn of a known fuel, ready for the model of the factor `name`."""

    rows: Rows
    values: Nominal
    evaluation: Evaluation
    flow: Array
    hrr_kw: Array

    @classmethod
    def of(cls, name: str, prepared: Prepared, inputs: DuctInputs, evaluation: Evaluation) -> Self:
        values = duct_values(prepared.channels, Room.of(prepared, inputs), inputs)
        values |= flow_factors.others(name, inputs)
        rows = Rows(np.arange(prepared.scans))
        flow, hrr_kw = flow_and_heat(as_one_trial(values), rows)
        for channel in (key for key in ("o2", "light") if key in values):
            evaluation = evaluation.with_also(gain_change(channel, values))
        return cls(rows, values, evaluation, flow[:, 0], hrr_kw[:, 0])

    @property
    def curves(self) -> dict[str, Curve]:
        time_s = STEP_S * np.arange(len(self.flow), dtype=float)
        return {
            "flow": Curve("Duct flow", "m³/s", time_s, self.flow),
            "hrr_total": Curve("Total HRR", "kW", time_s, self.hrr_kw),
        }
