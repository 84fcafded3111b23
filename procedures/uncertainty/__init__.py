"""Measurement uncertainty, by the GUM (JCGM 100) and by Monte Carlo (JCGM 101)."""

from procedures.uncertainty._components import Array, Budget, Component, Correlation, Values
from procedures.uncertainty._evaluate import Estimate, Evaluation, MonteCarloResult, evaluate
from procedures.uncertainty._gum import (
    BudgetLine,
    GumResult,
    covariances,
    coverage_factor,
    propagate,
    welch_satterthwaite,
)
from procedures.uncertainty._measurement import (
    Dependence,
    Measurement,
    Model,
    Nominal,
    as_one_trial,
)
from procedures.uncertainty._monte_carlo import (
    MOST_TRIALS,
    Trials,
    numerical_tolerance,
    pilots,
    shortest_interval,
    simulate,
    symmetric_interval,
)
from procedures.uncertainty._shares import variance_shares
from procedures.uncertainty._sharing import dependences, lasting_sources
from procedures.uncertainty._type_a import JointEstimate, PolynomialFit, means

__all__ = [
    "MOST_TRIALS",
    "Array",
    "Budget",
    "BudgetLine",
    "Component",
    "Correlation",
    "Dependence",
    "Estimate",
    "Evaluation",
    "GumResult",
    "JointEstimate",
    "Measurement",
    "Model",
    "MonteCarloResult",
    "Nominal",
    "PolynomialFit",
    "Trials",
    "Values",
    "as_one_trial",
    "covariances",
    "coverage_factor",
    "dependences",
    "evaluate",
    "lasting_sources",
    "means",
    "numerical_tolerance",
    "pilots",
    "propagate",
    "shortest_interval",
    "simulate",
    "symmetric_interval",
    "variance_shares",
    "welch_satterthwaite",
]
