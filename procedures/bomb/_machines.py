"""What each bomb procedure burns, and what it hands to its analysis."""

from typing import TypeVar, cast

from procedures._errors import ProcedureError
from procedures._events import Notice
from procedures._machine import Evidence, Setup
from procedures._outcome import Record
from procedures.bomb._burn import BurnMachine
from procedures.bomb._inputs import (
    BENZOIC_ACID_RANGE_G,
    BombInputs,
    Burn,
    CalibrationInputs,
    PaperInputs,
)


def _require_calibrated(inputs: BombInputs | PaperInputs) -> None:
    if inputs.energy_equivalent_j_per_k is None:
        raise ProcedureError(
            "there is no calibration: run bomb-calibration, or "
            "--set energy_equivalent_j_per_k=VALUE"
        )


class BombMachine(BurnMachine[BombInputs]):
    def __init__(self, setup: Setup[BombInputs]) -> None:
        inputs = setup.inputs
        _require_calibrated(inputs)
        ranges_g = {
            "sample": (0.01, 5.0),
            "benzoic_acid": (0.0, 2.0),
            "paper": (0.0, 2.0),
            "wire": (0.001, 0.2),
        }
        typed_g = {
            item: mass for item in ranges_g if (mass := getattr(inputs, f"{item}_g")) is not None
        }
        if inputs.paper_mj_per_kg is None:
            if inputs.paper_g:
                raise ProcedureError(
                    "paper is used, so paper_mj_per_kg is needed: run bomb-paper, or --set it"
                )
            del ranges_g["paper"]
        super().__init__(
            setup, {item: span for item, span in ranges_g.items() if item not in typed_g}, typed_g
        )
        self.refuse_typed("temperature_rise_k", "ignition_s")
        self._complete = True

    def burn_done(self, complete: bool) -> bool:
        self._complete = complete
        return False

    def evidence(self) -> Evidence[BombInputs]:
        found = {f"{item}_g": mass_g for item, mass_g in self.masses_g.items()}
        found |= self.observed() | {"ignition_s": self.fired_s, "complete": self._complete}
        time_s, bucket_c = self.columns()
        return Evidence(self.inputs.model_copy(update=found), Record(time_s, {"bucket": bucket_c}))


RepeatedT = TypeVar("RepeatedT", bound=CalibrationInputs | PaperInputs)


class _RepeatedMachine(BurnMachine[RepeatedT]):
    """Burns that were typed count towards the five, so that a misfire wastes only itself."""

    def __init__(self, setup: Setup[RepeatedT], item: str, range_g: tuple[float, float]) -> None:
        if "balance" not in setup.channels:
            raise ProcedureError(
                "five burns running need [channels.balance]; or type them into `daq analyse`"
            )
        super().__init__(setup, {item: range_g, "wire": (0.001, 0.2)}, {})
        self._burns: list[Burn] = list(setup.inputs.burn)
        if any(
            not (burn.temperature_rise_k and getattr(burn, f"{item}_g")) for burn in self._burns
        ):
            raise ProcedureError(f"each typed burn needs {item}_g and temperature_rise_k")

    def burn_done(self, complete: bool) -> bool:
        rise = self.rise()
        masses = {f"{item}_g": mass_g for item, mass_g in self.masses_g.items()}
        steady = all(check.passed for check in rise.checks)
        burn = Burn(
            temperature_rise_k=round(rise.corrected_k, 5),
            complete=complete,
            steady=steady,
            **masses,
        )
        self._burns.append(burn)
        shown = ", ".join(
            f"{key} = {value}".lower()
            for key, value in burn.model_dump(exclude_defaults=True).items()
        )
        self.emit(Notice("info", f"burn {len(self._burns)} of {self.inputs.burns}: {{ {shown} }}"))
        return len(self._burns) < self.inputs.burns

    def after_misfire(self) -> str:
        return f"{super().after_misfire()}, with the burns so far given as `burn` in --inputs"

    def evidence(self) -> Evidence[RepeatedT]:
        found = self.observed() | {"burn": tuple(self._burns)}
        return Evidence(cast(RepeatedT, self.inputs.model_copy(update=found)))


class CalibrationMachine(_RepeatedMachine[CalibrationInputs]):
    def __init__(self, setup: Setup[CalibrationInputs]) -> None:
        super().__init__(setup, "benzoic_acid", BENZOIC_ACID_RANGE_G)


class PaperMachine(_RepeatedMachine[PaperInputs]):
    def __init__(self, setup: Setup[PaperInputs]) -> None:
        _require_calibrated(setup.inputs)
        super().__init__(setup, "paper", (0.1, 2.0))
