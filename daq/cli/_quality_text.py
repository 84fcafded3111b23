"""Calibrations, the register, control charts and capability as plain text."""

from collections.abc import Iterator, Mapping
from typing import Any

from daq.documents import SIMULATED
from daq.plain_text import table
from daq.rounding import with_uncertainty

_CHART_WIDTH, _SIGMAS_SHOWN = 33, 4


def calibration_list(records: list[dict[str, Any]]) -> str:
    """One line for each value."""
    rows = [("Kind", "Item", "Date", "Due", "Status", "Values", "Source", "Id")]
    for r in records:
        shown = ((key, *with_uncertainty(v["u"], v["value"])) for key, v in r["values"].items())
        first, *others = [f"{key} {value}, u {u}" for key, u, value in shown] or [""]
        left = "" if r["tests_left"] is None else f", tests left: {max(r['tests_left'], 0)}"
        status = r["status"] + ", SIMULATED" * r["simulated"]
        dates = r["date"], r["due"] + left
        rows.append((r["kind"], r["item"], *dates, status, first, r["source"], r["id"][-8:]))
        rows += [("", "", "", "", "", value, "", "") for value in others]
    return table(rows) if records else "No calibration is stored."


def withdrawal(record: dict[str, Any]) -> str:
    standing = list(affected(record["affected"])) or ["No run stands on it."]
    return "\n".join([f"Withdrawn: {record['label']}.", *standing])


def affected(found: Mapping[str, list[Any]]) -> Iterator[str]:
    for run in found["runs"]:
        yield f"Run {run} stands on this; see `daq show {run}`."
    for item in found["reports"]:
        yield (
            f"Report {item['number']}, revision {item['revision']}, stands on this and is flagged; "
            f"supersede it with `daq report {item['run']} --issue`."
        )


def due_list(rows: list[dict[str, Any]]) -> str:
    def status(row: dict[str, Any]) -> str:
        if row["status"] == "never":
            return "NO RECORD"
        if row["status"] == "overdue":
            return (
                f"OVERDUE by {-row['days_left']} d" if row["days_left"] < 0 else "OVERDUE by tests"
            )
        return f"due in {row['days_left']} d"

    lines = [
        (
            r["title"],
            r["kind"],
            r["due"] or "",
            status(r) + ", SIMULATED" * r["simulated"],
            r["source"],
        )
        for r in rows
    ]
    nothing = "Nothing is due, and no run is stored; name a bench with --bench."
    return table([("Calibration", "Kind", "Due", "Status", "Source"), *lines]) if rows else nothing


def register(items: list[dict[str, Any]]) -> str:
    rows: list[tuple[str, ...]] = [
        ("Number", "Revision", "Issued", "By", "Customer", "Item", "Run", "Status")
    ]
    for each in items:
        named = (each[key] for key in ("by", "customer", "item", "run"))
        status = each["status"].replace("flagged", "FLAGGED") + ", SIMULATED" * each["simulated"]
        rows.append((each["number"], str(each["revision"]), each["utc"][:10], *named, status))
    flags = (
        f"{e['number']}: {flag}" for e in items if e["status"] == "flagged" for flag in e["flags"]
    )
    return "\n".join([table(rows, [1]), *flags]) if items else "No report has been issued."


def trend(chart: dict[str, Any]) -> str:
    """Each point has a line, on which the bars are the limits and the dot is the centre."""
    scatter, unit = chart["sigma"] or 0, f" {chart['unit']}".rstrip()

    def figure(value: float) -> str:
        return with_uncertainty(scatter, value)[1]

    def drawn(value: float) -> str:
        if not scatter:
            return ""
        step, middle = (_CHART_WIDTH - 1) // (2 * _SIGMAS_SHOWN), _CHART_WIDTH // 2
        marks = [" "] * _CHART_WIDTH
        marks[middle - 3 * step], marks[middle], marks[middle + 3 * step] = "|", ".", "|"
        score = max(min((value - chart["centre"]) / scatter, _SIGMAS_SHOWN), -_SIGMAS_SHOWN)
        marks[middle + round(step * score)] = "o"
        return "".join(marks)

    rows = [("Date", "Run", "Value", "", "Signals")]
    for point in chart["points"]:
        said = ["not valid"] * (not point["valid"]) + [chart["rules"][s] for s in point["signals"]]
        source = point["run"] or point["source"]
        value = point["value"]
        rows.append((point["utc"][:10], source, figure(value), drawn(value), "; ".join(said)))
    heading = " | ".join(
        filter(None, (chart["procedure"], chart["title"] or chart["name"], chart["item"]))
    )
    lines = [f"The method's limit is {chart['limit']}."] if chart["limit"] else []
    if chart["centre"] is None:
        lines.append("Three valid points are needed for control limits.")
    else:
        centre, lower, upper = (figure(chart[key]) for key in ("centre", "lower", "upper"))
        basis = (
            f"from the first {chart['baseline']} valid points" if chart["baseline"] else "as given"
        )
        caution = "; so few make them provisional" * chart["provisional"]
        lines.append(f"Centre {centre}{unit}; limits {lower} to {upper}, {basis}{caution}.")
        lines.append(f"The latest point is {'in' if chart['in_control'] else 'OUT OF'} control.")
    return "\n\n".join([_stamped(heading, chart), table(rows, [2]), "\n".join(lines)])


def capability(found: dict[str, Any]) -> str:
    from daq.quality import capability_table

    rows = capability_table(found)
    period = f"{found['runs']} valid runs, {found['from_utc'][:10]} to {found['to_utc'][:10]}"
    note = "Each row states the result with the largest U in its range."
    return "\n\n".join(
        [_stamped(f"{found['title']} | {period}", found), table(rows, range(2, 9)), note]
    )


def _stamped(heading: str, found: Mapping[str, Any]) -> str:
    return f"{heading}\n{SIMULATED}" if found["simulated"] else heading
