"""The channels and the calibration that the Langavant procedures share."""

from dataclasses import replace

from procedures._calibration_kind import CalibrationKind
from procedures._declaration import Channel, Quantity
from procedures.screen import Signal

METHOD = "EN 196-9"
CALORIMETER = CalibrationKind(
    "langavant",
    item="calorimeter",
    values={"a": "a_j_per_h_k", "b": "b_j_per_h_k2", "heat_capacity": "heat_capacity_j_per_k"},
    valid_days=365,
)

# A calorimeter takes hours to change its course, so a step in it is the probe's.
_SLOW = Signal(swing=5, bridge_s=43_200, jump=0.05, response_s=3600, smooth=True)
# No result depends on the room, and the reference stands for it where it is not read.
_ROOM = Signal(swing=0, bridge_s=43_200, jump=1, response_s=600, may_rest=True)

THERMOMETERS = (
    Channel(
        "test",
        "°C",
        "Test calorimeter",
        ("Test temperature", "T test", "Sample"),
        (5, 95),
        signal=_SLOW,
    ),
    Channel(
        "reference",
        "°C",
        "Reference calorimeter",
        ("Reference temperature", "T ref", "Ref"),
        (5, 40),
        signal=_SLOW,
    ),
    Channel(
        "room",
        "°C",
        "Room",
        ("Ambient",),
        (5, 40),
        needed_live=False,
        needed_in_file=False,
        signal=_ROOM,
    ),
)

# A heater may go off in a break, but nothing switches a cement.
UNHEATED_THERMOMETERS = tuple(
    replace(channel, signal=replace(_SLOW, keeps_course=True))
    if channel.signal is _SLOW
    else channel
    for channel in THERMOMETERS
)

THETA = Quantity("theta", "K", "θ")
