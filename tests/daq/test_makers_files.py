"""Makers' exports, long files, and the remedies that a refusal offers."""

import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import daq
from daq import registry
from daq.files import TomlFile, _middle, _table
from daq.files._times import unrounded
from daq.files.recording import FileOptions, read_recording
from tests import thermograms
from tests.support import CASES, failed_checks, values

FILES = CASES / "files"
LIMITS = {"from_c": 132, "to_c": 148}


def case(name):
    data = (FILES / name).read_bytes()
    return data.decode("utf-8" if name.startswith("trios") else "cp1252")


def dsc(file, typed=()):
    """`file` is a case's name, or the text of a file."""
    path = FILES / file if "\n" not in file else Path("scan.txt")
    if "\n" in file:
        path.write_bytes(file.encode())
    return daq.analyse("dsc", path, settings=LIMITS | dict(typed), trials=100)


def enthalpy(file, typed=()):
    return values(dsc(file, typed))["enthalpy"]


def remedies(file, typed=()):
    with pytest.raises(daq.InputError) as refusal:
        dsc(file, typed)
    return re.findall(r"--set (\S+?)=(\w+)", str(refusal.value))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("netzsch-exo-unread.txt", -50),
        ("netzsch-exo-refused.csv", 50),
        ("netzsch-no-time.csv", 50),
        ("netzsch-subtr.csv", 50),
        ("heat-flow-rate.csv", 50),
        ("trios-rounded-time.txt", 50),
        ("setaram-mass.txt", 50),
        ("pyris.txt", 50),
    ],
)
def test_a_makers_export_gives_its_enthalpy(name, expected):
    document = dsc(name)
    assert values(document)["enthalpy"] == pytest.approx(expected, abs=0.05)
    assert (round(values(document)["peak"]), document["valid"]) == (140, True)


@pytest.mark.parametrize(
    "change",
    [
        lambda t: t.replace(".", ",").replace("POINT", "COMMA").replace("Temp,", "Temp."),
        lambda t: t.replace(";", ","),
        lambda t: t.replace(";", "\t"),
        lambda t: t.replace("°", "\ufffd"),
        lambda t: t.replace("°", "ï¿½"),
        lambda t: t.replace("DSC/", "DSC(subtr.2)/"),
        lambda t: t.replace("resin_b", "resin_b\0\0\0"),
        lambda t: "sep=;\r\nResin B, second heating\r\n" + t,
        lambda t: t.replace("##", ""),
        lambda t: re.sub(r"(?m)^(##|\d)(.*?);(.*?);", r"\3;\1\2;", t),
        lambda t: t.partition("##")[0] + "##" + t.partition("##")[2].replace(";", "\t"),
        lambda t: t.replace("#FTYPE", 90 * "#REMARK:none, 1\r\n" + "#FTYPE"),
    ],
)
@pytest.mark.parametrize("name", ["netzsch-exo-refused.csv", "netzsch-no-time.csv"])
def test_a_netzsch_export_is_the_same_however_it_was_set_up(name, change):
    assert enthalpy(change(case(name))) == pytest.approx(50, abs=0.05)


def test_runs_side_by_side_are_chosen_as_the_message_says():
    offered = remedies("netzsch-compare.txt")
    found = [enthalpy("netzsch-compare.txt", [remedy]) for remedy in offered]
    assert found == pytest.approx([50, 30], abs=0.05)
    other_sign = re.sub(r"(#EXO: +-1 +)-1", r"\1+1", case("netzsch-compare.txt"))
    found = [enthalpy(other_sign, [remedy]) for remedy in offered]
    assert found == pytest.approx([50, -30], abs=0.05)


@pytest.mark.parametrize(
    ("heading", "sign"),
    [("Heat Flow Endo Up", -1), ("Heat Flow Endo Down", 1), ("Heat flow (exo down)", -1)],
)
def test_a_sign_in_a_heading_is_read(heading, sign):
    document = dsc(case("heat-flow-rate.csv").replace("Heat Flow Rate", heading))
    assert values(document)["enthalpy"] == pytest.approx(50 * sign, abs=0.05)
    assert not [note for note in document["notes"] if "states no exotherm" in note]


def test_a_doubt_about_the_sign_is_stated_or_refused():
    assert "states no exotherm" in " ".join(dsc("setaram-mass.txt")["notes"])
    assert "endotherms up" in " ".join(dsc("pyris.txt")["notes"])
    with pytest.raises(daq.InputError, match="line 9: exotherm"):
        dsc(case("netzsch-exo-unread.txt").replace("#EXO:-1", "#EXO:0"))


def test_pyris_steps_and_calibration_tables_are_passed_over():
    text = case("pyris.txt").replace("\t0.200000\t", "2) DSC 8500 Temperature Scan\r\n\t0.200000\t")
    text += "\t" + "\t".join(8 * ["1.0"]) + "\r\n"
    assert enthalpy(text) == pytest.approx(50, abs=0.05)


def test_trios_steps_and_the_masses_of_its_calibrations():
    head, step = case("trios-rounded-time.txt").split("[step]")
    lines = step.split("\r\n")
    steps = [lines[:40], lines[:4] + lines[40:]]
    text = head + "[Cell Constant Calibration]\r\nSample Mass\t7.1 mg\r\n"
    text += "\r\n".join("[step]" + "\r\n".join(step) for step in steps)
    document = dsc(text)
    assert values(document)["enthalpy"] == pytest.approx(50, abs=0.05)
    assert document["inputs"]["sample_mg"] == 5


def test_where_the_time_starts_again_one_step_is_read():
    assert remedies("fp90-two-steps.txt") == [("file.unit.heat_flow", "UNIT")]
    document = dsc("fp90-two-steps.txt", {"file.unit.heat_flow": "mW/g"})
    assert (document["scans"], round(values(document)["peak"])) == (61, 140)
    assert "Step 1 of 2 is read" in " ".join(document["notes"])
    with pytest.raises(daq.InputError, match=r"never heated .* between 154\.0 and 155\.0"):
        dsc("fp90-two-steps.txt", {"file.unit.heat_flow": "mW/g", "file.step": 2})


def test_coarse_scans_do_not_hide_a_limit_on_the_peak():
    document = dsc("coarse-scans.csv", {"from_c": 117, "to_c": 183})
    assert round(values(document)["enthalpy"], 1) == 56.4
    assert failed_checks(document) == ["limits"]


@given(st.floats(0.05, 0.5), st.floats(0, 100), st.integers(300, 3000))
def test_rounded_times_are_put_back(step_s, first_s, scans):
    exact = (first_s + step_s * np.arange(scans)) / 60
    found = unrounded(np.round(exact, 2))
    assert np.diff(found) == pytest.approx(step_s / 60, rel=0.02)


def test_a_row_that_stands_twice_is_no_rounded_time():
    assert unrounded(np.sort(np.r_[np.arange(100.0), 7])) is None
    assert unrounded(np.repeat(3.0 * np.arange(100), 2)) is None


def test_a_cone_workbook_has_its_units_and_start_values_in_rows():
    room = {"ambient_c": 20, "pressure_pa": 101_000, "relative_humidity_pct": 40}
    document = daq.analyse("cone", FILES / "cone-units-row.xlsx", settings=room, trials=100)
    assert document["curves"]["hrr"]["values"] == pytest.approx([2.36] * 21, abs=0.005)


@pytest.mark.parametrize("column", [2, "2", "number 2"])
def test_a_column_is_named_by_its_number_where_there_are_no_headings(column):
    typed = {"sample_g": 1, "file.column.bucket": column}
    found = values(daq.analyse("bomb", FILES / "bomb-no-headings.csv", settings=typed, trials=100))
    assert (round(found["temperature_rise"], 3), round(found["pcs"], 2)) == (2.499, 25.00)


@pytest.mark.parametrize("as_text", [False, True])
def test_a_benchvue_export_is_imported(as_text):
    file, names = FILES / "benchvue.xlsx", ["101", "102"]
    if as_text:
        rows = openpyxl.load_workbook(file).active.iter_rows(values_only=True)
        text = "\n".join(",".join(str(c or "") for c in row) for row in rows)
        file, names = Path("log.csv"), ["101", "102 Oven"]
        file.write_text(text.replace("102 (Vdc)", "102 (Vdc)- Oven"), encoding="utf-8")
    document = daq.import_(file, settings={"file.timezone": "UTC"})
    assert document["started_utc"] == "2024-01-15T09:00:00+00:00"
    data = daq.channels(document["run"])
    assert (list(data.time_s), data.units) == ([0, 2, 4, 6, 8], dict.fromkeys(names, "V"))
    assert [*data[names[0]], *data[names[1]]] == pytest.approx(
        [1, 1.1, 1.2, 1.3, 1.4, 2, 2.1, 2.2, 2.3, 2.4]
    )


def test_all_the_units_that_are_lacking_are_asked_for_at_once():
    text = re.sub(r" \(.*?\)", "", case("heat-flow-rate.csv"))
    asked = [key for key, _ in remedies(text)]
    assert asked == ["file.unit.time", "file.unit.temperature", "file.unit.heat_flow"]
    assert enthalpy(text, zip(asked, ["s", "K", "W/g"], strict=True)) == pytest.approx(50, abs=0.05)


@pytest.mark.parametrize(
    "named",
    [("Zeit/s", "T der Probe [K]", "Wärmestrom, W/g"), (1, 2, 3)],
)
def test_unknown_headings_are_quoted_and_can_be_named(named):
    scans = case("heat-flow-rate.csv").split("\n", 1)[1].replace(",", ";")
    text = f"Sample;wax\nTime;17:45\nZeit/s;T der Probe [K];Wärmestrom, W/g\n{scans}"
    with pytest.raises(daq.InputError, match=r"line 3: no column .* 1 'Zeit/s', 2 'T der Probe"):
        dsc(text)
    keys = (f"file.column.{name}" for name in ("time", "temperature", "heat_flow"))
    assert enthalpy(text, zip(keys, named, strict=True)) == pytest.approx(50, abs=0.05)


def test_a_rate_gives_the_time_of_any_thermogram_that_has_none():
    text = re.sub(r"(?m)^.*?,", "", thermograms.plain())
    assert ("file.rate_k_per_min", "RATE") in remedies(text, thermograms.LIMITS)
    found = enthalpy(text, thermograms.LIMITS | {"file.rate_k_per_min": 10})
    assert found == pytest.approx(thermograms.ENTHALPY_J_PER_G, rel=1e-4)


def test_nuls_inside_a_number_are_damage():
    with pytest.raises(daq.InputError, match="line 3: temperature is '39␀65'"):
        dsc(case("heat-flow-rate.csv").replace("398.65", "39\0\x0065"))


def test_another_sheet_is_chosen_by_its_name():
    book = openpyxl.Workbook()
    for title, scans in (("first", 5), ("second", 3)):
        sheet = book.create_sheet(title)
        for row in [["Time (s)", "Bucket (°C)"], *([n, 20 + scans] for n in range(scans))]:
            sheet.append(row)
    book.save("book.xlsx")
    bomb = registry.procedure("bomb")
    found = read_recording("book.xlsx", bomb, FileOptions(sheet="second")).record
    assert list(found.channels["bucket"]) == [23] * 3
    with pytest.raises(daq.InputError, match="did you mean 'second'"):
        read_recording("book.xlsx", bomb, FileOptions(sheet="secnd"))


ODD_LINES = ["", "# a remark", "{t};;20,0;x", "{t};n/a;9,9E+37;x", '"{t}";"21,5";20;"a;b"']
ODD_LINES += [
    "{t};inf;20;x",
    "{t};21",
    "{t};21;20;x;7",
    "{t};21.500;20;x",
    "0;21;20;x",
    '{t};";1;x',
]
ODD_LINES += ["time (s);test (°C);reference (°C);remark", "{t};nan;1e999;x", "Stopped"]


@settings(max_examples=40)
@given(st.dictionaries(st.integers(1, 199), st.sampled_from(ODD_LINES), max_size=3), st.booleans())
def test_a_long_file_is_read_in_pieces_as_it_would_be_whole(odd, points):
    lines = [odd.get(n, "{t};2{n},5;20,25;x").format(t=3 * n, n=n % 7) for n in range(200)]
    text = "\n".join(["time (s);test (°C);reference (°C);remark", *lines, "End of file"])
    text = text.translate(str.maketrans(",;.", ".,,")) if points else text
    Path("long.csv").write_text(text, encoding="utf-8")

    def outcome():
        try:
            found = read_recording("long.csv", registry.procedure("langavant"))
        except daq.InputError as error:
            return str(error)
        table = np.array([found.record.time_s, *found.record.channels.values()])
        return np.nan_to_num(table, nan=-7).tolist(), found.notes

    whole, pieces = outcome(), []
    with pytest.MonkeyPatch.context() as patch:
        for name, small in (("SEARCHED_ROWS", 20), ("_END", 200), ("_SHORTEST_MIDDLE", 100)):
            patch.setattr(_table, name, small)
        patch.setattr(_middle, "_PIECE", 300)
        plain = _middle._plain
        patch.setattr(_middle, "_plain", lambda *given: pieces.append(1) or plain(*given))
        assert outcome() == whole
    assert odd or len(pieces) > 5


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x = 1\n[" + ".".join(3000 * "a") + "]", "line 2 nests too deeply: the limit is 32"),
        (".".join(9000 * ['"a b"']) + " = 1", "line 1 nests too deeply"),
        (".".join(200_000 * "a") + " = 1", "line 1 is over the limit of 100000 characters"),
        ("x = 1\n" + "#" * 200_000 + '"', "line 2 is over the limit"),
    ],
    ids=["table", "quoted key", "long key", "long comment"],
)
def test_a_toml_file_past_a_limit_is_refused_before_it_is_parsed(content, message):
    Path("in.toml").write_text(content)
    with pytest.raises(daq.InputError, match=message):
        TomlFile.read("in.toml")


def test_dots_and_brackets_in_text_are_no_nesting():
    text = 40 * "[a."
    Path("in.toml").write_text(f'a = \'{text}\' # {text}\nb = """\n{text}"""\nc = {[1.5] * 40}')
    assert TomlFile.read("in.toml").data == {"a": text, "b": text, "c": [1.5] * 40}


def test_a_line_of_a_data_file_has_a_limit():
    with pytest.raises(daq.InputError, match="line 2 is over the limit of 100000 characters"):
        dsc("a\n" + " " * 100_001 + "\nb")
