"""The driver against pymodbus's frames, the simulator against its client, and the two together."""

import asyncio
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymodbus import FramerType
from pymodbus.client import ModbusTcpClient
from pymodbus.framer import FramerAscii, FramerRTU
from pymodbus.pdu import DecodePDU

from drivers import InstrumentError, LinkError, Quality, _modbus
from drivers.servomex import Channel
from drivers.servomex_modbus import ServomexModbus, Settings, decode_channel
from tests.support import ScriptedPeer, edited_bench, in_virtual_time, served, simulated_station

FRAMERS = {"rtu": FramerRTU(DecodePDU(True)), "ascii": FramerAscii(DecodePDU(True))}
# The name's bytes are from a bench 4100D; 0x82 is its subscript 2.
CO2 = struct.pack(">f", 0.25) + bytes.fromhex("434F82202020") + b" % \x00"
O2 = bytes.fromhex("41A3020C") + b"Oxygen % \x00"
UNFITTED = bytes(4) + b"||||||   \x00"
REGISTERS = O2 + UNFITTED + CO2 + 7 * UNFITTED
framings = pytest.mark.parametrize("framing", FRAMERS)


def analyser(framing, refuses=None, echoes=False):
    def answer(request):
        _, node, _, pdu = FRAMERS[framing].decode(request)
        function, address, count = struct.unpack(">BHH", pdu)
        data = REGISTERS[2 * address :][: 2 * count] if function == 4 else bytes((count + 7) // 8)
        reply = pdu if function == 8 else bytes([function, len(data)]) + data
        reply = bytes([function | 0x80, 2]) if function == refuses else reply
        return request * echoes + FRAMERS[framing].encode(reply, 30, 0) if node == 30 else None

    return answer


def driver_of(peer, **settings):
    channels = {"o2": Channel(input="I1"), "co2": Channel(input="I3"), "no": Channel(input="I2")}
    return ServomexModbus(peer.link(), Settings(**settings), channels, {})


def test_requests_are_those_of_the_modbus_specification():
    assert _modbus.request("rtu", 17, 4, 8, 1).hex(" ") == "11 04 00 08 00 01 b2 98"
    assert _modbus.request("ascii", 17, 3, 0x6B, 3) == b":1103006B00037E\r\n"


@framings
@pytest.mark.parametrize(
    ("byte_by_byte", "quirks"),
    [(False, {}), (True, {}), (True, {"echoes": True}), (False, {"refuses": 8})],
)
@in_virtual_time
async def test_values_names_and_units_are_read(framing, byte_by_byte, quirks):
    driver = driver_of(ScriptedPeer(analyser(framing, **quirks), byte_by_byte), framing=framing)
    assert await driver.connect() == "Servomex 4000 series (I1 Oxygen, I3 CO2)"
    readings = await driver.read()
    assert readings["o2"][:3] == (20.376, "%", Quality.GOOD)
    assert readings["co2"][:3] == (0.25, "%", Quality.GOOD)
    assert readings["no"].quality is Quality.MISSING


@in_virtual_time
async def test_a_wrong_node_and_a_refusal_are_told_apart():
    with pytest.raises(LinkError, match="no reply"):
        await driver_of(ScriptedPeer(analyser("rtu")), node=1).connect()
    with pytest.raises(InstrumentError, match="illegal data address"):
        await driver_of(ScriptedPeer(analyser("rtu", refuses=4))).connect()


@pytest.mark.parametrize(
    ("flags", "analyser_flags", "cause"),
    [
        (1, 0, "fault on this channel"),
        (2, 0, "this channel in maintenance"),
        (4, 0, "calibrating"),
        (8, 0, "warming up"),
        (0, 1, "reports a fault"),
        (0, 2, "is in maintenance"),
    ],
)
def test_a_flag_makes_the_value_invalid_and_an_alarm_does_not(flags, analyser_flags, cause):
    reading = decode_channel("I1", O2, flags, analyser_flags)
    assert (reading.value, reading.quality) == (None, Quality.INVALID)
    assert cause in reading.cause
    assert decode_channel("I1", O2, 0xF0, 0).value == 20.376


@framings
@given(st.binary(max_size=20), st.integers(0, 18), st.integers(1, 255))
def test_a_reply_is_found_after_noise_and_a_changed_byte_is_not_believed(framing, noise, at, flip):
    pdu = b"\x04\x0e" + O2
    frame = bytearray(FRAMERS[framing].encode(pdu, 30, 0))
    assert _modbus.cut_reply(framing, 30, bytearray(noise + frame)) == pdu
    frame[at] ^= flip
    # A hexadecimal digit may change its case and still be right.
    assert _modbus.cut_reply(framing, 30, frame) in (None, pdu if flip == 0x20 else None)


def modbus_bench(framing):
    analyser = {"driver": "servomex-modbus", "address": "COM3", "framing": framing}
    return edited_bench(instruments__analyser=analyser)


@framings
@in_virtual_time
async def test_on_the_rig_no_request_is_lost_and_a_late_reply_is_never_taken_for_a_new_one(framing):
    station, world = simulated_station(modbus_bench(framing), noise=0)
    assert await station.connect() == {}
    port = world.ports["analyser"]
    port.fragmented = True
    for _ in range(8):
        readings = await station.read(2.5)
        assert (readings["o2"].value, readings["co2"].value) == (20.948, 0.04)
    port.delay_next_s = 1.6
    assert (await station.read(2.5))["o2"].quality is Quality.MISSING
    world.rig.operate("zeros", {})
    await asyncio.sleep(60)
    assert (await station.read(2.5))["o2"].value == 0
    port.power_cycle()
    assert "warming up" in (await station.read(2.5))["o2"].cause
    await station.close()


@framings
def test_pymodbus_reads_the_simulator_and_starts_its_calibration(framing):
    with served(modbus_bench(framing), "--links", "tcp", "--set", "rig.noise=0") as (bench, _):
        host, port = bench.instruments["analyser"].address.removeprefix("tcp://").split(":")
        framer = FramerType(framing)
        # It sends at once after each reply, so the analyser loses some, and it must try again.
        with ModbusTcpClient(
            host, port=int(port), framer=framer, timeout=0.5, retries=20
        ) as client:
            words = client.read_input_registers(0, count=70, device_id=30).registers
            assert client.read_input_registers(69, count=2, device_id=30).exception_code == 2
            assert not any(client.read_discrete_inputs(0, count=80, device_id=30).bits)
            client.write_coil(0, True, device_id=30)
            flags = client.read_discrete_inputs(0, count=4, device_id=30).bits
    assert client.convert_from_registers(words[:2], client.DATATYPE.FLOAT32) == pytest.approx(
        20.948
    )
    assert struct.pack(">3H", *words[16:19]) == bytes.fromhex("434F82202020")
    assert flags[:4] == [False, False, True, False]
