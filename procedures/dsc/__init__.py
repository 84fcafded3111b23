"""Enthalpy by differential scanning calorimetry, after Real and Ribeiro (LNEC, 2004)."""

from procedures.dsc._calibration import CALIBRATION
from procedures.dsc._enthalpy import DSC

DSC_PROCEDURES = (DSC, CALIBRATION)
