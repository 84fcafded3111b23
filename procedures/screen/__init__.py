"""Signals are screened before they are believed: live, in a replay, and from files."""

from procedures.screen._screen import Screen
from procedures.screen._signals import Agreement, Signal, Suspect

__all__ = ["Agreement", "Screen", "Signal", "Suspect"]
