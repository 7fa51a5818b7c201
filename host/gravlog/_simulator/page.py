"""The simulated logger's display and buttons, as a page for a browser on this computer."""

import json
import threading
from base64 import b64encode
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from socketserver import TCPServer
from typing import Any, Self
from urllib.parse import unquote

from gravlog._base.errors import GravlogError
from gravlog._base.local_page import HEADERS, LOOPBACK, Guard
from gravlog._simulator.practice import Practice
from gravlog._simulator.simulator import BUTTONS, Simulator

_HEARD_FOR_S = 60


class PracticePage(ThreadingHTTPServer):
    """Listens on loopback only, behind a random key, so that no other site can press a button."""

    def __init__(self, simulator: Simulator, practice: Practice | None) -> None:
        super().__init__((LOOPBACK, 0), _Request)
        self.simulator, self.practice = simulator, practice
        self.guard = Guard(self.server_address[1])
        self.url = self.guard.url

    def server_bind(self) -> None:
        TCPServer.server_bind(self)  # HTTPServer's would look the host's name up

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A browser that goes away in mid-request is no error."""

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_error: object) -> None:
        self.shutdown()
        self.server_close()

    def state(self) -> dict[str, object]:
        """What the page shows."""
        simulator, practice = self.simulator, self.practice
        since_s = simulator.elapsed_s - _HEARD_FOR_S
        return {
            "picture": b64encode(simulator.screen_now().png()).decode(),
            "beeps": [beep for beep in simulator.beeps[-8:] if beep[0] > since_s],
            "meter": practice.state if practice else "",
            "actions": practice.actions if practice else (),
        }

    def obey(self, verb: str, name: str) -> bool:
        """Do what was clicked. False if there is no such thing."""
        if verb in ("push", "release") and name in BUTTONS:
            self.simulator.hold(name, verb == "push")
            self.simulator.run(0.04)  # however quick the click, the button sees both edges
        elif verb == "meter" and self.practice and name in self.practice.actions:
            self.practice.act(name)
        elif (verb, name) == ("power", "cycle"):
            self.simulator.cut_power()
            self.simulator.power_on()
        else:
            return False
        return True


class _Request(BaseHTTPRequestHandler):
    server: PracticePage
    timeout = 10

    def parse_request(self) -> bool:
        """Refuse a stranger, whatever the method. No request needs a body, so none is read."""
        if not super().parse_request():
            return False
        refusal = self.server.guard.refusal(self.path, self.headers)
        if self.headers.get("Content-Length", "0") != "0" or "Transfer-Encoding" in self.headers:
            refusal = refusal or HTTPStatus.REQUEST_ENTITY_TOO_LARGE
        if refusal:
            self.send_error(refusal)
        return not refusal

    def do_GET(self) -> None:
        if self.path == self.server.guard.root:
            page = files("gravlog._simulator").joinpath("page.html").read_bytes()
            self._reply(page, "text/html; charset=utf-8")
        elif self.path == self.server.guard.root + "state":
            self._reply(json.dumps(self.server.state()).encode(), "application/json")
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def do_POST(self) -> None:
        verb, _, name = unquote(self.path.removeprefix(self.server.guard.root)).partition("/")
        try:
            if self.server.obey(verb, name):
                self._reply(b"", "text/plain")
            else:
                self.send_error(HTTPStatus.NOT_FOUND)
        except GravlogError:
            self.send_error(HTTPStatus.SERVICE_UNAVAILABLE)

    def _reply(self, body: bytes, kind: str) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def end_headers(self) -> None:
        for name, value in HEADERS.items():
            self.send_header(name, value)
        super().end_headers()

    def log_message(self, format: str, *args: Any) -> None:
        """Keep the terminal for the simulator's own lines."""
