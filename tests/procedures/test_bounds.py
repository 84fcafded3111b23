"""No value, interval or printed uncertainty leaves what is physically possible."""

from dataclasses import replace

import pytest

from daq import documents
from daq.rounding import plus_minus
from procedures import PROCEDURES, Outcome, Quantity
from procedures.uncertainty import Budget, Component, Evaluation, evaluate


def document_of(value, method):
    """A share in %, with a standard uncertainty of 1."""
    share = Quantity("share", "%", "Share", possible=(0, 100))
    procedure = replace(PROCEDURES["cone"], results=(share,))
    budget = Budget(method=method, component=[Component(name="a", input="share", u=1)])
    outcome = Outcome(evaluate(dict, {"share": value}, Evaluation(budget, 20_000)))
    document = documents.blank("share", "", {}, "completed")
    documents.add_outcome(document, procedure, outcome)
    return document


@pytest.mark.parametrize("method", ["gum", "monte-carlo"])
@pytest.mark.parametrize(
    ("value", "shown", "interval", "spread"),
    [
        (50, 50, (48.04, 51.96), "± 2.0"),
        (0.5, 0.5, (0, 2.46), "+2.0 / -0.5"),
        (100, 100, (98.04, 100), "+0.0 / -2.0"),
        (-3, 0, (0, 1.96), "+2.0 / -0.0"),
    ],
)
def test_a_result_is_cut_to_its_bounds(method, value, shown, interval, spread):
    document = document_of(value, method)
    result = document["results"]["share"]
    assert (document["valid"], result["value"]) == (True, shown)
    assert result["interval"] == pytest.approx(interval, abs=0.05)
    assert result["u"] == pytest.approx(1, abs=0.02)
    for key in ("interval", "shortest_interval"):
        assert 0 <= result["monte_carlo"][key][0] < result["monte_carlo"][key][1] <= 100
    assert method != "gum" or plus_minus(result) == spread


def test_a_value_far_beyond_a_bound_fails_a_check_that_shows_it():
    document = document_of(110, "gum")
    (check,) = document["checks"]
    assert not document["valid"]
    assert (check["name"], check["value"], check["limit"]) == ("share_possible", 110, "≤ 100 %")
