"""The physical side of a simulated bench, which its instruments read and drive."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict


class RigOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


@dataclass(frozen=True)
class Answer:
    """What the simulated operator enters, and how long they take over it."""

    values: Mapping[str, Any] = field(default_factory=dict)
    after_s: float = 2.0


class Rig(ABC):
    """Is told the time, and reads no clock."""

    options_model: ClassVar[type[RigOptions]] = RigOptions

    sensed: Mapping[str, str]
    """The unit of each quantity that a channel of the same name can read."""

    driven: Mapping[str, str]
    """The unit of each thing that an output of the same name can set; empty for a switch."""

    @abstractmethod
    def __init__(self, options: Any, seed: int) -> None: ...

    @abstractmethod
    def advance(self, now_s: float) -> None: ...

    @abstractmethod
    def sense(self, name: str) -> float:
        """The quantity as its sensor has it: with lag, noise and error."""

    @abstractmethod
    def drive(self, name: str, value: float) -> None: ...

    @abstractmethod
    def truth(self, context: Mapping[str, Any] | None = None) -> dict[str, float]:
        """What really happened, under the names of the results, and the state of each output."""

    def operate(self, prompt: str, context: Mapping[str, Any]) -> Answer:
        """Do what a prompt asks of the operator.

        `context` holds the run's procedure, inputs and channels, and the prompt's own values.
        """
        return Answer()

    def lose_mains(self, outputs: Collection[str]) -> None:  # noqa: B027
        """The instrument that drives these outputs has had a power cut."""

    def sightings(self) -> list[str]:
        """What an operator has seen since the last call."""
        return []
