"""The pan of a simulated balance."""

from simulators._device import Wiring


class Pan:
    def __init__(self, wiring: Wiring, capacity_g: float, decimals: int) -> None:
        self._wire = next(iter(wiring.channels.values()), None)
        self._capacity_g = capacity_g
        self.decimals = decimals
        self.tare_g = 0.0

    def look(self) -> tuple[float, bool] | None:
        """The net mass and whether it is steady; None under overload."""
        if self._wire is None:
            return 0.0, True
        samples = [self._wire.measure("g") for _ in range(4)]
        if self._wire.overloaded or samples[0] > self._capacity_g:
            return None
        steady = max(samples) - min(samples) < 2 * 10**-self.decimals
        return round(samples[0] - self.tare_g, self.decimals) + 0.0, steady
