"""What a procedure declares of its signals, and what the screen finds in them."""

from dataclasses import dataclass, replace
from typing import Literal, Self

Kind = Literal["frozen", "wild", "step", "disagrees", "missing"]
_WORDS = {
    "frozen": "is frozen",
    "wild": "is wild",
    "step": "is displaced by a step",
    "disagrees": "disagrees with ",
    "missing": "is missing",
}


@dataclass(frozen=True, kw_only=True)
class Signal:
    """How a sound channel behaves. Sizes are in the channel's unit, and noise is learnt."""

    swing: float
    """How far off it may be in a stretch that is too long to bridge."""
    bridge_s: float
    """A straight line can stand in for a stretch of this length."""
    jump: float | None = None
    """The least jump that is impossible. With None, it may jump."""
    response_s: float = 3
    """A real change that shows in one scan goes on for about this long."""
    jumps_with: tuple[str, ...] = ()
    """A jump is real if one of these moved within `lag_s`, by 1 / `jump_ratio` of it or more."""
    jump_ratio: float = 1
    lag_s: float = 0
    may_rest: bool = False
    """It may stand quite still after a time of noise, as a shut flowmeter does."""
    smooth: bool = False
    """It has inertia, and cannot stop dead in the middle of a rise."""
    keeps_course: bool = False
    """Nothing switches it, so its course on either side of a break shows a step within."""
    moves_with: tuple[str, float] | None = None
    """With noise in the record, it cannot stand still while that channel moves by so much."""
    must_follow: float | None = None
    """Nor, even with no noise, while that channel moves by this much."""


@dataclass(frozen=True, kw_only=True)
class Agreement:
    """From their start values, `channel` moves by between the two `ratios` times `other`."""

    channel: str
    other: str
    median_of: tuple[str, ...] = ()
    """Where `other` is no channel itself, but the median of these."""
    ratios: tuple[float, float]
    margin: float
    lag_s: float
    """They may disagree for this long, as one of them answers later."""
    while_above: tuple[str, float] | None = None
    """It holds only while that channel is above this value, and the start values come before."""


@dataclass(frozen=True)
class Suspect:
    """A stretch of a channel, from its first doubtful scan to its last."""

    channel: str
    kind: Kind
    from_s: float
    to_s: float
    size: float = 0
    """Of a step or a wild reading."""
    other: str = ""
    """The channel that it disagrees with."""

    @property
    def fault(self) -> str:
        return f"{self.channel} {_WORDS[self.kind]}{self.other}"

    @property
    def text(self) -> str:
        first, last = f"{self.from_s:.0f}", f"{self.to_s:.0f}"
        return f"{self.fault} " + (
            f"at {first} s" if first == last else f"from {first} to {last} s"
        )

    def can_be_bridged(self, signal: Signal) -> bool:
        return self.kind not in ("step", "disagrees") and self.to_s - self.from_s < signal.bridge_s

    def counted_from(self, zero_s: float) -> Self:
        return replace(self, from_s=max(self.from_s - zero_s, 0), to_s=self.to_s - zero_s)
