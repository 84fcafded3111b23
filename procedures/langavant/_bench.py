"""The channels and the calibration that the Langavant procedures share."""

from procedures._calibration_kind import CalibrationKind
from procedures._declaration import Channel, Quantity

METHOD = "EN 196-9"
CALORIMETER = CalibrationKind(
    "langavant",
    item="calorimeter",
    values={"a": "a_j_per_h_k", "b": "b_j_per_h_k2", "heat_capacity": "heat_capacity_j_per_k"},
    valid_days=365,
)

THERMOMETERS = (
    Channel("test", "°C", "Test calorimeter", ("Test temperature", "T test", "Sample"), (5, 95)),
    Channel(
        "reference",
        "°C",
        "Reference calorimeter",
        ("Reference temperature", "T ref", "Ref"),
        (5, 40),
    ),
    Channel("room", "°C", "Room", ("Ambient",), (5, 40), needed_live=False, needed_in_file=False),
)

THETA = Quantity("theta", "K", "θ")
