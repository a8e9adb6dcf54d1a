"""The application, and the server that runs it."""

import socket
import warnings
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from pathlib import Path

import uvicorn
from anyio import to_thread
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from rasterio.errors import NotGeoreferencedWarning
from xstatic.pkg import leaflet

from gridsolar.errors import InputError, listing
from gridsolar.service import runs, stores
from gridsolar.service.access import Guard
from gridsolar.service.live import LiveStore
from gridsolar.version import __version__

VIEWER = Path(__file__).with_name("viewer")
#: Requests that read at once, which bounds memory; and connections that may wait.
READERS, CONNECTIONS = 8, 512


def create_app(
    live: Iterable[LiveStore], runners: Iterable[runs.Runner], token: str = "", public_read: bool = False
) -> FastAPI:
    # The usual pages of documentation load their scripts from the internet.
    app = FastAPI(title="gridsolar", version=__version__, docs_url=None, redoc_url=None, lifespan=_lifespan)
    app.state.stores = {store.name: store for store in live}
    app.state.runners = {runner.name: runner for runner in runners}
    app.add_api_route("/health", health)
    app.add_api_route("/", lambda: FileResponse(VIEWER / "index.html"), include_in_schema=False)
    app.include_router(stores.router)
    app.include_router(runs.router)
    app.mount("/viewer", StaticFiles(directory=VIEWER))
    app.mount("/leaflet", StaticFiles(directory=leaflet.BASE_DIR))
    app.exception_handler(InputError)(lambda _, error: JSONResponse({"detail": _plain(str(error))}, 400))
    app.exception_handler(RequestValidationError)(_malformed)
    app.add_middleware(Guard, token=token, public_read=public_read)
    if token:
        document = app.openapi()
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        document["security"] = [{"token": []}, *[{}] * public_read]
        document["paths"]["/health"]["get"]["security"] = []
    return app


def listen(host: str, port: int) -> socket.socket:
    """Before the server starts, so that a port in use is a message, and port 0 a number that can be shown."""
    try:
        family, *_, address = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)[0]
        listener = socket.create_server(address[:2], family=family)
    except (OSError, OverflowError, UnicodeError) as error:
        raise InputError(f"Cannot listen on {host}, port {port}: {error}. Choose another --host or --port.") from None
    # Connections inherit this. Without it, the body of a small answer waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def serve(app: FastAPI, listener: socket.socket) -> None:
    config = uvicorn.Config(
        app, log_level="warning", limit_concurrency=CONNECTIONS, timeout_graceful_shutdown=10, ws="none"
    )
    # rio-tiler hides this warning for each PNG that it writes, but in a way that threads undo for each other.
    warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)
    uvicorn.Server(config).run([listener])


async def health() -> dict[str, str]:
    return {"status": "ok"}


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    to_thread.current_default_thread_limiter().total_tokens = READERS
    yield
    for runner in app.state.runners.values():
        runner.close()


async def _malformed(request: Request, error: RequestValidationError) -> JSONResponse:
    faults = (f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}" for fault in error.errors())
    return JSONResponse({"detail": _plain(listing(faults, most=3))}, 422)


def _plain(message: str) -> str:
    """JSON may carry half of a surrogate pair, which cannot be sent back."""
    return message[:1000].encode(errors="replace").decode()
