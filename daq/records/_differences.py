"""What one revision of a result has changed in the one before."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from daq.amending import Change, value_at
from daq.documents import Document


def changed_inputs(old: Document, new: Document, typed: Iterable[str]) -> list[Change]:
    """Those that were typed, and the single values that have changed with them."""
    # An input that this version has added, with its default, is no change.
    single = (
        k for k, v in new["inputs"].items() if k in old["inputs"] and not isinstance(v, list | dict)
    )
    pairs = (
        Change(key, value_at(old["inputs"], key), value_at(new["inputs"], key))
        for key in dict.fromkeys([*typed, *single] if new["inputs"] else ())
    )
    return [change for change in pairs if not _same(change.was, change.now)]


def changed_details(old: Document, new: Document) -> list[Change]:
    was, now = old["details"], new["details"]
    keys = (key for key in was | now if was.get(key) != now.get(key))
    return [Change(f"report.{key}", was.get(key), now.get(key)) for key in keys]


def changed_results(old: Document, new: Document) -> list[dict[str, Any]]:
    """Each with its value and U, as it `was` and as it is `now`; None where there is none."""
    rows = []
    for name, result in (old["results"] | new["results"]).items():
        was, now = (_figures(each["results"].get(name)) for each in (old, new))
        if not _same(was, now):
            named = {"name": name, "title": result["title"], "unit": result["unit"]}
            rows.append({**named, "was": was, "now": now})
    return rows


def differs(old: Document, new: Document, inputs: Iterable[Change]) -> bool:
    """Whether a reader would learn anything new. A text is there to be read, so it counts."""

    def told(document: Document) -> list[Any]:
        checks = [[c["name"], c["passed"], c["value"], c["limit"]] for c in document["checks"]]
        used = [record["id"] for record in document.get("calibrations", ())]
        kept = (document.get(key) or None for key in ("findings", "tables", "revisions"))
        return [document["state"], document["valid"], checks, used, *kept]

    texts = any(isinstance(change.now, str) for change in inputs)
    return texts or bool(changed_results(old, new)) or not _same(told(old), told(new))


def _figures(result: Mapping[str, Any] | None) -> dict[str, float] | None:
    return None if result is None else {"value": result["value"], "U": result["U"]}


def _same(one: Any, other: Any) -> bool:
    """Another computer's arithmetic may differ in its last digits."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_same(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-9, abs_tol=1e-12)
    return bool(one == other)
