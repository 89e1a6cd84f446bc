"""The venue's books on their way to the client.

A subscription is asked for and ended over FIX. Its books alone skip the wire, for encoding and decoding them would take
nine tenths of a run.
"""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from contextvars import copy_context
from datetime import datetime
from functools import partial
from typing import Any

from member_sdk import CeesegTrader
from member_sdk.backtest._network import after
from member_sdk.fix.codes import Side
from member_sdk.journal.records import Kind, Record
from member_sdk.sandbox import _trading
from member_sdk.sandbox.ceeseg._gateway import CeesegGateway
from member_sdk.sandbox.ceeseg._market_data import Wanted
from member_sdk.sandbox.ceeseg._subscriptions import Subscription
from member_sdk.venues.ceeseg import Book, LastTrade, Level, Market

_NO_RECORD = Record(0, Kind.RECEIVED, 0, 0, b"", stored=False)
_BUY, _SELL = _trading.Side
_MARKETS = {str(market): market for market in Market}
_level = partial(tuple.__new__, Level)


class Feed:
    def __init__(
        self, gateway: CeesegGateway, trader: CeesegTrader, latency: float, moment: Callable[[float], datetime]
    ) -> None:
        """`moment` turns a reading of the event loop's clock into a time."""
        self._gateway, self._latency, self._moment = gateway, latency, moment
        self._loop, self._context = asyncio.get_running_loop(), copy_context()
        self._wakeups, self._answer = trader._services.dispatch.wakeups, trader.market_data._subscriptions.on_answer
        gateway.market_data.refresh = self._send

    def _send(self, to: Subscription[Wanted], isin: str) -> None:
        gateway, wanted = self._gateway, to.terms
        book: Any = gateway.exchange.books[isin]
        day = gateway.statistics[isin]
        bids, offers = book.shown(_BUY)[: wanted.depth], book.shown(_SELL)[: wanted.depth]
        call = None if book.continuous else gateway.phases.indicative(isin)
        # Each row of the data is sent. A change that a member makes is sent only if it shows.
        if wanted.sent.get(isin) == (state := (book.rows, bids, offers, day.last, call)):
            return
        wanted.sent[isin] = state
        arrival, last, auction = after(self._loop.time(), self._latency), day.last, day.last_auction
        decoded = Book(
            isin=isin,
            symbol=gateway.instruments[isin].symbol,
            market=_MARKETS[to.market],
            bids=tuple(map(_level, bids)),
            offers=tuple(map(_level, offers)),
            last=LastTrade(*last) if last else None,
            stale=False,
            time=self._moment(arrival),
            open=day.open,
            high=day.high,
            low=day.low,
            close=day.close,
            previous_close=day.previous_close,
            reference_price=day.previous_close,
            net_change=last.price - day.previous_close if last and day.previous_close else None,
            volume=day.volume,
            index_value=None,
            indicative=Level(call.price, call.volume) if call else None,
            surplus=abs(call.surplus) if call and call.surplus else None,
            surplus_side=(Side.BUY if call.surplus > 0 else Side.SELL) if call and call.surplus else None,
            last_auction=Level(auction.price, auction.quantity) if auction else None,
            midpoint=None,
            _frame=b"",
        )
        object.__setattr__(decoded, "_frames", None)
        self._loop.call_at(arrival, self._arrive, to.id, decoded, context=self._context)

    def _arrive(self, request_id: str, book: Book) -> None:
        """As after a read from the socket, the strategy runs at once. So it sees each of two books with one time."""
        self._wakeups.held = []
        try:
            self._answer(request_id, _NO_RECORD, book)
        finally:
            self._wakeups.release(self._loop)
