"""The uncertainty that a laboratory has reached, over the range of each result."""

import math
import re
from collections.abc import Mapping
from itertools import islice
from typing import Any

from daq.documents import Result
from daq.errors import InputError
from daq.quality._runs import finished, is_simulated
from daq.rounding import with_uncertainty
from daq.store import Store
from procedures import Procedure

_Band = tuple[float, float]


def capability(
    store: Store, procedure: Procedure, simulated: bool | None = None, last: int = 500
) -> dict[str, Any]:
    """A row for each band of each result, of the `last` valid runs.

    It states the result with the largest U in the band, and beside it the least U.
    """
    if last < 1:
        raise InputError(f"--last must be 1 or more, not {last}")
    simulated = is_simulated(store, procedure, simulated)
    valid = list(islice((d for d in finished(store, procedure, simulated) if d["valid"]), last))
    if not valid:
        raise InputError(f"no valid result of {procedure.name} is stored in {store.name}")
    rows = []
    for quantity in procedure.results:
        # The members of a family, such as the sieves, are one quantity.
        member = re.compile(".+".join(map(re.escape, quantity.name.split("{}"))))
        bands: dict[_Band, list[tuple[Result, str | None]]] = {}
        for document in valid:
            for name, result in document["results"].items():
                if member.fullmatch(name):
                    bands.setdefault(_band(result), []).append((result, document["run"]))
        named = {
            "result": quantity.name,
            "title": quantity.title.format("…"),
            "unit": quantity.unit,
        }
        rows += [named | _row(found) for _, found in sorted(bands.items())]
    return {
        "procedure": procedure.name,
        "title": procedure.title,
        "simulated": simulated,
        "runs": len(valid),
        "from_utc": min(document["started_utc"] for document in valid),
        "to_utc": max(document["started_utc"] for document in valid),
        "rows": rows,
    }


def capability_table(found: Mapping[str, Any]) -> list[tuple[str, ...]]:
    """Rounded, under its headings."""
    rows: list[tuple[str, ...]] = [
        ("Result", "Unit", "Range", "Runs", "Value", "u", "u (%)", "U (95 %)", "Least U")
    ]
    for row in found["rows"]:
        expanded, value, low, high = with_uncertainty(
            row["U"], row["value"], row["from"], row["to"]
        )
        u, least = (with_uncertainty(row[key])[0] for key in ("u", "least_U"))
        relative = (
            "" if row["relative_u_pct"] is None else with_uncertainty(row["relative_u_pct"])[0]
        )
        span = low if low == high else f"{low} to {high}"
        rows.append(
            (row["title"], row["unit"], span, str(row["runs"]), value, u, relative, expanded, least)
        )
    return rows


def _band(result: Result) -> _Band:
    """Between steps of 1, 2 and 5. Values that cannot be told from zero share a band."""
    size = abs(result["value"])
    if size <= result["U"]:
        return 0, 0
    decade = math.floor(math.log10(size))
    step = max(step for step in (0, 2, 5) if step * 10.0**decade <= size) or 1
    return math.copysign(1, result["value"]), math.copysign(step * 10.0**decade, result["value"])


def _row(found: list[tuple[Result, str | None]]) -> dict[str, Any]:
    widest, run = max(found, key=lambda each: each[0]["U"])
    values = [result["value"] for result, _ in found]
    is_zero = abs(widest["value"]) <= 1e-12
    return {
        "from": min(values),
        "to": max(values),
        "runs": len({run for _, run in found}),
        "run": run,
        **{key: widest[key] for key in ("value", "u", "U")},
        "relative_u_pct": None if is_zero else 100 * widest["u"] / abs(widest["value"]),
        "least_U": min(result["U"] for result, _ in found),
    }
