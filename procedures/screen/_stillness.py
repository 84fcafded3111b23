"""Whether a channel that repeats its value should have moved.

Real instruments repeat their last digit, and synthetic records have no noise at all. So a
repeat proves nothing until the channel's own past, or another channel, speaks against it.
"""

import math
from dataclasses import dataclass

from procedures.screen._signals import Signal

_FEWEST_REPEATS, _KNOWN_TO_REST = 5, 30
_LEAST_JITTERS = 8
# The chance of so many repeats in a sound channel: alone, and while its witness has moved.
_CHANCE, _CHANCE_WITH_WITNESS = 1e-8, 1e-4
_STEEP_DIGITS, _DEAD_STOP_S = 30, 25
_RUN_DIGITS = 20
_REPEATS_WITH_NO_PAST, _WITNESS_LEADS_S = 40, 30


@dataclass(slots=True)
class Stillness:
    value: float | None = None
    since_s: float = 0
    """The time of the first repeat."""
    repeats: int = 0
    frozen: bool = False

    digit: float | None = None
    """The smallest change so far."""
    change: float = 0
    steep: int = 0
    """How many changes running were large, and in one direction."""
    run: float = 0
    """How far it has gone in this direction."""
    pace: float = 0
    """Its change per scan, over the last ten digits or so."""
    is_slowing: bool = False
    uneven: int = 0
    """Changes that differ from the pace, which a ruled line in a synthetic record has not."""
    changes: int = 0
    small_changes: int = 0
    jitters: int = 0
    """Changes of direction by more than a digit, which only noise gives in numbers."""
    past_repeats: int = 0
    longest: int = 0

    witness_from: float | None = None
    witness_moved_s: float | None = None
    witness_settled: float | None = None
    witness_far_s: float | None = None

    @property
    def is_noisy(self) -> bool:
        return self.jitters >= max(_LEAST_JITTERS, self.changes / 20)

    def repeat(self, time_s: float, signal: Signal, witness: "Stillness | None") -> None:
        if not self.repeats:
            self.since_s = time_s
        self.repeats += 1
        if self.frozen or signal.may_rest:
            return
        if witness is not None:
            self._watch(witness, time_s, signal)
        self.frozen = (
            self._against_its_noise(time_s)
            or (signal.smooth and self._stopped_dead(time_s))
            or (self.witness_far_s is not None and time_s - self.witness_far_s >= _WITNESS_LEADS_S)
            or (witness is not None and witness.is_noisy and self._never_lived(time_s))
        )

    def move(self, value: float, signal: Signal) -> bool:
        """Returns whether this ends a stretch in which it was frozen."""
        before, self.value = self.value, value
        if before is None:
            return False
        change = value - before
        size = abs(change)
        # A coarse channel that goes on by one digit was only waiting for it.
        waited = not (self.is_noisy or self.steep) and size <= (signal.jump or 0) / 4
        was_frozen = self.frozen and not waited
        if not was_frozen:
            self.past_repeats += self.repeats
            self.longest = max(self.longest, self.repeats)
        digit = self.digit = min(self.digit or size, size)
        turned = change * self.change < 0
        self.jitters += turned and max(size, abs(self.change)) > 1.5 * digit
        self.changes += 1
        self.small_changes += size < 3.5 * digit
        self.steep = 0 if turned or size < _STEEP_DIGITS * digit else self.steep + 1
        pace = size / (self.repeats + 1)
        self.run = size if turned else self.run + size
        self.is_slowing = pace < self.pace / 2
        self.uneven += abs(pace - self.pace) > self.pace / 5 and self.run > _RUN_DIGITS * digit
        self.pace += (pace - self.pace) * (min(size / digit / 10, 1) if self.pace else 1)
        self.change, self.repeats, self.frozen = change, 0, False
        self._forget_witness()
        return was_frozen

    def _watch(self, witness: "Stillness", time_s: float, signal: Signal) -> None:
        if witness.frozen or witness.value is None or signal.moves_with is None:
            self._forget_witness()
            return
        if self.witness_from is None:
            self.witness_from = witness.value
        moved = abs(witness.value - self.witness_from) >= signal.moves_with[1]
        if moved and self.witness_moved_s is None:
            self.witness_moved_s = time_s
        # A slower witness is still following this channel's last move for a while.
        if self.witness_settled is None or time_s - self.since_s < _WITNESS_LEADS_S:
            self.witness_settled = witness.value
        if abs(witness.value - self.witness_settled) < (signal.must_follow or math.inf):
            self.witness_far_s = None
        elif self.witness_far_s is None:
            self.witness_far_s = time_s

    def _forget_witness(self) -> None:
        self.witness_from = self.witness_moved_s = None
        self.witness_settled = self.witness_far_s = None

    def _against_its_noise(self, time_s: float) -> bool:
        if self.repeats < _FEWEST_REPEATS or not self.is_noisy or self.longest >= _KNOWN_TO_REST:
            return False
        # Large changes are left out, or a long rise would make a repeat seem rarer than it is.
        share = (self.past_repeats + 0.02) / (self.past_repeats + self.small_changes + 1)
        chance = min(share, 0.7) ** self.repeats
        if self._witness_leads(time_s, _WITNESS_LEADS_S / 3):
            return self.repeats > self.longest and chance < _CHANCE_WITH_WITNESS
        return self.repeats > 3 * self.longest and chance < _CHANCE

    def _stopped_dead(self, time_s: float) -> bool:
        """A curve that comes to its peak or to rest slows down first."""
        if self.repeats < 3 or time_s - self.since_s < _DEAD_STOP_S or self.digit is None:
            return False
        missed = min(self.run, self.pace * self.repeats) >= _RUN_DIGITS * self.digit
        return self.steep >= 2 or (missed and self.uneven >= 3 and not self.is_slowing)

    def _never_lived(self, time_s: float) -> bool:
        """It stopped before its noise could be learnt, in a record that is not synthetic."""
        return (
            not self.longest
            and self.repeats >= _REPEATS_WITH_NO_PAST
            and self._witness_leads(time_s, _WITNESS_LEADS_S)
        )

    def _witness_leads(self, time_s: float, by_s: float) -> bool:
        """A sound channel may answer a little later than its witness does."""
        return self.witness_moved_s is not None and time_s - self.witness_moved_s >= by_s
