"""The routes that only the page uses. They are private, and change with it."""

import mimetypes
import re
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.staticfiles import StaticFiles

from harqtail._errors import ScenarioError
from harqtail._scenario.scenario import Scenario
from harqtail._scenario.settings import SETTINGS
from harqtail._version import __version__
from harqtail._web import asked, form, jobs
from harqtail._web.bodies import read_object, save_files
from harqtail._web.pool import Emit, Pool
from harqtail._web.presets import presets
from harqtail._web.replies import Events, json_reply, while_connected

# Plotly adds inline styles for its maps, which the content security policy refuses with a console
# error, unless it finds an element with this id. The page draws no maps, and so makes one.
_MAP_STYLE = re.compile(r'getElementById\("([0-9a-f]{64})"\)')


def routes(start: Scenario, pool: Pool) -> APIRouter:
    """The page, its files, and the routes under ``/page``."""
    router = APIRouter()
    mimetypes.add_type("text/javascript", ".js")  # Windows' registry may say otherwise
    library = _plotly_path()
    own = StaticFiles(directory=Path(__file__).with_name("static"))
    plotly = StaticFiles(directory=library.parent)
    setup = {
        "version": __version__,
        "sections": form.sections(),
        "presets": presets(),
        "map_styles": _MAP_STYLE.findall(library.read_text(encoding="utf-8")),
        "start": form.as_texts(start.given),
    }

    @router.api_route("/", methods=["GET", "HEAD"])
    async def index(request: Request) -> Response:
        return await own.get_response("index.html", request.scope)

    @router.get("/page/static/{path:path}")
    async def static(request: Request, path: str) -> Response:
        return await own.get_response(path, request.scope)

    @router.get("/page/plotly.js")
    async def chart_library(request: Request) -> Response:
        return await plotly.get_response(library.name, request.scope)

    @router.get("/page/setup")
    async def describe() -> Response:
        return json_reply(setup)

    @router.post("/page/answer")
    async def answer(request: Request) -> Response:
        scenario, settings = _edited(await read_object(request), start)

        async def work(emit: Emit) -> Any:
            await emit({"state": form.state(scenario, settings)})
            return await pool.run(partial(jobs.dvp_view, scenario, settings), emit)

        return Events(work)

    @router.post("/page/plan")
    async def plan(request: Request) -> Response:
        job = partial(jobs.plan_view, *asked.plan_in(await read_object(request), start))
        return Events(partial(pool.run, job))

    @router.post("/page/import")
    async def import_(request: Request) -> Response:
        choices = {name: request.query_params.get(name) or None for name in ("direction", "ue")}
        with TemporaryDirectory(prefix="harqtail-", ignore_cleanup_errors=True) as folder:
            job = partial(jobs.dropped, await save_files(request, Path(folder)), start, choices)
            return json_reply(await while_connected(request.receive, pool.run(job)))

    return router


def _edited(body: dict[str, Any], start: Scenario) -> tuple[Scenario, dict[str, Any]]:
    """The form's last good keys with its changes, which displace their rivals."""
    given, changes = body.get("given", {}), body.get("changes", {})
    if not (isinstance(given, dict) and isinstance(changes, dict)):
        raise ScenarioError("given and changes must be JSON objects.")
    keys, settings = asked.split(given | changes, SETTINGS)
    before = asked.scenario_in(asked.split(given, SETTINGS)[0], start)
    edited = before.replace(**{name: keys[name] for name in changes if name in keys})
    return asked.without_files(edited, start), settings


def _plotly_path() -> Path:
    """Plotly's JavaScript, found without importing the package."""
    package = find_spec("plotly")
    assert package
    assert package.origin
    return Path(package.origin).with_name("package_data") / "plotly.min.js"
