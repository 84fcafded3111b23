"""A procedure's own tables, and its table of checks."""

from collections.abc import Mapping, Sequence
from typing import Any

from daq.documents import CheckResult, Document, Result
from daq.reports._cells import against, column, found_and_limit, is_number, labelled
from daq.reports._paper import Table
from daq.reports._words import Words, with_unit

Row = Mapping[str, Any]

_TYPED_BY_A_USER = ("name", "reason", "source", "identification")


class Shown(str):
    """A cell that is already in the report's language, and holds a figure."""

    __slots__ = ()


def rows_table(
    caption: str, rows: Sequence[Row], words: Words, results: Mapping[str, Result]
) -> Table:
    """A column that has a result's name has its title, and its unit unless the caption has one."""

    def heading(key: str) -> str:
        if key not in results:
            return with_unit(*words.key(key, "column"))
        unit = "" if caption.endswith(")") else results[key]["unit"]
        return with_unit(words.title(results[key]["title"]), unit)

    def cells(key: str) -> list[str]:
        values: list[Any] = [row.get(key) for row in rows]
        if key in _TYPED_BY_A_USER or any(isinstance(value, Shown) for value in values):
            return [value or "" for value in values]
        return column(values, words.key(key)[1], words)

    def holds_figures(key: str) -> bool:
        values = (row.get(key) for row in rows)
        return key != "specimen" and any(is_number(v) or isinstance(v, Shown) for v in values)

    rows = [_in_words(row, words) for row in rows]
    keys = list({key: None for row in rows for key, value in row.items() if value is not None})
    return Table(
        list(map(heading, keys)),
        list(zip(*map(cells, keys), strict=True)),
        [number for number, key in enumerate(keys) if holds_figures(key)],
        caption=caption,
    )


def _in_words(row: Row, words: Words) -> Row:
    """A row whose figures take their unit from another of its cells gets them with that unit."""
    if row.keys() >= {"value", "limit", "unit"}:
        limit, unit = row["limit"], row["unit"]
        figures = {
            "value": Shown(f"{against(row['value'], [limit], row['value'], words)} {unit}"),
            "limit": Shown(f"{words.number(limit)} {unit}"),
        }
        return {key: figures.get(key, value) for key, value in row.items() if key != "unit"}
    if row.keys() >= {"input", "was", "now"}:
        name = row["input"]
        stated = {k: Shown(labelled(name, row[k], words)[1] or "–") for k in ("was", "now")}
        return {**row, "input": words.name(name), **stated}
    return row


def checks_table(document: Document, words: Words) -> Table:
    checks = document["checks"]
    rows = [
        (
            words.title(check["title"]) + _detail(check, checks, words),
            *found_and_limit(check, words),
            words("passed" if check["passed"] else "FAILED"),
        )
        for check in checks
    ]
    header = [words(text) for text in ("Check", "Found", "Limit", "Outcome")]
    return Table(header, rows, (1,), [n for n, check in enumerate(checks) if not check["passed"]])


def _detail(check: CheckResult, checks: list[CheckResult], words: Words) -> str:
    """It tells like checks apart. What follows its semicolon is the remedy for a failure."""
    detail = check["detail"]
    if check["passed"]:
        is_repeated = sum(other["name"] == check["name"] for other in checks) > 1
        detail = detail.partition("; ")[0] if is_repeated else ""
    return f" ({words.sentence(detail)})" if detail else ""
