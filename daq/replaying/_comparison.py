"""Holds a replay against its original."""

from collections.abc import Iterable
from itertools import zip_longest
from typing import Any, cast

from daq.documents import CheckResult, Document
from daq.replaying._tape import Tape
from daq.store import Entry

SHARE_OF_U = 0.1
"""Results are the same within this share of the original's standard uncertainty."""


def _deed(entry: Entry) -> str:
    data = entry.data
    if entry.kind == "command":
        return f"{data['output']} = {data['value']:g} at {entry.time_s:.10g} s"
    return (
        f"{data['channel']} {'in' if data['active'] else 'out of'} alarm at {entry.time_s:.10g} s"
    )


def compare(document: Document, tape: Tape, events: Iterable[Entry], changed: bool) -> None:
    """Adds findings and a table. A difference fails a check only if nothing was `changed`."""
    kind, what = ("limit", "alarms") if document["procedure"] == "log" else ("command", "commands")
    original, before = tape.analysed, []
    for entry in tape.entries():
        if entry.kind == kind:
            before.append(_deed(entry))
        elif entry.kind == "end":
            original = cast(Document, entry.data)
    findings: dict[str, Any] = {"replay_of": tape.name}
    differences = []
    if original is not None and (original["results"] or document["results"]):
        rows = []
        for name in {**original["results"], **document["results"]}:
            row: dict[str, Any] = {"result": name, "same": False}
            old, new = original["results"].get(name), document["results"].get(name)
            row |= {k: r["value"] for k, r in (("original", old), ("replayed", new)) if r}
            if old and new:
                row["difference"] = new["value"] - old["value"]
                row["same"] = abs(row["difference"]) <= SHARE_OF_U * old["u"] + 1e-12
            rows.append(row)
        document.setdefault("tables", {})["replay"] = rows
        differences = [row["result"] for row in rows if not row["same"]]
        findings["same_results"] = not differences
    if tape.header is not None:
        after = [_deed(entry) for entry in events if entry.kind == kind]
        unlike = [
            pair for pair in zip_longest(before, after, fillvalue="nothing") if len({*pair}) > 1
        ]
        findings |= {f"same_{what}": not unlike, f"{what}_compared": max(len(before), len(after))}
        if unlike:
            findings["first_difference"] = "was {}, and is {}".format(*unlike[0])
            differences.append(what)
    document["findings"] |= findings
    if not changed:
        document["checks"].append(
            CheckResult(
                name="replay",
                passed=not differences,
                value=len(differences),
                limit="0",
                title="Differences from the original",
                detail=", ".join(differences),
            )
        )
        document["valid"] &= not differences
