"""Random faults of links and instruments during a log, on benches with their settings as shipped.

A sensor that freezes, steps or drifts is no such fault: a procedure's screen looks for those.
"""

import asyncio
import random
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

import daq
from daq.bench import load_bench
from daq.engine import Engine
from daq.simulation import LocalWorld
from tests.drivers.benches import written

KINDS = ("silence", "garbage", "split", "late", "unplug", "power-cycle", "overload", "swap")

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
    "described": {
        "oven": ("°C", 100, 0.04), "oven_wall": ("°C", -200, 0.04), "kiln": ("°C", 900, 0.04),
        "left": ("°C", 1000, 0.05), "right": ("°C", 2000, 0.05), "far": ("°C", 3000, 0.05),
        "bath": ("°C", 5, 0.01), "bath_lid": ("°C", 1500, 0.01), "tank": ("°C", 300, 0.01),
        "door": ("°C", 600, 0.01), "hall": ("°C", 5, 0.01), "yard": ("°C", 400, 0.01),
    },
}  # fmt: skip
# An instrument that measures by itself gives its latest value, which may be this old.
OLDEST_S = {"o2": 2.5, "co2": 2.5, "calorimeter_a": 2, "reference": 2, "door": 2.5}


def described_bench():
    """It has twins that nothing in their answers tells apart, and two nodes on one port."""

    def modbus(instrument, register=0, **keys):
        return {"instrument": instrument, "table": "input", "register": register} | keys

    def text(instrument, **keys):
        return {"instrument": instrument, "pattern": r"T=\s*(\S+)"} | keys

    instruments = {
        "module": {"driver": "modbus", "address": "COM1"},
        "twin_module": {"driver": "modbus", "address": "COM2"},
        "node_1": {"driver": "modbus", "address": "COM3", "framing": "ascii"},
        "node_2": {"driver": "modbus", "address": "COM3", "framing": "ascii", "node": 2},
        "networked": {"driver": "modbus", "address": "tcp://bench.invalid:502"},
        "thermometer": {"driver": "text", "address": "COM4"},
        "twin_thermometer": {"driver": "text", "address": "COM5"},
        "talker": {"driver": "text", "address": "COM6"},
        "readout": {"driver": "fluke-1502a", "address": "COM7"},
        "twin_readout": {"driver": "fluke-1502a", "address": "COM8"},
    }
    channels = {
        "oven": modbus("module", scale=0.01, offset=300),
        "oven_wall": modbus("module", 7, scale=0.01),
        "kiln": modbus("twin_module", scale=0.01, offset=1000),
        "left": modbus("node_1", type="float32"),
        "right": modbus("node_2", type="float32"),
        "far": modbus("networked", type="int32", scale=0.001),
        "bath": text("thermometer", query="T1?"),
        "bath_lid": text("thermometer", query="T2?"),
        "tank": text("twin_thermometer", query="T1?"),
        "door": text("talker"),
        "hall": {"instrument": "readout"},
        "yard": {"instrument": "twin_readout"},
    }
    outputs = {
        "load_relay": {"instrument": "module", "table": "coil", "register": 0},
        "supply_on": {"instrument": "node_2", "table": "coil", "register": 0},
    }
    channels = {name: keys | {"unit": "°C"} for name, keys in channels.items()}
    return written(instruments, channels, outputs, simulation={"rig": "langavant"})


def random_faults(bench, channels, count, span_s, chance):
    alone = [names[0] for names in bench.cables if len(names) == 1]
    twins = [(name, f"twin_{name}") for name in alone if f"twin_{name}" in alone]
    faults, swapped = [], []
    while len(faults) < count:
        kind, start_s = chance.choice(KINDS), chance.uniform(20, span_s)
        target = chance.choice([*channels] if kind == "overload" else [*bench.instruments])
        if kind == "swap":
            # Two swaps that overlap would not undo each other.
            if any(abs(start_s - other_s) < 21 for other_s in swapped):
                continue
            swapped.append(start_s)
            target = ",".join(chance.choice([*twins, chance.sample(alone, 2)]))
        faults.append(f"{kind}:{target}@{start_s:.3f}+{chance.uniform(0.1, 20):.3f}")
    return faults


class Found(NamedTuple):
    readings: int
    good: int
    wrong: list
    not_back: list
    off_the_grid: int
    times_on: int
    left_on: list


def run(name, count, seed):
    chance, ramps, span_s = random.Random(f"{name} {seed}"), RAMPS[name], 18 * count
    path = described_bench() if name == "described" else name
    bench, create, scan, state = load_bench(path), LocalWorld.__init__, Engine._scan, {"on": 0}
    faults = random_faults(bench, ramps, count, span_s, chance)
    switched = [output for output in bench.outputs if output not in ("meter_ohms", "heartbeat")]

    def wired_to_ramps(world, *arguments):
        create(world, *arguments)
        now = asyncio.get_running_loop().time
        for channel, (_, start, per_s) in ramps.items():
            world.wires[channel].sense = lambda unit, a=start, b=per_s: a + b * now()
        for output in switched:
            port = world.ports[bench.outputs[output].instrument]
            port.device.wiring.outputs[output].drive = lambda value, unit, output=output: (
                levels.update({output: value})
            )

    async def switch_outputs(engine):
        """Outputs go on and off under the faults. The last order for each is off."""
        state["began_s"] = asyncio.get_running_loop().time()
        scanning = asyncio.ensure_future(scan(engine))
        try:
            while asyncio.get_running_loop().time() < span_s - 60:
                await asyncio.sleep(chance.uniform(5, 40))
                await engine.station.apply([(output := chance.choice(switched), 1)])
                await asyncio.sleep(chance.uniform(0, 10))
                state["on"] += any(levels.values())
                await engine.station.make_safe([output])
            await scanning
        finally:
            scanning.cancel()
            await asyncio.gather(scanning, return_exceptions=True)

    levels = {}
    with (
        patch.object(LocalWorld, "__init__", wired_to_ramps),
        patch.object(Engine, "_scan", switch_outputs),
    ):
        document = daq.log(path, simulate=True, duration=span_s + 90, faults=faults)
    assert document["state"] == "completed"

    data, wrong, not_back, good = daq.channels(document["run"]), [], [], 0
    for channel, (_, start, per_s) in ramps.items():
        age_s = state["began_s"] + data.time_s - (data[channel] - start) / per_s
        is_wrong = (age_s > OLDEST_S.get(channel, 0) + 0.3) | (age_s < -2.6)
        wrong += [(channel, time_s) for time_s in data.time_s[is_wrong].tolist()]
        not_back += [channel] * (not np.isfinite(age_s[-5:]).all())
        good += int(np.isfinite(age_s).sum())
    late = abs(np.diff(data.utc).astype(float) - 3e6) > 2
    off_the_grid = len(set(data.time_s.tolist()) ^ set(range(0, span_s + 90, 3))) + int(late.sum())
    left_on = [output for output, level in levels.items() if level]
    readings = len(ramps) * len(data.time_s)
    return Found(readings, good, wrong, not_back, off_the_grid, state["on"], left_on)
