import pytest

from drivers import AnalogSensor, Quality, Reading

SETRA = AnalogSensor(model="setra-267", signal=(0.05, 10.05), range=(0, 250))
LOOP = {"model": "druck-ptx-1400", "signal": (4, 20), "signal_unit": "mA", "range": (0, 160)}


@pytest.mark.parametrize(
    ("sensor", "terminal", "value"),
    [
        (SETRA, 2.45, 60),
        (AnalogSensor(**LOOP), 0.012, 80),
        (AnalogSensor(**LOOP, shunt_ohm=250), 3.0, 80),
        (AnalogSensor(model="photocell", signal=(0.005, 0.103), range=(0, 100)), 0.054, 50),
        (
            AnalogSensor(model="servomex-analog", signal=(2.253, 9.806), range=(0, 20.9476)),
            9.806,
            20.9476,
        ),
    ],
)
def test_two_points_scale_the_signal_and_the_raw_value_is_kept(sensor, terminal, value):
    reading = sensor.convert(Reading(terminal, sensor.terminal_unit), "unit")
    assert reading == (pytest.approx(value), "unit", Quality.GOOD, "", terminal)
    assert sensor.terminal_value(value) == pytest.approx(terminal)


@pytest.mark.parametrize(
    ("sensor", "terminal", "quality"),
    [
        (AnalogSensor(**LOOP), 0.0, Quality.INVALID),
        (AnalogSensor(**LOOP), 0.0035, Quality.INVALID),
        (AnalogSensor(**LOOP, shunt_ohm=250), 5.25, Quality.INVALID),
        (SETRA, 10.6, Quality.OVERLOAD),
        (SETRA.model_copy(update={"signal_limits": (0.02, 11)}), 0.0, Quality.OVERLOAD),
    ],
)
def test_a_broken_loop_or_a_saturated_sensor_has_no_value(sensor, terminal, quality):
    reading = sensor.convert(Reading(terminal, sensor.terminal_unit), "unit")
    assert (reading.value, reading.quality, reading.raw) == (None, quality, terminal)
