"""The routes that only the page uses. They are private, and change with it."""

import mimetypes
import re
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.staticfiles import StaticFiles

from harqtail._errors import ScenarioError, shown
from harqtail._scenario.scenario import Scenario
from harqtail._scenario.settings import SETTINGS
from harqtail._version import __version__
from harqtail._web import asked, form, jobs
from harqtail._web.bodies import read_object, read_object_and_files, save_files
from harqtail._web.limits import FIRST_LOOK_S
from harqtail._web.pool import Emit, Pool
from harqtail._web.presets import presets
from harqtail._web.replies import Events, json_reply, while_connected
from harqtail._web.worker import Job

# Plotly adds inline styles for its maps, which the content security policy refuses with a console
# error, unless it finds an element with this id. The page draws no maps, and so makes one.
_MAP_STYLE = re.compile(r'getElementById\("([0-9a-f]{64})"\)')
_JobOf = Callable[[dict[str, Any], list[Path], Scenario], Job]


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
        body = await read_object(request)
        scenario, settings = _edited(body, start)
        hurried = body.get("first_look") and _takes_long(scenario, settings)

        async def work(emit: Emit) -> Any:
            await emit({"state": form.state(scenario, settings)})
            limit = {"time_limit_s": FIRST_LOOK_S} if hurried else {}
            view = await pool.run(partial(jobs.dvp_view, scenario, settings | limit), emit)
            return view | {"first_look": bool(hurried and view["out_of_time"])}

        return Events(work)

    @router.post("/page/plan")
    async def plan(request: Request) -> Response:
        job = partial(jobs.plan_view, *asked.plan_in(await read_object(request), start))
        return Events(partial(pool.run, job))

    async def with_uploads(request: Request, job_of: _JobOf) -> Response:
        with ExitStack() as held:
            folder = held.enter_context(_uploads())
            job = job_of(*await read_object_and_files(request, Path(folder)), start)
            return Events(partial(pool.run, job), held.pop_all())

    @router.post("/page/tune")
    async def tune(request: Request) -> Response:
        return await with_uploads(request, _tuning)

    @router.post("/page/compare")
    async def compare(request: Request) -> Response:
        return await with_uploads(request, _comparing)

    @router.post("/page/import")
    async def import_(request: Request) -> Response:
        choices = {name: request.query_params.get(name) or None for name in ("direction", "ue")}
        with _uploads() as folder:
            job = partial(jobs.dropped, await save_files(request, Path(folder)), start, choices)
            return json_reply(await while_connected(request.receive, pool.run(job)))

    return router


def _takes_long(scenario: Scenario, settings: dict[str, Any]) -> bool:
    """Whether this is a cell that may be simulated for the whole default time."""
    simulated = scenario.is_cell and settings.get("method", "auto") in ("auto", "simulate")
    return simulated and not settings.keys() & {"packets", "time_limit_s"}


def _uploads() -> TemporaryDirectory[str]:
    return TemporaryDirectory(prefix="harqtail-", ignore_cleanup_errors=True)


def _tuning(body: dict[str, Any], paths: list[Path], start: Scenario) -> Job:
    keys, settings = asked.split(body, SETTINGS, ("keep", "chosen_flow"))
    keep, flow = asked.texts(body, "keep", "chosen_flow")
    choices = {"keep": (keep or "").replace(",", " ").split(), "flow": flow}
    return partial(jobs.tune_view, asked.scenario_in(keys, start), settings, paths, choices)


def _comparing(body: dict[str, Any], paths: list[Path], start: Scenario) -> Job:
    names = ("roles", "chosen_flow", "column", "unit", "fit", "arrivals_column")
    keys, settings = asked.split(body, SETTINGS, names)
    roles, flow, column, unit, fit, trace_column = asked.texts(body, *names)
    if roles not in ("delays", "trace", "delays trace") or len(roles.split()) != len(paths):
        raise ScenarioError("Choose a file of measured delays, an arrival trace, or both.")
    files = dict(zip(roles.split(), paths, strict=True))
    choices = {"flow": flow, "column": column, "unit": unit, "trace_column": trace_column}
    scenario = asked.scenario_in(keys, start)
    if flow and flow not in (own["name"] for own in scenario.flow):
        raise ScenarioError(f"The scenario has no flow {shown(flow)}.")
    return partial(
        jobs.compare_view, scenario, settings, files, choices | {"fit_offset": bool(fit)}
    )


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
