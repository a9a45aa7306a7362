"""The public HTTP API. Outside programs rely on these routes."""

from functools import partial

from fastapi import APIRouter, Request, Response

from harqtail._scenario.settings import SETTINGS
from harqtail._web import asked, jobs, openapi
from harqtail._web.bodies import read_object
from harqtail._web.pool import Pool
from harqtail._web.replies import json_reply, while_connected


def routes(pool: Pool) -> APIRouter:
    """The routes under ``/api``."""
    router = APIRouter(prefix="/api")

    @router.post("/dvp", operation_id="dvp", openapi_extra=openapi.DVP)
    async def dvp(request: Request) -> Response:
        """How often is a packet late? Returns what `harqtail dvp --json` prints."""
        keys, settings = asked.split(await read_object(request), SETTINGS)
        job = partial(jobs.dvp, asked.scenario_in(keys), settings)
        return json_reply(await while_connected(request.receive, pool.run(job)))

    @router.post("/plan", operation_id="plan", openapi_extra=openapi.PLAN)
    async def plan(request: Request) -> Response:
        """Which setting is cheapest? Returns what `harqtail plan --json` prints."""
        job = partial(jobs.plan, *asked.plan_in(await read_object(request)))
        return json_reply(await while_connected(request.receive, pool.run(job)))

    return router
