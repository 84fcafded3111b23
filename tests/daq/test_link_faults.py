"""Faults that users of other acquisition software have reported, and a campaign of our own.

A late reply, a stale line, the bytes in a timeout, line settings and a silent talker are tested
with the links and drivers; a mute broker and Windows' event loop with MQTT; a stepped clock with
logging.
"""

import asyncio

import numpy as np
import pytest

import daq
from tests.drivers import campaign
from tests.logs import Steps, logging_in_background
from tests.support import (
    command,
    edited_bench,
    in_virtual_time,
    posix_only,
    served,
    simulated_station,
)


@posix_only
def test_a_serial_port_that_vanishes_in_mid_read_is_reported_once_and_comes_back():
    bench = edited_bench("bomb", instruments__thermometer__timeout_s=60)
    with served(bench, "--speed", "5"):
        options = {"simulate": False, "speed": None, "channels": ["bucket"]}
        with logging_in_background("served.toml", **options) as log:
            log.scan(1)
            command("fault", "unplug:thermometer+10", "--bench", "served.toml")
            log.hear("thermometer is back")
    said = [message.text for message in log.messages if "thermometer" in message.text]
    assert len(said) == 2 and "(9600 baud, 8N1" in said[0]
    good = np.isfinite(daq.channels("last")["bucket"])
    assert not good.all() and good[-1]


def test_a_day_unplugged_costs_few_tries_and_two_messages(worlds):
    tries = []

    def count_tries():
        port = worlds[0].ports["hygrometer"]
        attach = port.attach
        port.attach = lambda *ends: (tries.append(1), attach(*ends))

    steps, options = Steps({0: count_tries}), {"channels": ["room"], "interval": 600}
    daq.log(
        "bomb",
        simulate=True,
        duration="25h",
        faults=["unplug:hygrometer@9+1d"],
        watcher=steps,
        **options,
    )
    assert len(steps.messages) == 2
    assert 1000 < len(tries) < 86_400 / 14


@pytest.mark.parametrize("bench", ["sbi", "langavant", "bomb"])
@in_virtual_time
async def test_a_port_on_which_nothing_answers_fails_fast_and_is_named(bench):
    station, world = simulated_station(bench)
    for port in world.ports.values():
        port.silent = True
    faults = await station.connect()
    assert asyncio.get_running_loop().time() <= 10
    assert list(faults) == list(world.ports)
    assert all(f"memory://{name}" in fault and "nothing" in fault for name, fault in faults.items())
    await station.close()
    world.close()


@pytest.mark.parametrize("name", campaign.RAMPS)
def test_a_campaign_of_faults_leaves_no_wrong_value_shifted_grid_or_output_on(name):
    found = campaign.run(name, 100, seed=0)
    assert (found.wrong, found.left_on, found.off_the_grid, found.not_back) == ([], [], 0, [])
    assert found.good > found.readings / 2 and found.times_on > 10
