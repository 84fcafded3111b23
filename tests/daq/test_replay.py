"""Replays of the calibrations are tested beside the calibrations, which take long to make."""

import socket
from pathlib import Path

import pytest

import daq
from daq.clock import Clock
from drivers import agilent_34970a
from tests.support import FEW_TRIALS, Script, edited_bench, failed_checks, simulate, values


def assert_same(replayed, original, rel):
    assert replayed["findings"].items() >= {"same_results": True, "same_commands": True}.items()
    assert values(replayed) == pytest.approx(values(original), rel=rel)
    assert replayed["scans"] == original["scans"]


def test_an_sbi_test_with_faults_and_entries_replays_from_its_archive(worlds):
    steps = {
        700: lambda run, world: run.note("door opened", by="the operator"),
        702: lambda run, world: run.enter("lasting_droplets"),
        1200: lambda run, world: run.enter("stop"),
    }
    faults = ["silence:logger@480+3", "overload:t_duct_2@900+60", "garbage:analyser@1000+4"]
    original = simulate(
        "sbi", watcher=Script(worlds, {k // 3 * 3: v for k, v in steps.items()}), faults=faults
    )
    before = daq.verify("last")
    daq.export("last", "run.zip")
    replayed = daq.replay("run.zip")
    assert_same(replayed, original, 1e-9)
    assert replayed["findings"]["commands_compared"] > 10
    assert (replayed["inputs"]["droplets"], replayed["alarms"]) == ("lasting", original["alarms"])
    assert "the operator: door opened" in replayed["notes"]
    assert daq.verify(original["run"]) == before


@pytest.mark.parametrize(("procedure", "interval"), [("langavant", 600), ("langavant-supply", 60)])
def test_a_langavant_run_replays(procedure, interval):
    original = simulate(procedure, interval=interval)
    assert_same(daq.replay("last"), original, 1e-6)


def test_a_corrected_certificate_reads_the_raw_signal_anew_and_no_address_is_touched():
    original = simulate("langavant", interval=900)
    with socket.create_server(("127.0.0.1", 0)) as instrument:
        address = f"127.0.0.1:{instrument.getsockname()[1]}"
        bench = edited_bench(
            "langavant",
            instruments__bridge__address=f"tcp://{address}",
            mqtt__url=f"mqtt://{address}",
            channels__calorimeter_a__probe__r0_ohm=100.112,
        )
        replayed = daq.replay("last", bench=bench)
        instrument.setblocking(False)
        with pytest.raises(BlockingIOError):
            instrument.accept()
    # 0.1 % more R0 is 0.1 % less of a ratio of 1.18, at 0.003855 for each kelvin.
    lower_k = values(original)["peak_rise"] - values(replayed)["peak_rise"]
    assert lower_k == pytest.approx(0.001 * 1.18 / 0.003855, rel=0.02)
    assert (replayed["findings"]["same_results"], replayed["valid"]) == (False, True)


def test_changed_inputs_and_budget_are_used():
    original = simulate("bomb", interval=10)
    Path("budget.toml").write_text(
        '[[component]]\nname = "E"\ninput = "energy_equivalent_j_per_k"\nu = 1002\n'
    )
    replayed = daq.replay("last", budget="budget.toml", settings={"acid_j": 442})
    pcs = values(original)["pcs"] - 0.4 / original["inputs"]["sample_g"]
    assert values(replayed)["pcs"] == pytest.approx(pcs, abs=0.002)
    assert replayed["results"]["pcs"]["gum"]["u"] == pytest.approx(1.84, rel=0.02)


def test_a_driver_that_reads_otherwise_today_fails_the_replay(monkeypatch):
    daq.run("sbi", "sbi", simulate=True, trials=FEW_TRIALS, settings={"pre_test_s": 0})
    read = agilent_34970a.Agilent34970A.read

    async def misread(driver):
        readings = await read(driver)
        return readings | {"dp": readings["dp"]._replace(value=1.05 * readings["dp"].value)}

    monkeypatch.setattr(agilent_34970a.Agilent34970A, "read", misread)
    replayed = daq.replay("last")
    assert (failed_checks(replayed), daq.exit_status(replayed)) == (["replay"], 3)


def test_an_aborted_run_replays_to_where_it_ended_and_cannot_be_resumed(worlds):
    simulate(
        "langavant-supply", watcher=Script(worlds, {90: lambda run, world: run.abort("smoke")})
    )
    replayed = daq.replay("last")
    assert (replayed["reason"], replayed["scans"]) == ("the original ends here: smoke", 31)
    with pytest.raises(daq.InputError, match="is a replay"):
        daq.resume("last")


def test_a_reference_file_replays_to_its_values(reference_data):
    replayed = daq.replay(reference_data / "sbi/flash.csv", trials=FEW_TRIALS)
    expected = {"figra_02": 278.0, "figra_04": 252.7, "thr_600": 0.745, "smogra": 80.00}
    assert {name: values(replayed)[name] for name in expected} == pytest.approx(expected, rel=0.005)
    assert replayed["simulated"]


def test_steps_of_the_wall_clock_leave_a_result_alone(monkeypatch):
    steady, utc_s = simulate("bomb", interval=10), Clock.utc_s

    def stepping(clock):
        elapsed_s = utc_s(clock) - clock.epoch_s
        return utc_s(clock) + 3600 * (elapsed_s > 400) - 7200 * (elapsed_s > 750)

    monkeypatch.setattr(Clock, "utc_s", stepping)
    stepped = simulate("bomb", interval=10)
    assert (stepped["results"], stepped["scans"]) == (steady["results"], steady["scans"])
    assert (daq.channels("last").utc[1:] < daq.channels("last").utc[:-1]).sum() == 1
