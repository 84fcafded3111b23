"""The Langavant semi-adiabatic calorimeter (EN 196-9), after LNEC report 26/2008."""

from procedures.langavant._calibration import CALIBRATION
from procedures.langavant._hydration import HYDRATION
from procedures.langavant._supply import SUPPLY

LANGAVANT_PROCEDURES = (SUPPLY, CALIBRATION, HYDRATION)
