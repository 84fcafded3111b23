"""10⁶ trials of the bomb's heat balance: mean, deviation and 95 % interval."""

import numpy as np

from procedures.uncertainty import Budget, Measurement
from procedures.uncertainty._monte_carlo import simulate, symmetric_interval
from tests.benchmarks.figure import Figure, best_of

TRIALS = 1_000_000
INPUTS = {
    "energy": (10_048, 21),
    "rise": (1.345, 0.017),
    "acid": (42, 4),
    "wire": (63, 7),
    "aid": (26_386, 100),
    "aid_g": (0.4946, 1.35e-4),
    "sample_g": (0.5093, 1.35e-4),
}


def model(x):
    heat = x["energy"] * x["rise"] - x["acid"] - x["wire"] - x["aid"] * x["aid_g"]
    return {"pcs": heat / x["sample_g"]}


def plain():
    generator = np.random.default_rng(0)
    return model({name: generator.normal(*pair, TRIALS) for name, pair in INPUTS.items()})["pcs"]


def ours():
    budget = Budget(component=[{"name": n, "input": n, "u": u} for n, (_, u) in INPUTS.items()])
    values = {name: value for name, (value, _) in INPUTS.items()}
    return simulate(Measurement(model, values, budget), TRIALS).samples["pcs"]


def summary(samples):
    return samples.mean(), samples.std(), *symmetric_interval(samples)


def measure():
    assert np.allclose(summary(plain()), summary(ours()), atol=0.02 * plain().std())
    plain_s, ours_s = (best_of(9, lambda draw=draw: summary(draw())) for draw in (plain, ours))
    baseline = f"plain NumPy: {plain_s:.2f} s"
    yield Figure("Speed of 10⁶ scalar trials", plain_s / ours_s, baseline, least=1)
