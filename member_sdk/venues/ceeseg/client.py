"""The CEESEG client."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from datetime import datetime
from functools import partial
from typing import Unpack

from member_sdk.client.services import Services
from member_sdk.client.shared_subscriptions import SharedSubscriptions
from member_sdk.client.streams import Stream
from member_sdk.fix.codes import Side
from member_sdk.fix.validation import given, plain, validated
from member_sdk.fix.values import Number
from member_sdk.session.quirks import pack_tags
from member_sdk.trading.commands import Place
from member_sdk.trading.messages import ExecType
from member_sdk.trading.order import Order
from member_sdk.trading.services import TradingServices
from member_sdk.trading.trader import Trader
from member_sdk.venues.ceeseg import short_codes
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.config import CeesegConfig
from member_sdk.venues.ceeseg.data.catalogue import Catalogue
from member_sdk.venues.ceeseg.data.instrument import Instrument
from member_sdk.venues.ceeseg.data.instruments import Instruments
from member_sdk.venues.ceeseg.data.latest import LatestBooks
from member_sdk.venues.ceeseg.data.market_data import MarketData
from member_sdk.venues.ceeseg.data.reference import CeesegReferenceData
from member_sdk.venues.ceeseg.markets import MarketRecovery, MarketState
from member_sdk.venues.ceeseg.news import News, NewsState
from member_sdk.venues.ceeseg.off_book.api import OffBook
from member_sdk.venues.ceeseg.orders.choices import CeesegOptions, OrderChoices
from member_sdk.venues.ceeseg.orders.dialect import CeesegDialect
from member_sdk.venues.ceeseg.orders.mass_status import MassStatus, claim_refusal
from member_sdk.venues.ceeseg.orders.messages import (
    NewOrderSingle,
    OrderCancelReplaceRequest,
    OrderMassStatusRequest,
    OrderTerms,
)
from member_sdk.venues.ceeseg.profile import PROFILE, PROTECTED_TAGS
from member_sdk.venues.ceeseg.quotes.api import Quotes
from member_sdk.venues.ceeseg.session_types import SessionType, allows, require
from member_sdk.venues.ceeseg.trade_capture.api import TradeCapture
from member_sdk.venues.ceeseg.trade_capture.book import CaptureBook
from member_sdk.venues.ceeseg.trade_capture.feeds import Feeds
from member_sdk.venues.ceeseg.trade_capture.lapses import Lapses
from member_sdk.venues.ceeseg.trade_capture.receipts import Receipts
from member_sdk.venues.ceeseg.trade_capture.snapshots import Snapshots

_EX_DESTINATION = "100"
_GREETING_TIME = 0.5
"""How long after the logon a market's News may take."""
_DEFAULTS = {"currency", "capacity", "self_match_id", "direct_access", "liquidity_provision"}
_ROUTINE_OPTIONS = short_codes.NAMES | {
    "market", "currency", "capacity", "time_in_force", "restriction", "text", "second_text", "reference",
}  # fmt: skip


class CeesegTrader(Trader):
    """Orders, quotes and market data on Vienna and its partner markets.

    The client queues a request until its market is connected.
    """

    def __init__(self, config: CeesegConfig, *, clock: Callable[[], datetime] | None = None) -> None:
        CeesegConfig._require(config)
        self._catalogue = catalogue = Catalogue(config.market)
        self._latest_books = LatestBooks()
        self._dialect = CeesegDialect(config, catalogue)
        services = Services(config, clock, PROFILE)
        data = CeesegReferenceData(catalogue, self._latest_books, services.dispatch)
        trading = TradingServices(config, services, self._dialect, data, self._terms, _ROUTINE_OPTIONS)
        super().__init__(services, trading)
        self.config = config
        OrderChoices.model_rebuild()  # ahead of the first order
        catalogue.on_change = self._use_reference_data
        self._dialect.reference_price = trading.marks.reference_price
        state, dispatch, session, queries = services.state, services.dispatch, services.session, services.queries
        wording, session_type = config._wording, config.session_type

        trading.reports.offer_to(partial(claim_refusal, state), [ExecType.STATUS])
        # Listeners run in this order, so a market that is back is asked about our orders first.
        if allows(session_type, OrderMassStatusRequest.msg_type):
            MassStatus(state, trading.orders, dispatch, queries, trading.questions, wording)
        subscriptions = SharedSubscriptions(config.timeout, state.markets, dispatch, session, queries)
        markets, self._news = MarketState(state, wording, config.market or ""), NewsState(state, wording)
        self._recovery = MarketRecovery(state, markets, dispatch, session, queries, subscriptions, trading.kill_switch)
        self._instruments = Instruments(session_type, catalogue, subscriptions, dispatch, session)
        self._market_data = MarketData(session_type, catalogue, subscriptions, dispatch, session, self._latest_books)

        capture = CaptureBook(state, trading.orders, wording, Receipts(state, queries, trading.questions))
        self._follows_trades = config.follow_trades and config.session_type is not SessionType.MARKET_DATA
        lapses = Lapses(state, dispatch, session, trading.orders.fills.series, watching=self._follows_trades)
        self._feeds = feeds = Feeds(subscriptions, state.markets, dispatch, session, wording, capture.series, lapses)
        snapshots = Snapshots(dispatch, session, queries, feeds)
        self._trade_capture = TradeCapture(
            config, services.environment, session, self._scope, catalogue, capture, feeds, snapshots
        )

        self._quotes = Quotes(config, services, trading, catalogue, capture)
        self._off_book = OffBook(config, services, trading, catalogue, capture)

    async def _connect(self, *, wait: bool) -> None:
        self._feeds.follow(False)
        await super()._connect(wait=wait)
        driver = self._driver
        if driver is not None and await self._recovery.greeting(min(_GREETING_TIME, self.config.timeout / 4)):
            await driver.catch_up()
        # Only now, for connecting waits until every open query is answered.
        self._feeds.follow(self._follows_trades and self._services.link is None)

    async def buy(
        self,
        isin: str | Instrument,
        quantity: Number,
        price: Number | None = None,
        *,
        id: str | None = None,
        **options: Unpack[CeesegOptions],
    ) -> Order:
        """Place an order and return it once the venue has acknowledged it. With no price it is a market order.

        After `instruments.load()`, you can pass a symbol in place of the ISIN.
        """
        return self._placed(await self._requests.submit(Place(id, isin, Side.BUY, quantity, price, options)))

    async def sell(
        self,
        isin: str | Instrument,
        quantity: Number,
        price: Number | None = None,
        *,
        id: str | None = None,
        **options: Unpack[CeesegOptions],
    ) -> Order:
        """Place a sell order. It works like `buy`."""
        return self._placed(await self._requests.submit(Place(id, isin, Side.SELL, quantity, price, options)))

    async def resolve(self, id: str, *, accepted: bool) -> None:
        """Record what the exchange's staff have told you about a request or trade whose outcome is unknown.

        With `accepted=False`, an unresolved request ends as NotSent, an order that the venue no longer knows becomes
        cancelled, and an alleged or lapsed off-book trade becomes rejected.

        `accepted=True` is only for an off-book trade, or a request about one. The client books the trade as confirmed
        by both parties, or the reversal as done.
        """
        if plain("accepted", accepted):  # NaN would count as true
            await self._off_book._resolve_as_done(self._scope.key(id))
        else:
            await super().resolve(id, accepted=False)

    @property
    def markets(self) -> frozenset[Market]:
        """The markets that are connected now."""
        return frozenset(map(Market.from_wire, self._state.markets.ready if self._session.line else ()))

    @property
    def instruments(self) -> Instruments:
        """Security lists, tick tables and trading status."""
        return self._instruments

    @property
    def market_data(self) -> MarketData:
        """Order books and statistics."""
        return self._market_data

    @property
    def quotes(self) -> Quotes:
        """Market making: quotes, mass quotes and requests for a quote."""
        return self._quotes

    @property
    def trade_capture(self) -> TradeCapture:
        """The venue's reports of today's trades: the public ones, your own and your firm's."""
        return self._trade_capture

    @property
    def off_book(self) -> OffBook:
        """OTC and block trades, and cross requests."""
        return self._off_book

    def news(self, *, consumer: str | None = None, after: int | None = None) -> Stream[News]:
        """Stream the markets' news, starting with the first in the journal.

        With `consumer`, the stream resumes where that name stopped. With `after`, it starts after that cursor.
        """
        return self._streams.items(self._news.series, consumer, after)

    def _check_raw(self, msg_type: str) -> None:
        require(self.config.session_type, msg_type)
        super()._check_raw(msg_type)

    def _market_of(self, fields: dict[str, bytes]) -> str:
        market = fields.get(_EX_DESTINATION, b"").decode("latin-1")
        return market if market in list(Market) else ""

    def _terms(
        self, name: object, side: Side, quantity: Number, price: Number | None, options: Mapping[str, object],
        strategy: str | None,
    ) -> OrderTerms:  # fmt: skip
        config = self.config._for(strategy)
        require(self.config.session_type, NewOrderSingle.msg_type)
        catalogue, chosen = self._catalogue, given(options, CeesegOptions.__optional_keys__)
        isin, market = catalogue.locate(name, chosen.get("market"))
        if currency := catalogue.currency(isin, market):
            chosen.setdefault("currency", currency)
        codes = {name: chosen.pop(name) for name in short_codes.NAMES.intersection(chosen)}
        defaults = {name: value for name in _DEFAULTS if (value := getattr(config, name)) is not None}
        fields = defaults | chosen | {"isin": isin, "market": market, "side": side}
        fields["tags"] = pack_tags(chosen.get("tags"), OrderCancelReplaceRequest, PROTECTED_TAGS)
        parties = short_codes.parties(config, codes, fields.get("capacity"))
        choices = validated(OrderChoices, fields | {"quantity": quantity, "price": price, "parties": parties})
        return validated(OrderTerms, choices.on_the_wire())

    def _use_reference_data(self) -> None:
        self._trading.templates.forget()  # a symbol or a default currency may have changed
        self._dialect.has_reference_data = True
        for listener in self._data.on_lists:
            listener()
