import asyncio

import pytest

from daq.bench import load_bench
from daq.errors import InputError
from drivers import DRIVERS, InstrumentError, Quality
from drivers._text import Channel, Settings
from tests.drivers.benches import on_a_panel, values, written
from tests.support import ScriptedPeer, in_virtual_time

GOOD, INVALID = Quality.GOOD, Quality.INVALID
METTLER = (
    {"identity_query": "I4", "identity": '^I4 A "(.*)"'},
    {
        "query": "SI",
        "pattern": r"^S S +(\S+) (?P<unit>\w+)",
        "unstable": "^S D",
        "fault": "^S [-+]$",
    },
)
FLUKE_1502A = (
    {"terminator": "\r", "setup": ["DU=H", "SA=0"], "identity_query": "*IDN?", "identity": "1502A"},
    {"query": "T", "pattern": r"t: *(\S+) (?P<unit>[CFK])"},
)
FLUKE_1502A_TALKING = ({}, {"pattern": r"t: *(\S+) C"})
FLUKE_1594A = ({"terminator": "\n"}, {"query": "FETC? 2", "pattern": "^([^,]+),C,2,"})


@pytest.mark.parametrize(
    ("driver", "own_keys", "unit", "described"),
    [
        ("mettler-toledo", {}, "g", METTLER),
        ("fluke-1502a", {}, "°C", FLUKE_1502A),
        ("fluke-1502a", {}, "°C", FLUKE_1502A_TALKING),
        ("fluke-1594a", {"input": 2}, "°C", FLUKE_1594A),
    ],
)
@in_virtual_time
async def test_it_gets_from_a_simulator_what_that_ones_own_driver_gets(
    driver, own_keys, unit, described
):
    own = written({"i": {"driver": driver, "address": "COM3"}}, {"x": own_keys | {"unit": unit}})
    text = written(
        {"i": {"driver": "text", "address": "COM3"} | described[0]},
        {"x": described[1] | {"unit": unit}},
        path="text.toml",
    )
    series = []
    for path in (own, text):
        async with on_a_panel(own) as (_, source), on_a_panel(path) as (station, world):
            world.ports["i"].device = source.ports["i"].device
            world.ports["i"].power_cycle()
            assert await station.connect() == {}
            series.append([])
            for source.rig.shown["x"] in (25.587, -3.25, 0, 199.999, 5):
                source.wires["x"].overloaded = len(series[-1]) == 4
                await asyncio.sleep(3)
                series[-1].append((await values(station))["x"])
    assert series[0] == series[1] == [25.587, -3.25, 0, 199.999, None]


def driver_on(peer, channel, **settings):
    channels = {"x": Channel(unit="°C", **channel)}
    return DRIVERS["text"](peer.link(), Settings(**settings), channels, {})


@pytest.mark.parametrize("byte_by_byte", [False, True])
@pytest.mark.parametrize(
    ("pattern", "reply", "value"),
    [
        (r"T=\s*(\S+)", b"T= 25.3", 25.3),
        (r"T=\s*(\S+)", b"T?\r\nOK\r\nT=-1,5e1 \xb0C", -15),
        (r"T=\s*(\S+)", "T=.5 °C".encode(), 0.5),
        (r"^([-+ \d.]+)g", b"-   12.30 g", -12.3),
        (r"CH1-(\d+)", b"CH1-12", 12),
        (r"T=\s*(\S+)", b"T=----", None),
        (r"T=\s*(\S+)", b"T=nan", None),
        (r"T=\s*(\S+)", b"T=1,234.5", None),
        (r"T=\s*(\S+)", b"T=+9.9E+37", None),
        (r"T=\s*(\S+)", b"T=25.3 E01", None),
        (r"T=\s*(\S+)", b"what?", None),
        (r"(\d+\.\d+)", b"T=-25.3", None),
        (r"(\d+\.\d+)", b"-  25.3", None),
        (r"(\d+\.\d+)", b"2.5E+01", None),
        (r"T=(\d+)", b"T=25.3", None),
        (r"T=(\d+)", b"T=25,3", None),
        (r"(\d+)", b"\xfe\x817\x00\r\nOK", None),
    ],
)
@in_virtual_time
async def test_a_reply_gives_its_whole_number_or_none(pattern, reply, value, byte_by_byte):
    peer = ScriptedPeer({b"T?\r\n": reply + b"\r\n"}, byte_by_byte)
    driver = driver_on(peer, {"query": "T?", "pattern": pattern, "fault": r" E\d\d"})
    await driver.connect()
    reading = (await driver.read())["x"]
    assert (reading.value, reading.quality is GOOD) == (value, value is not None)


@in_virtual_time
async def test_a_talker_is_not_believed_in_mid_line_and_goes_stale():
    peer = ScriptedPeer()
    driver = driver_on(peer, {"pattern": r"^(\S+)$"}, terminator="\x03")
    connecting = asyncio.create_task(driver.connect())
    await asyncio.sleep(0.1)
    peer.say(b"5.3\x03")
    await asyncio.sleep(1)
    assert not connecting.done()
    peer.say(b"25.4\x03")
    await connecting
    assert (await driver.read())["x"].value == 25.4
    await asyncio.sleep(3)
    assert (await driver.read())["x"].quality is Quality.STALE
    await driver.close()


@in_virtual_time
async def test_a_value_that_follows_a_notice_late_is_not_taken_for_the_next_query():
    def answer(request):
        if request == b"A?\r\n" and len(peer.heard) > 1:
            peer.say(b"BUSY\r\n")
            peer.say(b"11\r\n", after_s=1.2)
            return None
        return {b"A?\r\n": b"11\r\n", b"B?\r\n": b"22\r\n"}[request]

    peer = ScriptedPeer(answer)
    channels = {n: Channel(query=f"{n}?", pattern=r"^(\d+)$", unit="V") for n in "AB"}
    driver = DRIVERS["text"](peer.link(), Settings(), channels, {})
    await driver.connect()
    assert [reading.value for reading in (await driver.read()).values()] == [None, 22]


@in_virtual_time
async def test_a_pattern_that_would_run_for_ages_gives_up():
    peer = ScriptedPeer({b"T?\r\n": b"1" * 200 + b"!\r\n"})
    driver = driver_on(peer, {"query": "T?", "pattern": r"^((?:\d|\d\d|\w)+)+\1$"})
    await driver.connect()
    with pytest.raises(InstrumentError, match="takes too long"):
        await driver.read()


def text_bench(channels, **settings):
    instruments = {"i": {"driver": "text", "address": "COM3"} | settings}
    return written(instruments, {n: {"unit": "°C"} | keys for n, keys in channels.items()})


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"pattern": "T=("}, "not a regular expression"),
        ({"pattern": r"\d+"}, r"needs \( \) round the number"),
        ({"pattern": "(((a?){999}){999}){999}"}, "repeats too much"),
        ({"pattern": r"T=(\d+)", "example": "t: 5"}, "its example gives no value"),
        ({"pattern": "(.)", "query": "T≥"}, "query"),
    ],
)
def test_a_wrong_pattern_is_refused_with_its_line(keys, words):
    with pytest.raises(InputError, match=rf"line \d+: channels.x.*{words}"):
        load_bench(text_bench({"x": keys}), for_procedures=False)


@pytest.mark.parametrize("query", [{}, {"query": "R?"}])
@pytest.mark.parametrize(
    "patterns",
    [
        [r"T=\s*(\S+)"],
        [r"(.*)"],
        [r"^([-+]\d{4}\.\d\d) [SM]$"],
        [r"(-?\d+(?:\.\d+)?)"],
        [r"(-?\d+,\d+) ?°C"],
        [r"([-+]\d\.\d{5}E[-+]\d\d)"],
        [r"^\d\d:\d\d (?P<unit>[CF]) (?P<value>[-\d.]+)"],
        [r"T=(\S+)", r"H=(\S+)"],
        [r"^([^,]+),", r"^[^,]+,([^,]+),", r",([^,]+)$"],
        [r"^1: (\S+)$", r"^2: (\S+)$"],
        [r"^>([-+]\d{3}\.\d\d)", r"^>.{7}([-+]\d{3}\.\d\d)"],
    ],
)
@in_virtual_time
async def test_the_simulator_sends_what_the_patterns_look_for(patterns, query):
    channels = {f"c{n}": query | {"pattern": pattern} for n, pattern in enumerate(patterns)}
    if patterns[0].startswith("^>"):
        channels["c0"]["example"] = ">+020.00+021.00"
    shown = dict(zip(channels, (25.25, -3.5, 140), strict=False))
    bench = text_bench(channels, identity_query="ID?", identity=r"^ACME,(\S+),", serial="A7")
    async with on_a_panel(bench, **shown) as (station, world):
        assert await station.connect() == {}
        assert await values(station) == shown
        assert "SIMULATED" in station.identities["i"]
        world.wires["c0"].overloaded = True
        await asyncio.sleep(3)
        assert (await values(station))["c0"] is None


@in_virtual_time
async def test_the_simulator_asks_for_an_example_where_it_cannot_make_a_line():
    with pytest.raises(InputError, match="i cannot be simulated: add example"):
        async with on_a_panel(text_bench({"x": {"pattern": r"(?<=T=)(\S+)"}})):
            pass
