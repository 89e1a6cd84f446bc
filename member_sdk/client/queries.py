"""Questions to the venue. They change nothing, so one whose answer may be lost is simply asked anew."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

from member_sdk.client.events import EventKind
from member_sdk.client.outbox import Outbox
from member_sdk.client.wire_ids import WireIds
from member_sdk.session.session import Session

_PAUSES = (1, 2, 4, 8, 15, 15, 15)
"""Seconds before each new try of a query that the venue was too busy for."""


@dataclass(slots=True, eq=False)
class Query:
    key: Hashable
    """A query with the same key is not asked while this one is open."""
    lane: str
    subject: str
    """What it asks for, in words."""
    compose: Callable[[str], tuple[str, bytes] | None]
    """Given a wire id, returns MsgType and body; or None, if there is no longer any need to ask."""
    about: Any = None
    """Journalled with it, for the fold to make sense of the answer."""
    done: Callable[[str | None], None] | None = None
    """Called with None once it is answered, or else with what went wrong."""
    waiters: list[asyncio.Future[Any]] = field(default_factory=list)
    wire_id: str = ""
    seq: int = 0
    put_off: int = 0
    """How often the venue has been too busy for it."""


@dataclass(slots=True)
class _Asking:
    """A query in the outbox."""

    queries: Queries
    query: Query

    @property
    def withdrawn(self) -> bool:
        return self.queries.open.get(self.query.key) is not self.query

    def try_send(self) -> bool:
        self.queries.transmit(self.query)
        return True


class Queries:
    def __init__(self, session: Session, outbox: Outbox, wire_ids: WireIds) -> None:
        self.open: dict[Hashable, Query] = {}
        self.asked: dict[str, Query] = {}
        self.progress = 0
        self._session, self._outbox, self._wire_ids = session, outbox, wire_ids
        self._unsent: list[Query] = []
        self._timer: asyncio.TimerHandle | None = None

    def ask(self, query: Query) -> Query:
        if query.key not in self.open:
            self.open[query.key] = query
            self._unsent.append(query)
        return self.open[query.key]

    def pump(self) -> None:
        """Hand new queries to the outbox. The fold may ask, but must not send."""
        while self._unsent:
            unsent, self._unsent = self._unsent, []
            for query in unsent:
                self._outbox.put(_Asking(self, query), query.lane, urgent=True)

    def transmit(self, query: Query) -> None:
        wire_id = self._wire_ids()
        if (composed := query.compose(wire_id)) is None:
            self.finish(query, None)
            return
        query.wire_id, query.seq = wire_id, self._session.journal.numbers.next_out
        self.asked[wire_id] = query
        assert self._session.link is not None
        now = self._session.now()
        self._session.link.send(*composed, {"query": wire_id, "about": query.about}, now.wall, now.stamp)
        if self._timer is None:
            self._watch(quarters=0)

    def answered(self, wire_id: str | None, problem: str | None = None) -> None:
        if query := self.asked.get(wire_id or ""):
            self.finish(query, problem)

    def with_seq(self, seq: int | None) -> Query | None:
        return next((query for query in self.asked.values() if query.seq == seq), None)

    def ask_anew(self, which: Callable[[Query], bool] = lambda query: True) -> None:
        for query in [query for query in self.asked.values() if which(query)]:
            del self.asked[query.wire_id]
            self._unsent.append(query)

    def ask_later(self, query: Query, problem: str) -> None:
        """The venue was too busy for a query. Ask again after a pause, and end it with `problem` if that goes on."""
        if query.put_off == len(_PAUSES):
            self.finish(query, problem)
            return
        del self.asked[query.wire_id]
        pause = _PAUSES[query.put_off] * min(self._session.settings.timeout / 4, 1)
        query.put_off += 1
        asyncio.get_running_loop().call_later(pause, self._outbox.put, _Asking(self, query), query.lane)

    def finish(self, query: Query, problem: str | None) -> None:
        self.progress += 1
        self.asked.pop(query.wire_id, None)
        del self.open[query.key]
        if query.done is not None:
            query.done(problem)
        elif problem is not None and not query.waiters:
            self._session.note(EventKind.UNRECONCILED, f"could not get {query.subject}: {problem}")
        for waiter in query.waiters:
            if not waiter.done():
                waiter.set_result(problem)

    def stop(self) -> None:
        if self._timer is not None:
            self._timer.cancel()

    def _activity(self) -> int:
        """Goes up while answers come, and while a long message, which may be one, is still arriving."""
        return self.progress + self._session.partial_reads

    def _watch(self, quarters: int) -> None:
        delay = self._session.settings.timeout / 4
        self._timer = asyncio.get_running_loop().call_later(delay, self._check, self._activity(), quarters + 1)

    def _check(self, progress: int, quarters: int) -> None:
        """Give up on the open queries after a whole timeout in which the session was well and none made progress."""
        self._timer = None
        if not self.asked:
            return
        if progress != self._activity() or not self._session.steady:
            self._watch(quarters=0)
        elif quarters < 4:
            self._watch(quarters)
            self._session.probe()
        else:
            self._session.reconcile_when_next_in_sync()  # they may have been lost, and then a replay is yet to come
            for query in list(self.asked.values()):
                self.finish(query, f"no answer within {self._session.settings.timeout:g} s")
            self._session.application.settled()
