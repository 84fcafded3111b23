"""Every other kind of file, saved in the ways that people save it; and the limits on files."""

import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import daq
from daq import places, registry
from daq.bench import load_bench
from daq.files import TomlFile, _table, _text
from daq.files._numbers import Numbers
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
        read("bomb", "1\n" * (_table.MOST_ROWS + 1))
    with pytest.raises(daq.InputError, match="line 1 has 2001 columns"):
        read("bomb", "1," * _table.MOST_COLUMNS + "1\n")
    with Path("large.csv").open("wb") as file:
        file.truncate(_text.LARGEST_FILE_BYTES + 1)
    with pytest.raises(daq.InputError, match="over the limit of 512 MiB"):
        daq.analyse("bomb", "large.csv")
    Path("large.csv").unlink()

    with zipfile.ZipFile("packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(2**20 + 1))
    monkeypatch.setattr(_table, "LARGEST_FILE_BYTES", 2**20)
    with pytest.raises(daq.InputError, match="unpacks to over 1 MiB"):
        daq.analyse("bomb", "packed.xlsx")
