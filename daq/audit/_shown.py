"""A validation as a paper, and that paper as plain text."""

import math
import textwrap
from collections.abc import Iterator

from daq import plain_text
from daq.audit._report import CaseResult, Validation
from daq.reports import Facts, Heading, Items, Paper, Paragraph, Signatures, Table

_TITLE = "Software validation report"
_REQUIREMENTS = (
    "Each method gives its published results and uncertainties from the published inputs.",
    "Where nothing is published, it gives what its equations give on data with a known answer.",
    "Each check and each class has the right verdict on either side of its limit.",
    "Figures are printed as they were computed, rounded to the place of their uncertainty.",
    "Uncertainty is evaluated as in JCGM 100 and JCGM 101.",
    "A small change of the data, or of their order or offset, changes a result no more than the "
    "stated tolerance.",
)
_TECHNIQUES = {
    "published": "Reference tests, against published values",
    "specification": "Tests against the mathematical specification",
    "stability": "Tests of numerical stability",
}
_SCOPE = (
    "This covers the calculations of this installation under the shipped budgets. It does not "
    "cover instruments, their wiring, the laboratory's own budgets, or the safety of a bench. "
    "The methods follow the sources that are named, and no conformity to a standard is claimed. "
    "The rating and the techniques follow Real and Ribeiro (LNEC, 2004). Unless a source gives "
    "another, a tolerance is the rounding of the expected figure, or seven digits of an exact one."
)
_WIDTH = 100


def _verdict(validation: Validation) -> str:
    cases = validation["cases"]
    if missed := sum(not case["passed"] for case in cases):
        return f"NOT VALIDATED: {missed} of {len(cases)} cases fail. Do not use this installation."
    return f"Validated: all {len(cases)} cases pass."


def as_paper(validation: Validation) -> Paper:
    cases = validation["cases"]
    rating = [
        (k.replace("_", " ").capitalize(), f"{n} of 4") for k, n in validation["integrity"].items()
    ]
    rating[-1] = ("Integrity level, the highest of these", rating[-1][1])
    counts = [
        (title, str(sum(case["technique"] == name for case in cases)))
        for name, title in _TECHNIQUES.items()
    ]
    fingerprint = " ".join(textwrap.wrap(validation["fingerprint"], 16))
    installation = [
        ("Date (UTC)", validation["utc"]),
        ("Computer", validation["computer"]),
        *validation["versions"].items(),
        ("SHA-256 of all code and data", fingerprint),
    ]
    misprints = [list(misprint.values()) for misprint in validation["misprints"]]
    return Paper(
        _TITLE,
        [
            Paragraph(_verdict(validation), "verdict" if validation["valid"] else "warning"),
            Heading("Installation"),
            Facts(installation),
            Heading("Requirements"),
            Items(_REQUIREMENTS),
            Heading("Integrity rating"),
            Facts(rating),
            Heading("Techniques"),
            Facts(counts),
            Paragraph(_SCOPE, "small"),
            *(
                block
                for name, title in validation["suites"].items()
                for block in (Heading(title), _table([c for c in cases if c["suite"] == name]))
            ),
            Heading("Misprints in the sources"),
            Table(("Source", "What", "Printed", "Right"), misprints),
            Signatures([("Validated by", ""), ("Approved by", "")]),
        ],
        reference=f"calorbench {validation['versions']['calorbench']}, {validation['utc']}",
        stamp="" if validation["valid"] else "NOT VALIDATED",
    )


def as_text(validation: Validation) -> str:
    return "\n".join([_TITLE, *_lines(as_paper(validation)), "", _verdict(validation)])


def in_brief(validation: Validation) -> str:
    """The cases that fail, and the verdict."""
    table = _table([case for case in validation["cases"] if not case["passed"]])
    missed = [plain_text.table([table.header, *table.rows], table.right)] if table.rows else []
    return "\n".join([*missed, _verdict(validation)])


def _lines(paper: Paper) -> Iterator[str]:
    for block in paper.blocks[1:]:
        if isinstance(block, Heading):
            yield f"\n{block.text}"
        elif isinstance(block, Paragraph):
            yield f"\n{textwrap.fill(block.text, _WIDTH)}"
        elif isinstance(block, Items):
            for item in block.items:
                yield textwrap.fill(item, _WIDTH, initial_indent="  - ", subsequent_indent="    ")
        elif isinstance(block, Facts):
            yield plain_text.table(block.pairs)
        elif isinstance(block, Table):
            yield plain_text.table([block.header, *block.rows], block.right)


def _table(cases: list[CaseResult]) -> Table:
    header = ("Verdict", "Case", "Expected", "Computed", "Tolerance", "Unit", "Source")
    rows = [
        (
            "pass" if case["passed"] else "FAIL",
            case["name"],
            *_figures(case),
            case["unit"],
            case["source"],
        )
        for case in cases
    ]
    return Table(header, rows, (2, 3, 4), [n for n, case in enumerate(cases) if not case["passed"]])


def _figures(case: CaseResult) -> tuple[str, str, str]:
    """The computed value goes one digit beyond the tolerance, so that a reader can check it."""
    if case["texts"]:
        return case["texts"][0], case["texts"][1], ""
    expected, computed, tolerance = case["expected"], case["computed"], case["tolerance"]
    if expected is None or tolerance is None:
        return "", "error", ""
    digits = 2
    if expected and tolerance:
        digits += math.floor(math.log10(abs(expected))) - math.floor(math.log10(tolerance))
    shown = "none" if computed is None else f"{computed:.{digits if tolerance else 9}g}"
    return f"{expected:.{max(digits, 4)}g}", shown, f"± {tolerance:.3g}"
