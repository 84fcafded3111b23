import pytest

from drivers import Options, Quality
from drivers.multimeter import Agilent34401A, Channel, Keithley2000
from tests.support import ScriptedPeer, edited_bench, in_virtual_time, simulated_station

# The Keithley's bytes are from a bench record of a real one.
KEITHLEY = {
    b"*IDN?\n": b"KEITHLEY INSTRUMENTS INC.,MODEL 2000,0944865,A17  /A02  \r",
    b"SYST:ERR?\n": b'0,"No error"\r',
    b"FUNC?;:READ?\n": b'"VOLT:DC";+2.52756984E+01\r',
}
AGILENT = {
    b"*IDN?\n": b"HEWLETT-PACKARD,34401A,0,11-5-2\r\n",
    b"SYST:ERR?\n": b'+0,"No error"\r\n',
    b"FUNC?;:READ?\n": b'"VOLT";+2.52756984E+01\r\n',
}


@pytest.mark.parametrize("byte_by_byte", [False, True])
@pytest.mark.parametrize(("kind", "replies"), [(Keithley2000, KEITHLEY), (Agilent34401A, AGILENT)])
@in_virtual_time
async def test_a_multimeter_is_read_with_no_reset(kind, replies, byte_by_byte):
    peer = ScriptedPeer(replies, byte_by_byte)
    driver = kind(peer.link(), Options(), {"v": Channel(measure="volts")}, {})
    await driver.connect()
    assert (await driver.read())["v"][:2] == (25.2756984, "V")
    assert b"*RST\n" not in peer.heard
    assert (b"SYST:REM\n" in peer.heard) == (kind is Agilent34401A)


@pytest.mark.parametrize("meter", ["34401a", "keithley-2000"])
@in_virtual_time
async def test_a_meter_changes_function_and_never_gives_volts_for_ohms(meter):
    bench = edited_bench("langavant", instruments__multimeter__driver=meter)
    station, world = simulated_station(bench, noise=0, supply_ripple=0)
    await station.connect()
    assert await station.apply([("supply_voltage", 22), ("supply_on", 1), ("load_relay", 1)]) == {}
    readings = await station.read(2.4)
    assert (readings["voltage"].value, readings["resistance"].quality) == (22, Quality.IDLE)
    await station.apply([("load_relay", 0), ("meter_ohms", 1)])
    assert (await station.read(2.4))["resistance"].value == pytest.approx(2074, abs=0.01)
    world.ports["multimeter"].power_cycle()
    assert (await station.read(5))["resistance"].quality is Quality.MISSING
    await station.close()


@in_virtual_time
async def test_the_supply_refuses_a_voltage_above_its_limit():
    bench = edited_bench("langavant", instruments__supply__voltage_limit_v=30)
    station, world = simulated_station(bench)
    await station.connect()
    failures = await station.apply([("supply_voltage", 45), ("supply_on", 1)])
    assert "voltage_limit_v" in failures["supply_voltage"]
    assert not any(world.rig.outputs.values())
    await station.close()
