"""Keeps a user's text, such as a product's name, from commanding the terminal."""

from typing import Any, TextIO

from daq.plain_text import harmless


class HarmlessStream:
    """Spells out the control codes in all that is written. A live display draws on `bare`."""

    def __init__(self, stream: TextIO) -> None:
        self.bare = stream

    def write(self, text: str) -> int:
        if not isinstance(text, str):
            raise TypeError("this stream takes text")
        self.bare.write(harmless(text))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.bare, name)
