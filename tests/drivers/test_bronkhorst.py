"""The frames are those that Bronkhorst's own package sends and accepts."""

import asyncio
from contextlib import suppress
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import FrameError, Quality, cut_line
from drivers import _propar as propar
from drivers._propar import Message, Parameter
from tests.support import edited_bench, in_virtual_time, simulated_station

MEASURE, SETPOINT = Parameter(1, 0, "word"), Parameter(1, 1, "word")


def fed(stream, framer, size):
    buffer, frames = bytearray(), []
    for start in range(0, len(stream), size):
        buffer += stream[start : start + size]
        frames += iter(partial(framer, buffer), None)
    return [propar.decode(frame) for frame in frames]


@pytest.mark.parametrize("size", [1, 99])
@pytest.mark.parametrize(
    ("parameter", "request_", "reply", "value"),
    [
        (MEASURE, b":06800401200120", b":06800201203E80", 16000),
        (Parameter(33, 0, "float"), b":06800421402140", b":088002214040A00000", 5.0),
        (
            Parameter(113, 3, "text"),
            b":0780047163716300",
            b":0F80027163004D313233343536374100",
            "M1234567A",
        ),
    ],
)
def test_ascii_reads(parameter, request_, reply, value, size):
    body = propar.read_request(parameter, parameter.number)
    assert propar.encode(Message(0x80, body)) == request_ + b"\r\n"
    (message,) = fed(reply + b"\r\n", cut_line, size)
    assert propar.value_in(message.body, parameter, parameter.number) == value
    assert propar.value_in(message.body, parameter, parameter.number + 1) is None


def test_ascii_write_and_refusal():
    assert (
        propar.encode(Message(0x80, propar.write_request(SETPOINT, 16000)))
        == b":06800101213E80\r\n"
    )
    assert propar.acknowledged(propar.decode(b":0480000005").body)
    with pytest.raises(propar.Refusal, match="no such parameter"):
        propar.acknowledged(propar.decode(b":0480000405").body)
    with pytest.raises(FrameError, match="link error 4"):
        propar.acknowledged(propar.decode(b":0104").body)


@pytest.mark.parametrize("size", [1, 99])
def test_binary_frames_double_each_0x10(size):
    read = Message(0x80, propar.read_request(MEASURE, 0), 1)
    assert propar.encode(read) == bytes.fromhex("1002 01 80 05 04 01 20 01 20 1003")
    write = Message(0x80, propar.write_request(SETPOINT, 0x1010), 8)
    assert propar.encode(write) == bytes.fromhex("1002 08 80 05 01 01 21 1010 1010 1003")
    stream = bytes.fromhex("1002 01 80 05 02 01 20 3E 80 1003  1002 08 80 03 00 00 05 1003")
    value, status = fed(stream, propar.cut_binary_frame, size)
    assert (value.sequence, propar.value_in(value.body, MEASURE, 0)) == (1, 16000)
    assert (status.sequence, propar.acknowledged(status.body)) == (8, True)


AWKWARD = st.sampled_from([0x10, 0x02, 0x03, 0x0A, 0x80])


@given(
    st.lists(st.tuples(AWKWARD, st.lists(AWKWARD, min_size=1, max_size=20), AWKWARD)),
    st.integers(1, 9),
)
def test_binary_frames_survive_any_split(parts, size):
    messages = [Message(node, bytes(body), sequence) for node, body, sequence in parts]
    assert fed(b"".join(map(propar.encode, messages)), propar.cut_binary_frame, size) == messages


@given(st.binary(min_size=1, max_size=12), st.sampled_from(["byte", "word", "float", "text"]))
def test_any_body_gives_a_value_or_a_named_error(body, kind):
    with suppress(FrameError, propar.Refusal):
        message = propar.decode(propar.encode(Message(0x80, body)))
        assert isinstance(
            propar.value_in(message.body, Parameter(1, 0, kind), 0), float | str | None
        )


@pytest.mark.parametrize("framing", ["binary", "ascii"])
@in_virtual_time
async def test_the_setpoint_sets_the_flow(framing):
    bench = edited_bench(instruments__flow_controller__framing=framing, outputs__heartbeat=None)
    station, world = simulated_station(bench, noise=0)
    assert await station.connect() == {}
    assert (
        await station.apply([("propane_setpoint", 647), ("aux_valve", 1), ("gas_valve", 1)]) == {}
    )
    await asyncio.sleep(10)
    assert (await station.read(2))["propane"].value == pytest.approx(647, abs=2500 / 32000)

    world.ports["flow_controller"].device.alarms = 1
    assert (await station.read(2))["propane"].quality is Quality.INVALID
    assert (
        "outside 0 to 2500"
        in (await station.apply([("propane_setpoint", 2600)]))["propane_setpoint"]
    )
    await station.close()


@in_virtual_time
async def test_a_scale_that_does_not_begin_at_zero_is_read_and_set():
    station, world = simulated_station()
    device = world.ports["flow_controller"].device
    device.capacity_at_zero, device._measure = 500, lambda: 16000
    assert await station.connect() == {}
    assert (await station.read(2))["propane"].value == 1500
    assert await station.apply([("propane_setpoint", 1500)]) == {}
    assert device.setpoint == 16000
    assert "outside 500 to" in (await station.apply([("propane_setpoint", 9)]))["propane_setpoint"]
    await station.close()
