"""TCP in memory, on the virtual loop. Bytes arrive in order, a fixed time after they were written."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from math import floor
from typing import Any

Factory = Callable[[], Any]


class Network:
    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self.loop = loop
        self.latency = 0.0
        """One way, in seconds. It must not shrink while bytes are on their way."""
        self._servers: dict[int, Factory] = {}
        self._last_port = 9000

    def delay(self) -> float:
        return self.latency

    def listen(self, factory: Factory, port: int) -> _Server:
        if not port:
            port = self._last_port = self._last_port + 1
        self._servers[port] = factory
        return _Server(self._servers, port)

    async def dial(self, factory: Factory, port: int) -> tuple[End, Any]:
        await asyncio.sleep(self.delay())
        if not self.reaches(port):
            raise ConnectionRefusedError("connection refused")
        client, venue = self.ends_for(factory(), self._servers[port]())
        client.peer, venue.peer = venue, client
        venue.protocol.connection_made(venue)
        client.protocol.connection_made(client)
        return client, client.protocol

    def reaches(self, port: int) -> bool:
        return port in self._servers

    def ends_for(self, client: Any, venue: Any) -> tuple[End, End]:
        """The two ends of a new connection between these protocols."""
        return End(self, client), End(self, venue)


class _Server:
    def __init__(self, servers: dict[int, Factory], port: int) -> None:
        self._servers, self._port = servers, port
        self.sockets = [self]

    def getsockname(self) -> tuple[str, int]:
        return "127.0.0.1", self._port

    def close(self) -> None:
        self._servers.pop(self._port, None)

    async def wait_closed(self) -> None:
        pass


class End(asyncio.Transport):
    """One end of a connection."""

    peer: End

    def __init__(self, network: Network, protocol: Any) -> None:
        super().__init__()
        self.protocol, self.closing = protocol, False
        self._network, self._loop = network, network.loop
        self._is_buffered = isinstance(protocol, asyncio.BufferedProtocol)

    def write(self, data: bytes | bytearray | memoryview) -> None:
        if not self.closing:
            self._send(self.peer.read, bytes(data))

    def close(self) -> None:
        if not self.closing:
            self.lose(None)
            self._send(self.peer.lose, None)

    def abort(self) -> None:
        self.close()

    def is_closing(self) -> bool:
        return self.closing

    def get_write_buffer_size(self) -> int:
        return 0

    def set_write_buffer_limits(self, high: int | None = None, low: int | None = None) -> None:
        pass

    def lose(self, error: Exception | None) -> None:
        if not self.closing:
            self.closing = True
            self._loop.call_soon(self.protocol.connection_lost, error)

    def read(self, data: bytes) -> None:
        protocol = self.protocol
        while data and not self.closing:
            if not self._is_buffered:
                protocol.data_received(data)
                return
            buffer = protocol.get_buffer(-1)
            size = min(len(buffer), len(data))
            buffer[:size], data = data[:size], data[size:]
            protocol.buffer_updated(size)

    def _send(self, arrive: Callable[[Any], None], what: object) -> None:
        self._loop.call_at(after(self._loop.time(), self._network.delay()), arrive, what)


def after(now: float, delay: float) -> float:
    """To the microsecond, so that the noise of binary fractions never decides which of two things comes first."""
    return floor(now * 1e6 + delay * 1e6 + 0.5) / 1e6
