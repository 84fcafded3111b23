"""Commands that show the product at work."""

import daq
from daq.cli import _options as o
from daq.cli._app import app, conclude, display_for


@app.command()
def demo(
    db: o.Db = None,
    as_json: o.Json = False,
    assignments: o.Set = None,
    speed: o.Speed = None,
    trials: o.Trials = None,
    seed: o.Seed = 0,
) -> None:
    """A simulated SBI test from start to result."""
    with display_for(as_json) as display:
        document = daq.demo(
            db=db,
            settings=o.settings(assignments),
            speed=o.speed(speed),
            trials=trials,
            seed=seed,
            watcher=display,
        )
    conclude([document], as_json)
