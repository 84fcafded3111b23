"""Where notices go: Apprise URLs from the bench file and from the environment."""

import os
import re
from dataclasses import dataclass, field
from urllib.parse import quote

from daq.bench import Bench
from daq.child import Child
from daq.errors import InputError
from daq.messaging import deliver, examine
from daq.plain_text import harmless, one_line

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_BETWEEN_URLS = re.compile(r"[\s,]+(?=[A-Za-z][\w+.-]*://)")
_SCHEME = re.compile(r"([A-Za-z][\w+.-]{0,19})://")


@dataclass(frozen=True)
class Address:
    """`name` may be shown and stored. `url` may not."""

    name: str
    url: str = field(repr=False)


def addresses_of(bench: Bench) -> list[Address]:
    """Raises InputError for a URL that is wrong, or whose secret is in the bench file."""
    place = bench.file.place("notify")(("urls",))
    given = [(place, url, True) for url in bench.sections.notify.urls]
    from_outside = _BETWEEN_URLS.split(os.environ.get("DAQ_NOTIFY_URLS", "").strip(" \t\r\n,"))
    given += [("DAQ_NOTIFY_URLS", url, False) for url in from_outside if url]
    found: dict[str, Address] = {}
    with Child() as child:
        for number, (source, written, is_stored) in enumerate(given, 1):
            url = _filled(written, source) if is_stored else written
            scheme = _SCHEME.match(url)
            name = f"notice address {number}" + (f" ({scheme[1]})" if scheme else "")
            problem, has_secret = child.call(examine, url, written)
            if problem:
                raise InputError(
                    f"{source}: {name} is wrong: {problem}; write an Apprise URL, such as "
                    "mailto://HOST?from=ADDRESS&to=ADDRESS or jsons://HOST/PATH"
                )
            if has_secret and is_stored:
                raise InputError(
                    f"{source}: the secret in {name} would be stored with each run; write "
                    "${NAME} in its place and set that variable, or put the URL in DAQ_NOTIFY_URLS"
                )
            found.setdefault(url, Address(name, url))
    return list(found.values())


def title_of(bench: Bench, simulated: bool, headline: str) -> str:
    return one_line(f"calorbench {bench.name}{' (SIMULATED)' * simulated}: {headline}")[:160]


def notify_now(
    bench: Bench, text: str, simulated: bool = False, kind: str = "failure"
) -> dict[str, str | None]:
    """Blocks, and tries each address once. Gives, by its name, why it failed or None."""
    title, body = title_of(bench, simulated, text), harmless(text)
    with Child() as child:
        return {a.name: child.call(deliver, a.url, title, body, kind) for a in addresses_of(bench)}


def send_trial(bench: Bench, simulated: bool) -> dict[str, str | None]:
    text = "A trial notice. This bench's alarms will come the same way."
    if not (outcomes := notify_now(bench, text, simulated, "info")):
        raise InputError(
            f"{bench.file.name} names no one to notify; add [notify] urls, or set DAQ_NOTIFY_URLS"
        )
    return outcomes


def _filled(url: str, source: str) -> str:
    def value(found: re.Match[str]) -> str:
        if not (text := os.environ.get(found[1])):
            raise InputError(f"{source}: set the variable {found[1]}, which a URL needs")
        before, after = url[: found.start()], url[found.end() :]
        is_one_field = before.endswith("=") or (before.endswith(":") and after.startswith("@"))
        return quote(text, safe="") if is_one_field else text

    return _VARIABLE.sub(value, url)
