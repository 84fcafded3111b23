import asyncio
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import FrameError, LinkError, cut_line
from tests.support import ScriptedPeer, in_virtual_time


def identity(frame):
    return frame if frame.startswith(b"ID") else None


async def open_link(peer):
    peer.replies[b"ID?"] = b"ID 1\n"
    link = peer.link()
    await link.open()
    await link.resynchronise(b"ID?", identity)
    return link


@in_virtual_time
async def test_after_a_timeout_no_request_is_sent_until_the_link_is_in_step_again():
    peer = ScriptedPeer({b"B?": b"2\n"})
    link = await open_link(peer)
    with pytest.raises(LinkError, match="no reply"):
        await link.ask(b"A?", float)
    with pytest.raises(LinkError, match="still owed"):
        await link.ask(b"B?", float)
    assert b"B?" not in peer.heard

    peer.say(b"1\n", after_s=0.005)
    await link.resynchronise(b"ID?", identity)
    assert await link.ask(b"B?", float) == 2


@in_virtual_time
async def test_a_cancelled_request_also_leaves_its_reply_owed():
    link = await open_link(ScriptedPeer({b"A?": b"1\n"}))
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(link.ask(b"A?", float), 0.001)
    with pytest.raises(LinkError, match="still owed"):
        await link.ask(b"A?", float)


@in_virtual_time
async def test_a_line_that_was_already_waiting_is_not_the_reply():
    peer = ScriptedPeer({b"A?": b"1\n"})
    link = await open_link(peer)
    peer.deliver(b"999\n")
    assert await link.ask(b"A?", float) == 1


@in_virtual_time
async def test_a_timeout_shows_the_port_the_request_and_the_bytes_received():
    link = await open_link(ScriptedPeer({b"A?": b"1.5\x00no line end"}))
    with pytest.raises(LinkError) as raised:
        await link.ask(b"A?", float)
    for part in ("memory://scripted", "b'A?'", r"b'1.5\x00no line end'"):
        assert part in str(raised.value)


@in_virtual_time
async def test_a_bad_reply_is_named():
    def refuse(frame):
        raise FrameError("wrong checksum")

    link = await open_link(ScriptedPeer({b"A?": b"x\n"}))
    with pytest.raises(LinkError, match=r"wrong checksum.*b'x\\n'"):
        await link.ask(b"A?", refuse)


@given(
    st.lists(st.binary(min_size=1).filter(lambda b: not {10, 13} & set(b)), max_size=5),
    st.sampled_from([b"\r", b"\n", b"\r\n"]),
    st.integers(1, 9),
)
def test_lines_are_the_same_however_the_bytes_are_split(lines, end, size):
    stream, buffer, found = b"".join(line + end for line in lines), bytearray(), []
    for start in range(0, len(stream), size):
        buffer += stream[start : start + size]
        found += iter(partial(cut_line, buffer), None)
    assert found == lines
