"""The negotiated trade that a user holds."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Self, Unpack

import simplefix

from member_sdk.display import Displayed
from member_sdk.errors import OutcomeUnknown, Rejected
from member_sdk.fix.codes import Side
from member_sdk.fix.message import to_simplefix
from member_sdk.fix.values import Number
from member_sdk.venues.xstream.codes import Role
from member_sdk.venues.xstream.messages import party
from member_sdk.venues.xstream.negotiated.state import NegotiationStatus, TradeState
from member_sdk.venues.xstream.terms import Account

if TYPE_CHECKING:
    from member_sdk.venues.xstream.negotiated.desk import NegotiatedTrades


class NegotiatedTrade(Displayed):
    """A trade that the venue has taken in, from us or from a counterparty. It follows the venue's reports."""

    __slots__ = ("__weakref__", "_desk", "_held", "_id")
    _shown = ("id", "instrument", "side", "quantity", "price", "counterparty", "status")

    def __init__(self, desk: NegotiatedTrades, state: TradeState) -> None:
        self._desk, self._id, self._held = desk, state.id, state

    @property
    def _state(self) -> TradeState:
        self._held = self._desk._book.trades.lookup(self._id) or self._held
        return self._held

    @property
    def id(self) -> str:
        return self._id

    @property
    def status(self) -> NegotiationStatus:
        return self._state.status

    @property
    def instrument(self) -> str:
        return self._state.report.symbol

    @property
    def side(self) -> Side | None:
        """Ours. None for a cross."""
        return self._state.side

    @property
    def quantity(self) -> Decimal:
        return self._state.report.quantity

    @property
    def price(self) -> Decimal:
        return self._state.report.price

    @property
    def trader(self) -> str | None:
        """Ours: the one who submitted it, or else the one whom the venue names."""
        return self._state.submitted_by or party(self._state.entry.parties, Role.EXECUTING_TRADER)

    @property
    def counterparty(self) -> str | None:
        """The other side's trader, or else its firm, if the venue has named either."""
        parties = self._state.entry.parties
        return party(parties, Role.CONTRA_TRADER) or party(parties, Role.CONTRA_FIRM)

    @property
    def exec_id(self) -> str | None:
        """The venue's id, which the counterparty sees too."""
        return self._state.report.exec_id

    @property
    def match_id(self) -> str | None:
        """The id of the trade, once it is confirmed."""
        return self._state.report.match_id

    @property
    def settlement_date(self) -> date | None:
        return self._state.report.settlement_date

    @property
    def is_copy(self) -> bool:
        return self._state.is_copy

    @property
    def cursor(self) -> int:
        """Its place in `alleged()`, or 0 if it is not there."""
        return self._state.cursor

    @property
    def message(self) -> simplefix.FixMessage:
        return to_simplefix(self._state.frame)

    async def confirmed(self) -> Self:
        """Wait, with no timeout, for the counterparty. Raises Rejected if the trade is declined or undone."""
        while self.status is NegotiationStatus.ALLEGED:
            if not await self._desk._client._session.changed(self._id):
                raise OutcomeUnknown("the client was closed before the counterparty answered", id=self._id)
        if self.status is NegotiationStatus.LAPSED:
            raise OutcomeUnknown("its day ended with no word from the venue", id=self._id)
        if self.status is not NegotiationStatus.CONFIRMED:
            raise Rejected(id=self._id, reason=None, text=f"the trade is {self.status}", message=self.message)
        return self

    async def accept(
        self,
        *,
        instrument: str | None = None,
        side: Side | str | None = None,
        quantity: Number | None = None,
        price: Number | None = None,
        id: str | None = None,
        **account: Unpack[Account],
    ) -> Self:
        """Accept a trade that is alleged against us, and return once it is confirmed.

        The venue takes the counterparty's word for the terms. Pass those that you agreed: if one differs, nothing is
        sent.
        """
        agreed = {"instrument": instrument, "side": side, "quantity": quantity, "price": price}
        await self._desk._accept(self, agreed, account, id)
        return self

    async def decline(self, *, trader: str | None = None, id: str | None = None) -> Self:
        """Refuse a trade that is alleged against us. Raises Rejected if it is confirmed first."""
        await self._desk._decline(self._state, trader, id)
        return self

    async def withdraw(self, *, id: str | None = None) -> Self:
        """Take back a trade that we submitted. Raises Rejected if it is confirmed first."""
        return await self.decline(id=id)

    def __repr__(self) -> str:
        terms = f"{self.side or 'cross'} {self.quantity} {self.instrument} @ {self.price}"
        return f"<NegotiatedTrade {self._id!r}: {terms}, {self.status}>"
