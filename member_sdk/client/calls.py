"""A user's call, from its id to one of the endings."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from datetime import UTC, datetime

from member_sdk.client.deadlines import TIMED_OUT, Deadlines
from member_sdk.client.outbox import Outbox
from member_sdk.client.request import Compose, Request, Stage, Write, dated
from member_sdk.client.requests import Requests
from member_sdk.client.wire_ids import WireIds
from member_sdk.errors import EarlierRequest, IdConflict, InvalidRequest, NotSent, OutcomeUnknown, Rejected
from member_sdk.fix.message import to_simplefix
from member_sdk.fix.values import write_clock
from member_sdk.session.quirks import with_own_tags
from member_sdk.session.session import ONE_LOOP, Session

MAX_ID_LENGTH = 1024
OTHER_LOOP = f"the client was connected in another event loop. {ONE_LOOP}"
RAW = "message"
"""The kind of a request made with `send`."""


def check_id(id: object, field: str = "id") -> str:
    if not isinstance(id, str):
        raise InvalidRequest(f"{field}: must be a string, not {type(id).__name__}")
    if not 0 < len(id) <= MAX_ID_LENGTH:
        raise InvalidRequest(f"{field}: must have 1 to {MAX_ID_LENGTH:,} characters, not {len(id):,}")
    if not id.isascii() and any("\ud800" <= character <= "\udfff" for character in id):
        raise InvalidRequest(f"{field}: is not valid Unicode")
    return str(id)


def conflict(problem: str, earlier: Request) -> IdConflict:
    sent_at = datetime.fromtimestamp(earlier.sent_at, UTC) if earlier.frame else None
    message = to_simplefix(with_own_tags(earlier.frame)) if earlier.frame else None
    return IdConflict(problem, request=EarlierRequest(earlier.id, earlier.kind, sent_at, message))


def ending(request: Request) -> Request:
    """Return an accepted request, or raise for any other that has ended."""
    if request.stage == Stage.REJECTED:
        answer = to_simplefix(request.answer) if request.answer else None
        raise Rejected(id=request.id, reason=request.reason, text=request.text, message=answer)
    if isinstance(request.error, InvalidRequest):
        raise request.error
    if request.stage == Stage.NOT_SENT:
        raise NotSent(request.text, id=request.id) from request.error
    return request


@dataclass(slots=True)
class _Transmission:
    """A request in the outbox."""

    calls: Calls
    request: Request
    write: Write
    wire_id: str
    stage: str
    """The stage that the request must still be at when its turn comes."""

    @property
    def withdrawn(self) -> bool:
        return self.request.stage != self.stage

    def try_send(self) -> bool:
        return self.calls.transmit(self.request, self.write, self.wire_id, self.calls.clock())


class Calls:
    def __init__(
        self,
        session: Session,
        requests: Requests,
        outbox: Outbox,
        deadlines: Deadlines,
        wire_ids: WireIds,
        why_waiting: Callable[[str], str],
    ) -> None:
        self._session, self._requests, self._outbox = session, requests, outbox
        self._deadlines, self._wire_ids, self._why_waiting = deadlines, wire_ids, why_waiting
        self._timeout, self.clock = session.settings.timeout, session.settings.clock
        self._loop = asyncio.get_running_loop()
        self.stopped: object = None
        """Why no answer can come any more."""
        self._going_again: dict[str, str] = {}
        """Requests that are in the outbox a second time, with the wire id that they are to supersede."""

    def submit(self, request: Request, write: Write, *, generated: bool, urgent: bool) -> Awaitable[Request]:
        if asyncio.get_running_loop() is not self._loop:
            raise NotSent(OTHER_LOOP, id=request.id)
        self._requests.unjournalled[request.id] = request
        now, wire_id = self.clock(), request.id if generated else self._wire_ids()
        request.expires = now + self._timeout
        if not (self._outbox.is_clear(request.lane) and self.transmit(request, write, wire_id, now)):
            self._outbox.put(_Transmission(self, request, write, wire_id, Stage.WAITING), request.lane, urgent=urgent)
        return self.wait(request)

    def send_again(self, request: Request, compose: Compose) -> None:
        """Send a pending request anew, under another wire id. Only for requests that cannot take effect twice."""
        if self._going_again.get(request.id) != request.wire_id:
            self._going_again = {id: old for id, old in self._going_again.items() if old in self._requests.by_wire_id}
            self._going_again[request.id] = request.wire_id
            again = _Transmission(self, request, dated(compose), self._wire_ids(), Stage.PENDING)
            self._outbox.put(again, request.lane, urgent=True)

    def transmit(self, request: Request, write: Write, wire_id: str, now: float) -> bool:
        stamp = write_clock(now)
        try:
            composed = write(wire_id, now, stamp)
        except InvalidRequest as error:  # what it was to change has changed while it waited
            request.error = error
            self._requests.end(request, Stage.NOT_SENT, str(error))
            return True
        if composed is None:
            return False
        if request.stage == Stage.WAITING:
            request.stage = Stage.STAGED
            if request.target != request.id:
                self._requests.numbered(request)
        link, (msg_type, body) = self._session.link, composed
        assert link is not None
        link.send(msg_type, body, request.note(wire_id), now, stamp, request.kind == RAW)
        return True

    async def wait(self, request: Request) -> Request:
        """Wait for `request` to end, for one timeout."""
        if request.stage in Stage.ENDED:
            return ending(request)
        if self.stopped is not None:  # sending it has stopped the session
            return self._give_up(request, self.stopped)
        if request.stage == Stage.WAITING:
            request.expires = self.clock() + self._timeout
        waiter = self._deadlines.start()
        request.waiters += (waiter,)
        try:
            if request.stage == Stage.PENDING and (link := self._session.link) and link.vigil.wanted:
                await asyncio.sleep(0)  # the tasks that are ready go first, and may have more to send
                if link.vigil.wanted:  # unless one of them has kept the watch
                    link.vigil.watch()
            cause = await waiter
        except asyncio.CancelledError:
            waiter.cancel()
            self._leave(request, "its call was cancelled")
            raise
        if request.stage == Stage.ACCEPTED:
            request.waiters = ()
            return request
        return self._give_up(request, cause)

    def _leave(self, request: Request, cause: object) -> None:
        """A request that nobody waits for any more is withdrawn, if it still can be."""
        request.waiters = tuple(waiter for waiter in request.waiters if not waiter.done())
        if request.stage == Stage.WAITING and not request.waiters:
            if cause is TIMED_OUT:
                cause = f"timed out after {self._timeout:g} s: {self._why_waiting(request.lane)}"
            self._withdraw(request, cause)

    def _withdraw(self, request: Request, cause: object) -> None:
        request.error = cause if isinstance(cause, Exception) else None
        self._requests.end(request, Stage.NOT_SENT, str(cause))

    def _give_up(self, request: Request, cause: object) -> Request:
        self._leave(request, cause)
        if request.stage in Stage.ENDED:
            return ending(request)
        if cause is TIMED_OUT:
            cause = request.doubt or f"no answer within {self._timeout:g} s"
            if request.open:
                request.expires = 0  # whatever the wall clock has done meanwhile
                self._requests.needing_attention[request.id] = request
                self._session.application.settled()
        raise OutcomeUnknown(str(cause), id=request.id) from (cause if isinstance(cause, Exception) else None)

    def journal_failed(self, error: Exception, *, in_doubt: bool) -> None:
        """The staged requests did not reach the journal, or with `in_doubt` may not have."""
        self._going_again.clear()
        self._deadlines.end_all(error)
        for request in list(self._requests.unjournalled.values()):
            if request.stage == Stage.WAITING or not in_doubt:
                self._withdraw(request, error)
