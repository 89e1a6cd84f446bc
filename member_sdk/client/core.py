"""What runs behind a client: the journal's fold, and the live session while there is one.

A venue subclasses `Core`. Its handlers are the fold: they see each committed record once, live or when the journal is
reopened, and must do the same either way. They change tables and series, and may `ask`, but never send.
"""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime
from functools import partial
from typing import Any, ClassVar, TypeVar

from member_sdk.client.calls import OTHER_LOOP, RAW, check_id, conflict, ending
from member_sdk.client.config import Config
from member_sdk.client.events import EventKind, restore_event
from member_sdk.client.live import Live
from member_sdk.client.queries import Query
from member_sdk.client.raw import Inbox
from member_sdk.client.request import Compose, Request, Stage, dated
from member_sdk.client.requests import Requests
from member_sdk.client.signals import Signals
from member_sdk.client.wire_ids import WireIds, wire_ids
from member_sdk.errors import ConnectFailed, JournalError, MemberSdkError, NotSent, OutcomeUnknown
from member_sdk.fix.message import Message
from member_sdk.fix.model import Block, DecodeError
from member_sdk.journal.journal import Journal
from member_sdk.journal.location import store_at
from member_sdk.journal.records import Kind, Record
from member_sdk.journal.series import Series
from member_sdk.session.days import EPOCH
from member_sdk.session.messages import BusinessMessageReject, Logon, Reject
from member_sdk.session.profile import Profile
from member_sdk.session.settings import Stats

B = TypeVar("B", bound=Block)
T = TypeVar("T")

log = logging.getLogger("member_sdk.client")

FOREIGN = "venue:"
"""Starts the id of an order or trade that was entered elsewhere."""


utc_now: Callable[[], datetime] = partial(datetime.now, UTC)


class Core:
    kept_spaces: ClassVar[tuple[str, ...]] = ("requests", "positions")
    """The tables that pruning leaves whole."""
    passing_kinds: ClassVar[tuple[str, ...]] = ()
    """The kinds of request that pruning drops even so, if they have ended and their id is a generated one."""

    def __init__(self, config: Config, clock: Callable[[], datetime] | None) -> None:
        self.config = config
        self.clock = clock or utc_now
        self.seconds = time.time if clock is None else lambda: clock().timestamp()
        """The same clock, in seconds since the epoch."""
        self.calendar, self.wording = config._calendar, config._wording
        name = config._session_name
        self.journal = Journal(store_at(config.journal, name, fsync=config.fsync), name, self._apply)
        self.requests = Requests(self.journal)
        self.events = Series(self.journal, "events", restore_event)
        self.inbox = Inbox(self.journal)
        self.signals = Signals()
        self.stats = Stats()
        self.wire_ids: WireIds = wire_ids().__next__
        self.opened = False
        """Whether the journal has been read. It stays readable after `close`."""
        self.live: Live | None = None
        self.failure: MemberSdkError | None = None
        """What has stopped the client."""
        self.home_lane = ""
        """The lane of a request that names none."""
        self._handlers: dict[str, tuple[Callable[[Message], Any], Callable[[Any, Record], None]]] = {}
        self.handle(Logon, lambda logon, record: self.on_logon())
        self.handle(Reject, self._on_reject)
        self.handle(BusinessMessageReject, self._on_reject)

    # What a venue supplies.

    def profile(self) -> Profile:
        raise NotImplementedError

    def is_ready(self, lane: str) -> bool:
        """Whether the venue takes requests in this lane, given that the session is in sync."""
        return True

    def lane_of(self, fields: dict[str, bytes]) -> str:
        """The lane that a raw message waits in."""
        return ""

    def why_not_ready(self, lane: str) -> str:
        return "the venue is not ready"

    def has_closed(self) -> bool:
        """Whether the venue has said, other than in its Logout, that its day is over."""
        return False

    def may_resend(self, record: Record) -> bool:
        return False

    def reconcile(self) -> None:
        """Ask the venue about whatever may have changed while we were away."""

    def follow_up(self, request: Request) -> None:
        """Do what can be done for a pending request whose answer is in doubt."""

    def on_logon(self) -> None:
        """Whatever the venue said of its readiness before this point was said to an earlier connection."""

    def on_reset(self, record: Record, *, new_day: bool) -> None:
        """The sequence numbers have restarted."""

    def on_query_sent(self, wire_id: str, about: Any) -> None:
        pass

    def on_note(self, note: dict[str, Any], record: Record) -> None:
        pass

    def on_refusal(self, request: Request, reason: str | None, text: str, record: Record) -> None:
        self.requests.reject(request, reason, text, record.frame)

    def check_join(self, request: Request) -> None:
        """Raise IdConflict if an accepted request's id may no longer be repeated."""

    def check_raw(self, msg_type: str) -> None:
        """Raise InvalidRequest if `send` must not send a message of this type."""

    # What a venue uses.

    def handle(self, model: type[B], handler: Callable[[B, Record], None], msg_type: str | None = None) -> None:
        self.handle_as(msg_type or model.msg_type, model.decode, handler)

    def handle_as(self, msg_type: str, read: Callable[[Message], T], handler: Callable[[T, Record], None]) -> None:
        """For a message that comes in bulk, and is read by `Block.scan` or `Block.texts`."""
        self._handlers[msg_type] = (read, handler)

    def emit(self, kind: EventKind, text: str, record: Record) -> None:
        self.events.add((kind.wire, text, record.at), record.frame)
        self.signals.notify(self.events)

    def warn(self, kind: EventKind, text: str, record: Record) -> None:
        if self.live is not None:
            log.warning("%s: %s: %s", self.config._session_name, kind, text)
        self.emit(kind, text, record)

    def ask(self, query: Query) -> Query | None:
        """While the journal is being reopened there is nobody to ask, and reconciling makes up for it."""
        return None if self.live is None else self.live.queries.ask(query)

    def answered(self, wire_id: str | None, problem: str | None = None) -> None:
        if self.live is not None:
            self.live.queries.answered(wire_id, problem)

    def progressed(self) -> None:
        """A part of some query's answer has come."""
        if self.live is not None:
            self.live.queries.progress += 1

    def is_earlier_day(self, then: float, now: float) -> bool:
        """Compare two moments, in seconds since the epoch, by the venue's day."""
        return self.calendar.day(datetime.fromtimestamp(then, UTC)) < self.calendar.day(
            datetime.fromtimestamp(now, UTC)
        )

    def running(self, id: str) -> Live:
        if self.live is None or not self.live.running:
            raise NotSent(self.why_stopped(), id=id) from self.failure
        if self.live.loop is not asyncio.get_running_loop():
            raise NotSent(OTHER_LOOP, id=id)
        return self.live

    def require_health(self) -> None:
        """For whoever is about to wait for news: raise if none can come."""
        if error := self.failure or (self.live and self.live.lasting_error and self.live.session.pipeline.error):
            raise error.with_traceback(None)
        if self.live is not None and self.live.loop is not asyncio.get_running_loop():
            raise ConnectFailed(OTHER_LOOP)

    def why_stopped(self) -> str:
        if self.config.read_only:
            return "the client is read-only"
        return str(self.failure or "the client is not connected")

    def require_journal(self) -> None:
        if not self.opened:
            raise JournalError("the journal is not open yet: call connect() first")

    def earlier(
        self, id: str, kind: str, target: str, terms: object, read: Callable[[Request], object]
    ) -> Request | None:
        """Return the request that a call with this id joins, if there is one."""
        if self.config.journal != ":memory:":  # which alone cannot hold the id from an earlier run
            self.require_journal()
        request = self.requests.get(check_id(id))
        if request is None or request.stage in (Stage.REJECTED, Stage.NOT_SENT):
            return None
        if (request.kind, request.target) != (kind, target):
            raise conflict(f"already names a request to {request.kind} {request.target!r}", request)
        if terms != (read(request) if request.terms is None else request.terms):
            raise conflict(f"already names a request to {request.kind} with other terms", request)
        if request.stage == Stage.ACCEPTED:
            self.check_join(request)
        return request

    def submit(
        self, request: Request, compose: Compose, *, generated: bool, urgent: bool = False
    ) -> Awaitable[Request]:
        """Send a new request and wait for its ending. A generated id is its wire id too."""
        return self.running(request.id).calls.submit(request, dated(compose), generated=generated, urgent=urgent)

    async def join(self, request: Request) -> Request:
        if request.stage in Stage.ENDED:
            return ending(request)
        if self.live is None or not self.live.running:
            raise OutcomeUnknown(request.doubt or self.why_stopped(), id=request.id) from self.failure
        if self.live.loop is not asyncio.get_running_loop():
            raise OutcomeUnknown(OTHER_LOOP, id=request.id)
        return await self.live.calls.wait(request)

    async def write_note(self, note: dict[str, Any]) -> None:
        """Put a decision of the user's in the log, and wait until the fold has applied it."""
        if self.live is None or self.live.session.pipeline.broken:
            raise JournalError(f"the journal is not open for writing: {self.why_stopped()}")
        if self.live.loop is not asyncio.get_running_loop():
            raise ConnectFailed(str(self.failure or OTHER_LOOP))
        self.live.session.write_note(note)
        await self.live.session.pipeline.durable()

    def later(self, delay: float, callback: Callable[[], None]) -> None:
        """Call back after `delay`, unless the client has stopped by then."""
        if (live := self.live) is not None:

            def run() -> None:
                if live.running:
                    callback()
                    live.settled()

            asyncio.get_running_loop().call_later(delay, run)

    # The fold.

    def _apply(self, record: Record) -> None:
        try:
            if record.kind == Kind.RECEIVED:
                message = record.parsed or record.message
                if not record.stored:
                    self.inbox.unstored.append(record)
                if handler := self._handlers.get(message.msg_type):
                    decode, handle = handler
                    handle(decode(message), record)
            elif record.kind == Kind.RESENT:
                self.requests.resent(record.seq)
            elif record.note is not None:
                self._apply_noted(record, record.note)
        except JournalError:
            raise
        except Exception as error:
            # One message must not stop the session, nor keep the journal from ever opening again.
            if not isinstance(error, DecodeError):
                log.exception("could not apply record %d", record.position)
            self.warn(EventKind.UNDECODABLE, f"message {record.seq} could not be applied: {error}", record)

    def _apply_noted(self, record: Record, note: dict[str, Any]) -> None:
        if "request" in note:
            request = self.requests.transmitted(record, note["request"])
            if request.kind == RAW:
                self.requests.accept(request)
        elif "query" in note:
            self.on_query_sent(note["query"], note["about"])
        elif record.kind == Kind.GAP_FILL:
            self.requests.gap_filled(record.seq, note["to"])
            if self.live is not None:
                self.live.queries.ask_anew(lambda query: record.seq <= query.seq < note["to"])
        elif note["type"] == "event":
            self.emit(EventKind.from_wire(note["event"]), note["text"], record)
        elif note["type"] == EPOCH:
            self.requests.renumbered()
            self.on_reset(record, new_day=note["new_day"])
        else:
            self.on_note(note, record)

    def _on_reject(self, reject: Reject | BusinessMessageReject, record: Record) -> None:
        ref_id = reject.ref_id if isinstance(reject, BusinessMessageReject) else None
        text = reject.text + (f" (tag {reject.ref_tag})" if reject.ref_tag and not reject.text else "")
        request = self.requests.by_wire_id.get(ref_id or "") or self.requests.by_seq.get(reject.ref_seq_num or 0)
        if request is not None and _is_about(reject, request):
            self.on_refusal(request, reject.reason, text.strip(), record)
            return
        # Whether this answers a query is known only live, so the event does not depend on it.
        self.warn(EventKind.REJECT, f"the venue rejected our message {reject.ref_seq_num or ref_id}: {text}", record)
        if self.live is not None:
            queries = self.live.queries
            if query := queries.asked.get(ref_id or "") or queries.with_seq(reject.ref_seq_num):
                problem = f"the venue rejected the request: {text or reject.reason}"
                if self.wording.says("throttled", text):
                    queries.ask_later(query, problem)
                else:
                    queries.finish(query, problem)


def _is_about(reject: Reject | BusinessMessageReject, request: Request) -> bool:
    """A status request carries its order's id, and a gap fill its number. Their refusal says nothing of the order."""
    if reject.ref_seq_num and request.seq and reject.ref_seq_num != request.seq:
        return False
    return request.message.msg_type.endswith(reject.ref_msg_type or "")  # FIX 4.2 puts a U before later types
