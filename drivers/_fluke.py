"""What Fluke's thermometer readouts share.

A channel with a `probe` is read in ohms. Without one, the readout's own conversion is used.
"""

from drivers import _scpi
from drivers._errors import FrameError, InstrumentError
from drivers._reading import Quality, Reading
from drivers.platinum import Thermometer

_UNITS = {"C": "°C", "F": "°F", "K": "K", "O": "Ω", "R": "ratio"}


def converted(text: bytes, letter: bytes, channel: Thermometer) -> Reading:
    try:
        reading = _scpi.reading(_scpi.number(text.decode("latin-1")), _UNITS[letter.decode()])
    except FrameError:
        return Reading.without_value(Quality.OVERLOAD, "the readout shows no value: an open probe")
    if channel.probe is None or reading.value is None:
        return reading
    if reading.unit != "Ω":
        # An error, so that it is configured again: a power cut does this.
        raise InstrumentError(f"the readout has been changed from ohms to {reading.unit}")
    return channel.probe.convert(reading)
