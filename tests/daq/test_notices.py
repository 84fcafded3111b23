"""Through Apprise, to an SMTP server and a webhook on loopback."""

import time
from datetime import datetime
from pathlib import Path

import pytest

import daq
from daq.bench import load_bench
from daq.outlets import _notices, addresses_of
from daq.outlets._notices import Ration, next_time
from tests.listeners import Mailbox, webhook
from tests.logs import logging_in_background, renamed
from tests.support import Script, edited_bench, simulate


def stored_anywhere(secret):
    return [path for path in Path().rglob("*") if path.is_file() and secret in path.read_bytes()]


def test_a_mail_server_that_is_down_is_a_warning_and_gets_the_notices_when_it_returns(monkeypatch):
    mail = Mailbox()
    with webhook() as hook:
        monkeypatch.setenv("HOOK_KEY", "open-sesame")
        monkeypatch.setenv("DAQ_NOTIFY_URLS", mail.url)
        bench = edited_bench(
            "bomb",
            notify__urls=[hook.url + "/${HOOK_KEY}"],
            limits__room={"high": 10},
        )
        renamed(bench, "bomb\r\nBcc: other@example.org\r\n\r\n<b>")
        with logging_in_background(bench, speed=15) as log:
            log.hear("notice address 2 (mailto) is lost")
            hook.hear("ALARM: notice address 2 (mailto) is lost")
            mail.__enter__()
            log.hear("notice address 2 (mailto) is back")
        mail.__exit__()
    assert [m.level for m in log.messages if "address" in m.text] == ["warning", "info"]
    for inbox in (mail, hook):
        assert len(inbox.lines("ALARM: room is 2")) == 1
        assert len(inbox.lines("Log: completed, not valid  (failed: Alarms on limits")) == 1
        assert all("(SIMULATED)" in notice["title"] for notice in inbox)
    assert (mail[0]["to"], mail[0]["mail"]["Bcc"]) == (["lab@example.org"], None)
    assert mail[0]["title"].startswith("calorbench bomb Bcc: other@example.org <b>")
    assert (hook[0]["path"], hook[0]["type"]) == ("/open-sesame", "failure")
    assert log.document["missing_scans"] == 0 and not stored_anywhere(b"sesame")


def test_what_was_not_told_goes_out_at_the_next_start_and_only_once(monkeypatch):
    mail = Mailbox()
    monkeypatch.setenv("DAQ_NOTIFY_URLS", mail.url)
    first = daq.log("bomb", simulate=True, duration=60, faults=["overload:room@9+21"])
    with mail:
        for _ in range(2):
            daq.log("bomb", simulate=True, duration=3)
    about_it = [line.split("  ")[1][:18] for line in mail.lines(first["run"])]
    assert about_it == ["ALARM: room is inv", "Ended: room is rea", "Log: completed, va"]
    assert len(mail.lines("Log: completed")) == 3


def test_a_prompt_that_has_waited_a_sign_of_life_and_a_failing_database_are_told(
    worlds, monkeypatch
):
    def refuse(*_):
        raise daq.StoreError("the disk is full")

    def wait(run, world):
        hook.hear("Confirm at the moment that the water")
        due.append(0)
        hook.hear("Going for")
        run.recorder.journal._store.append = refuse

    def end(run, world):
        hook.hear("ALARM: the disk is full")
        del run.recorder.journal._store.append
        run.abort("enough")

    due = []
    monkeypatch.setattr(_notices, "next_time", lambda *_: due.pop() if due else float("inf"))
    with webhook() as hook:
        bench = edited_bench("langavant", notify={"urls": [hook.url], "daily_at": "8:00"})
        script = Script(worlds, {600: wait, 720: end})
        script.attended = script.attends_simulations = True
        simulate("langavant", bench, {"product": "CEM I"}, interval=60, watcher=script)
    assert len(hook.lines("Waiting for 0:10:00")) == len(hook.lines("ALARM: the disk")) == 1
    assert hook.lines("Still at work. Runs: 1; alarms: 0")
    assert hook.lines("A, Heat of hydration, Langavant method, CEM I: aborted  (enough; run ")


def test_the_sign_of_life_is_due_at_the_next_such_time_of_the_local_day():
    for hour, day in ((7, 10), (8, 11), (23, 11)):
        now_s = time.mktime((2027, 3, 10, hour, 0, 0, 0, 0, -1))
        due = datetime.fromtimestamp(next_time("08:00", now_s))  # noqa: DTZ006
        assert (due.day, due.hour, due.minute) == (day, 8, 0)


def test_a_flood_is_rationed_across_restarts_and_a_new_alarm_still_gets_through():
    def sent(ration, times_s, keys):
        return [t for t in times_s if ration.allows(t, keys) and not ration.spend(t, keys)]

    ration, began_s = Ration(Path("ration")), 10**9
    flood = sent(ration, range(began_s, began_s + 3001), {"limit:room"})
    assert [t - began_s for t in flood] == [*range(10), 600, 1200, 1800, 2400, 3000]
    later = range(began_s + 3001, began_s + 3500)
    assert sent(Ration(Path("ration")), later, set()) == []
    assert sent(ration, later, {"channel:reference"}) == [began_s + 3030]


@pytest.mark.parametrize(
    ("url", "variable", "words"),
    [
        ("json://me:sesame@127.0.0.1:1", "", r"line \d+: notify.urls: the secret in URL 1"),
        ("json://127.0.0.1:1/${UNSET}", "", "set the variable UNSET"),
        ("tgram://123456789:sesame_abcdefg/1", "", r"line \d+: .* would be stored with each run"),
        ("tgram://123456789:sesame_abcdefg/${CHAT}", "", "would be stored with each run"),
        ("pover://${CHAT}@sesame", "", "would be stored with each run"),
        (None, "jsno://me:sesame@127.0.0.1:1", r"DAQ_NOTIFY_URLS: notice address 1 \(jsno\) is wr"),
    ],
)
def test_a_wrong_url_is_refused_at_the_start_and_its_secret_is_not_shown(
    url, variable, words, monkeypatch
):
    monkeypatch.setenv("DAQ_NOTIFY_URLS", variable)
    monkeypatch.setenv("CHAT", "42")
    # Should the refusal fail, nothing may be sent to anyone.
    monkeypatch.setattr(_notices.Notifier, "start", lambda _: None)
    with pytest.raises(daq.InputError, match=words) as refusal:
        daq.log(edited_bench("bomb", notify__urls=[url] if url else []), simulate=True, duration=3)
    assert "sesame" not in str(refusal.value) and daq.runs() == []


def test_a_url_whose_secrets_are_all_in_variables_is_taken(monkeypatch):
    monkeypatch.setenv("KEY", "mail")
    urls = ["tgram://123456789:${KEY}/42", "mailto://me:${KEY}@mail.invalid?to=me@mail.invalid"]
    assert len(addresses_of(load_bench(edited_bench("bomb", notify__urls=urls)))) == 2


def test_check_sends_a_trial_only_when_asked_and_names_the_address_that_fails(monkeypatch):
    with pytest.raises(daq.InputError, match="names no one to notify"):
        daq.check("bomb", simulate=True, notify=True)
    with webhook() as hook:
        monkeypatch.setenv("DAQ_NOTIFY_URLS", f"{hook.url}, {Mailbox().url}")
        assert daq.check("bomb", simulate=True)["faults"] == hook == []
        (fault,) = daq.check("bomb", simulate=True, notify=True)["faults"]
    assert fault.startswith("notice address 2 (mailto) did not take the trial: ")
    assert len(hook.lines("A trial notice")) == 1
