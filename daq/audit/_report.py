"""Runs every case, and gathers what an auditor asks for."""

import math
import platform
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict
from importlib.metadata import version
from typing import Any, TypedDict

from pydantic import Field

import drivers
from daq import documents, progress
from daq.audit._aggregates import AGGREGATES
from daq.audit._bomb import BOMB
from daq.audit._case import Case, Suite
from daq.audit._dsc import DSC
from daq.audit._fingerprint import fingerprint
from daq.audit._gum import GUM
from daq.audit._langavant import LANGAVANT
from daq.audit._platinum import PLATINUM
from daq.audit._printed import PRINTED
from daq.audit._sbi import SBI
from daq.audit._series import SERIES

SUITES = (GUM, PLATINUM, SBI, LANGAVANT, BOMB, SERIES, AGGREGATES, DSC, PRINTED)


class Rating(drivers.Options):
    """Each from 1 to 4. The integrity level is the highest."""

    criticality: int = Field(3, ge=1, le=4)
    processing_complexity: int = Field(3, ge=1, le=4)
    control_complexity: int = Field(3, ge=1, le=4)


class CaseResult(TypedDict):
    """`technique` is published, specification or stability. An error leaves the figures None.

    A case of a verdict or a printed figure has `texts`: the expected one, and the computed one.
    """

    suite: str
    name: str
    technique: str
    expected: float | None
    computed: float | None
    tolerance: float | None
    unit: str
    source: str
    passed: bool
    texts: list[str] | None


class Validation(TypedDict):
    """`suites` gives each suite's title, by the name that its cases carry."""

    valid: bool
    utc: str
    computer: str
    versions: dict[str, str]
    fingerprint: str
    integrity: dict[str, int]
    suites: dict[str, str]
    cases: list[CaseResult]
    misprints: list[dict[str, Any]]


def validation(rating: Rating) -> Validation:
    suites = progress.counted(SUITES, "Validating", len(SUITES))
    cases = [case for suite in suites for case in results_of(suite)]
    libraries = ("calorbench", "numpy", "scipy", "pydantic")
    return Validation(
        valid=all(case["passed"] for case in cases),
        utc=documents.iso(time.time()),
        computer=platform.node(),
        versions={name: version(name) for name in libraries}
        | {"Python": platform.python_version(), "system": platform.platform()},
        fingerprint=fingerprint(),
        integrity=rating.model_dump() | {"level": max(rating.model_dump().values())},
        suites={suite.name: suite.title for suite in SUITES},
        cases=cases,
        misprints=[asdict(misprint) for suite in SUITES for misprint in suite.misprints],
    )


def results_of(suite: Suite) -> Iterator[CaseResult]:
    for test in suite.tests:
        yield from results_of_test(suite, test)


def results_of_test(suite: Suite, test: Callable[[], Iterator[Case]]) -> Iterator[CaseResult]:
    try:
        for case in test():
            yield CaseResult(
                suite=suite.name,
                name=case.name,
                technique=case.technique,
                expected=float(case.expected),
                computed=case.computed if math.isfinite(case.computed) else None,
                tolerance=case.tolerance,
                unit=case.unit,
                source=case.source,
                passed=bool(abs(case.computed - case.expected) <= case.tolerance),
                texts=case.texts and list(case.texts),
            )
    # Whatever has broken, the report must still come out, and must say so.
    except Exception as error:
        yield CaseResult(
            suite=suite.name,
            name=test.__name__.replace("_", " ").capitalize(),
            technique="specification",
            expected=None,
            computed=None,
            tolerance=None,
            unit="",
            source=f"stopped by {error!r}",
            passed=False,
            texts=None,
        )
