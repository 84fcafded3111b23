"""Measurement uncertainty, by the GUM (JCGM 100) and by Monte Carlo (JCGM 101)."""

from procedures.uncertainty._components import Array, Budget, Component, Correlation
from procedures.uncertainty._evaluate import Estimate, Evaluation, MonteCarloResult, evaluate
from procedures.uncertainty._gum import (
    BudgetLine,
    GumResult,
    coverage_factor,
    output_correlation,
    propagate,
    welch_satterthwaite,
)
from procedures.uncertainty._measurement import Measurement, Model
from procedures.uncertainty._monte_carlo import (
    MOST_TRIALS,
    Trials,
    numerical_tolerance,
    shortest_interval,
    simulate,
    symmetric_interval,
)
from procedures.uncertainty._type_a import PolynomialFit, TypeA, means

__all__ = [
    "MOST_TRIALS",
    "Array",
    "Budget",
    "BudgetLine",
    "Component",
    "Correlation",
    "Estimate",
    "Evaluation",
    "GumResult",
    "Measurement",
    "Model",
    "MonteCarloResult",
    "PolynomialFit",
    "Trials",
    "TypeA",
    "coverage_factor",
    "evaluate",
    "means",
    "numerical_tolerance",
    "output_correlation",
    "propagate",
    "shortest_interval",
    "simulate",
    "symmetric_interval",
    "welch_satterthwaite",
]
