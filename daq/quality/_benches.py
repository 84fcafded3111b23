"""What a bench can be used for."""

from daq import registry
from daq.bench import Bench
from procedures import Procedure


def fitting(bench: Bench) -> list[Procedure]:
    """The procedures that the bench is wired for, its namesake first."""
    roles = roles_of(bench)
    wired = {
        procedure.name: procedure
        for procedure in registry.procedures()
        if procedure.machine is not None
        and all(channel.name in roles for channel in procedure.channels if channel.needed_live)
        and all(output.name in roles for output in procedure.outputs if output.needed)
    }
    found = (p for p in wired.values() if prepares(p) in (None, *wired))
    return sorted(found, key=lambda p: (p.name != bench.name, is_by_hand(p)))


def roles_of(bench: Bench) -> set[str]:
    renamed = (role for position in bench.sections.positions.values() for role in position)
    return {*bench.channels, *bench.outputs, *renamed}


def prepares(procedure: Procedure) -> str | None:
    return procedure.gives.preliminary_to if procedure.gives else None


def is_by_hand(procedure: Procedure) -> bool:
    """Whether it could as well be done at any other bench."""
    needs = any(channel.needed_live for channel in procedure.channels)
    return not (needs or procedure.outputs or prepares(procedure))
