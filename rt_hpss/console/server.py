"""Serves the page, a stream of updates to it, and the orders that come back.

A connection has a thread of its own, which holds no lock while it waits on the network.
"""

import errno
import ipaddress
import json
import secrets
import socket
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from socketserver import ThreadingTCPServer
from typing import Any
from urllib.parse import urljoin

from ..errors import UserError
from .api import ConsoleApi, Page
from .descriptions import Message
from .view import ROWS, UPDATE_SECONDS, View

MAX_CONNECTIONS, MAX_PAGES, MAX_BODY_BYTES, UNSENT_BYTES = 48, 8, 65536, 16384
DEAD_SECONDS = 3
TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
FILES = {
    f"/{path.name}": path for path in Path(__file__).with_name("static").iterdir() if path.suffix in TYPES
}
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Server(ThreadingTCPServer):
    daemon_threads, request_queue_size = True, MAX_CONNECTIONS
    allow_reuse_address = sys.platform != "win32"  # Windows would share a port that is in use.

    def __init__(self, api: ConsoleApi, address: str, port: int, token: str) -> None:
        self.address_family = socket.AF_INET6 if ":" in address else socket.AF_INET
        super().__init__((address, port), Handler)
        self.api, self.token, self.port = api, token, int(self.server_address[1])
        name = f"[{address}]" if ":" in address else address
        names = {name, "localhost"} if ipaddress.ip_address(address).is_loopback else {name}
        self.hosts = {f"{each}:{self.port}" for each in names} | (names if self.port == 80 else set())
        # A browser keeps what follows # to itself, so the token is in no request line.
        self.url = f"http://{name}:{self.port}/#{token}"
        self.tickets: dict[str, str] = {}
        """Paths that each lead to the token once."""
        self.pages, self.closing = threading.Semaphore(MAX_PAGES), threading.Event()
        self._connections: set[socket.socket] = set()

    def url_for_one_use(self) -> str:
        """Returns an address to start a browser with, since other users can read its command line."""
        self.tickets[path := f"/open/{secrets.token_urlsafe()}"] = f"/#{self.token}"
        return urljoin(self.url, path)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        self._connections.add(request)
        return len(self._connections) <= MAX_CONNECTIONS

    def close_request(self, request: Any) -> None:
        self._connections.discard(request)
        request.close()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(error := sys.exception(), OSError) and not self.closing.is_set():
            self.api.session.notify(f"the console dropped a page ({error!r}); the sound plays on")

    def stop(self) -> None:
        self.closing.set()
        self.shutdown()
        for connection in list(self._connections):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)


class Handler(BaseHTTPRequestHandler):
    server: Server
    protocol_version, timeout, disable_nagle_algorithm = "HTTP/1.1", 10, True

    @property
    def _page(self) -> Page:
        """The page that asks. It sends a random id with each request, to tell it from other pages."""
        return self.server.api.page(self.headers.get("X-Page", ""))

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if not self._admitted(needs_token=path == "/updates"):
            return
        if path == "/updates":
            self._stream()
        elif file := FILES.get("/index.html" if path == "/" else path):
            self._answer(HTTPStatus.OK, TYPES[file.suffix], file.read_bytes())
        elif path.startswith("/open/"):
            self._answer(HTTPStatus.SEE_OTHER, "text/plain", b"", Location=self.server.tickets.pop(path, "/"))
        elif path == "/favicon.ico":
            self._answer(HTTPStatus.OK, "image/x-icon", b"")
        else:
            self._refuse(HTTPStatus.NOT_FOUND, "there is no such page; open /")

    def do_POST(self) -> None:
        if not self._admitted(needs_token=True):
            return
        if self.path != "/orders":
            self._refuse(HTTPStatus.NOT_FOUND, "there is no such page; open /")
        elif (orders := self._orders()) is None:
            self._refuse(HTTPStatus.BAD_REQUEST, "that is not a short list of orders; reload the page")
        else:
            answers = [self._carry_out(order) for order in orders]
            self._answer(HTTPStatus.OK, "application/json", json.dumps(answers).encode())

    def log_message(self, format: str, *args: Any) -> None:
        """Logs nothing, since the terminal is showing the meters."""

    def _admitted(self, needs_token: bool) -> bool:
        """Returns True for a request from the console's own page, and refuses any other.

        The Host check stops a site that points its own name at this machine. Origin stops any other site.
        """
        host, token = self.headers.get("Host", "").lower(), self.server.token
        own = f"http://{host}"
        given = self.headers.get("Authorization", "").removeprefix("Bearer ")
        if host not in self.server.hosts:
            self._refuse(HTTPStatus.FORBIDDEN, "wrong host name; open the address shown in the terminal")
        elif self.headers.get("Origin", own if self.command == "GET" else None) != own:
            self._refuse(HTTPStatus.FORBIDDEN, "another site may not use the console; open it directly")
        elif needs_token and self.headers.get("Sec-Fetch-Site", "same-origin") != "same-origin":
            self._refuse(HTTPStatus.FORBIDDEN, "only the console's page may ask for this; open /")
        elif needs_token and not secrets.compare_digest(given.encode(), token.encode()):
            self._refuse(HTTPStatus.FORBIDDEN, "wrong token; open the whole address shown in the terminal")
        else:
            return True
        return False

    def _orders(self) -> list[object] | None:
        with suppress(ValueError, RecursionError):
            if 0 < (length := int(self.headers.get("Content-Length", ""))) <= MAX_BODY_BYTES:
                orders = json.loads(self.rfile.read(length))
                return orders if isinstance(orders, list) else None
        return None

    def _carry_out(self, order: object) -> Message:
        try:
            return self.server.api.carry_out(order, self._page)
        except UserError as error:
            return {"error": str(error)}
        except OSError as error:
            return {"error": f"{error.strerror}; check the configuration folder and its disk"}

    def _stream(self) -> None:
        """Sends the page a line of JSON for each update, until either side closes."""
        if not self.server.pages.acquire(blocking=False):
            self._refuse(HTTPStatus.SERVICE_UNAVAILABLE, f"{MAX_PAGES} consoles are open; close one")
            return
        try:
            # With little room for unsent updates, a slow page skips ahead and a dead one times out.
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, UNSENT_BYTES)
            self.connection.settimeout(DEAD_SECONDS)
            self._head(HTTPStatus.OK, "application/x-ndjson", {"Connection": "close"})
            view = View(self.server.api, self._page.browser)
            message = {"layout": self.server.api.layout() | {"rows": ROWS}} | view.update()
            with self.server.api.watched_by(self._page):
                while True:
                    self.wfile.write(json.dumps(message, separators=(",", ":")).encode() + b"\n")
                    if self.server.closing.wait(UPDATE_SECONDS - time.monotonic() % UPDATE_SECONDS):
                        return
                    message = view.update()
        finally:
            self.server.pages.release()

    def _head(self, status: HTTPStatus, type: str, more: dict[str, str]) -> None:
        self.send_response_only(status)
        for name, value in (HEADERS | {"Content-Type": f"{type}; charset=utf-8"} | more).items():
            self.send_header(name, value)
        self.end_headers()

    def _answer(self, status: HTTPStatus, type: str, body: bytes, **more: str) -> None:
        self._head(status, type, {"Content-Length": str(len(body))} | more)
        self.wfile.write(body)

    def _refuse(self, status: HTTPStatus, why: str) -> None:
        """Sends an error and closes the connection, so that an unread body is not taken for a request."""
        self._answer(status, "text/plain", why.encode(), Connection="close")


def _listen(api: ConsoleApi, address: str, ports: Sequence[int], token: str) -> Server:
    cure = "give this computer's IP address on the tablet's network, as its network settings show it"
    try:
        parsed = ipaddress.ip_address(address)
    except ValueError:
        raise UserError(f"{address!r} is not an IP address; {cure}") from None
    if parsed.is_unspecified:
        raise UserError(f"{address} would open the console to every network; {cure}")
    for port in ports:
        if not 0 <= port <= 65535:
            raise UserError(f"there is no port {port}; give 1 to 65535, or 0 for any free one")
        try:
            return Server(api, str(parsed), port, token)
        except OSError as error:
            if error.errno not in (errno.EADDRINUSE, errno.EACCES):
                raise UserError(
                    f"the console cannot listen at {address} ({error.strerror}); {cure}"
                ) from None
    raise UserError(f"port {ports[-1]} is taken or reserved; give another --console-port, or leave it out")


@contextmanager
def serve(api: ConsoleApi, address: str, ports: Sequence[int], token: str) -> Iterator[Server]:
    """Serves the console inside a `with` block, on the first of the ports that is free."""
    with _listen(api, address, ports, token) as server:
        threading.Thread(target=server.serve_forever, args=(0.2,), name="console", daemon=True).start()
        try:
            yield server
        finally:
            server.stop()
