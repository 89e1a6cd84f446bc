"""Requests for data, kept alive through outages.

The venue forgets a subscription when the line or the market is lost. An `Inquiry` outlives that: it is asked anew
under a new id, until its owner ends it. Answers find their inquiry by that id, so replayed ones find none.
"""

from __future__ import annotations

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from member_sdk.client.events import EventKind
from member_sdk.client.queries import Query
from member_sdk.client.request import Composed
from member_sdk.errors import MemberSdkError, NotSent, OutcomeUnknown, Rejected
from member_sdk.fix.message import to_simplefix
from member_sdk.journal.records import Record
from member_sdk.session.messages import BusinessMessageReject, Reject
from member_sdk.venues.ceeseg.data import messages
from member_sdk.venues.ceeseg.topic import Topic

if TYPE_CHECKING:
    from member_sdk.venues.ceeseg.core import CeesegCore

_ANSWERS = (
    messages.SecurityStatus, messages.TickSizeList, messages.MarketDataSnapshot, messages.MarketDataRequestReject,
)  # fmt: skip
_PAUSE = 1
"""Seconds before a subscription is ended again, if the venue was too busy the first time."""


class Refusal(Exception):
    """An answer that says no, with the venue's code and words."""


class Inquiry(ABC):
    msg_type: ClassVar[str]

    def __init__(self, subject: str, market: str, *, standing: bool) -> None:
        self.subject, self.market, self.standing = subject, market, standing
        self.wire_id = ""
        self.parts = 0
        """How many messages have come towards a whole answer."""
        self.answered = False
        """Whether it has ever had a whole answer."""
        self.current = False
        """Whether it has had one to the request that is now in force."""
        self.optional = False
        """Whether its owner can do without it."""
        self.unattended = False
        """Whether no call or stream would raise its failure. That is then an event, and a subscription is tried again
        after the next outage."""
        self.error: MemberSdkError | None = None
        self.on_change: Callable[[], None] = lambda: None

    @abstractmethod
    def compose(self, wire_id: str, mode: str) -> Composed: ...

    @abstractmethod
    def take(self, answer: Any, record: Record) -> bool:
        """Return whether the answer is now whole, or raise Refusal."""

    def begin(self) -> None:  # noqa: B027
        """A new request is going out, so any part of an answer to the last one is void."""

    def take_silence(self) -> bool:
        """Nothing has followed a part of the answer for some time. Return whether that makes it whole."""
        return False

    def has_more(self) -> bool:
        """Whether another request must follow the one that has just been answered."""
        return False


class Inquiries(Topic):
    def __init__(self, core: CeesegCore) -> None:
        super().__init__(core)
        self._open: dict[Inquiry, None] = {}
        self._asked: dict[str, Inquiry] = {}
        self._in_doubt: dict[str, Inquiry] = {}
        """The subscriptions that the venue should no longer have. One that goes on is cancelled."""
        self._cancels: dict[int, Callable[[], None]] = {}
        """By sequence number, how to repeat each recent request to end a subscription."""
        self._connection = 0
        core.handle_as(messages.SecurityList.msg_type, messages.SecurityList.read, self._on_answer)
        for model in _ANSWERS:
            core.handle(model, self._on_answer)

    # For their owners.

    def start(self, *inquiries: Inquiry) -> None:
        for inquiry in inquiries:
            self.core.require(inquiry.msg_type)
            self.core.running(inquiry.subject)
            self.queue(inquiry)
        self._send_soon()

    def queue(self, inquiry: Inquiry) -> None:
        """As `start`, for the fold."""
        self._open[inquiry] = None
        self._ask(inquiry)

    def end(self, *inquiries: Inquiry) -> None:
        for inquiry in inquiries:
            self._open.pop(inquiry, None)
            self._unsubscribe(inquiry)
            self._finish_query(inquiry)
            self.core.signals.notify(inquiry)
        self._send_soon()

    async def get(self, *inquiries: Inquiry) -> None:
        """Ask once, and wait for the answers."""
        try:
            self.start(*inquiries)
            await self.answers(inquiries)
        finally:
            self.end(*inquiries)

    async def answers(self, inquiries: Sequence[Inquiry]) -> None:
        """Wait until each is answered or ended. A part of an answer, or of a long message, renews the timeout."""
        core = self.core
        for inquiry in inquiries:
            while not inquiry.answered and inquiry in self._open:
                if core.live is None or not core.live.running:
                    raise _unanswered(inquiry, core.why_stopped()) from core.failure
                session, reads = core.live.session, core.live.session.partial_reads
                try:
                    async with asyncio.timeout(core.config.timeout):
                        await core.signals.wait(inquiry)
                except TimeoutError:
                    if session.partial_reads != reads:
                        continue
                    away = "" if inquiry.market in core.markets else f": {core.why_not_ready(inquiry.market)}"
                    raise _unanswered(inquiry, f"no answer within {core.config.timeout:g} s{away}") from None
            _raise_failure(inquiry)
        for inquiry in inquiries:  # one may have been refused after its answer, while we waited for the others
            _raise_failure(inquiry)

    # On the wire.

    def _send_soon(self) -> None:
        """The session sends its new queries after any callback."""
        self.core.later(0, lambda: None)

    def _ask(self, inquiry: Inquiry) -> None:
        def compose(wire_id: str) -> Composed:
            self._doubt(inquiry)  # if the request before was gap-filled
            inquiry.wire_id, self._asked[wire_id] = wire_id, inquiry
            inquiry.begin()
            return inquiry.compose(wire_id, messages.SUBSCRIBE if inquiry.standing else messages.SNAPSHOT)

        def done(problem: str | None) -> None:
            if problem is not None and inquiry in self._open:  # silence, or one passing refusal too many
                if inquiry.standing:
                    self._renew(inquiry)
                else:
                    self._fail(inquiry, _unanswered(inquiry, problem))

        self.core.ask(Query(inquiry, inquiry.market, inquiry.subject, compose, done=done))

    def _renew(self, inquiry: Inquiry) -> None:
        self._unsubscribe(inquiry)
        self._finish_query(inquiry)
        self._ask(inquiry)

    def _finish_query(self, inquiry: Inquiry) -> None:
        if (live := self.core.live) is not None and (query := live.queries.open.get(inquiry)):
            live.queries.finish(query, None)

    def _unsubscribe(self, inquiry: Inquiry) -> None:
        if (wire_id := self._forget(inquiry)) and inquiry.standing:
            self._cancel(inquiry, wire_id)

    def _cancel(self, inquiry: Inquiry, subscription: str) -> None:
        connection = self._connection

        def compose(wire_id: str) -> Composed | None:
            if connection != self._connection:
                return None
            seq = self.core.journal.numbers.next_out
            self._cancels[seq] = ask
            self.core.later(0, partial(self.core.answered, wire_id))  # the venue does not confirm it
            self.core.later(self.core.config.timeout, partial(forget, seq))
            return inquiry.compose(subscription, messages.UNSUBSCRIBE)

        def forget(seq: int) -> None:
            self._cancels.pop(seq, None)

        def ask() -> None:
            self.core.ask(Query(("end", subscription), inquiry.market, f"the end of {inquiry.subject}", compose))

        ask()

    def _doubt(self, inquiry: Inquiry) -> None:
        if (wire_id := self._forget(inquiry)) and inquiry.standing:
            self._in_doubt[wire_id] = inquiry

    def _forget(self, inquiry: Inquiry) -> str:
        """Take no more answers to the request in force, and return its id."""
        wire_id, inquiry.wire_id = inquiry.wire_id, ""
        self._asked.pop(wire_id, None)
        if inquiry.current and inquiry.standing:
            inquiry.current = False
            inquiry.on_change()
        return wire_id

    def _on_answer(self, answer: Any, record: Record) -> None:
        inquiry = self._asked.get(answer.request_id)
        if inquiry is None:
            if survivor := self._in_doubt.pop(answer.request_id, None):
                self._cancel(survivor, answer.request_id)
            return
        try:
            whole = inquiry.take(answer, record)
        except Refusal as refusal:
            reason, text = refusal.args
            self._refuse(inquiry, reason, text, record)
            if self.core.put_off(answer.request_id, text) and inquiry in self._open:
                self._ask(inquiry)  # if the venue has ended a subscription that it had been serving
            return
        if not inquiry.current:
            self.core.progressed()
            inquiry.parts += 1
            if whole:
                self._completed(inquiry)
            else:
                self._await_silence(inquiry)
            self.core.signals.notify(inquiry)
        inquiry.on_change()

    def _await_silence(self, inquiry: Inquiry) -> None:
        if (live := self.core.live) is None:
            return
        wire_id, progress = inquiry.wire_id, (inquiry.parts, live.session.partial_reads)

        def check() -> None:
            if inquiry.current or (inquiry.wire_id, inquiry.parts) != (wire_id, progress[0]):
                return
            if live.session.partial_reads != progress[1] or not live.session.steady:
                self._await_silence(inquiry)
            elif inquiry.take_silence():
                self._completed(inquiry)
                self.core.signals.notify(inquiry)

        self.core.later(self.core.config.timeout / 2, check)

    def _completed(self, inquiry: Inquiry) -> None:
        self._finish_query(inquiry)
        if not inquiry.standing:
            self._forget(inquiry)
        if inquiry.has_more():
            self._ask(inquiry)
            return
        inquiry.answered, inquiry.current, inquiry.error = True, True, None
        if not inquiry.standing:
            del self._open[inquiry]

    def on_reject(self, reject: Reject | BusinessMessageReject, record: Record) -> None:
        query = self.core.live and self.core.live.queries.with_seq(reject.ref_seq_num)
        if query and (inquiry := self._asked.get(query.wire_id)):
            self._refuse(inquiry, reject.reason, reject.text, record)
        elif (cancel := self._cancels.pop(reject.ref_seq_num or 0, None)) and self.core.is_passing(reject.text):
            self.core.later(_PAUSE, cancel)

    def _refuse(self, inquiry: Inquiry, reason: str | None, text: str, record: Record) -> None:
        self._forget(inquiry)
        if not self.core.is_passing(text):
            message = to_simplefix(record.frame)
            self._fail(inquiry, Rejected(id=inquiry.subject, reason=reason, text=text, message=message))

    def _fail(self, inquiry: Inquiry, error: MemberSdkError) -> None:
        inquiry.error = error
        if inquiry.unattended and inquiry.standing:
            self._finish_query(inquiry)
        else:
            self.end(inquiry)
        inquiry.on_change()
        if inquiry.unattended and self.core.live is not None:
            self.core.live.session.note(EventKind.UNRECONCILED, f"could not renew {inquiry.subject}: {error}")

    # Outages.

    def on_logon(self, record: Record) -> None:
        self.on_line_lost(record)

    def on_line_lost(self, record: Record) -> None:
        self._connection += 1
        self._in_doubt.clear()
        self._cancels.clear()
        for inquiry in self._open:
            self._forget(inquiry)

    def on_market(self, market: str, record: Record, *, connected: bool) -> None:
        for inquiry in self._open:
            if not connected and inquiry.market == market:
                self._doubt(inquiry)

    def reconcile(self, market: str) -> None:
        """Updates are not resent, so even a subscription that is in force starts again from a snapshot."""
        for inquiry in self._open:
            if inquiry.market == market:
                self._renew(inquiry)


def _raise_failure(inquiry: Inquiry) -> None:
    if inquiry.error is not None and not inquiry.optional:
        raise inquiry.error


def _unanswered(inquiry: Inquiry, cause: str) -> MemberSdkError:
    return (OutcomeUnknown if inquiry.wire_id else NotSent)(cause, id=inquiry.subject)
