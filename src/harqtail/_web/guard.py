"""The checks that every request passes first, and the headers that every answer gets."""

import ipaddress
import socket
from collections.abc import Iterable
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from harqtail._errors import shown
from harqtail._web.limits import OPEN_REQUESTS, RefusalError, busy
from harqtail._web.replies import refusal

# Plotly adds its rules to an empty style element; this is the hash of no text at all.
_EMPTY = "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"
_HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'none'; script-src 'self'; style-src 'self' {_EMPTY}; connect-src 'self'; "
        "img-src 'self' data: blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-cache",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Hosts:
    """The names by which the server may be addressed.

    A hostile page can point a name of its own at this machine, but it cannot do that with an
    address. So on a network any address will do, while a name must be known.
    """

    def __init__(self, on_network: bool, names: Iterable[str] = ()) -> None:
        self._on_network = on_network
        own = [socket.gethostname()] if on_network else []
        self._names = {name.lower() for name in ("localhost", *own, *names)}

    def __contains__(self, header: str) -> bool:
        try:
            name = urlsplit(f"//{header}").hostname or ""
            return not set(header) & set("@/?#") and (
                name in self._names or ipaddress.ip_address(name).is_loopback or self._on_network
            )
        except ValueError:
            return False


class Guard:
    """Refuses unknown hosts, posts from other sites, and more requests than the server holds."""

    def __init__(self, app: ASGIApp, hosts: Hosts) -> None:
        self._app, self._hosts = app, hosts
        self._open = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        posts = scope["method"] not in ("GET", "HEAD")
        objection = self._objection(Headers(scope=scope), posts)
        self._open += posts
        try:
            await (refusal(objection) if objection else self._app)(
                scope, receive, send_with_headers
            )
        finally:
            self._open -= posts

    def _objection(self, headers: Headers, posts: bool) -> RefusalError | None:
        host = headers.get("host", "")
        if host not in self._hosts:
            fix = "Use the address that it printed, or start it with --allow-host NAME."
            return RefusalError(400, f"This server does not answer to {shown(host)}. {fix}")
        if not posts:
            return None
        own = (None, f"http://{host}", f"https://{host}")
        site = headers.get("sec-fetch-site", "none")
        if headers.get("origin") not in own or site not in ("same-origin", "none"):
            return RefusalError(403, "Pages of other sites may not send requests to this server.")
        return busy() if self._open >= OPEN_REQUESTS else None
