"""`trader.quotes`."""

from __future__ import annotations

import weakref
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import islice
from typing import Unpack, cast

from member_sdk.client.scope import Scoped
from member_sdk.client.services import Services
from member_sdk.client.streams import Stream
from member_sdk.errors import InvalidRequest
from member_sdk.fix.values import Number
from member_sdk.trading.fills import read_own
from member_sdk.trading.services import TradingServices
from member_sdk.trading.state import Fill
from member_sdk.venues.ceeseg import session_types
from member_sdk.venues.ceeseg.codes import Capacity, Market
from member_sdk.venues.ceeseg.config import CeesegConfig
from member_sdk.venues.ceeseg.data.catalogue import Catalogue
from member_sdk.venues.ceeseg.data.instrument import Instrument
from member_sdk.venues.ceeseg.quotes.executions import Executions
from member_sdk.venues.ceeseg.quotes.messages import QuoteStatusRequest, QuoteType, RequestedSide
from member_sdk.venues.ceeseg.quotes.questions import QuoteQuestions
from member_sdk.venues.ceeseg.quotes.quote import MassQuoteResult, Quote
from member_sdk.venues.ceeseg.quotes.quoting import CancelQuotes, Quoting, SendMassQuote, SendQuote
from member_sdk.venues.ceeseg.quotes.reports import QuoteReports
from member_sdk.venues.ceeseg.quotes.requests import QuoteRequest, QuoteRequests, RequestQuote
from member_sdk.venues.ceeseg.quotes.state import QuoteState, slot_key
from member_sdk.venues.ceeseg.quotes.terms import MOST_ENTRIES, QuoteOptions, QuoteTerms
from member_sdk.venues.ceeseg.trade_capture.book import CaptureBook


class Quotes(Scoped):
    """Two-sided quotes: `trader.quotes`. You have one quote in each instrument, and a new quote replaces it."""

    def __init__(
        self, config: CeesegConfig, services: Services, trading: TradingServices, instruments: Catalogue,
        capture: CaptureBook,
    ) -> None:  # fmt: skip
        environment, state, dispatch, risk = services.environment, services.state, services.dispatch, trading.risk
        self._config, self._instruments, self._session = config, instruments, services.session
        self._narrow(services.scopes[None])
        self._queries, self._strategies = services.queries, state.strategies
        self._reports = QuoteReports(state, trading.orders.questions)
        self._latest = self._reports.quotes
        self._executions = Executions(state, trading.orders, self._reports, capture.allocations)
        trading.reports.offer_to(self._executions.claims)
        capture.owners.append(self._executions.on_trade_report)
        self._questions = QuoteQuestions(dispatch, services.session, services.queries, self._latest)
        quoting = Quoting(
            config, environment, state, dispatch, self._session, services.requests, risk, trading.accounts.new(),
            self._latest, instruments, self._questions,
        )  # fmt: skip
        requesting = QuoteRequests(
            config, environment, state, dispatch, risk, trading.accounts.new(), instruments, capture.receipts
        )
        trading.register(quoting)
        trading.register(requesting)
        self._received = requesting.series

    async def send(
        self,
        isin: str | Instrument,
        *,
        bid: Number,
        bid_size: Number,
        offer: Number,
        offer_size: Number,
        id: str | None = None,
        **options: Unpack[QuoteOptions],
    ) -> Quote:
        """Quote one instrument, and return once the venue has accepted the quote.

        If the venue rejects it, your previous quote stays on the market.
        """
        if isinstance(isin, Instrument) and options.get("market") is None:
            options["market"] = isin.market
        entry = {"isin": isin, "bid": bid, "bid_size": bid_size, "offer": offer, "offer_size": offer_size}
        return cast(Quote, self._requests.result(await self._requests.submit(SendQuote(entry, options, id=id))))

    async def send_many(
        self, entries: Iterable[QuoteTerms], *, id: str | None = None, partial: bool = False,
        **options: Unpack[QuoteOptions],
    ) -> MassQuoteResult:  # fmt: skip
        """Send a mass quote for instruments on one market. Check the result's `rejected`.

        It raises Rejected only if the venue refuses the whole message. If an entry breaches a limit, it raises
        InvalidRequest. With `partial`, it sends the other entries instead, and lists that one in `rejected`.
        """
        if isinstance(entries, str | Mapping) or not isinstance(entries, Iterable):
            raise InvalidRequest("entries: must be a list of mappings, one for each instrument")
        command = SendMassQuote(list(islice(entries, MOST_ENTRIES + 1)), options, partial, id=id)
        return cast(MassQuoteResult, self._requests.result(await self._requests.submit(command)))

    async def cancel(
        self,
        *isins: str | Instrument,
        market: Market | str | None = None,
        capacity: Capacity | str | None = None,
        id: str | None = None,
    ) -> None:
        """Cancel the quotes in these instruments, and return once they are gone. It is no error if there were none.

        The client cancels your own quote in the capacity in which it was sent. Pass `capacity` to cancel a quote that
        another session entered. A strategy can cancel only its own quotes.
        """
        if market is None and isins and isinstance(isins[0], Instrument):
            market = isins[0].market
        await self._requests.submit(CancelQuotes(isins, market, capacity, id=id))

    async def status(self, isin: str | Instrument, *, market: Market | str | None = None) -> Quote | None:
        """Ask the venue for this session's quote in the instrument. Returns None if there is none on the market."""
        session_types.require(self._config.session_type, QuoteStatusRequest.msg_type)
        isin, market = self._instruments.locate(isin, market)
        await self._questions.refresh(market.wire, isin)
        return self.get(isin, market=market)

    def get(self, isin: str | Instrument, *, market: Market | str | None = None) -> Quote | None:
        """Return your active quote in the instrument, or None, without asking the venue."""
        isin, market = self._instruments.locate(isin, market)
        state = self._latest.open.get(slot_key(market.wire, isin))
        return self._show(state) if state and state.active and self._scope.sees(state.id) else None

    @property
    def active(self) -> list[Quote]:
        """Your quotes that are on the market."""
        states = (state for _, state in sorted(self._latest.open.items()))
        return [self._show(state) for state in states if state.active and self._scope.sees(state.id)]

    def updates(self) -> Stream[Quote]:
        """Stream each quote whenever it is accepted, trades or leaves the market, from this call on.

        If you read slowly, you get only each instrument's latest quote.
        """
        reports, changed = self._reports, dict[str, QuoteState]()

        def read(cursor: int) -> tuple[list[Quote], int]:
            while changed:
                if self._scope.sees((state := changed.pop(next(iter(changed)))).id):
                    return [self._show(state)], cursor
            return [], cursor

        stream = self._streams.stream(reports, read, lambda: 0)
        reports.watchers[id(changed)] = changed
        weakref.finalize(stream, reports.watchers.pop, id(changed))
        return stream

    def trades(self, *, consumer: str | None = None, after: int | None = None) -> Stream[Fill]:
        """Stream the final trades on your quotes, with their final ExecIDs.

        `fills()` has the same trades as preliminary fills, so book from only one of the two streams.
        """
        series = self._executions.trades
        return self._streams.items(series, consumer, after, partial(read_own, series, self._scope))

    async def request(
        self,
        isin: str | Instrument,
        quantity: Number,
        side: RequestedSide | str = RequestedSide.BOTH,
        *,
        market: Market | str | None = None,
        quote_type: QuoteType | str | None = None,
        id: str | None = None,
    ) -> None:
        """Ask the market makers for a quote. Their answer appears in the order book.

        The call returns if the venue does not refuse the request.
        """
        await self._requests.submit(RequestQuote(isin, quantity, side, market, quote_type, id=id))

    def requests(self, *, consumer: str | None = None, after: int | None = None) -> Stream[QuoteRequest]:
        """Stream the requests for a quote that reach you as a market maker, starting from `connect()`.

        With `consumer`, the stream resumes where that name stopped. With `after`, it starts after that cursor.
        """
        return self._streams.items(self._received, consumer, after)

    def _show(self, state: QuoteState) -> Quote:
        return Quote(self._latest, state, self._strategies.owner(state.id))
