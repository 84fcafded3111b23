import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import daq
from daq import durations, places
from daq.bench import Limit
from daq.clock import Clock
from daq.engine import Limits
from daq.logger import _file
from drivers import Quality, Reading
from tests.logs import Steps, logging_in_background
from tests.support import DAQ, command, edited_bench, failed_checks, posix_only


def test_chosen_channels_are_logged_and_other_instruments_are_left_alone(worlds):
    document = daq.log("sbi", simulate=True, duration="10m", channels=["humidity", "o2"])
    assert (document["scans"], daq.exit_status(document), document["simulated"]) == (200, 0, True)
    data = daq.channels("last")
    assert (data.units, set(worlds[0].ports)) == (
        {"o2": "%", "humidity": "%"},
        {"analyser", "hygrometer"},
    )
    assert data.time_s.tolist() == list(range(0, 600, 3))
    assert data["humidity"].mean() == pytest.approx(50, abs=0.02)


def test_a_limit_raises_one_alarm_after_its_delay_and_ends_it_inside_the_hysteresis(worlds):
    def room(celsius):
        return lambda: setattr(worlds[0].wires["room"], "sense", lambda unit: celsius)

    limit = {"low": 18, "high": 28, "hysteresis": 1, "delay_s": 30}
    changes = {30: 29, 45: 23, 90: 29, 150: 27.5, 210: 26.9}
    steps = Steps({time_s: room(celsius) for time_s, celsius in changes.items()})
    bench = edited_bench("bomb", limits__room=limit)
    document = daq.log(
        bench, simulate=True, duration=400, watcher=steps, faults=["overload:room@300"]
    )
    assert [(m.time_s, m.level, m.text[:34]) for m in steps.messages] == [
        (123, "alarm", "room is 29 °C, above 28"),
        (213, "info", "room is back in its limits, at 26."),
        (330, "alarm", "room cannot be held against its li"),
    ]
    assert (failed_checks(document), daq.exit_status(document)) == (["limits"], 3)
    text = (places.data_folder() / "logs/bomb-simulated.log").read_text(encoding="utf-8")
    assert "Z ALARM   room is 29 °C, above 28\n" in text
    replayed = daq.replay("last")["findings"]
    assert (replayed["same_alarms"], replayed["alarms_compared"]) == (True, 3)


@given(st.lists(st.none() | st.floats(-3, 3), max_size=40), st.floats(0, 0.9))
def test_with_no_delay_a_value_outside_is_in_alarm_and_one_well_inside_is_not(series, hysteresis):
    limits, active = Limits({"x": Limit(low=-1, high=1, hysteresis=hysteresis)}, 3), False
    for number, value in enumerate(series):
        reading = Reading(value, "V", Quality.MISSING if value is None else Quality.GOOD)
        for change in limits.judge(3 * number, {"x": reading}):
            assert change.active or active
            active = change.active
        if value is not None and not 1 - hysteresis - 1e-9 < abs(value) <= 1:
            assert active == (abs(value) > 1)


def test_an_instrument_that_is_absent_at_the_start_is_waited_for_and_made_safe(worlds):
    steps = Steps({0: lambda: worlds[0].ports["logger"].device.receive(b"ROUT:CLOS (@201)\n", 0)})
    document = daq.log(
        "sbi", simulate=True, duration=90, faults=["unplug:logger+30"], watcher=steps
    )
    assert [message.text[:14] for message in steps.messages] == ["logger is lost", "logger is back"]
    assert document["valid"] and np.isfinite(daq.channels("last")["dp"][-10:]).all()
    assert worlds[0].rig.outputs["gas_valve"] == 0
    never = daq.log("sbi", simulate=True, duration=9, faults=["unplug:logger"])
    assert never["checks"][0].items() >= {"passed": False, "detail": "logger"}.items()


def test_status_shows_the_last_scan_and_what_is_amiss():
    assert daq.status() == []
    bench = edited_bench("bomb", limits__room={"high": 20})
    with logging_in_background(bench, faults=["silence:thermometer@5"], speed=30) as log:
        log.hear("thermometer is lost")
        (found,) = daq.status(bench="bomb")
        shown = command("status", status=1).stdout
    assert (found["state"], found["channels"]["room"]["unit"]) == ("running", "°C")
    assert [problem.split(" is ")[0] for problem in found["problems"]] == ["room", "thermometer"]
    assert "ALARM: room is 2" in shown and "SIMULATED" in shown
    assert daq.status() == []


def test_the_text_log_rotates(monkeypatch):
    monkeypatch.setattr(_file, "LARGEST_BYTES", 1000)
    with _file.log_file(Path("bench.log")) as write:
        for number in range(500):
            write("info", f"line {number} at 100 %s")
    files = sorted(Path().glob("bench.log*"))
    assert len(files) == 6 and all(path.stat().st_size <= 1000 for path in files)
    assert files[0].read_text().endswith("line 499 at 100 %s\n")


@posix_only
def test_a_signal_stops_it_cleanly_and_it_loads_no_numerical_library():
    code = (
        "import atexit, sys, daq.cli\n"
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr)); daq.cli.main()"
    )
    arguments = ["log", "--bench", "bomb", "--simulate", "--show", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code, *arguments], **pipes) as process:
        assert any("bucket" in line for line in process.stderr)
        process.send_signal(signal.SIGTERM)
        out, modules = process.communicate()
    assert (process.returncode, json.loads(out)["state"]) == (0, "completed")
    assert not {"procedures", "scipy", "alembic"} & set(modules.split())


def test_a_cut_log_is_closed_when_another_takes_its_place():
    with subprocess.Popen(
        [*DAQ, "log", "--bench", "bomb", "--simulate"], stdout=subprocess.PIPE
    ) as cut:
        assert cut.stdout.readline().startswith(b"Run ")
        cut.kill()
    assert daq.status()[0]["problems"] == ["the program or the computer stopped"]
    with pytest.raises(daq.InputError, match="start `daq log` again"):
        daq.resume("last")
    daq.log("bomb", simulate=True, duration=6, channels=["room"])
    assert [run["state"] for run in daq.runs()] == ["interrupted", "completed"]
    assert daq.status() == []


@posix_only
def test_steps_of_the_wall_clock_and_summer_time_leave_the_grid_alone(monkeypatch):
    """In real time, with the system's clock itself replaced."""
    wall, step = time.time, {"s": 0}
    monkeypatch.setattr(time, "time", lambda: wall() + step["s"])
    monkeypatch.setattr(Clock, "simulated", classmethod(lambda cls, speed: Clock()))

    def zone(name):
        monkeypatch.setenv("TZ", name)
        time.tzset()

    steps = Steps(
        {
            0.4: lambda: step.update(s=3600),
            0.8: lambda: zone("WEST-1"),
            1.2: lambda: step.update(s=-7200),
        }
    )
    began = time.monotonic()
    try:
        options = {"channels": ["balance"], "interval": 0.2, "duration": 2, "watcher": steps}
        daq.log("bomb", simulate=True, **options)
    finally:
        elapsed_s = time.monotonic() - began
        monkeypatch.delenv("TZ")
        time.tzset()
    assert elapsed_s >= 1.8
    assert not [message for message in steps.messages if "lost" in message.text]
    assert daq.channels("last").time_s == pytest.approx(np.arange(10) / 5)
    set_by_s = [
        float(m.text.split("by ")[1].split()[0]) for m in steps.messages if "clock" in m.text
    ]
    assert set_by_s == pytest.approx([3600, -10800], abs=2)


@pytest.mark.parametrize(
    ("typed", "seconds"),
    [("90", 90), ("10m", 600), ("1,5 h", 5400), ("1d12h", 129_600), (2.5, 2.5)],
)
def test_lengths_of_time_are_read(typed, seconds):
    assert durations.seconds(typed, "--duration") == seconds


@pytest.mark.parametrize(
    ("options", "changes", "message"),
    [
        ({"duration": "10 months"}, {}, "--duration: '10 months' is no length of time"),
        ({"channels": ["rom"]}, {}, "no channel 'rom'; did you mean 'room'"),
        ({"faults": ["unplug:room"]}, {}, "must name an instrument"),
        ({"faults": ["unplgu:relays"]}, {}, "did you mean 'unplug'"),
        ({"mqtt": "broker:1883"}, {}, "--mqtt: write it as mqtt://HOST"),
        ({"mqtt": "mqtt://me:secret@127.0.0.1"}, {}, "set DAQ_MQTT_PASSWORD instead"),
        (
            {},
            {"sync__url": "postgresql://me:secret@127.0.0.1/x"},
            r"line \d+: sync.url: a password",
        ),
        ({}, {"limits__rom": {"high": 1}}, "limits.rom: there is no such channel"),
        ({}, {"limits__room": {"low": 25, "high": 20}}, "high must be above low"),
    ],
)
def test_a_wrong_setting_is_refused_and_no_password_is_shown(options, changes, message):
    with pytest.raises(daq.InputError, match=message) as refusal:
        daq.log(edited_bench("bomb", **changes), simulate=True, **{"duration": 3} | options)
    assert "secret" not in str(refusal.value)
    assert daq.runs() == []
