"""Computed channels and corrections."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import daq
from daq.bench import load_bench, uncorrected
from daq.bench._correction import corrected
from daq.errors import InputError
from drivers import Quality, Reading
from tests.drivers.benches import written
from tests.support import edited_bench

MEASURED = {
    "oven": (60, "°C"), "bath": (20, "°C"), "cold": (283.15, "K"), "hot": (212, "°F"),
    "volts": (10, "V"), "amps": (250, "mA"), "dp": (400, "Pa"), "baro": (101, "kPa"),
    "rh": (50, "%"), "t-1": (5, "°C"), "fan": (1200, "rpm"),
}  # fmt: skip
READINGS = {name: Reading(*pair) for name, pair in MEASURED.items()}


def bench_with(**computed):
    channels = {
        name: {"table": "input", "register": n, "unit": unit}
        for n, (name, (_, unit)) in enumerate(MEASURED.items())
    }
    channels |= {n: {"formula": text, "unit": unit} for n, (text, unit) in computed.items()}
    return load_bench(written({"m": {"driver": "modbus", "address": "COM3"}}, channels), False)


@pytest.mark.parametrize(
    ("formula", "unit", "value"),
    [
        ("oven - bath", "K", 40),
        ("oven - bath", "°C", 40),
        ("oven - bath", "°F", 72),
        ("oven", "K", 333.15),
        ("oven - cold", "K", 50),
        ("hot - oven", "K", 40),
        ("(oven + bath) / 2", "°C", 40),
        ("(oven + bath) / 2", "K", 313.15),
        ("(oven + cold) / 2", "°C", 35),
        ("mean(oven, cold, hot)", "°C", 170 / 3),
        ("max(oven, bath) - min(oven, bath)", "K", 40),
        ("abs(bath - oven)", "K", 40),
        ("bath + (oven - cold)", "°C", 70),
        ("(oven - cold) + bath", "°F", 158),
        ("1.002 * oven + 0.1", "°C", 60.22),
        ("oven - 20[°C]", "K", 40),
        ("oven + 273.15", "K", 333.15),
        ("cold - 273.15", "°C", 10),
        ("oven * 1.8 + 32", "°F", 140),
        ('oven - "t-1"', "K", 55),
        ("volts * amps", "W", 2.5),
        ("volts * amps", "kW", 0.0025),
        ("volts / amps", "Ω", 40),
        ("volts^2 / 50[Ω]", "W", 2),
        ("volts * amps / (oven - bath)", "mW/K", 62.5),
        ("baro + dp", "Pa", 101400),
        ("dp / 1000", "kPa", 0.4),
        ("dp / baro", "%", 40 / 101),
        ("100 * bath / oven", "%", 100 / 3),
        ("100 - rh", "%", 50),
        ("rh * volts", "V", 5),
        ("rh / 100 * volts", "V", 5),
        ("sqrt(2 * dp / 1.25[kg/m3])", "m/s", math.sqrt(640)),
        ("log(rh / 100) + log(rh)", "1", 2 * math.log(0.5)),
        ("-fan / 2", "rpm", -600),
    ],
)
def test_a_formula_gives_its_value_in_its_unit(formula, unit, value):
    reading = bench_with(x=(formula, unit)).with_computed(dict(READINGS))["x"]
    assert reading[:3] == (pytest.approx(value, rel=1e-9), unit, Quality.GOOD)


@pytest.mark.parametrize(
    ("formula", "unit", "words"),
    [
        ("oven + dp", "°C", "adds or compares °C and Pa"),
        ("oven - bath", "Pa", "which is not Pa"),
        ("volts * amps", "V", "it gives mW"),
        ("exp(oven)", "1", "takes a pure number"),
        ("oven + cold", "°C", "neither a temperature nor a difference"),
        ("oven - 20", "K", "unclear whether it converts"),
        ("baro * 1000 + dp", "Pa", "unclear whether it converts"),
        ("ovn - bath", "K", "no channel 'ovn'; did you mean 'oven'"),
        ("x + 1", "K", "circular: x needs x"),
        ("__import__('os').system('echo')", "K", "not arithmetic"),
        ("oven.__class__", "K", "not arithmetic"),
        ("[oven for _ in bath]", "K", "not arithmetic"),
        ("(lambda: 1)()", "K", "not arithmetic"),
        ("oven if bath else 1", "°C", "not arithmetic"),
        ("1 << 99999999", "1", "not arithmetic"),
        ("oven -", "K", "not arithmetic"),
        ("oven\x00", "K", "not arithmetic"),
        ("9 ** 9 ** 9 ** 9", "1", "too large"),
        ("1e999 * oven", "°C", "too large"),
        ("oven / 0", "°C", "no value"),
        ("sqrt()", "1", "cannot take 0"),
        ("-" * 900 + "oven", "°C", "too many parts|not arithmetic"),
        ("(" * 400 + "oven" + ")" * 400, "°C", "not arithmetic"),
        ("+".join(["oven"] * 9999), "°C", "characters long"),
    ],
    ids=lambda value: value[:20].replace("\x00", "NUL"),
)
def test_a_wrong_formula_is_refused_with_its_line(formula, unit, words):
    with pytest.raises(InputError, match=rf"line \d+: channels.x.formula: .*({words})"):
        bench_with(x=(formula, unit))


WORDS = [*MEASURED, *"+-*/(),^", "**", "0", "2", "1e308", ".5[K]", "sqrt(", "log(", "max(", "[V]"]


@given(st.lists(st.sampled_from(WORDS), min_size=1, max_size=7), st.sampled_from(["K", "1", "V"]))
def test_any_formula_is_refused_or_gives_a_reading(words, unit):
    try:
        bench = bench_with(x=(" ".join(words), unit))
    except InputError:
        return
    reading = bench.with_computed(dict(READINGS))["x"]
    assert reading.quality is Quality.INVALID or math.isfinite(reading.value)


def test_formulas_build_on_each_other_in_any_order_but_not_in_a_circle():
    bench = bench_with(top=("bath + rise / 2", "°C"), rise=("oven - bath", "K"))
    assert bench.with_computed(dict(READINGS))["top"].value == 40
    assert set(bench.with_only(["top"]).channels) == {"top", "rise", "oven", "bath"}
    with pytest.raises(InputError, match=r"circular: (a needs b needs a|b needs a needs b)"):
        bench_with(a=("b", "K"), b=("a", "K"))


def test_a_computed_channel_is_as_bad_as_its_input_and_has_no_value_where_its_formula_has_none():
    bench = bench_with(rise=("oven - bath", "K"), share=("dp / baro", "1"), twice=("2 * rise", "K"))
    lost = {"bath": Reading.without_value(Quality.OVERLOAD, "open"), "baro": Reading(0, "kPa")}
    readings = bench.with_computed(READINGS | lost)
    assert readings["rise"][:4] == (None, "", Quality.OVERLOAD, "its input bath is overload")
    assert readings["twice"].quality is Quality.OVERLOAD
    assert readings["share"].quality is Quality.INVALID


POINTS = [(0, 0.12), (100, -0.08), (200, 0.5)]


@given(st.floats(-50, 250))
def test_corrections_are_joined_by_straight_lines_and_hold_beyond_their_ends(reading):
    value = corrected(POINTS, reading)
    assert value == pytest.approx(reading + np.interp(reading, *zip(*POINTS, strict=True)))
    assert uncorrected(POINTS, value) == pytest.approx(reading, abs=1e-9)


@pytest.mark.parametrize("points", [[], [[0, 1], [0, 2]], [[0, 5], [1, 0]], [[0, 1, 2]], 0.1])
def test_a_wrong_correction_is_refused_with_its_line(points):
    with pytest.raises(InputError, match=r"line \d+: channels.room.correction"):
        load_bench(edited_bench("langavant", channels__room__correction=points))


def test_a_log_keeps_the_raw_value_and_is_replayed_with_a_new_certificate():
    def bench(added):
        return edited_bench(
            "langavant",
            channels__room__correction=[[0, added], [50, added]],
            channels__room__title="Air by the door",
            channels__rise={"formula": "calorimeter_a - room", "unit": "K"},
        )

    room = daq.check(bench(0.5), simulate=True)["channels"]["room"]
    assert (room["value"], room["title"]) == (pytest.approx(room["raw"] + 0.5), "Air by the door")
    log = daq.log(bench(0.5), simulate=True, duration=30, faults=["overload:room@10+5"])["run"]
    first = daq.channels(log)
    assert first["rise"] == pytest.approx(first["calorimeter_a"] - first["room"], nan_ok=True)
    assert 0 < np.isnan(first["rise"]).sum() < 4
    again = daq.channels(daq.replay(log, bench=bench(0.75))["run"])
    assert again["room"] == pytest.approx(first["room"] + 0.25, nan_ok=True)
    assert again["rise"] == pytest.approx(first["rise"] - 0.25, abs=1e-5, nan_ok=True)
