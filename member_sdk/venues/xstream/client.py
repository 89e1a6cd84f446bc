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
    """Orders and negotiated trades on Nasdaq X-stream.

    The client never resends an unanswered order, because the venue would treat it as a second order.
    """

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
        return self._placed(await self._requests.submit(Place(id, symbol, Side.BUY, quantity, price, options)))

    async def sell(
        self,
        symbol: str,
        quantity: Number,
        price: Number | None = None,
        *,
        id: str | None = None,
        **options: Unpack[SellOptions],
    ) -> Order:
        """Place a sell order. It works like `buy`, and `short=True` makes it a short sale."""
        return self._placed(await self._requests.submit(Place(id, symbol, Side.SELL, quantity, price, options)))

    async def find_order(self, symbol: str, order_id: str, *, trader: str | None = None) -> Order:
        """Fetch any of the firm's orders by the venue's OrderID, such as one whose own connection is down.

        From then on the order is in `orders`, your `limits` count it, and `cancel_all` cancels it. Raises Rejected if
        the venue does not know it.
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
        """The exchange's latest trading limit for each firm, keyed by firm."""
        return {firm: row.limit for firm, row in self._trading_limits.latest.open.items()}

    def trading_limit_updates(self, *, consumer: str | None = None, after: int | None = None) -> Stream[TradingLimit]:
        """Stream each day's opening trading limits and their changes, starting with the first in the journal.

        With `consumer`, the stream resumes where that name stopped. With `after`, it starts after that cursor.
        """
        return self._streams.items(self._trading_limits.updates, consumer, after)
