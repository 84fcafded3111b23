"""Plays a recording through the simulators and the real drivers, and runs its procedure again."""

from daq.replaying._playback import Playback
from daq.replaying._replay import Replay, replay_log, replay_test
from daq.replaying._tape import Tape, tape_of_archive, tape_of_file, tape_of_run

__all__ = [
    "Playback",
    "Replay",
    "Tape",
    "replay_log",
    "replay_test",
    "tape_of_archive",
    "tape_of_file",
    "tape_of_run",
]
