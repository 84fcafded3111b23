"""Geometrical properties of aggregates (EN 933), after LNEC report 380/2009."""

from procedures.aggregates._methylene_blue import METHYLENE_BLUE
from procedures.aggregates._sand_equivalent import SAND_EQUIVALENT
from procedures.aggregates._shape_index import SHAPE_INDEX
from procedures.aggregates._sieving import SIEVING

AGGREGATE_PROCEDURES = (SIEVING, SHAPE_INDEX, SAND_EQUIVALENT, METHYLENE_BLUE)
