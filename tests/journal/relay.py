"""A loopback relay in front of the tests' PostgreSQL server, which fails as a network does."""

import asyncio
from contextlib import suppress


class Relay:
    def __init__(self, server):
        self._port = server.port
        self._writers, self._tasks = set(), set()
        self._flowing = asyncio.Event()
        self._flowing.set()
        self.cut_at = None
        """Where to lose the next commit of an order: on its "request", or on the server's "answer" to it."""
        self.stay_down = False
        self.cuts = 0

    async def __aenter__(self):
        self._listener = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        return self

    async def __aexit__(self, *exc_info):
        self._listener.close()
        self.cut()
        self.resume()
        await asyncio.gather(*self._tasks)

    @property
    def port(self):
        return self._listener.sockets[0].getsockname()[1]

    def url(self, direct):
        return direct.replace(f":{self._port}/", f":{self.port}/")

    def stall(self):
        """Pass nothing on, and close nothing."""
        self._flowing.clear()

    def resume(self):
        self._flowing.set()

    def cut(self):
        self.cuts += 1
        for writer in self._writers:
            writer.close()

    async def _serve(self, from_client, to_client):
        if self.stay_down and self.cuts:
            to_client.close()
            return
        self._tasks.add(asyncio.current_task())
        from_server, to_server = await asyncio.open_connection("127.0.0.1", self._port)
        self._writers |= {to_client, to_server}
        doomed = False

        def request_is_lost(data):
            nonlocal doomed
            if b"\x0135=D\x01" not in data or self.cut_at is None:
                return False
            doomed, self.cut_at = self.cut_at == "answer", None
            return not doomed

        await asyncio.gather(
            self._pass(from_client, to_server, request_is_lost), self._pass(from_server, to_client, lambda _: doomed)
        )

    async def _pass(self, reader, writer, is_lost):
        with suppress(OSError):
            while data := await reader.read(1 << 20):
                await self._flowing.wait()
                if is_lost(data):
                    self.cut()
                    break
                writer.write(data)
        await self._flowing.wait()
        writer.close()
