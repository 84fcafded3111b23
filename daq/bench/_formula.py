"""A computed channel's formula: arithmetic on other channels, with its units checked.

The text is parsed and never run. Only the few kinds of node that are named here become functions.
"""

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from daq.bench._dimensions import NUMBER, Unit, unit_of
from daq.validation import suggestion
from drivers import Quality, Reading

Values = Mapping[str, float]

_LONGEST, _MOST_PARTS = 1000, 300
_WITH_A_UNIT = re.compile(r"(?<=[\d.])\s*\[([^\[\]'\\]+)\]")
_OF_A_NUMBER = {"exp": math.exp, "log": math.log, "log10": math.log10}
_OF_SEVERAL: dict[str, Callable[[Sequence[float]], float]] = {"min": min, "max": max, "mean": fmean}
_FUNCTIONS = ("abs", "sqrt", *_OF_A_NUMBER, *_OF_SEVERAL)
_ALLOWED = f"a formula has channels, numbers, + - * / ** ( ), and {', '.join(_FUNCTIONS)}"
_NO_TEMPERATURE = (
    "it is neither a temperature nor a difference of two, so it cannot be converted; give it and "
    "its inputs one unit"
)


class FormulaError(ValueError):
    pass


@dataclass(frozen=True)
class Term:
    """A part of a formula. Its value is in `unit`; `constant` is set for a bare number.

    `temperatures` counts the temperatures that it adds up to: 1 for a temperature, 0 for a
    difference of two, and None where that has no meaning. `factors` and `addends` are the bare
    numbers in it that could be a conversion of units by hand.
    """

    value: Callable[[Values], float]
    unit: Unit = NUMBER
    temperatures: float | None = 0
    constant: float | None = None
    factors: tuple[float, ...] = ()
    addends: tuple[float, ...] = ()
    mixes_scales: bool = False


def term_of_channel(name: str, unit: str, is_a_difference: bool = False) -> Term:
    own = unit_of(unit)
    return Term(operator.itemgetter(name), own, int(own.powers == {"K": 1} and not is_a_difference))


@dataclass(frozen=True)
class Formula:
    inputs: tuple[str, ...]
    term: Term
    unit: str

    def reading(self, readings: Mapping[str, Reading]) -> Reading:
        values = {name: v for name in self.inputs if (v := readings[name].value) is not None}
        if bad := [name for name in self.inputs if name not in values]:
            name = max(bad, key=lambda name: readings[name].quality.is_fault)
            quality = readings[name].quality
            return Reading.without_value(quality, f"its input {name} is {quality}")
        try:
            value = self.term.value(values)
        except (ArithmeticError, ValueError):
            value = math.nan
        if not math.isfinite(value):
            cause = "its formula has no value for these inputs, as in a division by 0"
            return Reading.without_value(Quality.INVALID, cause)
        return Reading(float(f"{value:.13g}"), self.unit)


def parse(text: str) -> ast.expr:
    if len(text) > _LONGEST:
        raise FormulaError(f"it is over {_LONGEST} characters long; split it into several channels")
    # A number's unit, as in 100[Ω], is read as a subscript in quotes.
    source = _WITH_A_UNIT.sub(r"['\1']", " ".join(text.split()))
    source = re.sub(r"\^(?![^\[]*\])", "**", source)
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise FormulaError(f"it is not arithmetic; {_ALLOWED}") from None
    if sum(isinstance(node, ast.expr) for node in ast.walk(tree)) > _MOST_PARTS:
        raise FormulaError("it has too many parts; split it into several channels")
    return tree


def channels_in(node: ast.expr, known: Collection[str]) -> list[str]:
    """Also refuses all that is not arithmetic."""
    parts: list[ast.expr]
    match node:
        case ast.Name(id=name) | ast.Constant(value=str(name)):
            if name not in known:
                raise FormulaError(f"there is no channel {name!r}; {suggestion(name, known)}")
            return [name]
        case ast.Constant(value=number) if type(number) in (int, float):
            parts = []
        case ast.Subscript(ast.Constant(value=int() | float()), ast.Constant(value=str())):
            parts = []
        case ast.UnaryOp(ast.USub() | ast.UAdd(), operand):
            parts = [operand]
        case ast.BinOp(left, ast.Add() | ast.Sub() | ast.Mult() | ast.Div() | ast.Pow(), right):
            parts = [left, right]
        case ast.Call(ast.Name(id=function), parts, []) if function in _FUNCTIONS:
            if len(parts) != 1 and not (parts and function in _OF_SEVERAL):
                raise FormulaError(f"{function} cannot take {len(parts)} values")
        case _:
            raise FormulaError(f"{ast.unparse(node)[:60]!r} is not arithmetic; {_ALLOWED}")
    return list(dict.fromkeys(name for part in parts for name in channels_in(part, known)))


def compile_formula(tree: ast.expr, channels: Mapping[str, Term], unit: str) -> Formula:
    """`tree` has passed `channels_in`, and `channels` are its inputs."""
    try:
        term, wanted = _term(tree, channels), unit_of(unit)
    except FormulaError:
        raise
    except (ArithmeticError, ValueError):
        raise FormulaError("a part of it has no value, or is too large") from None
    if term.constant is not None:
        term = replace(term, unit=wanted, temperatures=int(wanted.zero_k != 0))
    if term.unit.powers != wanted.powers:
        raise FormulaError(
            f"it gives {term.unit}, which is not {unit}; change the unit, or give a number its "
            "own, as in 100[Ω]"
        )
    if wanted.powers == {"K": 1} and term.mixes_scales and term.temperatures not in (0, 1):
        raise FormulaError(_NO_TEMPERATURE)
    return Formula(tuple(channels), _converted(term, wanted, may_be_done=True), unit)


def _term(node: ast.expr, channels: Mapping[str, Term]) -> Term:
    match node:
        case ast.Name(id=name) | ast.Constant(value=str(name)):
            return channels[name]
        case ast.Constant(value=int(number) | float(number)):
            return _number(number)
        case ast.Subscript(value, ast.Constant(value=str(symbol))):
            bare, unit = _term(value, channels), unit_of(symbol)
            # In kelvin a number is a difference, or the zero of the Celsius scale.
            addends = (273.15,) * (bare.constant == 273.15)
            return Term(bare.value, unit, int(unit.zero_k != 0), addends=addends)
        case ast.UnaryOp(sign, operand):
            factor = _number(-1 if isinstance(sign, ast.USub) else 1)
            return _product(factor, _term(operand, channels), 1)
        case ast.BinOp(left, sign, right):
            a, b = _term(left, channels), _term(right, channels)
            if isinstance(sign, ast.Pow):
                return _power(a, b)
            if isinstance(sign, ast.Mult | ast.Div):
                return _product(a, b, 1 if isinstance(sign, ast.Mult) else -1)
            return _sum(a, b, 1 if isinstance(sign, ast.Add) else -1)
        case ast.Call(ast.Name(id=function), arguments):
            return _call(function, [_term(argument, channels) for argument in arguments])
    raise FormulaError(_ALLOWED)


def _number(number: float) -> Term:
    if not math.isfinite(number := float(number)):
        raise OverflowError
    return Term(lambda _: number, constant=number)


def _of(
    parts: Sequence[Term], value: Callable[[Values], float], unit: Unit, temperatures: float | None
) -> Term:
    if all(part.constant is not None for part in parts):
        return _number(value({}))
    return Term(
        value,
        unit,
        None if temperatures is None else round(temperatures, 9),
        factors=tuple({number: None for part in parts for number in part.factors}),
        addends=tuple({number: None for part in parts for number in part.addends}),
        mixes_scales=any(part.mixes_scales for part in parts),
    )


def _sum(left: Term, right: Term, sign: int) -> Term:
    (a, b), unit = _in_one_unit([left, right])
    count = None
    if a.temperatures is not None and b.temperatures is not None:
        count = a.temperatures + sign * b.temperatures
    term = _of([a, b], lambda values: a.value(values) + sign * b.value(values), unit, count)
    bare = tuple(abs(part.constant) for part in (a, b) if part.constant)
    return replace(term, addends=term.addends + bare)


def _product(a: Term, b: Term, exponent: int) -> Term:
    if b.constant == 0 and exponent < 0:
        raise ZeroDivisionError
    count: float | None = 0 if a.temperatures == b.temperatures == 0 else None
    if b.constant is not None and a.temperatures is not None:
        count = a.temperatures * b.constant**exponent
    elif a.constant is not None and b.temperatures is not None and exponent > 0:
        count = a.constant * b.temperatures
    combine = operator.mul if exponent > 0 else operator.truediv
    unit = a.unit.times(b.unit, exponent)
    term = _of([a, b], lambda values: combine(a.value(values), b.value(values)), unit, count)
    # A small whole number, as in a mean, converts no unit.
    bare = (abs(p.constant) for p in (a, b) if p.constant and abs(p.constant) not in range(10))
    return replace(term, factors=(*term.factors, *bare))


def _power(base: Term, exponent: Term) -> Term:
    if exponent.constant is None:
        base, exponent = _pure(base, "a power"), _pure(exponent, "an exponent")
    return _of(
        [base, exponent],
        lambda values: math.pow(base.value(values), exponent.value(values)),
        NUMBER.times(base.unit, exponent.constant or 0),
        0 if base.temperatures == 0 else None,
    )


def _call(function: str, arguments: list[Term]) -> Term:
    if function == "sqrt":
        return _power(arguments[0], _number(0.5))
    if function in _OF_A_NUMBER:
        inner, apply = _pure(arguments[0], function), _OF_A_NUMBER[function]
        term = _of([inner], lambda values: apply(inner.value(values)), NUMBER, 0)
        return replace(term, factors=(), addends=())
    parts, unit = _in_one_unit(arguments)
    pick = _OF_SEVERAL.get(function, lambda numbers: abs(numbers[0]))
    counts = {part.temperatures for part in parts if part.constant is None}
    count = counts.pop() if len(counts) == 1 else None
    return _of(parts, lambda values: pick([part.value(values) for part in parts]), unit, count)


def _pure(term: Term, use: str) -> Term:
    if term.unit.powers:
        raise FormulaError(f"{use} takes a pure number, not {term.unit}; divide by 1[{term.unit}]")
    return _converted(term, NUMBER, may_be_done=True)


def _in_one_unit(parts: list[Term]) -> tuple[list[Term], Unit]:
    """A bare number is taken to be in the unit of the rest."""
    with_units = [part for part in parts if part.constant is None]
    unit = max(with_units, key=lambda part: part.temperatures != 0).unit if with_units else NUMBER
    for part in with_units:
        if part.unit.powers != unit.powers:
            raise FormulaError(f"it adds or compares {unit} and {part.unit}")
    # A number in one part may be meant to convert it to the unit of another.
    every = _of(parts, parts[0].value, unit, 0)
    return [
        part
        if part.constant is not None
        else _converted(replace(part, factors=every.factors, addends=every.addends), unit)
        for part in parts
    ], unit


def _converted(term: Term, unit: Unit, may_be_done: bool = False) -> Term:
    """Where the formula `may_be_done` converting, as `100 * a / b` is to %, it is left alone."""
    gain, apart = term.unit.factor / unit.factor, (term.unit.zero_k - unit.zero_k) / unit.factor
    shift = 0 if term.temperatures == 0 else apart
    if math.isclose(gain, 1) and not shift:
        return replace(term, unit=unit)
    by_hand = [(number, size) for number in term.factors for size in (gain, 1 / gain)]
    by_hand += [(number, abs(shift)) for number in term.addends]
    if may_be_done and any(math.isclose(*pair, rel_tol=1e-3) for pair in by_hand):
        return replace(term, unit=unit, factors=(), addends=())
    doubtful = (*term.factors, *(term.addends if shift else ()))
    if shift and (term.temperatures is None or (may_be_done and term.temperatures != 1)):
        raise FormulaError(_NO_TEMPERATURE)
    if doubtful:
        number = f"{doubtful[0]:g}"
        raise FormulaError(
            f"it is unclear whether it converts {term.unit} to {unit} itself; units are converted "
            f"for you, so give each number its own, as in {number}[1] or {number}[{term.unit}]"
        )
    total = shift * (term.temperatures or 0)
    return replace(
        term,
        value=lambda values: term.value(values) * gain + total,
        unit=unit,
        mixes_scales=term.mixes_scales or bool(shift),
    )
