"""Where a journal goes after it is committed: an MQTT broker, and a central database.

Each outlet follows the journal on a thread of its own, so it can neither delay nor lose a scan.
"""

from daq.outlets._central import SyncReport, copy_all
from daq.outlets._outlets import Outlets

__all__ = ["Outlets", "SyncReport", "copy_all"]
