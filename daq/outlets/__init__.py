"""Where a journal goes after it is committed: an MQTT broker, a central database, and notices.

Each outlet follows the journal on a thread of its own, so it can neither delay nor lose a scan.
"""

from daq.outlets._addresses import addresses_of, notify_now, send_trial
from daq.outlets._central import SyncReport, copy_all
from daq.outlets._outlets import Outlets

__all__ = ["Outlets", "SyncReport", "addresses_of", "copy_all", "notify_now", "send_trial"]
