"""Documents as plain text."""

from collections.abc import Iterator
from typing import Any

from daq.cli._quality_text import affected
from daq.documents import SIMULATED, CheckResult, Document, Result
from daq.plain_text import table
from daq.rounding import as_shown, duration, on_clock, with_uncertainty


def number(value: float | None, digits: int = 4) -> str:
    return "none" if value is None else f"{value:.{digits}g}"


def problems(document: Document) -> Iterator[str]:
    """All that keeps a run from being complete and valid."""
    # A stretch lists its own alarms, with their times.
    for alarm in () if "stretch" in document else document["alarms"]:
        yield f"ALARM: {alarm}"
    for text in document.get("outdated", ()):
        yield f"OUTDATED: {text}"
    if "affected" in document:
        yield from affected(document["affected"])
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
        f"revision {document['revision']}" if document.get("revision") else None,
    ]
    parts = [
        " | ".join(filter(None, heading)) + (f"\n{SIMULATED}" if document["simulated"] else "")
    ]
    if details := document.get("details"):
        parts.append(table(list(details.items())))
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
    if "stretch" in document:
        from daq.cli._stretch_text import stretch_text

        parts.append(stretch_text(document["stretch"]))
    parts += _amendments(document)
    lines = [
        *_remarks(document),
        *(f"Uses {c['label']}, from {c['source']}." for c in document.get("calibrations", ())),
        *(
            f"Gap of {duration(g['length_s'])} up to {_at(document, g['to_s'])}."
            for g in (() if "stretch" in document else document.get("gaps", ()))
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
            _verdict(d) + (f", revision {d['revision']}" if d.get("revision") else ""),
            str(d["scans"]),
            d["inputs"].get("product", ""),
            *(d.get("details", {}).get(key, "") for key in ("customer", "job", "specimen")),
        )
        for d in documents
    ]
    header = (
        "Run",
        "Procedure",
        "Bench",
        "State",
        "Scans",
        "Product",
        "Customer",
        "Job",
        "Specimen",
    )
    return table([header, *rows], right=[4]) if rows else "No run is stored. `daq demo` makes one."


def _at(document: Document, time_s: float) -> str:
    """On the test's own clock, where it has one."""
    return on_clock(time_s, document.get("clock", ""), document.get("zero_s"))


def _amendments(document: Document) -> Iterator[str]:
    for each in document.get("amendments", ()):
        lines = [
            f"Revision {each['revision']}, by {each['by']} on {each['utc'][:10]}: {each['reason']}"
        ]
        lines += [f"  back to revision {each['reverts_to']}"] * (each["reverts_to"] is not None)
        for change in each["changes"]:
            was, now = ("none" if change[k] is None else _cell(change[k]) for k in ("was", "now"))
            lines.append(f"  {change['key']}: from {was} to {now}")
        for s in each["excluded"]:
            began, ended = _at(document, s["from_s"]), _at(document, s["to_s"])
            lines.append(f"  {s['channel']} left out from {began} to {ended}")
        for result in each["results"]:
            was, now = (
                "{1} ± {0}".format(*with_uncertainty(r["U"], r["value"])) if r else "none"
                for r in (result["was"], result["now"])
            )
            lines += [f"  {result['title']}: from {was} to {now} {result['unit']}"] * (was != now)
        yield "\n".join(lines)


def _remarks(document: Document) -> Iterator[str]:
    if cut := document.get("cut_short"):
        yield f"Cut short in the phase {cut['phase']!r}: {cut['reason']}"
    for deviation in document.get("deviations", ()):
        yield f"Deviation: {deviation['text']}"
    for channel, counts in document.get("bad_readings", {}).items():
        listed = ", ".join(f"{count} {kind}" for kind, count in counts.items())
        yield f"Bad readings of {channel}: {listed}."
    for file in document.get("attachments", ()):
        yield f"Attached: {file['name']}, by {file['by']}; SHA-256 {file['sha256'][:16]}"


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
        true = with_uncertainty(result["U"], truth[name])[1] if name in truth else ""
        rows.append((*as_shown(result), true))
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
