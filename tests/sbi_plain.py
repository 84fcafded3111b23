"""The SBI Monte Carlo in plain NumPy: double precision, one thread, every formula on every scan.

It shares the synchronised record and the budget with the product, and no formula.
"""

import numpy as np

from procedures.sbi._prepare import prepare
from procedures.sbi._values import Room, specimen_model
from procedures.uncertainty import Component

START, BASELINE, SWITCH = slice(10, 31), slice(70, 91), 100
BLOCK = 1000


def with_five_noises(budget):
    """The shipped budget has noise on four channels."""
    return budget.with_also([Component(name="duct noise", input="t_duct", per="scan", u=0.1)])


def after_start(x, name):
    adjusted = (x[name] - x[f"{name}_zero"]) / (1 + x[f"{name}_gain_error"])
    since_s = 3.0 * np.arange(len(adjusted))[:, None] - 60
    drifted = adjusted * (1 + x[f"{name}_change"]) + x[f"{name}_drift"] * since_s / 1800
    drifted = drifted + x[f"{name}_step"] * (since_s >= 240)
    return drifted, adjusted[START].mean(axis=0)


def growth(total, half, least_mean, least_totals, late_s):
    rate = (total - total[BASELINE].mean(axis=0))[SWITCH:]
    rate[0] = 0
    rate[:5] = np.maximum(rate[:5], 0)
    released = 3 * np.cumsum(np.maximum(rate, 0), axis=0)[:401]
    sums = np.cumsum(rate, axis=0)
    early = sums[: 2 * half : 2] / np.arange(1, 2 * half, 2)[:, None]
    inner = sums[2 * half :] - sums[: -2 * half] + (rate[: -2 * half] - rate[2 * half :]) / 2
    mean = np.concatenate([early, inner / (2 * half)])[:401]
    index = mean / np.maximum(3.0 * np.arange(401)[:, None] - late_s, 1)
    peaks = [
        np.where((mean > least_mean) & (released > least), index, 0).max(axis=0)
        for least in least_totals
    ]
    return released[200], peaks


def results(x):
    (o2, o2_0), (co2, co2_0), (light, light_0) = (after_start(x, n) for n in ("o2", "co2", "light"))
    area, kelvin = np.pi * x["duct_diameter"] ** 2 / 4, x["t_duct"]
    dp = np.maximum(x["dp"] - x["dp_zero"], 0)
    flow = 22.4 * area * x["kt"] / x["kp"] * x["velocity_factor"] * np.sqrt(dp / kelvin)
    phi = (o2_0 * (1 - co2) - o2 * (1 - co2_0)) / (o2_0 * (1 - co2 - o2))
    vapour_pa = np.exp(23.2 - 3816 / (kelvin[START].mean(axis=0) - 46))
    xa = o2_0 * (1 - x["humidity"] / (100 * x["pressure"]) * vapour_pa)
    energy = x["energy"] * x["energy_factor"] * x["o2_density"] / 1.308
    hrr = energy * flow * xa * phi / (1 + 0.21 * (x["beta"] - 1) * phi)
    clear = light / light_0
    clear = clear * (1 + 4 * x["light_linearity"] * (1 - clear))
    spr = flow * kelvin / 298 / x["light_path"] * np.log(1 / clear)
    thr, (figra_02, figra_04) = growth(hrr, 5, 3, (200, 400), x["timing"] + x["o2_timing"])
    tsp, (smogra,) = growth(spr, 10, 0.1, (6,), x["timing"])
    return {
        "figra_02": 1e3 * figra_02,
        "figra_04": 1e3 * figra_04,
        "thr_600": thr / 1e3,
        "smogra": 1e4 * smogra,
        "tsp_600": tsp,
    }


def plain_trials(inputs, record, evaluation):
    """Samples of each result of a test with a full exposure, recentred as the product's are."""
    prepared = prepare(record, inputs)
    room = Room.of(prepared, inputs)
    _, stated, evaluation = specimen_model(prepared.channels, room, inputs, 401, evaluation)
    values = {name: np.asarray(value, float)[..., None] for name, value in stated.items()}
    generator = np.random.default_rng([evaluation.seed, 99])

    def run(components, trials):
        blocks = []
        for first in range(0, trials, BLOCK):
            x, size = dict(values), min(BLOCK, trials - first)
            for c in components:
                (name,) = c.input
                shape = (len(values[name]), size) if c.per == "scan" else (size,)
                error = c.standard_uncertainty * c.draw(generator, shape)
                x[name] = x[name] + (error * values[name] if c.relative else error)
            blocks.append({name: y.copy() for name, y in results(x).items()})
        return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}

    everything = evaluation.budget.component
    noise = run([c for c in everything if c.per == "scan"], min(evaluation.trials, 2000))
    lift = {name: np.median(noise[name]) - value for name, value in results(values).items()}
    trials = run(everything, evaluation.trials)
    return {name: np.maximum(y - lift[name], 0) for name, y in trials.items()}


def figures(samples):
    """What JCGM 101 (7.9) wants stable: the mean, the deviation and the interval's ends."""
    return np.array([samples.mean(), samples.std(), *np.quantile(samples, [0.025, 0.975])])
