"""Faults that users of other acquisition software have reported, and a campaign of our own.

A late reply, a stale line, the bytes in a timeout, line settings and a silent talker are tested
with the links and drivers; a mute broker and Windows' event loop with MQTT; a stepped clock with
logging.
"""

import asyncio
import random

import numpy as np
import pytest

import daq
import daq.bench
import daq.logger
from daq.simulation import Fault, LocalWorld
from daq.simulation._faults import KINDS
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


# Each channel rises steadily from a start, so that its value tells when it was measured.
RAMPS = {
    "sbi": {
        "t_duct_1": ("°C", 20, 0.05), "t_duct_2": ("°C", 500, 0.05), "dp": ("Pa", 1, 0.02),
        "pressure": ("kPa", 10, 0.01), "o2": ("%", 1, 0.005), "co2": ("%", 50, 0.005),
        "propane": ("mg/s", 10, 0.2), "humidity": ("%", 1, 0.01),
    },
    "langavant": {
        "calorimeter_a": ("°C", 5, 0.01), "reference": ("°C", 200, 0.01), "room": ("°C", 5, 0.01),
        "voltage": ("V", 1, 0.01),
    },
    "bomb": {
        "bucket": ("°C", 5, 0.01), "jacket": ("°C", 200, 0.01), "balance": ("g", 1, 0.01),
        "water": ("g", 1, 0.5), "room": ("°C", 1, 0.01),
    },
}  # fmt: skip
# An instrument that measures by itself gives its latest value, which may be this old.
OLDEST_S = {"o2": 2.5, "co2": 2.5, "calorimeter_a": 2, "reference": 2}


@pytest.mark.parametrize(("name", "count"), [("sbi", 400), ("langavant", 300), ("bomb", 300)])
def test_a_campaign_of_faults_leaves_no_wrong_value_shifted_grid_or_output_on(
    name, count, monkeypatch
):
    chance, ramps, span_s = random.Random(name), RAMPS[name], 18 * count
    bench = edited_bench(name, **{f"channels__{channel}__most_repeats": 0 for channel in ramps})
    loaded, create, state = daq.bench.load_bench(bench), LocalWorld.__init__, {}
    faults = []
    for _ in range(count):
        kind = chance.choice(KINDS)
        target = chance.choice([*ramps] if kind in ("overload", "stuck") else [*loaded.instruments])
        faults.append(
            f"{kind}:{target}@{chance.uniform(20, span_s):.3f}+{chance.uniform(0.1, 20):.3f}"
        )

    def wired_to_ramps(world, *arguments):
        create(world, *arguments)
        state["world"], now = world, asyncio.get_running_loop().time
        for channel, (_, start, per_s) in ramps.items():
            world.wires[channel].sense = lambda unit, a=start, b=per_s: a + b * now()

    monkeypatch.setattr(LocalWorld, "__init__", wired_to_ramps)

    async def switch_outputs(logger, station):
        """Outputs go on and off under the faults. The last order for each is off."""
        state["began_s"] = asyncio.get_running_loop().time()
        scanning = asyncio.ensure_future(daq.logger.Logger._scan(logger, station))
        try:
            while asyncio.get_running_loop().time() < span_s - 60:
                await asyncio.sleep(chance.uniform(5, 40))
                output = chance.choice([o for o in loaded.outputs if o != "meter_ohms"])
                await station.apply([(output, 1)])
                await asyncio.sleep(chance.uniform(0, 10))
                state["on"] = state.get("on", 0) + any(state["world"].rig.outputs.values())
                await station.make_safe([output])
            await scanning
        finally:
            scanning.cancel()
            await asyncio.gather(scanning, return_exceptions=True)

    run = daq.logger.Logger.run
    monkeypatch.setattr(daq.logger.Logger, "run", lambda logger: run(logger, switch_outputs))
    document = daq.log(bench, simulate=True, duration=span_s + 90, faults=faults)

    assert document["state"] == "completed"
    assert state["on"] > 50 and not any(state["world"].rig.outputs.values())
    data = daq.channels("last")
    assert data.time_s.tolist() == list(range(0, span_s + 90, 3))
    assert np.diff(data.utc).astype(float) == pytest.approx(3e6, abs=2)
    due_s = state["began_s"] + data.time_s
    for channel, (_, start, per_s) in ramps.items():
        age_s = due_s - (data[channel] - start) / per_s
        good = np.isfinite(age_s)
        assert 0.5 < good.mean() < 1 and good[-5:].all(), channel
        # A value that sticks between two scans is new once, and up to one interval old.
        oldest_s = np.full(len(due_s), OLDEST_S.get(channel, 0.0))
        for fault in (Fault.parse(text, loaded) for text in faults):
            if fault[:2] == ("stuck", channel):
                oldest_s += 3 * (abs(due_s - fault.start_s - 1) < 4)
        assert (age_s[good] <= oldest_s[good] + 0.3).all() and age_s[good].min() >= -2.6, channel
