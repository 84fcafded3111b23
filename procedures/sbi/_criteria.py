"""The results that EN 13501-1 classifies a product by, and its limits on them."""

from procedures._declaration import Quantity

CLASSIFIED = {
    quantity.name: quantity
    for quantity in (
        Quantity("figra_02", "W/s", "FIGRA 0.2 MJ"),
        Quantity("figra_04", "W/s", "FIGRA 0.4 MJ"),
        Quantity("thr_600", "MJ", "THR 600 s"),
        Quantity("smogra", "m²/s²", "SMOGRA"),
        Quantity("tsp_600", "m²", "TSP 600 s"),
    )
}
MOST_FIGRA_W_PER_S = {"B": 120, "C": 250, "D": 750}
MOST_THR_MJ = {"B": 7.5, "C": 15}
MOST_SMOGRA_M2_PER_S2 = {"s1": 30, "s2": 180}
MOST_TSP_M2 = {"s1": 50, "s2": 200}
