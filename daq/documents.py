"""The result document: what --json prints, the Python functions return and the journal stores."""

import math
from collections.abc import Iterable
from dataclasses import asdict, replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any, NotRequired, TypedDict

if TYPE_CHECKING:
    from procedures import Outcome, Procedure, Quantity
    from procedures.uncertainty import Estimate

SIMULATED = "SIMULATED: no real instrument or specimen"
_HISTOGRAM_BINS = 50


class Result(TypedDict):
    """`u` is the standard uncertainty; `U` and `interval` are for 95 %."""

    value: float
    unit: str
    u: float
    U: float
    interval: list[float]
    title: str
    method: str
    gum: dict[str, Any]
    monte_carlo: dict[str, Any]
    budget: list[dict[str, Any]]
    possible: NotRequired[list[float | None]]


class CheckResult(TypedDict):
    name: str
    passed: bool
    value: float | None
    limit: str
    title: str
    detail: str


class Deviation(TypedDict):
    """A doubtful stretch, in the record's time. One that `matters` has failed a check."""

    channel: str
    kind: str
    from_s: float
    to_s: float
    size: float
    other: str
    matters: bool
    text: str


class Document(TypedDict):
    """`state` is completed, aborted, failed, interrupted or running. An analysis has no `run`."""

    run: str | None
    procedure: str
    state: str
    simulated: bool
    valid: bool
    scans: int
    results: dict[str, Result]
    checks: list[CheckResult]
    title: str
    inputs: dict[str, Any]
    notes: list[str]
    alarms: list[str]
    findings: dict[str, Any]
    deviations: NotRequired[list[Deviation]]
    clock: NotRequired[str]
    """The title of the clock that its results, curves and deviations are on."""
    zero_s: NotRequired[float]
    """The run's time at which that clock started. It is absent where it never did."""
    reason: NotRequired[str]
    bench: NotRequired[str]
    started_utc: NotRequired[str]
    missing_scans: NotRequired[int]
    bad_readings: NotRequired[dict[str, dict[str, int]]]
    unsafe_outputs: NotRequired[list[str]]
    truth: NotRequired[dict[str, float]]
    position: NotRequired[str]
    calibrations: NotRequired[list[dict[str, Any]]]
    gaps: NotRequired[list[dict[str, float]]]
    runs: NotRequired[list[str]]
    details: NotRequired[dict[str, str]]
    revision: NotRequired[int]
    amendments: NotRequired[list[dict[str, Any]]]
    attachments: NotRequired[list[dict[str, Any]]]
    excluded: NotRequired[list[dict[str, Any]]]
    detached: NotRequired[list[str]]
    cut_short: NotRequired[dict[str, str]]
    revisions: NotRequired[dict[str, int]]
    """Of a kept series: the revision of each run that it was computed from."""
    outdated: NotRequired[list[str]]
    affected: NotRequired[dict[str, list[Any]]]
    recomputed: NotRequired[list["Document"]]
    """Of a series whose settings changed its stored runs: each run as it then is."""
    specimens: NotRequired[list["Document"]]
    """Of a series of data files: each file's procedure, inputs and findings."""
    unused: NotRequired[list[str]]
    """Those of the inputs that had no part in the result."""
    stretch: NotRequired[dict[str, Any]]
    """Where one was asked for: what `daq.stretch` returns."""
    tables: NotRequired[dict[str, list[dict[str, Any]]]]
    curves: NotRequired[dict[str, dict[str, Any]]]


def iso(utc_s: float) -> str:
    return datetime.fromtimestamp(utc_s, UTC).isoformat(timespec="seconds")


def blank(procedure: str, title: str, inputs: dict[str, Any], state: str) -> Document:
    return Document(
        run=None,
        procedure=procedure,
        state=state,
        simulated=False,
        valid=False,
        scans=0,
        results={},
        checks=[],
        title=title,
        inputs=inputs,
        notes=[],
        alarms=[],
        findings={},
    )


def add_clock(document: Document, title: str, zero_s: float | None) -> None:
    if zero_s is not None:
        document["clock"], document["zero_s"] = title, zero_s


def add_outcome(document: Document, procedure: "Procedure", outcome: "Outcome") -> None:
    found = {
        quantity: outcome.results[quantity.name]
        for declared in procedure.results
        for quantity in _members(declared, outcome.results)
    }
    document["results"] = {q.name: _result(q, e.within(*q.possible)) for q, e in found.items()}
    document["checks"] = [
        CheckResult(
            name=check.name,
            passed=check.passed,
            value=finite(check.value),
            limit=check.limit,
            title=procedure.title_of(check.name),
            detail=check.detail,
        )
        for check in outcome.checks
    ]
    document["checks"] += [check for q, e in found.items() if (check := _impossible(q, e))]
    document["valid"] = all(check["passed"] for check in document["checks"])
    document["notes"] += outcome.notes
    document["deviations"] = [
        Deviation(**vars(d.suspect), matters=d.matters, text=d.suspect.text)  # type: ignore[typeddict-item]
        for d in outcome.deviations
    ]
    document["findings"] = dict(outcome.findings)
    document["tables"] = dict(outcome.tables)
    curves = {name: curve.thinned() for name, curve in outcome.curves.items()}
    document["curves"] = {
        name: {
            "title": curve.title,
            "unit": curve.unit,
            "axis": asdict(curve.axis),
            "at": curve.at.tolist(),
            "values": [finite(value) for value in curve.values.tolist()],
        }
        for name, curve in curves.items()
    }


def is_warning(note: str) -> bool:
    return note.startswith(("WARNING", "OVERDUE"))


def is_deviation(note: str) -> bool:
    """A calibration that is overdue or was never made is one, though it is stored as a note."""
    return note.startswith(("OVERDUE", "No record is stored of"))


def exit_status(*documents: Document) -> int:
    """0 done and valid; 1 failed or aborted; 3 a check failed. Of several, the worst."""
    return max(map(_exit_status, documents), key=(0, 3, 1).index)


def _exit_status(document: Document) -> int:
    if document["state"] != "completed" or document.get("unsafe_outputs"):
        return 1
    return 0 if document["valid"] else 3


def _members(quantity: "Quantity", names: Iterable[str]) -> list["Quantity"]:
    """Those of the results that a declared quantity stands for."""
    stem, is_family, end = quantity.name.partition("{}")
    if not is_family:
        return [quantity] if stem in names else []
    parts = {name: name.removeprefix(stem).removesuffix(end) for name in names}
    return [
        replace(quantity, name=name, title=quantity.title.format(part))
        for name, part in parts.items()
        if name == stem + part + end
    ]


def finite(value: float | None) -> float | None:
    """JSON has no infinity and no NaN."""
    return float(value) if value is not None and math.isfinite(value) else None


def _impossible(quantity: "Quantity", estimate: "Estimate") -> CheckResult | None:
    """A value too far beyond a bound for its uncertainty is a blunder, which no cut may hide."""
    nearest = estimate.within(*quantity.possible).value
    if abs(estimate.value - nearest) <= 2 * estimate.expanded + 1e-9 * max(abs(nearest), 1):
        return None
    return CheckResult(
        name=f"{quantity.name}_possible",
        passed=False,
        value=estimate.value,
        limit=f"{'≥' if nearest > estimate.value else '≤'} {nearest:g} {quantity.unit}".strip(),
        title=quantity.title,
        detail="this value is not physically possible; check the inputs",
    )


def _result(quantity: "Quantity", estimate: "Estimate") -> Result:
    import numpy as np

    gum, simulated = estimate.gum, estimate.monte_carlo
    low, high = np.quantile(simulated.samples, [0.0005, 0.9995])
    margin = 1e-9 * max(abs(low), abs(high), 1e-9)
    counts, edges = np.histogram(simulated.samples, _HISTOGRAM_BINS, (low - margin, high + margin))
    return Result(
        value=estimate.value,
        unit=quantity.unit,
        u=estimate.u,
        U=estimate.expanded,
        interval=list(estimate.interval),
        title=quantity.title,
        method=estimate.method,
        gum={"u": gum.u, "dof": finite(gum.dof), "k": gum.k, "U": gum.expanded},
        monte_carlo={
            "mean": simulated.mean,
            "u": simulated.u,
            "interval": list(simulated.interval),
            "shortest_interval": list(simulated.shortest_interval),
            "trials": simulated.trials,
            "stable": simulated.stable,
            "confirms_gum": simulated.confirms_gum,
            "histogram": {
                "from": edges[0].item(),
                "to": edges[-1].item(),
                "counts": counts.tolist(),
            },
        },
        budget=[asdict(line) for line in gum.lines if line.contribution],
        possible=list(quantity.possible),
    )
