"""Finds what must not reach a reader: internal names, raw figures, and English in Portuguese."""

import html
import re
import tomllib
from functools import cache
from pathlib import Path

import daq
from daq import places
from daq.store import Store
from procedures import PROCEDURES

_HYPHENED = "|".join(name for name in PROCEDURES if "-" in name)
_INTERNAL = re.compile(
    rf"""\b\w+_\w+\b | \b[a-z]\w*=\S+ | \b(?:True|False|nan|inf)\b | --[a-z]+ | `.*?` | [{{}}]
    | (?<![\w/.-])(?:{_HYPHENED}|guard-band|stays-open|dp|o2|co2)(?![\w/-]|\.\w)""",
    re.VERBOSE,
)
_HASH_OR_FILE = re.compile(r"\b[0-9a-f]{64}\b|\b\d{8}-\d{6}\S*|\S+\.(?:csv|txt|toml|xlsx|jpg)\b")
_WORD = re.compile(r"[^\W\d_]{3,}")


def html_text(file):
    """What a browser shows of a report, with a line for each cell."""
    body = Path(file).read_text(encoding="utf-8").partition("<body>")[2]
    return html.unescape(re.sub("<[^>]*>", "\n", body))


def internal_names(text):
    return sorted(set(_INTERNAL.findall(_HASH_OR_FILE.sub("", text))))


def raw_figures(text):
    """Those with more digits than any of these instruments gives, and negative shares."""
    text = _HASH_OR_FILE.sub("", text)
    decimals = re.findall(r"(?<![\d.,])\d+[.,]\d+(?![\d.,]*\d)|\de[-+]\d", text)
    long = [d for d in decimals if "e" in d or len(re.sub(r"\D", "", d).strip("0")) > 6]
    return long + re.findall(r"^−\d+[.,]\d %$", text, re.MULTILINE)


@cache
def _portuguese():
    texts = [
        text
        for path in places.shipped("pt").values()
        for text in tomllib.loads(path.read_text(encoding="utf-8")).values()
    ]
    symbols = "mol min MPa kPa UTC ISO SHA PCS THR TSP HRR SPR FIGRA SMOGRA calorbench"
    return set(_WORD.findall(" ".join([*texts, symbols]).lower()))


def foreign_words(text, own=""):
    """Those that no Portuguese wording has. `own` is what users and instruments have said."""
    words = set(_WORD.findall(_HASH_OR_FILE.sub("", text).lower()))
    return sorted(words - _portuguese() - set(_WORD.findall(own.lower())))


def assert_readable(subject, own="", **options):
    """Of its reports in both languages. Returns the English text."""
    english, portuguese = (
        html_text(daq.report(subject, "readable.html", language=language, **options))
        for language in ("en", "pt")
    )
    faults = internal_names(english) + internal_names(portuguese) + raw_figures(english)
    faults = [fault for fault in faults if fault not in own.split()]
    faults += foreign_words(portuguese, f"{own} {_said_by_others(subject, options.get('db'))}")
    assert not faults, faults
    return " ".join(english.split())


def _said_by_others(subject, db):
    """The names of benches and operators, and what instruments call themselves."""
    if isinstance(subject, dict):
        subject = subject.get("runs") or subject["run"] or []
    said = []
    with Store(db, create=False) as store:
        for run in [subject] if isinstance(subject, str) else subject:
            row = store.find(run)
            header = store.first(row.id).data
            said += [row.bench, header["operator"], *header.get("instruments", {}).values()]
    return " ".join(filter(None, said))
