"""Each input of each analysis and series changes the result, is refused, or is said to be unused.

The analyses are those that `daq validate` makes, so a new procedure needs no list here.
"""

import html
import re
from collections import defaultdict
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from itertools import islice
from typing import Literal, NamedTuple, get_args, get_origin

import pytest
from pydantic import ValidationError

import daq
from daq.analysis import compute, compute_typed
from daq.audit import _case, _report
from daq.settings import Layer
from procedures import PROCEDURES, Inputs
from tests.support import CASES, simulate

pytestmark = pytest.mark.slow

_TRIED = 4
_ONLY_ON_FAULTS = {"jump_scale", "doubt_share"}
"""The screen applies these to every record, but they show only on a signal that is suspect."""
_EXAMPLES = {"correction": [[{"entry": "pan", "was": "1 g", "reason": "spilt"}]]}


class Analysis(NamedTuple):
    typed: dict
    values: Inputs
    record: object
    evaluation: object
    document: dict


@pytest.fixture(scope="module")
def analyses():
    seen = defaultdict(list)

    def noting(procedure, values, record, evaluation, source):
        evaluation = replace(evaluation, trials=100)
        done = compute(procedure, values, record, evaluation, source)
        typed = {key: getattr(values, key) for key in values.model_fields_set}
        # A later case may spoil the same arrays.
        kept = deepcopy(record)
        seen[procedure.name].append(Analysis(typed, values, kept, evaluation, told(done[0])))
        return done

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_case, "compute", noting)
        for suite in _report.SUITES:
            if suite.name not in ("uncertainty", "platinum", "printed"):
                list(_report.results_of(suite))
    return seen


def told(document):
    return document | {"inputs": None}


def kinds(annotation):
    if get_origin(annotation) in (Literal, tuple) or not get_args(annotation):
        return [annotation]
    return [kind for part in get_args(annotation) for kind in kinds(part)]


def other_values(model, key, value):
    """A limit may have to go to an end of its range to show."""
    field = model.model_fields[key]
    kind = kinds(field.annotation)[0]
    if get_origin(kind) is Literal:
        return [choice for choice in get_args(kind) if choice != value]
    if kind is bool:
        return [not value]
    if get_origin(kind) is tuple:
        numbers = [[1.01 * item for item in value]] if value and type(value[0]) is float else []
        shorter = [value[:-1]] if value else _EXAMPLES.get(key, [])
        return [*numbers, *shorter, [30], [19, 22], [30, 31, 32]]
    ends = {name: getattr(m, name) for m in field.metadata for name in dir(m) if len(name) == 2}
    low, high = ends.get("ge", ends.get("gt", 0)), ends.get("le", ends.get("lt", 1e4))
    tries = [(value or 0) * 1.01, low + 1e-7, (low + high) / 2, high - 1e-7]
    return [each for each in (map(round, tries) if kind is int else tries) if each != value]


def has_an_effect(procedure, analysis, changes):
    """To be refused for its own range is none."""
    for change in changes:
        try:
            values = procedure.inputs(**analysis.typed | change)
            document = compute(procedure, values, analysis.record, analysis.evaluation, None)[0]
        except ValidationError as error:
            if error.errors()[0]["type"] == "value_error":
                return True
        except daq.InputError:
            return True
        else:
            if told(document) | {"unused": []} != analysis.document | {"unused": []}:
                return True
    return False


def likeliest(analyses, key):
    """Those that read it: each kind once, and first those that are quick or that set it."""
    reading = (each for each in analyses if key not in each.document["unused"])
    ranked = sorted(reading, key=lambda a: (key not in a.typed, len(a.evaluation.budget.component)))
    unlike = {}
    for each in ranked:
        checks = [(check["name"], check["passed"]) for check in each.document["checks"]]
        kind = (each.document["unused"], checks, sorted(each.evaluation.budget.inputs))
        unlike.setdefault(repr(kind), each)
    return list(unlike.values())


@pytest.mark.parametrize("name", PROCEDURES)
def test_an_input_that_is_said_to_be_used_changes_the_result(analyses, name):
    procedure, idle = PROCEDURES[name], []
    assert analyses[name], "`daq validate` has no case of this procedure"
    for key, field in procedure.inputs.model_fields.items():
        reading = likeliest(analyses[name], key)
        if field.annotation is str or key in _ONLY_ON_FAULTS or not reading:
            continue
        if not any(
            has_an_effect(
                procedure,
                each,
                ({key: v} for v in other_values(procedure.inputs, key, getattr(each.values, key))),
            )
            for each in reading
        ):
            idle.append(key)
    assert idle == []


@pytest.mark.parametrize("name", PROCEDURES)
def test_an_input_that_is_said_to_be_unused_changes_nothing_and_gets_a_warning(analyses, name):
    procedure = PROCEDURES[name]
    unlike = {tuple(each.document["unused"]): each for each in analyses[name]}
    for each in islice(unlike.values(), _TRIED):
        changed = {}
        for key in each.document["unused"]:
            for value in other_values(procedure.inputs, key, getattr(each.values, key)):
                with suppress(ValidationError):
                    values = procedure.inputs(**each.typed | changed | {key: value})
                    # A flow factor that is given becomes part of kt, and is then used.
                    if getattr(values, "kt", 0) == getattr(each.values, "kt", 0):
                        changed[key] = value
                    break
        layers = [Layer(each.typed, str)], [Layer(changed, str)]
        document = told(compute_typed(procedure, *layers, each.record, each.evaluation, None)[0])
        warned = [note for note in document["notes"] if " is not used; " in note]
        assert {note.split()[1] for note in warned} == changed.keys()
        document["notes"] = [note for note in document["notes"] if note not in warned]
        assert document == each.document


def printed(subject):
    text = daq.report(subject, "report.html").read_text(encoding="utf-8")
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", text)).split())


@pytest.mark.parametrize(
    ("settings", "unused"),
    [
        ({"igniter_s": 17.125, "centre_velocity_m_per_s": 9.125}, ["17.125", "9.125"]),
        ({"model": "general", "kp": 1.125, "energy_kj_per_m3": 17_125}, ["1.125", "17125"]),
    ],
)
def test_a_report_prints_only_the_inputs_that_were_used(settings, unused):
    folder = CASES / "methods"
    document = daq.analyse(
        "sbi",
        folder / "sbi-sooty-burner.csv",
        inputs=folder / "sbi-constants.toml",
        settings=settings | {"duct_diameter_m": 0.3125},
        trials=100,
    )
    assert sum(" is not used; " in note for note in document["notes"]) == 2
    text = printed(document)
    assert "0.3125" in text
    assert [figure for figure in unused if figure in text] == []


def test_a_value_that_gives_way_to_other_inputs_gets_a_warning():
    folder = CASES / "methods"
    factors = {"kt_velocity": 0.82, "kt_propane": 0.84, "kt_heptane": 0.86}
    file, inputs = folder / "sbi-sooty-burner.csv", folder / "sbi-constants.toml"
    document = daq.analyse("sbi", file, inputs=inputs, settings=factors, trials=100)
    assert "WARNING: kt is not used; other inputs make it 0.84." in document["notes"]
    assert "pre_test_s" in document["unused"]


def test_an_option_for_a_file_gets_a_warning_where_there_is_no_file():
    settings = {"sample_g": 1, "temperature_rise_k": 2, "file.decimal": ","}
    notes = daq.analyse("bomb", settings=settings, trials=100)["notes"]
    assert "WARNING: file.decimal is not used; it applies only with a data file." in notes


def test_a_live_run_warns_of_what_does_not_apply_and_of_what_it_finds_for_itself():
    settings = {"vaporisation_mj_per_kg": 2.125, "complete": False}
    document = simulate("bomb", settings=settings | {"energy_equivalent_j_per_k": 1e4}, interval=10)
    notes = "\n".join(document["notes"])
    assert "vaporisation_mj_per_kg is not used; it applies only with hydrogen_pct" in notes
    assert "complete is not used as it was given" in notes
    assert "2.125" not in printed(document["run"])
