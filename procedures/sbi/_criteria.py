"""The results that EN 13501-1 classifies a product by, and the limits that live charts show."""

from procedures._declaration import Quantity
from procedures.classes import FLAT, SbiRules

CLASSIFIED = {
    name: Quantity(name, unit, title, possible=(0, None))
    for name, unit, title in (
        ("figra_02", "W/s", "FIGRA 0.2 MJ"),
        ("figra_04", "W/s", "FIGRA 0.4 MJ"),
        ("thr_600", "MJ", "THR 600 s"),
        ("smogra", "m²/s²", "SMOGRA"),
        ("tsp_600", "m²", "TSP 600 s"),
    )
}

_RULES = SbiRules()
MOST_FIGRA_W_PER_S = {
    grade.name: most
    for grade in FLAT.fire
    for name, most in grade.limits(_RULES).items()
    if name.startswith("figra")
}
MOST_SMOGRA_M2_PER_S2 = {grade.name: grade.limits(_RULES)["smogra"] for grade in FLAT.smoke}
