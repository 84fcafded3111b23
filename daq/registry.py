"""Finds drivers, procedures and simulators by name: built in, or from another package."""

from collections.abc import Mapping
from contextlib import suppress
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Any, TypeVar, cast

from daq.errors import InputError
from daq.validation import suggestion

if TYPE_CHECKING:
    from drivers import Driver
    from procedures import Procedure
    from simulators import Device, Rig

T = TypeVar("T")


def _find(kind: str, name: str, built_in: Mapping[str, T]) -> T:
    if name in built_in:
        return built_in[name]
    added = entry_points(group=f"calorbench.{kind}s")
    if name not in added.names:
        choices = [*built_in, *sorted(added.names)]
        raise InputError(f"there is no {kind} {name!r}; {suggestion(name, choices)}")
    try:
        return cast(T, added[name].load())
    except Exception as error:
        raise InputError(
            f"the {kind} {name!r} ({added[name].value}) does not load: {error}; "
            "install its package again"
        ) from error


def driver(name: str) -> "type[Driver[Any, Any, Any]]":
    from drivers import DRIVERS

    return _find("driver", name, DRIVERS)


def procedure(name: str) -> "Procedure":
    from procedures import PROCEDURES

    return _find("procedure", name, PROCEDURES)


def procedures() -> "list[Procedure]":
    """All of them. One from another package that does not load is left out, until it is named."""
    from procedures import PROCEDURES

    found = dict(PROCEDURES)
    for name in sorted(entry_points(group="calorbench.procedures").names):
        with suppress(InputError):
            found[name] = procedure(name)
    return list(found.values())


def simulator(name: str) -> "type[Device]":
    from simulators import DEVICES

    return _find("simulator", name, DEVICES)


def rig(name: str) -> "type[Rig]":
    from simulators import RIGS

    return _find("rig", name, RIGS)
