"""A server for one page. It reads no files, so no address can lead to one."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any

from harvestlab.pipeline.preview.page import NO_REPORT, POLICY, Page
from harvestlab.study.faults import Refusal

LOOPBACK = "127.0.0.1"
# Fixed, so that an open tab finds a restarted preview; clear of MkDocs' 8000 and Jupyter's 8888.
DEFAULT_PORT = 8640
# Another site could read the report by pointing its own name at this machine. Any port will do,
# since an SSH tunnel may change it.
_LOOPBACK_HOST = re.compile(r"(localhost|127\.0\.0\.1|\[::1\])(:\d+)?", re.I)


@dataclass(frozen=True)
class State:
    """Replaced whole, so that a request never sees half of a change."""

    page: Page
    building: bool
    fault: str


class Server(ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True

    def __init__(self, port: int) -> None:
        super().__init__((LOOPBACK, port), _Handler)
        self.url = f"http://{LOOPBACK}:{self.server_address[1]}/"
        self.state = State(Page.saved() or NO_REPORT, building=True, fault="")


def listen(port: int | None) -> Server:
    if port is None:
        with suppress(OSError):
            return Server(DEFAULT_PORT)
    try:
        return Server(port or 0)
    except (OSError, OverflowError) as error:
        cause = error.strerror if isinstance(error, OSError) else "there is no such port"
        raise Refusal(
            f"cannot serve on port {port} ({cause}); choose another, or `--port 0` for a free one"
        ) from None


class _Handler(BaseHTTPRequestHandler):
    server: Server

    def handle(self) -> None:
        with suppress(ConnectionError):  # the reader closed the tab
            super().handle()

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        state = self.server.state
        if not _LOOPBACK_HOST.fullmatch(self.headers.get("Host", "")):
            self.send_error(HTTPStatus.FORBIDDEN, explain=f"Open {self.server.url} instead")
        elif path != "/":
            self.send_error(HTTPStatus.NOT_FOUND)
        elif query == "status":
            news = {"version": state.page.version, "building": state.building, "fault": state.fault}
            self._send("application/json", json.dumps(news).encode())
        else:
            self._send("text/html; charset=utf-8", state.page.html)

    def log_message(self, format: str, *args: Any) -> None:
        """The terminal is for what the builds say."""

    def _send(self, kind: str, content: bytes) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(content)))
        self.send_header("Content-Security-Policy", POLICY)
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(content)
