"""Brokers that refuse, limit or crawl. Each is a real Mosquitto."""

import re
import signal
import socket
import threading
import time
from contextlib import contextmanager, suppress

import pytest

import daq
from tests.logs import logging_in_background, renamed
from tests.servers import Mosquitto, subscriber
from tests.support import edited_bench, posix_only, simulate

pytestmark = posix_only


def on(level, heard):
    return [payload for topic, payload in heard[:] if topic.endswith(f"/{level}")]


def until_offline(heard, times=1):
    heard.wait_for(lambda: [s["state"] for s in on("status", heard)].count("offline") >= times)


@contextmanager
def relay(broker, bytes_per_s=None, cut_after_bytes=None, refuses_version_5=False):
    """Yields the URL of a line to the broker that is slow, breaks, or is old."""

    def pump(source, target, rate=None, most=None):
        count = 0
        with suppress(OSError):
            while (data := source.recv(200)) and not (most and count > most):
                count += len(data)
                target.sendall(data)
                time.sleep(len(data) / rate if rate else 0)
        for end in (source, target):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def serve():
        with suppress(OSError):
            while True:
                with listener.accept()[0] as near:
                    if refuses_version_5 and b"MQTT\x05" in near.recv(16, socket.MSG_PEEK):
                        near.recv(4096)
                        near.sendall(b"\x20\x02\x00\x01")
                        continue
                    with socket.create_connection(("127.0.0.1", broker.port)) as far:
                        back = threading.Thread(target=pump, args=[far, near])
                        back.start()
                        pump(near, far, bytes_per_s, cut_after_bytes)
                        back.join()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield f"mqtt://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            listener.shutdown(socket.SHUT_RDWR)
            thread.join()


def test_two_loggers_of_one_name_have_plain_ids_of_their_own_and_a_plain_topic():
    bench = renamed(edited_bench("bomb"), "fire/1\n+#")
    with Mosquitto() as broker, subscriber(broker) as heard:
        with (
            logging_in_background(bench, mqtt=broker.url, speed=30) as one,
            logging_in_background(bench, mqtt=broker.url, speed=30) as two,
        ):
            heard.wait_for(lambda: len({scan["run"] for scan in on("scan", heard)}) == 2)
            two.scan(10)
        daq.log(bench, simulate=True, duration=3, mqtt=broker.url)
        until_offline(heard, 3)
    ids = re.findall(r" as (calorbench\S*)", "".join(broker.said))
    assert len(ids) == 3 and len(set(ids)) == 2, "no eviction, and an id that is free is used again"
    assert all(re.fullmatch("[A-Za-z0-9-]{1,23}", each) for each in ids)
    assert not [m for log in (one, two) for m in log.messages if "MQTT" in m.text]
    assert {topic.rpartition("/")[0] for topic, _ in heard} == {"calorbench/fire_1___-simulated"}


def test_what_the_access_rules_deny_is_an_alarm_and_goes_out_once_it_is_allowed():
    broker = Mosquitto(settings=["acl_file rules"])
    rules = broker.folder / "rules"
    rules.write_text("topic read #\ntopic write +/+/status\ntopic write +/+/start\n")
    with broker, subscriber(broker) as heard:
        with logging_in_background(mqtt=broker.url, speed=30) as log:
            log.hear("refuses calorbench/bomb-simulated/scan: Not authorized")
            assert on("scan", heard) == []
            rules.write_text("topic readwrite #\n")
            broker.process.send_signal(signal.SIGHUP)
            log.hear("the MQTT broker is back")
        until_offline(heard)
    assert sorted({s["time_s"] for s in on("scan", heard)}) == daq.channels("last").time_s.tolist()


def test_an_old_broker_is_served_with_a_warning_that_delivery_cannot_be_seen(caplog):
    with Mosquitto() as broker, subscriber(broker) as heard:
        with relay(broker, refuses_version_5=True) as url:
            daq.log("bomb", simulate=True, duration=30, mqtt=url)
        until_offline(heard)
    assert "delivery cannot be seen" in caplog.text
    assert (on("status", heard)[0]["delivery"], len(on("scan", heard))) == ("unseen", 10)


@pytest.mark.parametrize(
    ("line", "scans", "most"),
    [({"bytes_per_s": 4000}, 25, 25), ({"cut_after_bytes": 15_000, "bytes_per_s": 1e5}, 60, 120)],
)
def test_a_line_that_is_slow_or_breaks_within_each_batch_gets_through(line, scans, most):
    with Mosquitto() as broker, subscriber(broker) as heard, relay(broker, **line) as url:
        # As with the usual 10 s, a whole batch takes longer than the timeout.
        bench = edited_bench("bomb", mqtt__url=url, mqtt__timeout_s=2)
        daq.log(bench, simulate=True, duration=3 * scans)
        until_offline(heard)
    times = [s["time_s"] for s in on("scan", heard)]
    assert list(dict.fromkeys(times)) == list(range(0, 3 * scans, 3)) and len(times) <= most


@pytest.mark.parametrize("limit", ["max_packet_size 32768", "message_size_limit 32768"])
def test_a_result_that_is_too_large_is_set_aside_and_blocks_no_later_run(limit, caplog):
    with Mosquitto(settings=[limit]) as broker, subscriber(broker) as heard:
        first = simulate("sbi", mqtt=broker.url)["run"]
        later = daq.log("sbi", simulate=True, duration=3, mqtt=broker.url)["run"]
        heard.wait_for(lambda: later in [result["run"] for result in on("result", heard)])
    (warning,) = [
        alarm for alarm in on("alarm", heard) if alarm["run"] == first and "result" in alarm["text"]
    ]
    assert "too large for the MQTT broker" in warning["text"]
    assert "set aside" in caplog.text
