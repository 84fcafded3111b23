"""A bench with no run has no journal. Its alarms are then worked out for the console alone."""

from itertools import count

from daq.acquisition import Sweep
from daq.alarms import Alarms, Said
from daq.engine import Engine, Watch


class IdleWatch:
    def __init__(self, engine: Engine) -> None:
        self.alarms = Alarms()
        self._engine = engine
        self._times_s = count(step=engine.interval_s)
        channels = engine.stage.bench.channels
        self._watch = Watch(engine.station, engine.interval_s, channels, channels)

    def look(self, sweep: Sweep) -> None:
        engine, standing = self._engine, self.alarms.standing
        lost = {
            f"link:{n}": f"{n} is not connected: {why}" for n, why in engine.lost.copy().items()
        }
        links = {key for key in standing if key.startswith("link:")}
        for key in lost.keys() ^ links:
            self._hear(Said.alarm(key, lost.get(key, ""), key in lost))
        for said in self._watch.judge(next(self._times_s), sweep.readings, lost):
            self._hear(said)

    def _hear(self, said: Said) -> None:
        self.alarms.hear(said.kind, said.data)
