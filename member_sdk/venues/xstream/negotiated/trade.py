"""The negotiated trade that a user holds."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Annotated, Self, Unpack

import simplefix
from pydantic import BaseModel, Field

from member_sdk.fix.codes import Side
from member_sdk.fix.message import to_simplefix
from member_sdk.fix.validation import given, validated
from member_sdk.fix.values import Number, Text
from member_sdk.trading.bilateral.entry import cancel_alleged
from member_sdk.trading.bilateral.trade import BilateralTrade, TradeContext
from member_sdk.venues.xstream.codes import AccountType, Investor, Price, Quantity, Role
from member_sdk.venues.xstream.messages import OnBehalf, Party, party
from member_sdk.venues.xstream.negotiated.entry import AcceptTrade, decline, reply
from member_sdk.venues.xstream.negotiated.messages import ReportSide, ReportType
from member_sdk.venues.xstream.negotiated.state import NegotiationStatus, TradeState
from member_sdk.venues.xstream.terms import Account


class _Side(BaseModel, defer_build=True):
    account: Annotated[Text, Field(max_length=12)]
    investor: Investor | None = None
    account_type: AccountType | None = None


class _Agreed(BaseModel, defer_build=True):
    instrument: Text | None = None
    side: Side | None = None
    quantity: Quantity | None = None
    price: Price | None = None


class NegotiatedTrade(BilateralTrade[TradeState]):
    """A negotiated trade that you or a counterparty reported. The client keeps it up to date."""

    __slots__ = ("_defaults",)
    _shown = ("id", "instrument", "side", "quantity", "price", "counterparty", "status")

    def __init__(self, context: TradeContext[TradeState], defaults: Mapping[str, object], state: TradeState) -> None:
        super().__init__(context, state)
        self._defaults = defaults

    @property
    def status(self) -> NegotiationStatus:
        return self._state.status

    @property
    def instrument(self) -> str:
        return self._state.report.symbol

    @property
    def side(self) -> Side | None:
        """Your side of the trade. None for a cross."""
        return self._state.side

    @property
    def quantity(self) -> Decimal:
        return self._state.report.quantity

    @property
    def price(self) -> Decimal:
        return self._state.report.price

    @property
    def trader(self) -> str | None:
        """Your trader: the one who reported the trade, or else the one that the venue's report names."""
        return self._state.submitted_by or party(self._state.entry.parties, Role.EXECUTING_TRADER)

    @property
    def counterparty(self) -> str | None:
        """The other side's trader, or its firm if the venue names no trader. None if it names neither."""
        parties = self._state.entry.parties
        return party(parties, Role.CONTRA_TRADER) or party(parties, Role.CONTRA_FIRM)

    @property
    def exec_id(self) -> str | None:
        """The venue's id for the report. The counterparty sees the same id."""
        return self._state.report.exec_id

    @property
    def match_id(self) -> str | None:
        """The venue's id for the trade, once it is confirmed."""
        return self._state.report.match_id

    @property
    def settlement_date(self) -> date | None:
        return self._state.report.settlement_date

    @property
    def is_copy(self) -> bool:
        return self._state.is_copy

    @property
    def message(self) -> simplefix.FixMessage:
        return to_simplefix(self._state.frame)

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
        """Accept a trade that is alleged against you, and return once it is confirmed.

        The venue does not check the counterparty's terms. Pass the terms that you agreed: if one differs, the client
        sends nothing and raises InvalidRequest.
        """
        agreed = {"instrument": instrument, "side": side, "quantity": quantity, "price": price}
        self._check_agreed(validated(_Agreed, agreed))
        state, fields = self._state, {**self._defaults, **given(account, Account.__optional_keys__)}
        terms = reply(state, ReportType.ACCEPT, _trader(fields["trader"]), our_side(state.sides[0], fields))
        await self._scope.requests.submit(AcceptTrade(state.id, terms, id=id))
        return self

    async def decline(self, *, trader: str | None = None, id: str | None = None) -> Self:
        """Decline a trade that is alleged against you. Raises Rejected if it is confirmed first."""
        state, context = self._state, self._context
        trader = _trader((state.submitted_by or self._defaults["trader"]) if trader is None else trader)
        await cancel_alleged(self._scope.requests, context.trades, decline(state, trader, id))
        return self

    async def withdraw(self, *, id: str | None = None) -> Self:
        """Withdraw a trade that you reported. Raises Rejected if it is confirmed first."""
        return await self.decline(id=id)

    def __repr__(self) -> str:
        terms = f"{self.side or 'cross'} {self.quantity} {self.instrument} @ {self.price}"
        return f"<NegotiatedTrade {self.id!r}: {terms}, {self.status}>"


def our_side(side: Side, fields: Mapping[str, object], *others: Party) -> ReportSide:
    holder = validated(_Side, fields)
    investor = () if holder.investor is None else (Party(id=holder.investor, role=Role.INVESTOR),)
    return ReportSide(side=side, parties=(*investor, *others), account=holder.account, account_type=holder.account_type)


def _trader(name: object) -> str:
    return validated(OnBehalf, {"trader": name}).trader
