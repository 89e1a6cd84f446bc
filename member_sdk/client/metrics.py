"""Prometheus metrics and a health check over HTTP, for a config that has `metrics`. Nothing can be changed through it.

The server has a thread of its own, and asks each session's event loop only when a request comes. So it can say that a
loop is blocked, and the sessions of one process can share an address.
"""

from __future__ import annotations

import asyncio
import json
import socket
import socketserver
import sys
import threading
import time
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from contextlib import suppress
from http.server import BaseHTTPRequestHandler
from typing import Any

from prometheus_client import CollectorRegistry
from prometheus_client.exposition import choose_encoder

from member_sdk.client.metric_families import Families
from member_sdk.client.overview import Overview, Status
from member_sdk.client.state import log
from member_sdk.session.settings import Endpoint

Source = Callable[[], Coroutine[Any, Any, Overview]]

PATIENCE = 2.0
"""Seconds for which a request waits for a session's event loop."""
_MOST_REQUESTS = 16
_SLOWEST_REQUEST = 5

_servers: dict[Endpoint, _Server] = {}
_lock = threading.Lock()


def expose(address: Endpoint, session: str, source: Source) -> Callable[[], None]:
    """Serve a session's figures until the returned function is called. Raises OSError."""
    with _lock:
        server = _servers.get(address) or _servers.setdefault(address, _Server(address))
        server.sources = server.sources | {session: (asyncio.get_running_loop(), source)}

    def withdraw() -> None:
        with _lock:
            server.sources = {name: each for name, each in server.sources.items() if each[1] is not source}
            if not server.sources and _servers.get(address) is server:
                _servers.pop(address).stop()

    return withdraw


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = sys.platform != "win32"  # where it would let two processes have the port
    daemon_threads, block_on_close = True, False

    def __init__(self, address: Endpoint) -> None:
        self.address_family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        super().__init__(address, _Handler)
        self.sources: dict[str, tuple[asyncio.AbstractEventLoop, Source]] = {}
        self._room, self._is_stopping = threading.Semaphore(_MOST_REQUESTS), False
        self._thread = threading.Thread(target=self._serve, name="member-sdk metrics", daemon=True)
        self._thread.start()

    def _serve(self) -> None:
        """Unlike `serve_forever` it does not poll, which would take the interpreter from the event loop."""
        while not self._is_stopping:
            self.handle_request()

    def stop(self) -> None:
        self._is_stopping = True
        host, port = self.socket.getsockname()[:2]
        with suppress(OSError):
            socket.create_connection(({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port), 1).close()
        self._thread.join(1)
        self.server_close()

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return not self._is_stopping and self._room.acquire(blocking=False)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            super().finish_request(request, client_address)
        finally:
            self._room.release()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # as when a caller hangs up
            log.exception("a request for metrics has failed")

    def overviews(self) -> dict[str, Overview]:
        asked = {session: _ask(*source) for session, source in self.sources.items()}
        found, deadline = {}, time.monotonic() + PATIENCE
        for session, answer in asked.items():
            try:
                found[session] = answer.result(max(deadline - time.monotonic(), 0))
            except TimeoutError:
                answer.cancel()
                found[session] = Overview(Status("frozen", f"its event loop has not answered for {PATIENCE:g} s"))
            except Exception as error:
                found[session] = Overview(Status("unknown", str(error)))
        return found


def _ask(loop: asyncio.AbstractEventLoop, source: Source) -> Future[Overview]:
    return Future() if loop.is_closed() else asyncio.run_coroutine_threadsafe(source(), loop)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = _SLOWEST_REQUEST

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if path == "/metrics":
            registry = CollectorRegistry()
            registry.register(Families(self.server.overviews()))
            encode, content_type = choose_encoder(self.headers.get("Accept", ""))
            self._reply(200, content_type, encode(registry))
        elif path == "/health":
            states = {session: overview.status.state for session, overview in self.server.overviews().items()}
            self._reply(200 if set(states.values()) == {"up"} else 503, "application/json", json.dumps(states).encode())
        else:
            self._reply(404, "text/plain", b"There are /metrics and /health.\n")

    do_HEAD = do_GET

    def _reply(self, code: int, content_type: str, body: bytes) -> None:
        self.send_response(code)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        pass
