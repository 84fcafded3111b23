import asyncio
from itertools import pairwise
from types import SimpleNamespace

import pytest

from daq.acquisition import scan_for_ever
from daq.clock import Clock
from drivers import Quality
from tests.support import in_virtual_time, simulated_station


async def sweeps(station, count, after=None):
    """Scan `count` times. `after` maps a sweep's number to something to do then."""
    found, done = [], asyncio.Event()

    def deliver(sweep):
        found.append(sweep)
        (after or {}).get(sweep.number, lambda: None)()
        if len(found) == count:
            done.set()

    assert await station.connect() == {}
    grid = asyncio.create_task(scan_for_ever(station, 3, Clock(virtual=True), deliver))
    await done.wait()
    grid.cancel()
    await asyncio.gather(grid, return_exceptions=True)
    await station.close()
    assert [b.utc_s - a.utc_s for a, b in pairwise(found)] == pytest.approx([3] * (len(found) - 1))
    return found[:count]


def good(found, channel):
    return [sweep.number for sweep in found if sweep.readings[channel].quality is Quality.GOOD]


@pytest.mark.parametrize("late_s", [0.7, 1.5, 2.6, 3.05, 5, 9.1])
@pytest.mark.parametrize(
    ("instrument", "channel", "per_s"),
    [("logger", "t_ambient", 1), ("hygrometer", "humidity", 1), ("flow_controller", "propane", 10)],
)
@in_virtual_time
async def test_a_late_reply_is_never_taken_for_the_next_one(instrument, channel, per_s, late_s):
    station, world = simulated_station()
    loop = asyncio.get_running_loop()
    # Each value tells when it was measured.
    world.wires[channel].sense = lambda unit: per_s * loop.time()
    found = await sweeps(
        station, 10, {2: lambda: setattr(world.ports[instrument], "delay_next_s", late_s)}
    )
    for number in good(found, channel):
        assert 0 <= found[number].readings[channel].value / per_s - found[number].utc_s + 0.01 < 1
    assert {0, 1, 2, 8, 9} <= set(good(found, channel))
    assert good(found, "o2") == list(range(10))


@in_virtual_time
async def test_a_lost_link_backs_off_and_comes_back_with_its_relays_untouched():
    station, world = simulated_station()
    port, loop, tries, reports = world.ports["logger"], asyncio.get_running_loop(), [], []
    attach = port.attach
    port.attach = lambda *ends: (tries.append(loop.time()), attach(*ends))
    station.listeners.append(lambda name, online, text: reports.append((name, online)))

    def unplug():
        port.receive(b"ROUT:CLOS (@204)\n")
        port.plug(False)

    found = await sweeps(station, 50, {1: unplug, 40: lambda: port.plug(True)})
    assert [round(b - a, 1) for a, b in pairwise(tries[1:])][:7] == [0.5, 1, 2, 4, 8, 15, 15]
    assert reports == [("logger", False), ("logger", True)]
    assert {0, 1, 47, 48, 49} <= set(good(found, "dp")) <= {0, 1, *range(41, 50)}
    assert "cannot connect" in found[10].readings["dp"].cause
    assert world.rig.outputs["aux_igniter"] == 1


@in_virtual_time
async def test_an_instrument_that_lost_its_settings_is_configured_again():
    station, world = simulated_station(noise=0)
    found = await sweeps(station, 6, {1: world.ports["logger"].power_cycle})
    assert good(found, "t_ambient") == [0, 1, 3, 4, 5]
    assert found[5].readings["t_ambient"].value == 20


@in_virtual_time
async def test_grid_times_that_the_computer_slept_through_are_marked_missing():
    station, _ = simulated_station()
    loop = asyncio.get_running_loop()
    found = await sweeps(station, 8, {1: lambda: setattr(loop, "_now", loop.time() + 11)})
    assert good(found, "dp") == [0, 1, 5, 6, 7]
    assert found[3].readings["dp"].cause == "the computer was busy or asleep"


@in_virtual_time
async def test_a_flow_in_a_unit_that_cannot_be_converted_is_not_passed_off():
    station, world = simulated_station()
    world.ports["flow_controller"].device.unit = "ln/min"
    world.wires["propane"].sense = lambda unit: 20
    world.ports["flow_controller"].device.wiring.outputs.clear()
    reading = (await sweeps(station, 1))[0].readings["propane"]
    assert (reading.value, reading.quality) == (None, Quality.INVALID)
    assert "'ln/min' cannot be converted to 'mg/s'" in reading.cause


@pytest.mark.parametrize("interval_s", [0.25, 3, 60, 900])
@in_virtual_time
async def test_scans_start_on_time_though_each_wait_overruns_as_on_linux(interval_s, monkeypatch):
    sleep, late_s = asyncio.sleep, []
    monkeypatch.setattr(asyncio, "sleep", lambda wait_s: sleep(wait_s + min(wait_s / 1000, 0.1)))

    def deliver(sweep):
        late_s.append(sweep.late_s)
        if sweep.number == 3:
            raise EOFError

    station = SimpleNamespace(read=lambda within_s: sleep(0, {}))
    with pytest.raises(EOFError):
        await scan_for_ever(station, interval_s, Clock(), deliver)
    assert 0 < max(late_s) < 0.001
