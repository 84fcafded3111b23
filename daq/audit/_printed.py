"""Figures as a terminal and a report print them, and the verdicts of checks at their limits."""

from collections.abc import Iterator
from typing import Any

from daq import documents, rounding
from daq.audit._case import Case, Source, Suite, analysed
from daq.reports import Facts, Table, Words, results
from procedures import Check

_ROUNDING = Source("JCGM 100:2008, 7.2.6: U to two digits, the value to its place", "specification")
_LIMITS = Source("a limit is met by a value that equals it", "specification")


def rounded_figures() -> Iterator[Case]:
    for value, expanded, sides, possible, wanted in (
        (10.05762, 0.027, (0.027, 0.027), (None, None), "10.058 | ± 0.027 | 10.031 to 10.085"),
        (1234.5, 10.47, (10, 11), (0, None), "1235 | ± 10 | 1225 to 1246"),
        (56_789, 1250, (1250, 1250), (0, 1e5), "56800 | ± 1300 | 55500 to 58000"),
        (-2.345, 0.996, (1, 1), (None, 0), "-2.3 | ± 1.0 | -3.3 to -1.3"),
        (-0.002, 0.25, (0.25, 0.25), (None, None), "0.00 | ± 0.25 | -0.25 to 0.25"),
        (7.1234567, 0, (0, 0), (None, None), "7.12346 | ± 0 | 7.12346 to 7.12346"),
        (0.4, 1.5, (0.4, 1.5), (0, 100), "0.4 | +1.5 / -0.4 | 0.0 to 1.9"),
        (99.2, 1.5, (1.5, 0.8), (0, 100), "99.2 | +0.8 / -1.5 | 97.7 to 100.0"),
        (1.5, 1.5, (1.5, 1.5), (0, 3), "1.5 | ± 1.5 | 0.0 to 3.0"),
    ):
        result: Any = {"title": "", "unit": "", "value": value, "u": expanded / 2, "U": expanded}
        result |= {"interval": [value - sides[0], value + sides[1]], "possible": possible}
        _, shown, spread, _, interval = rounding.as_shown(result)
        yield _ROUNDING.says(f"{value} with U {expanded}", (shown, spread, interval), wanted)
        document = documents.blank("", "", {}, "completed")
        document["results"]["x"] = result
        (row,) = results.results_table(document, Words("en")).rows
        yield _ROUNDING.says(
            "The same, in a report", [row[1], row[2], row[5]], wanted.replace("-", "−")
        )
    result |= {"value": 2.37487e-5, "u": 6e-7, "U": 1.2e-6, "interval": [2.255e-5, 2.4949e-5]}
    (row,) = results.results_table(document, Words("pt")).rows
    wanted = "2,37×10⁻⁵ | ± 0,12×10⁻⁵ | 2,00"
    yield _ROUNDING.says(
        "A small value, in Portuguese, with its k", [row[1], row[2], row[4]], wanted
    )


def times() -> Iterator[Case]:
    source = Source("60 s to the minute, 60 min to the hour, and 24 h to the day", "specification")
    found = [rounding.duration(seconds) for seconds in (59.6, 3725, 2 * 86400 + 13 * 3600 + 61)]
    yield source.says("Lengths of time", found, "0:01:00 | 1:02:05 | 2d 13:01:01")


def whole_result() -> Iterator[Case]:
    """Table 4.5 of LNEC 334/2023, from its inputs to its report: 27.590 MJ/kg with u 0.180."""
    typed = {"temperature_rise_k": 2.762, "sample_g": 1.0021, "room_c": 28.04}
    document, words = analysed("bomb", typed, trials=100_000), Words("en")
    pcs = document["results"]["pcs"]
    wanted = "PCS | 27.59 | ± 0.35 | MJ/kg | 27.24 to 27.94"
    yield _ROUNDING.says("The resin's result", rounding.as_shown(pcs), wanted)
    row = next(r for r in results.results_table(document, words).rows if r[0] == "PCS")
    yield _ROUNDING.says("The same, in a report", [*row[:4], row[5]], wanted)
    row = results.checks_table(document, words).rows[-1]
    yield _ROUNDING.says("A failed check", row[1:], "28.04 °C | 23.0 ± 5.0 °C | FAILED")
    yield _ROUNDING.says("Its verdict", results.verdict(document, words).text[:9], "NOT VALID")
    histogram = pcs["monte_carlo"]["histogram"]
    ends = [27.590 - 3.29 * 0.180, 27.590 + 3.29 * 0.180]
    normal = Source("99.9 % of a normal distribution", "specification")
    yield normal.follows("Its histogram's ends", [histogram["from"], histogram["to"]], ends, 0.03)
    yield normal.within("Its histogram's trials", sum(histogram["counts"]), 99_900, 2)
    document["findings"], document["tables"] = (
        {"mass_g": 12.34567},
        {"rows": [{"a": 1.25}, {"a": 20}]},
    )
    facts, table = results.findings_and_tables(document, words)
    assert isinstance(facts, Facts) and isinstance(table, Table)
    five = Source("five significant digits", "specification")
    yield five.says(
        "A finding and a table", [facts.pairs[0][1], *table.rows], "12.346 g | 1.25 | 20.00"
    )


def verdicts() -> Iterator[Case]:
    values = (1.99, 2, 2.01, 3.99, 4, 4.01)
    for checks, wanted in (
        (
            [Check.between("", v, 2, 4, "K") for v in values],
            "2 to 4 K | no | yes | yes | yes | yes | no",
        ),
        (
            [Check.near("", v, 3, 1, "K") for v in values],
            "3.0 ± 1.0 K | no | yes | yes | yes | yes | no",
        ),
        ([Check.at_most("", v, 2, "K") for v in values[:3]], "≤ 2 K | yes | yes | no"),
        ([Check.under("", v, 2, "K") for v in values[:3]], "< 2 K | yes | no | no"),
        ([Check.at_least("", v, 2, "K") for v in values[:3]], "≥ 2 K | no | yes | yes"),
    ):
        name = "Just under, at and just over each end"
        yield _LIMITS.says(name, [checks[0].limit, *(check.passed for check in checks)], wanted)


PRINTED = Suite("printed", "Figures as printed", (rounded_figures, times, whole_result, verdicts))
