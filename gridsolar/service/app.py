"""The application, and the server that runs it."""

import logging
import os
import socket
import warnings
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

import uvicorn
from anyio import to_thread
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from rasterio.errors import NotGeoreferencedWarning
from xstatic.pkg import leaflet

from gridsolar.errors import InputError, TemporaryError, listing, respelled
from gridsolar.service import metrics, runs, stores
from gridsolar.service.access import Guard
from gridsolar.service.live import LiveStore
from gridsolar.service.runner import Runner
from gridsolar.store.integrity.checksums import DamageError
from gridsolar.version import __version__

VIEWER = Path(__file__).with_name("viewer")
#: The requests that read at once. Each holds its own part of a store, so this bounds the memory.
MOST_READERS = 8
#: The connections that may wait for those. A viewer asks for dozens of tiles at once.
MOST_CONNECTIONS = 512
#: How long the requests under way may take once the server is told to stop.
SECONDS_TO_FINISH = 10
#: In characters. A refusal may quote the request, which can be long.
LONGEST_DETAIL = 1000
#: The library's parameters that the routes take in a query, under the same names.
QUERY_PARAMETERS = ("start", "end", "variable", "lat", "lon")


def create_app(
    live_stores: Iterable[LiveStore], runners: Iterable[Runner], token: str = "", public_read: bool = False
) -> FastAPI:
    # The usual pages of documentation are left out, since they load their scripts from the internet.
    app = FastAPI(title="gridsolar", version=__version__, docs_url=None, redoc_url=None, lifespan=_lifespan)
    app.state.stores = {store.name: store for store in live_stores}
    app.state.runners = {runner.name: runner for runner in runners}

    app.add_api_route("/health", health)
    app.add_api_route("/", _viewer_page, include_in_schema=False)
    app.include_router(stores.router)
    app.include_router(runs.router)
    app.include_router(metrics.router)
    app.mount("/viewer", StaticFiles(directory=VIEWER))
    app.mount("/leaflet", StaticFiles(directory=leaflet.BASE_DIR))

    app.exception_handler(InputError)(_refuse_input)
    app.exception_handler(DamageError)(_tell_of_damage)
    app.exception_handler(TemporaryError)(_tell_of_outage)
    app.exception_handler(RequestValidationError)(_refuse_malformed)
    app.add_middleware(Guard, token=token, public_read=public_read)
    if token:
        # FastAPI builds this document once and keeps it, so the changes last.
        _describe_token(app.openapi(), public_read)
    return app


def listen(host: str, port: int) -> socket.socket:
    """Before the server starts, so that a port in use is a message, and port 0 a number that can be shown."""
    try:
        candidates = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
        family, *_, address = candidates[0]
        # An IPv6 address has more parts than its host and its port.
        listener = socket.create_server(address[:2], family=family)
    except (OSError, OverflowError, UnicodeError) as error:
        raise InputError(f"Cannot listen on {host}, port {port}: {error}. Choose another `host` or `port`.") from None
    # Connections inherit this. Without it, the body of a small answer waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def run_server(app: FastAPI, listener: socket.socket) -> None:
    config = uvicorn.Config(
        app,
        log_level="warning",
        limit_concurrency=MOST_CONNECTIONS,
        timeout_graceful_shutdown=SECONDS_TO_FINISH,
        # The guard checks HTTP alone, so no WebSocket may get as far as the application.
        ws="none",
        # A proxy in front of a container calls from an address of its own. What it forwards decides only whether the
        # links in that same answer say https, so anyone may be believed.
        forwarded_allow_ips=os.environ.get("FORWARDED_ALLOW_IPS", "*"),
    )
    # rio-tiler hides this warning for each PNG that it writes, but in a way that threads undo for each other.
    warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)
    uvicorn.Server(config).run([listener])


async def health() -> dict[str, str]:
    # As a coroutine it needs no thread, so it answers even while every reader is busy.
    return {"status": "ok"}


def _viewer_page() -> FileResponse:
    return FileResponse(VIEWER / "index.html")


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    # FastAPI runs each route that is not a coroutine on one of these threads.
    to_thread.current_default_thread_limiter().total_tokens = MOST_READERS
    yield
    for runner in app.state.runners.values():
        runner.close()


def _describe_token(document: dict[str, Any], public_read: bool) -> None:
    """Add the token to the OpenAPI document. FastAPI does not know of it, since the guard checks it."""
    document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    document["security"] = [{"token": []}]
    if public_read:
        # An empty requirement makes the token optional.
        document["security"].append({})
    document["paths"]["/health"]["get"]["security"] = []


async def _refuse_input(request: Request, error: InputError) -> JSONResponse:
    return _refusal(400, with_query_names(str(error)))


async def _tell_of_damage(request: Request, error: DamageError) -> JSONResponse:
    # The error's own words name a path on the server, so they go to its log.
    logging.getLogger("uvicorn.error").error("%r", str(error))
    return _refusal(500, "That part of the store is damaged. Its operator can mend it with gridsolar check.")


async def _tell_of_outage(request: Request, error: TemporaryError) -> JSONResponse:
    logging.getLogger("uvicorn.error").error("%r", str(error))
    return _refusal(503, "The storage behind this server does not answer. Try again.")


async def _refuse_malformed(request: Request, error: RequestValidationError) -> JSONResponse:
    faults = []
    for fault in error.errors():
        location = ".".join(map(str, fault["loc"]))
        faults.append(f"{location}: {fault['msg']}")
    return _refusal(422, listing(faults, most=3))


def _refusal(status: int, message: str) -> JSONResponse:
    # A request's JSON may carry half of a surrogate pair, which cannot be sent back.
    detail = message[:LONGEST_DETAIL].encode(errors="replace").decode()
    return JSONResponse({"detail": detail}, status)


def with_query_names(message: str) -> str:
    """A message of the library, with its parameters as a query has them. Any other keeps its Python spelling.

    >>> with_query_names("Change `start`, or give `end='2024-06'`.")
    'Change start, or give end=2024-06.'
    """
    return respelled(message, _as_query)


def _as_query(parameter: str, value: Any) -> str | None:
    if parameter not in QUERY_PARAMETERS:
        return None
    if value is None:
        return parameter
    return f"{parameter}={value}"
