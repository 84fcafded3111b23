"""The Single Burning Item test (EN 13823), after LNEC report 57/2008."""

from procedures.sbi._analysis import analyse
from procedures.sbi._inputs import SbiInputs
from procedures.sbi._machine import SbiMachine
from procedures.sbi._one_specimen import SBI
from procedures.sbi._series import SBI_SERIES
from procedures.sbi.preliminary import PRELIMINARY

SBI_PROCEDURES = (SBI, SBI_SERIES, *PRELIMINARY)

__all__ = ["SBI", "SBI_PROCEDURES", "SBI_SERIES", "SbiInputs", "SbiMachine", "analyse"]
