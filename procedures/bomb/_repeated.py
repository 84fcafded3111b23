"""What the procedures of several burns share."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar, cast

from procedures._errors import ProcedureError
from procedures._events import Notice
from procedures._machine import Evidence, Progress, Setup
from procedures.bomb._burn import BurnMachine
from procedures.bomb._inputs import Burn, CalibrationInputs, PaperInputs
from procedures.bomb._model import aids_to_weigh_g
from procedures.uncertainty import Array

BURNS_NEEDED = 5
RepeatedT = TypeVar("RepeatedT", bound=CalibrationInputs | PaperInputs)


def require_of_each(burns: Sequence[Burn], *keys: str) -> None:
    for number, burn in enumerate(burns, 1):
        for key in keys:
            if not getattr(burn, key):
                raise ProcedureError(f"burn[{number}] needs {key}")


def burns_table(burns: Sequence[Burn], name: str, found: Array) -> dict[str, list[dict[str, Any]]]:
    rows = zip(burns, (float(f"{value:.6g}") for value in found), strict=True)
    return {
        "burns": [burn.model_dump(exclude_defaults=True) | {name: value} for burn, value in rows]
    }


class RepeatedMachine(BurnMachine[RepeatedT]):
    """Burns that were typed count towards the five, so that a misfire wastes only itself."""

    def __init__(self, setup: Setup[RepeatedT], item: str, range_g: tuple[float, float]) -> None:
        if "balance" not in setup.channels:
            raise ProcedureError(
                "five burns running need [channels.balance]; or type them into `daq analyse`"
            )
        aids_g = aids_to_weigh_g(setup.inputs)
        super().__init__(setup, {item: range_g, **aids_g, "wire": (0.001, 0.2)}, {})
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

    def correct_burn(self, complete: bool) -> None:
        self._burns[-1] = self._burns[-1].model_copy(update={"complete": complete})

    def progress(self) -> Progress:
        progress = super().progress()
        number = len(self._burns) + 1
        which = f"burn {min(number, self.inputs.burns)} of {self.inputs.burns}"
        return replace(progress, detail=", ".join(filter(None, (which, progress.detail))))

    def after_misfire(self) -> str:
        return f"{super().after_misfire()}, with the burns so far given as `burn` in --inputs"

    def evidence(self) -> Evidence[RepeatedT]:
        found = self.observed() | {"burn": tuple(self._burns), "ignition_s": None}
        if isinstance(self.inputs, CalibrationInputs):
            found["benzoic_acid_g"] = None
        return Evidence(cast(RepeatedT, self.inputs.model_copy(update=found)))
