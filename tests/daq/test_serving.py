"""`daq serve` with a log, with no bench, and over HTTPS."""

import ssl
import subprocess
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect

import daq
from tests.consoles import chromium, console, live, press, service, start, until
from tests.logs import logging_in_background
from tests.servers import PostgreSQL, program
from tests.support import edited_bench, posix_only

BY = {"by": "Operator 2"}
TOKEN = "a-token-for-this-test"


def test_the_bench_is_logged_before_during_and_after_a_test():
    with service("bomb", speed=3000, interval=10, log=True) as client:
        (log,) = client.get("/api/bench").json()["runs"]
        until(lambda: live(client, log["run"])["time_s"] > 0)
        test = start(client, "bomb", attended=False, details={"customer": "Example Ltd"})
        until(lambda: live(client, test) is None)
        after_s = live(client, log["run"])["time_s"]
        until(lambda: live(client, log["run"])["time_s"] > after_s)
        assert client.post(f"/api/runs/{log['run']}/abort", json=BY).status_code == 409
        client.post(f"/api/runs/{log['run']}/notes", json=BY | {"text": "door left open"})
    logged, tested = daq.runs()
    assert (logged["valid"], logged["notes"]) == (True, ["Operator 2: door left open"])
    assert tested["valid"] and tested["details"] == {"customer": "Example Ltd"}
    whole, part = (daq.channels(run["run"])["bucket"].tobytes() for run in (logged, tested))
    assert 0 < whole.index(part) < len(whole) - len(part)


@posix_only
def test_with_no_bench_it_shows_every_bench_of_the_central_database():
    with PostgreSQL() as central:
        ended = daq.log("sbi", simulate=True, duration=9, sync=central.url)["run"]
        bench = edited_bench("bomb", limits__room={"high": 10}, sync={"url": central.url})
        with (
            logging_in_background(bench, speed=3, db=central.url, sync="off") as log,
            service(None, simulate=False, db=central.url) as client,
            chromium() as browser,
            console(browser, client) as page,
        ):
            log.hear("above 10")
            expect(page.locator(".columns .card")).to_contain_text(["bomb✕ ALARM", "sbi○ idle"])
            expect(page.locator("#alarms")).to_contain_text("bomb: Room is 2")
            expect(page.get_by_role("link", name="Start a test")).to_be_hidden()
            page.get_by_role("link", name="Log", exact=True).click()
            expect(page.locator("[data-name=room] .value")).to_contain_text("°C")
            expect(page.locator("#abort")).to_be_hidden()
            press(page, "Acknowledge the alarm")
            expect(page.locator("#alarms")).to_contain_text("Acknowledged")
            assert client.get(f"/api/runs/{ended}/export.csv").text.count("\n") > 3
            refusal = client.post("/api/runs", json=BY | {"procedure": "bomb"})
            assert (refusal.status_code, "no bench" in refusal.text) == (409, True)


def test_with_no_bench_an_option_of_a_bench_is_refused_and_later_runs_are_seen():
    with pytest.raises(daq.InputError, match="--log needs a bench"):
        daq.serve(log=True)
    with service(None, simulate=False) as client:
        run = daq.log("bomb", simulate=True, duration=3)["run"]
        assert [row["run"] for row in client.get("/api/runs").json()] == [run]


def make_certificate(name):
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=bench"
    request += f" -addext subjectAltName=IP:127.0.0.1 -keyout {name}.key -out {name}.pem"
    subprocess.run([program("openssl"), *request.split()], check=True, capture_output=True)


def test_it_serves_https_and_refuses_a_wrong_certificate_before_it_touches_the_bench(worlds):
    make_certificate("bench"), make_certificate("other")
    Path("empty.pem").touch()
    for certificate, key, words in (
        ("bench.pem", "other.key", "bench.pem: the key is of another certificate"),
        ("bench.pem", None, "bench.pem: it cannot be loaded"),
        ("empty.pem", "bench.key", "empty.pem"),
        ("bench.pem", "none.key", "none.key"),
        (None, "bench.key", "--key needs its --certificate"),
    ):
        with pytest.raises(daq.InputError, match=words):
            daq.serve("bomb", simulate=True, port=0, certificate=certificate, key=key)
    assert worlds == []
    trusting = ssl.create_default_context(cafile="bench.pem")
    with (
        service("bomb", certificate="bench.pem", key="bench.key", token=TOKEN) as plain,
        httpx.Client(base_url=plain.address, verify=trusting, trust_env=False) as client,
    ):
        assert "Secure" in client.post("/api/sign-in", json={"token": TOKEN}).headers["Set-Cookie"]
        assert client.get("/api/bench").json()["bench"] == "bomb"
        with pytest.raises(httpx.TransportError):
            plain.get(plain.address.replace("https", "http"))
