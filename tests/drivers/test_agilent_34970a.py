import asyncio

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import FrameError, InstrumentError, LinkError, Options, Quality
from drivers.agilent_34970a import Agilent34970A, Channel, Output, decode_sweep
from tests.support import ScriptedPeer, edited_bench, in_virtual_time, simulated_station

MANUAL = {
    b"*IDN?\n": b"HEWLETT-PACKARD,34970A,0,13-2-2\r\n",
    b"SYST:ERR?\n": b'+0,"No error"\r\n',
}


def driver_on(replies, channels, byte_by_byte=False, outputs=None):
    peer = ScriptedPeer(replies if callable(replies) else MANUAL | replies, byte_by_byte)
    return Agilent34970A(peer.link(), Options(), channels, outputs or {}), peer


@pytest.mark.parametrize("byte_by_byte", [False, True])
@in_virtual_time
async def test_readings_are_matched_by_channel_and_overload_is_marked(byte_by_byte):
    sweep = b"+2.61950000E+01 C,103,-9.90000000E+37 VDC,104,+2.99000000E+02 K,105\r\n"
    channels = {
        "volts": Channel(input=104, measure="volts"),
        "duct": Channel(input=103, measure="thermocouple"),
        "changed": Channel(input=105, measure="thermocouple"),
    }
    driver, _ = driver_on({b"READ?\n": sweep}, channels, byte_by_byte)
    assert await driver.connect() == "HEWLETT-PACKARD,34970A,0,13-2-2"
    readings = await driver.read()
    assert readings["duct"][:3] == (26.195, "°C", Quality.GOOD)
    assert readings["volts"][:3] == (None, "", Quality.OVERLOAD)
    assert readings["changed"][:3] == (None, "", Quality.INVALID)


@in_virtual_time
async def test_each_kind_of_input_is_configured_as_the_quick_reference_has_it():
    channels = {
        "a": Channel(input=101, measure="thermocouple", thermocouple="T", junction_c=0),
        "b": Channel(input=102, measure="rtd", wires=4, r0_ohm=100.02),
        "c": Channel(input=103, measure="ohms", wires=4, range=1000, nplc=10),
        "d": Channel(input=121, measure="current", range=0.1),
    }
    driver, peer = driver_on({}, channels)
    await driver.connect()
    sent = [line.decode().strip() for line in peer.heard]
    assert {
        "CONF:TEMP TC,T,(@101)",
        "TEMP:TRAN:TC:CHEC ON,(@101)",
        "TEMP:TRAN:TC:RJUN:TYPE FIX,(@101)",
        "TEMP:TRAN:TC:RJUN 0,(@101)",
        "CONF:TEMP FRTD,85,(@102)",
        "TEMP:TRAN:FRTD:RES 100.02,(@102)",
        "CONF:FRES 1000,(@103)",
        "FRES:NPLC 10,(@103)",
        "CONF:CURR:DC 0.1,(@121)",
    } <= set(sent)
    last_conf = max(index for index, line in enumerate(sent) if line.startswith("CONF"))
    assert last_conf < sent.index("ROUT:SCAN (@101,102,103,121)") < sent.index("FORM:READ:CHAN ON")
    assert "*RST" not in sent


@in_virtual_time
async def test_the_error_queue_names_the_refused_command():
    queue = []

    def answer(request):
        if request.startswith(b"CONF"):
            queue.append(b'+112,"Channel list: channel number out of range"\r\n')
        return queue.pop() if queue and request == b"SYST:ERR?\n" else MANUAL.get(request)

    driver, _ = driver_on(answer, {"a": Channel(input=140, measure="volts")})
    with pytest.raises(InstrumentError, match=r"\(@140\)': \+112 Channel list"):
        await driver.connect()


@in_virtual_time
async def test_another_instrument_at_the_address_is_refused():
    driver, peer = driver_on({b"*IDN?\n": b"HEWLETT-PACKARD,34401A,0,11-5-2\n"}, {})
    with pytest.raises(InstrumentError, match="expected a 34970A"):
        await driver.connect()
    assert peer.heard == [b"*IDN?\n"]


@in_virtual_time
async def test_a_changed_scan_list_and_a_relay_that_stays_closed_are_errors():
    replies = {b"READ?\n": b"+1.00000000E+00 VDC,102\n", b"ROUT:CLOS? (@201)\n": b"1\n"}
    channels = {"a": Channel(input=101, measure="volts")}
    driver, _ = driver_on(replies, channels, outputs={"gas": Output(relay=201)})
    await driver.connect()
    with pytest.raises(LinkError, match="scan list"):
        await driver.read()
    with pytest.raises(InstrumentError, match="reads back as 1"):
        await driver.write("gas", 0)


@in_virtual_time
async def test_digital_bits_and_a_dac_drive_the_rig():
    sensor = {"model": "bronkhorst-analog", "signal": [0, 5], "range": [0, 2500]}
    bench = edited_bench(
        outputs__heartbeat=None,
        outputs__gas_valve={"instrument": "logger", "port": 301, "bit": 0},
        outputs__aux_valve={"instrument": "logger", "port": 301, "bit": 7},
        outputs__propane_setpoint={
            "instrument": "logger",
            "dac": 304,
            "unit": "mg/s",
            "sensor": sensor,
        },
    )
    station, world = simulated_station(bench, noise=0)
    await station.connect()
    await station.apply([("gas_valve", 1), ("aux_valve", 1), ("propane_setpoint", 647)])
    assert (
        world.ports["logger"].device.cards.levels.items() >= {301: 0b1000_0001, 304: 1.294}.items()
    )
    await asyncio.sleep(10)
    assert (await station.read(2))["propane"].value == pytest.approx(647, abs=0.1)
    await station.apply([("gas_valve", 0)])
    assert (world.rig.outputs["gas_valve"], world.rig.outputs["aux_valve"]) == (0, 1)
    await station.close()


SWEEP = "+2.61950000E+01 C,103,+1.25000000E-02 VDC,104"


@given(st.integers(0, len(SWEEP) - 1), st.integers(1, len(SWEEP)))
def test_a_cut_sweep_never_gives_a_wrong_value(start, stop):
    try:
        found = decode_sweep(SWEEP[start:stop])
    except FrameError:
        return
    assert found.items() <= {103: (26.195, "C"), 104: (0.0125, "VDC")}.items()
