"""`trader.quotes`."""

from __future__ import annotations

import weakref
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import TYPE_CHECKING, Unpack

from member_sdk.client.client import Client
from member_sdk.client.streams import Stream
from member_sdk.errors import InvalidRequest, OutcomeUnknown
from member_sdk.fix.validation import validated
from member_sdk.fix.values import Number
from member_sdk.trading.state import Fill
from member_sdk.venues.ceeseg.codes import Capacity, Market
from member_sdk.venues.ceeseg.quotes import messages as wire
from member_sdk.venues.ceeseg.quotes.messages import Prices, QuoteType, RequestedSide
from member_sdk.venues.ceeseg.quotes.quote import MassQuoteResult, Quote
from member_sdk.venues.ceeseg.quotes.quoting import Quoting
from member_sdk.venues.ceeseg.quotes.requests import QuoteRequest, QuoteRequests
from member_sdk.venues.ceeseg.quotes.state import MASS_QUOTE, QUOTE, Offering, QuoteState, slot_key
from member_sdk.venues.ceeseg.quotes.terms import Checks, QuoteOptions, QuoteTerms
from member_sdk.venues.ceeseg.trade_capture.book import CaptureBook

if TYPE_CHECKING:
    from member_sdk.venues.ceeseg.core import CeesegCore

MOST_ENTRIES = 1000


class Quotes:
    """Two-sided quotes, one for each instrument. A new one takes the place of the last."""

    def __init__(self, client: Client, core: CeesegCore, capture: CaptureBook) -> None:
        self._client, self._core, self._checks = client, core, Checks(core)
        self._quoting, self._requests = Quoting(core, capture.allocations), QuoteRequests(core, capture.receipts)
        self._board = self._quoting.board
        capture.owners.append(self._quoting.executions.on_trade_report)

    async def send(
        self,
        isin: str,
        *,
        bid: Number,
        bid_size: Number,
        offer: Number,
        offer_size: Number,
        id: str | None = None,
        **options: Unpack[QuoteOptions],
    ) -> Quote:
        """Quote one instrument, and return once the venue has accepted it. If it is rejected, the last one stands."""
        self._core.require(wire.SingleQuote.msg_type)
        setting = self._checks.setting(options)
        entry = {"isin": isin, "bid": bid, "bid_size": bid_size, "offer": offer, "offer_size": offer_size}
        prices = self._checks.prices(setting, entry)
        offering = Offering(setting.conditions, {prices.isin: prices})
        return self._quoting.quote(await self._quoting.send(QUOTE, offering, id), offering, prices)

    async def send_many(
        self, entries: Iterable[QuoteTerms], *, id: str | None = None, **options: Unpack[QuoteOptions]
    ) -> MassQuoteResult:
        """Quote instruments of one market in one message. Raises Rejected only if the venue refuses it as a whole."""
        self._core.require(wire.MassQuote.msg_type)
        setting = self._checks.setting(options)
        if isinstance(entries, str | Mapping) or not isinstance(entries, Iterable):
            raise InvalidRequest("entries: must be a list of mappings, one for each instrument")
        listed = list(islice(entries, MOST_ENTRIES + 1))
        if not 0 < len(listed) <= MOST_ENTRIES:
            raise InvalidRequest(f"entries: there must be 1 to {MOST_ENTRIES:,}")
        by_isin: dict[str, Prices] = {}
        for index, entry in enumerate(listed):
            if not isinstance(entry, Mapping):
                raise InvalidRequest(f"entries[{index}]: must be a mapping, not {type(entry).__name__}")
            try:
                prices = self._checks.prices(setting, entry)
            except InvalidRequest as error:
                raise InvalidRequest(f"entries[{index}].{error}") from None
            if by_isin.setdefault(prices.isin, prices) is not prices:
                raise InvalidRequest(f"entries[{index}].isin: {prices.isin} is quoted twice")
        offering = Offering(setting.conditions, by_isin)
        return self._quoting.outcome(await self._quoting.send(MASS_QUOTE, offering, id), offering)

    async def cancel(
        self,
        *isins: str,
        market: Market | str | None = None,
        capacity: Capacity | str | None = None,
        id: str | None = None,
    ) -> None:
        """Return once there is no quote in these instruments, whether or not there was one.

        Our own quote is cancelled in its own capacity. `capacity` is for one that another session has entered.
        """
        self._core.require(wire.QuoteCancel.msg_type)
        conditions = self._checks.setting({"market": market, "capacity": capacity}).conditions
        if not 0 < len(isins) <= MOST_ENTRIES:
            raise InvalidRequest(f"isin: name 1 to {MOST_ENTRIES:,} instruments, or use the trader's cancel_all()")
        named = dict.fromkeys(self._core.instruments.isin(name, conditions.market) for name in isins)
        await self._quoting.cancel(conditions.market.wire, list(named), conditions.capacity, id)

    async def status(self, isin: str, *, market: Market | str | None = None) -> Quote | None:
        """Ask the venue, and return this session's quote in the instrument if it is on the market."""
        self._core.require(wire.QuoteStatusRequest.msg_type)
        isin, market = self._core.instruments.locate(isin, market)
        live = self._core.running(isin)
        query = self._board.ask(market.wire, isin)
        assert query is not None
        query.waiters.append(waiter := live.deadlines.start())
        live.settled()
        if (problem := await waiter) is not None:
            raise OutcomeUnknown(f"the quote's status could not be had: {problem}", id=isin)
        return self.get(isin, market=market)

    def get(self, isin: str, *, market: Market | str | None = None) -> Quote | None:
        """Our quote in the instrument, if it is on the market as far as the venue has told us."""
        isin, market = self._core.instruments.locate(isin, market)
        state = self._board.quotes.open.get(slot_key(market.wire, isin))
        return Quote(self._board.quotes, state) if state else None

    @property
    def active(self) -> list[Quote]:
        """Our quotes that are on the market."""
        return [Quote(self._board.quotes, state) for _, state in sorted(self._board.quotes.open.items())]

    def updates(self) -> Stream[Quote]:
        """Each quote as it is accepted, trades or goes, from now on. A slow reader gets each instrument's latest."""
        board, changed = self._board, dict[str, QuoteState]()

        def read(cursor: int) -> tuple[list[Quote], int]:
            key = next(iter(changed), None)
            return [] if key is None else [Quote(board.quotes, changed.pop(key))], cursor

        stream = self._client._streams.stream(board, read, lambda: 0)
        board.watchers[id(changed)] = changed
        weakref.finalize(stream, board.watchers.pop, id(changed))
        return stream

    def trades(self, *, consumer: str | None = None, after: int | None = None) -> Stream[Fill]:
        """The final trades on our quotes, with their final ExecIDs. `fills()` has booked them already: take one."""
        return self._client._streams.items(self._quoting.executions.trades, consumer, after)

    async def request(
        self,
        isin: str,
        quantity: Number,
        side: RequestedSide | str = RequestedSide.BOTH,
        *,
        market: Market | str | None = None,
        quote_type: QuoteType | str | None = None,
        id: str | None = None,
    ) -> None:
        """Ask the market makers for a quote, which appears in the order book. Returns if the venue does not refuse."""
        self._core.require(wire.RequestForQuote.msg_type)
        isin, market = self._core.instruments.locate(isin, market)
        entry = validated(wire.Requested, {"isin": isin, "quantity": quantity, "side": side})
        fields = {"request_id": "", "quote_type": quote_type, "market": market, "entries": (entry,)}
        await self._requests.send(validated(wire.RequestForQuote, fields), market.wire, id)

    def requests(self, *, consumer: str | None = None, after: int | None = None) -> Stream[QuoteRequest]:
        """The requests for a quote that reach us as a market maker: since `connect()`, or from a consumer's place."""
        series = self._requests.series
        if consumer is None and after is None:
            return self._client._streams.stream(series, series.read, lambda: self._requests.before_connecting)
        return self._client._streams.items(series, consumer, after)
