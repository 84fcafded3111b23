"""A report gives its answer first, in words and figures that a reader knows."""

import re
from pathlib import Path

import pytest

import daq
from daq.reports import Words, results
from procedures import Check
from tests.readable import assert_readable, html_text, internal_names
from tests.records import SAID, pdf_pages, photograph, released_store
from tests.support import CASES, FEW_TRIALS, simulate

METHODS = CASES / "methods"
LAYERS = "topcoat primer board core paint facing"


def first_page(subject, **options):
    page = pdf_pages(daq.report(subject, "r.pdf", **options))[0]
    return " ".join(page.extract_text().split())


def analysed(procedure, file=None, inputs=None, **settings):
    file, inputs = (name and METHODS / name for name in (file, inputs))
    return daq.analyse(procedure, file, inputs=inputs, settings=settings, trials=FEW_TRIALS)


def test_an_sbi_test_of_the_first_release_is_on_one_clock_when_it_is_amended_and_reissued():
    run = released_store()["sbi"]
    zero_s = daq.show(run)["zero_s"]
    daq.attach(run, photograph())
    daq.issue_report(run, by="Head", language="pt")
    left_out = f"dp@{zero_s + 501:g}+6"
    daq.amend(run, settings={"kt": 0.86}, exclude=[left_out], trials=100, **SAID)
    text = assert_readable(run, own=" ".join(SAID.values()))
    assert "Probe pressure: the readings from 501 s to 507 s are left out" in text
    assert "Probe pressure is missing from 501 to 504 s" in text
    assert "0 s Start values 120 s Auxiliary burner 300 s Main burner" in text
    assert "Test time (s)" in text
    assert "Probe constant kp 1.08 Duct diameter 0.315 m O2 delay, as calibrated 12 s" in text
    assert "Igniter on for" not in text, "it has no part in the result"

    daq.issue_report(run, "again.html", by="Head", language="pt")
    assert "anula e substitui" in html_text("again.html")
    assert internal_names(html_text("again.html")) == []


def test_a_series_opens_with_its_class_and_calls_each_specimen_by_its_number():
    source = (METHODS / "sbi-sooty-burner.csv").read_text(encoding="utf-8")
    files = [f"board-{letter}.csv" for letter in "abc"]
    for blank_lines, file in enumerate(files):
        Path(file).write_text(source + "\n" * blank_lines, encoding="utf-8")
    seen = {"flame_spread": False, "droplets": "none", "kp": 1.09, "burner_smoke_m2_per_s": 1}
    series = daq.series(*files, inputs=METHODS / "sbi-constants.toml", settings=seen, trials=100)
    grade = series["findings"]["meets_sbi_criteria_of"]
    page = first_page(series, settings={"deviations": "The board was damp."})
    order = [f"criteria of {grade}", "specimen is valid.", "THR 600 s", "The board was damp."]
    assert [page.index(text) for text in order] == sorted(page.index(text) for text in order)
    assert not re.search("Share|Probability", page.partition("The board was damp.")[0])

    text = assert_readable(series, own=series["inputs"]["product"])
    assert re.search(r"Specimen Identification .* 1 board-a.csv .* 2 board-b.csv", text)
    assert text.count("board-a.csv") == 1
    assert "Probe constant kp 1.09 Duct diameter 0.315 m" in text.partition("every specimen")[2]


def test_the_runs_of_a_series_are_named_in_its_record_alone():
    stated = {"product": "Painel nº 7"}
    runs = [simulate("bomb", settings=stated, seed=seed, interval=15) for seed in range(3)]
    ids = [run["run"] for run in runs]
    series = daq.series(*ids, settings={"acid_j": 40}, trials=FEW_TRIALS)
    report, _, record = assert_readable(series, own="Painel").partition(". Record")
    assert "Heat of nitric acid of specimen 2 is overridden: 40 in place of 42" in report
    assert [run in report for run in ids[1:]] == [False, False]
    assert all(f"Specimen {n} Run {run}" in record for n, run in enumerate(ids, 1))
    assert re.search(r"Range of three specimens 0\.\d{3} MJ/kg ≤ 0\.9\d\d MJ/kg", report)
    assert "readings that were not good" not in report, "a balance has to settle"


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ({"faults": ["spike:bucket=1@1300"]}, "Bucket has a wild reading at"),
        ({"faults": ["stuck:bucket@900+300"]}, "Bucket is frozen"),
        ({"faults": ["unplug:thermometer@900+100"]}, "Thermometer is lost"),
        ({"faults": ["overload:bucket@1000+40"]}, "Bucket is out of range"),
        ({"settings": {"rig.fault": "misfire"}}, "no result. Reason: misfire"),
        ({"settings": {"rig.fault": "soot"}}, "NOT VALID"),
    ],
)
def test_a_run_that_went_wrong_says_how_in_plain_words(options, wanted):
    run = simulate("bomb", interval=10, **options)["run"]
    assert wanted in assert_readable(run, own="memory thermometer")


@pytest.mark.parametrize(
    ("arguments", "settings"),
    [
        (("sbi", "sbi-co2-halved.csv", "sbi-constants.toml"), {"centre_velocity_m_per_s": 7}),
        (("sbi", "sbi-no-dip.csv", "sbi-constants.toml"), {}),
        (("sbi-series", None, "sbi-five-droplets.toml"), {"decision_rule": "guard-band"}),
        (("bomb-series", None, "bomb-a1-second-route.toml"), {}),
        (("bomb-series", None, "bomb-negative-layer.toml"), {}),
        (("langavant-calibration", None, "calibration-early-cooling.toml"), {}),
        (("cone", "cone-with-co.csv"), {}),
        (("dsc", "dsc-two-peaks.csv"), {"from_c": 60, "to_c": 190}),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_an_analysis_is_readable(arguments, settings):
    document = analysed(*arguments, **settings)
    assert_readable(document, own=f"{LAYERS} {document['inputs'].get('product', '')}")


def test_the_grading_curve_is_on_the_first_page_with_its_sieves_on_the_axis():
    document = analysed("sieving", inputs="sieving-coarse.toml")
    sizes = sorted(row["aperture_mm"] for row in document["tables"]["sieves"])
    axis = " ".join(f"{size:g}" for size in sizes)
    assert f"Passing {axis} " in first_page(document)


def test_correlated_lines_of_a_budget_are_one_line_with_their_joint_share():
    # With u² = 9 + 4 − 2·3·2·0.75 + 12 = 16, the pair has a quarter of the variance.
    lines = [("fit (a)", 3, 4.5 / 16), ("fit (b)", -2, -0.5 / 16), ("other", 12**0.5, 12 / 16)]
    common = {"input": "mass_g", "distribution": "normal", "u": 0.058567, "relative": False}
    common |= {"per": "run", "dof": None}
    budget = [common | {"name": n, "contribution": c, "share": s} for n, c, s in lines]
    result = {"title": "", "unit": "J", "gum": {"u": 4}, "budget": budget}
    assert [(r[0], r[2], *r[4:]) for r in results.budget_table(result, Words()).rows] == [
        ("Other", "0.059 g", "3.5", "75.0 %"),
        ("Fit (a; b), correlated", "0.059 g\n0.059 g", "2.0", "25.0 %"),
    ]


@pytest.mark.parametrize(
    ("check", "found", "limit"),
    [
        (Check.at_most("", 0.0060691, 0.919667, "MJ/kg"), "0.006 MJ/kg", "≤ 0.920 MJ/kg"),
        (Check.at_most("", 0.9198, 0.919667, "MJ/kg"), "0.920 MJ/kg", "≤ 0.9197 MJ/kg"),
        (Check.at_most("", 2.0000304, 2, "%"), "2.00003 %", "≤ 2 %"),
        (Check.at_least("", 0.96999, 0.97, ""), "0.96999", "≥ 0.97"),
        (Check.between("", -0.0150812, -5, 5, "%"), "0.0 %", "−5 to 5 %"),
        (Check.at_most("", 3, 10, "scans"), "3", "≤ 10 scans"),
    ],
)
def test_a_checked_value_is_rounded_but_never_across_its_limit(check, found, limit):
    table = results.checks_table({"checks": [vars(check) | {"title": ""}]}, Words())
    assert table.rows[0][1:3] == (found, limit)


def test_a_typed_figure_is_printed_as_typed_and_a_computed_one_is_rounded():
    assert results.labelled("sample_g", 1.00215, Words())[1] == "1.00215 g"
    assert results.labelled("days", 6.013888889, Words("pt"))[1] == "6 d"
    assert results.labelled("fit_only_u_a", 0.058567, Words())[1] == "0.059 J/(h·K)"
