"""Heat release from the oxygen that a fire consumes. Gas values are dry mole fractions."""

import numpy as np

from procedures.uncertainty import Values

EXPANSION = 0.105
"""xa (β − 1), as the standards fix it."""

NOMINAL_BETA = 1.5

_CO_SHORTFALL = 0.172


def depletion(o2: Values, co2: Values, o2_start: Values, co2_start: Values) -> Values:
    """φ, the share of the incoming oxygen that is consumed."""
    return (o2_start * (1 - co2) - o2 * (1 - co2_start)) / (o2_start * (1 - co2 - o2))


def depletion_with_co(
    o2: Values, co2: Values, co: Values, o2_start: Values, co2_start: Values
) -> tuple[Values, Values]:
    """φ, and the share of the oxygen's heat that is lost where carbon burns only to CO."""
    phi = depletion(o2, co2 + co, o2_start, co2_start)
    return phi, _CO_SHORTFALL * (1 - phi) * co / o2


def ambient_o2(
    o2_start: Values, humidity_pct: Values, pressure_pa: Values, air_k: Values
) -> Values:
    """xa, the oxygen fraction of the incoming air with its water vapour."""
    saturated_pa: Values = np.e ** (23.2 - 3816 / (air_k - 46))
    return o2_start * (1 - humidity_pct / (100 * pressure_pa) * saturated_pa)


def heat_release_kw(capacity_kw: Values, xa: Values, phi: Values, expansion: Values) -> Values:
    """`capacity_kw` is what the exhaust flow would release were it all oxygen, and all consumed."""
    return capacity_kw * xa * phi / (1 + expansion * phi)


def fixed_expansion(beta: Values) -> Values:
    """The standards' constant, made to follow β so that its uncertainty can be carried."""
    return EXPANSION * (beta - 1) / (NOMINAL_BETA - 1)
