"""The routes that start runs of studies and report on them. A route's docstring is part of the OpenAPI document.

They are coroutines, so they all run on one thread, and a runner's list of runs needs no lock.
"""

from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Depends, HTTPException, Request, Response

from gridsolar.errors import suggestion
from gridsolar.service.access import public_prefix
from gridsolar.service.runner import MOST_KEPT, Runner
from gridsolar.service.schemas import REFUSALS, Problem, Run, Study

#: What clients send when they have nothing to send.
EMPTY_BODIES = (b"", b"{}", b"null")

router = APIRouter(prefix="/api/studies", responses=REFUSALS, tags=["runs"])


async def _runner_named(name: str, request: Request) -> Runner:
    runners = request.app.state.runners
    if not runners:
        raise HTTPException(404, f"There is no study {name!r}. The server was given none.")
    if name not in runners:
        raise HTTPException(404, f"There is no study {name!r}. {suggestion(name, runners)}")
    return runners[name]


NamedRunner = Annotated[Runner, Depends(_runner_named)]


@router.get("")
async def list_studies(request: Request) -> list[Study]:
    studies = []
    for runner in request.app.state.runners.values():
        latest = next(iter(runner.newest_first), None)
        studies.append(Study(name=runner.name, latest=latest))
    return studies


@router.post("/{name}/runs", status_code=202, responses={429: {"model": Problem, "description": "The queue is full"}})
async def start_run(runner: NamedRunner, request: Request, response: Response) -> Run:
    """Queue a run of the study as its file stands. It takes no settings."""
    body = await request.body()
    # Settings could name any path on the server. They are refused, so that nobody thinks they took effect.
    if body.strip() not in EMPTY_BODIES:
        raise HTTPException(400, "A run takes no settings. They stand in the study file on the server.")
    run = runner.submit()
    root = public_prefix(request)
    study = quote(runner.name, safe="")
    response.headers["Location"] = f"{root}/api/studies/{study}/runs/{run.id}"
    return run


@router.get("/{name}/runs")
async def list_runs(runner: NamedRunner) -> list[Run]:
    """The newest first."""
    return runner.newest_first


@router.get("/{name}/runs/{id}")
async def describe_run(runner: NamedRunner, id: str) -> Run:
    if id not in runner.runs:
        raise HTTPException(404, f"There is no such run. The last {MOST_KEPT} since the server started are kept.")
    return runner.runs[id]
