"""Against a real Mosquitto, read by paho's own client."""

import asyncio
import gc
import socket
from pathlib import Path

import pytest

import daq
from daq.store import Store
from tests.logs import kill_again_and_again, logging_in_background
from tests.servers import Mosquitto, subscriber
from tests.support import edited_bench, posix_only, simulate

pytestmark = posix_only
ROOT = "calorbench/bomb-simulated"


def on(topic, heard, root=ROOT):
    return [payload for name, payload in heard[:] if name == f"{root}/{topic}"]


def until_offline(heard, root=ROOT):
    heard.wait_for(
        lambda: [status["state"] for status in on("status", heard, root)][-1:] == ["offline"]
    )


def assert_every_scan_in_order(heard, run="last"):
    """A message may come twice, but none comes before an earlier one has."""
    data = daq.channels(run)
    firsts = {scan["time_s"]: scan["values"]["bucket"] for scan in on("scan", heard)}
    assert list(firsts.items()) == list(zip(data.time_s, data["bucket"], strict=True))


def test_a_run_publishes_its_scans_phases_alarms_and_result():
    with Mosquitto() as broker, subscriber(broker) as heard:
        document = simulate(
            "bomb", mqtt=broker.url, interval=10, faults=["silence:hygrometer@99+30"]
        )
        until_offline(heard)
        with subscriber(broker, "latecomer") as later:
            until_offline(later)
    assert_every_scan_in_order(heard)
    assert on("start", heard)[0]["channels"]["bucket"] == "°C"
    phases = [message["phase"] for message in on("phase", heard)]
    assert phases == ["weighing", "charging", "preliminary", "main", "final", "inspection"]
    assert [alarm["level"] for alarm in on("alarm", heard)] == ["warning", "info"]
    (result,) = on("result", heard)
    assert (result["results"], result["simulated"]) == (document["results"], True)
    assert len(later) == 1


def test_a_broker_that_stops_and_returns_gets_the_backlog_in_order():
    with Mosquitto() as broker, subscriber(broker) as heard:
        with logging_in_background(mqtt=broker.url) as log:
            heard.wait_for(lambda: len(on("scan", heard)) > 10)
            broker.stop()
            log.hear("the MQTT broker is lost")
            log.scan(30)
            broker.start()
            log.hear("the MQTT broker is back")
        until_offline(heard)
    assert_every_scan_in_order(heard)
    assert log.document["missing_scans"] == 0


def test_what_an_absent_broker_missed_goes_out_at_the_next_start(caplog):
    with Mosquitto() as broker, subscriber(broker) as heard:
        broker.stop()
        first = daq.log("bomb", simulate=True, duration=300, mqtt=broker.url)
        assert "they go at the next start" in caplog.text
        broker.start()
        second = daq.log("bomb", simulate=True, duration=30, mqtt=broker.url)
        until_offline(heard)
    assert [scan["run"] for scan in on("scan", heard)] == 100 * [first["run"]] + 10 * [
        second["run"]
    ]


def test_after_kill_9_the_will_is_told_and_no_shown_or_published_scan_is_lost():
    with Mosquitto() as broker, subscriber(broker) as heard:
        assert kill_again_and_again(4, 1, "--mqtt", broker.url)
        heard.wait_for(lambda: "lost" in [status["state"] for status in on("status", heard)])
    assert {scan["time_s"] for scan in on("scan", heard)} <= set(daq.channels("last").time_s)
    (document,) = daq.runs()
    assert (len(document["gaps"]), document["state"]) in ((2, "interrupted"), (3, "interrupted"))


# paho leaves the socket of a failed handshake to the garbage collector.
@pytest.mark.filterwarnings("ignore:unclosed <ssl.SSLSocket:ResourceWarning")
def test_tls_and_a_password_from_the_environment_which_is_never_stored(monkeypatch):
    with Mosquitto(secured=True) as broker, subscriber(broker) as heard:
        url = broker.url.replace("//", "//bench@") + "/lab/fire"
        for changes, password, words in (
            ({}, "open sesame", "certificate verify failed"),
            ({"mqtt__ca_file": str(broker.folder / "broker.pem")}, "wrong", "Not authorized"),
        ):
            monkeypatch.setenv("DAQ_MQTT_PASSWORD", password)
            with logging_in_background(edited_bench("bomb", mqtt__url=url, **changes)) as log:
                log.hear(words)
        gc.collect()
        assert heard == []
        monkeypatch.setenv("DAQ_MQTT_PASSWORD", "open sesame")
        daq.log("bench.toml", simulate=True, duration=30)
        until_offline(heard, "lab/fire/bomb-simulated")
    assert len(on("result", heard, "lab/fire/bomb-simulated")) == 3
    assert not [
        path for path in Path().rglob("*") if path.is_file() and b"sesame" in path.read_bytes()
    ]


def test_a_broker_that_accepts_and_stays_silent_is_tried_again_with_a_new_client():
    broker = Mosquitto()
    bench = edited_bench("bomb", mqtt__url=broker.url, mqtt__timeout_s=1)
    with (
        socket.create_server(("127.0.0.1", broker.port)) as mute,
        logging_in_background(bench) as log,
    ):
        log.hear("timed out")
        mute.close()
        with broker:
            log.hear("the MQTT broker is back")
    with Store(None, create=False) as store:
        assert store.count_scans(log.document["run"]) > 10
    assert log.document["missing_scans"] == 0


def test_it_works_where_the_default_event_loop_has_no_add_reader(monkeypatch):
    class LikeProactor(asyncio.SelectorEventLoop):
        def add_reader(self, *_):
            raise OSError("no add_reader")

        add_writer = add_reader

    monkeypatch.setattr(asyncio.events, "new_event_loop", LikeProactor)
    with pytest.raises(OSError, match="no add_reader"), asyncio.Runner() as runner:
        runner.get_loop().add_reader(0, print)
    with Mosquitto() as broker, subscriber(broker) as heard:
        daq.log("bomb", simulate=True, duration=30, mqtt=broker.url)
        until_offline(heard)
    assert_every_scan_in_order(heard)
