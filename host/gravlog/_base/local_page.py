"""What keeps a page served on this computer from other computers, other users and other sites."""

import secrets
from http import HTTPStatus
from typing import Protocol

LOOPBACK = "127.0.0.1"

# For every reply. The address holds the key, so no other site may be told it.
HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Cross-Origin-Resource-Policy": "same-origin",
}


class Headers(Protocol):
    def get(self, name: str, /) -> str | None: ...


class Guard:
    """The address of a page on a loopback port, and the test of each request to it."""

    def __init__(self, port: int) -> None:
        self.root = f"/{secrets.token_urlsafe(18)}/"
        self.url = f"http://{LOOPBACK}:{port}{self.root}"
        self._hosts = (f"{LOOPBACK}:{port}", f"localhost:{port}")

    def refusal(self, path: str, headers: Headers) -> HTTPStatus | None:
        """The status with which to refuse a request, or None if it may be served.

        Another Host is a site that points its own name at this computer. Another Origin is a site
        that makes the user's browser send the request.
        """
        host = (headers.get("Host") or "").lower()
        start = f"{path}/"[: len(self.root)].encode(errors="replace")
        is_allowed = (
            host in self._hosts
            and headers.get("Origin") in (None, f"http://{host}")
            and secrets.compare_digest(start, self.root.encode())
        )
        return None if is_allowed else HTTPStatus.FORBIDDEN
