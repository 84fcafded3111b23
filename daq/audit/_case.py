"""One comparison of a computed value with an expected one."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from daq import budgets, registry
from daq.analysis import compute
from daq.documents import Document
from daq.validation import dotted, validate
from procedures import Record

Technique = Literal["published", "specification", "stability"]

FEW_TRIALS = 100


@dataclass(frozen=True)
class Case:
    name: str
    unit: str
    expected: float
    computed: float
    tolerance: float
    source: str
    technique: Technique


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

    def gives(self, name: str, computed: float, expected: float, unit: str = "") -> Case:
        """For a value that is known exactly: seven significant digits."""
        return self.within(name, computed, expected, float(f"{1e-7 * abs(expected):.0e}"), unit)


CLASSES = Source("the classes of EN 13501-1", "specification")


def analysed(
    procedure: str,
    typed: Mapping[str, Any],
    time_s: ArrayLike | None = None,
    channels: Mapping[str, Any] | None = None,
    trials: int = FEW_TRIALS,
) -> Document:
    """As `daq analyse` does it, under the shipped budget."""
    declared = registry.procedure(procedure)
    evaluation = budgets.evaluation(declared, budgets.budget_file(declared, None), trials, 0)
    record = None if time_s is None else Record(np.asarray(time_s, float), channels or {})
    return compute(declared, validate(declared.inputs, typed, dotted), record, evaluation, None)[0]
