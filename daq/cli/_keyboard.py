"""Reads what the operator types, without holding up the display or the end of the program."""

import codecs
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

_POLL_S = 0.05
# Windows sends an arrow, Home or Delete as two characters, of which the first may be NUL.
_WINDOWS_KEYS = {f"\xe0{code}" for code in "GHIKMOPQRS"}


def is_terminal(stream: TextIO | None) -> bool:
    """`isatty` alone is true of NUL on Windows, where nobody would answer a prompt."""
    if stream is None or not stream.isatty():
        return False
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        handle = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno()))
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))
    return True


class Keyboard:
    """`typed` is the line so far. In a terminal it is not echoed: the display shows it."""

    def __init__(self, on_line: Callable[[str], None]) -> None:
        self.typed = ""
        self._on_line = on_line
        self._stop = threading.Event()

    @contextmanager
    def listening(self, key_by_key: bool) -> Iterator[None]:
        try:
            descriptor = sys.stdin.fileno()
        except (AttributeError, OSError, ValueError):
            descriptor = None
        if descriptor is None or _in_background(descriptor):
            yield
            return
        with _without_echo(descriptor, key_by_key):
            threading.Thread(
                target=self._listen, args=(descriptor, key_by_key), daemon=True
            ).start()
            try:
                yield
            finally:
                self._stop.set()

    def _listen(self, descriptor: int, key_by_key: bool) -> None:
        decoder = codecs.getincrementaldecoder(sys.stdin.encoding or "utf-8")("replace")
        previous = ""
        while not self._stop.is_set():
            try:
                text = _read(descriptor, key_by_key, decoder)
            except (EOFError, OSError):
                return
            for character in text.replace("\r\n", "\n"):
                if character in "\r\n":
                    line, self.typed = self.typed, ""
                    self._on_line(line)
                elif character in "\b\x7f":
                    self.typed = self.typed[:-1]
                elif previous + character in _WINDOWS_KEYS or previous == "\0":
                    self.typed = self.typed.removesuffix(previous)
                elif character.isprintable():
                    self.typed += character
                previous = character


def _read(descriptor: int, key_by_key: bool, decoder: codecs.IncrementalDecoder) -> str:
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        # While a read waits, Windows cannot load SciPy, and the result would never come.
        time.sleep(_POLL_S)
        if is_terminal(sys.stdin):
            key = msvcrt.getwch if key_by_key else msvcrt.getwche
            return "".join(key() for _ in iter(msvcrt.kbhit, False))
        handle, waiting = ctypes.c_void_p(msvcrt.get_osfhandle(descriptor)), ctypes.c_ulong()
        peek = ctypes.windll.kernel32.PeekNamedPipe
        if peek(handle, None, 0, None, ctypes.byref(waiting), None) and not waiting.value:
            return ""
    else:
        import select

        if not select.select([descriptor], [], [], _POLL_S)[0]:
            return ""
    if not (data := os.read(descriptor, 1024)):
        raise EOFError
    return decoder.decode(data)


def _in_background(descriptor: int) -> bool:
    """A background job that touches its terminal is suspended, perhaps with the gas on."""
    if sys.platform == "win32" or not os.isatty(descriptor):
        return False
    try:
        return os.tcgetpgrp(descriptor) != os.getpgrp()
    except OSError:
        return False


@contextmanager
def _without_echo(descriptor: int, wanted: bool) -> Iterator[None]:
    if sys.platform == "win32" or not wanted:
        yield
        return
    import termios
    import tty

    saved = termios.tcgetattr(descriptor)
    tty.setcbreak(descriptor)
    try:
        yield
    finally:
        with suppress(termios.error):  # the terminal has been closed
            termios.tcsetattr(descriptor, termios.TCSANOW, saved)
