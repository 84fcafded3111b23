"""What the stored runs say of the laboratory: its control charts, capability and due dates."""

from daq.quality._benches import fitting, is_by_hand, prepares, roles_of
from daq.quality._capability import capability, capability_table
from daq.quality._due import calibration_list, due_list, stored_benches
from daq.quality._trend import trend

__all__ = [
    "calibration_list",
    "capability",
    "capability_table",
    "due_list",
    "fitting",
    "is_by_hand",
    "prepares",
    "roles_of",
    "stored_benches",
    "trend",
]
