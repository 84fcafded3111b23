"""Options that several commands share."""

import math
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from daq.errors import InputError

Bench = Annotated[str, Option("--bench", metavar="B", help="A bench file, or a shipped name.")]
Budget = Annotated[
    Path | None, Option("--budget", metavar="FILE", help="Your own uncertainty budget.")
]
Db = Annotated[
    str | None,
    Option(
        "--db",
        metavar="URL",
        envvar="DAQ_DB",
        help="The database: a SQLAlchemy URL, or a SQLite file.",
    ),
]
Faults = Annotated[
    list[str] | None,
    Option(
        "--fault", metavar="KIND:TARGET[=SIZE][@START][+LENGTH]", help="See `daq fault --help`."
    ),
]
Force = Annotated[bool, Option("--force", help="Overwrite FILE.")]
Mqtt = Annotated[str | None, Option("--mqtt", metavar="URL|off", help="Publish to this broker.")]
Sync = Annotated[
    str | None, Option("--sync", metavar="URL|off", help="Keep copying to this PostgreSQL.")
]
From = Annotated[
    str | None,
    Option("--from", metavar="T", help="From the run's start, as 90 or 1d12h; or a clock time."),
]
To = Annotated[
    str | None, Option("--to", metavar="T", help="As --from. A clock time: '2026-03-01 14:30'.")
]
Inputs = Annotated[Path | None, Option("--inputs", metavar="FILE", help="Typed inputs, in TOML.")]
Interval = Annotated[
    float | None, Option("--interval", metavar="SECONDS", min=0.05, max=3600, help="Between scans.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON document; all else goes to stderr.")]
Operator = Annotated[str | None, Option("--operator", metavar="NAME", help="Default: your login.")]
Procedure = Annotated[str, Argument(metavar="PROCEDURE", help="`daq describe` lists them.")]
Run = Annotated[str, Argument(metavar="RUN", help="Its id, a part of it, or `last`.")]
Runs = Annotated[list[str], Argument(metavar="RUN...", help="Ids, parts of them, or `last`.")]
Seed = Annotated[int, Option("--seed", metavar="N", min=0, help="For Monte Carlo and the rig.")]
Set = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="One input; may be repeated.")
]
Simulate = Annotated[bool, Option("--simulate", help="Use simulated instruments and operator.")]
Speed = Annotated[str | None, Option("--speed", metavar="N|max", help="Of a simulation.")]
Trace = Annotated[
    Path | None, Option("--trace", metavar="FILE", help="Write every byte of every link here.")
]
Trials = Annotated[
    int | None, Option("--trials", metavar="N", help="Monte Carlo trials. Default: until stable.")
]


def settings(assignments: list[str] | None) -> dict[str, Any]:
    from daq.settings import parse_assignments

    return parse_assignments(assignments or ())


def speed(text: str | None) -> float | None:
    if text is None:
        return None
    try:
        return math.inf if text.lower() == "max" else float(text.replace(",", "."))
    except ValueError:
        raise InputError(f"--speed must be a number or max, not {text!r}") from None
