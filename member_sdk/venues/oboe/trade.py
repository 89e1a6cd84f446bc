"""The reported trade that a user holds."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Self, TypedDict, Unpack

import simplefix

from member_sdk.fix.codes import Side
from member_sdk.fix.message import to_simplefix
from member_sdk.fix.values import Number
from member_sdk.venues.oboe.codes import Capacity, Flag, Market, TradeStatus, Transaction, Waiver
from member_sdk.venues.oboe.state import Notice, TradeState

if TYPE_CHECKING:
    from member_sdk.venues.oboe.client import OboeReporter


class ReportOptions(TypedDict, total=False):
    """What a report may leave out. Where the config has the same key, that is the default."""

    market: str | None
    capacity: str | None
    counterparty_type: str | None
    """"lei", the default, or "person" for a short code or a national id."""
    waiver: str | None
    flags: Iterable[str] | str | None
    reference: str | None
    """The firm's own id for the trade."""
    trader: str | None
    executing_lei: str | None
    """For delegated reporting. By default the config's `lei`."""


class TradeChanges(ReportOptions, total=False):
    isin: str
    side: str
    quantity: Number
    price: Number
    counterparty: str


class ReportedTrade:
    """A trade that OBOE has accepted. It follows the venue's updates for as long as its client runs."""

    __slots__ = ("__weakref__", "_held", "_id", "_reporter")

    def __init__(self, reporter: OboeReporter, state: TradeState) -> None:
        self._reporter, self._id, self._held = reporter, state.id, state

    @property
    def _state(self) -> TradeState:
        self._held = self._reporter._core.trades.lookup(self._id) or self._held
        return self._held

    @property
    def id(self) -> str:
        return self._id

    @property
    def trade_id(self) -> str:
        """The venue's transaction identification code. An amendment keeps it."""
        return self._state.trade_id

    @property
    def status(self) -> TradeStatus:
        return self._state.status

    @property
    def isin(self) -> str:
        return self._state.terms.isin

    @property
    def market(self) -> Market:
        return self._state.terms.market

    @property
    def side(self) -> Side:
        return self._state.terms.side

    @property
    def quantity(self) -> Decimal:
        return self._state.terms.quantity

    @property
    def price(self) -> Decimal:
        return self._state.terms.price

    @property
    def traded_at(self) -> datetime:
        return self._state.terms.traded_at

    @property
    def counterparty(self) -> str:
        return self._state.terms.counterparty

    @property
    def capacity(self) -> Capacity:
        return self._state.terms.capacity

    @property
    def waiver(self) -> Waiver | None:
        return self._state.terms.waiver

    @property
    def flags(self) -> frozenset[Flag]:
        return self._state.terms.flags

    @property
    def reference(self) -> str | None:
        return self._state.terms.reference

    @property
    def deferred(self) -> bool:
        """Whether the venue deferred publication. It stays true once the trade is published."""
        return self._state.deferred

    @property
    def publish_at(self) -> datetime | None:
        """When the venue plans to publish a deferred trade."""
        return self._state.publish_at

    @property
    def published_at(self) -> datetime | None:
        return self._state.published_at

    @property
    def warnings(self) -> list[Notice]:
        """What the venue said as it accepted the current terms, such as that the price is out of range."""
        return self._state.warnings

    @property
    def message(self) -> simplefix.FixMessage:
        """The venue's latest message about the trade."""
        return to_simplefix(self._state.answer)

    async def amend(self, *, id: str | None = None, **changes: Unpack[TradeChanges]) -> Self:
        """Change the named terms and keep the others. None clears `waiver`, `flags` or `reference`."""
        await self._reporter._change(self._id, Transaction.AMEND, changes, id)
        return self

    async def cancel(self, *, id: str | None = None) -> Self:
        await self._reporter._change(self._id, Transaction.CANCEL, {}, id)
        return self

    def __repr__(self) -> str:
        terms = f"{self.side} {self.quantity} {self.isin} @ {self.price}"
        return f"<ReportedTrade {self._id!r}: {terms}, {self.status}, trade {self.trade_id}>"
