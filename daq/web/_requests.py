"""The bodies of requests."""

import math
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

_DEEPEST = 8

Speed = Annotated[
    Annotated[float, Field(ge=0.1, le=1e6)] | Literal["max"],
    Field(description="Simulated seconds in a real one, or `max`."),
]


def _one_line(text: str) -> str:
    if not text.isprintable():
        raise ValueError("must be one line of text")
    return text


_Name = Annotated[str, Field(min_length=1, max_length=100), AfterValidator(_one_line)]


def _plain(values: Any, depth: int = 0) -> Any:
    """What is taken here is shown to every browser, so it must be fit to send back."""
    if depth > _DEEPEST:
        raise ValueError("is nested too deeply")
    if isinstance(values, dict | list):
        for item in values.values() if isinstance(values, dict) else values:
            _plain(item, depth + 1)
    elif isinstance(values, str):
        values.encode()
    return values


Values = Annotated[dict[str, Any], AfterValidator(_plain)]


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)


class Action(_Body):
    by: _Name = Field(description="The operator's name, for the journal.")


class Start(Action):
    procedure: str = Field(max_length=100)
    position: str | None = Field(None, max_length=100, description="Default: the bench's first.")
    inputs: Values = Field(default_factory=dict, description="As `daq describe` lists.")
    attended: bool = Field(True, description="If false, the simulated operator answers prompts.")


class Entry(Action):
    name: str = Field(max_length=100, description="Of the open prompt, or of an observation.")
    values: Values = Field(default_factory=dict, description="The prompt's fields.")
    prompt: int | None = Field(
        None, description="The prompt's `number`. The answer is refused if another is open by then."
    )


class Note(Action):
    text: str = Field(min_length=1, max_length=2000)


class Abort(Action):
    reason: str = Field("", max_length=500)


class Replay(Action):
    speed: Speed = 20


class Pace(_Body):
    speed: Speed


class SignIn(_Body):
    token: str = Field(max_length=1000)


def speed_of(speed: float | str) -> float:
    return math.inf if speed == "max" else float(speed)
