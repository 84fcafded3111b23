import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from drivers import Quality, Reading
from drivers.platinum import Probe

# IEC 60751, and the fixed points of ITS-90.
PT100_OHM = {
    -200: 18.5201, -100: 60.2558, -50: 80.3063, 0: 100, 25: 109.7347, 100: 138.5055,
    200: 175.8560, 400: 247.0920, 850: 390.4811,
}  # fmt: skip
REFERENCE_RATIOS = {
    83.8058: 0.21585975, 234.3156: 0.84414211, 273.16: 1, 302.9146: 1.11813889,
    429.7485: 1.60980185, 505.078: 1.89279768, 692.677: 2.56891730, 933.473: 3.37600860,
    1234.93: 4.28642053,
}  # fmt: skip


def celsius(ohms, **certificate):
    return Probe(**certificate).convert(Reading(ohms, "Ω")).value


@pytest.mark.parametrize(("expected", "ohms"), PT100_OHM.items())
def test_a_pt100_follows_the_table_of_iec_60751(expected, ohms):
    assert celsius(ohms, r0_ohm=100) == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize(("kelvin", "ratio"), REFERENCE_RATIOS.items())
def test_an_ideal_thermometer_meets_the_fixed_points_of_its_90(kelvin, ratio):
    assert celsius(25.5 * ratio, rtpw_ohm=25.5) == pytest.approx(kelvin - 273.15, abs=1e-5)


def test_a_certificates_deviation_is_taken_off():
    # With W − Wr = a (W − 1), a thermometer at the tin point has W = (Wr − a) / (1 − a).
    a, a_low = -2.1e-4, 3e-4
    tin, mercury = (1.89279768 - a) / (1 - a), (0.84414211 - a_low) / (1 - a_low)
    assert celsius(25 * tin, rtpw_ohm=25, a=a, a_low=a_low) == pytest.approx(231.928, abs=1e-5)
    assert celsius(25 * mercury, rtpw_ohm=25, a=a, a_low=a_low) == pytest.approx(-38.8344, abs=1e-5)


@given(st.floats(19, 389), st.floats(1e-3, 1), st.sampled_from(["r0_ohm", "rtpw_ohm"]))
def test_more_ohms_are_warmer(ohms, more, key):
    assert celsius(ohms + 2 + more, **{key: 101}) > celsius(ohms + 2, **{key: 101})


@pytest.mark.parametrize("ohms", [0, 3, 1e9, -100])
def test_an_open_or_shorted_probe_gives_no_temperature(ohms):
    reading = Probe(r0_ohm=100).convert(Reading(ohms, "Ω"))
    assert (reading.value, reading.quality, reading.raw) == (None, Quality.OVERLOAD, ohms)


@pytest.mark.parametrize(
    "certificate",
    [{}, {"r0_ohm": 100, "rtpw_ohm": 100}, {"r0_ohm": 100, "a": 3.9083}, {"rtpw_ohm": 25, "a": 1}],
)
def test_a_certificate_that_was_copied_wrongly_is_refused(certificate):
    with pytest.raises(ValidationError):
        Probe(**certificate)
