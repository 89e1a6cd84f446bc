"""One TCP connection, and everything that can go wrong with it. What the messages mean is the conversation's job."""

import asyncio
import logging
from collections import deque
from typing import cast

from member_sdk.sandbox._gateway.conversation import Conversation
from member_sdk.sandbox._gateway.faults import Fault
from member_sdk.sandbox._gateway.gateway import Gateway
from member_sdk.sandbox._gateway.liberties import PADDED_LENGTH
from member_sdk.sandbox._gateway.message import Message
from member_sdk.sandbox._gateway.wire import (
    Framer,
    FrameTooLarge,
    with_padded_length,
    with_wrong_checksum,
)

logger = logging.getLogger("member_sdk.sandbox")


class Connection(asyncio.Protocol):
    _transport: asyncio.Transport

    def __init__(self, gateway: Gateway, connections: list["Connection"]) -> None:
        """It is one of the `connections` for as long as its socket is open."""
        self._connections = connections
        self._gateway = gateway
        self._loop = asyncio.get_running_loop()
        self._framer = Framer()
        self._conversation = Conversation(gateway, self)
        self._unread: deque[Message] = deque()
        self._unwritten: list[bytes] = []
        self._ended = False
        self._linger: asyncio.TimerHandle | None = None
        self.silent = False
        self.lost: asyncio.Future[None] = self._loop.create_future()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._connections.append(self)
        if not self._gateway.listening:  # accepted just as the sandbox stopped
            self.cut()
            return
        faults = self._gateway.faults
        self.silent, faults.silence_next_connection = faults.silence_next_connection, False
        self._conversation.begin()

    def connection_lost(self, exc: Exception | None) -> None:
        self._end()
        if self._linger is not None:
            self._linger.cancel()
        self._connections.remove(self)
        self.lost.set_result(None)

    def data_received(self, data: bytes) -> None:
        self._gateway.follow_clock()
        must_wait = self._gateway.dialect.refuses_early_messages and not self._conversation.logged_on
        try:
            for position, pairs in enumerate(self._framer.feed(data)):
                message = Message(pairs, self._gateway.dialect.aliases)
                if must_wait and position:  # it came with the Logon, so its sender cannot have seen the reply
                    self.close()
                elif not self._ended:
                    self._arrive(message)
                elif self._linger is not None and message.type == "2":
                    self._gateway.received.record(message.type, message)
                    self._conversation.resend_after_logout(message)
        except FrameTooLarge as error:
            logger.warning("Closing a connection: %s", error)
            self.cut()

    @property
    def ended(self) -> bool:
        return self._ended

    def write(self, msg_type: str, frame: bytes) -> None:
        self._conversation.note_sent()
        self._gateway.sent.record_frame(msg_type, frame)
        faults = self._gateway.faults
        if faults.strikes(Fault.LOSE_OUTBOUND, msg_type):
            return
        if self._gateway.vary.takes(PADDED_LENGTH):
            frame = with_padded_length(frame)
        if faults.strikes(Fault.GARBLE, msg_type):
            frame = with_wrong_checksum(frame)
        if self.silent:
            self._unwritten.append(frame)
        elif not self._transport.is_closing():
            self._transport.write(frame)
        if faults.strikes(Fault.CUT_AFTER_SENDING, msg_type):
            self.close()

    def speak(self) -> None:
        """End a silence as a stalled process would: catch up on everything, in order."""
        if not self.silent or self._ended:
            return
        self.silent = False
        self._transport.write(b"".join(self._unwritten))
        self._unwritten.clear()
        while self._unread and not self._ended:
            self._process(self._unread.popleft())
        if not self._ended:
            self._conversation.resume()

    def close(self, linger: float = 0) -> None:
        """Stop listening now, and close the socket once what was written has gone out."""
        self._end()
        if linger:
            self._linger = self._loop.call_later(linger, self._transport.close)
        else:
            self._transport.close()

    def cut(self) -> None:
        self._end()
        self._transport.abort()

    def _arrive(self, message: Message) -> None:
        faults = self._gateway.faults
        if faults.strikes(Fault.CUT_BEFORE, message.type):
            self.cut()
        elif not faults.strikes(Fault.LOSE_INBOUND, message.type):
            self._gateway.received.record(message.type, message)
            if self.silent:
                self._unread.append(message)
            else:
                self._process(message)

    def _process(self, message: Message) -> None:
        if self._gateway.faults.strikes(Fault.CUT_AFTER, message.type):
            self.silent = True  # the answers are numbered and stored, and never leave
            self._conversation.receive(message)
            self.cut()
        else:
            self._conversation.receive(message)

    def _end(self) -> None:
        if not self._ended:
            self._ended = True
            self._conversation.end()
