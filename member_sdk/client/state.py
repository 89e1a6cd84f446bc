"""What the journal says: requests, events, and whatever tables a venue's features keep.

`State.apply` takes each committed record once, in order, and returns what happened. It cannot tell a record that has
just been committed from one that is read when the journal is opened, so there is no separate recovery logic to get
wrong. Its handlers change tables and series and publish events. They never send, wait or read a clock.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from member_sdk.client import strategies
from member_sdk.client.behind import SETTLED
from member_sdk.client.events import EventKind, restore_event
from member_sdk.client.markets import Markets
from member_sdk.client.request import RAW, Request
from member_sdk.client.request_book import USED, RequestBook
from member_sdk.errors import JournalError
from member_sdk.fix.message import Message
from member_sdk.fix.model import Block, DecodeError
from member_sdk.journal import pruning
from member_sdk.journal.journal import Journal
from member_sdk.journal.records import Kind, Record
from member_sdk.journal.series import Series
from member_sdk.journal.store import Store
from member_sdk.journal.table import Table
from member_sdk.session.days import EPOCH, Calendar
from member_sdk.session.messages import BusinessMessageReject, Reject

B = TypeVar("B", bound=Block)
T = TypeVar("T")

log = logging.getLogger("member_sdk.client")


@dataclass(slots=True, eq=False)
class Announced:
    """An item has been added to `events()`."""

    kind: EventKind
    text: str
    record: Record
    is_warning: bool


@dataclass(slots=True, eq=False)
class NumbersReset:
    new_day: bool
    record: Record


@dataclass(slots=True, eq=False)
class GapFilled:
    """We have told the gateway to pass over our messages with these numbers."""

    numbers: range


@dataclass(slots=True, eq=False)
class QuerySent:
    wire_id: str
    about: Any


@dataclass(slots=True, eq=False)
class MessageRejected:
    """The gateway has rejected a message of ours that is no pending request. It may have been a query."""

    wire_id: str | None
    seq: int | None
    reason: str | None
    text: str
    record: Record


@dataclass(slots=True, eq=False)
class NoAnswerToCome:
    """A request is still pending, and there is no point in its caller waiting on."""

    request: Request
    why: str


class State:
    def __init__(self, store: Store, name: str, calendar: Calendar) -> None:
        self._published: list[Hashable] = []
        self.changed: Callable[[Hashable], None] = self._published.append
        """Wake whoever waits for this order's or trade's id, this series or this request."""
        self.journal = Journal(store, name, self.apply)
        self.calendar = calendar
        self.requests = RequestBook(self.journal, self.changed)
        self.strategies = strategies.Strategies(self.journal)
        self.events = Series(self.journal, "events", restore_event)
        self.since_connect: dict[Series[Any], int] = {self.events: 0}
        """The series whose streams begin at `connect()` by default, each with its last cursor at that moment."""
        self.markets = Markets()
        self.opened = False
        """Whether the journal has been read. It stays readable after the client closes."""
        self.probed: list[Table[Any]] = [self.requests.table]
        """The tables that are mostly asked for keys that they lack. The owner keeps a filter of their keys."""
        self.kept_spaces = ["requests", strategies.SPACE]
        """The tables that pruning leaves whole."""
        self.passing_kinds: list[str] = []
        """The kinds of request that pruning drops even so, if they have ended and their id is a generated one."""
        self._on_message: dict[str, list[tuple[Callable[[Message], Any], Callable[[Any, Record], None]]]] = {}
        self._on_note: dict[str, list[Callable[[dict[str, Any], Record], None]]] = {}
        self._on_event: dict[type, list[Callable[[Any], None]]] = {}
        self._on_refusal: dict[str, Callable[[Request, str | None, str, Record], None]] = {}
        self._on_sent: dict[str, Callable[[Request, Record], None]] = {}
        self.on_note(strategies.INTRODUCED, self.strategies.apply)
        self.on_note(SETTLED, lambda note, record: self.requests.reserve(note["used"]))
        self.on_note(USED, lambda note, record: self.requests.reserve(note["ids"]))
        self.on_note(pruning.PRUNED, lambda note, record: pruning.forget(self.journal, note))
        self.on_message(Reject, self.apply_reject)
        self.on_message(BusinessMessageReject, self.apply_reject)

    # Registering handlers.

    def on_message(self, model: type[B], handler: Callable[[B, Record], None], msg_type: str | None = None) -> None:
        self.on_message_as(msg_type or model.msg_type, model.decode, handler)

    def on_message_as(
        self, msg_type: str, read: Callable[[Message], T], handler: Callable[[T, Record], None], *, last: bool = False
    ) -> None:
        """Unless it is `last`, a later handler runs first. So a feature sees a Reject before it ends the request."""
        handlers = self._on_message.setdefault(msg_type, [])
        handlers.insert(len(handlers) if last else 0, (read, handler))

    def on_note(self, type: str, handler: Callable[[dict[str, Any], Record], None]) -> None:
        """A note is a record of our own that holds no message, such as a person's decision."""
        self._on_note.setdefault(type, []).append(handler)

    def on(self, event: type[T], handler: Callable[[T], None]) -> None:
        """Have one part of the state follow what another publishes. The handler runs as the event is published."""
        self.handlers_of(event).append(handler)

    def handlers_of(self, event: type[T]) -> list[Callable[[T], None]]:
        """The handlers, now and as more register, so that a publisher can skip an event that none follows."""
        return self._on_event.setdefault(event, [])

    def on_refusal(self, kinds: Iterable[str], handler: Callable[[Request, str | None, str, Record], None]) -> None:
        """For requests of these kinds, call `handler` with a refusal's reason and text, in place of rejecting them."""
        self._on_refusal.update(dict.fromkeys(kinds, handler))

    def on_sent(self, kinds: Iterable[str], handler: Callable[[Request, Record], None]) -> None:
        """Call `handler` for each transmission of a request of these kinds."""
        self._on_sent.update(dict.fromkeys(kinds, handler))

    # What handlers use.

    def publish(self, event: Hashable) -> None:
        self._published.append(event)
        for handler in self._on_event.get(type(event), ()):
            handler(event)

    def take_published(self) -> list[Hashable]:
        published = [*self._published]
        self._published.clear()
        return published

    def emit(
        self, kind: EventKind, text: str, record: Record, *, is_warning: bool = False, strategy: str | None = None
    ) -> None:
        event = (kind.wire, text, record.at)
        self.events.add(event if strategy is None else (*event, strategy), record.frame)
        self.changed(self.events)
        self.publish(Announced(kind, text, record, is_warning))

    def warn(self, kind: EventKind, text: str, record: Record) -> None:
        """As `emit`, and it is logged when it first happens."""
        self.emit(kind, text, record, is_warning=True)

    def refuse(self, request: Request, reason: str | None, text: str, record: Record) -> None:
        """The venue has said no to a pending request, by whichever message."""
        if handler := self._on_refusal.get(request.kind):
            handler(request, reason, text, record)
        else:
            self.requests.reject(request, reason, text, record.frame)

    def is_earlier_day(self, then: float, now: float) -> bool:
        """Compare two moments, in seconds since the epoch, by the venue's day."""
        return self.calendar.day_at(then) < self.calendar.day_at(now)

    def require_journal(self) -> None:
        if not self.opened:
            raise JournalError("the journal is not open yet: call connect() first")

    # Applying records.

    def apply(self, record: Record) -> list[Hashable]:
        """Return the events that were published, and the subjects that changed."""
        try:
            if record.kind == Kind.RECEIVED:
                message = record.parsed or record.message
                for read, handler in self._on_message.get(message.msg_type, ()):
                    handler(read(message), record)
            elif record.kind == Kind.RESENT:
                self.requests.resent(record.seq)
            elif record.note is not None:
                self._apply_note(record.note, record)
        except JournalError:
            raise
        except Exception as error:
            # One message must not stop the session, nor keep the journal from ever opening again.
            if not isinstance(error, DecodeError):
                log.exception("could not apply record %d", record.position)
            self.warn(EventKind.UNDECODABLE, f"message {record.seq} could not be applied: {error}", record)
        return self.take_published() if self._published else []

    def _apply_note(self, note: dict[str, Any], record: Record) -> None:
        if "request" in note:
            request = self.requests.transmitted(record, note["request"])
            if request.kind == RAW:  # nothing answers it
                self.requests.accept(request)
            elif request.kind in self._on_sent:
                self._on_sent[request.kind](request, record)
        elif "query" in note:
            self.publish(QuerySent(note["query"], note["about"]))
        elif record.kind == Kind.GAP_FILL:
            self.requests.gap_filled(record.seq, note["to"])
            self.publish(GapFilled(range(record.seq, note["to"])))
        elif note["type"] == "event":
            self.emit(EventKind.from_wire(note["event"]), note["text"], record, strategy=note.get("strategy"))
        elif note["type"] == EPOCH:
            self.requests.renumbered()
            self.publish(NumbersReset(note["new_day"], record))
        else:
            for handler in self._on_note.get(note["type"], ()):
                handler(note, record)

    def apply_reject(self, reject: Reject | BusinessMessageReject, record: Record) -> None:
        ref_id = reject.ref_id if isinstance(reject, BusinessMessageReject) else None
        text = reject.text + (f" (tag {reject.ref_tag})" if reject.ref_tag and not reject.text else "")
        request = self.requests.by_wire_id.get(ref_id or "") or self.requests.by_seq.get(reject.ref_seq_num or 0)
        if request is not None and _is_about(reject, request):
            self.refuse(request, reject.reason, text.strip(), record)
        else:
            self.warn(
                EventKind.REJECT, f"the venue rejected our message {reject.ref_seq_num or ref_id}: {text}", record
            )
            self.publish(MessageRejected(ref_id, reject.ref_seq_num, reject.reason, text.strip(), record))


def _is_about(reject: Reject | BusinessMessageReject, request: Request) -> bool:
    """A status request carries its order's id, and a gap fill its number. Their refusal says nothing of the order."""
    if reject.ref_seq_num and request.seq and reject.ref_seq_num != request.seq:
        return False
    return request.message.msg_type.endswith(reject.ref_msg_type or "")  # FIX 4.2 puts a U before later types
