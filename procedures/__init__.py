"""From scans to results: state machines, calculations and uncertainty. No I/O and no clock."""

from procedures._calibration_kind import CalibrationKind
from procedures._declaration import (
    MEASURED,
    Attachment,
    Channel,
    Chart,
    Guide,
    Inputs,
    Label,
    Observation,
    Output,
    Phase,
    Procedure,
    Prompt,
    Quantity,
    Screening,
    Zero,
    is_unconfirmed,
    only_if,
)
from procedures._errors import ProcedureError
from procedures._events import (
    CLAIMED,
    Aborted,
    Action,
    Ask,
    Claim,
    Command,
    CommandFailed,
    Entry,
    Event,
    Finished,
    Gap,
    Notice,
    PhaseBegan,
    Scan,
)
from procedures._machine import Evidence, Machine, Progress, Setup
from procedures._outcome import Axis, Check, Curve, Deviation, Outcome, Record
from procedures._weighing import Weighing
from procedures.aggregates import AGGREGATE_PROCEDURES
from procedures.bomb import BOMB_PROCEDURES
from procedures.cone import CONE
from procedures.dsc import DSC_PROCEDURES
from procedures.langavant import LANGAVANT_PROCEDURES
from procedures.sbi import SBI_PROCEDURES
from procedures.screen import Agreement, Screen, Signal, Suspect

PROCEDURES = {
    procedure.name: procedure
    for procedure in (
        *SBI_PROCEDURES,
        CONE,
        *LANGAVANT_PROCEDURES,
        *BOMB_PROCEDURES,
        *AGGREGATE_PROCEDURES,
        *DSC_PROCEDURES,
    )
}
"""The built-in procedures, by name."""

__all__ = [
    "CLAIMED",
    "MEASURED",
    "PROCEDURES",
    "Aborted",
    "Action",
    "Agreement",
    "Ask",
    "Attachment",
    "Axis",
    "CalibrationKind",
    "Channel",
    "Chart",
    "Check",
    "Claim",
    "Command",
    "CommandFailed",
    "Curve",
    "Deviation",
    "Entry",
    "Event",
    "Evidence",
    "Finished",
    "Gap",
    "Guide",
    "Inputs",
    "Label",
    "Machine",
    "Notice",
    "Observation",
    "Outcome",
    "Output",
    "Phase",
    "PhaseBegan",
    "Procedure",
    "ProcedureError",
    "Progress",
    "Prompt",
    "Quantity",
    "Record",
    "Scan",
    "Screen",
    "Screening",
    "Setup",
    "Signal",
    "Suspect",
    "Weighing",
    "Zero",
    "is_unconfirmed",
    "only_if",
]
