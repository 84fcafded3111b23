"""One set of alarms: what raises them, and that every display shows the same."""

import io
import json
import re
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from playwright.sync_api import expect

import daq
from daq import cli
from daq.alarms import Alarms, Said
from daq.engine._watch import Lasting
from tests.consoles import chromium, console, live, press, service, start, until
from tests.listeners import webhook
from tests.servers import Mosquitto, subscriber
from tests.support import Script, edited_bench, posix_only, simulate
from tests.unattended import answer_prompts


def stop(run, world):
    run.abort("seen")


@given(st.lists(st.booleans(), max_size=30))
def test_a_fault_is_an_alarm_from_its_third_scan_until_the_third_without_it(faulty):
    lasting, alarms, expected = Lasting("channel:", 3, "{} is well"), Alarms(), False
    for count, is_faulty in enumerate(faulty, 1):
        for said in lasting.judge({"x": "x is ill"} if is_faulty else {}):
            assert alarms.hear(said.kind, said.data).active == is_faulty != expected
        if count >= 3 and len(set(faulty[count - 3 : count])) == 1:
            expected = is_faulty
        assert ("channel:x" in alarms.standing) == expected


def test_an_acknowledgement_ends_an_event_and_a_gap_ends_what_was_known_of_the_bench():
    alarms = Alarms()
    for said in (
        Said("alarm", "gas was shut", "notice", {}),
        Said("warning", "only a warning", "notice", {}),
        Said.alarm("channel:x", "x is open"),
        Said.alarm("procedure:room", "the room is warm"),
    ):
        alarms.hear(said.kind, said.data)
    assert len(alarms.acknowledge()) == 3 and alarms.acknowledge() == []
    assert [alarm.text for alarm in alarms.standing.values()] == ["x is open", "the room is warm"]
    alarms.hear("gap", {})
    assert [alarm.text for alarm in alarms.standing.values()] == ["the room is warm"]


def test_limits_hold_in_a_test_but_for_the_channels_of_other_positions(worlds):
    limits = {f"limits__{name}": {"high": 10} for name in ("room", "calorimeter_b")}
    bench = edited_bench("langavant", **limits)
    document = simulate("langavant", bench, interval=60, watcher=Script(worlds, {600: stop}))
    assert [alarm.partition(" is ")[0] for alarm in document["alarms"]] == ["room"]


def test_a_room_that_swings_is_an_alarm_within_hours_and_not_at_the_end(worlds):
    found = []
    script = Script(worlds, {6 * 3600: lambda *at: (found.extend(daq.status()), stop(*at))})
    simulate("langavant", settings={"rig.daily_swing_k": 3}, interval=300, watcher=script)
    assert any("room" in problem.lower() for problem in found[0]["problems"])


def test_a_log_counts_its_bad_readings_and_has_an_alarm_for_a_channel_without_limits():
    document = daq.log("bomb", simulate=True, duration=60, faults=["overload:room@10+21"])
    assert document["bad_readings"]["room"] == {"invalid": 7}
    assert [alarm[:15] for alarm in document["alarms"]] == ["room is invalid"]


@posix_only
def test_an_open_probe_is_the_same_alarm_everywhere_and_sounds_until_acknowledged(
    worlds, monkeypatch
):
    with Mosquitto() as broker, subscriber(broker) as heard, webhook() as hook:
        monkeypatch.setenv("DAQ_NOTIFY_URLS", hook.url)
        with (
            service("langavant", speed=30, log=True, mqtt=broker.url) as client,
            chromium() as browser,
            console(browser, client) as page,
        ):
            run = start(client, "langavant")
            answer_prompts(client, run, 2)
            until(lambda: live(client, run)["values"][0]["value"] is not None)
            page.evaluate(
                """() => { window.playing = 0;
                  for (const [name, step] of [["start", 1], ["stop", -1]]) {
                    const own = AudioBufferSourceNode.prototype[name];
                    AudioBufferSourceNode.prototype[name] = function () { playing += step; own.call(this); };
                  } }"""  # noqa: E501
            )
            page.locator("#going").get_by_text("Logging").click()
            expect(page.locator("[data-name=calorimeter_a] .value")).not_to_contain_text("–")
            wire = worlds[0].wires["calorimeter_a"]
            wire.overloaded = True

            (text,) = until(lambda: client.get("/api/bench").json()["alarms"])
            assert text.startswith("calorimeter_a is ")
            until(lambda: [status["problems"] for status in daq.status()] == [[text], [text]])
            heard.wait_for(lambda: [text] in [payload.get("alarms") for _, payload in heard])
            hook.hear(f"ALARM: {text}")
            assert live(client, run)["values"][0]["value"] is None, "θ is not shown as new"
            titled = text.replace("calorimeter_a", "Test calorimeter A")
            expect(page.locator("#alarms")).to_contain_text(titled)
            expect(page.locator(".tile[data-name=calorimeter_a]")).to_have_class(re.compile("out"))
            assert page.evaluate("playing") == 1

            press(page, "Acknowledge the alarm")
            expect(page.locator("#alarms")).to_contain_text("Acknowledged")
            assert page.evaluate("playing") == 0
            until(lambda: all(status["alarms"][0]["acknowledged"] for status in daq.status()))
            wire.overloaded = False
            expect(page.locator("#alarms")).to_be_empty()
            hook.hear("Ended: calorimeter_a is read again")
    assert len(hook.lines("ALARM")) == len(hook.lines("Ended")) == 1
    assert f"Operator 1: acknowledged: {text}" in daq.show(run)["notes"]


def test_escape_codes_in_a_users_text_do_not_reach_the_terminal(worlds, monkeypatch):
    name = "\x1b]0;title\x07\x9b2J\rPine"
    script = Script(worlds, {30: lambda run, world: (run.note(name), run.abort(name))})
    simulate("langavant", settings={"product": name}, watcher=script)
    shown = []
    for arguments in (["show", "last"], ["runs"], ["show", name], ["show", "last", "--json"]):
        with monkeypatch.context() as patch, pytest.raises(SystemExit):
            patch.setattr(sys, "argv", ["daq", *arguments])
            shown.append(io.StringIO())
            patch.setattr(sys, "stdout", shown[-1])
            patch.setattr(sys, "stderr", shown[-1])
            cli.main()
    texts = [stream.getvalue() for stream in shown]
    assert not set("".join(texts)) & set("\x1b\x07\x9b\r")
    assert r"\x1b]0;title\x07" in texts[0]
    assert json.loads(texts[3].splitlines()[-1])["reason"] == name
