"""The DSC against its paper, a real thermogram, a known peak, and GTC."""

import tomllib
from pathlib import Path

import GTC
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import daq
from tests import thermograms as known
from tests.support import CASES, FEW_TRIALS

U_AT = {-200: 0.724, -100: 0.698, -48: 0.547, 5: 0.400, 63: 0.350, 112: 0.388, 166: 0.427}
U_AT |= {207: 0.426, 289: 0.387, 375: 0.481, 452: 0.636, 550: 0.594}
LINE = [{"temperature_c": t, "sensitivity_uv_per_mw": 10 + t / 100} for t in range(0, 301, 60)]


def analyse(content=None, procedure="dsc", encoding="utf-8", options=(), **typed):
    if content is not None:
        Path("scan.txt").write_bytes(content.encode(encoding))
        typed = known.LIMITS | typed
    file = content and "scan.txt"
    return daq.analyse(procedure, file, settings=typed, trials=FEW_TRIALS, **dict(options))


def values(document):
    return [result["value"] for result in document["results"].values()]


def failed(document):
    return [check["name"] for check in document["checks"] if not check["passed"]]


@pytest.fixture
def standards(reference_data):
    return tomllib.loads((reference_data / "inputs/dsc-calibration.toml").read_text())["standard"]


def test_the_published_calibration(standards):
    document = analyse(None, "dsc-calibration", standard=standards, at_c=list(U_AT))
    published = [10.3885593, 2.37487153e-2, -5.30339462e-5, -4.606698e-10, 1.458398e-12]
    assert values(document)[:5] == pytest.approx(published, rel=5e-7, abs=0)
    assert round(document["results"]["residual_sd"]["value"], 5) == 0.68212
    listed = document["tables"]["sensitivity"]
    assert {row["temperature_c"]: round(row["fit_u_uv_per_mw"], 3) for row in listed} == U_AT
    assert document["valid"]


@pytest.mark.parametrize(
    ("number", "sensitivity", "a0"),
    [(1, 8.88, 10.38422), (1, 8.90, 10.39290), (3, 12.84, 10.38639), (3, 12.86, 10.39073)],
)
def test_the_published_stability(standards, number, sensitivity, a0):
    standards[number]["sensitivity_uv_per_mw"] = sensitivity
    assert round(values(analyse(None, "dsc-calibration", standard=standards))[0], 5) == a0


def test_a_sensitivity_that_is_not_its_area_over_its_enthalpy_is_remarked(standards):
    standards[2] |= {"area_uv_s_per_mg": 339.73, "enthalpy_j_per_g": 31.25}
    standards[4] = {"temperature_c": 156.6, "area_uv_s_per_mg": 355.82, "enthalpy_j_per_g": 28.51}
    document = analyse(None, "dsc-calibration", standard=standards)
    assert document["notes"] == [
        "The sensitivity of cyclohexane is given as 10.53, and is used; its area over its "
        "enthalpy is 10.87."
    ]
    assert round(document["tables"]["standards"][4]["sensitivity_uv_per_mw"], 2) == 12.48


def test_a_kept_calibration_goes_into_an_enthalpy_as_gtc_has_it(standards):
    kept = analyse(None, "dsc-calibration", options={"keep": True}, standard=standards)
    assert kept["notes"][-1].startswith("Kept as the dsc calibration of dsc")
    document = analyse(options={"calibrated": True}, area_uv_s_per_mg=2000, onset_c=166)
    assert document["calibrations"][0]["id"] == daq.calibrations()[0]["id"]

    x, y = np.array([(s["temperature_c"], s["sensitivity_uv_per_mw"]) for s in standards]).T
    fitted, covariance = np.polyfit(x / 100, y, 4, cov=True)
    u = np.sqrt(np.diag(covariance))
    a = GTC.multiple_ureal(fitted.tolist(), u.tolist(), 4)
    for i, j in zip(*np.triu_indices(5, 1), strict=True):
        GTC.set_correlation(covariance[i, j] / u[i] / u[j], a[i], a[j])
    onset = GTC.ureal(166, 0.3) / 100
    expected = GTC.ureal(2000, 4) / sum(a[4 - n] * onset**n for n in range(5))
    result = document["results"]["enthalpy"]
    assert (result["value"], result["u"], result["gum"]["dof"]) == pytest.approx(
        (expected.x, expected.u, expected.df), rel=1e-5
    )
    sensitivity = document["findings"]["sensitivity_uv_per_mw"]
    assert result["u"] / result["value"] == pytest.approx(U_AT[166] / sensitivity, rel=0.005)


def test_the_store_is_touched_only_when_asked():
    analyse(None, "dsc-calibration", standard=LINE)
    assert daq.calibrations() == []
    with pytest.raises(daq.InputError, match="no dsc calibration of 'dsc' is stored"):
        analyse(options={"calibrated": True}, area_uv_s_per_mg=100, onset_c=100)
    analyse(None, "dsc-calibration", options={"keep": True}, standard=LINE)
    with pytest.raises(daq.InputError, match="needs a calibration: add --calibrated"):
        analyse(area_uv_s_per_mg=100, onset_c=100)
    with pytest.raises(daq.InputError, match=r"301.0 °C, is outside the calibrated range of 0 to"):
        analyse(options={"calibrated": True}, area_uv_s_per_mg=100, onset_c=301)
    with pytest.raises(daq.InputError, match="a0 is typed"):
        analyse(options={"calibrated": True}, area_uv_s_per_mg=100, onset_c=100, a0=9)


def test_a_calibration_that_fails_is_not_kept(standards):
    standards[4]["sensitivity_uv_per_mw"] = 1.248
    document = analyse(None, "dsc-calibration", options={"keep": True}, standard=standards)
    assert (failed(document), daq.calibrations()) == (["scatter"], [])


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"standard": LINE[:5]}, "too few standards: 5, at 5 temperatures"),
        ({"standard": 2 * LINE[:4]}, "too few standards: 8, at 4 temperatures"),
        ({"standard": [*LINE, {"temperature_c": 9}]}, r"standard\[7\]: give sensitivity"),
        ({"standard": LINE, "at_c": [-5]}, "outside the calibrated range"),
    ],
)
def test_a_calibration_that_cannot_be_made_is_refused(typed, message):
    with pytest.raises(daq.InputError, match=message):
        analyse(None, "dsc-calibration", **typed)


def test_a_standard_is_read_from_its_export_and_gives_back_its_enthalpy():
    Path("lab").mkdir()
    Path("lab/tin.txt").write_text(known.setaram("µV", gain=12.28), encoding="utf-16")
    typed = ",".join("{%s}" % ", ".join(f"{k} = {v}" for k, v in s.items()) for s in LINE)  # noqa: UP031
    Path("lab/standards.toml").write_text(
        f"standard = [{typed},\n"
        '{ temperature_c = 228, enthalpy_j_per_g = 60, file = "tin.txt", '
        "from_c = 215, to_c = 249 }]"
    )
    kept = daq.analyse("dsc-calibration", inputs="lab/standards.toml", trials=100, keep=True)
    assert values(kept)[:2] == pytest.approx([10, 0.01], rel=1e-4)
    assert "standards.toml (SHA-256 " in daq.calibrations()[0]["source"]
    document = analyse(known.setaram("µV", gain=12.28), options={"calibrated": True})
    assert values(document)[0] == pytest.approx(60, rel=1e-4)

    Path("lab/tin.txt").write_text(known.mettler(), encoding="utf-8")
    with pytest.raises(daq.InputError, match=r"standard\[7\]: .*tin.txt: .*already calibrated"):
        daq.analyse("dsc-calibration", inputs="lab/standards.toml")


def test_the_real_indium_thermogram(reference_data):
    file = reference_data / "dsc/mettler_indium_heat_cool.txt"
    document = daq.analyse("dsc", file, settings={"from_c": 150, "to_c": 170}, trials=FEW_TRIALS)
    enthalpy, onset_c, peak_c = values(document)
    assert enthalpy == pytest.approx(27.9, abs=0.2)
    assert onset_c == pytest.approx(156.5985, abs=0.3)
    assert (round(peak_c, 1), document["scans"], document["valid"]) == (157.2, 901, True)


def test_the_real_setaram_exports(reference_data):
    file = reference_data / "dsc/setaram_duran_first300lines.txt"
    with pytest.raises(daq.InputError, match=r"Heat flow names no unit.*file\.unit\.heat_flow"):
        daq.analyse("dsc", file, settings=known.LIMITS)
    with pytest.raises(daq.InputError, match=r"never heated .* between 53\.\d and 53\.\d °C"):
        daq.analyse("dsc", file, settings=known.LIMITS | {"file.unit.heat_flow": "mW"})
    with pytest.raises(daq.InputError, match=r"line 2: .*'45.793.053'.* lost its decimal mark"):
        daq.analyse("dsc", reference_data / "dsc/setaram_locale_mangled.csv", settings=known.LIMITS)


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        (known.plain(), "utf-8"),
        (known.plain("mW/g", 1000), "utf-8"),
        (known.mettler(), "cp1252"),
        (known.mettler().replace(".", ","), "cp1252"),
        (known.setaram(), "utf-16"),
        (known.setaram().replace(".", ","), "utf-16"),
        (known.universal_analysis(), "utf-16"),
        (known.universal_analysis(), "cp850"),
        (known.trios(), "utf-8-sig"),
    ],
    ids=lambda text: text[:9],
)
def test_every_makers_export_gives_the_known_peak(content, encoding):
    document = analyse(content, encoding=encoding)
    enthalpy, onset_c, peak_c = values(document)
    assert enthalpy == pytest.approx(known.ENTHALPY_J_PER_G, rel=1e-5)
    assert (onset_c, peak_c) == pytest.approx((known.ONSET_C, known.PEAK_C), abs=0.03)
    assert (document["valid"], document["scans"]) == (True, 300)
    assert document["findings"]["heating_rate_k_per_min"] == 10


@settings(max_examples=15)
@given(st.floats(5, 300) | st.floats(-300, -5), st.integers(0, 999))
def test_noise_does_not_move_the_peak(enthalpy, seed):
    noise = np.random.default_rng(seed).normal(0, 3e-5 * abs(enthalpy), (2, 300))
    celsius = known.CELSIUS + noise[0] / abs(enthalpy) * 500
    scans = zip(known.TIME_S, celsius, known.heat_flow_w_per_g(enthalpy) + noise[1], strict=True)
    document = analyse(known.plain(scans=scans))
    assert values(document)[0] == pytest.approx(enthalpy, rel=0.02)
    assert values(document)[1] == pytest.approx(known.ONSET_C, abs=0.1)
    assert any("exothermic" in note for note in document["notes"]) == (enthalpy < 0)


def test_a_second_heating_must_be_chosen():
    cooling = [(300 + t, c, 0.3) for t, c in zip(known.TIME_S, known.CELSIUS[::-1], strict=True)]
    second = zip(known.TIME_S + 600, known.CELSIUS, known.heat_flow_w_per_g(40), strict=True)
    content = known.plain(scans=[*known.SCANS, *cooling, *second])
    with pytest.raises(daq.InputError, match="2 times; say which with heating"):
        analyse(content)
    found = [values(analyse(content, heating=n))[0] for n in (1, 2)]
    assert found == pytest.approx([60, 40], rel=1e-5)


def test_a_limit_on_the_peak_and_a_hole_in_the_record_are_flagged():
    assert failed(analyse(known.plain(), from_c=229)) == ["limits"]
    assert failed(analyse(known.plain(scans=known.SCANS[:160] + known.SCANS[170:]))) == [
        "longest_step"
    ]


@pytest.mark.parametrize(
    ("content", "typed", "message"),
    [
        (known.plain("mW"), {}, "sample_mg is needed"),
        (known.plain("µV/mg"), {}, "needs a calibration"),
        (known.plain("Pa"), {}, "'Pa' cannot be converted"),
        (known.plain(), {"to_c": 300}, "never heated from 215 to 300"),
        (known.plain(), {"to_c": 200}, "must be above from_c"),
        (known.plain(), {"to_c": 216}, "under 10 scans"),
        (known.plain(gain=0), {}, "no peak"),
        (known.mettler().replace("   2.05167e+02", 14 * " ", 1), {}, "line 7: it has 4 cells"),
    ],
    ids=lambda value: str(value)[-12:],
)
def test_a_thermogram_that_gives_no_result_is_refused(content, typed, message):
    with pytest.raises(daq.InputError, match=message):
        analyse(content, **typed)


def case(name, from_c):
    typed = {"from_c": from_c, "to_c": 150}
    return daq.analyse("dsc", CASES / "methods" / name, settings=typed, trials=FEW_TRIALS)


@pytest.mark.parametrize("name", ["dsc-bowed.csv", "dsc-step.csv"])
def test_the_interval_holds_the_truth_under_a_baseline_that_is_not_straight(name):
    document = case(name, 85)
    low, high = document["results"]["enthalpy"]["interval"]
    assert low < 60.0 < high
    assert any("not straight" in note for note in document["notes"])


def test_of_two_peaks_the_first_gives_the_onset_and_a_note_says_so():
    document = case("dsc-two-peaks.csv", 90)
    assert document["results"]["onset"]["value"] < 110
    assert any("There are peaks at" in note for note in document["notes"])


def test_a_wild_scan_is_bridged_and_a_frozen_signal_fails():
    flow = known.heat_flow_w_per_g() + np.random.default_rng(0).normal(0, 0.002, len(known.TIME_S))

    def of(heat_flow):
        return analyse(known.plain(scans=zip(known.TIME_S, known.CELSIUS, heat_flow, strict=True)))

    wild = of(flow - 8 * (known.TIME_S == 100))
    assert (wild["valid"], [d["kind"] for d in wild["deviations"]]) == (True, ["wild"])
    assert values(wild) == pytest.approx(values(of(flow)), rel=1e-3)
    frozen = of(np.where((known.TIME_S > 150) & (known.TIME_S < 180), flow[150], flow))
    assert failed(frozen) == ["signals"]


@pytest.mark.parametrize(
    ("typed", "why"),
    [
        ({}, ""),
        ({"crucible": "Open  Aluminium", "heating_rate_k_per_min": 1.05}, ""),
        ({"crucible": "platinum"}, "calibrated with open aluminium, and tested with platinum"),
        ({"atmosphere": "nitrogen"}, "calibrated with air, and tested with nitrogen"),
        ({"heating_rate_k_per_min": 10}, "calibrated at 1 K/min, and tested at 10 K/min"),
    ],
)
def test_a_calibration_holds_for_one_crucible_atmosphere_and_rate(typed, why):
    then = {"crucible": "open aluminium", "atmosphere": "air", "heating_rate_k_per_min": 1}
    analyse(None, "dsc-calibration", options={"keep": True}, standard=LINE, **then)
    document = analyse(options={"calibrated": True}, area_uv_s_per_mg=2000, onset_c=166, **typed)
    assert [c["detail"] for c in document["checks"] if not c["passed"]] == [why] * bool(why)
    assert any("does not state its own" in note for note in document["notes"])


def test_the_rate_of_a_calibration_is_that_of_its_standards_and_a_file_is_held_against_it():
    melted = [standard | {"heating_rate_k_per_min": 1} for standard in LINE]
    assert analyse(None, "dsc-calibration", options={"keep": True}, standard=melted)["valid"]
    assert failed(analyse(known.plain("µV/mg", 12), options={"calibrated": True})) == [
        "as_calibrated"
    ]
    melted[2]["heating_rate_k_per_min"] = 2
    assert failed(analyse(None, "dsc-calibration", standard=melted)) == ["one_rate"]


def test_certified_uncertainties_reach_an_enthalpy():
    """The standards lie on a line, so the fit has no residuals and adds nothing."""
    certified = [s | {"enthalpy_j_per_g": 50, "enthalpy_expanded_j_per_g": 1} for s in LINE]
    analyse(None, "dsc-calibration", options={"keep": True}, standard=certified)
    document = analyse(options={"calibrated": True}, area_uv_s_per_mg=1200, onset_c=200)
    celsius, sensitivities = np.array([list(s.values()) for s in LINE]).T
    weights = np.polyval(np.polyfit(celsius, np.eye(len(LINE)), 4), 200)
    of_the_curve = np.linalg.norm(weights * 0.01 * sensitivities) / 12
    weighing, of_the_onset = 0.002, 0.3 / 100 / 12
    expected = 100 * np.linalg.norm([of_the_curve, weighing, of_the_onset])
    assert document["results"]["enthalpy"]["u"] == pytest.approx(expected, rel=1e-3)
