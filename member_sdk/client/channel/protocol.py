"""The messages between an owner and an attached client, and the connection that carries them.

A message is four bytes of length, a line of JSON, and the bytes that the JSON refers to. Its first item names it.

    attached client                              owner
    hello {protocol, session, ...}          ──►
                                            ◄──  welcome {...}, or refused TEXT
                                            ◄──  saved, logged, copied   the journal up to its last checkpoint, once
                                            ◄──  settings, records       from then on, in the journal's order
                                            ◄──  live                    it has caught up
    call NUMBER NAME ..., abandon NUMBER    ──►
                                            ◄──  result or error NUMBER  after the records that it depends on
    watch NUMBER NAME ..., unwatch NUMBER   ──►
                                            ◄──  news NUMBER             the latest state, never a backlog
    ping                                    ──►
                                            ◄──  health
"""

from __future__ import annotations

import asyncio
import socket
import struct
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, cast

from member_sdk.client.channel.codec import Blobs, decode, encode
from member_sdk.journal.store import pack, unpack
from member_sdk.session.settings import Stats
from member_sdk.session.wakeups import Wakeups

PROTOCOL = 1
"""Raise it between releases whenever a message, a command or a shared call changes. `hello` and `refused` never do."""

LARGEST_REQUEST = 8 * 1024 * 1024
"""Bytes in one message to the owner."""

_LENGTH = struct.Struct("<I")
_READ_SIZE = 64 * 1024
_MOST_IN_ONE_TURN = 64


@dataclass(frozen=True, slots=True)
class Health:
    """How the owner's session stands."""

    time: float = 0
    """By the owner's event loop."""
    steady: bool = False
    trouble: str = ""
    progress: int = 0
    partial_reads: int = 0
    stats: Stats | None = None


def frame(*message: object) -> bytes:
    blobs: Blobs = {}
    packed = pack([encode(item, blobs) for item in message], [*blobs])
    return _LENGTH.pack(len(packed)) + packed


def parse(packed: bytes) -> list[Any]:
    """The opposite of `frame`, for what follows the length."""
    data, blobs = unpack(packed)
    return [decode(item, blobs) for item in data]


class Channel(asyncio.BufferedProtocol):
    """Passes each message to its handler, a few in each turn of the event loop, and hangs up on any that is wrong."""

    def __init__(
        self, largest: int, handlers: Mapping[str, Callable[..., None]], ended: Callable[[str], None], wakeups: Wakeups
    ) -> None:
        """`ended` is called once, with the reason."""
        self.largest, self.handlers, self._ended = largest, handlers, ended
        self._wakeups, self._loop = wakeups, asyncio.get_running_loop()
        self.is_open = self.is_writable = False
        self.on_writable: Callable[[], None] = lambda: None
        self.heard = False
        """Set by every read, for whoever watches for silence to clear."""
        self.size = 0
        """The bytes in the message that is being handled."""
        self._space, self._unread = memoryview(bytearray(_READ_SIZE)), bytearray()
        self._is_held = False

    def send(self, *message: object) -> None:
        self.write(frame(*message))

    def write(self, frames: bytes) -> None:
        if self.is_open and not self._transport.is_closing():
            self._transport.write(frames)

    def close(self, reason: str, *, flush: bool = False) -> None:
        if self.is_open:
            self.is_open = self.is_writable = False
            (self._transport.close if flush else self._transport.abort)()
            self._ended(reason)

    def abort(self) -> None:
        """Give up on what `close` has left to flush."""
        self._transport.abort()

    def shut_socket(self) -> None:
        """Hang up without the event loop."""
        self.is_open = self.is_writable = False
        with suppress(OSError):
            self._transport.get_extra_info("socket").shutdown(socket.SHUT_RDWR)

    def allow_backlog(self, size: int) -> None:
        """Stay writable until so many bytes wait to be sent."""
        self._transport.set_write_buffer_limits(size)

    def hold(self) -> None:
        """Handle no further message until `release`."""
        self._is_held = True
        self._transport.pause_reading()

    def release(self) -> None:
        if self.is_open:
            self._is_held, self.heard = False, True
            self._transport.resume_reading()
            self._handle_some()

    def yield_turn(self) -> None:
        if self.is_open and not self._is_held:
            self.hold()
            self._loop.call_soon(self.release)

    # For the transport.

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self.is_open = self.is_writable = True

    def connection_lost(self, error: Exception | None) -> None:
        self.close("it closed the connection")

    def pause_writing(self) -> None:
        self.is_writable = False

    def resume_writing(self) -> None:
        self.is_writable = self.is_open
        self.on_writable()

    def get_buffer(self, size_hint: int) -> memoryview:
        return self._space

    def buffer_updated(self, count: int) -> None:
        self._unread += self._space[:count]
        self.heard, self._wakeups.held = True, []
        try:
            self._handle_some()
        finally:
            self._wakeups.release(self._loop)

    def _handle_some(self) -> None:
        unread = self._unread
        for _ in range(_MOST_IN_ONE_TURN):
            if len(unread) < _LENGTH.size or self._is_held or not self.is_open:
                return
            if (size := _LENGTH.unpack_from(unread)[0]) > self.largest:
                self.close(f"it sent a message of {size:,} bytes, and the limit is {self.largest:,}")
                return
            if len(unread) < (end := _LENGTH.size + size):
                return
            packed, self.size = bytes(unread[_LENGTH.size : end]), size
            del unread[:end]
            try:
                name, *arguments = parse(packed)
                self.handlers[name](*arguments)
            except Exception as error:
                self.close(f"its message could not be handled: {error!r:.200}")
                return
        self.yield_turn()
