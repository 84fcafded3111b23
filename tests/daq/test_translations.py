"""Every text that a procedure can put into a report has its Portuguese, and names no key."""

import ast
import re
import string
import tomllib

import pytest

from daq import places
from daq.reports import Words
from procedures import PROCEDURES
from tests.readable import foreign_words, internal_names
from tests.support import ROOT

# What these calls are given goes into a report, unless it is a mere "info".
_TELLING = ("Notice", "Aborted", "alarm", "_again", "_stop_early", "warn")


def catalogue(language):
    for path in places.shipped(language).values():
        for key, text in tomllib.loads(path.read_text(encoding="utf-8")).items():
            if isinstance(text, str):
                yield path.name, key, text


def messages():
    """Each whole text that a procedure's source gives to one of those calls, or notes."""
    for path in (ROOT / "procedures").rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if not isinstance(call, ast.Call) or not call.args:
                continue
            name = ast.unparse(call.func)
            is_told = name.rpartition(".")[2] in _TELLING or name.endswith("notes.append")
            if is_told and getattr(call.args[0], "value", None) != "info":
                text = call.args[-1]
                parts = text.values if isinstance(text, ast.JoinedStr) else [text]
                yield "".join(p.value if isinstance(p, ast.Constant) else "7" for p in parts)


@pytest.mark.parametrize("language", ["en", "pt"])
def test_every_wording_has_the_parts_of_its_key_and_no_internal_name(language):
    for file, key, text in catalogue(language):
        parts = len(re.findall(r"\{\w*\}", key))
        used = [name for _, name, *_ in string.Formatter().parse(text) if name is not None]
        # A wording that numbers its parts may leave some out.
        assert len(used) == parts or (used and all(used)), f"{file}: {key}"
        assert internal_names(text.format(*"7" * parts)) == [], f"{file}: {key}"


def test_no_key_is_worded_twice():
    keys = [key for _, key, _ in catalogue("pt")]
    assert {key for key in keys if keys.count(key) > 1} == set()


def test_all_that_a_procedure_declares_is_translated():
    words, untranslated = Words("pt").about(PROCEDURES.values()), {}
    for p in PROCEDURES.values():
        titled = (p, *p.results, *p.phases, *p.channels, *p.outputs, *p.observations)
        shown = [words.title(each.title.format(7)) for each in titled]
        shown += map(words.title, [*p.checks.values(), *([p.zero.title] if p.zero else [])])
        for model in (p.inputs, *(prompt.answer for prompt in p.prompts)):
            shown += (words.key(key)[0] for key in model.model_fields)
        untranslated |= {text: p.name for text in shown if foreign_words(text)}
    assert untranslated == {}


def test_every_warning_alarm_and_note_of_a_procedure_is_translated():
    # These are put together from pieces, and their whole forms are in the catalogue.
    pieced = (
        "Gas shut 7",
        "The exposure ends at 7 s, so 7 for that time alone.",
        "7 no rise within 7 s. It is not fired again; 7",
        "The calibrated 7 delay of 7 s is used: 7.",
    )
    found, words = {text for text in messages() if " " in text}, Words("pt")
    assert len(found) > 50
    assert [text for text in found - {*pieced} if foreign_words(words.sentence(text))] == []


@pytest.mark.parametrize(
    ("stored", "english", "portuguese"),
    [
        (
            "dp is wild at 600 s; light is frozen from 7 to 90 s",
            "Probe pressure has a wild reading at 600 s; Light is frozen from 7 to 90 s",
            "Pressão diferencial: leitura aberrante aos 600 s; "
            "Transmitância: leitura parada de 7 a 90 s",
        ),
        (
            "the sbi-analyser-drift calibration of light, dated 2026-01-02",
            "the record “SBI oxygen analyser drift and noise” of “light”, dated 2026-01-02",
            "o registo «Deriva e ruído do analisador de oxigénio do equipamento SBI» de «light», "
            "de 2026-01-02",
        ),
        ("Inspection: none; 1.5 mm", "Inspection: none; 1.5 mm", "Inspeção visual: none; 1.5 mm"),
    ],
)
def test_names_get_their_titles_and_a_users_words_stay(stored, english, portuguese):
    said = [
        Words(language).about([PROCEDURES["sbi"]]).sentence(stored) for language in ("en", "pt")
    ]
    assert said == [english, portuguese]


def test_the_finders_find_what_once_reached_readers():
    for leak in ("sbi-analyser-drift", "lasting_droplets", "leak=False", "o2_delay_s", "dp is"):
        assert internal_names(f"It is {leak} here.")
    assert foreign_words("calibração de analyser") == ["analyser"]
