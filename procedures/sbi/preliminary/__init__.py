"""The preliminary tests of the SBI apparatus. Each gives a calibration record."""

from procedures.sbi.preliminary._adjust import ADJUST
from procedures.sbi.preliminary._flowmeter import FLOWMETER
from procedures.sbi.preliminary._heptane import HEPTANE
from procedures.sbi.preliminary._interlocks import INTERLOCKS
from procedures.sbi.preliminary._propane import PROPANE
from procedures.sbi.preliminary._stability import ANALYSER_DRIFT, LIGHT
from procedures.sbi.preliminary._velocity import VELOCITY

PRELIMINARY = (ADJUST, ANALYSER_DRIFT, LIGHT, FLOWMETER, VELOCITY, PROPANE, HEPTANE, INTERLOCKS)

__all__ = ["PRELIMINARY"]
