"""Documents as plain text."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from daq.documents import SIMULATED, CheckResult, Document, Result
from daq.plain_text import table
from daq.rounding import duration, plus_minus, with_uncertainty

if TYPE_CHECKING:
    from daq.api.benches import BenchReport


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
    tables = document.get("tables", {})
    parts += (f"{_heading(name)}\n{_rows(rows)}" for name, rows in tables.items() if rows)
    if not budgets and "variance_shares_pct" not in tables:
        parts += _largest_shares(document)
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
    """One line for each value."""
    rows = [("Kind", "Item", "Date", "Due", "Status", "Values", "Source")]
    for r in records:
        shown = ((key, *with_uncertainty(v["u"], v["value"])) for key, v in r["values"].items())
        first, *others = [f"{key} {value}, u {u}" for key, u, value in shown] or [""]
        left = "" if r["tests_left"] is None else f", tests left: {max(r['tests_left'], 0)}"
        status = r["status"] + ", SIMULATED" * r["simulated"]
        rows.append((r["kind"], r["item"], r["date"], r["due"] + left, status, first, r["source"]))
        rows += [("", "", "", "", "", value, "") for value in others]
    return table(rows) if records else "No calibration is stored."


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return number(value, 6) if isinstance(value, float) else str(value)


def _rows(rows: list[dict[str, Any]]) -> str:
    keys = list({key: None for row in rows for key in row})
    cells = [[_cell(row.get(key, "")) for key in keys] for row in rows]
    numeric = [i for i, key in enumerate(keys) if not isinstance(rows[0].get(key), str)]
    return table([keys, *cells], right=numeric)


def _heading(name: str) -> str:
    words = name.removesuffix("_pct").replace("_", " ").capitalize()
    return f"{words}, %" if name.endswith("_pct") else words


def _largest_shares(document: Document) -> list[str]:
    """For a procedure that has no table of its own of what to improve."""
    rows = [
        (result["title"], "; ".join(largest))
        for result in document["results"].values()
        if (
            largest := [
                f"{line['name']} {100 * line['share']:.0f} %"
                for line in result["budget"][:2]
                if line["share"] >= 0.1
            ]
        )
    ]
    return [f"Largest shares of the variance\n{table(rows)}"] if rows else []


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
        _, value, low, high, true = with_uncertainty(
            result["U"], result["value"], *result["interval"], truth.get(name, 0)
        )
        shown = true if name in truth else ""
        rows.append(
            (result["title"], value, plus_minus(result), result["unit"], f"{low} to {high}", shown)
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
