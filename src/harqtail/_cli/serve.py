"""``harqtail serve``: explore a link or a cell in the browser."""

import argparse
import os
import sys
import threading
from contextlib import suppress
from importlib.util import find_spec

from harqtail._cli import console, options
from harqtail._errors import ScenarioError
from harqtail._scenario.kinds import Whole
from harqtail._scenario.schema import Key

_EXTRA = ("fastapi", "plotly", "psutil", "uvicorn")
_PORT = Key(8050, Whole(0, 65535), "", "")

EXAMPLES = (
    "serve",
    "serve cell.toml --port 8080",
)


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument(
        "--port",
        default=_PORT.default,
        metavar="N",
        help="The port; 0 takes any free one. Default: %(default)s.",
    )
    parser.add_argument(
        "--host",
        default="127.0.0.1",
        metavar="ADDRESS",
        help="Where to listen; 0.0.0.0 lets other machines in. Default: %(default)s.",
    )
    parser.add_argument(
        "--allow-host",
        action="append",
        default=[],
        metavar="NAME",
        help="Also answer requests that call the server by this name. May be repeated.",
    )
    parser.add_argument("--no-browser", action="store_true", help="Do not open the page.")
    options.add_scenario(parser)


def run(args: argparse.Namespace) -> int:
    """Serve until interrupted."""
    start, port = options.scenario_from(args), _PORT.parse("port", args.port)
    if missing := [name for name in _EXTRA if not find_spec(name)]:
        raise ScenarioError(
            f"serve needs the extra 'web', and {missing[0]} is not installed. In harqtail's "
            'folder, run: pip install ".[web]"'
        )
    from harqtail._web import server

    with server.listen(args.host, port) as listener, suppress(KeyboardInterrupt):
        url = server.url_of(listener)

        def announce() -> None:
            print(f"Serving {url} (Ctrl-C stops it)", flush=True)
            if not args.no_browser:
                _open_browser(url)

        if server.on_network(listener):
            console.warn("There is no login: anyone who can reach this port can use the server.")
        server.serve(listener, start, [args.host, *args.allow_host], announce)
    return 0


def _open_browser(url: str) -> None:
    """Only for a person at a desktop: without one, a text browser would take over the terminal."""
    import webbrowser

    desktop = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    if desktop and sys.stdout.isatty():
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
