"""Requests for data, kept alive through outages and passing refusals.

A venue forgets a subscription when the connection or the market is lost. A `DataRequest` outlives that: it is sent
again under a new id, until its owner ends it. An answer finds its request by that id, so a late one finds none.
"""

from __future__ import annotations

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, ClassVar

from member_sdk.client.dispatch import Dispatch, Started
from member_sdk.client.events import EventKind
from member_sdk.client.live import LiveSession
from member_sdk.client.markets import Markets
from member_sdk.client.queries import Queries, Query
from member_sdk.client.request import Composed, rejected
from member_sdk.client.state import MessageRejected
from member_sdk.errors import MemberSdkError, NotSent, OutcomeUnknown
from member_sdk.journal.records import Record

SNAPSHOT, SUBSCRIBE, UNSUBSCRIBE = 0, 1, 2
"""SubscriptionRequestType."""

_PAUSE = 1
"""Seconds before another try of what the venue was too busy for."""


class Refusal(Exception):
    """An answer that says no, with the venue's code and words."""


class DataRequest(ABC):
    exclusive: ClassVar[bool] = False
    """Whether the venue refuses a subscription that overlaps another, and so acknowledges the end of each.

    One that may be in force is then ended before it is sent again. Any other is ended only if it turns out to go on.
    """
    is_resent: ClassVar[bool] = False
    """Whether the venue resends the updates that a gap has hidden."""

    def __init__(self, subject: str, market: str, *, standing: bool) -> None:
        self.subject, self.market, self.standing = subject, market, standing
        self.about: Any = None
        """As a `Query`'s."""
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
        self.is_read_raw = False
        """Whether its owner reads the updates from the inbox. As a follower it then hears only of its own state."""
        self.error: MemberSdkError | None = None
        self.on_change: Callable[[], None] = lambda: None
        self.is_untidy = False
        """`take` may set it. Whoever called that must then call `tidy`, once the answer's readers have run."""
        self.terms: tuple[Any, ...] | None = None
        """What it asks for, as plain data. With them, `news` and `load`, it can follow an equal request."""

    @abstractmethod
    def compose(self, wire_id: str, mode: int) -> Composed: ...

    @abstractmethod
    def take(self, answer: Any, record: Record) -> bool:
        """Return whether the answer is now whole, or raise Refusal."""

    def tidy(self) -> None:  # noqa: B027
        """Do the work that `take` has put off."""

    def news(self, seen: int) -> tuple[Any, int]:
        """Return what a follower lacks, as plain data or None, and what to pass as `seen` next time. It starts at 0."""
        return None, seen

    def load(self, news: Any) -> None:  # noqa: B027
        """Take what `news` has given."""

    def begin(self) -> None:  # noqa: B027
        """A new request is going out, so any part of an answer to the last one is void."""

    def take_silence(self) -> bool:
        """Nothing has followed a part of the answer for some time. Return whether that makes it whole."""
        return False

    def has_more(self) -> bool:
        """Whether another request must follow the one that has just been answered."""
        return False

    def retries_refusal(self, text: str) -> bool:
        """Whether to try again after a refusal, although its words do not say that it is a passing one."""
        return False

    def retries_silence(self, problem: str) -> bool:
        """Whether to start a subscription again that has had no answer. If not, a late answer is still taken."""
        return True


class Subscriptions:
    """A venue's client tells it of outages, and passes it the answers."""

    def __init__(
        self, timeout: float, markets: Markets, dispatch: Dispatch, session: LiveSession, queries: Queries
    ) -> None:
        self._timeout, self._markets = timeout, markets
        self._dispatch, self._session, self._queries = dispatch, session, queries
        self._open: dict[DataRequest, None] = {}
        self._asked: dict[str, DataRequest] = {}
        self._in_doubt: dict[str, DataRequest] = {}
        """The subscriptions that the venue should no longer have. One that goes on is cancelled."""
        self._ending: dict[str, tuple[DataRequest, Query]] = {}
        """By the id of a subscription, the open query that ends it."""
        self._unconfirmed: dict[int, Callable[[], None]] = {}
        """By sequence number, how to repeat each recent ending that the venue answers only to refuse."""
        dispatch.on(Started, lambda event: self.connection_lost())
        dispatch.on(MessageRejected, self._on_reject)

    # For the requests' owners.

    def start(self, *requests: DataRequest) -> None:
        """Raises NotSent unless the session is running."""
        for request in requests:
            self._session.require_running(request.subject)
            self.queue(request)

    def queue(self, request: DataRequest) -> None:
        """Have a request sent as soon as its market is connected, in this session or a later one."""
        self._open[request] = None
        self._ask(request)

    def renew(self, request: DataRequest) -> None:
        self._withdraw(request)
        self._ask(request)

    def end(self, *requests: DataRequest) -> None:
        for request in requests:
            self._open.pop(request, None)
            self._withdraw(request)
            self._dispatch.notify(request)

    async def get(self, *requests: DataRequest) -> None:
        """Ask once, and wait for the answers."""
        try:
            self.start(*requests)
            await self.answers(requests)
        finally:
            self.end(*requests)

    async def answers(self, requests: Sequence[DataRequest]) -> None:
        """Wait until each is answered or ended. A part of an answer, or of a long message, renews the timeout."""
        for request in requests:
            await self._answer(request)
            _raise_failure(request)
        for request in requests:  # one may have been refused after its answer, while we waited for the others
            _raise_failure(request)

    async def _answer(self, request: DataRequest) -> None:
        session, market = self._session, request.market
        why = await session.until(lambda: request.answered or not self.is_open(request), lambda: request.parts, request)
        if why is not None:
            if session.running and not self._markets.is_ready(market):
                why = f"no answer within {self._timeout:g} s: {self._markets.why_not_ready(market)}"
            raise _unanswered(request, why) from session.failure

    def is_open(self, request: DataRequest) -> bool:
        return request in self._open

    def lingering(self) -> Iterator[DataRequest]:
        """The subscriptions that the venue still serves, because it was too busy to end them."""
        return (request for request, query in self._ending.values() if query.put_off)

    # Outages.

    def connection_lost(self) -> None:
        self._in_doubt, self._ending, self._unconfirmed = {}, {}, {}
        for request in list(self._open):
            self._forget(request)

    def market_lost(self, market: str) -> None:
        """A subscription may or may not outlive the gateway's link to its market."""
        for request in [request for request in self._open if request.market == market]:
            self._doubt(request)

    def reconcile(self, market: str) -> None:
        """Even a subscription that is in force starts again, from a snapshot."""
        for request in [request for request in self._open if request.market == market]:
            self.renew(request)

    def gap_found(self) -> None:
        for request in list(self._open):
            if not request.is_resent and self._markets.is_ready(request.market):
                self.renew(request)

    # Asking.

    def _ask(self, request: DataRequest) -> None:
        def compose(wire_id: str) -> Composed | None:
            self._doubt(request)  # if the one before was gap-filled
            if not self._queries.is_open(query):
                return None
            request.wire_id, self._asked[wire_id] = wire_id, request
            self._begin(request)
            return request.compose(wire_id, SUBSCRIBE if request.standing else SNAPSHOT)

        def done(problem: str | None) -> None:
            if problem is None or request not in self._open:
                return
            if not request.standing:  # after silence, or one passing refusal too many
                self._fail(request, _unanswered(request, problem))
            elif not request.wire_id or request.retries_silence(problem):
                self._start_over(request)

        def on_reject(reject: MessageRejected) -> None:
            self._on_refusal(request, reject.reason, reject.text, reject.record)

        query = Query(request, request.market, request.subject, compose, request.about, done, on_reject)
        self._queries.ask(query)

    def _begin(self, request: DataRequest) -> None:
        request.begin()

    def _start_over(self, request: DataRequest) -> None:
        def ask() -> None:
            if request in self._open and not request.wire_id:
                self._ask(request)

        self._withdraw(request)
        if request.exclusive:  # give the venue time to end the last one
            self._session.later(_PAUSE, ask)
        else:
            ask()

    def _finish_query(self, request: DataRequest) -> None:
        if query := self._queries.open.get(request):
            self._queries.finish(query)

    def _doubt(self, request: DataRequest) -> None:
        if request.exclusive and request.wire_id:
            self.renew(request)
        elif (wire_id := self._forget(request)) and request.standing:
            self._in_doubt[wire_id] = request

    def _forget(self, request: DataRequest) -> str:
        """Take no more answers to the request in force, and return its id."""
        wire_id, request.wire_id = request.wire_id, ""
        self._asked.pop(wire_id, None)
        if request.current and request.standing:
            request.current = False
            request.on_change()
        return wire_id

    # Ending.

    def _withdraw(self, request: DataRequest) -> None:
        if (wire_id := self._forget(request)) and request.standing:
            self._cancel(request, wire_id)
        self._finish_query(request)

    def _cancel(self, request: DataRequest, subscription: str) -> None:
        ending, unconfirmed = self._ending, self._unconfirmed  # this connection's

        def compose(wire_id: str) -> Composed | None:
            if ending is not self._ending:
                return None
            if not request.exclusive:
                self._session.later(0, partial(sent, wire_id))
            return request.compose(subscription, UNSUBSCRIBE)

        def sent(wire_id: str) -> None:
            seq, unconfirmed[query.seq] = query.seq, again
            self._queries.answered(wire_id)
            self._session.later(self._timeout, lambda: _discard(unconfirmed, seq))

        def again() -> None:
            if ending is self._ending:
                self._cancel(request, subscription)

        query = Query(("end", subscription), request.market, f"the end of {request.subject}", compose)
        query.done = lambda problem: _discard(ending, subscription)
        ending[subscription] = request, self._queries.ask(query)

    def on_ending_answered(self, subscription: str, refusal: str | None) -> None:
        if subscription in self._ending:
            _, query = self._ending[subscription]
            if query.wire_id not in self._queries.asked:
                return
            if refusal is not None and self._queries.is_passing(refusal):
                self._queries.ask_later(query, refusal)
            else:
                self._queries.finish(query)

    def _on_reject(self, reject: MessageRejected) -> None:
        if (again := self._unconfirmed.pop(reject.seq or 0, None)) and self._queries.is_passing(reject.text):
            self._session.later(_PAUSE, again)

    # Answers.

    def on_answer(self, wire_id: str, record: Record, answer: object = None) -> None:
        """Pass a message to the request whose id it has. Without `answer`, the request reads the record itself."""
        if (request := self._asked.get(wire_id)) is None:
            if survivor := self._in_doubt.pop(wire_id, None):
                self._cancel(survivor, wire_id)
            return
        try:
            whole = request.take(answer, record)
        except Refusal as refusal:
            reason, text = refusal.args
            self._on_refusal(request, reason, text, record)
            return
        if not request.current:
            self._queries.progressed()
            request.parts += 1
            if whole:
                self._completed(request)
            else:
                self._await_silence(request)
            self._dispatch.notify(request)
        if request.is_untidy:
            request.is_untidy = False
            self._dispatch.wakeups.soon(asyncio.get_running_loop(), request.tidy)
        request.on_change()

    def _await_silence(self, request: DataRequest) -> None:
        session = self._session
        wire_id, parts, reads = request.wire_id, request.parts, session.partial_reads

        def check() -> None:
            if request.current or (request.wire_id, request.parts) != (wire_id, parts):
                return
            if session.partial_reads != reads or not session.steady:
                self._await_silence(request)
            elif request.take_silence():
                self._completed(request)
                self._dispatch.notify(request)
                request.on_change()

        session.later(self._timeout / 2, check)

    def _completed(self, request: DataRequest) -> None:
        self._finish_query(request)
        if not request.standing:
            self._forget(request)
        if request.has_more():
            self._ask(request)
            return
        request.answered, request.current, request.error = True, True, None
        if not request.standing:
            del self._open[request]

    def _on_refusal(self, request: DataRequest, reason: str | None, text: str, record: Record) -> None:
        query = self._queries.asked.get(self._forget(request))
        if not (self._queries.is_passing(text) or request.retries_refusal(text)):
            self._fail(request, rejected(request.subject, reason, text, record.frame))
        elif query is not None:
            self._queries.ask_later(query, f"the venue rejected the request: {text}")
        else:  # the venue has ended a subscription that it had been serving
            self._start_over(request)

    def _fail(self, request: DataRequest, error: MemberSdkError) -> None:
        request.error = error
        if request.unattended and request.standing:
            self._finish_query(request)
        else:
            self.end(request)
        request.on_change()
        if request.unattended:
            self._session.report(EventKind.UNRECONCILED, f"could not renew {request.subject}: {error}")


def _discard(items: dict[Any, Any], key: object) -> None:
    items.pop(key, None)


def _raise_failure(request: DataRequest) -> None:
    if request.error is not None and not request.optional:
        raise request.error


def _unanswered(request: DataRequest, cause: str) -> MemberSdkError:
    return (OutcomeUnknown if request.wire_id else NotSent)(cause, id=request.subject)
