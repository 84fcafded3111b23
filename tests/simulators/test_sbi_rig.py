import pytest

from simulators.rigs._sbi_specimens import true_figures
from simulators.rigs.sbi import SbiOptions, SbiRig


def rig_with(*outputs, **options):
    rig = SbiRig(SbiOptions(noise=0, **options), 0)
    for output in outputs:
        rig.drive(output, 1)
    return rig


def test_gas_needs_both_valves_and_a_flame_needs_the_igniter():
    shut, unlit = rig_with("aux_valve", "aux_igniter"), rig_with("gas_valve", "aux_valve")
    for rig in (shut, unlit):
        rig.advance(60)
        assert rig.sense("t_duct_1") == pytest.approx(293.15)
    assert (shut.sense("propane"), unlit.sense("propane")) == (0, pytest.approx(647))


def test_the_analyser_shows_the_burner_only_after_its_delay():
    rig = rig_with("gas_valve", "aux_valve", "aux_igniter", o2_delay_s=20)
    rig.advance(21)
    assert rig.sense("t_duct_1") > 310
    assert rig.sense("o2") == pytest.approx(0.209476)
    rig.advance(60)
    # LNEC 57/2008, table 31, saw 0.2067 with the burner alone, at a slightly lower flow.
    assert rig.sense("o2") == pytest.approx(0.2067, abs=0.0003)


def test_a_second_test_on_one_rig_has_a_fresh_specimen():
    rig, truths = rig_with(specimen="foam"), []
    for began_s in (0, 500):
        rig.operate("ready", {"procedure": "sbi"})
        for state, until_s in ((1, 200), (0, 500)):
            for output in ("gas_valve", "main_valve", "main_igniter"):
                rig.drive(output, state)
            rig.advance(began_s + until_s)
        truths.append((rig.truth() | {"times_opened": None}, rig.sightings()))
    assert truths[0] == truths[1]
    assert truths[0][1] == ["droplets"]


def test_true_figures_of_a_ramp():
    ramp = [0.1 * 0.25 * (i + 0.5) for i in range(5200)]
    figures = true_figures(ramp, [value / 100 for value in ramp], 0.25)
    expected = {"figra_02": 100, "figra_04": 100, "thr_600": 18, "smogra": 10, "tsp_600": 180}
    assert figures == pytest.approx(expected)
