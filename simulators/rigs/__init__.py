"""The physical rigs behind the instruments. None shares a formula with its procedure."""

from simulators._rig import Rig
from simulators.rigs.aggregates import AggregatesRig
from simulators.rigs.bomb import BombRig
from simulators.rigs.langavant import LangavantRig
from simulators.rigs.sbi import SbiRig

RIGS: dict[str, type[Rig]] = {
    "aggregates": AggregatesRig,
    "bomb": BombRig,
    "langavant": LangavantRig,
    "sbi": SbiRig,
}
"""The built-in rigs, by their name in a bench file."""
