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
    """Two-sided quotes, one for each instrument. A new one takes the place of the last."""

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
        """Quote one instrument, and return once the venue has accepted it. If it is rejected, the last one stands."""
        if isinstance(isin, Instrument) and options.get("market") is None:
            options["market"] = isin.market
        entry = {"isin": isin, "bid": bid, "bid_size": bid_size, "offer": offer, "offer_size": offer_size}
        return cast(Quote, self._requests.result(await self._requests.submit(SendQuote(entry, options, id=id))))

    async def send_many(
        self, entries: Iterable[QuoteTerms], *, id: str | None = None, partial: bool = False,
        **options: Unpack[QuoteOptions],
    ) -> MassQuoteResult:  # fmt: skip
        """Quote instruments of one market in one message. Raises Rejected only if the venue refuses it as a whole.

        An entry that breaches a limit makes the call an InvalidRequest. With `partial`, the others are sent, and the
        result lists that entry as rejected.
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
        """Return once there is no quote in these instruments, whether or not there was one.

        Our own quote is cancelled in its own capacity. `capacity` is for one that another session has entered.
        A strategy cancels only its own.
        """
        if market is None and isins and isinstance(isins[0], Instrument):
            market = isins[0].market
        await self._requests.submit(CancelQuotes(isins, market, capacity, id=id))

    async def status(self, isin: str | Instrument, *, market: Market | str | None = None) -> Quote | None:
        """Ask the venue, and return this session's quote in the instrument if it is on the market."""
        session_types.require(self._config.session_type, QuoteStatusRequest.msg_type)
        isin, market = self._instruments.locate(isin, market)
        await self._questions.refresh(market.wire, isin)
        return self.get(isin, market=market)

    def get(self, isin: str | Instrument, *, market: Market | str | None = None) -> Quote | None:
        """Our quote in the instrument, if it is on the market as far as the venue has told us."""
        isin, market = self._instruments.locate(isin, market)
        state = self._latest.open.get(slot_key(market.wire, isin))
        return self._show(state) if state and state.active and self._scope.sees(state.id) else None

    @property
    def active(self) -> list[Quote]:
        """Our quotes that are on the market."""
        states = (state for _, state in sorted(self._latest.open.items()))
        return [self._show(state) for state in states if state.active and self._scope.sees(state.id)]

    def updates(self) -> Stream[Quote]:
        """Each quote as it is accepted, trades or goes, from now on. A slow reader gets each instrument's latest."""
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
        """The final trades on our quotes, with their final ExecIDs. `fills()` has booked them already: take one."""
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
        """Ask the market makers for a quote, which appears in the order book. Returns if the venue does not refuse."""
        await self._requests.submit(RequestQuote(isin, quantity, side, market, quote_type, id=id))

    def requests(self, *, consumer: str | None = None, after: int | None = None) -> Stream[QuoteRequest]:
        """The requests for a quote that reach us as a market maker: since `connect()`, or from a consumer's place."""
        return self._streams.items(self._received, consumer, after)

    def _show(self, state: QuoteState) -> Quote:
        return Quote(self._latest, state, self._strategies.owner(state.id))
