"""The command, as users meet it."""

import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from daq.cli import main
from tests.burns import guardians_of, has_ended, wait_until
from tests.sbi_records import rows, text
from tests.support import DAQ, FEW_TRIALS, command, command_json, edited_bench, posix_only, served


def test_the_demo_ends_with_each_result_and_its_uncertainty():
    document = command_json("demo")
    expected = {"procedure": "sbi", "state": "completed", "simulated": True, "valid": True}
    assert document.items() >= expected.items()
    for name in ("figra_02", "figra_04", "thr_600", "smogra", "tsp_600"):
        result = document["results"][name]
        assert result["value"] == pytest.approx(document["truth"][name], rel=0.03)
        assert result["interval"][0] < result["value"] < result["interval"][1]
        assert result["U"] == pytest.approx(1.96 * result["u"], rel=0.05)
    assert command_json("show", document["run"]) == document
    del document["curves"]
    assert command_json("runs") == [document]
    shown = command("show", "last", "--budget").stdout
    for words in ("SIMULATED", "FIGRA 0.2 MJ", "probe constant kp", "Completed, valid"):
        assert words in shown
    assert "SIMULATED" in command("runs").stdout


def test_piped_output_is_plain_lines():
    out = command("run", "sbi", "--bench", "sbi", "--simulate", "--trials", FEW_TRIALS).stdout
    assert " 300 s  Main burner\n" in out
    assert "\x1b" not in out


def test_a_failed_check_gives_the_numbers_and_exits_3():
    Path("data.csv").write_text(text(rows()), encoding="utf-8")
    out = command(
        "analyse", "sbi", "data.csv", "--set", "kt=0,78", "--trials", 100, status=3
    ).stdout
    assert "THR 600 s" in out
    assert "FAILED burner_heat: 2" in out
    assert "must be 30.7 ± 2.0 kW" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run sbj --bench sbi", "did you mean 'sbi'"),
        ("run cone --bench sbi", "daq analyse cone"),
        ("run sbi --bench absent.toml", "no bench file 'absent.toml'"),
        ("run sbi --bench sbi --speed 10", "add --simulate"),
        ("demo --speed fast", "a number or max"),
        ("demo --trials 3", "--trials must be from 100"),
        ("demo --db mysql://x", "not supported"),
        ("analyse sbi", "needs a data file"),
        ("analyse sbi absent.csv", "absent.csv cannot be read"),
        ("init sbl", "did you mean 'sbi'"),
        ("show last", "there is no run"),
    ],
)
def test_bad_usage_gets_one_line_and_status_2(arguments, message, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["daq", *arguments.split()])
    with pytest.raises(SystemExit) as ended:
        main()
    out, err = capsys.readouterr()
    assert (ended.value.code, out, len(err.splitlines())) == (2, "", 1)
    assert message in err


def test_init_writes_a_bench_that_checks_and_overwrites_nothing():
    command("init", "sbi", "mine.toml")
    report = command_json("check", "--bench", "mine.toml", "--simulate")
    assert report["channels"]["o2"]["value"] == pytest.approx(20.95, abs=0.01)
    assert "--force" in command("init", "sbi", "mine.toml", status=2).stderr
    assert (
        "another name"
        in command("simulate", "--bench", "sbi", "--write", "mine.toml", status=2).stderr
    )


def test_check_lists_every_fault_with_port_and_settings(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        address = f"tcp://127.0.0.1:{mute.getsockname()[1]}"
        bench = edited_bench(
            instruments__logger__address=address,
            instruments__logger__timeout_s=0.1,
            **{
                f"instruments__{name}__address": f"/{tmp_path.as_posix()}/{name}"
                for name in ("analyser", "flow_controller", "hygrometer")
            },
        )
        faults = command("check", "--bench", bench, status=1).stderr.splitlines()
    assert len(faults) == 4
    assert f"logger: {address}: no reply to b'*IDN?" in faults[0]
    assert "received nothing" in faults[0]
    assert "(38400 baud, 8N1, flow control none): cannot open" in faults[2]


def test_help_imports_no_numerical_library():
    code = "import sys, daq.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True
    ).stdout.split()
    assert "typer" in loaded
    assert not {"numpy", "scipy", "sqlalchemy", "pydantic"} & set(loaded)
    assert command("--version").stdout.startswith("calorbench 0.")
    assert "kt" in command("describe", "sbi").stdout


@posix_only
@pytest.mark.parametrize("number", ["SIGTERM", "SIGKILL"])
def test_a_signal_in_mid_burn_over_ptys_and_visa_ends_with_the_valve_shut(number):
    patient = {
        f"instruments__{name}__timeout_s": 60
        for name in ("logger", "flow_controller", "hygrometer")
    }
    bench = edited_bench(**patient, instruments__analyser__frame_period_s=3)
    with served(bench, "--speed", "10") as (loaded, ask):
        assert loaded.instruments["logger"].address.startswith("TCPIP::")
        assert Path(loaded.instruments["analyser"].address).is_char_device()
        arguments = ["run", "sbi", "--bench", "served.toml", "--set", "pre_test_s=0", "--json"]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        with subprocess.Popen([*DAQ, *arguments], text=True, **pipes) as process:
            assert any("Auxiliary burner" in line for line in process.stderr)
            while not ask(do="truth")["gas_valve"]:
                assert process.poll() is None
            (guardian,) = guardians_of(process.pid)
            process.send_signal(getattr(signal, number))
            out, _ = process.communicate()
        if number == "SIGKILL":
            wait_until(lambda: has_ended(guardian))
            assert ask(do="truth")["gas_valve_relay"] == 0
        else:
            assert (process.returncode, json.loads(out)["state"]) == (1, "aborted")
        assert ask(do="truth")["gas_valve"] == 0
    (stored,) = command_json("runs")
    assert stored["state"] == ("interrupted" if number == "SIGKILL" else "aborted")
    assert stored["simulated"]
    assert stored["scans"] > 40


@posix_only
def test_in_a_terminal_a_run_shows_a_live_panel_and_takes_typed_entries():
    far, near = os.openpty()
    arguments = ["demo", "--speed", "30", "--set", "pre_test_s=900"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "110", "LINES": "40"}
    with subprocess.Popen(
        [*DAQ, *arguments], stdin=near, stdout=near, stderr=near, env=environment
    ) as process:

        def wait_for(words):
            screen = b""
            while words not in screen:
                screen += os.read(far, 4096)
            return screen.decode(errors="replace")

        os.close(near)
        screen = wait_for(b"note TEXT")
        os.write(far, b"note door opened\nabort\n")
        wait_for(b"Aborted")
    os.close(far)
    for words in ("Pre-test conditions", " left", "t_duct_1", "PROMPT: Confirm"):
        assert words in screen
    assert process.returncode == 1
    assert command_json("show", "last")["notes"][-1].endswith("door opened")
