"""The sessions of a config file, and reaching each one's owner from outside its process."""

from __future__ import annotations

import argparse
import asyncio
import getpass
import os
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, TypeVar

from member_sdk.cli._venues import client_for, load_config
from member_sdk.client import letters, maintenance
from member_sdk.client.attached.link import OwnerFrozen
from member_sdk.client.channel.address import NoOwner, address_of
from member_sdk.client.client import Client
from member_sdk.client.config import Config
from member_sdk.client.config_file import STAND_IN, model_for, read_table, session_tables
from member_sdk.client.dispatch import Started
from member_sdk.client.environment import Environment
from member_sdk.client.monitor import Monitor
from member_sdk.client.overview import Overview, Status
from member_sdk.client.state import log
from member_sdk.errors import (
    ConnectFailed,
    InvalidConfig,
    JournalError,
    JournalInUse,
    MemberSdkError,
    NotSent,
    OutcomeUnknown,
)
from member_sdk.journal.location import describe, store_at
from member_sdk.trading.config import TradingConfig
from member_sdk.trading.controls import HaltOrder
from member_sdk.venues import VENUES

T = TypeVar("T")

SILENCE = 2.0
"""Seconds for which an owner's socket may be silent. Then its mailbox gets a letter."""
TO_TAKE, TO_TAKE_IF_SILENT = 3.0, 1.5
"""Seconds for the owner to take that. After a stall that long, it looks for letters before it commits anything."""
_TRIES = 3
_BETWEEN = "; it may be starting or logging out"
_WHEREABOUTS = ("venue", "sender_comp_id", "target_comp_id", "journal", "socket")
"""The keys that lead to a session's owner."""


class Vacant(NoOwner):
    """Nobody holds the journal."""


def add_session_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG", type=Path, help="a TOML file, such as desk.toml")
    parser.add_argument("names", metavar="NAME", nargs="*", help="sessions' tables in that file; default: all")


def session_names(options: argparse.Namespace) -> list[str]:
    return list(dict.fromkeys(options.names)) or session_tables(options.config)


def load(path: Path, name: str, *, secrets: bool = True, **overrides: Any) -> Config:
    if not secrets and "password" not in read_table(path, name, secrets=False):
        overrides["password"] = STAND_IN
    return load_config(argparse.Namespace(config=path, name=name), secrets=secrets, **overrides)


def _load_whereabouts(path: Path, name: str) -> Config:
    """A config that is good for nothing but reaching the owner, from a table that is wrong in some other key."""
    values = read_table(path, name, only=_WHEREABOUTS)
    model: type[Config] = model_for({each: venue.config for each, venue in VENUES.items()}, values, path, name)
    stand_ins = {key: STAND_IN for key, field in model.model_fields.items() if field.is_required()} | {"port": 1}
    return model._from_table(stand_ins | {key: values[key] for key in _WHEREABOUTS if key in values}, path, name)


def operator() -> str:
    """Who is running this command, for the journal."""
    user = "someone"
    with suppress(OSError, KeyError):
        user = getpass.getuser()
    through_sudo = os.environ.get("SUDO_USER")
    return f"{user}@{socket.gethostname()}" + (f" (sudo from {through_sudo})" if through_sudo else "")


async def for_each(
    options: argparse.Namespace, act: Callable[[Remote], Awaitable[T]], *, lenient: bool = False
) -> dict[str, T | MemberSdkError]:
    """Act on all the sessions at once. What goes wrong with one, even in its table, holds up no other."""

    async def attempt(name: str) -> T | MemberSdkError:
        try:
            async with Remote(options.config, name, lenient=lenient) as remote:
                return await act(remote)
        except MemberSdkError as error:
            return error
        except Exception as error:  # or it would cut short the halts of the others
            log.exception("%s has failed", name)
            return MemberSdkError(repr(error))

    names = session_names(options)
    return dict(zip(names, await asyncio.gather(*map(attempt, names)), strict=True))


class Remote:
    """A session, whoever owns it. The owner is reached at its socket, or else through its journal's mailbox."""

    def __init__(self, path: Path, name: str, *, lenient: bool = False) -> None:
        """With `lenient`, a table that is wrong will do if it still says where the owner is."""
        self.name, self._path = name, path
        self.fault: InvalidConfig | None = None
        """What is wrong with such a table."""
        try:
            config = load(path, name, secrets=False, read_only=False)
        except InvalidConfig as fault:
            if not lenient:
                raise
            try:
                config, self.fault = _load_whereabouts(path, name), fault
            except InvalidConfig:
                raise fault from None
        self.config = config
        self.is_trading = isinstance(config, TradingConfig)
        self.journal = describe(config.journal, config._session_name)
        self._mailbox = store_at(config.journal, config._session_name, fsync=False).mailbox
        self._attached: Client | None = None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self._detach()
        if self._mailbox is not None:
            self._mailbox.close()

    def with_secrets(self) -> Config:
        return load(self._path, self.name, read_only=False)

    async def has_journal(self) -> bool:
        return self._mailbox is not None and await self._mailbox.has_journal()

    async def ask(self, method: Callable[..., Coroutine[Any, Any, T]], *arguments: Any) -> T:
        """Have the owner call one of its methods, which may happen twice. Raises Vacant or OwnerFrozen."""
        result: T
        try:
            result = await self._ask_at_socket(method.__qualname__, arguments)
        except ConnectFailed as error:
            order = next((each for each in arguments if isinstance(each, HaltOrder)), None)
            letter = letters.Letter(method.__qualname__, arguments, order is not None, getattr(order, "strategy", None))
            result = await self._ask_by_letter(letter, error)
        return result

    async def _ask_at_socket(self, name: str, arguments: tuple[Any, ...]) -> Any:
        if address_of(self.config) is None:
            raise InvalidConfig(
                "journal: ':memory:' exists only inside its client, which needs a `socket` to be reached"
            )
        if (client := self._attached) is None:
            client = VENUES[self.config.venue].client.attach(self.config.model_copy(update={"timeout": SILENCE}))
            client._services.link.follows = False
            await client.connect()
            self._attached = client
        link = client._services.link
        assert link is not None
        try:
            return await link.call(name, *arguments)
        except (NotSent, OutcomeUnknown) as error:
            await self._detach()
            raise NoOwner(f"the session's owner stopped answering: {error}") from None

    async def _detach(self) -> None:
        client, self._attached = self._attached, None
        if client is not None:
            await client.close()

    async def _ask_by_letter(self, letter: letters.Letter, at_socket: ConnectFailed) -> Any:
        mailbox, is_silent = self._mailbox, isinstance(at_socket, OwnerFrozen)
        try:
            if mailbox is None or (self.config.socket is not None and not await mailbox.has_journal()):
                raise ConnectFailed(f"{at_socket}. The journal is not on this machine, so that is the only way to it")
            if await mailbox.has_owner():
                to_take = TO_TAKE_IF_SILENT if is_silent else TO_TAKE
                with suppress(letters.Unanswered):
                    return await letters.ask(mailbox, letter, to_take=to_take, to_answer=3 * self.config.timeout + 5)
                if await mailbox.has_owner():
                    raise OwnerFrozen("the session's owner does not answer")
        except JournalError as error:
            if is_silent or not isinstance(at_socket, NoOwner):
                raise ConnectFailed(f"{at_socket}; and {error}") from None
            raise
        raise Vacant("nobody owns the session")

    async def ask_or_own(self, ask: Callable[[], Awaitable[T]], own: Callable[[], Awaitable[T]]) -> T:
        """An owner may start just as we find that there is none."""
        for _ in range(_TRIES - 1):
            try:
                return await ask()
            except Vacant:
                if self.fault is not None:
                    raise InvalidConfig(f"no owner was found, and it cannot log on itself: {self.fault}") from None
                with suppress(JournalInUse):
                    return await own()
        return await ask()

    @asynccontextmanager
    async def owning(self, *, log_on: bool) -> AsyncIterator[tuple[Client, asyncio.Task[None]]]:
        """A client that has just taken the journal, and the task that connects it if it is to `log_on`."""
        config = self.with_secrets() if log_on else self.config.model_copy(update={"tls": False})
        config = config.model_copy(update={"standby": False, "share": False, "metrics": None})
        environment = Environment.of(config, None)
        if not log_on:
            environment = replace(environment, dial=lambda *arguments: asyncio.Event().wait())
        client: Client = VENUES[config.venue].client(config, clock=environment)
        started = asyncio.get_running_loop().create_future()
        client._services.dispatch.on(Started, started.set_result)
        connecting = asyncio.create_task(client.connect())
        try:
            await asyncio.wait([started, connecting], return_when=asyncio.FIRST_COMPLETED)
            if connecting.done():
                connecting.result()
            mailbox = environment.store.mailbox
            while mailbox and mailbox.waiting and client._session.running:  # noqa: ASYNC110
                await asyncio.sleep(0)  # a halt that was left earlier comes first
            yield client, connecting
        finally:
            await client.close()
            await asyncio.gather(connecting, return_exceptions=True)

    async def read(self, look: Callable[[Client], Awaitable[T]]) -> T:
        """Look at a client that has read the journal, and does not own it."""
        client = client_for(self.config)
        async with maintenance.reading(client._services):
            return await look(client)

    async def status(self) -> Status:
        try:
            return await self.ask(Monitor.status)
        except (Vacant, OwnerFrozen) as error:
            return (await self.overview_in_journal(0, 0, 0, is_frozen=isinstance(error, OwnerFrozen))).status

    async def overview_in_journal(self, events_after: int, fills_after: int, most: int, *, is_frozen: bool) -> Overview:
        """In place of `Monitor.overview`, when no owner answers."""
        if self._mailbox is None or not await self.has_journal():
            return Overview(Status("down", f"it has never run: there is no journal at {self.journal}"))
        overview = await self.read(lambda client: client._monitor.overview(events_after, fills_after, most))
        status, left = overview.status, await letters.halts_left(self._mailbox)
        status = replace(status, halts=[*status.halts, *dict.fromkeys(each.arguments[0].as_halt() for each in left)])
        if is_frozen:
            detail = "its owner holds the journal, and does not answer"
            status = replace(status, state="frozen", detail=detail + ("" if status.owner else _BETWEEN))
        elif status.owner is None:
            status = replace(status, detail="nobody owns it")
        else:
            status = replace(status, detail=f"its owner, {status.owner}, ended without closing it", owner=None)
        return replace(overview, status=status)
