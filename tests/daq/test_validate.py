"""`daq validate` passes on a sound installation, and fails on one that has been changed."""

import json
import shutil
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import pypdf
import pytest
from typer.testing import CliRunner

import daq
from daq import audit, places
from daq.api.validating import validate
from daq.audit import _report
from daq.cli import app

SUITES = {suite.name: suite for suite in _report.SUITES}


@pytest.fixture(scope="module")
def sound():
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("DAQ_REFERENCE_DATA", raising=False)
        return validate()


def only(monkeypatch, suite):
    """Of the SBI's tests, which take seconds, only the last."""
    tests = SUITES[suite].tests[-1:] if suite == "sbi" else SUITES[suite].tests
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
    assert misses(json.loads(done.output)) == ["Specimen"]


@pytest.mark.parametrize(
    ("suite", "constant", "changed"),
    [
        ("sbi", "procedures.oxygen_consumption.EXPANSION", lambda old: old + 0.001),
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
