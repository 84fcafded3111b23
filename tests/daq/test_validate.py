"""`daq validate` passes on a sound installation, and fails on one that has been changed."""

import json
import shutil
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pypdf
import pytest
from typer.testing import CliRunner

import daq
from daq import audit, places
from daq.api.validating import validate
from daq.audit import _report
from daq.audit._fingerprint import fingerprint, installed_files
from daq.cli import app

SUITES = {suite.name: suite for suite in _report.SUITES}


@pytest.fixture(scope="module")
def sound():
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("DAQ_REFERENCE_DATA", raising=False)
        return validate()


def only(monkeypatch, suite):
    """A suite, or one test of it: "sbi.records"."""
    suite, _, name = suite.partition(".")
    tests = tuple(test for test in SUITES[suite].tests if name in ("", test.__name__))
    assert tests
    monkeypatch.setattr(_report, "SUITES", (replace(SUITES[suite], tests=tests),))


def misses(validation):
    return [case["name"] for case in validation["cases"] if not case["passed"]]


def test_every_method_is_validated_with_no_reference_folder(sound):
    assert misses(sound) == []
    assert sound["valid"]
    assert {case["suite"] for case in sound["cases"]} == set(SUITES)
    assert {case["technique"] for case in sound["cases"]} == {
        "published",
        "specification",
        "stability",
    }
    for case in sound["cases"]:
        assert abs(case["computed"] - case["expected"]) <= case["tolerance"]
        assert case["source"]
    assert sound["integrity"]["level"] == 3
    fines = {"source": "LNEC 380/2009, table 2.7", "what": "Fines"}
    assert fines | {"printed": "4.7 %", "right": "4.13 %"} in sound["misprints"]


@pytest.mark.parametrize("suffix", ["txt", "json", "html", "pdf"])
def test_each_format_holds_the_cases_the_versions_and_the_misprints(sound, monkeypatch, suffix):
    # A few cases of each suite show the format, and keep the PDF short.
    sound = sound | {"cases": sound["cases"][:9] + sound["cases"][9::20]}
    monkeypatch.setattr(audit, "validation", lambda _: sound)
    done = CliRunner().invoke(app, ["validate", "-o", f"report.{suffix}"])
    assert (done.exit_code, done.output) == (
        0,
        f"Validated: all {len(sound['cases'])} cases pass.\n",
    )
    if suffix == "pdf":
        text = " ".join(page.extract_text() for page in pypdf.PdfReader("report.pdf").pages)
    else:
        text = Path(f"report.{suffix}").read_text(encoding="utf-8")
    for part in ("JCGM 100:2008, H.1", "50000838", "10.38885593", sound["versions"]["numpy"]):
        assert part in " ".join(text.split())


def test_one_changed_constant_makes_the_command_fail(monkeypatch):
    monkeypatch.setattr("procedures.aggregates._sand_equivalent.DRY_SPECIMEN_G", 120.1)
    only(monkeypatch, "aggregates")
    done = CliRunner().invoke(app, ["validate", "--json"])
    assert done.exit_code == 1
    assert "Specimen" in misses(json.loads(done.output))


@pytest.mark.parametrize(
    ("suite", "constant", "changed"),
    [
        ("sbi.whole_burns", "procedures.oxygen_consumption.EXPANSION", lambda old: old + 0.001),
        ("langavant", "procedures.langavant._heat.HOUR_S", lambda old: old + 1),
        ("bomb", "procedures.bomb._model.WIRE_J_PER_G", lambda old: old | {"iron": 7400}),
        ("aggregates", "procedures.aggregates._shape_index.LEAST_SHARE_PCT", lambda _: 10.1),
        ("aggregates", "procedures.aggregates._methylene_blue.DYE_G_PER_L", lambda _: 10.01),
        ("dsc", "procedures.dsc._calibration.DEGREE", lambda _: 3),
        ("platinum", "drivers.platinum._ITS90_C", lambda old: (*old[:-1], old[-1] + 1e-7)),
    ],
    ids=lambda value: str(value).rpartition(".")[2][:16],
)
def test_a_small_change_to_any_method_is_caught(monkeypatch, suite, constant, changed):
    module, _, name = constant.rpartition(".")
    monkeypatch.setattr(constant, changed(getattr(import_module(module), name)))
    only(monkeypatch, suite)
    validation = validate()
    assert not validation["valid"]
    assert "FAIL" in audit.as_text(validation)
    assert audit.as_paper(validation).stamp == "NOT VALIDATED"


def wrapped(target, change):
    """`change` is given the original function and its arguments."""

    def apply(monkeypatch):
        original = resolve_name(target)
        monkeypatch.setattr(target, lambda *a, **k: change(original, *a, **k))

    return apply


def without_reference(original, record, *names):
    time_s, test_c, reference_c = original(record, *names)
    return time_s, test_c, np.full_like(reference_c, 20)


def gases_the_wrong_way(original, series, shift, scans):
    return original(series, -shift if shift > 3 else shift, scans)


def smoke_with_no_baseline(original, model, total, window_s, *burner):
    return original(model, total, window_s, *([0 * total[0]] if window_s == 60 else burner))


def mass_multiplied(original, record, inputs):
    factor, is_raw = original(record, inputs)
    return 1 / factor, is_raw


BLUNDERS = {
    "class limits times 1.5": (
        "classes.sbi_limits",
        wrapped(
            "procedures.classes.Grade.limits",
            lambda f, *a: {name: 1.5 * most for name, most in f(*a).items()},
        ),
    ),
    "flame spread ignored": (
        "classes.sbi_limits",
        wrapped(
            "procedures.sbi._series._seen",
            lambda f, inputs, key, _: [key != "flame_spread" and s for s in f(inputs, key, _)],
        ),
    ),
    "guard band reversed": (
        "classes.decision_rule",
        wrapped("procedures.classes.Decision.margin", lambda f, *a: -f(*a)),
    ),
    "gas delay reversed": (
        "sbi.records",
        wrapped("procedures.sbi._prepare._shifted", gases_the_wrong_way),
    ),
    "smoke baseline kept": (
        "sbi.records",
        wrapped("procedures.sbi._model.SbiModel._growth", smoke_with_no_baseline),
    ),
    "bomb limits always met": (
        "classes.pcs_limits",
        wrapped("procedures.classes.Decision.meets", lambda *_: True),
    ),
    "Langavant reference ignored": (
        "langavant.hydration",
        wrapped("procedures.langavant._heat.complete_scans", without_reference),
    ),
    "DSC mass multiplied": ("dsc", wrapped("procedures.dsc._peak._per_mass", mass_multiplied)),
    **{
        f"values times 10 in {where}": (
            "printed",
            wrapped(f"{where}.with_uncertainty", lambda f, u, *v: f(u, *(10 * x for x in v))),
        )
        for where in ("daq.rounding", "daq.reports.results")
    },
}


@pytest.mark.parametrize("name", BLUNDERS)
def test_a_blunder_is_caught_by_a_wrong_figure_or_verdict(monkeypatch, name):
    test, commit = BLUNDERS[name]
    only(monkeypatch, test)
    commit(monkeypatch)
    failed = [case for case in validate()["cases"] if not case["passed"]]
    assert [case for case in failed if not case["source"].startswith("stopped by")]


def test_the_fingerprint_covers_each_installed_file(sound, monkeypatch):
    names = dict(installed_files())
    wanted = ("daq/rounding.py", "daq/cli/_text.py", "daq/reports/templates/paper.typ")
    wanted += ("daq/web/static/main.js", "config/pt/classes.toml", "config/benches/sbi.toml")
    assert names.keys() >= {*wanted, "simulators/__init__.py", "drivers/platinum.py"}
    assert not [name for name in names if name.endswith(".pyc")]
    read = Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read(path).replace(b"\n", b"\r\n"))
    assert fingerprint() == sound["fingerprint"]
    changed = names["daq/rounding.py"]
    monkeypatch.setattr(Path, "read_bytes", lambda path: read(path) + b" " * (path == changed))
    assert fingerprint() != sound["fingerprint"]


def test_an_edited_budget_is_caught_and_changes_the_fingerprint(sound, monkeypatch, tmp_path):
    (folder := tmp_path / "config" / "budgets").mkdir(parents=True)
    budgets = {n: Path(shutil.copy(path, folder)) for n, path in places.shipped("budgets").items()}
    text = budgets["shape-index"].read_text(encoding="utf-8")
    budgets["shape-index"].write_text(text.replace("u = 3.3", "u = 3.2"), encoding="utf-8")
    monkeypatch.setattr(places, "shipped", lambda _: budgets)
    only(monkeypatch, "aggregates")
    validation = validate()
    assert "Shape index, one fraction: U" in misses(validation)
    assert validation["fingerprint"] != sound["fingerprint"]


def test_the_laboratory_may_rate_it_higher(monkeypatch):
    only(monkeypatch, "platinum")
    assert validate(settings={"criticality": "4"})["integrity"]["level"] == 4


def test_a_name_that_tells_no_format_is_refused():
    with pytest.raises(daq.InputError, match=r"must end in \.txt, \.json, \.html or \.pdf"):
        validate("report.docx")
