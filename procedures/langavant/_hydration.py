"""The heat of hydration of a cement, at the ages that are asked for."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
from pydantic import Field

from procedures._declaration import Chart, Inputs, Observation, Procedure, Prompt, Quantity
from procedures._errors import ProcedureError
from procedures._outcome import Check, Curve, Outcome, Record
from procedures._series import require_record
from procedures.classes import Decision, Limit
from procedures.langavant import _bench as bench
from procedures.langavant._heat import TYPED, Course, heat_j_per_g
from procedures.langavant._hydration_machine import CHECKS, HydrationMachine
from procedures.langavant._inputs import HydrationInputs
from procedures.langavant._room import HOUR_S
from procedures.uncertainty import Array, Component, Evaluation, evaluate

_MODEL_INPUTS = (*TYPED, "test_gain", "reference_gain")

# Mortar that is this far from its start has begun; one that jumps has just been wetted.
_BEGUN_K, _JUMP_K, _JUMP_S = 0.1, 0.5, 1200
_IDLE_H, _IDLE_BEFORE_A_JUMP_H = 4, 0.5


def _gains(x: Mapping[str, Array]) -> Array:
    return np.array(np.broadcast_arrays(x["test_gain"], -x["reference_gain"]))


def _heat_model(course: Course, age_h: float) -> Callable[[Mapping[str, Array]], Array]:
    """θ is linear in the gains and the offset, so its sums follow from those of the readings."""
    until_s = np.r_[course.time_s[course.time_s < HOUR_S * age_h], HOUR_S * age_h]
    until_c = np.array([np.interp(until_s, course.time_s, column) for column in course.pairs_c])
    means_c, steps_h = (until_c[:, 1:] + until_c[:, :-1]) / 2, np.diff(until_s) / HOUR_S
    sums, products = means_c @ steps_h, (means_c * steps_h) @ means_c.T
    # A start that was read has the thermometers' errors in it, so that they partly cancel.
    read, start_k = course.start_was_read, course.theta_k[0]
    hidden_j_per_g = course.hidden_j_per_g(age_h)

    def model(x: Mapping[str, Array]) -> Array:
        gains, offset_k = _gains(x), x["offset_k"]
        risen_k = until_c[:, -1] @ gains - (until_c[:, 0] @ gains if read else start_k - offset_k)
        sum_k_h = sums @ gains
        sum_k2_h = (gains * (products @ gains)).sum(axis=0) + 2 * offset_k * sum_k_h
        heat = heat_j_per_g(x, risen_k, sum_k_h + offset_k * age_h, sum_k2_h)
        return heat + hidden_j_per_g * x["bridged"]

    return model


def analyse(inputs: HydrationInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    course = Course(require_record(record, "langavant"), inputs)
    theta_k = course.theta_k
    if theta_k.min() < -max(theta_k.max(), 2):
        raise ProcedureError("the test calorimeter is colder than the reference; are they swapped?")
    heats = {f"heat_{age_h:g}h": _heat_model(course, age_h) for age_h in course.ages_h}
    peak_c, hidden_peak_k = course.pairs_c[:, theta_k.argmax()], course.hidden_peak_k()

    def model(x: Mapping[str, Array]) -> dict[str, Array]:
        peak_k = peak_c @ _gains(x) + x["offset_k"] + hidden_peak_k * x["bridged"]
        return {"peak_rise": peak_k, **{name: heat(x) for name, heat in heats.items()}}

    for name, key, half_width in (
        ("difference of the probes", "offset_k", course.possible_offset_k()),
        ("bridged gaps", "bridged", min(len(course.gaps), 1)),
    ):
        if half_width:
            evaluation = evaluation.with_also(
                Component(
                    name=name, input=(key,), distribution="rectangular", half_width=half_width
                )
            )
    errors = {"test_gain": 1, "reference_gain": 1, "offset_k": 0, "bridged": 0}
    outcome = Outcome(evaluate(model, course.typed | errors, evaluation))
    outcome.checks = [
        Check.at_least("duration", course.time_s[-1] / HOUR_S, inputs.all_ages_h[-1], "h"),
        *course.checks(),
        *_tightness(inputs),
    ]
    outcome.notes += _notes(course, inputs)
    outcome.curves = {
        "theta": Curve("θ", "K", course.time_s, theta_k),
        "heat": Curve("Heat of hydration", "J/g", course.time_s, course.heat_j_per_g),
    }
    if "heat_41h" in heats:
        _judge(outcome, inputs)
    return outcome


def _screened_s(inputs: HydrationInputs, record: Record) -> tuple[float, float]:
    """A logger may have run on for weeks. Past the last age, only a new peak could count."""
    theta_k = record.channels["test"] - record.channels["reference"]
    last_s = (inputs.water_s or 0) + HOUR_S * inputs.all_ages_h[-1]
    # A spike would be the highest θ, so a level is taken that θ holds for a while.
    within_k = theta_k[(record.time_s <= last_s) & np.isfinite(theta_k)]
    level_k = np.quantile(within_k, 0.75) if len(within_k) else np.inf
    high_s = record.time_s[theta_k >= level_k]
    return -np.inf, np.max(high_s, initial=last_s) + 2 * HOUR_S


def _tightness(inputs: HydrationInputs) -> Iterator[Check]:
    """A box that leaks loses water, and with it the heat of evaporation."""
    before_g, after_g = inputs.filled_box_g, inputs.final_box_g
    if before_g is not None and after_g is not None:
        yield Check.at_most("box_tight", abs(before_g - after_g), inputs.box_loss_g, "g")
    elif before_g is not None or after_g is not None:
        raise ProcedureError("give both filled_box_g and final_box_g, or neither")


def _notes(course: Course, inputs: HydrationInputs) -> Iterator[str]:
    time_h, theta_k = course.time_s / HOUR_S, course.theta_k
    for age_h in inputs.all_ages_h[len(course.ages_h) :]:
        yield f"The unbroken record ends at {time_h[-1]:.1f} h: no heat at {age_h:g} h."
    if abs(theta_k[0]) >= _BEGUN_K:
        yield f"θ is {theta_k[0]:.2f} K at the start. That heat is not counted as the cement's."
    if len(course.gaps):
        lengths_h = np.diff(time_h)[course.gaps]
        yield (
            f"Gaps of {lengths_h.sum():.2f} h in all are bridged, and counted in the uncertainty. "
            f"The longest begins at {time_h[course.gaps[lengths_h.argmax()]]:.2f} h."
        )
    begun = np.flatnonzero(abs(theta_k - theta_k[0]) >= _BEGUN_K)
    idle = begun[0] - 1 if len(begun) else -1
    jump_k = np.interp(course.time_s[idle] + _JUMP_S, course.time_s, theta_k) - theta_k[idle]
    if time_h[idle] >= (_IDLE_BEFORE_A_JUMP_H if jump_k > _JUMP_K else _IDLE_H):
        yield (
            f"WARNING: nothing happens for the first {time_h[idle]:.1f} h. If the water came "
            "later than time 0, give its time as water_s."
        )


def _judge(outcome: Outcome, inputs: HydrationInputs) -> None:
    limits = {"low heat": inputs.low_heat_j_per_g, "very low heat": inputs.very_low_heat_j_per_g}
    heat = outcome.results["heat_41h"]
    decision = Decision(
        inputs, [Limit(grade, "Heat at 41 h", heat, most, "J/g") for grade, most in limits.items()]
    )
    outcome.findings |= {grade.replace(" ", "_"): decision.grants(grade) for grade in limits}
    decision.state_in(outcome)


class _Weighed(Inputs):
    final_box_g: float = Field(ge=100, le=6000, description="with its mortar and lid")


HYDRATION = Procedure(
    name="langavant",
    title="Heat of hydration, Langavant method",
    answers=("heat_41h", "low_heat"),
    main_curves=("heat", "theta"),
    method=bench.METHOD,
    charts=(Chart("Rise", ("theta",)), Chart("Heat of hydration", ("heat",))),
    inputs=HydrationInputs,
    budget="langavant",
    budget_inputs=_MODEL_INPUTS,
    analyse=analyse,
    needs_file=True,
    machine=HydrationMachine,
    uses=(bench.CALORIMETER,),
    results=(
        Quantity("heat_41h", "J/g", "Heat at 41 h", possible=(0, None)),
        Quantity("heat_{}h", "J/g", "Heat at {} h", possible=(0, None)),
        Quantity("peak_rise", "K", "Peak rise"),
    ),
    checks=CHECKS,
    live=(bench.THETA, Quantity("heat", "J/g", "Heat so far")),
    channels=bench.UNHEATED_THERMOMETERS,
    screened_s=_screened_s,
    prompts=(
        Prompt("add_water", "Confirm at the moment that the water meets the cement."),
        Prompt("close_calorimeter", "Put the filled box in the calorimeter, and close it."),
        Prompt("weigh_box", "Take out the box, and weigh it.", _Weighed),
    ),
    observations=(Observation("stop", "end now, with the results so far", "s"),),
)
