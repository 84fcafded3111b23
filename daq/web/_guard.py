"""Who may talk to the service. A page of another site runs in the operator's own browser, so
listening on loopback does not keep it out: its Origin and its Host give it away.
"""

import hashlib
import hmac
import ipaddress
import platform
import re
from collections.abc import Iterable

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from daq.errors import InputError

LARGEST_BODY_BYTES = 256 * 1024
LARGEST_UPLOAD_BYTES = 30 * 2**20
COOKIE = "calorbench"

_SHORTEST_TOKEN = 16
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d+)?")
_OPEN_TO_ALL = ("/api/sign-in", "/api/access")
_HEADERS = {
    # The chart library writes its own style elements; no script may come from anywhere else.
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def _is_loopback(name: str) -> bool:
    address = _address(name)
    return name == "localhost" if address is None else address.is_loopback


class Access:
    """`names` are further host names by which browsers reach this computer."""

    def __init__(self, host: str, token: str | None, names: Iterable[str] = ()) -> None:
        self._local = _is_loopback(host.lower())
        self._names = {name.lower() for name in names}
        if token is None and (self._names or not self._local):
            raise InputError(
                f"other computers could reach {', '.join(self._names) or host} and light a "
                f"burner; set DAQ_TOKEN or --token to {_SHORTEST_TOKEN} characters or more"
            )
        if token is not None and not re.fullmatch(rf"[!-~]{{{_SHORTEST_TOKEN},}}", token):
            raise InputError(
                f"the token must have {_SHORTEST_TOKEN} ASCII characters or more, and no space"
            )
        if not self._local:
            node = platform.node().lower()
            self._names |= {host.lower(), node, f"{node}.local"}
        self._token = token

    def knows(self, host: str) -> bool:
        """A name that an attacker has pointed at this computer is not among them."""
        if not (found := _HOST.fullmatch(host.lower())):
            return False
        name = found[1] or found[2]
        by_number = not self._local and _address(name) is not None
        return by_number or _is_loopback(name) or name in self._names

    def cookie_for(self, token: str) -> str | None:
        """None for a wrong token. The token itself is never stored in a browser."""
        if self._token is None or not hmac.compare_digest(token.encode(), self._token.encode()):
            return None
        return hashlib.sha256(f"{COOKIE} {token}".encode()).hexdigest()

    def admits(self, request: Request) -> bool:
        if self._token is None:
            return True
        bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
        cookie, wanted = request.cookies.get(COOKIE, ""), self.cookie_for(self._token) or ""
        return bool(self.cookie_for(bearer)) or hmac.compare_digest(
            cookie.encode(), wanted.encode()
        )


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        refusal, body, more = self._refusal(Request(scope)), bytearray(), True
        largest = LARGEST_UPLOAD_BYTES if scope["path"].endswith("/files") else LARGEST_BODY_BYTES
        while more and refusal is None:
            message = await receive()
            if message["type"] == "http.disconnect":
                return None
            body += message.get("body", b"")
            more = message.get("more_body", False)
            if len(body) > largest:
                refusal = 413, f"a request may have {largest} bytes at most"
        if refusal is not None:
            response = JSONResponse({"error": refusal[1]}, refusal[0])
            return await response(scope, receive, send_with_headers)
        unread: list[Message] = [{"type": "http.request", "body": bytes(body)}]

        async def receive_again() -> Message:
            return unread.pop() if unread else await receive()

        return await self._app(scope, receive_again, send_with_headers)

    def _refusal(self, request: Request) -> tuple[int, str] | None:
        headers, path = request.headers, request.scope["path"]
        host = headers.get("host", "")
        if not self._access.knows(host):
            return 403, "this service does not go by that host name; see `daq serve --allow-host`"
        if not path.startswith("/api/"):
            return None
        own = (None, f"http://{host}", f"https://{host}")
        site = headers.get("sec-fetch-site", "none")
        if headers.get("origin") not in own or site not in ("same-origin", "none"):
            return 403, "requests from other web sites are refused"
        if path not in _OPEN_TO_ALL and not self._access.admits(request):
            return 401, "give the token, as `Authorization: Bearer TOKEN`"
        # No form of another site can send this type without the browser asking first.
        sent = headers.get("content-type", "").partition(";")[0].strip().lower()
        if request.method == "POST" and sent != "application/json":
            return 415, "send JSON, with `Content-Type: application/json`"
        return None
