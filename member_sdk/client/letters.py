"""Calls that reach a session's owner through its journal's mailbox, where no socket does.

The caller leaves a letter. The owner puts an empty answer beside it as soon as the call has begun, and the real one
when it has ended. A halt lasts: if no owner takes it, it stays for the one that wakes, or for the next. Any other
letter goes when its caller gives up.
"""

from __future__ import annotations

import asyncio
import secrets
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from member_sdk.client.channel.protocol import frame, parse
from member_sdk.client.dispatch import Started, Stopped
from member_sdk.client.request import Stage
from member_sdk.client.services import Services
from member_sdk.client.state import log
from member_sdk.errors import JournalError, MemberSdkError
from member_sdk.journal.mailbox import ANSWER, LETTER, Mailbox

_LENGTH = 4
"""The bytes before a message of the sharing protocol, which a letter does without."""
_POLL = 0.05
_ANSWERS_LAST = 3600
"""Seconds after which an answer that nobody has collected is thrown away."""


@dataclass(frozen=True, slots=True)
class Letter:
    call: str
    """The name of a method that the owner offers with `LiveSession.at_owner`."""
    arguments: tuple[Any, ...] = ()
    is_halt: bool = False
    strategy: str | None = None
    """Whom a halt stops, or None for the whole firm."""


class Unanswered(MemberSdkError):
    """The owner has not taken a letter, or has not finished with it, in time."""


async def ask(mailbox: Mailbox, letter: Letter, *, to_take: float, to_answer: float) -> Any:
    """Return or raise as the call does in the owner, if that takes and answers it within so many seconds."""
    serial, now = f"{time.time_ns():020}-{secrets.token_hex(4)}", asyncio.get_running_loop().time
    await mailbox.put(LETTER + serial, _pack(letter))
    started, answer = now(), None
    try:
        while not answer:
            if now() - started > (to_take if answer is None else to_answer):
                raise Unanswered("it has not answered")
            await asyncio.sleep(_POLL)
            answer = (await mailbox.read(ANSWER + serial)).get(ANSWER + serial)
    finally:
        with suppress(JournalError):
            if not letter.is_halt:
                await mailbox.remove(LETTER + serial)
            expired = f"{ANSWER}{time.time_ns() - _ANSWERS_LAST * 10**9:020}"
            for key in await mailbox.read(ANSWER):
                if key == ANSWER + serial or key < expired:
                    await mailbox.remove(key)
    if isinstance(result := parse(answer)[0], MemberSdkError):
        raise result
    return result


async def halts_left(mailbox: Mailbox) -> list[Letter]:
    """Those that no owner has carried out yet, oldest first."""
    letters = (_opened(body) for _, body in sorted((await mailbox.read(LETTER)).items()))
    return [letter for letter in letters if letter is not None and letter.is_halt]


class Letters:
    """The owner's side. Without a letter it sets no timer and sees no record."""

    def __init__(self, services: Services) -> None:
        self._session, self._journal, self._book = services.session, services.state.journal, services.state.requests
        self._name = services.config._session_name
        self._inherited: set[str] = set()
        services.dispatch.on(Started, self._on_start)
        services.dispatch.on(Stopped, self._on_stop)

    def _on_start(self, event: Started) -> None:
        if (mailbox := self._journal.store.mailbox) is not None:
            self._inherited, mailbox.addressee = set(mailbox.waiting), self
            self._session.later(0, mailbox.deliver)

    def _on_stop(self, event: Stopped) -> None:
        if (mailbox := self._journal.store.mailbox) is not None:
            mailbox.addressee = None

    def screen(self) -> None:
        """An order that was numbered before we had seen a halt's letter must not reach the journal."""
        mailbox = self._journal.store.mailbox
        assert mailbox is not None
        halted = {each.strategy for each in map(_opened, mailbox.waiting.values()) if each and each.is_halt}
        for request in self._book.unjournalled.values() if halted else ():
            if request.stage == Stage.STAGED and not request.urgent and halted & {None, request.strategy}:
                raise JournalError("the session was halted while this process did not answer")

    def deliver(self, key: str, body: bytes) -> None:
        if self._session.running and (mailbox := self._journal.store.mailbox) is not None:
            self._session.spawn(self._reply(mailbox, key, self._session.spawn(self._carry_out(mailbox, key, body))))

    async def _carry_out(self, mailbox: Mailbox, key: str, body: bytes) -> object:
        del mailbox.waiting[key]  # a halt holds from this same step of the event loop
        try:
            if (letter := _opened(body)) is None or letter.call not in self._session.calls:
                raise MemberSdkError("the owner cannot read the letter; run the same release of member-sdk in both")
            if key in self._inherited and not letter.is_halt:  # its caller may have been killed long ago
                raise MemberSdkError("the session's owner was just starting; try again")
            return await self._session.calls[letter.call](*letter.arguments)
        except MemberSdkError as error:
            log.warning("%s: %s in the journal's mailbox: %s", self._name, key, error)  # its caller may have gone
            return error
        except Exception as error:
            log.exception("%s: %s in the journal's mailbox has failed", self._name, key)
            return MemberSdkError(f"the owner could not carry out the call: {error!r:.200}")

    async def _reply(self, mailbox: Mailbox, key: str, call: asyncio.Task[object]) -> None:
        answer = ANSWER + key.removeprefix(LETTER)
        if not call.done():
            with suppress(JournalError):
                await mailbox.put(answer, b"")
        try:
            if not isinstance(result := await call, JournalError):  # or the next owner may not know of a halt
                await mailbox.remove(key)
            await mailbox.put(answer, _pack(result))
        except JournalError as error:
            log.warning("%s: %s", self._name, error)


def _pack(value: object) -> bytes:
    return frame(value)[_LENGTH:]


def _opened(body: bytes) -> Letter | None:
    with suppress(Exception):
        if isinstance(letter := parse(body)[0], Letter):
            return letter
    return None
