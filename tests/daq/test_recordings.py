"""One record, saved in the ways that people save it."""

import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import daq
from daq.files.recording import FileOptions, read_recording
from procedures.sbi import SBI
from tests.sbi_records import INPUTS, TIME_S, channels, rows, text

STATED = INPUTS | {"product": "Ação 1", "kp": 1.08, "duct_diameter_m": 0.315}
PLAIN = text(rows())


def read(content, **options):
    Path("data.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_recording("data.csv", SBI, FileOptions(**options))


def assert_is_the_record(recording):
    assert recording.record.time_s == pytest.approx(TIME_S)
    assert recording.record.channels.keys() == channels().keys()
    for name, series in channels().items():
        assert np.allclose(recording.record.channels[name], series, rtol=1e-8, atol=0), name
    assert {name: value for name, (_, value) in recording.stated.items()} == pytest.approx(STATED)


def with_column(old, new, convert):
    table = rows()
    index = table[0].index(old)
    table[0][index] = new
    for row in table[1:]:
        row[index] = str(convert(float(row[index])))
    return text(table)


def stamped(layout, start=datetime(2023, 3, 6, 23, 45, tzinfo=UTC)):
    return with_column("time (s)", "Time", lambda s: f"{start + timedelta(seconds=s):{layout}}")


def labels_above():
    table = rows()
    return text([["SBI export"], *(row[:2] for row in table[1:9]), [], *(row[2:] for row in table)])


def units_below():
    header, *body = rows()
    parts = [re.fullmatch(r"(.*?)(?: \((.*)\))?", heading).groups("") for heading in header]
    return text([*map(list, zip(*parts, strict=True)), *body])


SAVED = {
    "plain": PLAIN,
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
    "UTF-16 with no mark": PLAIN.encode("utf-16-be"),
    "Windows-1252": PLAIN.encode("cp1252"),
    "CR LF": text(rows(), end="\r\n"),
    "CR": text(rows(), end="\r"),
    "empty rows": text(rows(), end="\n,,,\n\n"),
    "tabs": text(rows(), "\t"),
    "semicolons and decimal commas": text(rows(), ";").replace(".", ","),
    "tabs and decimal commas": text(rows(), "\t").replace(".", ","),
    "quoted decimal commas": text([[f'"{c.replace(".", ",")}"' for c in row] for row in rows()]),
    "thousands marks": text(rows(), ";").replace(".", ",").replace("101325", "101.325,0"),
    "case and spacing": PLAIN.replace("DPT (Pa)", " dpt[PA] ").replace("O2 (%),CO2", "o₂ %,co2"),
    "other spellings": PLAIN.replace("T1 (K)", "T_Duct1 (K)").replace("T0 (K)", "Amb T (K)"),
    "columns reversed": text([row[::-1] for row in rows()]),
    "an extra column": text([[*row, "Remark" if n == 0 else "ok"] for n, row in enumerate(rows())]),
    "title and labels above": labels_above(),
    "units in a second row": units_below(),
    "a total row": PLAIN + "Total,,540900,1,1,1,1,1,1,1,1,1\n",
    "Celsius": with_column("T2 (K)", "T2 (°C)", lambda kelvin: kelvin - 273.15),
    "ppm": with_column("CO2 (%)", "CO2 (ppm)", lambda percent: percent * 1e4),
    "a unit that only the values tell": PLAIN.replace("O2 (%),CO2", "O2,CO2"),
    "kPa in a label": PLAIN.replace("(Pa),101325", "(kPa),101.3250"),
    "minutes": with_column("time (s)", "time (min)", lambda s: s / 60),
    "clock time past midnight": stamped("%H:%M:%S"),
    "twelve-hour clock": stamped("%I:%M:%S %p"),
    "ISO dates": stamped("%Y-%m-%dT%H:%M:%S+01:00"),
    "dates that can only be day first": stamped(
        "%d/%m/%Y %H:%M:%S", datetime(2023, 3, 12, 23, 45, tzinfo=UTC)
    ),
}


@pytest.mark.parametrize("way", SAVED)
def test_the_record_is_the_same(way):
    assert_is_the_record(read(SAVED[way]))


def test_a_workbook_is_the_same():
    book = openpyxl.Workbook()
    for row in rows():
        book.active.append([float(cell) if cell[:1].isdigit() else cell or None for cell in row])
    book.save("data.xlsx")
    assert_is_the_record(read_recording("data.xlsx", SBI))


@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        (stamped("%d/%m/%Y %H:%M:%S"), "file.date_order=dmy", {"date_order": "dmy"}),
        (PLAIN.replace("T1 (K)", "T1"), "file.unit.t_duct_1", {"unit": {"t_duct_1": "K"}}),
        (PLAIN.replace("O2 (%),CO2", "O2 (ppm),CO2"), "which O2 cannot be", {"unit": {"o2": "%"}}),
        (PLAIN.replace("DPT (Pa)", "DPT (V)"), "'V' cannot be converted", {"unit": {"dp": "Pa"}}),
        (PLAIN.replace("DPT", "Sonda"), "file.column.dp", {"column": {"dp": "Sonda (Pa)"}}),
    ],
    ids=["date", "no unit", "wrong unit", "other dimension", "heading"],
)
def test_what_is_ambiguous_is_refused_with_the_option_that_settles_it(content, message, options):
    with pytest.raises(daq.InputError, match=message):
        read(content)
    assert_is_the_record(read(content, **options))


def test_1_comma_234_alone_is_ambiguous():
    content = "time (s)\tDPT (Pa)\tO2 (%)\tCO2 (ppm)\n0\t55\t21\t1,234\n3\t55\t21\t1,250\n"
    with pytest.raises(daq.InputError, match=r"line 2: '1,234'.*file\.decimal"):
        read(content)
    assert read(content, decimal=".").record.channels["co2"][0] == pytest.approx(1234e-6)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(256)), "not a text file"),
        (b"PK\x03\x04 damaged", "cannot be read as xlsx"),
        (text(rows()[:1]), "fewer than two scans"),
        (PLAIN[:-30], "line 602: it has"),
        (PLAIN.replace(",,33,0,56,", ",,33,0,5,6,"), "line 13: it has 13 cells"),
        (PLAIN.replace(",,33,0,56,", ",,33,0,5b,"), "line 13: dp is '5b'"),
        (PLAIN.replace(",,33,", ",,30,"), "line 13: the time does not rise"),
        (PLAIN.replace(",,33,", ",,,"), "line 13: this scan has no time"),
        (PLAIN.replace(",,33,", ',",33,'), "line 13: .*quote"),
        (PLAIN.replace(",,33,", "kt,0.9,33,"), "kt differs from line 3"),
        (PLAIN.replace("T2 (K)", "T1 (°C)"), "would be t_duct_1"),
        (with_column("O2 (%)", "O2 (%)", lambda _: -1), "O2 is needed"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_damaged_file_is_refused_with_its_line(content, message):
    with pytest.raises(daq.InputError, match=f"data.csv.*{message}"):
        read(content)


def test_minus_one_throughout_is_an_absent_channel_and_an_overload_is_a_gap():
    content = with_column("T3 (K)", "T3 (K)", lambda _: -1).replace(",,33,0,56,", ",,33,0,9.9E+37,")
    found = read(content).record.channels
    assert "t_duct_3" not in found
    assert list(np.flatnonzero(np.isnan(found["dp"]))) == [11]


def test_a_plain_table_takes_its_constants_from_settings():
    Path("full.csv").write_text(PLAIN, encoding="utf-8")
    Path("plain.csv").write_text(text([row[2:] for row in rows()]))
    with pytest.raises(daq.InputError, match="--set kt=VALUE"):
        daq.analyse("sbi", "plain.csv")
    plain = daq.analyse("sbi", "plain.csv", settings=INPUTS | {"kt": "0,85"}, trials=100)
    assert plain["results"] == daq.analyse("sbi", "full.csv", trials=100)["results"]
    assert "The file states no kp; the default, 1.08, is used." in plain["notes"]


SHORT = text(rows()[:12]).encode()


@given(
    st.integers(0, len(SHORT)),
    st.integers(0, 30),
    st.binary(max_size=4) | st.sampled_from([b'"', b";", b"\n", b"1e999"]),
)
def test_any_damage_gives_a_record_or_a_clear_error(at, cut, inserted):
    try:
        recording = read(SHORT[:at] + inserted + SHORT[at + cut :])
    except daq.InputError as error:
        assert "data.csv" in str(error)
    else:
        assert (np.diff(recording.record.time_s) > 0).all()
