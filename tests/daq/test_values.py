"""Units, typed values and rounding."""

import pytest

import daq
from daq import units
from daq.rounding import duration, with_uncertainty
from daq.settings import Layer, combine, parse_assignments
from procedures.sbi import SbiInputs


# Factors from NIST Special Publication 811, appendix B.
@pytest.mark.parametrize(
    ("value", "source", "target", "expected"),
    [
        (212, "°F", "degC", 100),
        (20, "C", "K", 293.15),
        (1, "inH₂O", "Pa", 249.0889),
        (1, "psi", "kPa", 6.894757),
        (760, "mmHg", "hPa", 1013.25),
        (3.6, "kg/h", "mg/s", 1000),
        (250, "vpm", "%", 0.025),
        (1.5, "h", "min", 90),
    ],
)
def test_conversions(value, source, target, expected):
    assert units.converter(source, target)(value) == pytest.approx(expected, rel=1e-6)


def test_no_two_units_are_told_apart_by_case_or_punctuation_alone():
    spellings = [
        s for table in units._FACTORS.values() for names in table for s in names.split("|")
    ]
    assert len(units._UNITS) == len(spellings)


@pytest.mark.parametrize(
    ("expanded", "value", "shown"),
    [
        (3.31, 19.8329, ("3.3", "19.8")),
        (64.9, 403.51, ("65", "404")),
        (0.0996, 1.2345, ("0.10", "1.23")),
        (234, 9762.2, ("230", "9760")),
        (0.25, -0.001, ("0.25", "0.00")),
        (0, 0, ("0", "0")),
    ],
)
def test_u_has_two_digits_and_the_value_matches(expanded, value, shown):
    assert with_uncertainty(expanded, value) == shown


def test_durations():
    assert (duration(1560), duration(33 * 86400 + 61)) == ("0:26:00", "33d 0:01:01")


def typed(*assignments):
    return combine(SbiInputs, Layer.from_settings(parse_assignments(["kt=0.8", *assignments])))


def test_typed_values_take_a_decimal_comma_and_text_stays_text():
    inputs = typed("kp = 1,24", "product=1,5", "flame_spread=yes")
    assert (inputs.kp, inputs.product, inputs.flame_spread) == (1.24, "1,5", True)


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("pressure_pa=101,325", "ambiguous; write 101.325 or 101325"),
        ("pressure_pa=101.3", "must be greater than or equal to 50000"),
        ("presure_pa=1e5", "did you mean 'pressure_pa'"),
        ("kp=nan", "must be a finite number"),
        ("duct_diameter_m=315 mm", "must be a number, with no unit"),
        ("kp", "must be written KEY=VALUE"),
    ],
)
def test_a_wrong_typed_value_is_named(assignment, message):
    with pytest.raises(daq.InputError, match=f"--set .*{message}"):
        typed(assignment)
