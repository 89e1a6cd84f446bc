"""The off-book trade that a user holds."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Self, Unpack

import simplefix

from member_sdk.display import Displayed
from member_sdk.errors import OutcomeUnknown, Rejected
from member_sdk.fix.codes import Side
from member_sdk.fix.message import Message, to_simplefix
from member_sdk.fix.values import Number
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.off_book.messages import ACCEPTOR, INITIATOR
from member_sdk.venues.ceeseg.off_book.state import OffBookStatus, TradeState
from member_sdk.venues.ceeseg.off_book.terms import SideOptions
from member_sdk.venues.ceeseg.trade_capture.messages import TradeType, VenueReport

if TYPE_CHECKING:
    from member_sdk.venues.ceeseg.off_book.desk import OffBook


class OffBookTrade(Displayed):
    """An OTC or block trade, reported by us or against us. It follows the venue's reports."""

    __slots__ = ("__weakref__", "_desk", "_held")
    _shown = ("id", "isin", "side", "quantity", "price", "counterparty", "status")

    def __init__(self, desk: OffBook, state: TradeState) -> None:
        self._desk, self._held = desk, state

    @property
    def _state(self) -> TradeState:
        self._held = self._desk._book.trades.lookup(self._held.id) or self._held
        return self._held

    @property
    def id(self) -> str:
        return self._held.id

    @property
    def status(self) -> OffBookStatus:
        return self._state.status

    @property
    def isin(self) -> str:
        return self._held.terms.isin

    @property
    def market(self) -> Market:
        return Market.from_wire(self._held.market)

    @property
    def trade_type(self) -> TradeType:
        return self._held.terms.trade_type or TradeType.OTC

    @property
    def side(self) -> Side:
        """Ours."""
        return self._held.side

    @property
    def quantity(self) -> Decimal:
        return self._state.quantity

    @property
    def price(self) -> Decimal:
        return self._state.price

    @property
    def counterparty(self) -> str | None:
        """The other side's member and trader id."""
        parties = (party for entry in self._held.terms.sides if entry.side is not self.side for party in entry.parties)
        return next((party.code for party in parties if party.role in (INITIATOR, ACCEPTOR)), None)

    @property
    def trade_date(self) -> date | None:
        return self._held.terms.trade_date

    @property
    def settlement_date(self) -> date | None:
        state = self._state
        return VenueReport.decode(Message(state.latest or state.first)).settlement_date or state.terms.settlement_date

    @property
    def match_id(self) -> str | None:
        """The venue's id, once it has named one."""
        return self._state.match_id

    @property
    def cursor(self) -> int:
        """Its place in `alleged()`, or 0 if it is not there."""
        return self._held.cursor

    @property
    def message(self) -> simplefix.FixMessage | None:
        """The venue's latest report. It may send none on a trade of ours until the counterparty accepts."""
        frame = self._state.latest
        return to_simplefix(frame) if frame else None

    async def confirmed(self) -> Self:
        """Wait, with no timeout, for the counterparty. Raises Rejected if the trade is reversed or rejected."""
        while (status := self.status) is OffBookStatus.ALLEGED:
            if not await self._desk._client._session.changed(self.id):
                raise OutcomeUnknown("the client was closed before the trade was confirmed", id=self.id)
        if status in (OffBookStatus.REVERSED, OffBookStatus.REJECTED):
            raise Rejected(id=self.id, reason=None, text=f"the trade is {status}", message=self.message)
        if status is OffBookStatus.LAPSED:
            raise OutcomeUnknown("its day ended with no word from the venue", id=self.id)
        return self

    async def accept(
        self,
        *,
        isin: str | None = None,
        side: Side | str | None = None,
        quantity: Number | None = None,
        price: Number | None = None,
        counterparty: str | None = None,
        id: str | None = None,
        **options: Unpack[SideOptions],
    ) -> Self:
        """Accept a trade that is alleged against us, and return once it is confirmed.

        An acceptance repeats no price or quantity. Pass the terms that you agreed: if one differs, nothing is sent.
        """
        agreed = {"isin": isin, "side": side, "quantity": quantity, "price": price, "counterparty": counterparty}
        await self._desk._accept(self, agreed, options, id)
        return self

    async def reverse(self, *, id: str | None = None) -> Self:
        """Undo a confirmed trade, or withdraw one of ours that is not yet accepted. Returns once it is reversed."""
        await self._desk._reverse(self, id)
        return self

    def __repr__(self) -> str:
        return f"<OffBookTrade {self.id!r}: {self.side} {self.quantity} {self.isin} @ {self.price}, {self.status}>"
