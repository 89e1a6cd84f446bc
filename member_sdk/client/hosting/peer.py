"""One attached client, as the owner sees it.

Nothing here grows with a client that does not read. Its records stay in the journal until it has room for them, a watch
remembers only that it has news, and its calls are limited in number and size, answered or not.
"""

from __future__ import annotations

import asyncio
import hmac
import os
import zlib
from collections import deque
from collections.abc import Awaitable, Generator
from functools import partial
from inspect import isawaitable
from typing import Any, Protocol

from member_sdk.client.channel.address import Tokens
from member_sdk.client.channel.protocol import LARGEST_REQUEST, PROTOCOL, Channel, Health, frame
from member_sdk.client.hosting import commands
from member_sdk.client.hosting.copying import Copy, has_more, next_chunk
from member_sdk.client.live import Watched
from member_sdk.client.request import Caller
from member_sdk.client.services import Services
from member_sdk.client.state import log
from member_sdk.errors import JournalError, MemberSdkError, NotSent, OutcomeUnknown
from member_sdk.journal.pruning import LAST_DROPPED

MOST_CALLS, MOST_BYTES = 10_000, 2 * LARGEST_REQUEST
"""The commands that one client may have under way, and their size. Cancels and other calls have as much room again."""

_MOST_WATCHES = 20_000
_LARGEST_HELLO = 16 * 1024
_UNSTORED_BACKLOG = 4 * 1024 * 1024
"""Bytes that may wait for a client that wants all market data, which the journal could not give it later."""


class Hosting(Protocol):
    """What a peer needs of the host."""

    tokens: Tokens

    def admit(self, peer: Peer) -> None: ...

    def remove(self, peer: Peer, reason: str) -> None: ...

    def flush_soon(self, peer: Peer) -> None: ...

    def health(self) -> Health: ...

    def settings(self) -> dict[str, Any]: ...


class Peer:
    def __init__(self, services: Services, host: Hosting) -> None:
        self._services, self._session, self._journal = services, services.session, services.state.journal
        self._host, self._loop = host, asyncio.get_running_loop()
        self.channel = Channel(_LARGEST_HELLO, {"hello": self._hello}, self._ended, services.dispatch.wakeups)
        self.channel.on_writable = partial(host.flush_soon, self)
        self.identity = self.description = ""
        """The client's random name for itself, which outlives this connection, and its process for people to read."""
        self.strategy: str | None = None
        self.follows = False
        """Whether it keeps a copy of the journal. The command line only makes calls."""
        self.wants_unstored = False
        self.silent_checks = 0
        self._position = 0
        """That of the last stored record that it has been sent."""
        self._catching_up: Generator[None] | None = None
        self._calls: dict[int, asyncio.Future[Any]] = {}
        self._commands: set[int] = set()
        """The calls that carry out a command."""
        self._replies: deque[tuple[str, int, object]] = deque()
        self._sizes: dict[int, int] = {}
        """The bytes in each call whose answer has not been written yet."""
        self._bytes = 0
        self._watches: dict[int, Watched] = {}
        self._with_news: dict[int, None] = {}
        self._takes_calls, self._has_blundered = True, False

    def _hello(self, hello: dict[str, Any]) -> None:
        tokens, name = self._host.tokens, self._services.config._session_name
        if not hmac.compare_digest(str(hello["token"]).encode(), tokens.client.encode()):
            self.channel.close("it did not have the token")
            return
        if hello["protocol"] != PROTOCOL:
            self._refuse(
                f"the owner speaks version {PROTOCOL} of the sharing protocol, and this client"
                f" {hello['protocol']!r:.20}; run the same release of member-sdk in both"
            )
            return
        if hello["session"] != name:
            self._refuse(f"the socket belongs to the session {name}; check `socket` and `journal`")
            return
        self.identity, self.description = str(hello["identity"]), str(hello["process"])[:200]
        self.strategy, self.follows, last = hello["strategy"], bool(hello["follows"]), hello["last"]
        if last is not None and not self._has_record(*last):
            self._refuse("the new owner's journal does not continue the one that this client has; attach again")
            return
        try:
            self._host.admit(self)
        except MemberSdkError as error:
            self._refuse(str(error))
            return
        self.channel.largest, self.channel.handlers = LARGEST_REQUEST, {
            "call": self._call, "abandon": self._abandon, "watch": self._watch, "unwatch": self._unwatch,
            "unstored": self._send_unstored, "ping": self._ping,
        }  # fmt: skip
        self.channel.send("welcome", {"token": tokens.owner, "pid": os.getpid()})
        self._position = 0 if last is None else last[0]
        self._catching_up = self._begin(copy=last is None)
        self._host.flush_soon(self)

    def _refuse(self, reason: str) -> None:
        self.channel.send("refused", reason)
        self.channel.close(reason, flush=True)

    def _has_record(self, position: int, checksum: int | None) -> bool:
        """A journal that was replaced, restored or pruned cannot bring an earlier copy up to date."""
        if checksum is None:
            return self._journal.get(LAST_DROPPED, 0) <= position <= self._journal.applied
        record = next(self._journal.read(position - 1), None)
        return record is not None and (record.position, zlib.crc32(record.frame)) == (position, checksum)

    def _ended(self, reason: str) -> None:
        self._takes_calls = False
        for number in [*self._calls]:
            self._abandon(number)
        if self._catching_up is not None and not self._catching_up.gi_running:  # type: ignore[attr-defined]
            self._catching_up.close()
        while self._watches:
            self._watches.popitem()[1].close()
        self._host.remove(self, reason)

    def stop_calls(self) -> None:
        """The owner is closing. Only what the venue still answers is passed on: the next owner gets the rest again."""
        self._takes_calls = False
        for number in self._calls.keys() - self._commands:
            self._abandon(number)

    # The journal.

    def _begin(self, *, copy: bool) -> Generator[None]:
        if copy and self.follows:
            yield from Copy(self._journal).steps(self.channel.send)
            self._position = self._journal.checkpointed
            self.channel.send("copied", self._position, self._journal.settings(""))
        if self.follows:
            yield from self._catch_up()
        self.channel.send("live", self._host.health(), self._services.state.markets.dump())

    def _catch_up(self) -> Generator[None]:
        journal = self._journal
        self.channel.send("settings", self._host.settings())
        while chunk := next_chunk(journal, self._position, journal.applied):
            if self._position < journal.get(LAST_DROPPED, 0):
                raise JournalError("the journal has been pruned of records that it had not read")
            self._position = chunk[0]
            self.channel.send("records", chunk[1], b"")
            if has_more(journal, self._position, journal.applied):
                yield
        self.channel.send("settings", self._host.settings())

    def pass_on(self, frames: bytes, position: int) -> None:
        """Send what the journal has just taken, up to `position`, unless the client is behind."""
        if self._catching_up is None and self.channel.is_writable:
            self.channel.write(frames)
            self._position = position or self._position
            return
        if self._catching_up is None:
            self._catching_up = self._catch_up()
        if self.wants_unstored:
            self.wants_unstored = False
            self.channel.send("overrun")

    def flush(self) -> None:
        """Call it only when all that the journal has applied has been offered to `pass_on`."""
        channel = self.channel
        if self._catching_up is not None and channel.is_writable:
            try:
                is_behind = next(self._catching_up, False) is None
            except MemberSdkError as error:
                channel.close(str(error))
                return
            if is_behind:
                self._host.flush_soon(self)
                return
            self._catching_up = None
        while (self._replies or self._with_news) and channel.is_writable and self._catching_up is None:
            channel.write(b"".join([self._next_message() for _ in range(min(self._due, 64))]))

    @property
    def _due(self) -> int:
        return len(self._replies) + len(self._with_news)

    def _next_message(self) -> bytes:
        if self._replies:
            self._bytes -= self._sizes.pop(self._replies[0][1])
            return frame(*self._replies.popleft())
        del self._with_news[number := next(iter(self._with_news))]
        return frame("news", number, self._watches[number].read())

    def _send_unstored(self) -> None:
        self.wants_unstored = True
        self.channel.allow_backlog(_UNSTORED_BACKLOG)
        for number in self._watches:  # so that it knows what the messages from now on follow on from
            self._note_news(number)

    def _ping(self) -> None:
        if self.channel.is_writable:
            self.channel.send("health", self._host.health())

    # Calls.

    def _call(self, number: int, name: str, caller: Caller, arguments: tuple[Any, ...], named: dict[str, Any]) -> None:
        if not self._takes_calls:
            return
        count, size = len(self._sizes), self._bytes
        if (load := max(count / MOST_CALLS, size / MOST_BYTES)) >= 4 or number in self._sizes:
            self.channel.close("it makes calls and does not read the answers")
            return
        self._sizes[number], self._bytes = self.channel.size, size + self.channel.size
        try:
            if load >= (1 if name == "submit" and not arguments[0].is_cancel else 2):
                raise caller.turned_away(f"this client has {count:,} calls under way at the owner, of {size:,} bytes")
            if name == "submit":
                result: Any = commands.submit(self._services, caller, *arguments)
            elif name == "join":
                result = commands.join(self._services, caller)
            elif self._loop.time() >= caller.deadline:
                raise caller.turned_away(f"the owner did not get to it within {caller.timeout:g} s")
            else:
                result = self._session.calls[name](*arguments, **named)
        except Exception as error:
            self._reply("error", number, self._explained(error))
            return
        if not isawaitable(result):
            self._reply("result", number, result)
            return
        self._calls[number] = self._session.spawn(self._see_through(number, result))
        if name == "submit":
            self._commands.add(number)
        else:  # it starts in the next turn, and no later call may overtake it
            self.channel.yield_turn()

    async def _see_through(self, number: int, call: Awaitable[object]) -> None:
        try:
            outcome, result = "result", await call
        except Exception as error:
            outcome, result = "error", self._explained(error)
        self._commands.discard(number)
        is_cut_short = not self._takes_calls and isinstance(result, NotSent | OutcomeUnknown)
        if self._calls.pop(number, None) is not None and not is_cut_short:
            self._reply(outcome, number, result)

    def _abandon(self, number: int) -> None:
        self._commands.discard(number)
        if task := self._calls.pop(number, None):
            self._bytes -= self._sizes.pop(number)
            self._loop.call_soon(task.cancel)  # once it has started, so that it withdraws what still waits

    def _reply(self, outcome: str, number: int, result: object) -> None:
        self._replies.append((outcome, number, result))
        self._host.flush_soon(self)

    def _explained(self, error: Exception) -> MemberSdkError:
        if isinstance(error, MemberSdkError):
            return error.with_traceback(None)
        if not self._has_blundered:
            self._has_blundered = True
            log.error("a call by %s has failed", self.description, exc_info=error)
        return MemberSdkError(f"the owner could not carry out the call: {error!r:.200}")

    # Watches.

    def _watch(self, number: int, name: str, arguments: tuple[Any, ...]) -> None:
        if len(self._watches) >= _MOST_WATCHES or number in self._watches:
            self.channel.close(f"it has more than {_MOST_WATCHES:,} subscriptions")
            return
        if self._takes_calls and self._session.running:
            self._watches[number] = self._session.watchable[name](partial(self._note_news, number), *arguments)
            self._note_news(number)

    def _note_news(self, number: int) -> None:
        if number in self._watches:
            self._with_news[number] = None
            self._host.flush_soon(self)

    def _unwatch(self, number: int) -> None:
        self._with_news.pop(number, None)
        if watched := self._watches.pop(number, None):
            watched.close()
