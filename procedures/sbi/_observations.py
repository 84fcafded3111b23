"""What the operator sees during an SBI test, and may take back or correct."""

from typing import Any

from pydantic import Field

from procedures._declaration import UNDO, Inputs, Observation, Prompt
from procedures.sbi._inputs import ALSO_SEEN, Droplets, SbiInputs
from procedures.sbi._timeline import ASSESSMENT_ENDS_S, TEN_MINUTES_S

OBSERVATIONS = (
    Observation("droplets", "burning droplets", "d"),
    Observation("lasting_droplets", "droplets burning over 10 s", "l"),
    Observation("flame_spread", "flame at the edge", "f"),
    Observation("surface_flash", "surface flash", "a"),
    Observation("falling_parts", "falling parts", "p"),
    Observation("smoke_outside_hood", "smoke outside the hood", "h"),
    Observation("corner_gap", "gap at the corner", "g"),
    Observation("collapse", "collapse", "c"),
    UNDO,
)
_TITLES = {observation.name: observation.title for observation in OBSERVATIONS}
_COUNTS_UNTIL_S = {
    "droplets": TEN_MINUTES_S,
    "lasting_droplets": TEN_MINUTES_S,
    "flame_spread": ASSESSMENT_ENDS_S,
}


class _Reviewed(Inputs):
    flame_spread: bool | None = Field(None, description="yes or no")
    droplets: Droplets | None = Field(None, description="none, brief or lasting")


REVIEW = Prompt(
    "review", "Noted so far: {seen}. Confirm this or correct it before the record ends.", _Reviewed
)


class Observations:
    """Each entry is kept with what stood after it, so that the last can be taken back."""

    def __init__(self, inputs: SbiInputs) -> None:
        # A data file that is replayed has no operator to report them.
        typed = {"flame_spread": bool(inputs.flame_spread), "droplets": inputs.droplets or "none"}
        typed |= inputs.model_dump(include=set(ALSO_SEEN), exclude_none=True)
        self._entries: list[tuple[str, dict[str, Any]]] = [("", typed)]

    @property
    def seen(self) -> dict[str, Any]:
        """As inputs of the analysis."""
        return self._entries[-1][1]

    @property
    def summary(self) -> str:
        seen = self.seen
        return ", ".join(
            [
                "flame at the edge" if seen["flame_spread"] else "no flame at the edge",
                "no droplets" if seen["droplets"] == "none" else f"{seen['droplets']} droplets",
                *(_TITLES[name] for name in ALSO_SEEN if seen.get(name)),
            ]
        )

    def note(self, name: str, test_s: float, exposed: bool) -> bool:
        """Returns whether it counts at this time."""
        if name not in (*_COUNTS_UNTIL_S, *ALSO_SEEN):
            return False
        # The further observations decide no class, and a specimen may fall apart as it burns out.
        counts = name in ALSO_SEEN or (exposed and test_s <= _COUNTS_UNTIL_S[name])
        change: dict[str, Any] = {name: True}
        if "droplets" in name:
            lasting = name == "lasting_droplets" or self.seen["droplets"] == "lasting"
            change = {"droplets": "lasting" if lasting else "brief"}
        self._entries.append((_TITLES[name], self.seen | (change if counts else {})))
        return counts

    def correct(self, values: dict[str, Any]) -> None:
        changed = self.seen | {key: value for key, value in values.items() if value is not None}
        if changed != self.seen:
            self._entries.append(("the correction", changed))

    def undo(self) -> str | None:
        """Returns what was taken back."""
        return self._entries.pop()[0] if len(self._entries) > 1 else None
