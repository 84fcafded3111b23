import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import FrameError, Quality
from drivers.rotronic import Channel, Rotronic, Settings, decode_reply
from tests.support import ScriptedPeer, in_virtual_time

# From a real HygroClip 2.
REAL = (
    b"{F00rdd 001; 42.47;%rh;000;+; 23.31;\xb0C;000;-;nc;---.- ;\xb0C;000; ;001;V1.4-1;"
    b"0060257484;HygroClip 2 ;000;R"
)


def signed(body):
    return body + bytes([sum(body) % 64 + 32])


@pytest.mark.parametrize("byte_by_byte", [False, True])
@in_virtual_time
async def test_a_real_reply_is_read(byte_by_byte):
    peer = ScriptedPeer({b"{F99RDD}\r": REAL + b"\r"}, byte_by_byte)
    channels = {"rh": Channel(quantity="humidity"), "t": Channel(quantity="temperature")}
    driver = Rotronic(peer.link(), Settings(device_type="F"), channels, {})
    assert "0060257484" in await driver.connect()
    readings = await driver.read()
    assert (readings["rh"][:2], readings["t"][:2]) == ((42.47, "%"), (23.31, "°C"))


def test_a_checksum_that_is_a_separator_or_a_space_is_accepted():
    replies = [signed(REAL[:-1].replace(b"Clip 2", b"Clip " + bytes([b]))) for b in range(64, 128)]
    assert {b";", b" "} <= {reply[-1:] for reply in replies}
    assert {decode_reply(reply).humidity.value for reply in replies} == {42.47}


def test_dashes_are_no_value():
    reply = decode_reply(signed(REAL[:-1].replace(b" 42.47", b"---.--")))
    assert (reply.humidity.value, reply.humidity.quality) == (None, Quality.INVALID)


@given(st.integers(0, len(REAL) - 1), st.integers(0, 5))
def test_a_flipped_bit_is_caught(position, bit):
    damaged = bytearray(REAL)
    damaged[position] ^= 1 << bit
    with pytest.raises(FrameError):
        decode_reply(bytes(damaged))
