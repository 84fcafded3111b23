"""Words and figures in a report's language."""

import re
import tomllib
from collections.abc import Iterable
from functools import cache

from daq import places, registry
from daq.errors import InputError
from procedures import Procedure

LANGUAGES = ("en", "pt")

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
_CAPITALS = {"o2", "co2", "pcs", "hrr", "spr", "thr", "tsp", "figra", "smogra", "mb", "se"}
_POINT = re.compile(r"(?<=\d)\.(?=\d)")
_FIGURES = re.compile(r"[-−+\d.e±≤≥<> ]+\S{0,12}")
# No word of a language has such a shape: o2_delay_s, sbi-light, co2.
_INTERNAL = re.compile(r"(?<![\w./-])(?:[a-z]+\d*(?:[_-][a-z\d]+)+|[a-z]+\d)(?![\w/-]|\.\w)")
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@cache
def _wordings(language: str) -> tuple[dict[str, str], list[tuple[re.Pattern[str], str]]]:
    """The whole texts, and those with parts that vary, the most definite first."""
    whole: dict[str, str] = {}
    for path in places.shipped(language).values():
        whole |= tomllib.loads(path.read_text(encoding="utf-8"))
    patterns = [
        (re.compile("(.*?)".join(map(re.escape, key.split("{}"))), re.DOTALL), whole[key])
        for key in sorted(whole, key=len, reverse=True)
        if "{}" in key
    ]
    return whole, patterns


class Words:
    """What has no translation stays in English."""

    def __init__(self, language: str = "en") -> None:
        if language not in LANGUAGES:
            raise InputError(f"there are no reports in {language!r}; choose en or pt")
        self.language = language
        self._whole, self._patterns = _wordings(language)
        self.names: dict[str, str] = {}
        """The title of each internal name that a stored text may hold."""

    def about(self, procedures: Iterable[Procedure]) -> "Words":
        """The same, for the results of these procedures, whose internal names it then replaces."""
        words = Words(self.language)
        words.names = {p.gives.name: p.title for p in registry.procedures() if p.gives}
        for procedure in procedures:
            words.names |= {key: Words().key(key)[0] for key in procedure.inputs.model_fields}
            for declared in ("results", "outputs", "observations", "channels"):
                words.names |= {each.name: each.title for each in getattr(procedure, declared)}
        return words

    def __call__(self, text: str, *parts: object) -> str:
        """The program's own text. `parts` fill its `{}` as they are."""
        return self.decimals(self._whole.get(text, text)).format(*parts)

    def sentence(self, text: str) -> str:
        """Text whose parts are already filled in, and may be a user's."""

        def titled(found: re.Match[str]) -> str:
            return self.name(found[0]) if found[0] in self.names else found[0]

        return _INTERNAL.sub(titled, self._translated(text))

    def _translated(self, text: str) -> str:
        if text in self._whole:
            return self.decimals(self._whole[text])
        for pattern, wording in self._patterns:
            if found := pattern.fullmatch(text):
                parts = (p if p == text else self._translated(p) for p in found.groups())
                return self.decimals(wording).format(*parts)
        return self.decimals(text) if _FIGURES.fullmatch(text) else text

    def title(self, text: str) -> str:
        """Text from a declaration, in which every point between digits is a decimal point."""
        return self.decimals(self.sentence(text))

    def decimals(self, text: str) -> str:
        return _POINT.sub(",", text) if self.language == "pt" else text

    def number(self, value: float, digits: int = 5) -> str:
        if value and not 1e-4 <= abs(value) < 1e9:
            mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
            text = f"{float(mantissa):g}{times_ten_to(int(exponent))}"
        else:
            text = f"{value + 0:.{digits}g}"
            text = f"{value:.0f}" if "e" in text else text
        return self.decimals(text.replace("-", "−"))

    def key(self, key: str) -> tuple[str, str]:
        """The label and the unit of an input, a finding or a column: its name ends in its unit."""
        stem, unit = key, ""
        if (found := _SUFFIX.fullmatch(key)) and not found[1].endswith("_per"):
            stem, below = found[1], [_UNITS[part] for part in (found[3] or "").split("_")[1:]]
            per = f"/({'·'.join(below)})" if len(below) > 1 else "".join(f"/{u}" for u in below)
            unit = _UNITS[found[2]] + per
        if label := self._whole.get(key) or _wordings("en")[0].get(key):
            return self.decimals(label.removesuffix(f" ({unit})")), unit
        words = [w.upper() if w in _CAPITALS else _SYMBOLS.get(w, w) for w in stem.split("_")]
        if len(words[0]) > 1 and words[0] not in _SYMBOLS.values():
            words[0] = words[0][0].upper() + words[0][1:]
        return " ".join(words), unit

    def name(self, key: str) -> str:
        """A channel or another key, as a reader knows it."""
        return self.title(self.names[key]) if key in self.names else self.key(key)[0]

    def heading(self, key: str) -> str:
        return with_unit(*self.key(key))


def times_ten_to(power: int) -> str:
    return f"×10{str(power).translate(_RAISED)}" if power else ""


def with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title
