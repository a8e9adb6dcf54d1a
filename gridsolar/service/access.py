"""Who may ask for what, and how much. Every request passes here before a route sees it."""

import base64
import ipaddress
import re
from dataclasses import dataclass
from hmac import compare_digest

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

TOKEN = "GRIDSOLAR_TOKEN"
LARGEST_BODY = 1_000_000
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}
CROSS_ORIGIN = {"Access-Control-Allow-Origin": "*", "Access-Control-Allow-Headers": "Content-Type"}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@dataclass(frozen=True)
class Guard:
    app: ASGIApp
    token: str = ""
    public_read: bool = False

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        request = Request(scope, receive)
        is_public = self.public_read and not scope["path"].startswith("/api/studies")

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in (HEADERS | (CROSS_ORIGIN if is_public else {})).items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        try:
            self._check(request, is_public)
            pending = [{"type": "http.request", "body": await _body(request)}]
        except HTTPException as refusal:
            answer = JSONResponse({"detail": refusal.detail}, refusal.status_code, refusal.headers)
            return await answer(scope, receive, send_with_headers)

        async def replay() -> Message:
            return pending.pop() if pending else await receive()

        app = Response(status_code=204) if is_public and request.method == "OPTIONS" else self.app
        return await app(scope, replay, send_with_headers)

    def _check(self, request: Request, is_public: bool) -> None:
        host = request.headers.get("host", "")
        named = re.fullmatch(r"([\w.-]+|\[[0-9a-fA-F:.]+\])(:\d{1,5})?", host, re.ASCII)
        # With no token, a page could otherwise point its own site's name at this machine, and then read it.
        if not named or not (self.token or is_loopback(named[1])):
            raise HTTPException(400, f"This server does not answer to that Host. To use another name, set {TOKEN}.")
        if is_public or request.scope["path"] == "/health":
            return
        if self.token and not compare_digest(_offered(request.headers), self.token.encode()):
            challenge = {"WWW-Authenticate": 'Basic realm="gridsolar", charset="UTF-8"'}
            raise HTTPException(401, "Give the token: as 'Authorization: Bearer TOKEN', or as a password.", challenge)
        if request.method not in ("GET", "HEAD") and _is_from_another_site(request.headers, host):
            raise HTTPException(403, "A page of another site may not send this.")


def _offered(headers: Headers) -> bytes:
    """Browsers and GIS programs can only ask for a name and a password. Any name will do."""
    scheme, _, value = headers.get("authorization", "").partition(" ")
    if scheme.lower() != "basic":
        return value.strip().encode("latin-1") if scheme.lower() == "bearer" else b""
    try:
        return base64.b64decode(value).partition(b":")[2]
    except ValueError:
        return b""


def _is_from_another_site(headers: Headers, host: str) -> bool:
    origin = headers.get("origin")
    is_foreign = origin is not None and origin.partition("://")[2].lower() != host.lower()
    return is_foreign or headers.get("sec-fetch-site", "none") not in ("same-origin", "none")


async def _body(request: Request) -> bytes:
    too_large = HTTPException(413, f"A request may hold at most {LARGEST_BODY:,} bytes. Simplify the polygon.")
    if int(request.headers.get("content-length", 0)) > LARGEST_BODY:
        raise too_large
    body = bytearray()
    try:
        async for part in request.stream():
            body += part
            if len(body) > LARGEST_BODY:
                raise too_large
    except ClientDisconnect:
        raise HTTPException(400, "The request was cut short.") from None
    return bytes(body)
