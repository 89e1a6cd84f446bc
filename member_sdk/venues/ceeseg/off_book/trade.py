"""The off-book trade that a user holds."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from typing import Self, Unpack

import simplefix

from member_sdk.fix.codes import Side
from member_sdk.fix.message import to_simplefix
from member_sdk.fix.validation import given, validated
from member_sdk.fix.values import Number
from member_sdk.trading.bilateral.trade import BilateralTrade, TradeContext
from member_sdk.venues.ceeseg import session_types
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.config import CeesegConfig
from member_sdk.venues.ceeseg.off_book.entry import AcceptTrade, ReverseTrade
from member_sdk.venues.ceeseg.off_book.messages import ACCEPTOR, INITIATOR, Acceptance, OurReport
from member_sdk.venues.ceeseg.off_book.state import OffBookStatus, TradeState
from member_sdk.venues.ceeseg.off_book.terms import Agreed, SideOptions, our_side
from member_sdk.venues.ceeseg.trade_capture.messages import TradeType, VenueReport


class OffBookTrade(BilateralTrade[TradeState]):
    """An OTC or block trade that you or a counterparty reported. The client keeps it up to date."""

    __slots__ = ("_config",)
    _shown = ("id", "isin", "side", "quantity", "price", "counterparty", "status")

    def __init__(self, context: TradeContext[TradeState], config: CeesegConfig, state: TradeState) -> None:
        super().__init__(context, state)
        self._config = config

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
        """Your side of the trade."""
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
        return VenueReport.from_frame(state.frame or state.first).settlement_date or state.terms.settlement_date

    @property
    def match_id(self) -> str | None:
        """The venue's id for the trade, once the venue has given one."""
        return self._state.match_id

    @property
    def message(self) -> simplefix.FixMessage | None:
        """The venue's latest report. For a trade that you reported, there may be none until it is accepted."""
        frame = self._state.frame
        return to_simplefix(frame) if frame else None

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
        """Accept a trade that is alleged against you, and return once it is confirmed.

        The acceptance message has no price or quantity, so the venue cannot check them. Pass the terms that you agreed:
        if one differs from the counterparty's report, the client sends nothing and raises InvalidRequest.
        """
        session_types.require(self._config.session_type, Acceptance.msg_type)
        agreed = {"isin": isin, "side": side, "quantity": quantity, "price": price, "counterparty": counterparty}
        self._check_agreed(validated(Agreed, agreed))
        alleged, chosen = self._held.terms, given(options, SideOptions.__optional_keys__)
        currency = next((entry.currency for entry in alleged.sides if entry.currency), None)
        ours, extras = our_side(self._config, self.side, ACCEPTOR, chosen, currency=currency)
        terms = Acceptance.model_construct(
            ref_report_id=alleged.report_id, trade_type=alleged.trade_type, match_id=alleged.match_id,
            market=self.market, isin=alleged.isin, sides=(ours,), **extras,
        )  # fmt: skip
        await self._scope.requests.submit(AcceptTrade(self._held.id, terms, id=id))
        return self

    async def reverse(self, *, id: str | None = None) -> Self:
        """Undo a confirmed trade, or withdraw your report before it is accepted. Returns once it is reversed."""
        session_types.require(self._config.session_type, OurReport.msg_type)
        await self._scope.requests.submit(ReverseTrade(self._held.id, id=id))
        return self

    def __repr__(self) -> str:
        return f"<OffBookTrade {self.id!r}: {self.side} {self.quantity} {self.isin} @ {self.price}, {self.status}>"
