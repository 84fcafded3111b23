"""Every other kind of file, saved in the ways that people save it; and the limits on files."""

import zipfile
from datetime import datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import daq
from daq import places, registry
from daq.bench import load_bench
from daq.files import TomlFile, _disk, _encoding, _rows, _table, _workbook
from daq.files._numbers import Numbers
from daq.files.benchlink import ImportOptions, read_benchlink
from daq.files.recording import FileOptions, read_recording
from tests import thermograms
from tests.sbi_records import text

TIME_S = np.arange(0, 400, 10.0)
RISING = np.round(20.05 + TIME_S / 64, 4)
KINDS = {
    "langavant": {"test (°C)": RISING, "reference (°C)": RISING / 20 + 19},
    "bomb": {"Bucket temperature (°C)": RISING},
    "dsc": {"Temperature (°C)": RISING, "Heat flow (W/g)": -RISING / 1e4},
    "cone": {
        "O2 (%)": 21 - RISING / 100,
        "CO2 (%)": RISING / 100,
        "Exh Press (Pa)": 5 * RISING,
        "Stack TC (°C)": RISING,
    },
}


def rows(kind):
    columns = {"Time (s)": TIME_S} | KINDS[kind]
    scans = zip(*columns.values(), strict=True)
    return [list(columns), *([f"{value:.10g}" for value in scan] for scan in scans)]


def with_time(table, heading, written):
    return [[heading, *table[0][1:]], *([written(float(r[0])), *r[1:]] for r in table[1:])]


def in_kelvin(table):
    hot = [heading.endswith("(°C)") for heading in table[0]]
    body = (
        [f"{float(c) + 273.15:.10g}" if h else c for c, h in zip(row, hot, strict=True)]
        for row in table[1:]
    )
    return [[heading.replace("°C", "K") for heading in table[0]], *body]


def aligned(table, side):
    return "".join("".join(f"{cell:{side}24}" for cell in row) + "\n" for row in table)


def workbook(table):
    book = openpyxl.Workbook()
    book.active.append(["Notes on another sheet"])
    sheet = book.create_sheet()
    for row in [table[0], *([float(cell) for cell in row] for row in table[1:])]:
        sheet.append(row)
    sheet.cell(3, 16_000).number_format = "0.0"
    book.save("book.xlsx")
    return Path("book.xlsx").read_bytes()


def clock(seconds):
    return f"10:{seconds // 60:02.0f}:{seconds % 60:02.0f}"


WAYS = {
    "byte-order mark": lambda t: text(t).encode("utf-8-sig"),
    "UTF-16": lambda t: text(t, "\t", "\r\n").encode("utf-16"),
    "Windows-1252": lambda t: text(t).encode("cp1252"),
    "a stray byte in UTF-8": lambda t: "Ação ".encode() + b"\xe9\n" + text(t).encode(),
    "semicolons and decimal commas": lambda t: "sep=;\n" + text(t, ";").replace(".", ","),
    "aligned left": lambda t: aligned(t, "<"),
    "aligned right, with decimal commas": lambda t: aligned(t, ">").replace(".", ","),
    "capitals": lambda t: text([[f" {cell.upper()} " for cell in t[0]], *t[1:]]),
    "reordered, with another column": lambda t: text([[*row[::-1], "x"] for row in t]),
    "title and empty rows": lambda t: text([["Test 7"], [], *t], end="\r\r\n\n"),
    "CR": lambda t: text(t, end="\r"),
    "a footer": lambda t: text([*t, ["End of file"], ["Operator", "2"]]),
    "headings again": lambda t: text([*t[:9], t[0], *t[9:]]),
    "kelvin": lambda t: text(in_kelvin(t)),
    "minutes": lambda t: text(with_time(t, "Time [min]", lambda s: f"{s / 60:.10f}")),
    "clock time": lambda t: text(with_time(t, "Time", clock)),
    "dates": lambda t: text(with_time(t, "Date time", lambda s: f"06/03/2023 {clock(s)}")),
    "xlsx": workbook,
}


@pytest.fixture(autouse=True)
def western_computer(monkeypatch):
    monkeypatch.setattr(_encoding, "locale", SimpleNamespace(getencoding=lambda: "cp1252"))


def read(kind, content, **options):
    Path("data.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_recording("data.csv", registry.procedure(kind), FileOptions(**options)).record


@pytest.mark.parametrize("way", WAYS)
def test_each_kind_of_record_is_the_same(way):
    for kind, columns in KINDS.items():
        record = read(kind, WAYS[way](rows(kind)))
        assert record.time_s == pytest.approx(TIME_S), kind
        for found, (heading, values) in zip(record.channels.values(), columns.items(), strict=True):
            declared = {"O2": values / 100, "CO2": values / 100, "Stack": values + 273.15}
            assert found == pytest.approx(declared.get(heading.split()[0], values), rel=1e-8), kind


def exported():
    """A BenchLink export, as rows: its labels, and then its table."""
    scans = enumerate(zip(TIME_S, RISING, strict=True), 1)
    labels = [["Name:", "Data 3/6/2023 10:00:00"], ["Acquisition Date:", "6/03/2023 10:00:00"]]
    return labels, [
        ["Scan", "Time", "101 <Oven> (C)", "Alarm 101", "102 (VDC)", "Alarm 102"],
        *(
            [str(n), f"6/03/2023 {clock(s)}:000", f"{c:.4f}", "0", "0.5", "0"]
            for n, (s, c) in scans
        ),
    ]


def retimed(table, headings, written):
    scans = zip(TIME_S, table[1:], strict=True)
    head = [table[0][0], *headings, *table[0][2:]]
    return [head, *([row[0], *written(s), *row[2:]] for s, row in scans)]


def as_workbook(labels, table):
    book, began = openpyxl.Workbook(), datetime.fromisoformat("2023-03-06T10:00")
    for row in (*labels, table[0]):
        book.active.append(row)
    for seconds, (scan, _, *cells) in zip(TIME_S, table[1:], strict=True):
        book.active.append([int(scan), began + timedelta(seconds=seconds), *map(float, cells)])
    book.save("book.xlsx")
    return Path("book.xlsx").read_bytes()


SAVED_EXPORTS = {
    "byte-order mark": lambda a, t: text(a + t).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda a, t: text(a + t, "\t", "\r\n").encode("utf-16"),
    "Windows-1252": lambda a, t: text(a + t).replace("(C)", "(°C)").encode("cp1252"),
    "semicolons and decimal commas": lambda a, t: text(a + t, ";").replace(".", ","),
    "capitals": lambda a, t: text([*a, [f" {c.upper()} " for c in t[0]], *t[1:]]).replace(
        "OVEN", "Oven"
    ),
    "reordered, with another column": lambda a, t: text(a + [[*row[::-1], "x"] for row in t]),
    "title and empty rows": lambda a, t: text([["Oven 2"], [], *a, *t], end="\r\r\n\n"),
    "CR": lambda a, t: text(a + t, end="\r"),
    "a footer": lambda a, t: text([*a, *t, ["End of file"]]),
    "headings again": lambda a, t: text([*a, *t[:9], t[0], *t[9:]]),
    "kelvin": lambda a, t: text(a + in_kelvin([[h.replace("(C)", "(°C)") for h in t[0]], *t[1:]])),
    "seconds": lambda a, t: text(a + retimed(t, ["Time (s)"], lambda s: [f"{s:g}"])),
    "minutes": lambda a, t: text(a + retimed(t, ["Time [min]"], lambda s: [f"{s / 60:.10f}"])),
    "clock time": lambda a, t: text(a + retimed(t, ["Time"], lambda s: [clock(s)])),
    "date and time apart": lambda a, t: text(
        a + retimed(t, ["Date", "Time"], lambda s: ["2023-03-06", clock(s)])
    ),
    "xlsx": as_workbook,
}


def imported(content, **options):
    Path("log.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_benchlink("log.csv", ImportOptions(timezone="UTC", **options))


@pytest.mark.parametrize("way", SAVED_EXPORTS)
def test_a_logger_export_is_the_same(way):
    file = imported(SAVED_EXPORTS[way](*exported()))
    unit, offset = ("K", 273.15) if way == "kelvin" else ("°C", 0)
    assert list(file.units.items()) == [("101 Oven", unit), ("102", "V")]
    began_s = datetime.fromisoformat("2023-03-06T10:00Z").timestamp()
    assert [utc_s - began_s for utc_s, _ in file.scans] == pytest.approx(TIME_S, abs=1e-3)
    assert [scan["101 Oven"].value for _, scan in file.scans] == pytest.approx(RISING + offset)
    assert {scan["102"].value for _, scan in file.scans} == {0.5}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: text(t).removesuffix("5,0\n"), "line 43: .* cut short"),
        (lambda t: text(t).replace("102 (VDC)", "102"), "line 3: each channel needs"),
        (lambda t: text(retimed(t, ["Time"], lambda s: [f"{s:g}"])), "line 4: .* has no unit"),
        (lambda t: text(t).replace("/2023", "/1923"), "line 4: .* cannot be the date"),
    ],
)
def test_a_logger_export_is_not_read_in_part(change, message):
    labels, table = exported()
    with pytest.raises(daq.InputError, match=message):
        imported(text(labels) + change(table), date_order="dmy")


NAMES = {"cp1251": "Образец 7", "cp1253": "Δείγμα", "cp1250": "Płyta", "shift_jis": "サンプル"}


@pytest.mark.parametrize(("encoding", "name"), NAMES.items(), ids=list(NAMES))
def test_a_name_in_another_code_page_is_not_garbled(encoding, name):
    scans = "Time (s),Temp (C),Heat flow (W/g)\n0,20,1\n1,21,2\n"
    Path("scan.csv").write_bytes(f"Sample name,{name}\n{scans}".encode(encoding))
    dsc = registry.procedure("dsc")
    with pytest.raises(daq.InputError, match=r"line 1: .* --set file\.encoding=NAME"):
        read_recording("scan.csv", dsc)
    found = read_recording("scan.csv", dsc, FileOptions(encoding=encoding))
    assert (found.stated["product"], found.notes) == ((1, name), [])
    # Words that are not kept stand in nobody's way.
    assert list(read("dsc", f"{name}\n{scans}".encode(encoding)).time_s) == [0, 1]

    labels, table = exported()
    export = text(labels + table).replace("Oven", name).encode(encoding)
    with pytest.raises(daq.InputError, match=r"line 3: .* --set file\.encoding=NAME"):
        imported(export)
    assert f"101 {name}" in imported(export, encoding=encoding).units

    Path("in.toml").write_bytes(f"# {name}\nproduct = '{name}'\n".encode(encoding))
    with pytest.raises(daq.InputError, match=r"line 2: .* save the file as UTF-8"):
        TomlFile.read("in.toml")


@pytest.mark.parametrize("name", ["Aglomerações nº 2", "¿Päästö?", "Größe 5 m³/h", "Bétôn à 20 °C"])
def test_a_name_whose_code_page_is_assumed_gets_a_note(name):
    content = f"Sample name,{name}\nTime (s),Temp (°C),Heat flow (W/g)\n0,20,1\n1,21,2\n"
    Path("scan.csv").write_bytes(content.encode("cp1252"))
    found = read_recording("scan.csv", registry.procedure("dsc"))
    assert found.stated["product"] == (1, name)
    assert [note for note in found.notes if f"{name!r} is read as cp1252" in note]


def test_windows_reads_its_own_code_page(monkeypatch):
    monkeypatch.setattr(_encoding, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(_encoding, "locale", SimpleNamespace(getencoding=lambda: "cp1250"))
    Path("in.toml").write_bytes("product = 'Dřevo'".encode("cp1250"))
    assert TomlFile.read("in.toml").data == {"product": "Dřevo"}


@pytest.mark.parametrize(("mark", "other"), [".,", ",."])
def test_a_second_decimal_mark_is_not_taken_for_thousands(mark, other):
    labels, table = exported()
    scans = [[*row[:2], f"21{other}100", "0", f"1{mark}200E-02", "0"] for row in table[1:]]
    export = text([*labels, table[0], *scans], ";")
    with pytest.raises(daq.InputError, match=rf"line 4: .*'21{other}100'.* file\.decimal={mark}"):
        imported(export)
    assert imported(export, decimal=mark).scans[0][1]["101 Oven"].value == 21100

    record = f"Time (s);Bucket (°C)\n0;23{mark}5\n1{other}250;23{mark}6\n"
    with pytest.raises(daq.InputError, match=rf"line 3: time is '1{other}250'"):
        read("bomb", record)
    assert list(read("bomb", f"{record}2{other}500{mark}5;24\n").time_s) == [0, 1250, 2500.5]


@pytest.mark.parametrize(("separator", "mark"), [";.", ";,", "\t.", "\t,"])
def test_a_number_with_an_exponent_has_no_thousands_mark(separator, mark):
    content = "Time (s);Bucket (°C)\n0.000E+00;2.305E+01\n1.000E+01;2.315E+01\n"
    record = read("bomb", content.replace(";", separator).replace(".", mark))
    assert list(record.time_s) == [0, 10]
    assert record.channels["bucket"] == pytest.approx([23.05, 23.15])


def test_exponents_alone_settle_the_decimal_mark():
    scans = [[str(n), f"6/03/2023 10:00:0{n}:000", "1,200E-02"] for n in (1, 2)]
    export = text([*exported()[0], ["Scan", "Time", "121 (ADC)"], *scans], "\t")
    assert [scan["121"].value for _, scan in imported(export).scans] == [0.012, 0.012]


def test_a_speed_is_no_time():
    with pytest.raises(daq.InputError, match="'m/s' cannot be converted"):
        read("bomb", "Time (m/s),Bucket (°C)\n0,23\n1000,23.1\n")


@pytest.mark.parametrize("above", ["", "sep=,\n", "Burn 3,,,\nOperator,A,,\n"])
def test_a_file_with_no_headings_may_have_a_title(above):
    scans = [[clock(s), "1.310", f"{c:.4f}", "C"] for s, c in zip(TIME_S, RISING, strict=True)]
    assert read("bomb", above + text(scans)).channels["bucket"] == pytest.approx(RISING)


def test_headings_that_are_not_known_are_not_passed_over():
    with pytest.raises(daq.InputError, match=r"file\.column"):
        read("bomb", "Zeit,Mantel,Eimer\n0,25.1,23.1\n10,25.1,23.2\n20,25.1,23.3\n")


def test_scans_above_the_headings_are_not_dropped():
    table = rows("langavant")
    with pytest.raises(daq.InputError, match="line 1: this scan is above the headings of line 3"):
        read("langavant", text([*table[1:3], table[0], *table[3:]]))


def test_of_two_headings_that_fit_one_is_chosen():
    content = "Time (s),Temp (°C),Heat Flow (mW),Heat Flow (W/g)\n0,20,8,1\n1,21,16,2\n"
    with pytest.raises(daq.InputError, match=r"choose with --set file\.column\.heat_flow"):
        read("dsc", content)
    record = read("dsc", content, column={"heat_flow": "Heat Flow (mW)"})
    assert (list(record.channels["heat_flow"]), record.units) == ([8, 16], {"heat_flow": "mW"})


def test_an_export_of_a_simulated_run_gives_a_simulated_result():
    Path("scan.csv").write_text("Origin,SIMULATED\n" + thermograms.plain(), encoding="utf-8")
    assert daq.analyse("dsc", "scan.csv", settings=thermograms.LIMITS, trials=100)["simulated"]


@given(st.lists(st.text("0123456789+-.,eE _", max_size=5), min_size=1, max_size=3), st.booleans())
def test_the_quick_way_to_read_a_column_agrees_with_the_careful_one(cells, comma):
    table = _table.Table("data.csv", ";", [(1, [cell.strip()]) for cell in cells])
    numbers = Numbers(table, [], "," if comma else ".")
    try:
        expected = [numbers.read(line, row[0], "x") for line, row in table.rows]
    except daq.InputError:
        with pytest.raises(daq.InputError):
            numbers.column(table.rows, 0, "x")
    else:
        assert np.array_equal(numbers.column(table.rows, 0, "x"), expected, equal_nan=True)


EXPORTS = [
    "\n".join(lines[:20] + lines[-5:]).encode()
    for export in (
        thermograms.mettler,
        thermograms.setaram,
        thermograms.universal_analysis,
        thermograms.trios,
    )
    if (lines := export().split("\n"))
]


@settings(max_examples=150)
@example(EXPORTS[1], EXPORTS[1].index(b"\n4 "), 0, b"\nStartOfData")
@given(
    st.sampled_from(EXPORTS),
    st.integers(0, 1500),
    st.integers(0, 80),
    st.binary(max_size=3) | st.sampled_from([b'"', b"\n", b"\t", b"[step]\n", b"StartOfData\n"]),
)
def test_any_damage_to_an_export_gives_a_record_or_a_clear_error(export, at, cut, inserted):
    try:
        record = read("dsc", export[:at] + inserted + export[at + cut :])
    except daq.InputError as error:
        assert "data.csv" in str(error)
    else:
        assert (np.diff(record.time_s) > 0).all()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_benches_budgets_and_inputs_are_the_same_in_any_encoding(encoding, end):
    def saved(name, content):
        Path(name).write_bytes(content.replace("\n", end).encode(encoding))
        return name

    bench = places.shipped("benches")["aggregates"].read_text(encoding="utf-8")
    assert load_bench(saved("bench.toml", bench)).sections == load_bench("aggregates").sections
    budget = 'method = "GUM"\ncomponent = [{ name = "±", input = "shape_index", u = "1,5" }]\n'
    inputs = 'product = "Britas nº 2"\ntested_g = "200,0"\nnon_cubical_g = 50\n'
    document = daq.analyse(
        "shape-index", inputs=saved("in.toml", inputs), budget=saved("u.toml", budget), trials=100
    )
    result = document["results"]["shape_index"]
    assert (result["value"], result["u"]) == pytest.approx((25, 1.5))
    assert document["inputs"]["product"] == "Britas nº 2"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (" \n", "is empty"),
        ("a = " + "[" * 2000, "nests too deeply"),
        ("#" * (4 * 2**20 + 1), "over the limit of 4 MiB"),
    ],
    ids=["empty", "deep", "large"],
)
def test_a_toml_file_that_cannot_be_meant_is_refused(content, message):
    Path("budget.toml").write_text(content)
    with pytest.raises(daq.InputError, match=message):
        TomlFile.read("budget.toml")


def test_past_a_limit_a_data_file_is_refused_at_once(monkeypatch):
    with pytest.raises(daq.InputError, match="has 5000001 rows, and the limit is 5000000"):
        read("bomb", "1\n" * (_rows.MOST_ROWS + 1))
    with pytest.raises(daq.InputError, match="line 1 has 2001 columns"):
        read("bomb", "1," * _rows.MOST_COLUMNS + "1\n")
    with Path("large.csv").open("wb") as file:
        file.truncate(_disk.LARGEST_FILE_BYTES + 1)
    with pytest.raises(daq.InputError, match="over the limit of 512 MiB"):
        daq.analyse("bomb", "large.csv")
    Path("large.csv").unlink()

    with zipfile.ZipFile("packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(2**20 + 1))
    monkeypatch.setattr(_workbook, "LARGEST_FILE_BYTES", 2**20)
    with pytest.raises(daq.InputError, match="unpacks to over 1 MiB"):
        daq.analyse("bomb", "packed.xlsx")
