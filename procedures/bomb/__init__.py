"""Gross heat of combustion (EN ISO 1716), after LNEC report 334/2023."""

from procedures.bomb._calibration import CALIBRATION
from procedures.bomb._determination import BOMB
from procedures.bomb._paper import PAPER
from procedures.bomb._series import SERIES

BOMB_PROCEDURES = (BOMB, CALIBRATION, PAPER, SERIES)
