"""The journal's trades, and telling which of them the venue means.

A TradeID is unique only within a market and a day of reporting, so several trades may have the same one. The venue's
messages do not give that day. They do repeat the execution time, which no amendment can change.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from itertools import chain, count
from operator import attrgetter

from member_sdk.client.events import EventKind
from member_sdk.client.request import FOREIGN, Request
from member_sdk.client.state import State
from member_sdk.fix.values import moment
from member_sdk.journal.records import Record
from member_sdk.journal.table import Fact, Table
from member_sdk.venues.oboe.codes import Transaction
from member_sdk.venues.oboe.messages import Verdict
from member_sdk.venues.oboe.state import Failure, TradeState, publication_time, terms_in
from member_sdk.venues.oboe.terms import TradeTerms

_SECOND = timedelta(seconds=1)
deal_of = attrgetter("isin", "side", "quantity", "price")


class TradeTable(Table[TradeState]):
    """Each trade is listed once. The id that one had before it turned out to be ours still leads to it."""

    def __init__(self, state: State) -> None:
        super().__init__(state.journal, "trades", TradeState.restore)
        self._state, self._day_at = state, state.calendar.day_at
        self._replaced: Table[Fact[list[float]]] = Table(state.journal, "replaced", Fact.restore)
        """By TradeID, the execution times of the trades that gave it up when `publish_now` reported them anew."""
        self._ids: dict[str, dict[str, None]] | None = None
        """By TradeID, the trades that have had it. It is built only once a TradeID may have recurred."""

    def load(self) -> Iterator[None]:
        self._ids = None
        return super().load()

    def lookup(self, key: str) -> TradeState | None:
        trade = super().lookup(key)
        return super().lookup(trade.moved_to) if trade and trade.moved_to else trade

    def __iter__(self) -> Iterator[str]:
        for key in super().__iter__():
            if not key.startswith(FOREIGN) or ((trade := self.lookup(key)) and trade.id == key):
                yield key

    def meant(self, verdict: Verdict, terms: TradeTerms, record: Record) -> TradeState | None:
        """The trade that a report of the venue's own is about, if we have it."""
        if verdict.trade_id is None:
            deferred = [trade for trade in self.open.values() if same_trade(trade.terms, terms)]
            return deferred[0] if verdict.is_publication and len(deferred) == 1 else None

        def fits(trade: TradeState) -> bool:
            if not _same_time(trade.terms, terms):
                return False
            if verdict.is_entry and self._day_at(trade.reported_at) != self._day_at(record.at):
                return False
            if verdict.is_entry and trade.issued_in:
                return trade.issued_in == terms.market
            return _may_be_amended(trade.terms, terms)

        def likeness(trade: TradeState) -> tuple[bool, bool, bool]:
            return trade.terms.market == terms.market, deal_of(trade.terms) == deal_of(terms), not trade.cancelled

        latest = self.find(verdict.trade_id)
        if latest is not None and fits(latest) and all(likeness(latest)):
            return latest
        return max(filter(fits, reversed(self._with_trade_id(verdict.trade_id))), key=likeness, default=None)

    def was_replaced(self, trade_id: str, terms: TradeTerms) -> bool:
        """Whether this is a trade that `publish_now` has cancelled and reported anew."""
        times = self._replaced.lookup(trade_id)
        return times is not None and any(abs(moment(time) - terms.traded_at) < _SECOND for time in times.value)

    def holder(self, trade_id: str, terms: TradeTerms, sent_at: float, *, by_hand: bool) -> TradeState | None:
        """The known trade that a report of ours turns out to be, now that its TradeID is known."""
        day = self._day_at(sent_at)
        for trade in self._with_trade_id(trade_id):
            heard_on = self._day_at(trade.reported_at)
            if trade.issued_in is None:
                fits = heard_on >= day and _same_time(trade.terms, terms) and _may_be_amended(trade.terms, terms)
            elif heard_on > day and by_hand and not trade.first_sent_at:  # it may have been entered in the GUI instead
                fits = trade.issued_in == terms.market and deal_of(trade.terms) == deal_of(terms)
            else:
                fits = trade.issued_in == terms.market and heard_on == day
            if fits:
                return trade
        return None

    def changed(self, trade: TradeState) -> None:
        self.put(trade.id, trade)
        if self._ids is not None:
            self._ids.setdefault(trade.trade_id, {})[trade.id] = None
        self._state.changed(trade.id)

    def enter(
        self, id: str, trade_id: str, sent: Request | Failure, ack: Verdict | None, record: Record, *, late: bool
    ) -> TradeState:
        """Book a new report of ours. If its acceptance is `late`, the venue may have spoken of the trade already."""
        before = self.lookup(id)
        if before and before.owed:
            earlier = self._replaced.lookup(before.trade_id) or Fact([])
            self._replaced.put(before.trade_id, Fact([*earlier.value, before.terms.traded_at.timestamp()]))
        elif before and before.trade_id != trade_id:  # a failure's acceptance crossed a second try
            self.changed(double := replace(before, id=self._free_id(before.trade_id, before.terms, before.reported_at)))
            self._state.warn(EventKind.UNRECONCILED, f"OBOE has {id!r} twice; the first is now {double.id!r}", record)
        first_sent_at = before.first_sent_at if before and before.owed else sent.sent_at
        trade = TradeState(id, trade_id, sent.frame, sent.sent_at, first_sent_at)
        terms = sent.terms if isinstance(sent, Request) and sent.kind == Transaction.NEW else None
        trade.restate(sent.frame, ack, record.frame, record.time, terms)
        trade.issued_in = market = trade.terms.market
        copy = self.holder(trade_id, trade.terms, sent.sent_at, by_hand=ack is None) if late else None
        if copy and not copy.first_sent_at:  # the copy is newer
            reported_at = copy.reported_at if copy.issued_in else sent.sent_at
            trade = replace(copy, id=id, reported_at=reported_at, first_sent_at=first_sent_at, issued_in=market)
            if copy.id != id:
                copy.moved_to = id
                self.changed(copy)
        self.changed(trade)
        return trade

    def enter_double(self, trade_id: str, failure: Failure, ack: Verdict, record: Record) -> TradeState:
        """Book a report that was accepted after its id had been used again."""
        terms = terms_in(failure.frame)
        known = self.holder(trade_id, terms, failure.sent_at, by_hand=False)
        if known and known.first_sent_at and _same_time(known.terms, terms):
            return known
        id = known.id if known and not known.first_sent_at else self._free_id(trade_id, terms, failure.sent_at)
        return self.enter(id, trade_id, failure, ack, record, late=True)

    def follow(self, trade: TradeState | None, verdict: Verdict, terms: TradeTerms, record: Record) -> None:
        """Apply a report of the venue's own to the trade that it means, or to a new one."""
        trade_id, received = verdict.trade_id or "", record.time
        if trade is None:
            trade = TradeState(self._free_id(trade_id, terms, record.at), trade_id, record.frame, record.at)
            trade.restate(record.frame, verdict, record.frame, received)
        elif verdict.is_entry:  # what became of it has come first
            trade.issued_in = terms.market
            self.changed(trade)
            return
        elif verdict.transaction is Transaction.AMEND and not verdict.is_publication:
            if trade.is_newer_than(verdict):
                return
            trade.restate(record.frame, verdict, record.frame, received)
        if verdict.is_entry:
            trade.issued_in = terms.market
        elif verdict.is_publication:
            trade.deferred, trade.published_at = True, publication_time(verdict, planned=False) or received
        elif verdict.transaction is Transaction.CANCEL:
            trade.cancelled = True
        trade.answer = record.frame
        self.changed(trade)

    def _with_trade_id(self, trade_id: str) -> list[TradeState]:
        """Oldest first."""
        if self._ids is None:
            # `find` sees only the last trade to have had a TradeID, even if that one has it no longer.
            if self.find(trade_id) is None and self._replaced.lookup(trade_id) is None:
                return []
            self._ids = {}
            for trade in self.values():
                self._ids.setdefault(trade.trade_id, {})[trade.id] = None
        trades = map(super().lookup, self._ids.get(trade_id, ()))
        return [trade for trade in trades if trade and trade.alias == trade_id]

    def _free_id(self, trade_id: str, terms: TradeTerms, reported_at: float) -> str:
        """An id for a trade that has none of the user's: by its day of execution, or if that is taken, of reporting."""
        days = terms.traded_at, self._day_at(reported_at)
        usual, other = (f"{FOREIGN}{terms.market}:{day:%Y%m%d}:{trade_id}" for day in days)
        ids = chain((usual, other), (f"{other}:{number}" for number in count(2)))
        return next(id for id in ids if self.lookup(id) is None)


def same_trade(ours: TradeTerms, theirs: TradeTerms) -> bool:
    """Whether a report of the venue's repeats our terms. It may leave the reference out."""
    agree = deal_of(ours) == deal_of(theirs) and (ours.market, ours.counterparty) == (
        theirs.market,
        theirs.counterparty,
    )
    return agree and _same_time(ours, theirs) and theirs.reference in (None, ours.reference)


def _same_time(ours: TradeTerms, theirs: TradeTerms) -> bool:
    """The market model asks only for seconds, so the venue may not repeat the fraction."""
    return abs(ours.traded_at - theirs.traded_at) < _SECOND


def _may_be_amended(ours: TradeTerms, theirs: TradeTerms) -> bool:
    """An amendment can move a trade to another market, but a trade there with nothing in common is another one."""
    same_size = (ours.quantity, ours.price) == (theirs.quantity, theirs.price)
    return ours.market == theirs.market or ours.isin == theirs.isin or same_size
