"""All that went otherwise than the method has it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from daq.documents import Document, is_deviation
from daq.reports._cells import found_and_limit
from daq.reports._words import Words, capital
from daq.rounding import duration, on_clock
from daq.store import RUN_TIME

_COUNTED = "What it may change is counted in the uncertainty."


def deviations(
    document: Document, words: Words, specimens: Sequence[Document] = ()
) -> Iterator[str]:
    """Its own, then its specimens'. Times are on the test's clock, unless they say otherwise."""
    yield from (own := list(_own(document, words)))
    each = [[text for text in _own(one, words) if text not in own] for one in specimens]
    yield from of_specimens(each, words)


def of_specimens(texts: Sequence[Sequence[str]], words: Words) -> Iterator[str]:
    """What every specimen has is said as of all. Anything else names its specimen."""
    for number, own in enumerate(texts, 1):
        for text in own:
            is_common = all(text in other for other in texts)
            yield text if is_common else words("Specimen {}: {}", number, text)


def _own(document: Document, words: Words) -> Iterator[str]:
    if "reason" in document:
        yield reason(document, words)
    for check in document["checks"]:
        if not check["passed"]:
            found = words.title(check["title"]), *found_and_limit(check, words)
            yield words("Failed check. {}: found {}; limit {}.", *found)
    yield from map(words.sentence, document.get("outdated", ()))
    if cut := document.get("cut_short"):
        said = words.title(cut["phase"]), words.sentence(cut["reason"])
        yield words("The test was cut short in the phase “{}”: {}.", *said)
    for each in document.get("excluded", ()):
        yield left_out(each, document, words) + "."
    doubtful = document.get("deviations", [])
    for deviation in doubtful:
        effect = "It may have spoilt the result." if deviation["matters"] else _COUNTED
        yield f"{capital(words.sentence(deviation['text']))}. {words(effect)}"
    # A stretch that the analysis has weighed is not told again as an alarm or as a count.
    told = tuple(f"{each['text'].partition(' from ')[0]} since " for each in doubtful)
    for alarm in dict.fromkeys(a for a in document["alarms"] if not a.startswith(told)):
        yield words("Alarm: {}", words.sentence(alarm).removesuffix(".")) + "."
    for gap in document.get("gaps", ()):
        times = duration(gap["length_s"]), when(gap["to_s"], document, words)
        yield words("The record has a gap of {}, up to {}.", *times)
    if missing := document.get("missing_scans"):
        yield words("{} of {} scans lack a reading.", missing, document["scans"])
    weighed = {each["channel"] for each in doubtful if each["kind"] == "missing"}
    for channel, counts in document.get("bad_readings", {}).items():
        # A balance is unstable whenever something is put on it.
        kinds = [f"{words(kind)} {count}" for kind, count in counts.items() if kind != "unstable"]
        if kinds and channel not in weighed:
            text = "{}: readings that were not good: {}."
            yield words(text, words.name(channel), ", ".join(kinds))
    yield from map(words.sentence, filter(is_deviation, document["notes"]))


def reason(document: Document, words: Words) -> str:
    return words("Reason: {}.", words.sentence(document.get("reason", document["state"])))


def when(time_s: float, document: Document, words: Words) -> str:
    """A time of the run, on the test's clock."""
    return words.figures(on_clock(time_s, document.get("clock", RUN_TIME), document.get("zero_s")))


def left_out(stretch: Mapping[str, Any], document: Document, words: Words) -> str:
    """An amendment gives its stretch from the run's start, so that is stated too."""
    ends, name = (stretch["from_s"], stretch["to_s"]), words.name(stretch["channel"])
    from_start = words("from {} to {} after the run's start", *map(duration, ends))
    if not document.get("zero_s"):
        return words("{}: the readings {} are left out", name, from_start)
    span = words("from {} to {}", *(when(end, document, words) for end in ends))
    return f"{words('{}: the readings {} are left out', name, span)} ({from_start})"
