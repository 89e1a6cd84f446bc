"""The reported trade that a user holds."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Self, TypedDict, Unpack

import simplefix

from member_sdk.client.live import LiveSession
from member_sdk.display import Displayed
from member_sdk.errors import InvalidRequest, OutcomeUnknown
from member_sdk.fix.codes import Side
from member_sdk.fix.message import to_simplefix
from member_sdk.fix.validation import given
from member_sdk.fix.values import Number, moment
from member_sdk.venues.oboe.calendar import DUBLIN
from member_sdk.venues.oboe.codes import Capacity, CounterpartyType, Flag, Market, TradeStatus, Waiver
from member_sdk.venues.oboe.entry import Amend, Cancel, PublishNow, ReportEntry
from member_sdk.venues.oboe.notices import Notice
from member_sdk.venues.oboe.state import TradeState

_GRACE = timedelta(minutes=1)
_CLEARED: dict[str, object] = {"waiver": None, "flags": (), "reference": None}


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


class ReportedTrade(Displayed):
    """A trade that OBOE has accepted. The client keeps it up to date from the venue's messages."""

    __slots__ = ("__weakref__", "_entry", "_held", "_id", "_session")
    _shown = ("id", "trade_id", "isin", "side", "quantity", "price", "status", "publish_at", "warnings")

    def __init__(self, entry: ReportEntry, session: LiveSession, state: TradeState) -> None:
        self._entry, self._session, self._id, self._held = entry, session, state.id, state

    @property
    def _state(self) -> TradeState:
        self._held = self._entry.trades.lookup(self._id) or self._held
        return self._held

    @property
    def id(self) -> str:
        return self._state.id

    @property
    def trade_id(self) -> str:
        """The venue's transaction identification code. An amendment keeps it, but `publish_now` gets a new one."""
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
    def counterparty_type(self) -> CounterpartyType:
        return self._state.terms.counterparty_type

    @property
    def trader(self) -> str:
        return self._state.terms.trader

    @property
    def executing_lei(self) -> str:
        return self._state.terms.executing_lei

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
        """When the venue published the trade, or None if it has not reported that yet."""
        return self._state.published_at

    @property
    def overdue(self) -> bool:
        """Whether `publish_at` passed over a minute ago and OBOE has not reported the publication. Check its GUI."""
        due = self.publish_at
        return self.status is TradeStatus.DEFERRED and due is not None and self._entry.clock() > due + _GRACE

    @property
    def amendable_until(self) -> datetime:
        """The deadline for amending or cancelling the trade: the end of T+2, by Dublin's usual calendar."""
        return DUBLIN.amendable_until(moment(self._state.reported_at))

    @property
    def warnings(self) -> list[Notice]:
        """The venue's warnings about the current terms, such as a price out of range, then the client's on lateness."""
        return self._state.warnings

    @property
    def message(self) -> simplefix.FixMessage:
        """The venue's latest message about the trade."""
        return to_simplefix(self._state.answer)

    async def amend(self, *, id: str | None = None, **changes: Unpack[TradeChanges]) -> Self:
        """Change the named terms and keep the others. None clears `waiver`, `flags` or `reference`."""
        if "traded_at" in changes:
            raise InvalidRequest("traded_at: cannot be amended; cancel the trade and report it anew")
        cleared = {name: _CLEARED[name] for name in changes if name in _CLEARED}
        if not (stated := cleared | given(changes, TradeChanges.__optional_keys__)):
            raise InvalidRequest("an amendment needs something to change")
        await self._entry.change(Amend(self.id, stated, id=id))
        return self

    async def cancel(self, *, id: str | None = None) -> Self:
        """Cancel the trade. Returns once OBOE has accepted that."""
        await self._entry.change(Cancel(self.id, id=id))
        return self

    async def publish_now(self, *, id: str | None = None) -> Self:
        """End a deferral, by cancelling the trade and reporting it again with the flag NODEF.

        It does nothing to a trade that is already published. Once OBOE accepts the cancel, the client sends the new
        report by itself. If the process dies in between, it does so at the next `connect()`.
        """
        await self._entry.change(PublishNow(self.id, id=id))
        return self

    async def published(self) -> Self:
        """Wait, with no timeout, until the venue has published the trade.

        Raises InvalidRequest if the trade is cancelled first. Raises OutcomeUnknown if the client is closed, or if the
        report was settled with `resolve`.
        """
        while self.published_at is None:
            self._entry.require_standing(self._id)
            if self.status is TradeStatus.ACCEPTED and not self._entry.publishing(self.id):
                raise OutcomeUnknown("OBOE has not said when the trade is published; see its GUI", id=self._id)
            if not await self._session.changed(self.id):
                raise OutcomeUnknown("the client was closed before the trade was published", id=self._id)
        return self

    def __repr__(self) -> str:
        terms = f"{self.side} {self.quantity} {self.isin} @ {self.price}"
        return f"<ReportedTrade {self.id!r}: {terms}, {self.status}, trade {self.trade_id}>"
