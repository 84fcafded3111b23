"""The validity checks of burns."""

from collections.abc import Iterator, Sequence

from procedures._outcome import Check
from procedures.bomb._inputs import Apparatus, Burn

TITLES = {
    "preliminary_period": "Preliminary period",
    "preliminary_drift": "Change of preliminary drift",
    "final_period": "Final period",
    "final_drift": "Change of final drift",
    "longest_gap": "Longest gap",
    "complete_combustion": "Burns that left soot",
    "steady_periods": "Burns with an unsteady period",
    "room_temperature": "Room temperature",
    "room_humidity": "Room humidity",
    "burns": "Burns",
    "benzoic_acid_mass": "Mass of benzoic acid",
    "spread": "Furthest burn from the mean",
}


def of_burns(burns: Sequence[Burn]) -> Iterator[Check]:
    yield Check.at_most("complete_combustion", sum(not burn.complete for burn in burns), 0, "")
    if unsteady := sum(not burn.steady for burn in burns):
        yield Check.at_most("steady_periods", unsteady, 0, "")


def of_test(burns: Sequence[Burn], inputs: Apparatus) -> Iterator[Check]:
    yield from of_burns(burns)
    if inputs.room_c is not None:
        yield Check.near("room_temperature", inputs.room_c, 23, 5, "°C")
    if inputs.relative_humidity_pct is not None:
        yield Check.near("room_humidity", inputs.relative_humidity_pct, 50, 20, "%")
