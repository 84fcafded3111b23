"""A stretch of a run as plain text, in this computer's clock time."""

from datetime import datetime
from typing import Any

from daq.plain_text import table
from daq.rounding import duration
from daq.stretches import is_beyond, local_text, rounded, zone_text

Json = dict[str, Any]


def stretch_text(figures: Json) -> str:
    ends = figures["from_utc"], figures["to_utc"]
    heading = (
        f"From {local_text(ends[0])} to {local_text(ends[1])} ({zone_text(*ends)}), which is "
        f"{duration(figures['from_s'])} to {duration(figures['to_s'])} from the start: "
        f"{figures['scans']} scans."
    )
    return "\n\n".join([heading, _channels(figures), _alarms(figures)])


def _channels(figures: Json) -> str:
    rows = [("Channel", "Minimum", "at", "Maximum", "at", "Mean", "Unit", "Unread", "")]
    for name, channel in figures["channels"].items():
        low, high, mean = rounded(channel)
        low_at, high_at = (
            local_text(utc) if (utc := channel[key]) else "" for key in ("min_utc", "max_utc")
        )
        unread = str(figures["scans"] - channel["readings"])
        remark = "OUTSIDE ITS LIMITS" * is_beyond(channel)
        rows.append((name, low, low_at, high, high_at, mean, channel["unit"], unread, remark))
    return table(rows, right=[1, 3, 5, 7])


def _alarms(figures: Json) -> str:
    rows = []
    for alarm in figures["alarms"]:
        until, lasted = "not ended", ""
        if alarm["to_s"] is not None:
            until, lasted = local_text(alarm["to_utc"]), duration(alarm["to_s"] - alarm["from_s"])
        rows.append((local_text(alarm["from_utc"]), until, lasted, f"ALARM: {alarm['text']}"))
    for gap in figures["gaps"]:
        to_s, length_s = datetime.fromisoformat(gap["to_utc"]).timestamp(), gap["length_s"]
        rows.append((local_text(to_s - length_s), local_text(to_s), duration(length_s), "Gap"))
    if not rows:
        return "No alarm and no gap."
    return table([("From", "Until", "Lasted", "What"), *sorted(rows)], right=[2])
