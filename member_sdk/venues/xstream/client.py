"""The X-stream client."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from datetime import datetime
from functools import partial
from typing import Unpack

from member_sdk.client.dispatch import Reconcile
from member_sdk.client.services import Services
from member_sdk.client.streams import Stream
from member_sdk.fix.codes import Side
from member_sdk.fix.validation import validated
from member_sdk.fix.values import Number
from member_sdk.trading.commands import Place
from member_sdk.trading.order import Order
from member_sdk.trading.reference import ReferenceData
from member_sdk.trading.services import TradingServices
from member_sdk.trading.trader import Trader
from member_sdk.venues.xstream.config import XStreamConfig
from member_sdk.venues.xstream.dialect import XStreamDialect
from member_sdk.venues.xstream.messages import Search
from member_sdk.venues.xstream.negotiated.api import NegotiatedTrades
from member_sdk.venues.xstream.profile import profile
from member_sdk.venues.xstream.search import find_order
from member_sdk.venues.xstream.terms import ROUTINE_OPTIONS, OrderOptions, SellOptions, new_terms
from member_sdk.venues.xstream.trading_limits import TradingLimit, TradingLimits


class XStreamRouter(Trader):
    """Orders on Nasdaq X-stream. An order in doubt is never resent, for the venue would take it as a second one."""

    def __init__(self, config: XStreamConfig, *, clock: Callable[[], datetime] | None = None) -> None:
        XStreamConfig._require(config)
        rules = profile(fixt=config.fix_version != "4.4", username=config.username, restarts_daily=config.daily_reset)
        services = Services(config, clock, rules)
        trading = TradingServices(
            config, services, XStreamDialect(config), ReferenceData(), partial(new_terms, config), ROUTINE_OPTIONS
        )
        super().__init__(services, trading)
        self.config = config
        self._negotiated = NegotiatedTrades(config, services, trading)
        self._trading_limits = TradingLimits(services.state, config.sender_comp_id)
        self._find = services.session.at_owner(self._search)
        services.dispatch.on(Reconcile, lambda event: trading.questions.about_open_orders())

    async def buy(
        self,
        symbol: str,
        quantity: Number,
        price: Number | None = None,
        *,
        id: str | None = None,
        **options: Unpack[OrderOptions],
    ) -> Order:
        """Place an order and return it once the venue has acknowledged it. With no price it is a market order."""
        return self._placed(await self._requests.submit(Place(symbol, Side.BUY, quantity, price, options, id=id)))

    async def sell(
        self,
        symbol: str,
        quantity: Number,
        price: Number | None = None,
        *,
        id: str | None = None,
        **options: Unpack[SellOptions],
    ) -> Order:
        """As `buy`. With `short=True` it is a short sale."""
        return self._placed(await self._requests.submit(Place(symbol, Side.SELL, quantity, price, options, id=id)))

    async def find_order(self, symbol: str, order_id: str, *, trader: str | None = None) -> Order:
        """Ask the venue for any of the firm's orders by its OrderID, such as one whose own connection is down.

        From then on it is among `orders`: `limits` count it and `cancel_all` cancels it. Rejected if it is not known.
        """
        self._scope.require_firm("find_order")
        fields = {"symbol": symbol, "order_id": order_id, "trader": self.config.trader if trader is None else trader}
        search = validated(Search, fields)
        self._session.require_running(search.order_id)
        return self._handle(self._orders[await self._find(search)])

    async def _search(self, search: Search) -> str:
        return (await find_order(self._services.queries, search)).id

    @property
    def negotiated(self) -> NegotiatedTrades:
        """Trades that were agreed off the book."""
        return self._negotiated

    @property
    def trading_limits(self) -> Mapping[str, TradingLimit]:
        """The venue's latest word on each firm's limit, by firm."""
        return {firm: row.limit for firm, row in self._trading_limits.latest.open.items()}

    def trading_limit_updates(self, *, consumer: str | None = None, after: int | None = None) -> Stream[TradingLimit]:
        """Each day's opening limits and their changes: from the first, from a named consumer's place or a cursor."""
        return self._streams.items(self._trading_limits.updates, consumer, after)
