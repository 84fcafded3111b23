"""What the instruments themselves do to a valve. Each test looks at the rig."""

import asyncio

import pytest

import daq
from daq.acquisition import Station
from daq.bench import load_bench
from daq.clock import Clock
from daq.settings import Layer
from daq.simulation import LocalWorld, build_rig
from tests.drivers.stand_ins import install_visa
from tests.support import edited_bench, in_virtual_time, simulated_station


@pytest.mark.parametrize("connected", [False, True])
@in_virtual_time
async def test_relays_latch_through_a_power_cut_and_open_after_it_once_recall_is_off(connected):
    station, world = simulated_station()
    logger = world.ports["logger"]
    if connected:
        await station.connect()
    logger.receive(b"ROUT:CLOS (@201)\n")
    logger.power(False)
    assert world.rig.outputs["gas_valve"] == 1
    logger.power(True)
    assert world.rig.outputs["gas_valve"] == (0 if connected else 1)
    await station.close()


def test_a_digital_bit_for_gas_is_warned_against():
    bench = edited_bench(outputs__gas_valve={"instrument": "logger", "port": 301, "bit": 0})
    report = daq.check(bench, simulate=True)
    assert not report["faults"]
    assert [w for w in report["warnings"] if "gas_valve is a digital bit" in w]
    assert not [w for w in daq.check("sbi", simulate=True)["warnings"] if "digital bit" in w]


@pytest.mark.parametrize("mode", [0, 18])
@in_virtual_time
async def test_a_flow_controller_with_a_slope_shuts_at_once_and_flows_again(mode):
    station, world = simulated_station()
    device = world.ports["flow_controller"].device
    device.mode, device.slope = mode, 600
    assert await station.connect() == {}
    assert "slope is 60 s" in station.instruments["flow_controller"].warnings[0]
    await station.apply([("propane_setpoint", 2000)])
    await asyncio.sleep(24)
    assert world.rig.outputs["propane_setpoint"] == pytest.approx(1000, abs=10)
    await asyncio.sleep(30)
    assert (world.rig.outputs["propane_setpoint"], device.mode) == (2000, mode)
    assert await station.make_safe(["propane_setpoint"]) == {}
    assert world.rig.outputs["propane_setpoint"] == 0
    await station.close()
    world.close()


@pytest.mark.parametrize("mode", [b"07", b"08"])
@in_virtual_time
async def test_a_flow_controller_left_wide_open_is_shut_and_then_follows_its_setpoint(mode):
    station, world = simulated_station()
    world.ports["flow_controller"].receive(b":0580010104%s\r\n" % mode)
    assert world.rig.outputs["propane_setpoint"] >= 2500
    assert await station.connect() == {}
    assert world.rig.outputs["propane_setpoint"] == 0
    await station.apply([("propane_setpoint", 625)])
    assert world.rig.outputs["propane_setpoint"] == 625
    await station.close()


@in_virtual_time
async def test_relays_are_opened_although_the_multiplexer_is_missing():
    station, world = simulated_station()
    logger = world.ports["logger"]
    del logger.device.cards.slots[1]
    logger.receive(b"ROUT:CLOS (@201)\n")
    assert "slot number out of range" in (await station.connect(keep_trying=True))["logger"]
    assert world.rig.outputs["gas_valve"] == 0

    logger.receive(b"ROUT:CLOS (@201)\n")
    assert await station.make_safe(["gas_valve"]) == {}
    assert world.rig.outputs["gas_valve"] == 0
    await station.close()


@in_virtual_time
async def test_a_heater_is_turned_off_although_its_supply_refuses_the_current_limit():
    bench = edited_bench("langavant", instruments__supply__current_limit_a=9)
    station, world = simulated_station(bench)
    world.ports["supply"].receive(b"VOLT 30\nOUTP 1\n")
    assert "CURR 9" in (await station.connect())["supply"]
    assert not any(world.rig.outputs.values())
    await station.close()


def test_a_mute_instrument_on_the_bus_is_polled_briefly_and_gives_way(monkeypatch):
    mute = {"driver": "34401a", "address": "GPIB0::22::INSTR", "timeout_s": 60}
    volts = {"instrument": "mute", "measure": "volts", "unit": "V"}
    bench = load_bench(edited_bench(instruments__mute=mute, channels__volts=volts))

    async def main():
        world = LocalWorld(bench, build_rig(bench, Layer.from_settings({}), 0)[0])
        devices = {"GPIB0::9::INSTR": world.ports["logger"].device, "GPIB0::22::INSTR": None}
        resources, calls = install_visa(monkeypatch, devices)
        station = Station(bench, {n: bench.instruments[n].transport() for n in ("logger", "mute")})
        await station.instruments["logger"].connect()
        await station.apply([("gas_valve", 1)])
        waiting = asyncio.create_task(station.instruments["mute"].connect())
        while (resources["GPIB0::22::INSTR"], 50) not in calls:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        assert world.rig.outputs["gas_valve"] == 1
        assert await station.make_safe(["gas_valve"]) == {}
        assert world.rig.outputs["gas_valve"] == 0 and not waiting.done()
        waiting.cancel()
        await asyncio.gather(waiting, return_exceptions=True)
        await station.close()
        world.close()
        return calls, resources["GPIB0::22::INSTR"]

    monkeypatch.setattr("drivers.transports._threaded._RIGHT_OF_WAY_S", 60)
    calls, mute = Clock().run(main())
    assert max(call for who, call in calls if who is mute and not isinstance(call, bytes)) == 50
    sent = [call for _, call in calls]
    opened = len(sent) - sent[::-1].index(b"ROUT:OPEN (@201)\n") - 1
    assert mute not in [who for who, _ in calls[opened - 1 : opened + 5]]
