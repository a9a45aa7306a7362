"""Listening on a port, and running the application until it is stopped."""

import asyncio
import errno
import ipaddress
import socket
from collections.abc import Callable, Sequence

import uvicorn
from fastapi import FastAPI, Request, Response

from harqtail._errors import ScenarioError, shown
from harqtail._scenario.scenario import Scenario
from harqtail._version import __version__
from harqtail._web import api, jobs, page
from harqtail._web.guard import Guard, Hosts
from harqtail._web.limits import Budget
from harqtail._web.pool import Pool
from harqtail._web.replies import refusal


def listen(host: str, port: int) -> socket.socket:
    """A listening socket; port 0 takes any free one."""
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        listener = socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            message = f"Port {port} is in use. Choose another with --port; 0 takes any free one."
        else:
            reason = getattr(error, "strerror", None) or "it is no name or address"
            message = f"Cannot listen on {shown(host)}, port {port}: {reason}."
        raise ScenarioError(message) from None
    # Connections inherit this. Without it, the last line of an answer waits 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def on_network(listener: socket.socket) -> bool:
    """Whether other machines can connect."""
    return not ipaddress.ip_address(listener.getsockname()[0]).is_loopback


def url_of(listener: socket.socket) -> str:
    """The page's address, as seen from this machine."""
    address, port = listener.getsockname()[:2]
    address = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address)
    return f"http://[{address}]:{port}/" if ":" in address else f"http://{address}:{port}/"


def application(start: Scenario, pool: Pool) -> FastAPI:
    """The routes. FastAPI's documentation pages are off, since they load scripts from a CDN."""
    app = FastAPI(
        title="harqtail",
        summary="How often a 5G packet misses its deadline, and the cheapest setting that "
        "meets the target.",
        version=__version__,
        docs_url=None,
        redoc_url=None,
    )

    @app.exception_handler(ScenarioError)
    async def refuse(request: Request, error: ScenarioError) -> Response:
        return refusal(error)

    app.include_router(api.routes(pool))
    app.include_router(page.routes(start, pool), include_in_schema=False)
    return app


def serve(
    listener: socket.socket, start: Scenario, names: Sequence[str], ready: Callable[[], None]
) -> None:
    """Serve the page, which opens with ``start``, until a signal ends it."""
    pool = Pool(Budget())
    app = Guard(application(start, pool), Hosts(on_network(listener), names))

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            pool.open(jobs.warm_cell)
            await super().startup(sockets)
            ready()

        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            for connection in list(self.server_state.connections):
                connection.transport.close()  # which cancels its job, rather than wait for it
            await super().shutdown(sockets)
            await pool.close()

    config = uvicorn.Config(
        app,
        lifespan="off",
        ws="none",
        log_level="error",
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=2,
    )
    asyncio.run(Server(config).serve([listener]))
