"""Simulated laboratories. Each has hidden errors, runs the preliminary tests, and burns specimens.

The errors are not drawn from a budget. They are uniform, and those that a check bounds reach its
limit. Only a fuel's E and the photocell's linearity, which no burn shows, follow the report.
"""

import random
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

from daq import documents
from daq.calibration import Calibration, apply_calibrations, fit_to_keep
from procedures import PROCEDURES, Finished
from simulators.rigs._sbi_specimens import Specimen
from tests.sbi_burns import BENCH, RESULTS, evaluation_of, play, rig_of

# sbi-flowmeter is left out: it gives nothing to a later test, and the meter is within its limit.
PRELIMINARY = ("adjust", "analyser-drift", "light", "velocity", "propane", "heptane")
_LASTING = {
    "dp": 1.3,
    "t_duct": 0.7,
    "humidity": 2,
    "pressure": 350,
    "light_path": 0.002,
    "propane_gain_error": 0.009,
    "o2_zero": 0.002,
    "o2_gain_error": 0.05,
    "co2_zero": 0.0002,
    "co2_gain_error": 0.05,
    "light_zero": 2,
    "light_gain_error": 0.05,
    "dp_zero": 2,
    "propane_zero": 10,
}
# The photocell's zero moves after it is adjusted.
_EACH_BURN = {
    "light_zero": 1,
    "o2_drift": 0.0002,
    "co2_drift": 0.0002,
    "light_drift": 2,
    "beta": 0.4,
}
_EACH_TEST = {
    "sbi-adjust": {},
    "sbi-analyser-drift": {"o2_drift": 0.0001},
    "sbi-light": {"light_drift": 0.5},
}


class Laboratory:
    """`options` are the rig's. `lasting` are hidden errors that every test has."""

    def __init__(self, seed=0, lasting=(), **options):
        self.dice = random.Random(f"laboratory {seed}")
        self.options, self.lasting, self.records = options, dict(lasting), {}

    def burn(self, name, specimen=None, errors=(), **typed):
        """One live run, with the records so far. Returns its evidence, if any, and the truth."""
        procedure = PROCEDURES[name]
        stored = {key: v for r in self._used(name) for key, v in r.values.items()}
        typed = {k: v for k, v in stored.items() if k in procedure.inputs.model_fields} | typed
        factors = [value for key, value in typed.items() if key.startswith("kt_")]
        enough = len(factors) >= getattr(procedure.inputs, "factors_for_kt", 1)
        kt, options = fmean(factors) if enough else BENCH["kt"], self.options
        # The operator sets the fan by the flow that the screen shows.
        shown = kt / options.get("kt", 0.85) * options.get("kp", 1.08) / 1.08
        shown *= (0.315 / options.get("duct_diameter_m", 0.315)) ** 2
        lines = [
            {"input": k, "error": e} for k, e in (*self.lasting.items(), *dict(errors).items())
        ]
        seed = self.dice.randrange(2**32)
        rig = rig_of(seed, errors=True, budget=lines, flow_m3_per_s=0.575 / shown, **options)
        rig.specimen = specimen or rig.specimen
        machine, log = play(name, rig, **typed)
        return (machine.evidence() if log[-1][1] == Finished() else None), rig.truth()

    def analyse(self, name, evidence, trials=100, as_released=False):
        """`as_released` leaves out all evidence, and what the records share with the test."""
        procedure, records, inputs = PROCEDURES[name], self._used(name), evidence.inputs
        if as_released:
            records = map(released, records)
            inputs = inputs.model_copy(update={"uncertainty": "budget"})
        evaluation = evaluation_of(name, trials, self.dice.randrange(2**32))
        outcome = procedure.analyse(
            inputs, evidence.record, apply_calibrations(records, evaluation)
        )
        document = documents.blank(name, procedure.title, inputs.model_dump(), "completed")
        documents.add_outcome(document, procedure, outcome)
        if procedure.gives and fit_to_keep(procedure.gives, document):
            self.records[name] = Calibration.found(procedure.gives, document, outcome, "a study")
        return document

    def _used(self, name):
        return [self.records[k.name] for k in PROCEDURES[name].uses if k.name in self.records]


def released(record):
    """The record as version 1 stored it."""
    kept = record.model_dump(exclude={"dependences", "conditions"})
    parts = [{key: part[key] for key in ("dof", "covariance")} for part in kept["parts"]]
    return Calibration.model_validate(kept | {"parts": parts})


class Test(NamedTuple):
    """`held` says, by result, whether its interval holds the truth."""

    held: dict[str, bool]
    valid: bool
    thr_expanded: float


def study(seed, trials=1000):
    """A specimen's test, U(THR) of that test as released, and the test of a faint specimen."""
    dice = random.Random(f"errors {seed}")

    def drawn(limits):
        return {name: dice.uniform(-limit, limit) for name, limit in limits.items()}

    def spread(low, high):
        return low * (high / low) ** dice.random()

    laboratory = Laboratory(
        seed,
        drawn(_LASTING) | {"light_linearity": dice.gauss(0, 0.0035)},
        kp=1.08 * dice.uniform(0.875, 1.125),
        kt=dice.uniform(0.80, 0.90),
        duct_diameter_m=dice.uniform(0.313, 0.317),
        noise=spread(0.5, 2.5),
        o2_delay_s=dice.uniform(8, 22),
        co2_delay_s=dice.uniform(6, 18),
        ambient_c=dice.uniform(15, 25),
        humidity_pct=dice.uniform(30, 70),
        pressure_pa=dice.uniform(99_000, 103_000),
    )
    for name in (f"sbi-{name}" for name in PRELIMINARY):
        # A test that fails is tried once more. After that, the laboratory goes on without it.
        for _ in range(2):
            errors = drawn(_EACH_TEST.get(name, _EACH_BURN))
            if evidence := laboratory.burn(name, errors=errors)[0]:
                laboratory.analyse(name, evidence)
            if name in laboratory.records:
                break

    def test_of(specimen):
        errors = drawn(_EACH_BURN) | {"energy_factor": dice.gauss(0, 0.0229)}
        evidence, truth = laboratory.burn("sbi", specimen, errors)
        document = laboratory.analyse("sbi", evidence, trials)
        found = document["results"]
        held = {n: found[n]["interval"][0] <= truth[n] <= found[n]["interval"][1] for n in RESULTS}
        return Test(held, document["valid"], found["thr_600"]["U"]), evidence

    specimen = Specimen(
        peak_kw=spread(10, 160),
        ignition_s=dice.uniform(10, 90),
        rise_s=spread(60, 400),
        plateau=dice.uniform(0.1, 0.7),
        smoke_m2_per_mj=spread(3, 30),
    )
    test, evidence = test_of(specimen)
    thr = laboratory.analyse("sbi", evidence, trials, as_released=True)["results"]["thr_600"]
    low, high = thr["monte_carlo"]["interval"]
    # A fifth of the faint specimens are inert.
    faint, _ = test_of(replace(specimen, peak_kw=max(dice.uniform(-1, 4), 0)))
    return test, (high - low) / 2, faint
