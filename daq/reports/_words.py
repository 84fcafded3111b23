"""Words and figures in a report's language. No internal name gets through them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from typing import NamedTuple

from daq import registry
from daq.errors import InputError
from daq.reports._catalogue import LANGUAGES, catalogue, stated_units
from procedures import Procedure

_UNITS = {
    "s": "s", "min": "min", "h": "h", "day": "d", "days": "d", "um": "µm", "mm": "mm", "m": "m",
    "m2": "m²", "s2": "s²", "m3": "m³", "cm3": "cm³", "ml": "mL", "mg": "mg", "g": "g", "kg": "kg",
    "k": "K", "k2": "K²", "c": "°C", "mw": "mW", "w": "W", "kw": "kW", "j": "J", "kj": "kJ",
    "mj": "MJ", "pa": "Pa", "kpa": "kPa", "mpa": "MPa", "v": "V", "ohm": "Ω", "pct": "%",
    "mol": "mol", "uv": "µV", "l": "L",
}  # fmt: skip
_UNIT = "(?:" + "|".join(_UNITS) + ")"
_SUFFIX = re.compile(rf"(.+?)_({_UNIT})(?:_per((?:_{_UNIT})+))?")
_SYMBOLS = {"theta": "θ", "alpha": "α", "phi": "φ", "kt": "kt", "kp": "kp", "sd": "SD"}
_CAPITALS = {"o2", "co", "co2", "pcs", "hrr", "spr", "thr", "tsp", "figra", "smogra", "mb", "se"}
_POINT = re.compile(r"(?<=\d)\.(?=\d)")
_FIGURES = re.compile(r"[-−+\d±≤≥<>][-−+\d.e±≤≥<>/: ]*(?:\S{1,2}|\S*[/°]\S{1,10}|min|MPa)?")
_MINUS = re.compile(r"(?<![\w.])-(?=\d)")
# No word of a language has such a shape: o2_delay_s, sbi-light, co2.
_INTERNAL = re.compile(r"(?<![\w./-])(?:[a-z]+\d*(?:[_-][a-z\d]+)+|[a-z]+\d)(?![\w/-]|\.\w)")
_JOINTS = ("; ", ". ", ": ", ", ", " and ")
_LONGEST_TEXT = 1500
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class _Worded(NamedTuple):
    """`unknown` counts the characters of the original that no wording was found for."""

    text: str
    unknown: int = 0


class Words:
    """What has no translation stays in English."""

    def __init__(self, language: str = "en") -> None:
        if language not in LANGUAGES:
            raise InputError(f"there are no reports in {language!r}; choose en or pt")
        self.language = language
        self._own, self._whole, self._patterns = catalogue(language)
        self.names: dict[str, str] = {}
        """The title of each internal name that a stored text may hold."""
        self._kinds: dict[str, str] = {}
        self._units = stated_units()
        self._specimens: dict[str, int] = {}
        self._worded: dict[str, _Worded] = {}

    def about(self, procedures: Iterable[Procedure]) -> "Words":
        """The same, for the results of these procedures, whose internal names it then replaces."""
        words = Words(self.language)
        words._kinds = {p.gives.name: p.title for p in registry.procedures() if p.gives}
        words.names = dict(words._kinds)
        for procedure in procedures:
            words.names |= {key: Words().key(key)[0] for key in procedure.inputs.model_fields}
            for declared in ("results", "outputs", "observations", "channels"):
                words.names |= {each.name: each.title for each in getattr(procedure, declared)}
            words._units |= {q.name: q.unit for q in procedure.results}
            words._units |= {c.name: c.unit for c in procedure.channels}
            words._units |= {
                key.removeprefix(f"{procedure.name}."): unit for key, unit in stated_units().items()
            }
        return words

    def with_names(self, titles: Mapping[str, str]) -> "Words":
        """The same, with the titles of a bench's own channels."""
        words = copy(self)
        words.names, words._worded = self.names | dict(titles), {}
        return words

    def with_specimens(self, numbers: Mapping[str, int]) -> "Words":
        """The same, with the number that stands for each specimen's run or file."""
        words = copy(self)
        words._specimens, words._worded = dict(numbers), {}
        return words

    def __call__(self, text: str, *parts: object) -> str:
        """The program's own text. `parts` fill its `{}` as they are."""
        return self.decimals(self._whole.get(text, text)).format(*parts)

    def sentence(self, text: str) -> str:
        """Text whose parts are already filled in, and may be a user's."""
        source, _, rest = text.partition(": ")
        if rest and source in self._specimens:
            return self("Specimen {}: {}", self._specimens[source], self.sentence(rest))
        return self._word(text).text

    def _word(self, text: str) -> _Worded:
        """Of all the ways to read the text, the one that leaves the least unknown."""
        if text in self._specimens:
            return _Worded(str(self._specimens[text]))
        if text in self._whole and "{" not in text:
            return _Worded(self.decimals(self._whole[text]))
        if not text or _FIGURES.fullmatch(text):
            return _Worded(_MINUS.sub("−", self.decimals(text)))
        if text not in self._worded:
            # A title may be its own name, as a0 is, and must not be looked up for ever.
            self._worded[text] = _Worded(text, len(text))
            best = _Worded(_INTERNAL.sub(self._titled, text), len(text))
            if text in self.names and _INTERNAL.fullmatch(text):
                best = best._replace(unknown=0)
            for reading in self._readings(text) if len(text) <= _LONGEST_TEXT else ():
                best = min(best, reading, key=lambda each: each.unknown)
                if not best.unknown:
                    break
            self._worded[text] = best
        return self._worded[text]

    def _readings(self, text: str) -> Iterator[_Worded]:
        for clue, expression, kinds, wording in self._patterns:
            if clue in text and (found := expression.fullmatch(text)):
                parts = list(map(self._part, kinds, found.groups()))
                filled = self.decimals(wording).format(*(part.text for part in parts))
                yield _Worded(filled, sum(part.unknown for part in parts))
        for joint in (joint for joint in _JOINTS if joint in text):
            parts = [self._word(part) for part in text.split(joint, 1 if joint == ": " else -1)]
            if joint == ": " and (head := text.partition(joint)[0]) in self.names:
                parts[0] = _Worded(self.name(head))
            unknown = sum(part.unknown + len(joint) for part in parts if part.unknown)
            if not (unknown and joint == " and "):
                yield _Worded(self(joint).join(part.text for part in parts), unknown)

    def _part(self, kind: str, text: str) -> _Worded:
        if kind == "name":
            pieces = re.split("(, | and )", text)
            return _Worded("".join(self(p) if " " in p else self.name(p) for p in pieces))
        if kind == "kind":
            return _Worded("; ".join(map(self.kind, text.split(", "))))
        return _Worded(text) if kind == "text" else self._word(text)

    def _titled(self, found: re.Match[str]) -> str:
        return self.name(found[0]) if found[0] in self.names else found[0]

    def title(self, text: str) -> str:
        """Text from a declaration, in which every point between digits is a decimal point."""
        return self.decimals(self.sentence(text))

    def decimals(self, text: str) -> str:
        return _POINT.sub(",", text) if self.language == "pt" else text

    def figures(self, text: str) -> str:
        """Numbers that are already rounded, with this language's point and a true minus."""
        return self.decimals(text).replace("-", "−")

    def number(self, value: float, digits: int = 5) -> str:
        if value and not 1e-4 <= abs(value) < 1e9:
            mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
            text = f"{float(mantissa):g}{times_ten_to(int(exponent))}"
        else:
            text = f"{value + 0:.{digits}g}"
            text = f"{value:.0f}" if "e" in text else text
        return self.figures(text)

    def key(self, key: str, role: str = "") -> tuple[str, str]:
        """The label and the unit of an input, a finding or a column: its name ends in its unit.

        A key that means something else in a certain `role` has a label under "role.key".
        """
        stem, unit = key, ""
        if (found := _SUFFIX.fullmatch(key)) and not found[1].endswith("_per"):
            stem, below = found[1], [_UNITS[part] for part in (found[3] or "").split("_")[1:]]
            per = f"/({'·'.join(below)})" if len(below) > 1 else "".join(f"/{u}" for u in below)
            unit = _UNITS[found[2]] + per
        unit = stated_units().get(key, unit)
        labels = self._own, catalogue("en").own
        for label in filter(None, (each.get(k) for each in labels for k in (f"{role}.{key}", key))):
            return self.decimals(label), unit
        words = [w.upper() if w in _CAPITALS else _SYMBOLS.get(w, w) for w in stem.split("_")]
        return capital(" ".join(words)), unit

    def unit(self, key: str) -> str | None:
        """Of an input of a model, which may be a channel or a result; None if it is not known."""
        return self._units.get(key, self.key(key)[1] or None)

    def name(self, key: str) -> str:
        """A channel or another key, as a reader knows it."""
        if key not in self.names:
            return capital(self.key(key)[0])
        title = self.names[key]
        # An input's label is translated by its key.
        if title not in self._whole and title == Words().key(key)[0]:
            return self.key(key)[0]
        return self.title(title)

    def kind(self, name: str) -> str:
        """A kind of calibration, by the title of the procedure that makes it."""
        return self.title(self._kinds.get(name, name))

    def heading(self, key: str) -> str:
        return with_unit(*self.key(key))


def capital(text: str) -> str:
    """A symbol, such as kt or θ, keeps its case."""
    first = re.split(r"[\s:(]", text, maxsplit=1)[0]
    # "a" and "o" are also words, and begin sentences.
    is_symbol = text == "a" or re.fullmatch(r"k[tp]′?|a\d|[b-np-z]|[α-ω].*", first)
    return text if is_symbol else text[:1].upper() + text[1:]


def times_ten_to(power: int) -> str:
    return f"×10{str(power).translate(_RAISED)}" if power else ""


def with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title
