"""The state machine alone, on made-up scans."""

from hypothesis import given
from hypothesis import strategies as st

from procedures import Aborted, Command, CommandFailed, Entry, Finished, Scan, Setup
from procedures.sbi import SBI, SbiInputs, SbiMachine
from tests.sbi_records import INPUTS, TIME_S, channels

OUTPUTS = [output.name for output in SBI.outputs]
RECORD = channels()


def play(disturbances=None):
    """Yields the time and the action. A disturbance is an event, or changes to that scan."""
    machine = SbiMachine(Setup(SbiInputs(**INPUTS, pre_test_s=0), 3, list(RECORD), OUTPUTS))
    machine.start()
    machine.handle(Entry(0, "ready"))
    for index, time_s in enumerate(TIME_S):
        values = {name: float(series[index]) for name, series in RECORD.items()}
        disturbance = (disturbances or {}).get(index, {})
        values |= disturbance if isinstance(disturbance, dict) else {}
        good = {name: value for name, value in values.items() if value is not None}
        events = [Scan(time_s, good, dict.fromkeys(values.keys() - good.keys(), "missing"))]
        for event in events + ([] if isinstance(disturbance, dict) else [disturbance]):
            for action in machine.handle(event):
                yield time_s, action
                if isinstance(action, Aborted | Finished):
                    return


def test_the_timeline():
    actions = list(play())
    assert [(t, a.output, a.value) for t, a in actions if isinstance(a, Command)] == [
        (120, "aux_igniter", 1),
        (120, "propane_setpoint", 647),
        (120, "aux_valve", 1),
        (120, "gas_valve", 1),
        (135, "aux_igniter", 0),
        (300, "main_igniter", 1),
        (300, "main_valve", 1),
        (300, "aux_valve", 0),
        (315, "main_igniter", 0),
        (1560, "gas_valve", 0),
        (1560, "main_valve", 0),
        (1560, "aux_valve", 0),
        (1560, "propane_setpoint", 0),
    ]
    assert actions[-1][1] == Finished()
    assert actions[-1][0] >= 1560 + 60 + 30


DISTURBANCE = st.one_of(
    st.dictionaries(st.sampled_from(list(RECORD)), st.none() | st.floats(-1e3, 1e3)),
    st.builds(Entry, st.just(0), st.sampled_from([o.name for o in SBI.observations])),
    st.builds(CommandFailed, st.just(0), st.sampled_from(OUTPUTS), st.just("no reply")),
)


@given(st.dictionaries(st.integers(1, 560), DISTURBANCE, max_size=6))
def test_whatever_happens_nothing_relights_and_the_gas_ends_shut(disturbances):
    commands = [(t, a) for t, a in play(disturbances) if isinstance(a, Command)]
    for output in OUTPUTS:
        values = [a.value for _, a in commands if a.output == output]
        assert sum(map(bool, values)) <= 1
        assert values[-1:] in ([], [0])
    shut_s = [t for t, a in commands if a == Command("gas_valve", 0)]
    assert all(t <= min(shut_s) <= 1560 for t, a in commands if a.value)
