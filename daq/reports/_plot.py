"""A figure as SVG, which both formats take. Lines differ in their dashes as well as in colour."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from html import escape
from itertools import cycle, groupby

from daq.reports._paper import Figure, Line
from daq.reports._words import Words

_COLOURS = ("#0b5394", "#c2410c", "#15803d", "#7e22ce", "#475569", "#a16207")
_DASHES = ("none", "6 2.5", "1.5 2", "8 2 1.5 2", "3 3")
_MOST_MARKED_POINTS = 30
_TINY = 1e-300  # a tick below this could underflow to zero
_LEFT, _RIGHT, _TOP, _ROW = 54, 14, 8, 14
_KEY_LEFT, _LETTER_WIDTH = 24, 5.2
_NOT_XML = re.compile("[\x00-\x1f\ufffe\uffff]")

Scale = Callable[[float], float]


def svg(figure: Figure, words: Words, width: int) -> str:
    lines = [(line.title, list(_stretches(line, figure.logarithmic))) for line in figure.lines]
    points = [point for _, parts in lines for part in parts for point in part] or [(1.0, 0.0)]
    xs, ys = zip(*points, strict=True)
    right, bottom = width - _RIGHT, _TOP + 75 + width // 6
    named = [(x, label) for x, label in figure.x_ticks if x > _TINY or not figure.logarithmic]
    x_span = sorted({*xs, *(x for x, _ in named)})
    if not named or len(x_span) < 2:
        x_span = _decades(xs) if figure.logarithmic else _ticks(xs)
        named = [(x, words.number(x, 7)) for x in x_span]
    y_ticks = _ticks(ys)
    to_x = _scale(x_span, _LEFT, right, math.log10 if figure.logarithmic else float)
    to_y = _scale(y_ticks, bottom, _TOP, float)

    has_decades = figure.logarithmic and not figure.x_ticks
    between = [n * t for t in x_span[:-1] for n in range(2, 10)] if has_decades else []
    parts = [f'<path d="M{to_x(x):.1f} {_TOP}V{bottom}" stroke="#eceff3"/>' for x in between]
    free_from = -math.inf
    for tick, label in named:
        parts.append(f'<path d="M{to_x(tick):.1f} {_TOP}V{bottom}" stroke="#dde2e8"/>')
        half = _LETTER_WIDTH * len(label) / 2
        # A label that would touch the one before it is left out, and none leaves the picture.
        if (middle := min(to_x(tick), width - half - 1)) - half > free_from:
            parts.append(_text(middle, bottom + 13, label, "middle"))
            free_from = middle + half + 3
    for tick in y_ticks:
        parts.append(f'<path d="M{_LEFT} {to_y(tick):.1f}H{right}" stroke="#dde2e8"/>')
        parts.append(_text(_LEFT - 5, to_y(tick) + 3.5, words.number(tick, 7), "end"))
    parts += [
        f'<path d="M{_LEFT} {_TOP}V{bottom}H{right}" fill="none" stroke="#475569"/>',
        _text((_LEFT + right) / 2, bottom + 28, figure.x_title, "middle"),
        '<g transform="rotate(-90)">',
        _text(-(_TOP + bottom) / 2, 11, figure.y_title, "middle"),
        "</g>",
    ]
    key_x, key_y = float(_KEY_LEFT), bottom + 30 + _ROW * (len(lines) > 1)
    for (title, stretches), colour, dashes in zip(lines, cycle(_COLOURS), cycle(_DASHES)):
        pen = f'fill="none" stroke="{colour}" stroke-width="1.3" stroke-dasharray="{dashes}"'
        marked = sum(map(len, stretches)) <= _MOST_MARKED_POINTS
        for stretch in stretches:
            placed = [(round(to_x(x), 1), round(to_y(y), 1)) for x, y in stretch]
            path = "L".join(f"{x} {y}" for x, y in placed)
            parts.append(f'<path d="M{path}" stroke-linejoin="round" {pen}/>')
            if marked or len(placed) == 1:
                parts += (f'<circle cx="{x}" cy="{y}" r="2" fill="{colour}"/>' for x, y in placed)
        if len(lines) > 1:
            needed = 32 + _LETTER_WIDTH * len(title)
            if key_x > _KEY_LEFT and key_x + needed > width:
                key_x, key_y = _KEY_LEFT, key_y + _ROW
            parts.append(f'<path d="M{key_x} {key_y - 3.5}h20" {pen}/>')
            parts.append(_text(key_x + 24, key_y, title, "start"))
            key_x += needed
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {key_y + 6}" role="img" '
        'font-family="Libertinus Serif, Georgia, serif" font-size="11" stroke-width="0.7">'
        f"<title>{_plain(figure.caption)}</title>{''.join(parts)}</svg>"
    )


def _stretches(line: Line, logarithmic: bool) -> Iterator[list[tuple[float, float]]]:
    def can_be_drawn(point: tuple[float, float | None]) -> bool:
        x, y = point
        return y is not None and math.isfinite(y) and (x > _TINY or not logarithmic)

    for drawn, points in groupby(zip(line.x, line.y, strict=True), can_be_drawn):
        if drawn:
            yield [(x, y) for x, y in points if y is not None]


def _ticks(values: Sequence[float]) -> list[float]:
    low, high = min(values), max(values)
    if high - low <= max(5e-5 * abs(high), _TINY):
        margin = abs(high) / 10 if abs(high) > _TINY else 1
        low, high = low - margin, high + margin
    decade = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(m * decade for m in (1, 2, 5, 10, 20) if (high - low) / (m * decade) <= 6.5)
    # Noise about zero must not cost a whole division.
    first, last = math.floor(low / step + 0.03), math.ceil(high / step - 0.03)
    return [number * step for number in range(first, last + 1)]


def _decades(values: Sequence[float]) -> list[float]:
    first, last = math.floor(math.log10(min(values))), math.ceil(math.log10(max(values)))
    return [10.0**power for power in range(first, max(last, first + 1) + 1)]


def _scale(ticks: list[float], start: float, end: float, bend: Scale) -> Scale:
    low, high = bend(ticks[0]), bend(ticks[-1])
    return lambda value: start + (end - start) * (bend(value) - low) / (high - low)


def _plain(text: str) -> str:
    return escape(_NOT_XML.sub(" ", text))


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{_plain(text)}</text>'
