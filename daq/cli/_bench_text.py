"""What `daq check` and `daq ports` print."""

from typing import TYPE_CHECKING

from daq.cli._text import number
from daq.documents import SIMULATED
from daq.plain_text import table

if TYPE_CHECKING:
    from daq.checking import BenchReport, PortList


def bench_report(report: "BenchReport") -> str:
    instruments = [
        (
            name,
            found["port"],
            found["identity"] or "NOT CONNECTED",
            ""
            if found["reply_s"] is None
            else f"answers in {found['reply_s']:.2f} s of {report['interval_s']:g} s",
        )
        for name, found in report["instruments"].items()
    ]
    channels = [
        (
            name,
            number(c["value"], 6),
            c["unit"],
            c["quality"],
            "" if c["raw"] is None else f"raw {c['raw']:.6g}",
            c["title"] or "",
        )
        for name, c in report["channels"].items()
    ]
    heading = f"Bench {report['bench']}" + (f"\n{SIMULATED}" if report["simulated"] else "")
    verdict = "No fault; the outputs are safe."
    if "readings" in report:
        heading += (
            f"\nPlayed back: {len(report['readings'])} readings, of which these are the last."
        )
        verdict = "No fault."
    if report["faults"]:
        verdict = f"Faults: {len(report['faults'])}."
    return "\n\n".join([heading, table(instruments), table(channels, right=[1]), verdict])


def port_list(found: "PortList") -> str:
    if (asked := found["asked"]) is not None:
        heard = f"It sent {asked['heard']!r}" if asked["heard"] else "It sent nothing"
        return asked["lines"] or (
            f"No known instrument answers at {asked['address']}. {heard}.\n"
            "Check the cable, or give its speed with --baud. A Modbus device is not asked."
        )
    rows = [
        (p["port"], p["serial_number"] or "", p["address"], p["description"])
        for p in found["serial"]
    ]
    rows += [(name, "", name, "VISA") for name in found["visa"]]
    if not rows:
        return "This computer has no serial port, and no instrument on GPIB or USB."
    return table([("Port", "Adapter's serial number", "Address for the bench file", ""), *rows])
