"""100 times kill -9 at a random moment. After each, the journal must be whole and sound."""

import daq
from tests.benchmarks.figure import Figure
from tests.logs import kill_again_and_again
from tests.servers import Mosquitto, subscriber


def measure():
    with Mosquitto() as broker, subscriber(broker) as heard:
        shown = kill_again_and_again(100, 0, "--mqtt", broker.url)
    published = {payload["time_s"] for topic, payload in heard if topic.endswith("/scan")}
    lost = {*shown, *published} - set(daq.channels("last").time_s)
    baseline = f"of {len(shown)} shown and {len(published)} published"
    yield Figure("Lost to 100 kills", len(lost), baseline, most=0, unit="scans")
