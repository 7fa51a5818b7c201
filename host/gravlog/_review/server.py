"""The review page's server, which listens on loopback only."""

import threading
from collections.abc import Iterable
from pathlib import Path
from socketserver import TCPServer
from typing import Any, Self
from wsgiref.types import StartResponse, WSGIEnvironment

from werkzeug import Request, Response
from werkzeug.serving import ThreadedWSGIServer, WSGIRequestHandler

from gravlog._base.local_page import HEADERS, LOOPBACK, Guard
from gravlog._review.app import make_app
from gravlog._review.desk import Desk


class ReviewServer(ThreadedWSGIServer):
    """Serves a survey's folder at `url`, inside a `with` block. `logger_port` is as --port."""

    allow_reuse_address = False  # on Windows, it would let another program share the port

    def __init__(self, folder: Path, logger_port: str | None = None) -> None:
        self.desk = Desk(folder, logger_port)
        self._pages = make_app(self.desk)
        super().__init__(LOOPBACK, 0, self._guarded, _QuietHandler)
        self._guard = Guard(self.server_address[1])
        self.url = self._guard.url

    def server_bind(self) -> None:
        TCPServer.server_bind(self)  # HTTPServer's looks up the host's name, slowly if offline

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_error: object) -> None:
        self.shutdown()
        self.server_close()

    def _guarded(self, environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        def start_with_headers(status: str, headers: list[tuple[str, str]], *more: Any) -> Any:
            return start(status, list((dict(headers) | HEADERS).items()), *more)

        path = environ["SCRIPT_NAME"] + environ["PATH_INFO"]
        if status := self._guard.refusal(path, Request(environ).headers):
            text = "Open the whole address that gravlog review printed."
            return Response(text, status)(environ, start_with_headers)
        root = self._guard.root[:-1]
        inside = environ | {"SCRIPT_NAME": root, "PATH_INFO": path.removeprefix(root)}
        return self._pages(inside, start_with_headers)


class _QuietHandler(WSGIRequestHandler):
    def log(self, type: str, message: str, *args: Any) -> None:
        """Each line would hold the key, and bury the address on the terminal."""
