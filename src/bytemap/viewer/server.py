"""The web server of the workbench.

- It listens on 127.0.0.1 only, and answers only a request that has its token and its own Host. So
  neither another machine, nor a page of another site, can read the file.
- No part of a request ever names a file. It serves its own page and the answers of `ANSWERS`.
- It takes GET only, and changes nothing.
"""

from __future__ import annotations

import inspect
import json
import secrets
import socketserver
import sys
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib import resources
from pathlib import PurePath
from typing import Any
from urllib.parse import unquote

from bytemap.errors import Error, RequestError, explanation, printable
from bytemap.viewer.answers import ANSWERS
from bytemap.viewer.workbench import Workbench

_LOOPBACK = "127.0.0.1"
_HTTP_PORT = 80
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        "img-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class WorkbenchServer(socketserver.ThreadingTCPServer):
    """Serves a workbench at `url`. With `port` 0, the system chooses a free one."""

    daemon_threads = True
    # On Windows this option would let two servers share a port.
    allow_reuse_address = sys.platform != "win32"
    request_queue_size = 32

    def __init__(self, workbench: Workbench, port: int = 0) -> None:
        self.workbench, self.token = workbench, secrets.token_urlsafe(24)
        try:
            super().__init__((_LOOPBACK, port), _Handler)
        except OSError as error:
            raise RequestError(
                f"cannot listen on port {port}: {error.strerror}; give another --port, or none"
            ) from None
        port = self.server_address[1]
        self.host = _LOOPBACK if port == _HTTP_PORT else f"{_LOOPBACK}:{port}"
        self.url = f"http://{self.host}/{self.token}/"
        folder = resources.files("bytemap.viewer") / "static"
        self.assets = {
            each.name: (media_type, each.read_bytes())
            for each in folder.iterdir()
            if (media_type := _MEDIA_TYPES.get(PurePath(each.name).suffix))
        }

    def server_close(self) -> None:
        self.workbench.close()
        super().server_close()

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A browser may drop a connection at any time."""
        if not isinstance(sys.exception(), OSError):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: WorkbenchServer
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 60

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        token, slash, name = path.removeprefix("/").partition("/")
        has_token = secrets.compare_digest(token.encode(), self.server.token.encode())
        if not (has_token and slash and self.headers.get_all("Host") == [self.server.host]):
            message = b"Open the whole address that `bytemap view` printed.\n"
            self._send(HTTPStatus.FORBIDDEN, "text/plain", message)
        elif asset := self.server.assets.get(name or "index.html"):
            self._send(HTTPStatus.OK, *asset)
        else:
            status, answer = self._answer(name, query)
            self._send(status, "application/json", json.dumps(answer).encode())

    def _answer(self, name: str, query: str) -> tuple[HTTPStatus, dict[str, Any]]:
        """`query` is the arguments as a JSON object."""
        workbench = self.server.workbench
        snapshot = workbench.current()
        if name == "version":
            schema = workbench.schema_path and workbench.schema_path.name
            names = {"file": printable(workbench.name), "schema": schema}
            return HTTPStatus.OK, {"version": snapshot.version, **names}
        if name not in ANSWERS:
            return HTTPStatus.NOT_FOUND, {"error": "there is no such page"}
        try:
            call = inspect.signature(ANSWERS[name]).bind(
                snapshot, **json.loads(unquote(query) or "{}")
            )
        except (ValueError, TypeError, RecursionError) as error:
            return HTTPStatus.BAD_REQUEST, {"error": f"the arguments are not valid: {error}"}
        try:
            return HTTPStatus.OK, ANSWERS[name](*call.args, **call.kwargs)
        except Error as error:
            return HTTPStatus.OK, {"error": printable(str(error))}
        except Exception as error:
            return HTTPStatus.INTERNAL_SERVER_ERROR, {"error": explanation(error)}

    def _send(self, status: HTTPStatus, media_type: str, body: bytes) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{media_type}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        for name, value in _HEADERS.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: Any, **__: Any) -> None:
        """A log would repeat the token, and bury the address."""
