"""The X-stream client."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from datetime import datetime
from functools import partial
from typing import Any, Unpack

from member_sdk.client.request import Request
from member_sdk.client.streams import Stream
from member_sdk.fix.codes import Side
from member_sdk.fix.validation import validated
from member_sdk.fix.values import Number
from member_sdk.trading.order import Order
from member_sdk.trading.trader import Trader
from member_sdk.venues.xstream.config import XStreamConfig
from member_sdk.venues.xstream.core import XStreamCore
from member_sdk.venues.xstream.messages import Search
from member_sdk.venues.xstream.negotiated.desk import NegotiatedTrades
from member_sdk.venues.xstream.terms import ROUTINE_OPTIONS, Holder, OrderOptions, SellOptions, new_terms
from member_sdk.venues.xstream.trading_limits import TradingLimit


class XStreamRouter(Trader):
    """Orders on Nasdaq X-stream. An order in doubt is never resent, for the venue would take it as a second one."""

    _core: XStreamCore

    def __init__(self, config: XStreamConfig, *, clock: Callable[[], datetime] | None = None) -> None:
        XStreamConfig._require(config)
        defaults = config.model_dump(include=set(Holder.__optional_keys__), exclude_none=True)
        super().__init__(XStreamCore(config, clock), partial(new_terms, defaults), ROUTINE_OPTIONS)
        self.config = config
        self._negotiated = NegotiatedTrades(self, defaults)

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
        ticket = self._tickets.issue(symbol, Side.BUY, quantity, price, options)
        return self._placed(await self._core.place(ticket, id))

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
        ticket = self._tickets.issue(symbol, Side.SELL, quantity, price, options)
        return self._placed(await self._core.place(ticket, id))

    async def find_order(self, symbol: str, order_id: str, *, trader: str | None = None) -> Order:
        """Ask the venue for any of the firm's orders by its OrderID, such as one whose own connection is down.

        From then on it is among `orders`: `limits` count it and `cancel_all` cancels it. Rejected if it is not known.
        """
        fields = {"symbol": symbol, "order_id": order_id, "trader": self.config.trader if trader is None else trader}
        return self._handle(await self._core.find_order(validated(Search, fields)))

    @property
    def negotiated(self) -> NegotiatedTrades:
        """Trades that were agreed off the book."""
        return self._negotiated

    @property
    def trading_limits(self) -> Mapping[str, TradingLimit]:
        """The venue's latest word on each firm's limit, by firm."""
        return {firm: row.limit for firm, row in self._core.trading_limits.latest.open.items()}

    def trading_limit_updates(self, *, consumer: str | None = None, after: int | None = None) -> Stream[TradingLimit]:
        """Each day's opening limits and their changes: from the first, from a named consumer's place or a cursor."""
        return self._items(self._core.trading_limits.updates, consumer, after)

    def _result(self, request: Request) -> Any:
        if request.kind in self._core.negotiated.kinds:
            return self._negotiated.trades.get(request.target)
        return super()._result(request)
