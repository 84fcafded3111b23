"""A control chart of one stored figure: a result, a check, a finding or an input."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from daq.calibration import stored_calibrations
from daq.documents import Document
from daq.errors import InputError
from daq.quality._control import RULES, Limits, broken_rules, limits_of
from daq.quality._runs import finished, is_simulated
from daq.reports import Words
from daq.store import Store
from daq.validation import suggestion
from procedures import Procedure

SETTLED_AFTER = 20
"""So many values make limits that can be relied on."""

# Runs of other positions, or without the figure, are passed over; but not without end.
_RUNS_PER_POINT = 5


class Figure(NamedTuple):
    """`limit` is what a check demands."""

    title: str
    unit: str
    value: float
    u: float | None = None
    limit: str = ""


def figures_of(document: Document) -> dict[str, Figure]:
    """By name. A check that has a result's name, or a result that has an input's, gives way."""
    plain = document["inputs"] | document["findings"]
    words = Words()
    found = {
        key: Figure(*words.key(key), float(value))
        for key, value in plain.items()
        if isinstance(value, int | float) and not isinstance(value, bool)
    }
    # Of a check that is made several times, the one that failed or else the largest.
    for check in sorted(document["checks"], key=lambda c: (not c["passed"], abs(c["value"] or 0))):
        if check["value"] is not None:
            found[check["name"]] = Figure(check["title"], "", check["value"], None, check["limit"])
    for name, result in document["results"].items():
        found[name] = Figure(result["title"], result["unit"], result["value"], result["u"])
    return found


def trend(
    store: Store,
    procedure: Procedure,
    name: str | None,
    item: str | None = None,
    simulated: bool | None = None,
    last: int = 100,
    baseline: int = SETTLED_AFTER,
    centre: float | None = None,
    sigma: float | None = None,
) -> dict[str, Any]:
    """The limits come from the first `baseline` valid points, unless they are given."""
    if last < 1 or baseline < 3:
        raise InputError("--last must be 1 or more, and --baseline 3 or more")
    if not all(map(math.isfinite, (centre or 0, sigma or 0))) or (sigma is not None and sigma <= 0):
        raise InputError("--centre must be a number, and --sigma one above 0")
    kind, simulated = procedure.gives, is_simulated(store, procedure, simulated)
    name = name or procedure.results[0].name
    # A calibration's value goes by the name of its result, or of the input that it becomes.
    name = next(
        (result for result, key in (kind.values if kind else {}).items() if key == name), name
    )
    found: list[tuple[dict[str, Any], Figure]] = []
    names, items = dict[str, str](), dict[str, None]()
    for document in islice(finished(store, procedure, simulated), _RUNS_PER_POINT * last):
        figures, own = figures_of(document), _item_of(procedure, document)
        names |= {key: each.title for key, each in reversed(figures.items()) if key not in names}
        items[own] = None
        # Each calibrated item has a value of its own, so one chart cannot hold several.
        item = own if item is None and kind else item
        if name in figures and item in (None, own):
            named = {"run": document["run"], "revision": document["revision"], "item": own}
            point = {**named, "utc": document["started_utc"], "valid": document["valid"]}
            found.append((point, figures[name]))
            if len(found) == last:
                break
    found.reverse()
    for point, figure in reversed(list(_certificates(store, procedure, name, simulated))):
        item, items[point["item"]] = item or point["item"], None
        if point["item"] == item:
            earlier = sum(each["utc"] < point["utc"] for each, _ in found)
            found.insert(earlier, (point, figure))
    if not found:
        _refuse(store, procedure, name, item, names, items)
    return {
        "procedure": procedure.name,
        "name": name,
        "item": item,
        "simulated": simulated,
        "items": list(items),
        "names": names,
        **_chart(found[-last:], baseline, centre, sigma),
    }


def _chart(
    found: list[tuple[dict[str, Any], Figure]],
    baseline: int,
    centre: float | None,
    sigma: float | None,
) -> dict[str, Any]:
    values = [figure.value for _, figure in found]
    sound = [figure.value for point, figure in found if point["valid"]][:baseline]
    limits, is_given = limits_of(sound), centre is not None and sigma is not None
    if limits is not None or is_given:
        own = limits or Limits(0, 0)
        limits = Limits(own.centre if centre is None else centre, sigma or own.sigma)
    signals = broken_rules(values, limits) if limits else [[] for _ in values]
    latest = next((figure for _, figure in reversed(found) if figure.title), found[-1][1])
    return {
        "title": latest.title,
        "unit": latest.unit,
        "limit": latest.limit,
        "centre": limits and limits.centre,
        "sigma": limits and limits.sigma,
        "lower": limits and limits.centre - 3 * limits.sigma,
        "upper": limits and limits.centre + 3 * limits.sigma,
        "baseline": 0 if is_given else len(sound),
        "provisional": not is_given and len(sound) < SETTLED_AFTER,
        "in_control": limits and not signals[-1],
        "rules": RULES,
        "points": [
            point | {"value": figure.value, "u": figure.u, "signals": broken}
            for (point, figure), broken in zip(found, signals, strict=True)
        ],
    }


def _item_of(procedure: Procedure, document: Document) -> str:
    if procedure.gives:
        return str(document["inputs"].get(procedure.gives.item, ""))
    return "/".join(filter(None, (document.get("bench"), document.get("position"))))


def _certificates(
    store: Store, procedure: Procedure, name: str, simulated: bool
) -> Iterator[tuple[dict[str, Any], Figure]]:
    """Calibration records that no stored run stands behind, oldest first."""
    if (kind := procedure.gives) is None:
        return
    runs = store.newest(procedure=procedure.name)
    made = {
        e.data["id"] for row in runs if not row.bench and (e := store.last(row.id, "calibration"))
    }
    quantity = next((each for each in procedure.results if each.name == name), None)
    for record in stored_calibrations(store):
        is_own = (record.kind, record.simulated) == (kind.name, simulated)
        stated = record.summary()["values"].get(kind.values.get(name, name))
        if stated and is_own and not record.source.startswith("run ") and record.id not in made:
            point = {"run": None, "utc": f"{record.date}T00:00:00+00:00", "item": record.item}
            title, unit = (quantity.title, quantity.unit) if quantity else ("", "")
            figure = Figure(title, unit, stated["value"], stated["u"])
            yield {**point, "valid": True, "source": record.source}, figure


def _refuse(
    store: Store,
    procedure: Procedure,
    name: str,
    item: str | None,
    names: dict[str, str],
    items: dict[str, None],
) -> None:
    if not items:
        raise InputError(f"no result of {procedure.name} is stored in {store.name}")
    if item is not None and item not in items:
        raise InputError(f"--item {item}: no such run is stored; {suggestion(item, items)}")
    raise InputError(f"{procedure.name} has no figure {name!r}; {suggestion(name, names)}")
