"""The HTTP API, on a real socket."""

import json
import re
import signal
import socket
import subprocess
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from io import BytesIO

import httpx
import pytest

import daq
from daq.api.serving import serve
from daq.service import Board
from daq.store import Store
from daq.web import Access
from tests.consoles import live, service, start, until
from tests.support import DAQ, ROOT, edited_bench, posix_only, served

TOKEN = "a-token-for-this-test"
BY = {"by": "Operator 2"}


def ended(client, run):
    until(lambda: live(client, run) is None)
    return client.get(f"/api/runs/{run}").json()


def answer(client, run, **more):
    prompt = until(lambda: live(client, run)["prompt"])
    body = {"name": prompt["name"], "prompt": prompt["number"], **BY, **more}
    assert client.post(f"/api/runs/{run}/entries", json=body).status_code == 202
    return body


def test_other_sites_and_other_names_can_neither_start_nor_stop_a_test():
    with service() as client:
        run, own = start(client, "sbi"), client.address.rstrip("/")
        for headers, status in (
            ({"Origin": "http://elsewhere.example"}, 403),
            ({"Origin": "null"}, 403),
            ({"Origin": "http://127.0.0.1:1"}, 403),
            ({"Sec-Fetch-Site": "same-site"}, 403),
            ({"Host": "rebound.example", "Origin": "http://rebound.example"}, 403),
            ({"Content-Type": "text/plain"}, 415),
        ):
            for path in ("/api/runs", f"/api/runs/{run}/abort"):
                assert client.post(path, json=BY, headers=headers).status_code == status
        assert client.get("/", headers={"Host": "rebound.example"}).status_code == 403
        assert "frame-ancestors 'none'" in client.get("/").headers["Content-Security-Policy"]
        assert client.get("/static/..%2F_app.py").status_code == 404
        assert not live(client, run)["ending"]
        assert client.post(f"/api/runs/{run}/abort", json=BY, headers={"Origin": own}).is_success
        assert ended(client, run)["reason"] == "aborted by Operator 2"


def test_any_address_but_loopback_needs_a_token():
    for host in ("0.0.0.0", "::", "", "192.0.2.7", "bench-pc"):
        with pytest.raises(daq.InputError, match="set DAQ_TOKEN or --token"):
            Access(host, None)
    with pytest.raises(daq.InputError, match="16 ASCII characters"):
        Access("0.0.0.0", "short")
    access = Access("0.0.0.0", TOKEN, ["Bench.Lab"])
    hosts = ("192.0.2.7:8420", "[::1]:8420", "bench.lab", "rebound.example", "localhost.example")
    assert [access.knows(host) for host in hosts] == [True, True, True, False, False]


def test_a_token_guards_every_path_of_the_api():
    with service(token=TOKEN) as client:
        for path, methods in client.get("/openapi.json").json()["paths"].items():
            for method in methods:
                status = client.request(method, path, json={"token": "wrong"}).status_code
                assert status == (200 if path == "/api/access" else 401), path
        assert client.get("/api/bench", headers={"Authorization": "Bearer no"}).status_code == 401
        assert client.get("/api/bench", headers={"Authorization": f"Bearer {TOKEN}"}).is_success
        cookie = client.post("/api/sign-in", json={"token": TOKEN}).headers["Set-Cookie"]
        assert "HttpOnly" in cookie and "SameSite=strict" in cookie and TOKEN not in cookie
        assert client.get("/api/bench").is_success


def test_bad_requests_are_refused_in_words_and_start_nothing():
    sbi = {"procedure": "sbi", **BY}
    with service() as client:
        for body, status, words in (
            ({"procedure": "sbi"}, 422, "by: Field required"),
            (sbi | {"by": " "}, 422, "by: String should have at least 1"),
            (sbi | {"by": "a\nb"}, 422, "must be one line"),
            (sbi | {"procedure": "sbj"}, 422, "did you mean 'sbi'"),
            (sbi | {"procedure": "bomb"}, 422, "needs [channels.bucket]"),
            (sbi | {"inputs": {"kt": "9"}}, 422, "kt: must be less than or equal to 1.5"),
            (sbi | {"inputs": {"product": "x" * 300_000}}, 413, "262144 bytes at most"),
        ):
            refusal = client.post("/api/runs", json=body)
            assert refusal.status_code == status
            assert words in refusal.json()["error"]
        as_json = {"Content-Type": "application/json"}
        assert client.post("/api/runs", content=b"{", headers=as_json).status_code == 422
        for inputs in ({"product": "\ud800"}, {"x": json.loads("[" * 500 + "]" * 500)}):
            content = json.dumps(sbi | {"inputs": inputs})
            assert client.post("/api/runs", content=content, headers=as_json).status_code == 422
        in_chunks = iter([b" " * 100_000] * 3)
        assert client.post("/api/runs", content=in_chunks, headers=as_json).status_code == 413
        assert client.get("/api/runs/none/view").status_code == 404
        assert client.post("/api/runs/none/abort", json=BY).status_code == 409
        assert client.get("/api/runs").json() == []


def test_positions_share_a_bench_and_a_prompt_takes_one_answer():
    with service("langavant", speed=600, interval=60) as client:
        body = {"procedure": "langavant", "position": "B", **BY}
        with ThreadPoolExecutor(4) as pool:
            tries = list(pool.map(lambda _: client.post("/api/runs", json=body), range(4)))
        assert sorted(each.status_code for each in tries) == [201, 422, 422, 422]
        run = start(client, "langavant", position="A")
        first = answer(client, run)
        assert client.post(f"/api/runs/{run}/entries", json=first).status_code == 409
        asked = until(lambda: live(client, run)["prompt"])
        late = first | {"name": asked["name"]}
        assert client.post(f"/api/runs/{run}/entries", json=late).status_code == 409
        assert sorted(r["position"] for r in client.get("/api/bench").json()["runs"]) == ["A", "B"]
    assert [run["reason"] for run in daq.runs()] == ["the service was stopped"] * 2


def test_browsers_that_stall_hold_up_no_scan_and_a_run_can_be_replayed_and_exported():
    with service("bomb", speed=float("inf")) as client, ExitStack() as stack:
        address = client.base_url.host, client.base_url.port
        for request in 3 * (
            b"GET /static/plotly.js HTTP/1.1\r\nHost: localhost\r\n\r\n",
            b"GET /api/bench HTTP/1.1\r\nHo",
        ):
            stack.enter_context(socket.create_connection(address)).sendall(request)
        run = start(client, "bomb", attended=False, inputs={"product": "Board 7"})
        document = ended(client, run)
        assert document["valid"] and document["missing_scans"] == 0
        assert document["results"]["pcs"]["value"] == pytest.approx(18.4, abs=0.1)

        archive = client.get(f"/api/runs/{run}/export.zip")
        assert zipfile.ZipFile(BytesIO(archive.content)).testzip() is None
        again = client.post(f"/api/runs/{run}/replay", json=BY | {"speed": "max"}).json()["run"]
        assert ended(client, again)["findings"]["same_results"]
        for words, found in (("board BOMB", [again, run]), ("technician", [run]), ("sbi", [])):
            rows = client.get("/api/runs", params={"search": words}).json()
            assert [row["run"] for row in rows] == found


def test_a_lost_instrument_is_an_alarm_and_keeps_a_test_from_starting():
    with service(faults=["silence:logger@0+1000d"]) as client:
        until(lambda: "logger is not connected" in str(client.get("/api/bench").json()["alarms"]))
        logger = client.get("/api/bench").json()["instruments"][0]
        assert not logger["online"]
        assert {output["value"] for output in logger["outputs"]} == {None}
        refusal = client.post("/api/runs", json={"procedure": "sbi", **BY})
        assert "logger must be connected first" in refusal.json()["error"]


def test_values_are_stale_while_the_benchs_loop_is_held_up(monkeypatch):
    released = threading.Event()
    with service(speed=100) as client:
        assert not client.get("/api/bench").json()["stale"]
        monkeypatch.setattr(Board, "keep_pace", lambda *_: released.wait())
        try:
            assert until(lambda: (s := client.get("/api/bench").json())["stale"] and s)["age_s"] > 3
        finally:
            released.set()


def test_an_alarm_stays_until_it_is_acknowledged_by_name():
    with service(speed=300) as client:
        run = start(client, "sbi", inputs={"pre_test_s": 0})
        answer(client, run)
        until(lambda: live(client, run)["phase"] == "Main burner")
        client.post(f"/api/runs/{run}/speed", json={"speed": 3})
        client.post(f"/api/runs/{run}/entries", json={"name": "stop", **BY})
        assert "Gas shut early" in until(lambda: client.get("/api/bench").json()["alarms"])[0]
        client.post(f"/api/runs/{run}/acknowledge", json=BY)
        assert client.get("/api/bench").json()["alarms"] == []
    document = daq.show(run)
    assert document["notes"][-1] == f"Operator 2: acknowledged: {document['alarms'][0]}"


def test_calibrations_that_are_due_are_listed_soonest_first(tmp_path):
    (tmp_path / "lab.toml").write_text(
        "[equipment.sbi]\nlogger = {due = 2999-01-01}\nanalyser = {due = 2020-01-01}\n"
        "[equipment.bomb]\nthermometer = {due = 2019-01-01}\n"
    )
    with service(laboratory="lab.toml") as client:
        rows = client.get("/api/calibrations").json()
    assert [(row["item"], row["days_left"] < 0) for row in rows if row["due"]] == [
        ("Analyser", True),
        ("Logger", False),
    ]
    assert "sbi-propane" in [row["item"] for row in rows if not row["due"]]


@pytest.mark.parametrize("at_the_wire", [False, True])
def test_a_run_that_the_service_left_goes_on_by_itself_in_the_next(at_the_wire):
    with ExitStack() as stack:
        bench, options = "langavant", {"interval": 60, "speed": 600}
        if at_the_wire:
            stack.enter_context(served("langavant", "--speed", "20"))
            bench, options = "served.toml", {"simulate": False, "interval": 6}
        with service(bench, **options) as client:
            run = start(client, "langavant", inputs={"box_g": 120})
            answer(client, run), answer(client, run)
            until(lambda: live(client, run)["values"][0]["value"] is not None)
        with service(bench, **options) as client:
            assert not client.post(f"/api/runs/{run}/resume", json=BY).is_success
            until(lambda: live(client, run)["values"][0]["value"] is not None)
            assert all(phase["began_s"] is not None for phase in live(client, run)["phases"][:3])
            assert None in client.get(f"/api/runs/{run}/chart").json()["series"]["reference"]["y"]
    with Store(None, create=False) as store:
        assert store.last(run, "gap").data["by"] == "the service"
    assert daq.verify(run)["intact"]


def test_a_port_that_is_taken_and_a_bad_bench_are_refused_in_words():
    with service() as client, pytest.raises(daq.DaqError, match="give another --host or --port"):
        serve("sbi", simulate=True, port=client.base_url.port)
    with pytest.raises(daq.InputError, match="cannot be simulated"):
        serve(edited_bench(channels__dp__unit="kg"), simulate=True, port=0)


def test_the_manual_lists_every_path_of_the_api():
    manual = (ROOT / "docs" / "console.md").read_text(encoding="utf-8")
    with service() as client:
        paths = client.get("/openapi.json").json()["paths"]
    served_now = {f"{method.upper()} {path}" for path in paths for method in paths[path]}
    assert set(re.findall(r"^\| `((?:GET|POST) /api/\S+)`", manual, re.MULTILINE)) == served_now


@posix_only
def test_the_web_demo_runs_by_itself_and_a_stop_signal_shuts_its_gas(monkeypatch):
    monkeypatch.setenv("BROWSER", "true")
    command = [*DAQ, "demo", "--web", "--json", "--port", "0", "--speed", "300"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            address, _, run = json.loads(process.stdout.readline())["console"].partition("#/runs/")
            with httpx.Client(base_url=address, trust_env=False, timeout=60) as client:
                until(lambda: live(client, run)["outputs"][0]["value"])
        finally:
            process.send_signal(signal.SIGTERM)
        assert b"Traceback" not in process.communicate(timeout=60)[1]
    document = daq.show(run)
    assert (process.returncode, document["reason"]) == (0, "stopped by SIGTERM")
    assert document["truth"]["gas_valve"] == 0
