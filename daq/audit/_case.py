"""One comparison of a computed value with an expected one."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from daq import budgets, places, registry
from daq.analysis import compute
from daq.documents import Document, Result
from daq.errors import InputError
from daq.files import TomlFile, read_bytes
from daq.validation import dotted, validate
from procedures import Record
from procedures.uncertainty import Array, Budget, Evaluation

Technique = Literal["published", "specification", "stability"]

Checks = dict[str, tuple[float | None, str]]
"""The value and the limit that each check should have, by its name."""

FEW_TRIALS = 100
EXACT = Budget()
"""For cases of values and verdicts, which need no trials."""
_NOTHING = 1e-9


@dataclass(frozen=True)
class Case:
    name: str
    unit: str
    expected: float
    computed: float
    tolerance: float
    source: str
    technique: Technique
    texts: tuple[str, str] | None = None
    """The expected and the computed text. `expected` is then 1, as is `computed` if they agree."""


@dataclass(frozen=True)
class Misprint:
    source: str
    what: str
    printed: str
    right: str


@dataclass(frozen=True)
class Suite:
    """`tests` are kept apart so that an error in one leaves the others their verdicts."""

    name: str
    title: str
    tests: tuple[Callable[[], Iterator[Case]], ...]
    misprints: tuple[Misprint, ...] = ()


@dataclass(frozen=True)
class Source:
    """Where expected values come from."""

    reference: str
    technique: Technique = "published"

    def within(
        self, name: str, computed: float, expected: float, tolerance: float, unit: str = ""
    ) -> Case:
        return Case(
            name, unit, expected, float(computed), tolerance, self.reference, self.technique
        )

    def prints(
        self, name: str, computed: float, figure: str, unit: str = "", digits: float = 0.5
    ) -> Case:
        """The tolerance is in units of the figure's last digit: half of one, for its rounding."""
        last_digit = Decimal(1).scaleb(int(Decimal(figure).as_tuple().exponent))
        return self.within(
            name, computed, float(figure), float(last_digit * Decimal(str(digits))), unit
        )

    def gives(
        self, name: str, computed: float, expected: float, unit: str = "", share: float = 1e-7
    ) -> Case:
        """For a value that is known exactly: by default, seven significant digits."""
        tolerance = float(f"{share * abs(expected):.0e}") if abs(expected) > _NOTHING else _NOTHING
        return self.within(name, computed, expected, tolerance, unit)

    def says(self, name: str, computed: object, expected: object) -> Case:
        """For a verdict, or a figure as it is printed."""
        texts = _text(expected), _text(computed)
        return Case(
            name, "", 1, float(texts[0] == texts[1]), 0, self.reference, self.technique, texts
        )

    def follows(
        self, name: str, computed: ArrayLike, expected: ArrayLike, tolerance: float = 0
    ) -> Case:
        """For a curve or a column: by default, seven digits of its largest value."""
        found, wanted = np.asarray(computed, float), np.asarray(expected, float)
        worst = np.abs(found - wanted).max() if found.shape == wanted.shape else math.inf
        tolerance = tolerance or float(f"{max(1e-7 * np.abs(wanted).max(), _NOTHING):.0e}")
        return self.within(f"{name}: worst difference", worst, 0, tolerance)

    def results(
        self,
        label: str,
        document: Document,
        expected: Mapping[str, float],
        share: float = 1e-7,
        of: Literal["value", "u", "U", "gum"] = "value",
    ) -> Iterator[Case]:
        """`of` is the figure that is compared; "gum" is the u of the GUM budget."""
        for name, figure in expected.items():
            result = document["results"][name]
            found = result["gum"]["u"] if of == "gum" else result[of]
            what = {"value": "", "gum": ", u by the GUM"}.get(of, f", {of}")
            title = f"{label}: {result['title']}{what}"
            yield self.gives(title, found, figure, result["unit"], share)

    def contributions(self, label: str, result: Result, expected: Mapping[str, float]) -> Case:
        """Of each line of a GUM budget, with its sign, to four digits."""
        found = {line["name"]: line["contribution"] for line in result["budget"]}
        floor = 1e-4 * max(map(abs, expected.values()))
        worst = max(abs(found.get(n, 0) - c) / max(abs(c), floor) for n, c in expected.items())
        name = f"{label}: {result['title']}, worst relative error of {len(expected)} contributions"
        return self.within(name, worst, 0, 1e-4)

    def findings(
        self, label: str, document: Document, expected: Mapping[str, Any], share: float = 1e-7
    ) -> Iterator[Case]:
        for key, wanted in expected.items():
            name = f"{label}: {key}"
            found: Any = document["findings"].get(key)
            is_text = isinstance(wanted, bool | str | None)
            yield (
                self.says(name, found, wanted)
                if is_text
                else self.gives(name, found, wanted, "", share)
            )

    def checks(
        self,
        label: str,
        document: Document,
        expected: Mapping[str, tuple[float | None, str]],
        failing: Sequence[str] = (),
        share: float = 1e-7,
    ) -> Iterator[Case]:
        """The value and the limit of these checks; and that, of them, just `failing` fail."""
        found = {check["name"]: check for check in reversed(document["checks"])}
        for name, (value, limit) in expected.items():
            check = found[name]
            title = f"{label}: {check['title']}"
            if value is not None:
                computed = math.nan if check["value"] is None else check["value"]
                yield self.gives(title, computed, value, "", share)
            verdict = "passes" if check["passed"] else "fails"
            wanted = "fails" if name in failing else "passes"
            yield self.says(title, f"{verdict} {check['limit']}", f"{wanted} {limit}")
        if failing:
            yield self.says(f"{label}: valid", document["valid"], False)

    def notes(self, name: str, document: Document, words: str, expected: bool = True) -> Case:
        return self.says(name, any(words in note for note in document["notes"]), expected)

    def refuses(self, name: str, words: str, work: Callable[[], object]) -> Case:
        """`words` are a part of the message."""
        try:
            work()
        except InputError as error:
            return self.says(name, "refused" if words in str(error) else str(error), "refused")
        return self.says(name, "accepted", "refused")


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        return " | ".join(map(_text, value))
    return "none" if value is None else str(value)


CLASSES = Source("the classes of EN 13501-1", "specification")


def combined(
    formula: Callable[..., float], values: Mapping[str, float], u: Mapping[str, float]
) -> float:
    """Equation 10 of JCGM 100 for independent inputs, worked apart from the program's own."""

    def at(name: str, step: float) -> float:
        return formula(**{**values, name: values[name] + step * u[name]})

    return math.hypot(*((at(name, 1e-3) - at(name, -1e-3)) / 2e-3 for name in u))


def column(document: Document, table: str, key: str) -> list[Any]:
    return [row.get(key) for row in document["tables"].get(table, [])]


def budget_of(u: Mapping[str, float], **more: Any) -> Budget:
    """One normal component on each input."""
    lines = [{"name": name, "input": name, "u": size, **more} for name, size in u.items()]
    return Budget.model_validate({"component": lines})


@cache
def _shipped(procedure: str, text: str) -> Budget:
    declared = registry.procedure(procedure)
    return budgets.evaluation(declared, TomlFile.parse(text, declared.budget), None, 0).budget


def analysed(
    procedure: str,
    typed: Mapping[str, Any],
    time_s: ArrayLike | None = None,
    channels: Mapping[str, Any] | None = None,
    trials: int = FEW_TRIALS,
    budget: Budget | None = None,
    units: Mapping[str, str] | None = None,
    **of_records: Any,
) -> Document:
    """As `daq analyse` does it, by default under the shipped budget.

    `of_records` are the fields of an `Evaluation` that calibration records give.
    """
    declared = registry.procedure(procedure)
    if budget is None:
        budget = _shipped(
            procedure, read_bytes(places.shipped("budgets")[declared.budget]).decode()
        )
    known = {c.name: channels[c.name] for c in declared.channels if channels and c.name in channels}
    record = None if time_s is None else Record(np.asarray(time_s, float), known, units or {})
    values = validate(declared.inputs, typed, dotted)
    evaluation = Evaluation(budget, trials, **of_records)
    return compute(declared, values, record, evaluation, None)[0]


def through(at: ArrayLike, corners: Sequence[tuple[float, float]]) -> Array:
    """Straight lines through pairs of a time and a value."""
    times, values = np.array(corners, float).T
    return np.asarray(np.interp(np.asarray(at, float), times, values), float)
