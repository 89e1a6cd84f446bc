"""The calls that an attached client has asked the owner to make, from the first try to the answer.

A call outlives the link. If the owner goes away before it has answered, the next one gets the call again.
"""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from member_sdk.client.channel.protocol import LARGEST_REQUEST, Channel, frame
from member_sdk.client.request import Caller
from member_sdk.errors import InvalidRequest, MemberSdkError, OutcomeUnknown

_GRACE = 1.0
"""Seconds past a command's deadline in which the owner may still say how it has ended."""


@dataclass(slots=True, eq=False)
class Call:
    name: str
    caller: Caller
    arguments: tuple[Any, ...]
    named: dict[str, Any]
    answer: asyncio.Future[Any]
    deadline: float
    """By our own event loop."""
    is_urgent: bool = False
    """Whether it goes ahead of the commands that are held."""
    number: int = 0
    is_handed_over: bool = False
    overdue_since: float | None = None
    """When we first saw that its deadline had passed. After a stall of our own, its answer may be in the socket."""

    @property
    def is_command(self) -> bool:
        return self.name == "submit"


class Calls:
    def __init__(self, timeout: float, now: Callable[[], float], in_doubt: set[str]) -> None:
        """It keeps in `in_doubt` the keys of the commands that an owner may have sent, unknown to our journal."""
        self._timeout, self._now, self._in_doubt = timeout, now, in_doubt
        self._open: dict[int, Call] = {}
        self._unsent: deque[Call] = deque()
        self._count = 0
        self._channel: Channel | None = None
        self._holds_commands = False
        self.offset = 0.0
        """What to add to our clock to get the owner's. It errs on the early side."""

    def start(self, call: Call) -> None:
        call.number = self._count = self._count + 1
        self._open[call.number] = call
        self._dispatch(call)

    async def wait(self, call: Call) -> Any:
        try:
            return await call.answer
        except asyncio.CancelledError:
            if self._open.pop(call.number, None) and call.is_handed_over and self._channel is not None:
                self._channel.send("abandon", call.number)
            raise

    def answered(self, number: int, result: object) -> None:
        if (call := self._open.pop(number, None)) and not call.answer.done():
            self._in_doubt.discard(call.caller.key)
            call.answer.set_result(result)

    def refused(self, number: int, error: MemberSdkError) -> None:
        if (call := self._open.pop(number, None)) and not call.answer.done():
            if not (isinstance(error, OutcomeUnknown) or call.caller.is_join):
                self._in_doubt.discard(call.caller.key)
            call.answer.set_exception(error)

    def linked(self, channel: Channel, *, hold_commands: bool) -> None:
        """While commands are held, so is whatever was called after the first of them, unless it is urgent."""
        self._channel, self._holds_commands = channel, hold_commands
        self._in_doubt &= {call.caller.key for call in self._open.values()}  # our journal has caught up
        unsent, self._unsent = self._unsent, deque()
        for call in unsent:
            if call.number in self._open:
                self._dispatch(call)

    def unlinked(self) -> None:
        self._channel, self._unsent = None, deque(self._open.values())
        for call in self._unsent:
            call.caller.is_repeat = call.is_handed_over

    def expire(self, heard_at: float, why: str) -> None:
        """A command ends at its deadline. Any other call goes on until the owner has been away for a whole timeout."""
        now, overdue = self._now(), []
        for call in self._open.values():
            if call.deadline > now:
                break
            if call.is_command:
                call.overdue_since = call.overdue_since or now
                ends_at = call.overdue_since + (_GRACE if call.is_handed_over and self._channel is not None else 0)
            else:
                ends_at = heard_at + self._timeout if call.is_handed_over else call.deadline
            if now >= ends_at:
                overdue.append(call)
        for call in overdue:
            self._fail(call, f"timed out after {self._timeout:g} s: {why}")
        while self._unsent and self._unsent[0].number not in self._open:
            self._unsent.popleft()

    def end_all(self, cause: object) -> None:
        for call in [*self._open.values()]:
            self._fail(call, str(cause))
        self._channel, self._unsent = None, deque()

    def _fail(self, call: Call, why: str) -> None:
        call.caller.is_repeat = call.is_handed_over
        self.refused(call.number, call.caller.turned_away(why))

    def _dispatch(self, call: Call) -> None:
        is_held = self._unsent or (self._holds_commands and call.is_command and not call.arguments[0].is_cancel)
        if self._channel is not None and (call.is_urgent or not is_held):
            self._hand_over(call, self._channel)
        else:
            self._unsent.append(call)

    def _hand_over(self, call: Call, channel: Channel) -> None:
        is_renewed = call.is_handed_over and not call.is_command
        call.caller.deadline = (self._now() + self._timeout if is_renewed else call.deadline) + self.offset
        try:
            message = frame("call", call.number, call.name, call.caller, call.arguments, call.named)
        except RecursionError:
            self.refused(call.number, InvalidRequest("an argument is nested too deeply"))
            return
        if len(message) > LARGEST_REQUEST:
            problem = f"the call takes {len(message):,} bytes, and an attached client's limit is {LARGEST_REQUEST:,}"
            self.refused(call.number, InvalidRequest(problem))
            return
        call.is_handed_over = True
        if call.is_command:
            self._in_doubt.add(call.caller.key)
        channel.write(message)
