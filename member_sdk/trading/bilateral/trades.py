"""What the journal says of the trades, and what follows when one changes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from member_sdk.client.events import EventKind
from member_sdk.client.request import Request, Stage
from member_sdk.client.state import NumbersReset, State
from member_sdk.fix.codes import Code, Side, TradeKind
from member_sdk.fix.values import EXACT
from member_sdk.journal.index import Index
from member_sdk.journal.records import Record
from member_sdk.journal.series import Series
from member_sdk.journal.table import Dump, Fact, Table
from member_sdk.trading.accounts import Account
from member_sdk.trading.feature import CanTrade
from member_sdk.trading.fills import FillBook
from member_sdk.trading.state import Fill

ALLEGED, CONFIRMED, LAPSED = "alleged", "confirmed", "lapsed"
"""The statuses that every venue has. In any other, the trade does not stand."""


class Deal(NamedTuple):
    """The terms of a trade, as far as positions and limits depend on them."""

    instrument: str
    sides: tuple[Side, ...]
    """Ours. A cross has two."""
    quantity: Decimal
    price: Decimal
    market: str = ""
    currency: str | None = None


class BilateralState(ABC):
    """A trade's row. Each venue stores it in a form of its own."""

    __slots__ = ()

    id: str
    status: Code
    frame: bytes
    """The venue's latest report, which is empty if there has been none."""
    cursor: int
    """Its place in the stream of trades alleged against us, or 0."""
    alias: ClassVar[None] = None

    @property
    def open(self) -> bool:
        return self.status == ALLEGED

    @property
    @abstractmethod
    def is_ours(self) -> bool:
        """Whether this journal reported it."""

    @property
    @abstractmethod
    def deal(self) -> Deal: ...

    @abstractmethod
    def dump(self) -> Dump: ...


S = TypeVar("S", bound=BilateralState)


class BilateralTrades(ABC, Generic[S]):
    """A venue's subclass finds the trade that each report is about, and calls `_changed`."""

    report_kind: ClassVar[str]
    """The kind of the request that reports a trade."""
    endings: ClassVar[Mapping[tuple[str, str], str]]
    """By a request's kind and its trade's status, the stage at which the request ends. Otherwise it stays pending."""
    lapse_warning: ClassVar[str]
    """For a trade whose day has ended without the answer that we were waiting for. It is formatted with `id`."""

    def __init__(
        self, state: State, fills: FillBook, account: Account, space: str, restore: Callable[[str, Any, list[bytes]], S]
    ) -> None:
        self.table = Table(state.journal, space, restore)
        self.alleged = Series(state.journal, "alleged", lambda cursor, id, frame: str(id))
        self.account = account
        self._names: Table[Fact[str]] = Table(state.journal, f"{space}_names", Fact.restore)
        self._state, self._requests, self._fills = state, state.requests, fills
        self._reports_by_terms = state.requests.index([self.report_kind], lambda each: [_key(self.deal_of(each))])
        self._open_by_terms = Index(self.table, lambda trade: [_key(trade.deal)])
        state.on(NumbersReset, self._on_reset)
        state.on_sent({kind for kind, _ in self.endings}, self._on_sent)

    @abstractmethod
    def deal_of(self, request: Request) -> Deal:
        """What a report or an acceptance of ours would trade."""

    # Finding a trade.

    def _remember(self, id: str, names: Iterable[str]) -> None:
        for name in names:
            self._names.put(name, Fact(id))

    def _id_named(self, name: str) -> str | None:
        known = self._names.lookup(name)
        return None if known is None else known.value

    def _trade_named(self, name: str) -> S | None:
        id = self._id_named(name)
        return None if id is None else self.table.lookup(id)

    def _unconfirmed(self, instrument: str, quantity: Decimal, price: Decimal) -> list[S | Request]:
        """The alleged trades and our unanswered reports with these terms, for a message whose ids name neither."""
        key = _key(Deal(instrument, (), quantity, price))
        return [*self._open_by_terms.get(key), *self._reports_by_terms[key]]

    # Its life.

    def _taken(self, report: Request, trade: S) -> S:
        """The venue has a trade that we reported."""
        if report.open:
            self._requests.accept(report)
        self._state.publish(CanTrade(self.report_kind, trade.id))
        return trade

    def _allege(self, trade: S) -> None:
        """Someone has reported a trade against us."""
        self.alleged.add(trade.id, b"", subject=trade.id)
        trade.cursor = self.alleged.last
        self._state.changed(self.alleged)

    def _warn_unseen(self, trade: S, record: Record) -> None:
        self._state.warn(EventKind.UNRECONCILED, f"the venue undid {trade.id!r}, a trade that we never saw", record)

    def _changed(self, trade: S, status: str | None = None) -> None:
        """Store a trade, with its new status if it has one, and end the requests that its status answers."""
        if status is not None:
            trade.status = type(trade.status)(status)
        self.table.put(trade.id, trade)
        self.account.touch(trade.id)
        self._state.changed(trade.id)
        for request in self._pending(trade):
            if stage := self.endings.get((request.kind, trade.status)):
                self._requests.end(request, stage, f"the trade is {trade.status}" if stage == Stage.REJECTED else "")

    def _on_sent(self, request: Request, record: Record) -> None:
        """A report that has ended the trade may have been on its way into the journal as the request was composed."""
        if (trade := self.table.lookup(request.target)) and not trade.open:
            self._changed(trade)

    def _pending(self, trade: S) -> list[Request]:
        """Our requests to accept or cancel it that await an answer."""
        return [request for request in self._requests.in_flight(trade.id) if request.open]

    def _on_reset(self, event: NumbersReset) -> None:
        for id in sorted(self.table.open) if event.new_day else ():
            self._lapse(self.table[id], event.record)

    def _lapse(self, trade: S, record: Record) -> None:
        self._changed(trade, LAPSED)
        if trade.is_ours or self._pending(trade):
            self._state.warn(EventKind.UNRECONCILED, self.lapse_warning.format(id=trade.id), record)

    # Its fill.

    def _fill(
        self, trade: S, side: Side, record: Record, time: datetime | None, exec_id: str | None, match_id: str | None,
        *, is_copy: bool = False,
    ) -> Fill:  # fmt: skip
        """One side of a trade on its present terms, to book or to undo."""
        deal, time = trade.deal, time or datetime.fromtimestamp(record.at, UTC)
        return Fill(
            trade.id, deal.instrument, side, TradeKind.TRADE, deal.price, deal.quantity, time, exec_id, match_id, None,
            is_copy, 0, "", record.frame,
        )  # fmt: skip

    def _unbook(self, fill: Fill, ref_exec_id: str | None) -> None:
        self._fills.book(replace(fill, kind=TradeKind.CANCEL, ref_exec_id=ref_exec_id))


def _key(deal: Deal) -> str:
    return f"{deal.instrument} {EXACT.normalize(deal.quantity)} {EXACT.normalize(deal.price)}"
