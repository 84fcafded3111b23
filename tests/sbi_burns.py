"""SBI procedures on the simulated rig, with no wire between: fast enough for hundreds of burns."""

from functools import cache

from daq import budgets
from procedures import PROCEDURES, Aborted, Ask, Command, Entry, Finished, Scan, Setup
from simulators.rigs.sbi import SbiOptions, SbiRig

BENCH = {"kt": 0.85, "o2_delay_s": 12, "co2_delay_s": 9, "pre_test_s": 0}
RESULTS = ("figra_02", "figra_04", "thr_600", "smogra", "tsp_600")


@cache
def _budget_file(name):
    return budgets.budget_file(PROCEDURES[name], None)


def evaluation_of(name, trials, seed=0):
    return budgets.evaluation(PROCEDURES[name], _budget_file(name), trials, seed)


def rig_of(seed=0, **options):
    return SbiRig(SbiOptions(**options), seed)


def play(name, rig, without=("bottle",), disturb=None, **typed):
    """Returns the machine, and each action with its time. The last is Finished or Aborted.

    `without` are channels and outputs that the bench lacks. `disturb(time_s, values)` may change
    a scan's values, or return an event to follow it.
    """
    procedure = PROCEDURES[name]
    known = {key: value for key, value in BENCH.items() if key in procedure.inputs.model_fields}
    inputs = procedure.inputs(**known | typed)
    channels = [channel.name for channel in procedure.channels if channel.name not in without]
    outputs = [output.name for output in procedure.outputs if output.name not in without]
    machine = procedure.machine(Setup(inputs, 3, channels, outputs))
    rig.outputs["propane_setpoint"] *= "propane_setpoint" not in outputs
    context, log, actions = inputs.model_dump() | {"procedure": name}, [], machine.start()
    time_s = 0
    while True:
        while actions:
            action = actions.pop(0)
            log.append((max(time_s - 3, 0), action))
            if isinstance(action, Finished | Aborted):
                return machine, log
            if isinstance(action, Command):
                rig.drive(action.output, action.value)
            elif isinstance(action, Ask):
                answer = rig.operate(action.prompt, context | dict(action.context))
                actions += machine.handle(Entry(machine.now_s, action.prompt, answer.values))
        rig.advance(time_s)
        values = {channel: rig.sense(channel) for channel in channels}
        event = disturb and disturb(time_s, values)
        faults = {channel: "missing: unplugged" for channel in channels if channel not in values}
        actions = machine.handle(Scan(time_s, values, faults))
        actions = actions + machine.handle(event) if event else actions
        time_s += 3


def outcome_of(name, rig, trials=200, seed=0, **options):
    machine, log = play(name, rig, **options)
    assert log[-1][1] == Finished(), log[-1]
    evidence = machine.evidence()
    evaluation = evaluation_of(name, trials, seed)
    return PROCEDURES[name].analyse(evidence.inputs, evidence.record, evaluation)
