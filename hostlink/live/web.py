"""The monitor's page, served to this computer alone."""

import contextlib
import json
import socketserver
import sys
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib import resources

from ...core.errors import UsageError
from .display import Snapshot

_FILES = {
    "/": ("index.html", "text/html"),
    "/style.css": ("style.css", "text/css"),
    "/monitor.js": ("monitor.js", "text/javascript"),
    "/game.js": ("game.js", "text/javascript"),
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Page(socketserver.ThreadingTCPServer):
    """It keeps only the latest snapshot, so a slow browser skips some and holds nothing up."""

    daemon_threads = True
    allow_reuse_address = sys.platform != "win32"  # There it would let two servers share the port.

    def __init__(self, port: int) -> None:
        self._changed = threading.Condition()
        self._is_closed = False
        self._snapshot: Snapshot | None = None
        try:
            super().__init__(("127.0.0.1", port), _Request)
        except (OSError, OverflowError) as error:
            raise UsageError(f"Cannot serve on port {port} ({error}). Give another --web-port.") from error
        self.url = f"http://127.0.0.1:{self.server_address[1]}/"
        threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()

    def show(self, snapshot: Snapshot) -> None:
        with self._changed:
            self._snapshot = snapshot
            self._changed.notify_all()

    def after(self, seen: Snapshot | None) -> Snapshot | None:
        """Wait for a newer snapshot. None once the page is closed."""
        with self._changed:
            self._changed.wait_for(lambda: self._is_closed or self._snapshot is not seen)
            return None if self._is_closed else self._snapshot

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        self.shutdown()
        self.server_close()


class _Request(BaseHTTPRequestHandler):
    timeout = 10

    def handle(self) -> None:
        with contextlib.suppress(OSError):  # The tab was closed.
            super().handle()

    def do_GET(self) -> None:
        # Another site can point its own name at this address, and then comes with that name as Host.
        if self.headers.get("Host", "").lower().partition(":")[0] not in ("127.0.0.1", "localhost"):
            self.send_error(HTTPStatus.FORBIDDEN)
        elif self.path in _FILES:
            name, kind = _FILES[self.path]
            self._begin(kind)
            self.wfile.write(resources.files(__package__ or "").joinpath("page", name).read_bytes())
        elif self.path == "/events" and isinstance(self.server, Page):
            self._begin("text/event-stream")
            snapshot = None
            while snapshot := self.server.after(snapshot):
                self.wfile.write(f"data: {json.dumps(snapshot, default=vars)}\n\n".encode())
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def _begin(self, kind: str) -> None:
        self.send_response(HTTPStatus.OK)
        for name, value in (_HEADERS | {"Content-Type": f"{kind}; charset=utf-8"}).items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, format: str, *args: object) -> None:
        """The terminal belongs to the monitor."""
