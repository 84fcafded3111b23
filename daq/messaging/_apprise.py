"""Nothing that is returned from here holds any part of a URL, which may be a secret."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from typing import NamedTuple
from urllib.parse import unquote

_BETWEEN = "[/:@?&=,]"


class Examined(NamedTuple):
    problem: str | None
    has_secret: bool = False


def examine(url: str, written: str) -> Examined:
    """Sends nothing. `has_secret` is of `written`, where variables may stand for parts of `url`."""
    import apprise

    with _complaints() as heard:
        service = apprise.Apprise.instantiate(url)
    if service is None:
        return Examined(_cause(heard, url) or "Apprise does not know it")
    if not service.enabled:
        return Examined("its service needs a package that is not installed")
    shown: Callable[..., str] = service.url
    whole, masked = (set(re.split(_BETWEEN, shown(privacy=each))) for each in (False, True))
    if url == written:
        return Examined(None, whole != masked)
    plain = unquote(written)
    hidden = (re.escape(unquote(part)) for part in whole - masked if part)
    return Examined(None, any(re.search(rf"{_BETWEEN}{p}({_BETWEEN}|$)", plain) for p in hidden))


def deliver(url: str, title: str, body: str, kind: str) -> str | None:
    """`kind` is info, success, warning or failure. Returns why it failed, if it did."""
    import apprise

    with _complaints() as heard:
        sent = apprise.Apprise(url).notify(
            body, title, apprise.NotifyType(kind), body_format=apprise.NotifyFormat.TEXT
        )
    return None if sent else _cause(heard, url) or "it was not accepted"


@contextmanager
def _complaints() -> Iterator[list[logging.LogRecord]]:
    handler, log = BufferingHandler(1000), logging.getLogger("apprise")
    handler.setLevel(logging.WARNING)
    log.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        log.removeHandler(handler)


def _cause(records: list[logging.LogRecord], url: str) -> str:
    text = records[0].getMessage() if records else ""
    # The names of its options are common words, and no secret.
    rest = re.sub(r"[?&](from|to|user|name|mode|format)=", "&", url.partition("://")[2] or url)
    pieces = {form for p in re.split(_BETWEEN, rest) if p for form in (p, unquote(p))}
    for piece in sorted(pieces, key=len, reverse=True):
        text = re.sub(rf"(?<!\w){re.escape(piece)}(?!\w)", "…", text)
    return " ".join(text.split()).rstrip(".")[:200]
