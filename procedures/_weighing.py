"""Takes one mass from a balance's scans."""

from dataclasses import dataclass

from procedures._events import Scan


@dataclass
class Weighing:
    """A mass is two scans running that the balance calls stable and that agree.

    The first scan may have been read before the operator confirmed, so it is passed over.
    """

    channel: str
    tolerance_g: float
    began_s: float
    cause: str = "it has not settled"
    _previous_g: float | None = None
    _scans: int = 0

    def take(self, scan: Scan) -> float | None:
        self._scans += 1
        self.cause = scan.faults.get(self.channel, self.cause)
        mass_g = scan.values.get(self.channel) if self._scans > 1 else None
        previous_g, self._previous_g = self._previous_g, mass_g
        if mass_g is None or previous_g is None or abs(mass_g - previous_g) > self.tolerance_g:
            return None
        return mass_g
