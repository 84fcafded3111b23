import asyncio

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import FrameError, LinkError, Quality
from drivers.servomex import Channel, Servomex, Settings, decode_frame
from tests.support import ScriptedPeer, in_virtual_time

# From a bench 4100D, as published with servomexlib (github.com/GraysonBellamy/servomexlib).
REAL = (
    b" 06-10-20;02:54:12;  ;S1S1S1S1;05;I1;Oxygen;20.376; % ;    ;  ; ; ;I2;CO    ; 0.084; % ;"
    b"    ;  ; ; ;I3;CO2   ; 0.250; % ;    ;  ; ; ;E1;||||||;   0.0; mA;    ;  ; ; ;E2;||||||;"
    b"   0.0; mA;    ;  ; ; ;2A1D;"
)


def changed(old, new):
    body = REAL[1:-5].replace(old, new, 1)
    return b" %s%04X;" % (body, sum(body))


async def connected(peer, first):
    channels = {"o2": Channel(input="I1"), "co2": Channel(input="I3"), "no": Channel(input="I4")}
    driver = Servomex(peer.link(), Settings(), channels, {})
    asyncio.get_running_loop().call_later(0.1, peer.say, first)
    assert await driver.connect() == "Servomex 4000 series (I1 Oxygen, I2 CO, I3 CO2)"
    return driver


@pytest.mark.parametrize("byte_by_byte", [False, True])
@pytest.mark.parametrize("end", [b"\r\n", b"\n"])
@in_virtual_time
async def test_a_real_frame_is_read_after_joining_in_mid_frame(byte_by_byte, end):
    driver = await connected(ScriptedPeer(byte_by_byte=byte_by_byte), REAL[77:] + end + REAL + end)
    readings = await driver.read()
    await driver.close()
    assert readings["o2"][:3] == (20.376, "%", Quality.GOOD)
    assert readings["co2"][:3] == (0.25, "%", Quality.GOOD)
    assert readings["no"].quality is Quality.MISSING


@in_virtual_time
async def test_silence_makes_values_stale_and_then_loses_the_link():
    driver = await connected(ScriptedPeer(), REAL + b"\r\n")
    await asyncio.sleep(3)
    assert (await driver.read())["o2"][:3] == (None, "", Quality.STALE)
    await asyncio.sleep(10)
    with pytest.raises(LinkError, match="no valid frame"):
        await driver.read()
    await driver.close()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"12;  ;", b"12;F ;", "reports a fault"),
        (b"12;  ;", b"12; M;", "in maintenance"),
        (b"    ;  ; ; ;", b"    ;F ; ; ;", "fault on this channel"),
        (b"    ;  ; ; ;", b"    ;  ;C; ;", "calibrating"),
        (b"    ;  ; ; ;", b"    ;  ; ;W;", "warming up"),
        (b"20.376", b"******", "shows"),
        (b"20.376", b"   nan", "shows"),
    ],
)
def test_a_flag_makes_the_value_invalid(old, new, cause):
    reading = decode_frame(changed(old, new)).readings["I1"]
    assert (reading.value, reading.quality) == (None, Quality.INVALID)
    assert cause in reading.cause


def test_a_concentration_alarm_leaves_the_value_good():
    assert decode_frame(changed(b"% ;    ;", b"% ;1   ;")).readings["I1"].value == 20.376


@given(st.integers(0, len(REAL) - 1), st.integers(1, 255))
def test_any_one_changed_byte_is_caught(position, flip):
    damaged = bytearray(REAL)
    damaged[position] ^= flip
    with pytest.raises(FrameError):
        decode_frame(bytes(damaged))
