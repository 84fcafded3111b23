"""Exports are read back by the standard library and openpyxl, and not by our own readers."""

import codecs
import csv
import json
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import daq
from daq.exchange import tables
from daq.exchange._workbook import write_workbook
from daq.store import Entry, Store
from tests.support import FEW_TRIALS, Script, edited_bench, simulate, values

FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@SUM(1)", " =1", "a;=1+1", "b,=1+1", "bell\x07"]
MARKUP = ["<r><t>a & b</t></r>", "<r>1 < 2</r>", "{=1+1}", "mailto:a@example.org", "007"]


@pytest.fixture
def log():
    return daq.log("bomb", simulate=True, duration=30, faults=["overload:bucket@10+6"])


def rows_of(path, **dialect):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, **dialect))


def test_csv_xlsx_json_and_arrays_hold_the_same_scans(log, monkeypatch):
    monkeypatch.setattr(tables, "_SHEET_ROWS", 6)
    with Store(None, create=False) as store:
        stored = [json.loads(e.body)["values"][0] for e in store.entries(log["run"], kind="scan")]
    assert stored.count(None) == 2
    for name in ("a.csv", "a.xlsx", "a.json"):
        daq.export("last", name)
    daq.export("last", "b.csv", decimal_comma=True)

    headings, *rows = rows_of("a.csv")
    assert headings[:3] == ["time (s)", "UTC", "bucket (°C)"]
    assert [float(row[2]) if row[2] else None for row in rows] == stored
    assert {row[-1] for row in rows} == {"SIMULATED"}
    assert rows[stored.index(None)][-2].startswith("bucket overload")
    commas = [row[2] for row in rows_of("b.csv", delimiter=";")[1:]]
    assert commas == [row[2].replace(".", ",") for row in rows]
    book = openpyxl.load_workbook("a.xlsx")
    assert [
        row[2] for name in ("Scans", "Scans 2") for row in list(book[name].values)[1:]
    ] == stored
    assert book["Run"]["B1"].value == "SIMULATED"
    exported = json.loads(Path("a.json").read_text(encoding="utf-8"))
    assert [row[2] for row in exported["data"]["rows"]] == stored
    data = daq.channels("last")
    np.testing.assert_array_equal(data["bucket"], np.array(stored, float))
    assert np.diff(data.utc).astype(float) == pytest.approx(3e6, abs=2)


def test_a_users_text_stays_text(worlds):
    def take_notes(run, world):
        for text in FORMULAS:
            run.note(text, by=text)

    named = {"instrument": "room_thermometer", "unit": "°C"}
    bench = edited_bench("langavant", channels__room=None, **{"channels__=1+1": named})
    script = Script(worlds, {900: take_notes})
    simulate("langavant", bench, {"product": FORMULAS[0]}, interval=900, watcher=script)
    daq.export("last", "a.xlsx")
    cells = [cell for sheet in openpyxl.load_workbook("a.xlsx") for row in sheet for cell in row]
    assert {"=1+1", "=1+1 (°C)", "+SUM(A1): +SUM(A1)"} <= {cell.value for cell in cells}
    assert "f" not in {cell.data_type for cell in cells}
    daq.export("last", "a.csv")
    assert "'=1+1 (°C)" in rows_of("a.csv")[0]
    tables.write_rows(Path("b.csv"), [[text, -1.5] for text in FORMULAS], decimal_comma=False)
    for delimiter in ",;":
        cells = [cell for row in rows_of("b.csv", delimiter=delimiter) for cell in row]
        assert {cell for cell in cells if cell.strip()[:1] in "=+-@"} <= {"-1.5"}


def test_text_that_looks_like_markup_or_a_link_stays_text_and_no_sheet_takes_anothers_name():
    write_workbook(Path("a.xlsx"), [("Run", [MARKUP]), ("run", [[True, None, 1.5, [1]]])])
    first, second = openpyxl.load_workbook("a.xlsx")
    assert [(c.value, c.data_type, c.hyperlink) for c in first[1]] == [
        (text, "s", None) for text in MARKUP
    ]
    assert (second.title, *second.values) == ("run 2", (True, None, 1.5, "[1]"))


def test_the_sbi_file_gives_the_runs_results_and_replays():
    document = simulate("sbi", settings={"product": "Board 7"})
    daq.export("last", "sbi.csv", format="sbi")
    assert rows_of("sbi.csv")[0][:4] == ["General information", "", "time (s)", "Gas MFM (mg/s)"]
    analysed = daq.analyse("sbi", "sbi.csv", trials=FEW_TRIALS)
    assert values(analysed) == pytest.approx(values(document), rel=1e-5)
    assert (analysed["inputs"]["product"], analysed["simulated"]) == ("Board 7", True)
    replayed = daq.replay("sbi.csv", trials=FEW_TRIALS)
    assert values(replayed) == pytest.approx(values(document), rel=1e-4)
    assert replayed["findings"]["same_results"]


def test_an_archive_moves_a_run_whole_to_another_database(log):
    daq.export("last", "run.zip")
    for _ in range(2):
        assert daq.import_("run.zip", db="other.sqlite") == log
    assert len(daq.runs(db="other.sqlite")) == 1
    assert daq.verify("last", db="other.sqlite") == daq.verify("run.zip") == daq.verify("last")


@pytest.mark.parametrize(
    ("member", "change", "message"),
    [
        (
            "journal.jsonl",
            lambda data: data.replace(b'"time_s":9.0', b'"time_s":8.0'),
            "entry 4 .* changed",
        ),
        ("journal.jsonl", lambda data: data[: data.rindex(b'{"run"')], "been removed"),
        ("journal.jsonl", lambda data: data[:-20], "line 12 is damaged"),
        ("manifest.json", lambda data: data.replace(b'archive": 1', b'archive": 2'), "newer"),
        ("manifest.json", lambda data: b"[]", "damaged"),
    ],
)
def test_a_damaged_archive_is_refused_and_nothing_is_stored(log, member, change, message):
    daq.export("last", "run.zip")
    with zipfile.ZipFile("run.zip") as good, zipfile.ZipFile("bad.zip", "w") as bad:
        for name in good.namelist():
            bad.writestr(name, change(good.read(name)) if name == member else good.read(name))
    with pytest.raises(daq.InputError, match=message):
        daq.import_("bad.zip", db="other.sqlite")
    assert daq.runs(db="other.sqlite") == []


def test_an_archive_whose_scans_differ_from_the_stored_ones_is_refused(log):
    with Store(None, create=False) as store:
        row, (start, first, second, *_) = store.find("last"), store.entries(log["run"])
    other = Entry.after(first, row.id, "scan", second.time_s, 0, {"values": [0]})
    with Store("other.sqlite", create=True) as store:
        store.append([start, first, other], row._replace(state="running"))
    daq.export("last", "other.zip", db="other.sqlite")
    with pytest.raises(daq.InputError, match=r"does not continue run .* entry 2"):
        daq.import_("other.zip")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.txt", {}, "end the name in .csv"),
        ("taken.csv", {}, "--force"),
        ("absent/a.xlsx", {}, "cannot be written"),
        ("a.csv", {"format": "sbi"}, "not an SBI test"),
    ],
)
def test_an_export_that_cannot_be_made_leaves_no_file(log, name, options, message):
    Path("taken.csv").write_text("mine")
    with pytest.raises(daq.InputError, match=message):
        daq.export("last", name, **options)
    assert sorted(path.name for path in Path().iterdir()) == ["home", "taken.csv"]
    assert Path("taken.csv").read_text() == "mine"


def test_a_benchlink_export_is_imported_once(reference_data):
    for _ in range(2):
        settings = {"file.timezone": "Europe/Berlin"}
        document = daq.import_(reference_data / "logger/benchlink.csv", settings=settings)
    assert (document["scans"], document["simulated"], len(daq.runs())) == (6, False, 1)
    data = daq.channels("last")
    assert data.units == {"101": "°C", "102": "°C", "121": "A"}
    assert str(data.utc[0]) == "2023-03-06T11:03:09.402000"
    assert np.isnan(data["102"]).tolist() == [False, True, True, False, False, False]
    assert (data["121"][-1], daq.verify("last")["intact"]) == (0.01205, True)


def benchlink(stamps, name="My run", value="21.5", delimiter=",", encoding="utf-16", **settings):
    lines = [["Name:", name], ["Scan", "Time", "101 <Oven> (C)", "Alarm 101"]]
    lines += [[str(n), stamp, value, "0"] for n, stamp in enumerate(stamps, 1)]
    Path("log.csv").write_bytes(codecs.encode("\r\n".join(map(delimiter.join, lines)), encoding))
    settings = {f"file.{key}": v for key, v in ({"timezone": "UTC"} | settings).items()}
    daq.import_("log.csv", settings=settings)
    return daq.channels("last")


@pytest.mark.parametrize(
    ("options", "first"),
    [
        (
            {"stamps": ["3/6/2023 1:00:00:000 PM"], "name": "Data 3/6/2023 13:00:00"},
            "2023-03-06T13",
        ),
        ({"stamps": ["3/6/2023 13:00:00:000"], "date_order": "dmy"}, "2023-06-03T13"),
        ({"stamps": ["12/6/2023 23:59:59:000", "13/6/2023 00:00:02:000"]}, "2023-06-12T23"),
        ({"stamps": ["2023-06-03 13:00:00"], "value": "21,5", "delimiter": ";"}, "2023-06-03T13"),
        ({"stamps": ["25.06.2023 13:00:00:000"], "encoding": "cp1252"}, "2023-06-25T13"),
    ],
)
def test_benchlink_dates_and_numbers_are_read_as_each_computer_writes_them(options, first):
    data = benchlink(**options)
    assert (str(data.utc[0])[:13], data["101 Oven"][0]) == (first, 21.5)


def test_the_hour_that_comes_twice_is_kept_in_order():
    stamps = [
        f"29/10/2023 {clock}:00:000" for clock in ("00:40", "01:20", "01:00", "01:40", "02:20")
    ]
    assert benchlink(stamps, timezone="Europe/Lisbon").time_s.tolist() == [
        0,
        2400,
        4800,
        7200,
        9600,
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stamps": ["3/6/2023 13:00:00:000"]}, "line 3: .* day or the month first"),
        ({"stamps": 2 * ["13/6/2023 13:00:00:000"]}, "line 4: .* not after the scan before"),
        (
            {"stamps": ["13/6/2023 13:00:00:000"], "value": "21,5"},
            "line 3: it has 5 cells where the heading has 4",
        ),
        (
            {"stamps": ["13/6/2023 13:00:00:000"], "value": "hot"},
            "line 3: channel 101 Oven is 'hot'",
        ),
        ({"stamps": [], "timezone": "Lisboa"}, "Europe/Lisbon"),
    ],
)
def test_an_unclear_benchlink_export_is_refused(options, message):
    with pytest.raises(daq.InputError, match=message):
        benchlink(**options)
    assert daq.runs() == []
