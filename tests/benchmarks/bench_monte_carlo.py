"""A whole SBI analysis (value, GUM budget, trials, shares) against plain NumPy trials alone."""

import tracemalloc
from dataclasses import replace

import numpy as np

from procedures.sbi import SBI
from procedures.uncertainty import numerical_tolerance
from tests.benchmarks.figure import Figure, best_of
from tests.sbi_burns import evaluation_of, play, rig_of
from tests.sbi_plain import figures, plain_trials, with_five_noises

TRIALS = 100_000


def measure():
    stated = evaluation_of("sbi", TRIALS)
    evaluation = replace(stated, budget=with_five_noises(stated.budget))
    # Where a maximum can come late, no scan of the exposure can be left out.
    for title, changes, mark in (("timber", {}, 15), ("a peak at 1100 s", {"ignition_s": 900}, 8)):
        rig = rig_of()
        rig.specimen = replace(rig.specimen, **changes)
        evidence = play("sbi", rig)[0].evidence()
        yield from _against_plain(title, evidence, evaluation, mark)

    evidence = play("sbi", rig_of())[0].evidence()

    def analyse(trials):
        return SBI.analyse(evidence.inputs, evidence.record, replace(evaluation, trials=trials))

    tracemalloc.start()
    analyse(TRIALS)
    peak_mib = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    yield Figure("Peak memory of 10⁵ trials", peak_mib, "allocated", most=300, unit="MiB")
    short_s, long_s = best_of(3, lambda: analyse(TRIALS)), best_of(2, lambda: analyse(10 * TRIALS))
    yield Figure("Time of 10⁶ trials", long_s / short_s, f"of 10⁵, {short_s:.2f} s", most=11)


def _against_plain(title, evidence, evaluation, mark):
    arguments, found = (evidence.inputs, evidence.record, evaluation), {}
    plain_s = best_of(2, lambda: found.update(plain=plain_trials(*arguments)))
    own_s = best_of(5, lambda: found.update(own=SBI.analyse(*arguments).results))
    baseline = f"{own_s:.2f} s against plain NumPy's {plain_s:.2f} s"
    yield Figure(f"Speed of 10⁵ trials, {title}", plain_s / own_s, baseline, least=mark)
    worst = max(
        np.abs(figures(plain) - figures(found["own"][name].monte_carlo.samples)).max()
        / numerical_tolerance(plain.std(), evaluation.budget.digits)
        for name, plain in found["plain"].items()
    )
    yield Figure(f"Greatest gap from plain NumPy, {title}", worst, "of the tolerance", most=1)
