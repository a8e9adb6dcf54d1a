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

#: The environment variable that holds the token.
TOKEN = "GRIDSOLAR_TOKEN"
#: In bytes. The only body is a polygon, and this is room for one with the most corners allowed.
LARGEST_BODY = 1_000_000
#: Every answer gets these, unless its route has set them.
HEADERS = {
    # The viewer loads nothing from other sites, and no other site may show it inside its own page.
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    # A store may be revised at any moment.
    "Cache-Control": "no-cache",
}
#: These let the pages of other sites read what is public.
CROSS_ORIGIN_HEADERS = {"Access-Control-Allow-Origin": "*", "Access-Control-Allow-Headers": "Content-Type"}
#: A Host header: a name or an address, which for IPv6 is in brackets, and perhaps a port.
HOST = re.compile(r"(?P<name>[\w.-]+|\[[0-9a-fA-F:.]+\])(:\d{1,5})?", re.ASCII)
#: The path under which a proxy offers the service, such as /solar.
PREFIX = re.compile(r"(/[\w~-][\w.~-]*)+", re.ASCII)


def public_root(request: Request) -> str:
    """The service's address as the client knows it, with no slash at its end. A proxy tells that in headers."""
    # Each of several proxies adds to a list, and the first saw the client.
    host = request.headers.get("x-forwarded-host", "").partition(",")[0].strip()
    if not HOST.fullmatch(host):
        host = request.url.netloc
    return f"{request.url.scheme}://{host}{public_prefix(request)}"


def public_prefix(request: Request) -> str:
    prefix = request.headers.get("x-forwarded-prefix", "").rstrip("/")
    if not PREFIX.fullmatch(prefix):
        return ""
    return prefix


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@dataclass(frozen=True)
class Guard:
    """ASGI middleware that refuses what is not allowed, and adds the headers above to every answer."""

    app: ASGIApp
    token: str = ""
    public_read: bool = False

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # The server's own start and end pass this way too.
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        request = Request(scope, receive)
        is_public = self.public_read and not scope["path"].startswith(("/api/studies", "/metrics"))
        send = _adding_headers(send, HEADERS)
        if is_public:
            send = _adding_headers(send, CROSS_ORIGIN_HEADERS)

        try:
            self._check_host(request)
            # A health check must work without the token.
            if not is_public and scope["path"] != "/health":
                self._check_sender(request)
            body = await _limited_body(request)
        except HTTPException as refusal:
            # This is outside the application, whose handlers would otherwise turn it into an answer.
            answer = JSONResponse({"detail": refusal.detail}, refusal.status_code, refusal.headers)
            await answer(scope, receive, send)
            return

        if is_public and request.method == "OPTIONS":
            # A browser asks this before it posts from another site's page. The headers are the whole answer.
            await Response(status_code=204)(scope, receive, send)
        else:
            await self.app(scope, _replaying(body, receive), send)

    def _check_host(self, request: Request) -> None:
        host = HOST.fullmatch(request.headers.get("host", ""))
        # With no token, a page could otherwise point its own site's name at this machine, and then read it.
        if not host or not (self.token or is_loopback(host["name"])):
            raise HTTPException(400, f"This server does not answer to that Host. To use another name, set {TOKEN}.")

    def _check_sender(self, request: Request) -> None:
        # The comparison takes as long for a near miss as for a wild guess.
        if self.token and not compare_digest(_offered_token(request.headers), self.token.encode()):
            challenge = {"WWW-Authenticate": 'Basic realm="gridsolar", charset="UTF-8"'}
            raise HTTPException(401, "Give the token: as 'Authorization: Bearer TOKEN', or as a password.", challenge)
        # A browser sends a password that it has kept, whichever page makes the request.
        if request.method not in ("GET", "HEAD") and _is_from_another_site(request.headers):
            raise HTTPException(403, "A page of another site may not send this.")


def _adding_headers(send: Send, headers: dict[str, str]) -> Send:
    async def send_with_headers(message: Message) -> None:
        if message["type"] == "http.response.start":
            outgoing = MutableHeaders(scope=message)
            for name, value in headers.items():
                outgoing.setdefault(name, value)
        await send(message)

    return send_with_headers


def _replaying(body: bytes, receive: Receive) -> Receive:
    """A body can be received only once. This hands it on to the route, and then whatever else arrives."""
    pending: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        if pending:
            return pending.pop()
        return await receive()

    return replay


def _offered_token(headers: Headers) -> bytes:
    scheme, _, credentials = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        # Starlette decoded the header as Latin-1, so this gives back the bytes that were sent.
        return credentials.strip().encode("latin-1")
    if scheme.lower() != "basic":
        return b""
    # Browsers and GIS programs can only ask for a name and a password. Any name will do.
    try:
        name_and_password = base64.b64decode(credentials)
    except ValueError:
        return b""
    _, _, password = name_and_password.partition(b":")
    return password


def _is_from_another_site(headers: Headers) -> bool:
    """Browsers say where a request comes from, in either of two headers. Other clients send neither."""
    if "origin" in headers:
        _, _, origin_host = headers["origin"].partition("://")
        if origin_host.lower() != headers["host"].lower():
            return True
    return headers.get("sec-fetch-site", "none") not in ("same-origin", "none")


async def _limited_body(request: Request) -> bytes:
    too_large = HTTPException(413, f"A request may hold at most {LARGEST_BODY:,} bytes. Simplify the polygon.")
    stated_length = int(request.headers.get("content-length", 0))
    if stated_length > LARGEST_BODY:
        raise too_large
    # A body that is sent in parts states no length, so it is measured as it arrives.
    body = bytearray()
    try:
        async for part in request.stream():
            body += part
            if len(body) > LARGEST_BODY:
                raise too_large
    except ClientDisconnect:
        raise HTTPException(400, "The request was cut short.") from None
    return bytes(body)
