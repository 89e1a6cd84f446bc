"""An attached client's connection to the owner of its session, which it makes again whenever it is lost."""

from __future__ import annotations

import asyncio
import getpass
import hmac
import os
import secrets
import socket
import sys
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from member_sdk.client.attached.calls import Call, Calls
from member_sdk.client.attached.replica import Replica
from member_sdk.client.channel.address import NoOwner, address_of, dial
from member_sdk.client.channel.protocol import PROTOCOL, Channel, Health
from member_sdk.client.config import Config
from member_sdk.client.dispatch import Dispatch
from member_sdk.client.inbox import Inbox
from member_sdk.client.live import LiveSession
from member_sdk.client.request import Caller
from member_sdk.client.state import State, log
from member_sdk.errors import ConnectFailed, InvalidConfig, JournalError, MemberSdkError, NotSent, OutcomeUnknown
from member_sdk.session.clocks import clock_of

_LARGEST_MESSAGE = 2**31
_LONGEST_TICK = 0.25
_SHORTEST_SILENCE = 2.0
"""Seconds without a word, after which the owner no longer counts as connected. After `timeout` we dial again."""
_FIRST_PAUSE, _LONGEST_PAUSE = 0.01, 0.2
_TIME_TO_LISTEN = 0.5
"""An owner that has just taken the journal may not be listening yet."""


class OwnerFrozen(NoOwner):
    """The owner's socket takes a connection, and nothing answers."""


@dataclass(frozen=True, slots=True)
class _Watch:
    name: str
    arguments: tuple[Any, ...]
    take: Callable[[Any], None]
    lost: Callable[[], None]


class Link:
    def __init__(self, config: Config, state: State, dispatch: Dispatch, session: LiveSession, inbox: Inbox) -> None:
        self._config, self._state, self._dispatch, self._session, self._inbox = config, state, dispatch, session, inbox
        self.strategy: str | None = None
        self.follows = True
        """Whether it keeps a copy of the journal, or only makes calls."""
        self.health = Health()
        self.owner_pid: int | None = None
        self.restorers: list[Callable[[], Awaitable[object]]] = []
        """Each brings us and a new owner into step before commands go, as on the instruments that we have loaded."""
        self.in_doubt: set[str] = set()
        """The keys of the requests that an owner may have sent, though our copy of the journal may not show it."""
        self._watches: dict[int, _Watch] = {}
        self._watch_count = 0
        self._channel: Channel | None = None
        self._is_live = self._wants_unstored = False
        self._away = "the client is not connected"
        self._task: asyncio.Task[None] | None = None
        self._restoring: asyncio.Task[None] | None = None

    # How the session stands, as `LiveSession` asks.

    @property
    def steady(self) -> bool:
        return self.health.steady and self._is_answering

    @property
    def trouble(self) -> str:
        if self._is_answering:
            return self.health.trouble
        return "the session's owner does not answer" if self._is_live else self._away

    @property
    def progress(self) -> int:
        return self.health.progress

    @property
    def partial_reads(self) -> int:
        return self.health.partial_reads

    @property
    def _is_answering(self) -> bool:
        return self._is_live and self._silence < _SHORTEST_SILENCE

    # The life cycle.

    async def start(self, *, wait: bool) -> None:
        """Return once the copy of the journal has caught up. With `wait`, wait for an owner for as long as it takes."""
        if (path := address_of(self._config)) is None:
            raise InvalidConfig("journal: ':memory:' exists only inside its client, so there is no owner to attach to")
        self.loop = loop = asyncio.get_running_loop()
        self._now, self._identity = clock_of(loop), secrets.token_hex(16)
        self._calls = Calls(self._config.timeout, self._now, self.in_doubt)
        self._replica = Replica(self._state, self._dispatch, self._inbox, self._fail)
        self._silence, self._heard_at, self._offsets = 0.0, self._now(), deque[float](maxlen=8)
        self._tick_length = min(self._config.timeout / 8, _LONGEST_TICK)
        self._timer = loop.call_later(self._tick_length, self._tick)
        self._first: asyncio.Future[None] = loop.create_future()
        self._task = loop.create_task(self._run(path, wait=wait), name=f"member-sdk {self._config._session_name}")
        await self._first
        self._session.begin(self)
        try:
            for restore in self.restorers:
                await restore()
        except (NotSent, OutcomeUnknown) as error:
            raise self._session.failure or NoOwner(f"the session's owner stopped answering: {error}") from None

    async def stop(self) -> None:
        self._session.running = False
        if (task := self._task) is not None:
            self._end("the client was closed")
            await asyncio.wait([task])
        while self._session.tasks:
            await asyncio.wait(self._session.tasks)

    def abandon(self) -> None:
        """Stop without the event loop, which no longer runs."""
        if self._channel is not None:
            self._channel.shut_socket()
        self._task, self._channel, self._is_live = None, None, False
        self._dispatch.waiting.clear()

    def _end(self, cause: object) -> None:
        if self._task is not None:
            self._task.cancel()
            self._task = None
            self._timer.cancel()
            self._replica.close()
            self._calls.end_all(cause)
            if self._channel is not None:
                self._channel.close(str(cause), flush=True)
            self._dispatch.notify_all()

    def _fail(self, error: MemberSdkError) -> None:
        if self._first.done():
            self._session.running, self._session.failure = False, error
        else:
            self._first.set_exception(error)
        self._end(error)

    async def _run(self, path: Path, *, wait: bool) -> None:
        give_up_at, pause = self._now() + _TIME_TO_LISTEN, _FIRST_PAUSE
        try:
            while True:
                try:
                    await self._visit(path)
                    pause = _FIRST_PAUSE
                except NoOwner as error:
                    self._away = str(error)
                    if not (wait or self._first.done() or self._now() < give_up_at):
                        advice = f"`member-sdk serve {self._config._where}` starts an owner"
                        raise error if isinstance(error, OwnerFrozen) else NoOwner(f"{error}; {advice}") from None
                await asyncio.sleep(pause)
                pause = min(2 * pause, _LONGEST_PAUSE)
        except MemberSdkError as error:
            self._fail(error)

    async def _visit(self, path: Path) -> None:
        """One connection. Returns when a live one has ended, and raises NoOwner if it never got that far."""
        replica, ended = self._replica, self.loop.create_future()
        self._ended: asyncio.Future[str] = ended
        if self.follows and replica.last is None:
            await replica.begin_copy()
        handlers: dict[str, Callable[..., None]] = {"welcome": self._on_welcome, "refused": self._on_refusal}
        channel = Channel(_LARGEST_MESSAGE, handlers, self._on_end, self._dispatch.wakeups)
        self._tokens, self._was_live = await dial(path, lambda: channel), False
        self._channel, self._silence = channel, 0.0
        hello = {"protocol": PROTOCOL, "token": self._tokens.client, "session": self._config._session_name}
        about = {"identity": self._identity, "process": this_process(), "strategy": self.strategy}
        channel.send("hello", {**hello, **about, "follows": self.follows, "last": replica.last})
        reason = await asyncio.shield(ended)
        if self._was_live:
            log.warning("%s: lost the session's owner: %s", self._config._session_name, reason)
            return
        error = OwnerFrozen if self._silence >= _SHORTEST_SILENCE else NoOwner
        raise error(f"the session's owner at {path} did not let us attach: {reason}")

    def _on_end(self, reason: str) -> None:
        self._was_live, self._is_live, self._channel = self._is_live, False, None
        self._away = f"the session's owner is away: {reason}"
        self._calls.unlinked()
        if self._restoring is not None:
            self._restoring.cancel()
        if not self._ended.done():
            self._ended.set_result(reason)
        for watch in [*self._watches.values()]:
            watch.lost()
        self._dispatch.notify(self._session)

    def _tick(self) -> None:
        """Silence is counted in ticks, so that a stall of our own is not held against the owner."""
        self._timer = self.loop.call_later(self._tick_length, self._tick)
        if (channel := self._channel) is not None:
            if channel.heard:
                channel.heard, self._silence, self._heard_at = False, 0.0, self._now()
            else:
                self._silence += self._tick_length
            if self._silence >= max(self._config.timeout, _SHORTEST_SILENCE):
                channel.close(f"it has not answered for {self._silence:.0f} s, and may be frozen")
            elif channel.is_writable:
                channel.send("ping")
        self._calls.expire(self._heard_at, "the session's owner did not answer" if self.steady else self.trouble)

    # What the owner sends.

    def _on_refusal(self, reason: str) -> None:
        self._fail(ConnectFailed(f"cannot attach: {reason}"))

    def _on_welcome(self, welcome: dict[str, Any]) -> None:
        assert self._channel is not None
        if not hmac.compare_digest(welcome["token"], self._tokens.owner):
            self._channel.close("another program has its port")
            return
        self.owner_pid, replica, calls = welcome["pid"], self._replica, self._calls
        self._offsets.clear()
        self._channel.handlers = {
            "saved": partial(self._copying, replica.take_saved),
            "logged": partial(self._copying, replica.take_logged),
            "copied": self._on_copied,
            "settings": partial(self._copying, replica.take_settings),
            "records": partial(self._copying, replica.take_records),
            "overrun": self._on_overrun,
            "live": self._on_live,
            "health": self._on_health,
            "result": calls.answered,
            "error": calls.refused,
            "news": self._on_news,
        }

    def _copying(self, take: Callable[..., None], *arguments: object) -> None:
        try:
            take(*arguments)
        except JournalError as error:
            self._fail(JournalError(f"this client's copy of the journal, in the temporary folder: {error}"))
        if self._session in self._dispatch.waiting:
            self._dispatch.notify(self._session)

    def _on_copied(self, position: int, settings: dict[str, Any]) -> None:
        async def load(channel: Channel) -> None:
            try:
                await self._replica.finish_copy(position, settings)
            except JournalError as error:
                self._fail(error)
            channel.release()

        assert self._channel is not None
        self._channel.hold()
        self._session.spawn(load(self._channel))

    def _on_live(self, health: Health, markets: Any) -> None:
        channel, self._is_live = self._channel, True
        assert channel is not None
        self._state.markets.load(markets)
        self._on_health(health)
        for number, watch in self._watches.items():
            channel.send("watch", number, watch.name, watch.arguments)
        if self._wants_unstored:
            channel.send("unstored")
        self._calls.linked(channel, hold_commands=bool(self.restorers) and self._first.done())
        if not self._first.done():
            self._first.set_result(None)
        elif self.restorers:
            self._restoring = self._session.spawn(self._restore(channel))
        self._dispatch.notify_all()

    async def _restore(self, channel: Channel) -> None:
        """If it fails, the commands go all the same, and the owner refuses those that it cannot make sense of."""
        for restore in self.restorers:
            with suppress(MemberSdkError):
                await restore()
        if channel is self._channel:
            self._calls.linked(channel, hold_commands=False)

    def _on_health(self, health: Health) -> None:
        self.health, self._silence = health, 0.0
        self._offsets.append(health.time - self._now())
        self._calls.offset = max(self._offsets)  # the one that was quickest to arrive
        self._dispatch.notify(self._session)

    def _on_news(self, number: int, news: object) -> None:
        if watch := self._watches.get(number):
            watch.take(news)

    def _on_overrun(self) -> None:
        self._wants_unstored = False
        self._inbox.overrun()

    # For the services.

    async def call(self, name: str, /, *arguments: Any, **named: Any) -> Any:
        """Have the owner make a call that it has offered with `LiveSession.at_owner`."""
        caller = Caller(name.rpartition(".")[2].lstrip("_"), self._config.timeout)
        return await self.call_for(caller, name, arguments, named)

    def call_for(self, caller: Caller, name: str, arguments: tuple[Any, ...], named: dict[str, Any]) -> Awaitable[Any]:
        call = self._start(caller, name, arguments, named)
        return self._calls.wait(call)

    def tell(self, name: str, /, *arguments: Any, **named: Any) -> None:
        """As `call`, with nobody waiting for the answer. Later calls come after it."""

        def log_failure(answer: asyncio.Future[Any]) -> None:
            if error := answer.exception():
                log.warning("%s: %s", self._config._session_name, error)

        if self._session.is_usable():
            caller = Caller(name.rpartition(".")[2], self._config.timeout)
            self._start(caller, name, arguments, named).answer.add_done_callback(log_failure)

    def _start(self, caller: Caller, name: str, arguments: tuple[Any, ...], named: dict[str, Any]) -> Call:
        self._session.require_running(caller.id)
        call = Call(name, caller, arguments, named, self.loop.create_future(), self._now() + caller.timeout)
        is_restoring = self._restoring is not None and self._restoring is asyncio.current_task()
        call.is_urgent = is_restoring or name in self._session.urgent_calls
        self._calls.start(call)
        return call

    def watch(
        self, name: str, arguments: tuple[Any, ...], take: Callable[[Any], None], lost: Callable[[], None]
    ) -> Callable[[], None]:
        """Follow something that the owner has offered with `LiveSession.offer`. Returns the function that ends this.

        `take` is given its latest state, and `lost` is called whenever the owner goes away.
        """
        number = self._watch_count = self._watch_count + 1
        self._watches[number] = _Watch(name, arguments, take, lost)
        self._send_if_live("watch", number, name, arguments)
        return partial(self._unwatch, number)

    def _unwatch(self, number: int) -> None:
        if self._watches.pop(number, None):
            self._send_if_live("unwatch", number)

    def want_unstored(self) -> None:
        """Have the owner send its market data too from now on."""
        if not self._wants_unstored:
            self._wants_unstored = True
            self._send_if_live("unstored")

    def _send_if_live(self, *message: object) -> None:
        if self._is_live and self._channel is not None:
            self._channel.send(*message)


def this_process() -> str:
    """For an operator to read."""
    user = "someone"
    with suppress(OSError, KeyError):
        user = getpass.getuser()
    program = Path(sys.argv[0] if sys.argv else "")
    name = program.parent.name if program.name == "__main__.py" else program.name
    return f"{name or 'python'} (pid {os.getpid()}, {user}@{socket.gethostname()})"
