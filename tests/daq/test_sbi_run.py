"""Whole SBI tests, from the simulated wire to the stored result."""

import pytest

import daq
from daq.store import Store
from tests.support import FEW_TRIALS, Script, edited_bench

RESULTS = ("figra_02", "figra_04", "thr_600", "smogra", "tsp_600")


def run(bench="sbi", watcher=None, **settings):
    settings = {key.replace("rig_", "rig."): value for key, value in settings.items()}
    return daq.run(
        "sbi", bench, simulate=True, settings=settings, trials=FEW_TRIALS, watcher=watcher
    )


def assert_meets_the_truth(document):
    assert document["valid"], document["checks"]
    found = {name: document["results"][name]["value"] for name in RESULTS}
    assert found == pytest.approx(
        {name: document["truth"][name] for name in RESULTS}, rel=0.03, abs=0.05
    )


@pytest.mark.parametrize("specimen", ["inert", "plasterboard", "treated-timber", "timber", "foam"])
def test_with_ideal_sensors_the_results_are_within_3_percent_of_the_truth(specimen):
    document = run(rig_specimen=specimen, rig_noise=0, pre_test_s=0)
    assert_meets_the_truth(document)
    assert document["findings"]["droplets"] == ("brief" if specimen == "foam" else "none")


def test_an_analyser_on_modbus():
    analyser = {"driver": "servomex-modbus", "address": "COM3"}
    assert_meets_the_truth(run(edited_bench(instruments__analyser=analyser), pre_test_s=0))


def test_an_all_analog_bench_with_typed_humidity():
    def analog(number, unit, model, signal, span):
        sensor = {"model": model, "signal": signal, "range": span}
        return {
            "instrument": "logger",
            "input": number,
            "measure": "volts",
            "unit": unit,
            "sensor": sensor,
        }

    propane = analog(109, "g/s", "bronkhorst-analog", [0, 5], [0, 2.5])
    bench = edited_bench(
        channels__o2=analog(107, "%", "servomex-analog", [2.253, 9.806], [0, 20.9476]),
        channels__co2=analog(108, "%", "servomex-analog", [2.004, 9.215], [0, 9]),
        channels__propane=propane,
        outputs__propane_setpoint={
            "instrument": "logger",
            "dac": 304,
            "unit": "g/s",
            "sensor": propane["sensor"],
        },
        channels__humidity=None,
        instruments__analyser=None,
        instruments__flow_controller=None,
        instruments__hygrometer=None,
    )
    with pytest.raises(daq.InputError, match="--set relative_humidity_pct"):
        run(bench)
    assert_meets_the_truth(run(bench, relative_humidity_pct=50, pre_test_s=0))


def test_a_wrong_flow_factor_fails_the_burner_check():
    document = run(rig_kt=0.93, rig_flow_m3_per_s=0.64, pre_test_s=0)
    assert [check["name"] for check in document["checks"] if not check["passed"]] == ["burner_heat"]
    assert daq.exit_status(document) == 3


def test_the_test_starts_only_after_300_s_of_unbroken_conditions(worlds):
    def overload(state):
        return lambda run, world: setattr(world.wires["dp"], "overloaded", state)

    def abort(run, world):
        run.abort("enough")

    def look(run, world):
        zeros.append((run.clock.zero_s, daq.status()[0]["zero_s"]))

    zeros = []
    faults = {201: overload(True), 210: overload(False)}
    script = Script(worlds, faults | {510: look, 516: look, 600: abort})
    document = run(watcher=script)
    assert zeros == [(None, None), (513, 513)]
    assert (document["clock"], document["zero_s"]) == ("Test time", 513)
    assert [m.time_s for m in script.messages if m.text == "Start values"] == [213 + 300]


def test_conditions_that_never_come_end_the_run_unlit(worlds):
    script = Script(worlds)
    document = run(watcher=script, rig_flow_m3_per_s=0.4, pre_test_limit_s=60)
    assert document["state"] == "aborted"
    assert "duct flow is 0.4" in document["reason"]
    assert script.times_on("gas_valve") == []


def test_the_journal_holds_the_run_and_each_scan_before_it_is_shown(worlds):
    def committed(run, world):
        with Store(None, create=False) as store:
            seen.append(store.last(run.id, "scan").time_s)
        run.enter("flame_spread", by="operator A")
        run.note("cracking sounds")

    seen = []
    document = run(watcher=Script(worlds, {900: committed}), product="board 7")
    assert seen == [900]
    assert document["findings"]["flame_spread"] is True
    assert daq.show(document["run"]) == document

    with Store(None, create=False) as store:
        entries = list(store.entries(document["run"]))
    header, scans = entries[0].data, [entry for entry in entries if entry.kind == "scan"]
    assert "[outputs.gas_valve]" in header["bench"]["text"]
    assert "turbulence" in header["budget"]["text"]
    assert "34970A" in header["instruments"]["logger"]
    assert [scan.time_s for scan in scans] == [3 * n for n in range(document["scans"])]
    assert scans[-1].utc_us - scans[0].utc_us == pytest.approx(1e6 * scans[-1].time_s, abs=5)
    dp = list(header["channels"]).index("dp")
    assert scans[0].data["values"][dp] == pytest.approx(25 * (scans[0].data["raw"][dp] - 0.05))
    assert {"command", "entry", "note", "phase", "prompt", "safe", "end"} < {
        e.kind for e in entries
    }
    assert [e.data["by"] for e in entries if e.kind == "entry"] == [
        "simulated operator",
        "operator A",
        "simulated operator",
    ]
