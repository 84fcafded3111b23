from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import FrameError, InstrumentError, Options, Quality
from drivers.mettler_toledo import MettlerToledo, decode_weight
from drivers.sartorius import Sartorius, decode_line
from tests.support import ScriptedPeer, edited_bench, in_virtual_time, simulated_station

both_ways = pytest.mark.parametrize("byte_by_byte", [False, True])
GOOD, UNSTABLE, OVERLOAD = Quality.GOOD, Quality.UNSTABLE, Quality.OVERLOAD


@both_ways
@pytest.mark.parametrize(
    ("line", "value", "quality"),
    [
        (b"+   123.56 g  ", 123.56, GOOD),
        (b"N     +   123.56 g  ", 123.56, GOOD),
        (b"-     0.12 g  ", -0.12, GOOD),
        (b"+  123.5[6]g  ", 123.56, GOOD),
        (b"+   123.56    ", None, UNSTABLE),
        (b"      H       ", None, OVERLOAD),
        (b"Stat        H       ", None, OVERLOAD),
        (b"Stat       Low      ", None, OVERLOAD),
        (b"   ERR 054    ", None, Quality.INVALID),
        (b"Stat     ERR 054    ", None, Quality.INVALID),
    ],
)
@in_virtual_time
async def test_the_lines_of_the_sartorius_manuals_are_read(line, value, quality, byte_by_byte):
    peer = ScriptedPeer({b"\x1bP\r\n": line + b"\r\n"}, byte_by_byte)
    driver = Sartorius(peer.link(), Options(), {"m": Options()}, {})
    await driver.connect()
    reading = (await driver.read())["m"]
    assert (reading.value, reading.quality) == (value, quality)


@given(st.integers(0, 13))
def test_a_sartorius_line_that_lost_a_byte_is_no_weight(position):
    line = b"+   123.56 g  "
    with pytest.raises(FrameError):
        decode_line(line[:position] + line[position + 1 :])


@both_ways
@pytest.mark.parametrize(
    ("lines", "value", "quality"),
    [
        (b"S S     100.00 g", 100, GOOD),
        (b"T S       5.00 g\r\nS S    -100.00 g", -100, GOOD),
        (b"S D     100.00 g", None, UNSTABLE),
        (b"S I", None, UNSTABLE),
        (b"S +", None, OVERLOAD),
        (b"S -", None, OVERLOAD),
    ],
)
@in_virtual_time
async def test_the_lines_of_mt_sics_are_read(lines, value, quality, byte_by_byte):
    replies = {
        b"SI\r\n": lines + b"\r\n",
        b"I2\r\n": b'I2 A "XS204 Excellence 220.0090 g"\r\n',
        b"I4\r\n": b'I4 A "B123456789"\r\n',
    }
    peer = ScriptedPeer(replies, byte_by_byte)
    driver = MettlerToledo(peer.link(), Options(), {"m": Options()}, {})
    assert (await driver.connect()).endswith("XS204 Excellence 220.0090 g, serial B123456789")
    reading = (await driver.read())["m"]
    assert (reading.value, reading.quality) == (value, quality)


@given(st.binary(max_size=24) | st.text("SD +-.0123456789g[]", max_size=22).map(str.encode))
def test_any_bytes_are_a_reading_or_a_frame_error(line):
    for decode in (decode_line, lambda line: decode_weight(b"S", line)):
        with suppress(FrameError):
            reading = decode(line)
            assert reading is None or (reading.value is None) == (reading.quality is not GOOD)


BALANCES = pytest.mark.parametrize(
    ("instrument", "channel"), [("analytical_balance", "balance"), ("water_balance", "water")]
)


@BALANCES
@in_virtual_time
async def test_a_balance_is_tared_and_then_shows_the_net_mass(instrument, channel):
    bench = edited_bench("bomb", outputs__tare={"instrument": instrument})
    station, world = simulated_station(bench)
    world.wires[channel].sense = lambda unit: 50.0
    await station.connect()
    assert (await station.read(2))[channel].value == 50
    assert await station.apply([("tare", 1)]) == {}
    world.wires[channel].sense = lambda unit: 62.5
    assert (await station.read(2))[channel].value == 12.5
    world.wires[channel].sense = lambda unit: 7000.0
    assert (await station.read(2))[channel].quality is OVERLOAD
    await station.close()


@BALANCES
@in_virtual_time
async def test_a_balance_in_a_draught_is_unstable_and_cannot_be_tared(instrument, channel):
    bench = edited_bench("bomb", outputs__tare={"instrument": instrument})
    station, _ = simulated_station(bench, fault="draught")
    await station.connect()
    assert (await station.read(2))[channel].quality is UNSTABLE
    with pytest.raises(InstrumentError, match=r"cannot tare|does not show zero"):
        await station.instruments[instrument].write("tare", 1, 0)
    await station.close()


@in_virtual_time
async def test_a_sartorius_that_prints_only_when_stable_is_unstable_while_silent():
    station, world = simulated_station("bomb")
    await station.connect()
    world.ports["water_balance"].device.waits_for_stability = True
    swinging = iter(range(10**6))
    world.wires["water"].sense = lambda unit: next(swinging) % 7
    assert (await station.read(2.4))["water"].quality is UNSTABLE
    world.wires["water"].sense = lambda unit: 2000.0
    assert (await station.read(2.4))["water"].value == 2000
    await station.close()
