"""The journal's trades, and telling which of them the venue means."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

from member_sdk.client.core import FOREIGN, Core
from member_sdk.client.events import EventKind
from member_sdk.client.request import Request
from member_sdk.fix.model import DecodeError
from member_sdk.journal.records import Record
from member_sdk.journal.table import Table
from member_sdk.venues.oboe.codes import Transaction
from member_sdk.venues.oboe.messages import Verdict
from member_sdk.venues.oboe.state import Failure, TradeState, moment, publication_time
from member_sdk.venues.oboe.terms import TradeTerms

_SECOND = timedelta(seconds=1)


class Book(Table[TradeState]):
    """Each trade is listed once. The id that one had before it turned out to be ours still leads to it."""

    def __init__(self, core: Core) -> None:
        super().__init__(core.journal, "trades", TradeState.restore)
        self._core = core

    def lookup(self, key: str) -> TradeState | None:
        trade = super().lookup(key)
        return super().lookup(trade.moved_to) if trade and trade.moved_to else trade

    def __iter__(self) -> Iterator[str]:
        for key in super().__iter__():
            if not key.startswith(FOREIGN) or ((trade := self.lookup(key)) and trade.id == key):
                yield key

    def meant(self, trade_id: str, terms: TradeTerms, *, new: bool) -> TradeState | None:
        """A TradeID is unique only within a market and a day. An amendment can change the market, never the time."""
        latest = self.find(trade_id)
        if latest is None or (_same_time(latest, terms) and latest.terms.market == terms.market):
            return latest
        namesakes = [trade for trade in self.values() if trade.trade_id == trade_id and _same_time(trade, terms)]
        in_market = [trade for trade in namesakes if trade.terms.market == terms.market]
        return next(iter(in_market if new else in_market or namesakes), None)

    def holder(self, trade_id: str, terms: TradeTerms) -> TradeState | None:
        """The trade that already has this TradeID, in the market and on the day of these terms."""
        trade = self.find(trade_id)
        if trade is None or trade.terms.market != terms.market:
            return None
        return trade if trade.terms.traded_at.date() == terms.traded_at.date() else None

    def changed(self, trade: TradeState) -> None:
        self.put(trade.id, trade)
        self._core.signals.notify(trade.id)

    def enter(
        self, id: str, trade_id: str | None, sent: Request | Failure, ack: Verdict | None, record: Record, *, late: bool
    ) -> TradeState:
        """Book a new report of ours. If its acceptance is `late`, the venue may have spoken of the trade already."""
        if trade_id is None:
            raise DecodeError("an accepted report needs a TradeID(1003)")
        before = self.lookup(id)
        if before and not before.owed and before.trade_id != trade_id:  # a failure's acceptance crossed a second try
            self.changed(double := replace(before, id=foreign_id(before.trade_id, before.terms)))
            self._core.warn(EventKind.UNRECONCILED, f"OBOE has {id!r} twice; the first is now {double.id!r}", record)
        first_sent_at = before.first_sent_at if before and before.owed else sent.sent_at
        trade = TradeState(id, trade_id, sent.frame, sent.sent_at, first_sent_at)
        terms = sent.terms if isinstance(sent, Request) and sent.kind == Transaction.NEW else None
        trade.restate(sent.frame, ack, record.frame, moment(record.at), terms)
        if late and (copy := self.holder(trade_id, trade.terms)) and not copy.first_sent_at:
            trade = replace(copy, id=id, reported_at=sent.sent_at, first_sent_at=first_sent_at)  # the copy is newer
            if copy.id != id:
                copy.moved_to = id
                self.changed(copy)
        self.changed(trade)
        return trade

    def follow(self, trade: TradeState | None, verdict: Verdict, terms: TradeTerms, record: Record) -> None:
        """Apply a report of the venue's own to the trade that it means, or to a new one."""
        trade_id, received = verdict.trade_id or "", moment(record.at)
        if trade is None:
            trade = TradeState(foreign_id(trade_id, terms), trade_id, record.frame, record.at)
            trade.restate(record.frame, verdict, record.frame, received)
        elif verdict.transaction is Transaction.AMEND and not verdict.is_publication:
            trade.restate(record.frame, verdict, record.frame, received)
        if verdict.is_publication:
            trade.deferred, trade.published_at = True, publication_time(verdict, planned=False) or received
        elif verdict.transaction is Transaction.CANCEL:
            trade.cancelled = True
        trade.answer = record.frame
        self.changed(trade)


def foreign_id(trade_id: str, terms: TradeTerms) -> str:
    """The id of a trade that has none of the user's."""
    return f"{FOREIGN}{terms.market}:{terms.traded_at:%Y%m%d}:{trade_id}"


def _same_time(trade: TradeState, terms: TradeTerms) -> bool:
    """The market model asks only for seconds, so the venue may not repeat the fraction."""
    return abs(trade.terms.traded_at - terms.traded_at) < _SECOND
