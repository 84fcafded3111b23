"""Documents as plain text."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from daq.documents import CheckResult, Document, Result
from daq.rounding import duration, with_uncertainty

if TYPE_CHECKING:
    from daq.api.benches import BenchReport

SIMULATED = "SIMULATED: no real instrument or specimen"


def table(rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  "
        + "  ".join(
            cell.rjust(width) if index in right else cell.ljust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )


def number(value: float | None, digits: int = 4) -> str:
    return "none" if value is None else f"{value:.{digits}g}"


def problems(document: Document) -> Iterator[str]:
    """All that keeps a run from being complete and valid."""
    for alarm in document["alarms"]:
        yield f"ALARM: {alarm}"
    if "reason" in document:
        yield f"{document['state'].upper()}: {document['reason']}"
    for check in document["checks"]:
        if not check["passed"]:
            detail = f"; {check['detail']}" if check["detail"] else ""
            value = number(check["value"])
            yield f"FAILED {check['name']}: {value}, must be {check['limit']}{detail}"


def document(document: Document, budgets: bool = False) -> str:
    heading = [
        document["title"],
        document.get("position"),
        document["inputs"].get("product"),
        document["run"],
    ]
    parts = [
        " | ".join(filter(None, heading)) + (f"\n{SIMULATED}" if document["simulated"] else "")
    ]
    if document["results"]:
        parts.append(_results(document))
    if budgets:
        parts += map(_budget, document["results"].values())
    if document["findings"]:
        parts.append(table([(key, _cell(v)) for key, v in document["findings"].items()]))
    parts += map(_rows, document.get("tables", {}).values())
    if document["checks"]:
        parts.append(table([_check(check) for check in document["checks"]], right=[2]))
    lines = [
        *(f"Uses {c['label']}, from {c['source']}." for c in document.get("calibrations", ())),
        *(
            f"Gap of {duration(g['length_s'])} up to {duration(g['to_s'])}."
            for g in document.get("gaps", ())
        ),
        *(f"Note: {note}" for note in document["notes"]),
        *problems(document),
    ]
    if lines:
        parts.append("\n".join(lines))
    counts = [f"{document['scans']} scans"] if document["scans"] else []
    if "missing_scans" in document:
        counts.append(f"{document['missing_scans']} with a missing reading")
    verdict = _verdict(document)
    return "\n\n".join([*parts, "; ".join([verdict[0].upper() + verdict[1:], *counts]) + "."])


def run_list(documents: list[Document]) -> str:
    rows = [
        (
            d["run"] or "",
            d["procedure"],
            "SIMULATED" if d["simulated"] else "real",
            _verdict(d),
            str(d["scans"]),
            d["inputs"].get("product", ""),
        )
        for d in documents
    ]
    header = ("Run", "Procedure", "Bench", "State", "Scans", "Product")
    return table([header, *rows], right=[4]) if rows else "No run is stored. `daq demo` makes one."


def bench_report(report: "BenchReport") -> str:
    instruments = [
        (name, found["port"], found["identity"] or "NOT CONNECTED")
        for name, found in report["instruments"].items()
    ]
    channels = [
        (
            name,
            number(c["value"], 6),
            c["unit"],
            c["quality"],
            "" if c["raw"] is None else f"raw {c['raw']:.6g}",
        )
        for name, c in report["channels"].items()
    ]
    heading = f"Bench {report['bench']}" + (f"\n{SIMULATED}" if report["simulated"] else "")
    verdict = (
        f"Faults: {len(report['faults'])}."
        if report["faults"]
        else "No fault; the outputs are safe."
    )
    return "\n\n".join([heading, table(instruments), table(channels, right=[1]), verdict])


def calibration_list(records: list[dict[str, Any]]) -> str:
    def values(record: dict[str, Any]) -> str:
        shown = (
            (key, *with_uncertainty(v["u"], v["value"])) for key, v in record["values"].items()
        )
        return "; ".join(f"{key} {value}, u {u}" for key, u, value in shown)

    rows = [
        (
            r["kind"],
            r["item"],
            r["date"],
            r["due"],
            r["status"] + ", SIMULATED" * r["simulated"],
            values(r),
            r["source"],
        )
        for r in records
    ]
    header = ("Kind", "Item", "Date", "Due", "Status", "Values", "Source")
    return table([header, *rows]) if rows else "No calibration is stored."


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return number(value, 6) if isinstance(value, float) else str(value)


def _rows(rows: list[dict[str, Any]]) -> str:
    keys = list({key: None for row in rows for key in row})
    cells = [[_cell(row.get(key, "")) for key in keys] for row in rows]
    return table([keys, *cells], right=range(len(keys)))


def _verdict(document: Document) -> str:
    if document["state"] != "completed":
        return document["state"]
    return "completed, valid" if document["valid"] else "completed, NOT VALID"


def _results(document: Document) -> str:
    truth = document.get("truth", {})
    rows = [
        ("Result", "Value", "U (95 %)", "Unit", "95 % interval", "Rig's truth" if truth else "")
    ]
    for name, result in document["results"].items():
        expanded, value, low, high, true = with_uncertainty(
            result["U"], result["value"], *result["interval"], truth.get(name, 0)
        )
        shown = true if name in truth else ""
        rows.append(
            (result["title"], value, f"± {expanded}", result["unit"], f"{low} to {high}", shown)
        )
    return table(rows, right=[1, 5])


def _check(check: CheckResult) -> tuple[str, ...]:
    return (
        "pass" if check["passed"] else "FAIL",
        check["title"],
        number(check["value"]),
        check["limit"],
    )


def _budget(result: Result) -> str:
    rows = [("Component", "Distribution", "u", "dof", "Sensitivity", "Contribution", "Share")]
    rows += [
        (
            line["name"],
            line["distribution"] + (", per scan" if line["per"] == "scan" else ""),
            number(line["u"], 3) + (" rel." if line["relative"] else ""),
            "∞" if line["dof"] is None else number(line["dof"], 3),
            number(line["sensitivity"], 3),
            number(abs(line["contribution"]), 2),
            f"{100 * line['share']:.1f} %",
        )
        for line in result["budget"]
    ]
    gum, simulated = result["gum"], result["monte_carlo"]
    verdict = "confirms" if simulated["confirms_gum"] else "does not confirm"
    return (
        f"{result['title']}, in {result['unit']}\n{table(rows, right=range(2, 7))}\n"
        f"  GUM: u {gum['u']:.3g}, k {gum['k']:.2f}. Monte Carlo, {simulated['trials']} trials: "
        f"u {simulated['u']:.3g}; it {verdict} the GUM interval."
    )
