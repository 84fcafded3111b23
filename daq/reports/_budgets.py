"""A result's uncertainty budget as a table."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from daq.documents import Result
from daq.reports._cells import two_digits
from daq.reports._paper import Table
from daq.reports._words import Words, capital, with_unit

Line = dict[str, Any]

# A component that acts on several inputs names each by its key.
_ON_INPUT = re.compile(r"(.+) \((\w+)\)")


def ranked(result: Result) -> list[Line]:
    """The budget's lines by their share of the variance.

    Correlated lines become one, which lists them as `members`: alone, a share could be negative.
    """
    variance = result["gum"]["u"] ** 2
    alone: list[Line] = []
    groups: dict[str, list[Line]] = {}
    for line in result["budget"]:
        if variance and abs(line["share"] - line["contribution"] ** 2 / variance) > 1e-9:
            stem = found[1] if (found := _ON_INPUT.fullmatch(line["name"])) else ""
            groups.setdefault(stem, []).append(line)
        else:
            alone.append(line)
    joined = list(groups.values())
    if any(len(group) < 2 or _share_of(group) < 0 for group in joined):
        joined = [[line for group in joined for line in group]]
    for group in joined:
        share = max(_share_of(group), 0)
        own = {"share": share, "contribution": math.sqrt(share * variance), "members": group}
        alone.append(group[0] | own)
    return sorted(alone, key=lambda line: -line["share"])


def budget_table(result: Result, words: Words, most: int | None = None) -> Table:
    """Lines after the first `most` are summed."""
    lines = ranked(result)
    rest = lines[most:] if most and len(lines) > most + 1 else []
    rows = [
        (
            _names(members := line.get("members", [line]), words),
            words(line["distribution"]) + (words(", per scan") if line["per"] == "scan" else ""),
            "\n".join(_u(member, result, words) for member in members),
            "∞" if line["dof"] is None else words.number(line["dof"], 3),
            two_digits(abs(line["contribution"]), words),
            _share(line["share"], words),
        )
        for line in lines[: len(lines) - len(rest)]
    ]
    if rest:
        share = _share(_share_of(rest), words)
        rows.append((words("{} smaller components", len(rest)), "", "", "", "", share))
    header = [
        *map(words, ("Component", "Distribution", "u", "ν")),
        with_unit(words("Contribution"), result["unit"]),
        words("Share"),
    ]
    return Table(header, rows, (2, 3, 4, 5), caption=words.title(result["title"]))


def measured_table(
    rows: Sequence[Mapping[str, Any]], results: Mapping[str, Result], words: Words
) -> Table:
    """The components that a test has measured, of those that have a part in its results."""
    sizes = {line["name"]: _u(line, r, words) for r in results.values() for line in r["budget"]}

    def cells() -> Iterator[tuple[str, str, str]]:
        for row in (row for row in rows if row["component"] in sizes):
            name, source = row["component"], row["found_in"]
            yield component(name, words), sizes[name], words.kind(source)

    header = [words.heading(key) for key in ("component", "u", "found_in")]
    return Table(header, list(cells()), (1,), caption=words.heading("measured_components"))


def evaluation_text(result: Result, words: Words) -> str:
    gum, simulated = result["gum"], result["monte_carlo"]
    u_gum, u_simulated = (
        f"{two_digits(each['u'], words)} {result['unit']}".strip() for each in (gum, simulated)
    )
    agreement = "confirms" if simulated["confirms_gum"] else "does not confirm"
    source = "GUM" if result["method"] == "gum" else "Monte Carlo"
    sentences = (
        words("GUM: u = {}, k = {}.", u_gum, words.decimals(f"{gum['k']:.2f}")),
        words("Monte Carlo, {} trials: u = {}.", simulated["trials"], u_simulated),
        words(f"It {agreement} the GUM interval."),
        words("The result states the {} interval.", source),
    )
    return " ".join(sentences)


def component(name: str, words: Words) -> str:
    if found := _ON_INPUT.fullmatch(name):
        return f"{component(found[1], words)} ({words.name(found[2])})"
    return capital(words.sentence(name))


def _names(members: Sequence[Line], words: Words) -> str:
    if len(members) == 1:
        return component(members[0]["name"], words)
    found = [each for line in members if (each := _ON_INPUT.fullmatch(line["name"]))]
    if len(found) == len(members) and len({each[1] for each in found}) == 1:
        inputs = "; ".join(words.name(each[2]) for each in found)
        return words("{}, correlated", f"{component(found[0][1], words)} ({inputs})")
    return words("{}, correlated", "; ".join(component(m["name"], words) for m in members))


def _u(line: Line, result: Result, words: Words) -> str:
    # In a series, each input ends in the number of its specimen or layer.
    key = re.sub(r" \d+$", "", line["input"].split(", ")[0])
    unit = words.unit(key)
    if line["relative"] or unit == "relative":
        return f"{two_digits(100 * line['u'], words)} %"
    if unit is None:
        # An error that is added to the result itself has the result's unit.
        unit = result["unit"] if math.isclose(abs(line["sensitivity"]), 1, rel_tol=1e-3) else ""
    # A difference of temperature is in kelvin.
    return f"{two_digits(line['u'], words)} {'K' if unit == '°C' else unit}".strip()


def _share_of(lines: Sequence[Line]) -> float:
    return float(sum(line["share"] for line in lines))


def _share(share: float, words: Words) -> str:
    return words.decimals(f"{max(round(100 * share, 1), 0.0):.1f} %")
