"""Takes scans one at a time, and keeps the stretches of channels that cannot be believed."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from itertools import pairwise
from statistics import median
from typing import Any

from procedures.screen._breaks import Breaks
from procedures.screen._jumps import Jump, Jumps
from procedures.screen._signals import Agreement, Signal, Suspect
from procedures.screen._stillness import Stillness

_STEP_ALARM_S = 60
_MOST_KEPT = 200
_START_SCANS = 20
_REAL_REPEATS, _REAL_REPEATS_S = 6, 15
_MOVES_KEPT = 256
# In a record with no noise, the smallest change so far may be a step and no digit.
_COARSEST_DIGIT_JUMPS = 2
_UNKNOWN = 1e30


@dataclass(slots=True)
class _Track:
    still: Stillness = field(default_factory=Stillness)
    jumps: Jumps = field(default_factory=Jumps)
    breaks: Breaks = field(default_factory=Breaks)
    last_s: float | None = None
    usual_step_s: float = _UNKNOWN
    moves: list[tuple[float, float]] = field(default_factory=list)
    """The time and size of its latest changes, where it is a witness of another's jumps."""


@dataclass(slots=True)
class _Comparison:
    start: tuple[float, float] = (0, 0)
    scans: int = 0
    holds: bool = False
    apart_since_s: float | None = None


class Screen:
    """Its memory is bounded. `jump_scale` multiplies the least jump of every signal."""

    def __init__(
        self,
        signals: Mapping[str, Signal] | None = None,
        agreements: Iterable[Agreement] = (),
        jump_scale: float = 1,
    ) -> None:
        self.signals = dict(signals or {})
        self.suspect: dict[str, Suspect] = {}
        """The channels that are not to be believed now."""
        self._jump_scale = jump_scale
        self._witnesses = {name for signal in self.signals.values() for name in signal.jumps_with}
        self._agreements = [rule for rule in agreements if rule.channel in self.signals]
        self._tracks = {name: _Track() for name in self.signals}
        self._comparisons = [_Comparison() for _ in self._agreements]
        self._lasting: dict[str, Suspect] = {}
        self._past: list[Suspect] = []
        self._just_stepped: set[str] = set()
        self._now_s = 0.0

    def take(
        self, time_s: float, values: Mapping[str, float], handled: bool = False
    ) -> list[Suspect]:
        """Returns the wild readings that have now come to light, which lie a little back.

        While the sensors are `handled` by the operator, they may jump and disagree.
        """
        self._just_stepped.clear()
        for name, track in self._tracks.items():
            if (value := values.get(name)) is not None:
                self._follow(name, track, time_s, value, handled)
            elif name in self._witnesses:
                self._note_move(track, time_s, _UNKNOWN)
        if not handled:
            for agreement, comparison in zip(self._agreements, self._comparisons, strict=True):
                self._compare(agreement, comparison, time_s, values)
        self._now_s = time_s
        wild = self._settle_jumps(time_s)
        if self._lasting or self.suspect:
            # A step may never be taken back, and the channel is then followed at its new level.
            self.suspect = {
                found.channel: found
                for found in self._lasting.values()
                if found.kind != "step"
                or time_s - found.from_s < _STEP_ALARM_S
                or found.channel in self._just_stepped
            }
        return wild

    def finish(self) -> None:
        """Judge the last scans of a record."""
        for name, track in self._tracks.items():
            track.jumps.end_stretch(self.signals[name], self._least(name))
            self._judge_break(name, track)
        self._settle_jumps(_UNKNOWN)

    def believed(self, values: Mapping[str, float]) -> dict[str, float]:
        """The latest scan, less what is suspect or has just leapt and is still to be judged."""
        return {
            name: value
            for name, value in values.items()
            if name not in self.suspect
            and not (
                name in self._tracks and self._tracks[name].jumps.has_just_leapt(self._least(name))
            )
        }

    def since(self, zero_s: float | None = None) -> tuple[Suspect, ...]:
        """All that was found, in times from `zero_s`. A step before then is the starting level."""
        lasting = [replace(found, to_s=self._now_s) for found in self._lasting.values()]
        kept = self._past + lasting
        if zero_s is not None:
            settled = [s for s in lasting if s.kind == "step" and s.from_s <= zero_s]
            kept = [s.counted_from(zero_s) for s in kept if s.to_s >= zero_s and s not in settled]
        return tuple(sorted(kept, key=lambda found: found.from_s))

    def unbridged(self, from_s: float, to_s: float) -> list[Suspect]:
        """What reaches into this time and is beyond bridging. An earlier step is its level."""
        return [
            found
            for found in self.since()
            if found.from_s <= to_s
            and found.to_s >= from_s
            and not found.can_be_bridged(self.signals[found.channel])
            and not (found.kind == "step" and found.from_s <= from_s and found.to_s == self._now_s)
        ]

    def snapshot(self) -> dict[str, Any]:
        return {
            "now_s": self._now_s,
            "tracks": {name: asdict(track) for name, track in self._tracks.items()},
            "comparisons": [asdict(comparison) for comparison in self._comparisons],
            "lasting": {key: asdict(found) for key, found in self._lasting.items()},
            "past": [asdict(found) for found in self._past],
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._now_s = snapshot["now_s"]
        for name in self._tracks.keys() & snapshot["tracks"].keys():
            kept = snapshot["tracks"][name]
            parts = {"still": Stillness(**kept["still"]), "jumps": Jumps(**kept["jumps"])}
            parts["breaks"] = Breaks(**kept.get("breaks", {}))
            self._tracks[name] = _Track(**kept | parts)
        if len(snapshot["comparisons"]) == len(self._comparisons):
            self._comparisons = [_Comparison(**kept) for kept in snapshot["comparisons"]]
        self._lasting = {key: Suspect(**kept) for key, kept in snapshot["lasting"].items()}
        self._past = [Suspect(**kept) for kept in snapshot["past"]]

    def _least(self, name: str) -> float:
        """The least jump. A coarse channel may flicker by two of its last digits."""
        jump, digit = self.signals[name].jump or 0, self._tracks[name].still.digit or 0
        return max(self._jump_scale * jump, 2.5 * min(digit, _COARSEST_DIGIT_JUMPS * jump))

    def _follow(self, name: str, track: _Track, time_s: float, value: float, handled: bool) -> None:
        signal, still, jumps = self.signals[name], track.still, track.jumps
        step_s = _UNKNOWN if track.last_s is None else time_s - track.last_s
        broken = handled or still.frozen or step_s > 5 * track.usual_step_s
        track.last_s, track.usual_step_s = time_s, step_s
        if name in self._witnesses:
            moved = _UNKNOWN if still.frozen or still.value is None else abs(value - still.value)
            self._note_move(track, time_s, moved)
        if value == still.value:
            witness = self._tracks.get(signal.moves_with[0]) if signal.moves_with else None
            still.repeat(time_s, signal, witness.still if witness else None)
            if still.frozen and f"frozen:{name}" not in self._lasting:
                self._lasting[f"frozen:{name}"] = Suspect(name, "frozen", still.since_s, time_s)
        else:
            was_frozen = still.move(value, signal)
            if (found := self._lasting.pop(f"frozen:{name}", None)) and was_frozen:
                self._keep(replace(found, to_s=self._now_s))
        if not (least := self._least(name)):
            return
        if broken and jumps.points:
            jumps.end_stretch(signal, least)
        # A few repeats may be one reading that was not renewed, and the next then catches up.
        rests = still.repeats >= _REAL_REPEATS and time_s - still.since_s >= _REAL_REPEATS_S
        if still.repeats and jumps.points and (still.is_noisy or not rests):
            jumps.points[-1][1] = time_s
        elif not handled:
            jumps.add(time_s, value, signal, least)
        if not signal.keeps_course:
            return
        if handled:
            track.breaks = Breaks()
            return
        if broken:
            self._judge_break(name, track)
            track.breaks.begin_break()
        # A repeat may turn out to be frozen.
        if not still.repeats and track.breaks.add(time_s, value, signal):
            self._judge_break(name, track)

    def _judge_break(self, name: str, track: _Track) -> None:
        noise = max(track.jumps.noise, (track.still.digit or 0) / 2)
        if step := track.breaks.judge(self.signals[name], self._least(name), noise):
            self._take_step(name, step)

    @staticmethod
    def _note_move(track: _Track, time_s: float, size: float) -> None:
        track.moves.append((time_s, size))
        if len(track.moves) > _MOVES_KEPT:
            del track.moves[0]

    def _settle_jumps(self, now_s: float) -> list[Suspect]:
        wild = []
        for name, track in self._tracks.items():
            jumps, signal = track.jumps, self.signals[name]
            while (
                jumps.found
                and now_s >= jumps.found[0].to_s + signal.lag_s
                and (jumps.has_learnt or now_s == _UNKNOWN)
            ):
                jump = jumps.found.pop(0)
                if not jumps.stands_out(jump, self._least(name)) or self._is_witnessed(
                    jump, signal
                ):
                    continue
                if jump.is_step:
                    self._take_step(name, jump)
                else:
                    wild.append(Suspect(name, "wild", jump.from_s, jump.to_s, jump.size))
                    self._keep(wild[-1])
        return wild

    def _is_witnessed(self, jump: Jump, signal: Signal) -> bool:
        """A witness that was not read at the time gives the jump the benefit of the doubt."""
        first_s, last_s = jump.from_s - signal.lag_s, jump.to_s + signal.lag_s
        moves = [
            max(sizes, default=_UNKNOWN)
            for name in signal.jumps_with
            if name in self._tracks
            for sizes in [
                [s for time_s, s in self._tracks[name].moves if first_s <= time_s <= last_s]
            ]
        ]
        if not (known := [size for size in moves if size != _UNKNOWN]):
            return bool(signal.jumps_with)
        return abs(jump.size) <= signal.jump_ratio * max(known)

    def _take_step(self, name: str, jump: Jump) -> None:
        self._just_stepped.add(name)
        earlier = self._lasting.pop(f"step:{name}", None)
        if earlier is not None:
            left = earlier.size + jump.size
            earlier = replace(earlier, to_s=max(jump.from_s, earlier.from_s))
            if abs(left) < max(abs(earlier.size), abs(jump.size)) / 2:
                brief = replace(earlier, kind="wild")
                self._keep(brief if brief.can_be_bridged(self.signals[name]) else earlier)
                return
            self._keep(earlier)
            jump = jump._replace(size=left)
        self._lasting[f"step:{name}"] = Suspect(name, "step", jump.to_s, jump.to_s, jump.size)

    def _compare(
        self, rule: Agreement, state: _Comparison, time_s: float, values: Mapping[str, float]
    ) -> None:
        if rule.while_above is None:
            state.holds = state.scans >= _START_SCANS
        elif (gate := values.get(rule.while_above[0])) is not None:
            state.holds = gate > rule.while_above[1]
        # A frozen channel is named for what it is, and its partner is not blamed.
        names = (rule.channel, *(rule.median_of or (rule.other,)))
        frozen = [name for name in names if f"frozen:{name}" in self._lasting]
        others = [values[name] for name in names[1:] if name in values]
        if rule.channel not in values or not others:
            return
        value, other = values[rule.channel], median(others)
        apart = False
        if state.holds and state.scans:
            low, high = sorted(ratio * (other - state.start[1]) for ratio in rule.ratios)
            apart = not low - rule.margin <= value - state.start[0] <= high + rule.margin
        elif not state.holds and rule.channel not in self.suspect:
            self._follow_start(state, value, other)
        key = f"disagrees:{rule.channel}:{rule.other}"
        if not apart or frozen:
            state.apart_since_s = None
            if found := self._lasting.pop(key, None):
                self._keep(replace(found, to_s=self._now_s))
        elif state.apart_since_s is None:
            state.apart_since_s = time_s
        elif time_s - state.apart_since_s >= rule.lag_s and key not in self._lasting:
            self._lasting[key] = Suspect(
                rule.channel, "disagrees", state.apart_since_s, time_s, other=rule.other
            )

    @staticmethod
    def _follow_start(state: _Comparison, value: float, other: float) -> None:
        state.scans += 1
        weight, (first, second) = 1 / min(state.scans, _START_SCANS), state.start
        state.start = (first + weight * (value - first), second + weight * (other - second))

    def _keep(self, found: Suspect) -> None:
        """Where there are too many, the closest two of a kind become one stretch."""
        self._past.append(found)
        if len(self._past) <= _MOST_KEPT:
            return
        past = sorted(self._past, key=lambda s: (s.channel, s.kind, s.from_s))
        _, index = min(
            (second.from_s - first.to_s, index)
            for index, (first, second) in enumerate(pairwise(past))
            if (first.channel, first.kind) == (second.channel, second.kind)
        )
        first, second = past[index : index + 2]
        size = max(first.size, second.size, key=abs)
        past[index : index + 2] = [replace(first, to_s=max(first.to_s, second.to_s), size=size)]
        self._past = past
