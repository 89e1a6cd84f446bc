"""The alternate gateway while the primary is well: section 3.3 of MIT204. It turns everyone away."""

import asyncio
from typing import cast

from member_sdk.sandbox._gateway import Gateway
from member_sdk.sandbox._gateway.message import Fields
from member_sdk.sandbox._gateway.wire import Field, Framer, FrameTooLarge, Writer, encode
from member_sdk.sandbox.ptgw._liberties import STANDBY_ANSWERS, STANDBY_WORDINGS


class Standby:
    """It knows nothing of the primary's sessions, so a Logout from it has the number 1 and uses up none of theirs."""

    _server: asyncio.Server

    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._answers = gateway.vary.takes(STANDBY_ANSWERS)
        self._lines: set[asyncio.Transport] = set()

    @property
    def port(self) -> int:
        return int(self._server.sockets[0].getsockname()[1])

    async def start(self, host: str) -> None:
        gateway, loop = self._gateway, asyncio.get_running_loop()
        if self._answers:
            self._server = await loop.create_server(lambda: _Refuse(gateway, self._lines), host, 0, ssl=gateway.ssl)
        else:
            self._server = await loop.create_server(_HangUp, host, 0)

    def close(self) -> None:
        self._server.close()
        for line in list(self._lines):
            line.abort()


class _HangUp(asyncio.Protocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        transport.close()


class _Refuse(asyncio.Protocol):
    _transport: asyncio.Transport

    def __init__(self, gateway: Gateway, lines: set[asyncio.Transport]) -> None:
        self._gateway = gateway
        self._lines = lines
        self._framer = Framer()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._lines.add(self._transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self._lines.discard(self._transport)

    def data_received(self, data: bytes) -> None:
        try:
            first = next(self._framer.feed(data), None)
        except FrameTooLarge:
            self._transport.abort()
            return
        if first is not None:
            if (logon := Fields(first))[35] == "A" and logon.get(49):
                self._transport.write(self._logout(logon[49]))
            self._transport.close()

    def _logout(self, member: str) -> bytes:
        gateway, dialect = self._gateway, self._gateway.dialect
        text, status = gateway.vary.choose(STANDBY_ANSWERS, STANDBY_WORDINGS)
        header: list[Field] = [(49, dialect.comp_id), (56, member), (34, 1)]
        fields = [*header, *dialect.header, (52, gateway.now()), (1409, status), (58, text)]
        return encode(dialect.begin_strings[0], "5", Writer(dialect.fraction_digits).text(fields))
