"""The limits that products are classed by, and the one rule that decides whether one is met."""

from procedures.classes._decision import Decision, DecisionRule, Limit
from procedures.classes._limits import (
    A1_SECOND_ROUTE,
    DROPLETS_BARRED,
    FLAT,
    HEAT_OF_HYDRATION_J_PER_G,
    PCS_LIMITS,
    PIPE,
    SBI_FOR_A1,
    SUBSTANTIAL_KG_PER_M2,
    SUBSTANTIAL_MM,
    Grade,
    PcsRules,
    Place,
    SbiRules,
)
from procedures.classes._specimens import (
    FIRST,
    WITH_TWO_MORE,
    counted,
    is_cleared,
    mean_with_two_more,
    most_for_two_more,
    state_reach,
)

__all__ = [
    "A1_SECOND_ROUTE",
    "DROPLETS_BARRED",
    "FIRST",
    "FLAT",
    "HEAT_OF_HYDRATION_J_PER_G",
    "PCS_LIMITS",
    "PIPE",
    "SBI_FOR_A1",
    "SUBSTANTIAL_KG_PER_M2",
    "SUBSTANTIAL_MM",
    "WITH_TWO_MORE",
    "Decision",
    "DecisionRule",
    "Grade",
    "Limit",
    "PcsRules",
    "Place",
    "SbiRules",
    "counted",
    "is_cleared",
    "mean_with_two_more",
    "most_for_two_more",
    "state_reach",
]
