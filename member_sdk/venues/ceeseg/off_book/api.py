"""`trader.off_book`."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Unpack

from member_sdk.client.handles import Handles
from member_sdk.client.scope import Scoped
from member_sdk.client.services import Services
from member_sdk.client.streams import Stream
from member_sdk.errors import InvalidRequest
from member_sdk.fix.codes import Side
from member_sdk.fix.validation import given, validated
from member_sdk.fix.values import Number
from member_sdk.trading.bilateral.trade import TradeContext, alleged_stream
from member_sdk.trading.services import TradingServices
from member_sdk.venues.ceeseg import session_types
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.config import CeesegConfig
from member_sdk.venues.ceeseg.data.catalogue import Catalogue
from member_sdk.venues.ceeseg.data.instrument import Instrument
from member_sdk.venues.ceeseg.off_book.crosses import Crosses, CrossRequest, RequestCross
from member_sdk.venues.ceeseg.off_book.entry import OffBookEntry, ReportTrade
from member_sdk.venues.ceeseg.off_book.messages import Cross, OurReport
from member_sdk.venues.ceeseg.off_book.reports import TOOK_EFFECT, OffBookReports
from member_sdk.venues.ceeseg.off_book.state import TradeState
from member_sdk.venues.ceeseg.off_book.terms import ReportOptions, new_report
from member_sdk.venues.ceeseg.off_book.trade import OffBookTrade
from member_sdk.venues.ceeseg.trade_capture.book import CaptureBook


class OffBook(Scoped):
    """OTC and block trades: `trader.off_book`. A trade moves `positions` and appears in `fills()` once confirmed."""

    def __init__(
        self, config: CeesegConfig, services: Services, trading: TradingServices, instruments: Catalogue,
        capture: CaptureBook,
    ) -> None:  # fmt: skip
        state, requests, dispatch, risk = services.state, services.requests, services.dispatch, trading.risk
        self._config, self._instruments, self._book = config, instruments, state.requests
        self._narrow(services.scopes[None])
        self._session = services.session
        self._reports = reports = OffBookReports(state, trading.fills, trading.accounts.new(), capture)
        context = TradeContext(reports, services.scopes, services.session)
        self._show = Handles[TradeState, OffBookTrade](partial(OffBookTrade, context, config)).of
        self._crosses = Crosses(
            state, requests, dispatch, risk, trading.accounts.new(), services.environment, capture.receipts
        )
        trading.register(OffBookEntry(state, reports, requests, dispatch, risk, capture.receipts, self._show))
        trading.register(self._crosses)

    @property
    def trades(self) -> Mapping[str, OffBookTrade]:
        """Every off-book trade in the journal by its id, oldest first."""
        return self._scope.view(self._reports.table, self._show)

    async def buy(
        self,
        isin: str | Instrument,
        quantity: Number,
        price: Number,
        *,
        counterparty: str,
        id: str | None = None,
        **options: Unpack[ReportOptions],
    ) -> OffBookTrade:
        """Report a purchase from the trader `counterparty`. Use `await trade.confirmed()` to wait for them to accept.

        It is an OTC trade unless you set `block`. The venue sends no acknowledgement, so the call returns once the
        venue has answered a follow-up query without refusing the report.
        """
        terms = {"quantity": quantity, "price": price, "counterparty": counterparty}
        return await self._report(Side.BUY, isin, terms, options, id)

    async def sell(
        self,
        isin: str | Instrument,
        quantity: Number,
        price: Number,
        *,
        counterparty: str,
        id: str | None = None,
        **options: Unpack[ReportOptions],
    ) -> OffBookTrade:
        """Report a sale to the trader `counterparty`. It works like `buy`."""
        terms = {"quantity": quantity, "price": price, "counterparty": counterparty}
        return await self._report(Side.SELL, isin, terms, options, id)

    def alleged(self, *, consumer: str | None = None, after: int | None = None) -> Stream[OffBookTrade]:
        """Stream the trades that others have reported against you. It skips any that can no longer be accepted."""
        return alleged_stream(self._scope, self._reports, self._show, consumer, after)

    async def request_cross(
        self, isin: str | Instrument, quantity: Number, *, market: Market | str | None = None, id: str | None = None
    ) -> CrossRequest:
        """Announce a cross or a pre-arranged trade, as the exchange requires before its orders are entered."""
        session_types.require(self._config.session_type, Cross.msg_type)
        isin, market = self._instruments.locate(isin, market)
        terms = validated(Cross, {"isin": isin, "market": market, "quantity": quantity})
        return self._crosses.result(await self._requests.submit(RequestCross(terms, id=id)))

    async def _report(
        self,
        side: Side,
        isin: str | Instrument,
        terms: Mapping[str, object],
        options: Mapping[str, object],
        id: str | None,
    ) -> OffBookTrade:
        session_types.require(self._config.session_type, OurReport.msg_type)
        options = given(options, ReportOptions.__optional_keys__)
        isin, market = self._instruments.locate(isin, options.get("market"))
        currency = self._instruments.currency(isin, market) or self._config.currency
        report = new_report(
            self._config._for(self._scope.name),
            side,
            {"currency": currency, **options, **terms, "isin": isin, "market": market},
        )
        return self._show(self._reports.table[(await self._requests.submit(ReportTrade(report, id=id))).target])

    async def _resolve_as_done(self, id: str) -> None:
        request = self._book.table.open.get(id)
        if not (request.kind in OffBookEntry.kinds if request else self._reports.is_in_doubt(id)):
            raise InvalidRequest(
                f"accepted: {id!r} is not an off-book trade in doubt, and only the venue's own report can show that"
                " anything else was accepted"
            )
        await self._session.write_note({"type": TOOK_EFFECT, "id": id})
