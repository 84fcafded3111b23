"""A result document as tables and figures. Reports and the console both show these."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from daq.documents import CheckResult, Document, Result
from daq.reports._paper import Block, Facts, Figure, Line, Paragraph, Table
from daq.reports._words import Words, times_ten_to, with_unit
from daq.rounding import duration, plus_minus, with_uncertainty
from daq.store import LOG
from daq.thinning import thinned

_FEW_RESULTS = 3
_LONG_TIMES = ((5 * 86400, 86400, "d"), (3 * 3600, 3600, "h"))


def cell(value: object, words: Words) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return words("yes" if value else "no")
    if isinstance(value, int | float):
        return words.number(value)
    if isinstance(value, list):
        return "; ".join(cell(item, words) for item in value)
    if isinstance(value, dict):
        return ", ".join(f"{words.heading(k)} {cell(v, words)}" for k, v in value.items())
    return words.sentence(str(value))


def rounded(result: Result, words: Words) -> list[str]:
    """U, the value, and the two ends of the interval."""
    values = result["U"], result["value"], *result["interval"]
    power = _power(result)
    figures = with_uncertainty(*(value / 10**power for value in values))
    return [words.decimals(figure).replace("-", "−") + times_ten_to(power) for figure in figures]


def spread(result: Result, words: Words) -> str:
    """What follows the value: ± U, or each side apart near a bound."""
    power = _power(result)
    return words.decimals(plus_minus(result, 10**power)).replace("-", "−") + times_ten_to(power)


def _power(result: Result) -> int:
    largest = max(map(abs, (result["U"], result["value"], *result["interval"])))
    return math.floor(math.log10(largest)) if 0 < largest < 1e-4 else 0


def verdict(document: Document, words: Words) -> Paragraph:
    failed, count = sum(not c["passed"] for c in document["checks"]), len(document["checks"])
    if document["state"] != "completed":
        text = words("The test was not completed, and has no result.")
        return Paragraph(f"{text} {_reason(document, words)}", "warning")
    if document["procedure"] == LOG:
        return Paragraph(words("A log of readings, with no result."), "verdict")
    if failed:
        return Paragraph(words("NOT VALID: {} of {} checks failed.", failed, count), "warning")
    if not count and "runs" in document:
        return Paragraph(words("The test of each specimen is valid."), "verdict")
    if not count:
        return Paragraph(words("Completed. The method has no validity check."), "verdict")
    return Paragraph(words("Valid: {} of {} checks passed.", count, count), "verdict")


def headline(document: Document, words: Words) -> list[Paragraph]:
    """What the customer asked for: the class that is met, or else the one main value."""
    if not (document["valid"] and document["results"]):
        return []
    met = (
        k for k, v in document["findings"].items() if k.startswith("meets_") and isinstance(v, str)
    )
    lines = [": ".join(labelled(key, document["findings"][key], words)) for key in met]
    if not lines and len(document["results"]) <= _FEW_RESULTS:
        lines = [stated(next(iter(document["results"].values())), words)]
    return [Paragraph("\n".join(lines), "headline")] if lines else []


def stated(result: Result, words: Words) -> str:
    figures = rounded(result, words)[1], spread(result, words), result["unit"]
    return f"{words.title(result['title'])}: {' '.join(figures)}".strip()


def results_table(document: Document, words: Words) -> Table:
    rows = []
    for result in document["results"].values():
        _, value, low, high = rounded(result, words)
        has_k = result["U"] > 0 and result["u"] > 0
        k = words.decimals(f"{result['U'] / result['u']:.2f}") if has_k else "–"
        interval = f"{low} {words('to')} {high}"
        rows.append(
            (
                words.title(result["title"]),
                value,
                spread(result, words),
                result["unit"],
                k,
                interval,
            )
        )
    header = ("Quantity", "Value", "U", "Unit", "k", "95 % interval")
    return Table([words(text) for text in header], rows, right=(1, 2, 4, 5))


def is_warning(note: str) -> bool:
    return note.startswith(("WARNING", "OVERDUE"))


def findings_and_tables(
    document: Document, words: Words, without: Collection[str] = ()
) -> Iterator[Block]:
    if document["findings"]:
        pairs = [labelled(key, value, words) for key, value in document["findings"].items()]
        yield Facts(pairs, 2 if len(pairs) > 3 and all(len(v) < 24 for _, v in pairs) else 1)
    for name, rows in document.get("tables", {}).items():
        if rows and name not in without:
            yield rows_table(words.heading(name), rows, words, document["results"])


def labelled(key: str, value: object, words: Words) -> tuple[str, str]:
    label, unit = words.key(key)
    # A standard uncertainty is stored in full, and printed with two digits.
    is_u = "_u_" in key and isinstance(value, float)
    return label, f"{cell(float(f'{value:.2g}') if is_u else value, words)} {unit}".strip()


def rows_table(
    caption: str, rows: Sequence[Mapping[str, Any]], words: Words, results: Mapping[str, Result]
) -> Table:
    """A column that has a result's name has its title, and its unit unless the caption has one."""

    def heading(key: str) -> str:
        if key not in results:
            return words.heading(key)
        return with_unit(
            words.title(results[key]["title"]),
            "" if caption.endswith(")") else results[key]["unit"],
        )

    keys = list({key: None for row in rows for key, value in row.items() if value is not None})
    columns = [_column([row.get(key) for row in rows], words) for key in keys]
    numeric = [n for n, key in enumerate(keys) if any(_is_number(row.get(key)) for row in rows)]
    return Table(
        list(map(heading, keys)), list(zip(*columns, strict=True)), numeric, caption=caption
    )


def checks_table(document: Document, words: Words) -> Table:
    checks = document["checks"]
    rows = [
        (
            words.title(check["title"])
            + (f" ({words.sentence(check['detail'])})" if _needs_detail(check, checks) else ""),
            _checked_value(check, words),
            _limit(check, words),
            words("passed" if check["passed"] else "FAILED"),
        )
        for check in checks
    ]
    header = [words(text) for text in ("Check", "Found", "Limit", "Outcome")]
    return Table(header, rows, (1,), [n for n, check in enumerate(checks) if not check["passed"]])


def deviations(document: Document, words: Words) -> Iterator[str]:
    """All that went otherwise than the method has it."""
    if "reason" in document:
        yield _reason(document, words)
    for check in document["checks"]:
        if not check["passed"]:
            found = words.title(check["title"]), _checked_value(check, words), _limit(check, words)
            yield words("Failed check. {}: found {}; limit {}.", *found)
    yield from map(words.sentence, document.get("outdated", ()))
    if cut := document.get("cut_short"):
        said = words.title(cut["phase"]), words.sentence(cut["reason"])
        yield words("The test was cut short in the phase “{}”: {}.", *said)
    for each in document.get("excluded", ()):
        times = duration(each["from_s"]), duration(each["to_s"])
        text = "{}: the readings from {} to {} after the run's start are left out."
        yield words(text, words.name(each["channel"]), *times)
    for deviation in document.get("deviations", ()):
        yield words.sentence(deviation["text"])
    for alarm in document["alarms"]:
        yield words("Alarm: {}", words.sentence(alarm))
    for gap in document.get("gaps", ()):
        times = duration(gap["length_s"]), duration(gap["to_s"])
        yield words("The record has a gap of {}, up to {}.", *times)
    if missing := document.get("missing_scans"):
        yield words("{} of {} scans lack a reading.", missing, document["scans"])
    for channel, counts in document.get("bad_readings", {}).items():
        listed = ", ".join(f"{words(kind)} {count}" for kind, count in counts.items())
        yield words("{}: readings that were not good: {}.", words.name(channel), listed)


def figures(document: Document, words: Words) -> list[Figure]:
    """Curves that have one unit and one axis share a figure."""
    groups: dict[tuple[Any, ...], list[dict[str, Any]]] = {}
    for curve in document.get("curves", {}).values():
        if curve["at"]:
            groups.setdefault((curve["unit"], *curve["axis"].values()), []).append(curve)
    return [_figure(curves, words) for curves in groups.values()]


def ranked(result: Result) -> list[dict[str, Any]]:
    """The budget's lines by their share of the variance, which a correlation can make negative."""
    return sorted(result["budget"], key=lambda line: -abs(line["share"]))


def overlaid(documents: Sequence[Document], words: Words) -> list[Figure]:
    """A figure for each curve, with a line for each specimen."""
    groups: dict[str, list[dict[str, Any]]] = {}
    for number, document in enumerate(documents, 1):
        for curve in document.get("curves", {}).values():
            if curve["at"]:
                groups.setdefault(curve["title"], []).append(
                    curve | {"title": f"Specimen {number}"}
                )
    return [
        replace(_figure(curves, words), caption=words.title(title))
        for title, curves in groups.items()
    ]


def budget_table(result: Result, words: Words, most: int | None = None) -> Table:
    """Lines after the first `most` are summed."""
    lines = ranked(result)
    rest = lines[most:] if most and len(lines) > most + 1 else []
    rows = [
        (
            _component(line["name"], words),
            words(line["distribution"]) + (words(", per scan") if line["per"] == "scan" else ""),
            words.number(100 * line["u"], 3) + " %"
            if line["relative"]
            else words.number(line["u"], 3),
            "∞" if line["dof"] is None else words.number(line["dof"], 3),
            words.number(abs(line["contribution"]), 2),
            _share(line["share"], words),
        )
        for line in lines[: len(lines) - len(rest)]
    ]
    if rest:
        share = _share(sum(line["share"] for line in rest), words)
        rows.append((words("{} smaller components", len(rest)), "", "", "", "", share))
    header = [
        *map(words, ("Component", "Distribution", "u", "ν")),
        with_unit(words("Contribution"), result["unit"]),
        words("Share"),
    ]
    return Table(header, rows, (2, 3, 4, 5), caption=words.title(result["title"]))


def evaluation_text(result: Result, words: Words) -> str:
    gum, simulated = result["gum"], result["monte_carlo"]
    u_gum, u_simulated = (f"{words.number(r['u'], 2)} {result['unit']}" for r in (gum, simulated))
    agreement = "confirms" if simulated["confirms_gum"] else "does not confirm"
    source = "GUM" if result["method"] == "gum" else "Monte Carlo"
    sentences = (
        words("GUM: u = {}, k = {}.", u_gum, words.decimals(f"{gum['k']:.2f}")),
        words("Monte Carlo, {} trials: u = {}.", simulated["trials"], u_simulated),
        words(f"It {agreement} the GUM interval."),
        words("The result states the {} interval.", source),
    )
    return " ".join(sentences)


def _reason(document: Document, words: Words) -> str:
    return words("Reason: {}.", words.sentence(document.get("reason", document["state"])))


def _component(name: str, words: Words) -> str:
    """One that acts on several inputs names each by its key."""
    return re.sub(r"(?<=\()\w+_\w+(?=\)$)", lambda key: words.key(key[0])[0], words.sentence(name))


def _share(share: float, words: Words) -> str:
    return words.decimals(f"{round(100 * share, 1) + 0:.1f} %").replace("-", "−")


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _column(values: list[Any], words: Words) -> list[str]:
    """Figures of one size get one number of decimals, so that they line up."""
    sizes = [abs(value) for value in values if _is_number(value) and value]
    spread = 1e4 if all(round(size, 1) == size for size in sizes) else 100
    if not sizes or not 0.01 <= min(sizes) <= max(sizes) <= min(spread * min(sizes), 1e9):
        return [cell(value, words) for value in values]
    needed = max(len(f"{size:.5g}".partition(".")[2].partition("e")[0]) for size in sizes)
    places = min(needed, max(5 - len(str(int(max(sizes)))), 1))
    return [
        words.decimals(f"{value:.{places}f}").replace("-", "−")
        if _is_number(value)
        else cell(value, words)
        for value in values
    ]


def _needs_detail(check: CheckResult, checks: list[CheckResult]) -> bool:
    repeated = sum(other["name"] == check["name"] for other in checks) > 1
    return bool(check["detail"]) and (repeated or not check["passed"])


def _limit(check: CheckResult, words: Words) -> str:
    limit = words.sentence(check["limit"])
    return words.decimals(re.sub(r"(?<=\d) to (?=-?\d)", f" {words('to')} ", limit))


def _checked_value(check: CheckResult, words: Words) -> str:
    if check["value"] is None:
        return words("no value")
    # A value that has only just failed must not be rounded onto its limit.
    return words.number(check["value"], 4 if check["passed"] else 6)


def _figure(curves: list[dict[str, Any]], words: Words) -> Figure:
    axis, unit = curves[0]["axis"], curves[0]["unit"]
    step, x_unit = 1, axis["unit"]
    if x_unit == "s":
        longest = max(curve["at"][-1] for curve in curves)
        step, x_unit = next(((s, u) for over, s, u in _LONG_TIMES if longest > over), (1, "s"))
    lines = []
    for curve in curves:
        x, y = thinned(curve["at"], curve["values"])
        lines.append(Line(words.title(curve["title"]), [at / step for at in x], y))
    caption = "; ".join(line.title for line in lines)
    x_title = with_unit(words.title(axis["title"]), x_unit)
    return Figure(caption, x_title, unit, lines, axis["logarithmic"])
