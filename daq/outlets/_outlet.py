"""What the outlets share: a thread that tries again, and a last chance when the run ends."""

import logging
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable

from daq.errors import DaqError

Report = Callable[[str, bool, str], None]

_FIRST_RETRY_S = 0.5
_LAST_CHANCE_S = 20.0

log = logging.getLogger("calorbench")


class Outlet(ABC):
    """`report` is told, from the outlet's thread, when it is lost and when it is back."""

    longest_retry_s = 15.0

    def __init__(self, name: str, report: Report) -> None:
        self.name = name
        self.finishing = threading.Event()
        self.made_progress = False
        """Set by a try that got somewhere, so that another follows soon, even at the end."""
        self._report = report
        self._cause: str | None = None
        self._retry_s = _FIRST_RETRY_S
        self._done = False
        self._thread = threading.Thread(target=self._keep_at_it, name=name, daemon=True)

    @abstractmethod
    def serve(self) -> None:
        """Send until `finishing` is set and nothing is left. Raises DaqError when cut off."""

    def follow(self, run: str, after: int) -> None:  # noqa: B027
        """The run is about to get entries after this one."""

    def start(self) -> None:
        if self._thread.ident is None:
            self._thread.start()

    def finish(self) -> None:
        if self._thread.ident is None:
            return
        self.finishing.set()
        self._thread.join(_LAST_CHANCE_S)
        if not self._done:
            cause = self._cause or "it is too slow"
            log.warning("%s lacks some entries (%s); they go at the next start", self.name, cause)

    def reached(self) -> None:
        self._retry_s = _FIRST_RETRY_S
        if self._cause is not None:
            self._cause = None
            self._report(self.name, True, "what it lacks is being sent")

    def _keep_at_it(self) -> None:
        while True:
            last_chance = self.finishing.is_set()
            self.made_progress = False
            try:
                self.serve()
            # Whatever goes wrong, the journal still has it all.
            except Exception as error:
                cause = str(error) if isinstance(error, DaqError) else repr(error)
                if self._cause is None:
                    self._report(self.name, False, cause)
                self._cause = cause
            else:
                self._done = True
            if self._done or (last_chance and not self.made_progress):
                return
            if self.made_progress:
                self._retry_s = _FIRST_RETRY_S
            self.finishing.wait(self._retry_s)
            self._retry_s = min(2 * self._retry_s, self.longest_retry_s)
