"""Questions to the venue. They change nothing, so one whose answer may be lost is simply asked anew."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from member_sdk.client.config import Config
from member_sdk.client.dispatch import Dispatch, Reconcile, Started, Stopped
from member_sdk.client.environment import Environment
from member_sdk.client.events import EventKind
from member_sdk.client.live import LiveSession
from member_sdk.client.outbox import Outbox, Priority
from member_sdk.client.request import Composed
from member_sdk.client.state import GapFilled, MessageRejected

PASSING = ("throttled", "market_away")
"""The names of the wordings of a refusal that is about the moment, and not about the question."""
_PAUSES = (1, 2, 4, 8, 15, 15, 15)
"""Seconds before each new try of a query that the venue has put off."""
_CHECKS = 4
"""How often within a timeout the unanswered queries are looked at."""


@dataclass(slots=True, eq=False)
class Query:
    key: Hashable
    """A query with the same key is not asked while this one is open."""
    market: str
    subject: str
    """What it asks for, in words."""
    compose: Callable[[str], Composed | None]
    """Given a wire id, returns MsgType and body; or None, if there is no longer any need to ask."""
    about: Any = None
    """Journalled with it, for the state to make sense of the answer."""
    done: Callable[[str | None], None] | None = None
    """Called with None once it is answered, or else with what went wrong. Without it, a failure is an event."""
    on_reject: Callable[[MessageRejected], None] | None = None
    """Takes a Reject or BusinessMessageReject of it, and must then end it or have it asked again."""
    priority: Priority = Priority.QUERY
    waiters: list[asyncio.Future[Any]] = field(default_factory=list)
    wire_id: str = ""
    seq: int = 0
    put_off: int = 0
    """How often the venue has been too busy for it."""
    checks: int = 0
    """How often in a row it has been found unanswered, with no answer to any other query in between."""
    reply: Any = None
    """What answered it, if its feature keeps that for a caller."""
    rejection: MessageRejected | None = None
    """The Reject or BusinessMessageReject that ended it, if one did."""


@dataclass(slots=True)
class _Asking:
    """A query in the outbox."""

    queries: Queries
    query: Query

    @property
    def withdrawn(self) -> bool:
        return not self.queries.is_open(self.query)

    def send(self) -> None:
        self.queries._transmit(self.query)


class Queries:
    """A session starts with none open."""

    def __init__(
        self, config: Config, environment: Environment, dispatch: Dispatch, session: LiveSession, outbox: Outbox
    ) -> None:
        self.open: dict[Hashable, Query] = {}
        self.asked: dict[str, Query] = {}
        """Those that have been sent, by wire id."""
        self._by_seq: dict[int, Query] = {}
        self._timeout, self._wording, self._wire_ids = config.timeout, config._wording, environment.wire_ids
        self._dispatch, self._session, self._outbox = dispatch, session, outbox
        self._progress = self._progress_seen = 0
        self._watching = False
        dispatch.on(Started, lambda event: self._forget_all())
        dispatch.on(Stopped, lambda event: self._forget_all(event.cause))
        dispatch.on(Reconcile, lambda event: self.ask_anew())
        dispatch.on(GapFilled, lambda event: self.ask_anew(lambda query: query.seq in event.numbers))
        dispatch.on(MessageRejected, self._on_reject)

    def ask(self, query: Query) -> Query:
        """Queue a query, and return it or the open one with the same key."""
        if query.key not in self.open:
            self.open[query.key] = query
            self._queue(query)
        return self.open[query.key]

    async def answer(self, query: Query, progress: Callable[[], object] = bool) -> str | None:
        """Wait for an open query to end. Return None if it was answered, or else what went wrong.

        A change in what `progress` returns renews the timeout. If this wait ends first, the query stays open.
        """
        query.waiters.append(waiter := asyncio.get_running_loop().create_future())
        try:
            self._outbox.pump()
            why = await self._session.until(waiter.done, progress, query)
        finally:
            query.waiters.remove(waiter)
        return waiter.result() if waiter.done() else why

    def is_open(self, query: Query) -> bool:
        return self.open.get(query.key) is query

    def with_seq(self, seq: int | None) -> Query | None:
        return self._by_seq.get(seq or 0)

    def progressed(self) -> None:
        """A part of some query's answer has come."""
        self._progress += 1

    def answered(self, wire_id: str | None, problem: str | None = None) -> None:
        if query := self.asked.get(wire_id or ""):
            self.finish(query, problem)

    def finish(self, query: Query, problem: str | None = None) -> None:
        """End a query, sent or not, if it is still open."""
        if not self.is_open(query):
            return
        self._progress += 1
        self._unask(query)
        del self.open[query.key]
        if query.done is not None:
            query.done(problem)
        elif problem is not None and not query.waiters:
            self._session.report(EventKind.UNRECONCILED, f"could not get {query.subject}: {problem}")
        self.wake(query, problem)

    def wake(self, query: Query, problem: object) -> None:
        """Have `answer` return `problem` now."""
        for waiter in query.waiters:
            if not waiter.done():
                waiter.set_result(None if problem is None else str(problem))
        self._dispatch.notify(query)

    def ask_anew(self, which: Callable[[Query], bool] = lambda query: True) -> None:
        for query in [query for query in self.asked.values() if which(query)]:
            self._unask(query)
            self._queue(query)

    def is_passing(self, text: str) -> bool:
        """Whether a refusal in these words is about the moment, and not about the question."""
        return any(self._wording.says(name, text) for name in PASSING)

    def ask_later(self, query: Query, problem: str) -> None:
        """The venue has put off a query. Ask again after a pause, and end it with `problem` if that goes on."""
        if query.put_off == len(_PAUSES):
            self.finish(query, problem)
            return
        self._unask(query)
        pause = _PAUSES[query.put_off] * min(self._timeout / 4, 1)
        query.put_off += 1
        self._session.later(pause, partial(self._queue, query))

    def _queue(self, query: Query) -> None:
        self._outbox.put(_Asking(self, query), query.market, query.priority)
        self._session.settle_soon()

    def _transmit(self, query: Query) -> None:
        wire_id, session = self._wire_ids(), self._session.current
        assert session is not None
        assert session.connection is not None
        if (composed := query.compose(wire_id)) is None:
            self.finish(query)
            return
        query.wire_id, query.seq, query.checks = wire_id, session.journal.numbers.next_out, 0
        self.asked[wire_id] = self._by_seq[query.seq] = query
        now = session.now()
        session.connection.send(*composed, {"query": wire_id, "about": query.about}, now.wall, now.stamp)
        if not self._watching:
            self._watching, self._progress_seen = True, self._activity()
            self._session.later(self._timeout / _CHECKS, self._check)
        else:
            query.checks = -1  # the next check comes early for it

    def _unask(self, query: Query) -> None:
        self.asked.pop(query.wire_id, None)
        if self._by_seq.get(query.seq) is query:
            del self._by_seq[query.seq]

    def _on_reject(self, reject: MessageRejected) -> None:
        if (query := self.asked.get(reject.wire_id or "") or self.with_seq(reject.seq)) is None:
            return
        problem = f"the venue rejected the request: {reject.text or reject.reason}"
        if query.on_reject is not None:
            query.on_reject(reject)
        elif self.is_passing(reject.text):
            self.ask_later(query, problem)
        else:
            query.rejection = reject
            self.finish(query, problem)

    def _activity(self) -> int:
        """Goes up while answers come, and while a long message, which may be one, is still arriving."""
        return self._progress + self._session.partial_reads

    def _check(self) -> None:
        """Give up on a query after a whole timeout in which the session was well and no query made progress."""
        session = self._session.current
        assert session is not None
        is_quiet = self._activity() == self._progress_seen and session.steady
        for query in self.asked.values():
            query.checks = query.checks + 1 if is_quiet else 0
        if overdue := [query for query in self.asked.values() if query.checks >= _CHECKS]:
            session.reconcile_when_next_in_sync()  # they may have been lost, and then a replay is yet to come
            for query in overdue:
                self.finish(query, f"no answer within {self._timeout:g} s")
        elif is_quiet and self.asked:
            session.probe()
        self._watching, self._progress_seen = bool(self.asked), self._activity()
        if self._watching:
            self._session.later(self._timeout / _CHECKS, self._check)

    def _forget_all(self, cause: object = None) -> None:
        for query in self.open.values() if cause is not None else ():
            self.wake(query, cause)
        self.open, self.asked, self._by_seq, self._watching = {}, {}, {}, False
