"""A stretch of a log: finding it, its figures and alarms, its export, its report and its page."""

import csv
import json
import os
import re
import sqlite3
import sys
import time
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from pypdf import PdfReader

import daq
from daq import progress
from daq.cli import _progress
from daq.stretches import WallClock, rounded
from tests.logs import Steps
from tests.long_runs import BEGAN_UTC_S, store_log
from tests.records import cli, cli_json, default_store
from tests.support import edited_bench, posix_only


@pytest.fixture
def in_lisbon():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "Europe/Lisbon")
        time.tzset()
        yield
    time.tzset()


@pytest.fixture
def hours():
    """Three days, with a scan each hour. Its oven reads the number of the hour."""
    return store_log([[n, 20] for n in range(72)], interval_s=3600)


@posix_only
def test_a_stretch_is_found_by_seconds_durations_and_clock_times(in_lisbon, hours):
    for ends, expected in {
        (7200, 10800.0): (2, 3),
        ("1d2h", None): (26, 71),
        (None, "90m"): (0, 1),
        ("2026-03-28 05:00", "2026-03-28T07:30:00"): (5, 7),
        # Summer time takes an hour from this day.
        ("2026-03-29", "2026-03-29"): (24, 46),
        ("2026-03-30 12:00", "2026-03-30T12:00Z"): (59, 60),
        (datetime(2026, 3, 30, 22, tzinfo=UTC), "99d"): (70, 71),
    }.items():
        oven = daq.stretch(hours, *ends)["channels"]["oven"]
        assert (oven["min"], oven["max"], oven["mean"]) == (
            *expected,
            pytest.approx(sum(expected) / 2),
        )
    with pytest.raises(daq.InputError, match="on 3 days of this run") as refusal:
        daq.stretch(hours, "14:00")
    assert daq.stretch(hours, str(refusal.value).split("'")[1])["from_s"] == 14 * 3600
    day = store_log([[n, 20] for n in range(20)], interval_s=3600, run="day")
    assert daq.channels(day, from_="14:00", to="20:00")["oven"].tolist() == [14, 15, 16, 17, 18, 19]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"from_": "yesterday"}, "--from: 'yesterday' is no time; write 90, 10m"),
        ({"to": "2026-02-30 10:00"}, "--to: .* is no time"),
        ({"to": "25:00"}, "--to: .* is no time"),
        ({"from_": float("nan")}, "--from: .* is no time"),
        ({"from_": "2h", "to": "1h"}, "no scan in that stretch. It lasts 2d 23:00:00, from 2026"),
        ({"from_": "4d"}, "no scan in that stretch"),
        ({"from_": 0, "format": "archive"}, "holds a whole run"),
    ],
)
def test_a_stretch_that_cannot_be_exported_is_refused_and_leaves_no_file(hours, options, message):
    with pytest.raises(daq.InputError, match=message):
        daq.export(hours, "a.csv", **options)
    assert not list(Path().glob("a.*"))


def test_each_format_holds_just_the_stretch(hours):
    for name in ("a.csv", "a.xlsx", "a.json"):
        cli("export", hours, "-o", name, "--from", "1d", "--to", "26h")
    with Path("a.csv").open(encoding="utf-8-sig") as file:
        assert [row["oven (°C)"] for row in csv.DictReader(file)] == ["24", "25", "26"]
    book = openpyxl.load_workbook("a.xlsx")
    assert [row[2] for row in book["Scans"].values] == ["oven (°C)", 24, 25, 26]
    assert list(book["Stretch"].values)[1] == ("oven", "°C", 24, 26, 25, 3)
    exported = json.loads(Path("a.json").read_text(encoding="utf-8"))
    assert [row[2] for row in exported["data"]["rows"]] == [24, 25, 26]
    assert exported["stretch"] == cli_json("show", hours, "--from", "1d", "--to", "26h")["stretch"]


def test_clock_times_follow_a_clock_that_is_set_and_summer_time():
    rows = [[n, -n] for n in range(300)]
    run = store_log(rows, 600, set_clock=lambda time_s: 100 * (time_s >= 60_000))
    figures = daq.stretch(run)
    assert figures["utc_offsets"] == [(0, BEGAN_UTC_S), (60_000, BEGAN_UTC_S + 100)]
    assert figures["channels"]["oven"]["max_utc"] == "2026-03-30T01:51:40.000+00:00"
    ticks = WallClock(figures["utc_offsets"]).ticks(0, 2 * 86400, 4, ZoneInfo("Europe/Lisbon"))
    assert ticks == [
        (0, "00:00\n2026-03-28"),
        (12 * 3600, "12:00"),
        (24 * 3600 - 100, "00:00\n2026-03-29"),
        (35 * 3600 - 100, "12:00"),
        (47 * 3600 - 100, "00:00\n2026-03-30"),
    ]


@pytest.mark.parametrize(
    ("values", "shown"),
    [
        ((19.99871, 20.00349, 20.001), ("19.99871", "20.00349", "20.00100")),
        ((-0.00001, 152.3, 70.06), ("0.0", "152.3", "70.1")),
        ((101_300, 101_325, 101_310.04), ("101300.0", "101325.0", "101310.0")),
        ((1e-7, 3e-7, None), ("1.000e-07", "3.000e-07", "–")),
    ],
)
def test_figures_are_rounded_to_tell_the_lowest_from_the_highest(values, shown):
    assert rounded(dict(zip(("min", "max", "mean"), values, strict=True))) == shown


@pytest.fixture
def warm_room(worlds):
    """The room is above its limit from 93 s until 153 s, and again from 303 s on."""

    def room(celsius):
        return lambda: setattr(worlds[0].wires["room"], "sense", lambda unit: celsius)

    bench = edited_bench("bomb", limits__room={"low": 18, "high": 28})
    steps = Steps({90: room(29), 150: room(23), 300: room(30)})
    return daq.log(bench, simulate=True, duration=400, watcher=steps)["run"]


def test_a_stretch_has_the_alarms_that_stood_in_it_with_their_times(warm_room):
    def alarms(*ends):
        return [(a["from_s"], a["to_s"]) for a in daq.stretch(warm_room, *ends)["alarms"]]

    assert alarms() == [(93, 153), (303, None)]
    assert (alarms(100, 110), alarms(160, 290), alarms(390)) == ([(93, 153)], [], [(303, None)])
    shown = cli("show", warm_room)
    assert re.search(r"room +2[23]\.\d+ .* 30\.00 .* °C +0 +OUTSIDE ITS LIMITS", shown)
    assert re.search(r"\d:\d\d +20\d\d-.* 0:01:00 +ALARM: room is 29 °C, above 28", shown)


def test_the_report_of_a_stretch_in_both_languages_vouches_for_its_scans(warm_room):
    cli("report", warm_room, "-o", "en.pdf", "--from", "1m", "--to", "4m", "--set", "job=J7")
    english = " ".join(" ".join(p.extract_text() for p in PdfReader("en.pdf").pages).split())
    for text in ("Log report", "J7", "61, one every 3 s", "Alarms: 1.", "29 °C, above 28"):
        assert text in english
    assert "30 °C" not in english
    digest = re.search(r"hash (\w{16})\b", english.partition("daq verify")[2])[1]
    assert daq.verify(warm_room, hash=digest)["intact"]
    assert not daq.verify(warm_room, hash=digest[::-1])["intact"]
    portuguese = daq.report(warm_room, "pt.html", language="pt").read_text(encoding="utf-8")
    words = re.sub(r"<style.*?</style>|<[^>]*>|daq verify.*", " ", portuguese, flags=re.DOTALL)
    assert "Relatório de registo" in words and "30,00" in words
    assert not re.findall(r"\b(?:the|is|of|room|above|Alarms|Minimum|limit|\w+_\w+)\b", words)

    with pytest.raises(daq.InputError, match="leave out --issue"):
        daq.report(warm_room, "a.pdf", issue=True, by="Tester")
    with closing(sqlite3.connect(default_store())) as connection, connection:
        connection.execute("UPDATE entries SET utc_us = utc_us + 1 WHERE seq = 25")
    with pytest.raises(daq.StoreError, match=r"gets no report: .* entry 25"):
        daq.report(warm_room, "a.pdf", from_="1m")


def test_each_long_piece_of_work_counts_up_to_its_total(hours, monkeypatch):
    begun = []
    step = progress.Step
    monkeypatch.setattr(
        "daq.progress._steps.Step", lambda *fields: begun.append(step(*fields)) or begun[-1]
    )
    for work, titles in (
        (lambda: daq.export(hours, "a.csv"), ["Writing scans"]),
        (lambda: daq.export(hours, "a.zip"), ["Writing long"]),
        (lambda: daq.import_("a.zip", db="b.sqlite"), ["Checking long", "Storing long"]),
        (lambda: daq.verify(hours), ["Checking long"]),
        (lambda: daq.sync("sqlite:///c.sqlite"), ["Copying long"]),
        (lambda: daq.report(hours, "a.html"), ["Reading scans"]),
    ):
        begun.clear()
        with progress.watched() as under_way:
            work()
        assert [each.title for each in begun] == titles and under_way == []
        assert all(72 <= each.total <= each.done + 1 for each in begun)


@posix_only
@pytest.mark.parametrize("quiet", [None, "json", "stdout", "stderr"])
def test_progress_is_drawn_only_where_a_person_watches(monkeypatch, quiet):
    monkeypatch.setattr(_progress, "_QUIET_S", 0)
    monkeypatch.setenv("TERM", "xterm")
    far, near = os.openpty()
    with Path("piped").open("w") as piped, os.fdopen(near, "w") as terminal:
        with monkeypatch.context() as patch:
            for name in ("stdout", "stderr"):
                patch.setattr(sys, name, piped if name == quiet else terminal)
            shown = _progress.shown("Exporting", quiet == "json")
            with shown as line, progress.step("Writing scans", 8) as step:
                step.done, drawn = 2, b""
                while line and b"25 %" not in drawn:
                    drawn += os.read(far, 4096)
        print("end", file=terminal, flush=True)
        while b"end" not in drawn:
            drawn += os.read(far, 4096)
    os.close(far)
    assert Path("piped").read_text() == ""
    assert drawn == b"end\r\n" if quiet else b"Writing scans" in drawn
