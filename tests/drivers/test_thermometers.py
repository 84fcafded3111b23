"""Replies are those of the makers' manuals."""

import asyncio

import pytest

from drivers import InstrumentError, LinkError, Options, Quality, fluke_1594a
from drivers.fluke_1502a import Fluke1502A
from drivers.fluke_1594a import Fluke1594A
from drivers.isotech_millik import Channel, MilliK
from drivers.platinum import Probe, Thermometer
from tests.support import ScriptedPeer, in_virtual_time

both_ways = pytest.mark.parametrize("byte_by_byte", [False, True])
NO_ERROR = b'0,"No error"\r\n'


def bridge(fetched, byte_by_byte=False, probe=None):
    queue = []

    def answer(request):
        if request.startswith(b"FETC? 4"):
            reply = fetched(int(asyncio.get_running_loop().time()))
            queue.extend([] if reply else [b'-230,"Data corrupt or stale"\r\n'])
            return reply
        if request == b"SYST:ERR?\n" and queue:
            return queue.pop()
        return {b"*IDN?\n": b"FLUKE,1594A,A1,1.0\r\n", b"SYST:ERR?\n": NO_ERROR}.get(request)

    link = ScriptedPeer(answer, byte_by_byte).link()
    return Fluke1594A(
        link, fluke_1594a.Settings(), {"t": fluke_1594a.Channel(input=4, probe=probe)}, {}
    )


def stamped(text, until_s=59):
    return lambda now_s: b"%s,2009-03-23 14:33:%02d\r\n" % (text, min(now_s, until_s))


@both_ways
@in_virtual_time
async def test_the_1594a_is_read_until_it_repeats_an_old_reading(byte_by_byte):
    driver = bridge(stamped(b"231.92811,C,4", until_s=5), byte_by_byte)
    await driver.connect()
    assert (await driver.read())["t"][:3] == (231.92811, "°C", Quality.GOOD)
    for _ in range(6):
        await asyncio.sleep(3)
        reading = (await driver.read())["t"]
    assert (reading.value, reading.quality) == (None, Quality.STALE)


@pytest.mark.parametrize(
    ("fetched", "quality", "words"),
    [
        (lambda _: b"", Quality.STALE, "enable it on the panel"),
        (stamped(b"109.7,O,4", until_s=0), Quality.STALE, "repeats"),
        (stamped(b"9.9E+37,O,4"), Quality.OVERLOAD, "open"),
    ],
)
@in_virtual_time
async def test_the_1594a_passes_off_no_absent_or_old_reading(fetched, quality, words):
    driver = bridge(fetched, probe=Probe(r0_ohm=100))
    await driver.connect()
    reading = (await driver.read())["t"]
    assert (reading.value, reading.quality) == (None, quality)
    assert words in reading.cause


@in_virtual_time
async def test_the_reading_of_another_channel_or_unit_is_refused():
    with pytest.raises(InstrumentError, match="changed from ohms"):
        await bridge(stamped(b"25.0,C,4"), probe=Probe(r0_ohm=100)).connect()
    with pytest.raises(LinkError, match="not a reading of channel 4"):
        await bridge(stamped(b"25.0,C,3")).connect()


@both_ways
@pytest.mark.parametrize(
    ("reply", "probe", "expected"),
    [
        (b"t:   25.587 C\r\n", None, 25.587),
        (b"t:   25.587 C 14:04:20\r", None, 25.587),
        (b"t: 138.5055 O\r\n", Probe(r0_ohm=100), 100),
        (b"t: ........ C\r\n", None, None),
    ],
)
@in_virtual_time
async def test_the_1502a_is_read_after_its_echo_is_turned_off(reply, probe, expected, byte_by_byte):
    replies = {b"DU=H\r": b"DU=H\r\n", b"*IDN?\r": b"HART,1502A,A1,1.10\r\n", b"T\r": reply}
    peer = ScriptedPeer(replies, byte_by_byte)
    driver = Fluke1502A(peer.link(), Options(), {"t": Thermometer(probe=probe)}, {})
    await driver.connect()
    assert (await driver.read())["t"].value == expected
    assert peer.heard[:2] == [b"DU=H\r", b"SA=0\r"]


@in_virtual_time
async def test_another_instrument_on_the_port_is_named():
    peer = ScriptedPeer({b"*IDN?\r": b"FLUKE,1529,A1,1.10\r\n"})
    with pytest.raises(InstrumentError, match="expected a 1502 but found 'FLUKE,1529"):
        await Fluke1502A(peer.link(), Options(), {}, {}).connect()


@both_ways
@in_virtual_time
async def test_the_millik_is_read_in_ohms_and_given_back_to_its_panel(byte_by_byte):
    query = (
        b"SENSE:CHANNEL 1;SENSE:FUNCTION RESISTANCE;SENSE:RESISTANCE:RANGE 115;"
        b"SENSE:RESISTANCE:WIRES 4;SENSE:CURRENT NORMAL;READ?\r"
    )
    chain = (
        b"Isothermal Technology,millisKanner,21-P2593,2.01\r"
        b"Isothermal Technology,milliK,21-P2460,4.0.0\r"
    )
    peer = ScriptedPeer({b"mill:list?\r": chain, query: b"109.7347\r"}, byte_by_byte)
    channel = Channel(input=1, range_ohm=115, probe=Probe(r0_ohm=100))
    driver = MilliK(peer.link(), Options(), {"t": channel}, {})
    assert await driver.connect() == "Isothermal Technology,milliK,21-P2460,4.0.0"
    reading = (await driver.read())["t"]
    assert (reading.value, reading.raw) == (pytest.approx(25, abs=2e-4), 109.7347)
    await driver.close()
    assert (peer.heard[0], peer.heard[-1]) == (b"MILLIK:REMOTE\r", b"MILLIK:LOCAL\r")
