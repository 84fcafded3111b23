"""What a series takes from its specimens, and what --set does to them."""

import datetime
import html
import re

import pytest

import daq
from tests import sbi_records
from tests.support import CASES, FEW_TRIALS, simulate, values


def printed(document, **options):
    text = daq.report(document, "report.html", **options).read_text(encoding="utf-8")
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", text)).split())


def warnings(document):
    return [note for note in document["notes"] if note.startswith(("WARNING", "OVERDUE"))]


def overridden(document):
    return [(row["input"], row["was"], row["now"]) for row in document["tables"]["overridden"]]


@pytest.fixture(scope="module")
def boards(tmp_path_factory):
    db = str(tmp_path_factory.mktemp("boards") / "runs.db")
    rig = {"rig.specimen": "plasterboard"}
    return db, [simulate("sbi", settings=rig, db=db, seed=n, trials=100) for n in range(3)]


def burn(seed, **settings):
    return simulate("bomb", settings=settings, interval=10, seed=seed)["run"]


def test_set_applies_to_stored_specimens_and_the_result_says_what_it_overrode(boards):
    db, burns = boards
    kt = burns[0]["inputs"]["kt"]
    settings = {"flame_spread": "yes", "droplets": "brief", "kt": kt * 0.99}
    document = daq.series(*(b["run"] for b in burns), db=db, settings=settings, trials=100)
    assert document["findings"]["meets_sbi_criteria_of"] == "D-s1,d1"
    mean_mj = sum(values(each)["thr_600"] for each in burns) / 3
    assert values(document)["thr_600"] == pytest.approx(0.99 * mean_mj)
    assert overridden(document) == 3 * [
        ("flame_spread", False, True),
        ("droplets", "none", "brief"),
        ("kt", kt, kt * 0.99),
    ]
    assert not [note for note in warnings(document) if "not used" in note]
    text = printed(document, db=db)
    assert "Flame spread to the edge of specimen 1 is overridden: yes in place of no" in text
    assert set(re.findall(r"Flame spread to the edge (no yes|no|yes)", text)) == {"yes", "no yes"}
    assert daq.show(burns[0]["run"], db=db)["findings"]["flame_spread"] is False


def test_an_inputs_file_overrides_no_stored_run_and_says_so(boards, tmp_path):
    db, burns = boards
    (inputs := tmp_path / "series.toml").write_text("flame_spread = true")
    document = daq.series(*(b["run"] for b in burns), db=db, inputs=inputs, trials=100)
    assert document["findings"]["meets_sbi_criteria_of"] == "B-s1,d0"
    assert "flame_spread" in document["unused"]
    assert "keep their own flame_spread; only --set overrides it" in warnings(document)[-1]
    with pytest.raises(daq.InputError, match="--set flame_sprad: unknown key"):
        daq.series(*(b["run"] for b in burns), db=db, settings={"flame_sprad": "yes"})


def test_set_applies_to_typed_specimens():
    inputs = CASES / "methods" / "sbi-five-droplets.toml"
    document = daq.analyse("sbi-series", inputs=inputs, settings={"droplets": "brief"}, trials=100)
    assert document["findings"]["meets_sbi_criteria_of"] == "B-s1,d1"
    assert overridden(document) == 4 * [("droplets", "none", "brief")]


def test_set_and_an_inputs_file_apply_to_data_files(tmp_path):
    files = [tmp_path / f"{kt}.csv" for kt in ("0.84", "0.85", "0.86")]
    for file in files:
        text = sbi_records.text(sbi_records.rows()).replace("(-),0.85", f"(-),{file.stem}")
        file.write_text(text, encoding="utf-8")
    (inputs := tmp_path / "series.toml").write_text("kt = 0.85\ndroplets = 'none'\nigniter_s = 9")
    settings = {"flame_spread": "no"}
    document = daq.series(*map(str, files), inputs=inputs, settings=settings, trials=100)
    assert [row for row in overridden(document) if row[0] in ("kt", "igniter_s")] == [
        ("kt", 0.84, 0.85),
        ("kt", 0.86, 0.85),
    ]
    assert len({row["thr_600"] for row in document["tables"]["specimens"]}) == 1
    assert sum("igniter_s is not used" in note for note in document["notes"]) == 1


def test_a_series_of_burns_takes_a_correction_and_keeps_its_runs_warnings(monkeypatch, tmp_path):
    calibration = simulate("bomb-calibration", interval=10)
    late = datetime.date.today() + datetime.timedelta(100)  # noqa: DTZ011
    monkeypatch.setattr("daq.calibration.today", lambda: late)
    runs = [burn(seed, product=name) for seed, name in enumerate(("wool", "wool", "glass"))]
    document = daq.series(*runs, trials=FEW_TRIALS)
    assert "WARNING: the specimens name different products: 'glass', 'wool'." in warnings(document)
    assert sum(note.startswith("OVERDUE") for note in document["notes"]) == 1
    assert [record["kind"] for record in document["calibrations"]] == ["bomb"]

    larger = values(calibration)["energy_equivalent"] + 100
    corrected = daq.series(*runs, settings={"energy_equivalent_j_per_k": larger}, trials=FEW_TRIALS)
    shown = [daq.show(run) for run in runs]
    gains = [values(s)["temperature_rise"] / s["inputs"]["sample_g"] / 10 for s in shown]
    assert values(corrected)["pcs"] == pytest.approx(values(document)["pcs"] + sum(gains) / 3)
    assert corrected["calibrations"] == []

    (inputs := tmp_path / "layers.toml").write_text(
        f"[[layer]]\nname = 'core'\nkg_per_m2 = 6\nthickness_mm = 9\nruns = {runs}\n"
        "[[layer]]\nname = 'steel'\nkg_per_m2 = 4\nthickness_mm = 0.5\nmetal = true"
    )
    layered = daq.series(inputs=inputs, trials=FEW_TRIALS)
    assert values(layered)["pcs"] == pytest.approx(0.6 * values(document)["pcs"])
