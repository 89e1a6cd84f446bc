"""`trader.off_book`."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Unpack

from member_sdk.client.client import Client
from member_sdk.client.handles import Handles
from member_sdk.client.streams import Stream
from member_sdk.errors import InvalidRequest
from member_sdk.fix.codes import Side
from member_sdk.fix.validation import given, validated
from member_sdk.fix.values import Number
from member_sdk.journal.table import View
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.off_book.book import TOOK_EFFECT, Book
from member_sdk.venues.ceeseg.off_book.crosses import Crosses, CrossRequest
from member_sdk.venues.ceeseg.off_book.messages import ACCEPTOR, Acceptance, Cross, OurReport
from member_sdk.venues.ceeseg.off_book.reporting import Reporting
from member_sdk.venues.ceeseg.off_book.state import TradeState
from member_sdk.venues.ceeseg.off_book.terms import Agreed, ReportOptions, SideOptions, new_report, our_side
from member_sdk.venues.ceeseg.off_book.trade import OffBookTrade
from member_sdk.venues.ceeseg.trade_capture.book import CaptureBook

if TYPE_CHECKING:
    from member_sdk.venues.ceeseg.core import CeesegCore


class OffBook:
    """OTC and block trades. A confirmed one moves `positions` and appears in `fills()`; no other does."""

    def __init__(self, client: Client, core: CeesegCore, capture: CaptureBook) -> None:
        self._client, self._core, self._book = client, core, Book(core, capture)
        self._handle = Handles[TradeState, OffBookTrade](partial(OffBookTrade, self)).of
        self._reporting, self._crosses = Reporting(core, self._book, self._handle), Crosses(core, capture.receipts)

    @property
    def trades(self) -> Mapping[str, OffBookTrade]:
        """Every off-book trade in the journal by its id, oldest first."""
        return View(self._book.trades, self._handle)

    async def buy(
        self,
        isin: str,
        quantity: Number,
        price: Number,
        *,
        counterparty: str,
        id: str | None = None,
        **options: Unpack[ReportOptions],
    ) -> OffBookTrade:
        """Report a purchase from the trader `counterparty`, who must accept it: `await trade.confirmed()` for that.

        It is an OTC trade unless `block` is set. The call returns once the venue has let it pass without a refusal.
        """
        terms = {"quantity": quantity, "price": price, "counterparty": counterparty}
        return await self._report(Side.BUY, isin, terms, options, id)

    async def sell(
        self,
        isin: str,
        quantity: Number,
        price: Number,
        *,
        counterparty: str,
        id: str | None = None,
        **options: Unpack[ReportOptions],
    ) -> OffBookTrade:
        """As `buy`."""
        terms = {"quantity": quantity, "price": price, "counterparty": counterparty}
        return await self._report(Side.SELL, isin, terms, options, id)

    def alleged(self, *, consumer: str | None = None, after: int | None = None) -> Stream[OffBookTrade]:
        """The trades that others have reported against us, and that can still be accepted when their turn comes."""
        series, waiting = self._book.alleged, self._book.trades

        def read(cursor: int) -> tuple[list[OffBookTrade], int]:
            ids, cursor = series.read(cursor)
            return [self._handle(waiting[id]) for id in ids if id in waiting.open], cursor

        return self._client._streams.items(series, consumer, after, read)

    async def request_cross(
        self, isin: str, quantity: Number, *, market: Market | str | None = None, id: str | None = None
    ) -> CrossRequest:
        """Announce a cross or a pre-arranged trade, as the exchange requires before its orders are entered."""
        self._core.require(Cross.msg_type)
        isin, market = self._core.instruments.locate(isin, market)
        terms = validated(Cross, {"isin": isin, "market": market, "quantity": quantity})
        return await self._crosses.send(terms, id)

    async def _report(
        self, side: Side, isin: str, terms: Mapping[str, object], options: Mapping[str, object], id: str | None
    ) -> OffBookTrade:
        core = self._core
        core.require(OurReport.msg_type)
        options = given(options, ReportOptions.__optional_keys__)
        isin, market = core.instruments.locate(isin, options.get("market"))
        currency = core.instruments.currency(isin, market) or core.config.currency
        report = new_report(
            core.config, side, {"currency": currency, **options, **terms, "isin": isin, "market": market}
        )
        return self.trades[(await self._reporting.report(report, market.wire, id)).target]

    async def _accept(
        self, trade: OffBookTrade, agreed: Mapping[str, object], options: Mapping[str, object], id: str | None
    ) -> None:
        self._core.require(Acceptance.msg_type)
        state = trade._state
        if state.is_ours:
            raise InvalidRequest(f"the trade {trade.id!r} is our own report, so it is not ours to accept")
        for name, value in validated(Agreed, agreed):
            if value is not None and value != getattr(trade, name):
                raise InvalidRequest(f"{name}: the counterparty has reported {getattr(trade, name)}, not {value}")
        alleged, options = state.terms, given(options, SideOptions.__optional_keys__)
        currency = next((entry.currency for entry in alleged.sides if entry.currency), None)
        ours, extras = our_side(self._core.config, state.side, ACCEPTOR, options, currency=currency)
        terms = Acceptance.model_construct(
            ref_report_id=alleged.report_id, trade_type=alleged.trade_type, match_id=alleged.match_id,
            market=trade.market, isin=alleged.isin, sides=(ours,), **extras,
        )  # fmt: skip
        await self._reporting.accept(trade.id, terms, id)

    async def _resolve_as_done(self, id: str) -> None:
        request = self._core.requests.table.open.get(id)
        if not (request.kind in Reporting.kinds if request else self._book.is_in_doubt(id)):
            raise InvalidRequest(
                f"accepted: {id!r} is not an off-book trade in doubt, and only the venue's own report can show that"
                " anything else was accepted"
            )
        await self._core.write_note({"type": TOOK_EFFECT, "id": id})

    async def _reverse(self, trade: OffBookTrade, id: str | None) -> None:
        self._core.require(OurReport.msg_type)
        await self._reporting.reverse(trade.id, id)
