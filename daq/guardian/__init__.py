"""What shuts the gas when the engine cannot: a guardian process, and a heartbeat to a watchdog."""

from daq.guardian._heartbeat import HEARTBEAT, lacks_heartbeat
from daq.guardian._record import shut_off_by_hand
from daq.guardian._safeguards import RunOutputs, Safeguards

__all__ = ["HEARTBEAT", "RunOutputs", "Safeguards", "lacks_heartbeat", "shut_off_by_hand"]
