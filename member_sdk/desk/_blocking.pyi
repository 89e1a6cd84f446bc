# Written by `python -m tools.stub` from the async classes. Do not edit.

from collections.abc import Callable, Collection, ItemsView, Iterable, Iterator, Mapping, Sequence, ValuesView
from datetime import date, datetime
from decimal import Decimal
from os import PathLike
from typing import Any, Generic, Literal, Self, Unpack, overload

import simplefix
from simplefix import FixMessage

from member_sdk.client.config import Config
from member_sdk.client.events import Event
from member_sdk.desk._proxy import Stream
from member_sdk.desk.blotter.results import BlotterResult
from member_sdk.display import Results
from member_sdk.errors import MemberSdkError, Rejected
from member_sdk.fix.codes import Side
from member_sdk.fix.values import Number
from member_sdk.sandbox._gateway import Options
from member_sdk.sandbox._gateway.sandbox import SequenceNumbers
from member_sdk.sandbox._gateway.wire import Field
from member_sdk.sandbox._trading import Liquidity
from member_sdk.sandbox._trading import Number as TradingNumber
from member_sdk.sandbox._trading.orders import OrderRecord
from member_sdk.sandbox.ceeseg._elsewhere import Source
from member_sdk.sandbox.ceeseg._instruments import Instrument as CeesegInstrumentsInstrument
from member_sdk.sandbox.ceeseg._market_controls import BookRecord
from member_sdk.sandbox.ceeseg._members import Permission, SessionType
from member_sdk.sandbox.ceeseg._off_book import OffBookRecord
from member_sdk.sandbox.ceeseg._quote_book import QuoteRecord
from member_sdk.sandbox.ceeseg._subscriptions import SubscriptionRecord
from member_sdk.sandbox.ceeseg._trades import TradeRecord
from member_sdk.sandbox.oboe._gateway import RejectionForm
from member_sdk.sandbox.oboe._instruments import Instrument as InstrumentsInstrument
from member_sdk.sandbox.oboe._trades import Publication, Trade
from member_sdk.sandbox.ptgw._instruments import Instrument as PtgwInstrumentsInstrument
from member_sdk.sandbox.ptgw._member import AccountState
from member_sdk.sandbox.ptgw._reports import Details, Report
from member_sdk.sandbox.ptgw._reports import Side as ReportsSide
from member_sdk.sandbox.xstream._deals import NegotiatedTrade as DealsNegotiatedTrade
from member_sdk.session.settings import Stats
from member_sdk.tables import ReadOptions
from member_sdk.trading.baskets.row import BasketRow
from member_sdk.trading.halt import Halt
from member_sdk.trading.history import HistoryEntry
from member_sdk.trading.kill_switch import CancelResult
from member_sdk.trading.messages import OrderStatus, OrderType, TimeInForce
from member_sdk.trading.order import OrderChanges
from member_sdk.trading.portfolio.api import Position
from member_sdk.trading.reference import Named
from member_sdk.trading.state import Fill
from member_sdk.venues.ceeseg.codes import Capacity as CodesCapacity
from member_sdk.venues.ceeseg.codes import Market as CodesMarket
from member_sdk.venues.ceeseg.config import CeesegConfig
from member_sdk.venues.ceeseg.data.book import Book as BookBook
from member_sdk.venues.ceeseg.data.instrument import Instrument
from member_sdk.venues.ceeseg.data.instruments import Direction
from member_sdk.venues.ceeseg.data.status import InstrumentStatus
from member_sdk.venues.ceeseg.data.subscription import T
from member_sdk.venues.ceeseg.news import News
from member_sdk.venues.ceeseg.off_book.crosses import CrossRequest
from member_sdk.venues.ceeseg.off_book.state import OffBookStatus
from member_sdk.venues.ceeseg.off_book.terms import ReportOptions as TermsReportOptions
from member_sdk.venues.ceeseg.off_book.terms import SideOptions
from member_sdk.venues.ceeseg.orders.choices import CeesegOptions
from member_sdk.venues.ceeseg.quotes.messages import QuoteType, RequestedSide
from member_sdk.venues.ceeseg.quotes.requests import QuoteRequest
from member_sdk.venues.ceeseg.quotes.state import QuoteStatus
from member_sdk.venues.ceeseg.quotes.terms import QuoteOptions, QuoteTerms
from member_sdk.venues.ceeseg.trade_capture.messages import TradeScope, TradeType
from member_sdk.venues.ceeseg.trade_capture.report import TradeReport
from member_sdk.venues.oboe.codes import Capacity, CounterpartyType, Flag, Market, TradeStatus, Waiver
from member_sdk.venues.oboe.config import OboeConfig
from member_sdk.venues.oboe.notices import Notice
from member_sdk.venues.oboe.trade import ReportOptions, TradeChanges
from member_sdk.venues.ptgw.config import PtgwConfig
from member_sdk.venues.ptgw.criteria import Keywords
from member_sdk.venues.ptgw.reconciliation import Reconciliation
from member_sdk.venues.ptgw.trade import FeedTrade
from member_sdk.venues.xstream.config import XStreamConfig
from member_sdk.venues.xstream.negotiated.state import NegotiationStatus
from member_sdk.venues.xstream.terms import Account, OrderOptions, SellOptions
from member_sdk.venues.xstream.terms import ReportOptions as XstreamTermsReportOptions
from member_sdk.venues.xstream.trading_limits import TradingLimit

class Order(Displayed):
    """An order that the venue has acknowledged. The client keeps it up to date from the venue's reports."""

    @property
    def id(self) -> str:
        """The id that the order was placed with. The firm's `orders` lists a strategy's as `strategy:NAME:ID`."""

    @property
    def strategy(self) -> str | None:
        """The name of the strategy that placed the order, or None."""

    @property
    def order_id(self) -> str | None:
        """The venue's id for the order. On X-stream, a replace can change it."""

    @property
    def instrument(self) -> str:
        """The ISIN, or the X-stream symbol."""

    @property
    def side(self) -> Side: ...
    @property
    def order_type(self) -> OrderType | None:
        """The order's type. None if the order was entered elsewhere and its reports have not given the type."""

    @property
    def time_in_force(self) -> TimeInForce: ...
    @property
    def yield_(self) -> Decimal | None:
        """The limit as a yield, for an order that is priced by yield."""

    @property
    def stop_price(self) -> Decimal | None:
        """The current stop price, or None. The venue moves a trailing stop's price with the market."""

    @property
    def triggered(self) -> bool:
        """Whether the market has reached the stop price. The order is then an ordinary market or limit order."""

    @property
    def is_copy(self) -> bool:
        """Whether this is a drop copy of another session's order. `positions` and `limits` leave those out."""

    @property
    def status(self) -> OrderStatus: ...
    @property
    def price(self) -> Decimal | None:
        """The limit price, or None for a market order."""

    @property
    def quantity(self) -> Decimal:
        """The total quantity, including what is already filled."""

    @property
    def filled(self) -> Decimal:
        """The quantity that the venue reports as filled."""

    @property
    def remaining(self) -> Decimal:
        """The quantity that can still be filled. It is 0 once the order has ended."""

    @property
    def average_price(self) -> Decimal | None:
        """The average price of the fills.

        It is None if there are no fills, if a fill had no price, or if the fills received do not add up to `filled`.
        """

    @property
    def is_done(self) -> bool:
        """Whether the order has ended: filled, cancelled, expired or rejected."""

    @property
    def message(self) -> simplefix.FixMessage:
        """The venue's latest report."""

    @property
    def placed_at(self) -> datetime | None:
        """When the client sent it. None for an order that was entered elsewhere."""

    @property
    def history(self) -> Results[HistoryEntry]:
        """The requests sent for this order and the venue's reports on it, oldest first, read from the journal."""

    def replace(self, *, id: str | None = None, supersede: bool = False, **changes: Unpack[OrderChanges]) -> Self:
        """Change the terms that you name and keep the others. Returns once the venue has confirmed the change.

        Raises Rejected if the order was filled first. The client sends one replace at a time for each order, and queues
        the next until the venue answers. With `supersede`, this replace merges into one that is still queued, and both
        calls get the outcome of the merged replace.
        """

    def suspend(self, *, id: str | None = None) -> Self:
        """Keep the order at the venue without letting it trade. X-stream only."""

    def release(self, *, id: str | None = None) -> Self:
        """Let a suspended order trade. X-stream only."""

    def cancel(self, *, id: str | None = None) -> Self:
        """Cancel the rest of the order. Returns once it is cancelled or has expired.

        Raises Rejected if the order was filled first.
        """

    def refresh(self) -> Self:
        """Ask the venue for the order's status. The client does this by itself after every reconnect."""

    def done(self, *, timeout: float | None = None) -> Self:
        """Wait, with no timeout, until the order is filled, cancelled or expired.

        Raises OutcomeUnknown if the client is closed first.
        """

    def fills(self, *, timeout: float | None = None) -> Stream[Fill]:
        """Stream the order's fills, starting with its first. The stream ends when the order does."""

class Trader(Client):
    """The base class of `CeesegTrader` and `XStreamRouter`. A strategy that uses only these calls runs on both."""

    @classmethod
    def attach(
        cls, config: Config, *, strategy: str | None = None, clock: Callable[[], datetime] | None = None
    ) -> Self:
        """Make a client that shares a session owned by another process, such as `member-sdk serve`.

        Connect it like any other client. It has the same calls, and needs no password. The owner checks each request
        against the owner's limits, journals it and sends it. With `strategy` you get that strategy's view, and
        otherwise the firm's.
        """

    def strategy(self, name: str) -> Self:
        """Return a strategy's view: a trader that sees and changes only that strategy's orders.

        The view has its own ids, fills, consumers, positions, limits and halt. It shares this client's session, so its
        `close()` does nothing.
        """

    @property
    def strategies(self) -> list[str]:
        """The names of the strategies in the config, and of any others that have made a request in this journal."""

    def buy(self, instrument: str, quantity: Number, /, price: Number | None = None, *, id: str | None = None) -> Order:
        """Place an order and return it once the venue has acknowledged it. With no price it is a market order."""

    def sell(
        self, instrument: str, quantity: Number, /, price: Number | None = None, *, id: str | None = None
    ) -> Order:
        """Place a sell order. It works like `buy`."""

    @property
    def orders(self) -> OrderList:
        """Every order in the journal, by id, oldest first. See also its `open` and `updates()`."""

    @property
    def positions(self) -> Mapping[str, Decimal]:
        """The net quantity held of each instrument at this moment. An instrument that you do not hold reads as 0."""

    @property
    def portfolio(self) -> Portfolio:
        """Each position with its cost, mark and P&L. It stays up to date."""

    def set_positions(
        self, positions: Mapping[Any, Number | tuple[Number, Number | None]], *, id: str | None = None
    ) -> bool:
        """Tell the client what you now hold of these instruments: a quantity, or a quantity and its average cost.

        Later fills add to these positions, and the limits count them. Realised P&L does not change. On a strategy's
        view, the firm's total changes too. If `set_positions` has been called with this `id` before, it changes nothing
        and returns False.
        """

    def now(self) -> datetime:
        """Return the time by the client's clock. Use it in a strategy, so that a backtest can simulate the time."""

    def fills(
        self,
        *,
        consumer: str | None = None,
        after: int | None = None,
        start: Literal["now"] | None = None,
        timeout: float | None = None,
    ) -> Stream[Fill]:
        """Stream the fills, busts and corrections of all orders, starting with the first in the journal.

        With `consumer`, the stream resumes where that name stopped. With `after`, it starts after that cursor. With
        `start="now"`, it skips the fills from before this call, unless the consumer already has a saved position.
        """

    def basket(self, rows: object = None, *, id: str, **options: Unpack[ReadOptions]) -> Basket:
        """Plan and check orders for many instruments. Nothing is sent until you call the basket's `send()`.

        `rows` are dicts, a DataFrame, or the path of a CSV or Excel file. Each row has `instrument`, `price`, and
        either `side` and `quantity` or a `target` position. Open orders count towards a target. If any rows are bad,
        InvalidRequest names them all.

        If a basket with this `id` has been sent before, you get its original plan, and may leave out `rows`. `options`
        say how to read an ambiguous file, as for a blotter.
        """

    def cancel_all(self, instrument: Named | None = None, *, strategy: str | None = None) -> CancelResult:
        """Cancel all your orders, quotes and unconfirmed trade reports, or only those in one instrument.

        A queued order is withdrawn without being sent. An order that has been sent is cancelled once the venue
        acknowledges it. Drop copies are left alone. On the firm's view this covers every strategy, unless you name one
        in `strategy`. Check the result's `failed`.
        """

    def halt(self, *, reduce_only: bool = False, strategy: str | None = None, cause: str = "") -> CancelResult:
        """The kill switch: cancel everything, and refuse all requests but cancels until `resume()`.

        The halt survives a restart. If a cancel fails, the client keeps retrying it while the halt lasts. With
        `reduce_only`, the client keeps and accepts orders that move a position towards zero and not past it. On the
        firm's view this halts every strategy, unless you name one in `strategy`. `cause` is recorded in the journal.
        """

    def resume(self, *, strategy: str | None = None) -> None:
        """End a halt. The orders that it cancelled stay cancelled.

        The firm's view ends the halt on the whole firm, or with `strategy` the halt on that strategy. A strategy can
        end only a halt that it set itself.
        """

    @property
    def halted(self) -> bool:
        """Whether a halt applies to this trader. A reduce-only halt counts."""

    @property
    def halts(self) -> list[Halt]:
        """The halts in force, each with who set it and why. The firm's view also lists every strategy's halts."""

    def set_reference_price(self, instrument: Named, price: Number) -> None:
        """Set the reference price that `limits` and `portfolio` use, for the rest of the venue's day.

        It overrides the config's price. A price that a strategy sets applies only to that strategy, and not to the
        firm's limits.
        """

    def resolve(self, id: str, *, accepted: Literal[False]) -> None:
        """End an unresolved request as NotSent, once the venue's staff have confirmed that it had no effect.

        You can also pass the id of an open order that the venue no longer knows, or refuses to cancel or report on. The
        order becomes cancelled and keeps its fills. If a later report shows it working, the client opens it again.
        """

class ReportedTrade(Displayed):
    """A trade that OBOE has accepted. The client keeps it up to date from the venue's messages."""

    @property
    def id(self) -> str: ...
    @property
    def trade_id(self) -> str:
        """The venue's transaction identification code. An amendment keeps it, but `publish_now` gets a new one."""

    @property
    def status(self) -> TradeStatus: ...
    @property
    def isin(self) -> str: ...
    @property
    def market(self) -> Market: ...
    @property
    def side(self) -> Side: ...
    @property
    def quantity(self) -> Decimal: ...
    @property
    def price(self) -> Decimal: ...
    @property
    def traded_at(self) -> datetime: ...
    @property
    def counterparty(self) -> str: ...
    @property
    def counterparty_type(self) -> CounterpartyType: ...
    @property
    def trader(self) -> str: ...
    @property
    def executing_lei(self) -> str: ...
    @property
    def capacity(self) -> Capacity: ...
    @property
    def waiver(self) -> Waiver | None: ...
    @property
    def flags(self) -> frozenset[Flag]: ...
    @property
    def reference(self) -> str | None: ...
    @property
    def deferred(self) -> bool:
        """Whether the venue deferred publication. It stays true once the trade is published."""

    @property
    def publish_at(self) -> datetime | None:
        """When the venue plans to publish a deferred trade."""

    @property
    def published_at(self) -> datetime | None:
        """When the venue published the trade, or None if it has not reported that yet."""

    @property
    def overdue(self) -> bool:
        """Whether `publish_at` passed over a minute ago and OBOE has not reported the publication. Check its GUI."""

    @property
    def amendable_until(self) -> datetime:
        """The deadline for amending or cancelling the trade: the end of T+2, by Dublin's usual calendar."""

    @property
    def warnings(self) -> list[Notice]:
        """The venue's warnings about the current terms, such as a price out of range, then the client's on lateness."""

    @property
    def message(self) -> simplefix.FixMessage:
        """The venue's latest message about the trade."""

    def amend(self, *, id: str | None = None, **changes: Unpack[TradeChanges]) -> Self:
        """Change the named terms and keep the others. None clears `waiver`, `flags` or `reference`."""

    def cancel(self, *, id: str | None = None) -> Self:
        """Cancel the trade. Returns once OBOE has accepted that."""

    def publish_now(self, *, id: str | None = None) -> Self:
        """End a deferral, by cancelling the trade and reporting it again with the flag NODEF.

        It does nothing to a trade that is already published. Once OBOE accepts the cancel, the client sends the new
        report by itself. If the process dies in between, it does so at the next `connect()`.
        """

    def published(self, *, timeout: float | None = None) -> Self:
        """Wait, with no timeout, until the venue has published the trade.

        Raises InvalidRequest if the trade is cancelled first. Raises OutcomeUnknown if the client is closed, or if the
        report was settled with `resolve`.
        """

class NegotiatedTrade(BilateralTrade):
    """A negotiated trade that you or a counterparty reported. The client keeps it up to date."""

    @property
    def status(self) -> NegotiationStatus: ...
    @property
    def instrument(self) -> str: ...
    @property
    def side(self) -> Side | None:
        """Your side of the trade. None for a cross."""

    @property
    def quantity(self) -> Decimal: ...
    @property
    def price(self) -> Decimal: ...
    @property
    def trader(self) -> str | None:
        """Your trader: the one who reported the trade, or else the one that the venue's report names."""

    @property
    def counterparty(self) -> str | None:
        """The other side's trader, or its firm if the venue names no trader. None if it names neither."""

    @property
    def exec_id(self) -> str | None:
        """The venue's id for the report. The counterparty sees the same id."""

    @property
    def match_id(self) -> str | None:
        """The venue's id for the trade, once it is confirmed."""

    @property
    def settlement_date(self) -> date | None: ...
    @property
    def is_copy(self) -> bool: ...
    @property
    def message(self) -> simplefix.FixMessage: ...
    def accept(
        self,
        *,
        instrument: str | None = None,
        side: Side | str | None = None,
        quantity: Number | None = None,
        price: Number | None = None,
        id: str | None = None,
        **account: Unpack[Account],
    ) -> Self:
        """Accept a trade that is alleged against you, and return once it is confirmed.

        The venue does not check the counterparty's terms. Pass the terms that you agreed: if one differs, the client
        sends nothing and raises InvalidRequest.
        """

    def decline(self, *, trader: str | None = None, id: str | None = None) -> Self:
        """Decline a trade that is alleged against you. Raises Rejected if it is confirmed first."""

    def withdraw(self, *, id: str | None = None) -> Self:
        """Withdraw a trade that you reported. Raises Rejected if it is confirmed first."""

def report_blotter(
    reporter: OboeReporter,
    source: object,
    *,
    output: str | PathLike[str] | None = None,
    progress: Callable[[int, int], object] | None = None,
    **options: Unpack[ReadOptions],
) -> BlotterResult:
    """Send a blotter's reports, amendments and cancels, and skip those that an earlier run has sent.

    `source` is a Blotter, or anything that `read_blotter` takes. A bad row raises BlotterError before anything is sent.
    Later failures do not raise: check the result's `ok` and each row's status.

    `output` is a .csv or .xlsx path for the result sheet. `progress` is called with the number of rows done and the
    total.
    """

class CeesegTrader(Trader):
    """Orders, quotes and market data on Vienna and its partner markets.

    The client queues a request until its market is connected.
    """

    config: CeesegConfig

    def __init__(self, config: CeesegConfig, *, clock: Callable[[], datetime] | None = None) -> None: ...
    def buy(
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

    def sell(
        self,
        isin: str | Instrument,
        quantity: Number,
        price: Number | None = None,
        *,
        id: str | None = None,
        **options: Unpack[CeesegOptions],
    ) -> Order:
        """Place a sell order. It works like `buy`."""

    def resolve(self, id: str, *, accepted: bool) -> None:
        """Record what the exchange's staff have told you about a request or trade whose outcome is unknown.

        With `accepted=False`, an unresolved request ends as NotSent, an order that the venue no longer knows becomes
        cancelled, and an alleged or lapsed off-book trade becomes rejected.

        `accepted=True` is only for an off-book trade, or a request about one. The client books the trade as confirmed
        by both parties, or the reversal as done.
        """

    @property
    def markets(self) -> frozenset[CodesMarket]:
        """The markets that are connected now."""

    @property
    def instruments(self) -> Instruments:
        """Security lists, tick tables and trading status."""

    @property
    def market_data(self) -> MarketData:
        """Order books and statistics."""

    @property
    def quotes(self) -> Quotes:
        """Market making: quotes, mass quotes and requests for a quote."""

    @property
    def trade_capture(self) -> TradeCapture:
        """The venue's reports of today's trades: the public ones, your own and your firm's."""

    @property
    def off_book(self) -> OffBook:
        """OTC and block trades, and cross requests."""

    def news(
        self, *, consumer: str | None = None, after: int | None = None, timeout: float | None = None
    ) -> Stream[News]:
        """Stream the markets' news, starting with the first in the journal.

        With `consumer`, the stream resumes where that name stopped. With `after`, it starts after that cursor.
        """

class XStreamRouter(Trader):
    """Orders and negotiated trades on Nasdaq X-stream.

    The client never resends an unanswered order, because the venue would treat it as a second order.
    """

    config: XStreamConfig

    def __init__(self, config: XStreamConfig, *, clock: Callable[[], datetime] | None = None) -> None: ...
    def buy(
        self,
        symbol: str,
        quantity: Number,
        price: Number | None = None,
        *,
        id: str | None = None,
        **options: Unpack[OrderOptions],
    ) -> Order:
        """Place an order and return it once the venue has acknowledged it. With no price it is a market order."""

    def sell(
        self,
        symbol: str,
        quantity: Number,
        price: Number | None = None,
        *,
        id: str | None = None,
        **options: Unpack[SellOptions],
    ) -> Order:
        """Place a sell order. It works like `buy`, and `short=True` makes it a short sale."""

    def find_order(self, symbol: str, order_id: str, *, trader: str | None = None) -> Order:
        """Fetch any of the firm's orders by the venue's OrderID, such as one whose own connection is down.

        From then on the order is in `orders`, your `limits` count it, and `cancel_all` cancels it. Raises Rejected if
        the venue does not know it.
        """

    @property
    def negotiated(self) -> NegotiatedTrades:
        """Trades that were agreed off the book."""

    @property
    def trading_limits(self) -> Mapping[str, TradingLimit]:
        """The exchange's latest trading limit for each firm, keyed by firm."""

    def trading_limit_updates(
        self, *, consumer: str | None = None, after: int | None = None, timeout: float | None = None
    ) -> Stream[TradingLimit]:
        """Stream each day's opening trading limits and their changes, starting with the first in the journal.

        With `consumer`, the stream resumes where that name stopped. With `after`, it starts after that cursor.
        """

class OboeReporter(Client):
    """Reports off-book trades to OBOE at Euronext Dublin. The client queues a report until OBOE is open."""

    config: OboeConfig

    def __init__(self, config: OboeConfig, *, clock: Callable[[], datetime] | None = None) -> None: ...
    @property
    def trades(self) -> Mapping[str, ReportedTrade]:
        """Every accepted trade in the journal by its id, oldest first."""

    def report(
        self,
        *,
        isin: str,
        side: str,
        quantity: Number,
        price: Number,
        traded_at: datetime,
        counterparty: str,
        id: str | None = None,
        tags: Mapping[int, object] | None = None,
        **options: Unpack[ReportOptions],
    ) -> ReportedTrade:
        """Report a trade, and return it once OBOE has accepted it.

        `tags` adds extra fields to the message, for a gateway that needs them.
        """

    def resolve(self, id: str, *, accepted: bool, trade_id: str | None = None) -> ReportedTrade | None:
        """Record what OBOE's GUI shows about a request whose outcome is unknown.

        If the request took effect, pass `accepted=True`, and for a new report its `trade_id`. With `accepted=False` the
        request ends as NotSent, and you can use its id again. For a trade that is `overdue`, `accepted=True` records
        that the GUI shows it as published.
        """

class PtgwSubscriber(Client):
    """Receives the firm's trades from Borsa Italiana, and recovers the ones that go missing."""

    config: PtgwConfig

    def __init__(self, config: PtgwConfig, *, clock: Callable[[], datetime] | None = None) -> None: ...
    def trades(
        self, *, consumer: str | None = None, after: int | None = None, timeout: float | None = None
    ) -> Stream[FeedTrade]:
        """Stream each report once, in order of arrival, starting with the first in the journal.

        With `consumer`, the stream resumes where that name stopped: a report counts as read when you ask for the next
        one. With `after`, it starts after that cursor. The client holds back a cancel or a correction while it recovers
        an earlier report from the same partition.
        """

    @property
    def book(self) -> Book:
        """The day's trades after cancels and corrections, keyed by the id of each trade's first report."""

    def caught_up(self) -> int:
        """Ask the venue for each known partition's last number, and wait until the feed has every report up to it.

        Returns the cursor of the feed's last report. Raises FeedIncomplete if the venue cannot supply a report or a
        partition's last number, if one of today's reports could not be decoded, or after `timeout` without progress.
        Each call asks again for whatever is still missing.
        """

    def query(self, **criteria: Unpack[Keywords]) -> list[FeedTrade]:
        """Ask the venue for today's reports that meet all the criteria. They do not enter `trades()` or `book`.

        The venue allows only so many queries a day, and past that this raises Rejected with the reason "200".
        """

    def reconcile(self) -> Reconciliation:
        """Compare the venue's list of today's reports with the feed's. It uses up one of the day's queries."""

class CeesegSandbox(MarketControls, QuoteControls, TradeControls):
    """A CEESEG gateway on a real TCP port.

    `session_type` is the first member's: "combined", which may do everything, "trading", "quotation", "market_data" or
    "back_office". A control that takes `member`, a SenderCompID, acts on the first member by default. `reject_next`
    refuses the next request of any kind, but for a status request.

    `liquidity` replaces the orders that the books start with, as in `{"AT0000652011": [("sell", 100, "45.20")]}`. An
    ISIN that is new is listed on its country's market, or else in Vienna.

    With `market`, the books move in real time and fill members' orders as in a backtest. It is "random", which `seed`
    settles, or a recording or any other books that `backtest` takes.

    With `throttle`, each member has that many requests served per second. Up to `throttle_buffer` more wait their
    turn, and the rest are refused. With `opening_hours`, logons and orders are refused outside the published hours.
    """

    def __init__(
        self,
        host: str = "127.0.0.1",
        port: int = 0,
        *,
        session_type: SessionType = "combined",
        liquidity: Liquidity | None = None,
        market: object = None,
        throttle: int | None = None,
        throttle_buffer: int = 100,
        opening_hours: bool = False,
        **options: Unpack[Options],
    ) -> None: ...
    def config(self, **overrides: Any) -> CeesegConfig:
        """A client config that logs on here and trades in Vienna, in euros, as principal."""

    def add_member(
        self,
        comp_id: str,
        password: str = ...,
        *,
        session_type: SessionType = "combined",
        firm: str | None = None,
        subgroup: str = "",
    ) -> None:
        """Register another session; `config(sender_comp_id=comp_id)` then gives its config.

        It is a firm of its own, unless `firm` is the SenderCompID of a session whose firm it joins. Sessions of one
        firm and `subgroup` get drop copies of each other's orders, may replace and cancel them, and share one quote in
        each instrument. Other subgroups' trades come with TradeRequestType 3.
        """

    def permit(self, permission: Permission, granted: bool = True, *, member: str | None = None) -> None:
        """Grant or withdraw what the exchange enables only on request. Every session starts with all four.

        They are "trailing_stops", "member_trades" (TradeRequestType 3), "deep_book" (more than 10 levels) and "quotes".
        """

    def lock_account(self, locked: bool = True, *, member: str | None = None) -> None:
        """Refuse the member's logons from now on because its account is locked, or unlock it."""

    def expire_password(self, *, member: str | None = None) -> None:
        """Refuse the member's logons until one brings a new password."""

class XStreamSandbox(TradingSandbox):
    """An X-stream gateway on a real TCP port, in FIXT.1.1 or FIX 4.4 as each session's first Logon of the day chooses.

    `liquidity` replaces the orders that the books start with, as in `{"GP": [("buy", 500, "295.0")]}`. Every symbol
    is listed on the board PUBLIC. TB1Y is a one-year bill that trades by yield: in its book, and in the controls and
    views of its orders, a price is a yield, with 0.08 for 8%.

    With `market`, prices move in real time and fill members' orders as in a backtest. It is "random", which `seed`
    settles, or a table of books with the symbols in its column `instrument`. TB1Y stands still.

    `traders` names those on whose behalf a session may act; by default, anyone. `trading_limit` is each firm's limit
    until it is changed. Wherever a method takes `member`, that is a SenderCompID, by default the first.
    """

    def __init__(
        self,
        host: str = "127.0.0.1",
        port: int = 0,
        *,
        liquidity: Liquidity | None = None,
        market: object = None,
        traders: Collection[str] | None = None,
        trading_limit: int = 10000000,
        **options: Unpack[Options],
    ) -> None: ...
    def config(self, **overrides: Any) -> XStreamConfig:
        """A client config that logs on here, with defaults for the board, the account and the investor."""

    def add_member(
        self,
        comp_id: str,
        password: str = ...,
        *,
        firm: str | None = None,
        traders: Collection[str] | None = None,
        drop_copy: bool = False,
    ) -> None:
        """Add a session for a new firm. With `firm`, a member's SenderCompID, it joins that member's firm instead.

        A firm's sessions can act on each other's orders by OrderID. A session with `drop_copy` gets copies of the
        others' reports. `traders` overrides the sandbox's list of traders for this session. If there is no list, the
        second session's trader is TRADER2, and so on. Use that name as the counterparty of a negotiated trade.
        """

    def positions_of(self, member: str) -> dict[str, Decimal]:
        """Like `positions`, for any session. Confirmed negotiated trades count."""

    def enter_order(
        self,
        symbol: str,
        side: Literal["buy", "sell"],
        quantity: TradingNumber,
        price: TradingNumber,
        *,
        good_till_cancelled: bool = False,
        member: str | None = None,
    ) -> str:
        """Enter a limit order at the member's trading terminal, and return its OrderID. Its reports have no ClOrdID."""

    def suspend(self, order_id: str) -> None:
        """Deactivate an order as Market Control would. It stays open, as a private order, and does not match."""

    def release(self, order_id: str) -> None:
        """Activate a suspended order as Market Control would."""

    def expire(self, order_id: str) -> None:
        """Let an order expire now, whatever its time in force."""

    def end_session(self) -> None:
        """End a trading session within the day, so that the orders which were good for the session expire."""

    def bust(self, exec_id: str) -> None:
        """Cancel the trade that this fill was part of, or a confirmed negotiated trade, for both sides.

        If the order is still live, the quantity can trade again. If it was filled, it becomes cancelled.
        """

    @property
    def negotiated_trades(self) -> list[DealsNegotiatedTrade]:
        """Every negotiated trade that was reported and not rejected, oldest first, in its current state."""

    def allege(
        self,
        symbol: str,
        side: Literal["buy", "sell"],
        quantity: TradingNumber,
        price: TradingNumber,
        *,
        member: str | None = None,
    ) -> str:
        """Make the trader OUTSIDER report a trade in which `member` has this side, and return its ExecID."""

    def accept_trade(self, exec_id: str) -> None:
        """Make the trader OUTSIDER accept a trade that a member has reported."""

    def decline_trade(self, exec_id: str) -> None:
        """Make the trader OUTSIDER decline a member's report, or withdraw its own."""

    def time_out_trade(self, exec_id: str) -> None:
        """Drop any unconfirmed trade, as the venue does when nobody answers. The end of the day drops them all."""

    def trading_limit(self, member: str | None = None) -> int:
        """Return the trading limit of the member's firm. The sandbox announces it, but does not enforce it."""

    def set_trading_limit(self, amount: int, member: str | None = None) -> None:
        """Change the limit of the member's firm, and tell its sessions. One that is logged out is told at its logon."""

class OboeSandbox(Sandbox):
    """OBOE's gateway and engine, in FIX 4.2 or 4.4 as each session's first Logon of the day chooses.

    Reports must come from the member's `lei` and one of its `traders`, and name one of the `instruments`. Any
    counterparty LEI with valid check digits is accepted. In faults and `wait_for`, "AE" and "AR" also stand for
    "UAE" and "UAR".

    With `accept_any`, any trader and any LEI or ISIN with valid check digits will do. Nothing is known of an ISIN that
    is not among the `instruments`, so its trades are published at once, with no check of market, waiver, price or size.

    With `opening_hours`, the venue follows its clock: open from 06:30 to 17:15 Irish time on Dublin's trading days and
    to 13:15 on half days, with the sequence numbers restarting at midnight.
    """

    def __init__(
        self,
        host: str = "127.0.0.1",
        port: int = 0,
        *,
        lei: str = ...,
        traders: Sequence[str] = ...,
        drop_copy: bool = True,
        simulation: bool = True,
        instruments: Iterable[InstrumentsInstrument] = ...,
        accept_any: bool = False,
        opening_hours: bool = False,
        **options: Unpack[Options],
    ) -> None: ...
    def config(self, **overrides: Any) -> OboeConfig:
        """Return a client config that logs on to this sandbox."""

    def add_member(
        self, comp_id: str, password: str = ..., *, lei: str = ..., traders: Sequence[str] = ..., drop_copy: bool = True
    ) -> None:
        """Register another session. Sessions with the same `lei` may change each other's trades."""

    @property
    def instruments(self) -> dict[str, InstrumentsInstrument]:
        """The listed securities, by ISIN."""

    @property
    def trades(self) -> dict[str, Trade]:
        """The venue's trades by TradeID, oldest first, including cancelled trades and those of earlier days."""

    @property
    def publications(self) -> list[Publication]:
        """What the venue has published, oldest first. An amendment is a cancellation and then a new trade."""

    def change_instrument(self, isin: str, **changes: Any) -> None:
        """Change any field of an `Instrument`, as in `change_instrument(isin, suspended=True)`."""

    def retire_lei(self, lei: str) -> None:
        """Give an LEI a registration status that OBOE refuses, although its check digits are right."""

    def halt(self) -> None:
        """Halt the engine. Members are told, and their reports get a BusinessMessageReject until `open()`."""

    def pre_close(self) -> None:
        """Begin the shutdown that `next_day()` completes: reports are refused, and publications go on."""

    def open(self) -> None:
        """End a halt or a pre-close."""

    def fail_over(self, forget: int = 1, *, undetermined: bool = False) -> None:
        """Cut every connection, and move to a gateway that has no record of each session's last `forget` reports.

        The new gateway asks for those reports again. The engine already has them, so it answers the resends with
        PossResend(97) and does not book them twice. With `undetermined`, the gateway cannot find that out, and answers
        "status unknown" until you call `answer_unknown()`.
        """

    def reject_next(self, form: RejectionForm = "ack", text: str = "Rejected on request") -> None:
        """Refuse the next valid report: with an ack of status 1, a BusinessMessageReject, or a session Reject."""

    def annotate_next(self, text: str, level: Literal["information", "warning", "alert"] = "information") -> None:
        """Add a remark to the ack of the next report that is accepted."""

    def leave_next_unknown(self, *, booked: bool = True) -> None:
        """Answer the next valid report with "status unknown". `booked` decides whether the engine received it."""

    def answer_unknown(self) -> None:
        """Send the engine's late answers to the reports that were left unknown but did reach it."""

    def publish_deferred(self) -> None:
        """Publish every deferred trade now. Otherwise each is published when it is due."""

    def gui_report(
        self,
        *,
        isin: str | None = None,
        side: Literal["buy", "sell"] = "buy",
        price: Decimal | str | None = None,
        quantity: int = 1000,
        counterparty: str = ...,
        counterparty_is_person: bool = False,
        capacity: Literal["DEAL", "AOTC"] = "DEAL",
        traded_at: datetime | None = None,
        waiver: str | None = None,
        flags: Collection[str] = ...,
        exchange_flags: Sequence[str] = ...,
        reference: str | None = None,
        by_supervisor: bool = False,
    ) -> Trade:
        """Enter a trade for the first member, by default in the first instrument and at its reference price.

        With `by_supervisor`, Market Supervision enters it on the member's behalf, under its own LEI.
        """

    def gui_amend(self, trade_id: str, *, price: Decimal | str | None = None, quantity: int | None = None) -> Trade:
        """Amend any trade as if in the GUI. Sessions get two drop copies: the old terms withdrawn, then the new."""

    def gui_cancel(self, trade_id: str) -> Trade:
        """Cancel any trade as if in the GUI."""

class PtgwSandbox(Sandbox):
    """A simulated post trade gateway for one firm. Call `trade()` to make that firm's trades.

    Every session belongs to the firm. `max_rate` (messages a second) and `query_limit` (queries a day) are off unless
    you set them. With `alternate`, the sandbox also listens on a second port for `fail_over()`, and `config()` includes
    that port.
    """

    def __init__(
        self,
        host: str = "127.0.0.1",
        port: int = 0,
        *,
        instruments: Iterable[PtgwInstrumentsInstrument] = ...,
        query_only: bool = False,
        max_rate: int | None = None,
        query_limit: int | None = None,
        alternate: bool = False,
        **options: Unpack[Options],
    ) -> None: ...
    def start(self) -> None: ...
    def close(self) -> None: ...
    def settings(self, **overrides: Any) -> dict[str, Any]: ...
    def config(self, **overrides: Any) -> PtgwConfig:
        """Return a client config that logs on to this sandbox."""

    def add_member(
        self,
        comp_id: str,
        password: str = ...,
        *,
        query_only: bool = False,
        isins: Collection[str] | None = None,
        trader_groups: Collection[str] | None = None,
    ) -> None:
        """Add another session for the firm. A `query_only` session gets no live feed and no retransmissions.

        With `isins` or `trader_groups`, the session gets only those trades, and ApplLastSeqNum(1350) skips the rest.
        """

    def set_account(self, state: AccountState, member: str | None = None) -> None:
        """Set the account state of `member`, by default the first. It decides how the next logons are answered."""

    def authorise(self, *, queries: bool = True, recovery: bool = True, member: str | None = None) -> None:
        """Decide whether `member`, by default the first, may send queries and application recovery requests."""

    @property
    def instruments(self) -> dict[str, PtgwInstrumentsInstrument]:
        """The listed securities, by ISIN."""

    @property
    def trades(self) -> list[Report]:
        """Every report made for the firm, oldest first, including undelivered reports and those of earlier days."""

    @property
    def book(self) -> list[Report]:
        """Today's trades after cancels and corrections: the latest report of each side that is not cancelled."""

    def add_instrument(self, instrument: PtgwInstrumentsInstrument) -> None:
        """List a security. It may be in a new partition, which a running client does not know yet."""

    def trade(
        self,
        *,
        price: Decimal | str | None = None,
        quantity: int = 100,
        side: ReportsSide | Literal["both"] = "buy",
        isin: str | None = None,
        partition: str | None = None,
        client_order_id: str | None = None,
        linked_to: Report | None = None,
        deliver: bool = True,
        **details: Unpack[Details],
    ) -> Report:
        """Make a trade in the first instrument that fits, by default at its reference price, and return its report.

        With `side="both"` the firm trades with itself. There are then two reports, and the buyer's is returned.
        `linked_to` makes it part of the same transaction as an earlier trade. `Report` describes the other keywords.
        """

    def cancel_trade(self, report: Report | str, *, deliver: bool = True) -> Report:
        """Cancel one of today's trades, given any report of it or that report's id. Returns that side's cancel."""

    def correct_trade(
        self,
        report: Report | str,
        *,
        price: Decimal | str | None = None,
        quantity: int | None = None,
        deliver: bool = True,
    ) -> Report:
        """Amend one of today's trades, given any report of it or that report's id. Returns that side's correction."""

    def publish_trade(
        self,
        report: Report | str,
        how: Literal["published", "pre_released", "published_early"] = "published",
        *,
        deliver: bool = True,
    ) -> Report:
        """End the delay of an RFQ trade. It is reported again, with the same TradeID and a new TradeReportID."""

    def fail_over(self) -> None:
        """Move to the alternate gateway, whose outbound numbers are 5,000 higher; `port` becomes its port.

        A sandbox without an `alternate` comes back on the same port.
        """

    def move_to_disaster_site(
        self, *, new_port: bool = False, lose_unsent: bool = True, renumber: bool = False
    ) -> None:
        """Move to the disaster site. Both sequence numbers restart, and the venue sends no earlier report unasked.

        With `lose_unsent`, reports that were never sent to a session are lost, and removed from `trades`. With
        `renumber`, each partition numbers its reports again from 1; MIT204 does not say whether it would. With
        `new_port`, the site has its own port, which `config()` then gives.
        """

    def interrupt_retransmission(self, after: int = 1) -> None:
        """Cut the connection after `after` reports of the next retransmission. The client must request the rest."""

    def lose_history(self) -> None:
        """Refuse any retransmission that includes one of the reports made so far. Queries still find them."""

class Displayed:
    """A result that shows as one row of a table, alone or among its kind."""

class OrderList(Scoped, Mapping[str, Order]):
    """Every order in the journal by its id, oldest first."""

    @property
    def open(self) -> OpenOrders:
        """The orders that the venue has acknowledged and that have not ended. A long history does not slow it down."""

    def updates(self, *, timeout: float | None = None) -> Stream[Order]:
        """Stream each order whenever the venue acknowledges, fills, changes or ends it, from this call on.

        If an order changes several times before you read it, you get it once, in its current state.
        """

    def __getitem__(self, id: str) -> Order: ...
    def __iter__(self) -> Iterator[str]: ...
    def __len__(self) -> int: ...

class Portfolio(Scoped, Mapping[str, Position]):
    """The `Position` in each instrument that has ever been held.

    Looking up any other instrument gives a flat position. A name that is not an instrument raises KeyError.
    """

    def __getitem__(self, name: Named) -> Position: ...
    def __iter__(self) -> Iterator[str]: ...
    def __len__(self) -> int: ...
    def __contains__(self, name: object) -> bool: ...
    @property
    def pnl(self) -> dict[str | None, Decimal | None]:
        """Realised and unrealised P&L together, by currency. A total is None if a part of it is not known."""

class Basket:
    """Orders for many instruments, each checked and none sent until `send()`."""

    @property
    def id(self) -> str: ...
    @property
    def rows(self) -> Results[BasketRow]:
        """The plan. If this id has been sent before, it is the plan that was made then."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was passed over in the table, such as a column that means nothing here, or a row of totals."""

    def send(self, *, progress: Callable[[int, int], object] | None = None) -> BasketResult:
        """Place the orders, as fast as the rate limits allow. Returns once each is acknowledged or has failed.

        The first call checks the plan again, and raises InvalidRequest with nothing sent if it no longer holds. A later
        call, even from a restarted program, sends only the orders that the venue does not have.

        `progress` is called with the orders done and in all. The blocking form shows them, unless you pass your own
        function or None.
        """

class Client(Scoped):
    """The base of the four clients."""

    @classmethod
    def attach(cls, config: Config, *, clock: Callable[[], datetime] | None = None) -> Self:
        """Make a client that shares a session owned by another process, such as `member-sdk serve`.

        Connect it like any other client. It has the same calls, and needs no password. The owner checks, journals and
        sends its requests.
        """

    def __enter__(self) -> Self: ...
    def __exit__(self, *exc_info: object) -> None: ...
    def connect(self, *, close_previous: bool = False, wait: bool = False) -> None:
        """Open the journal, log on and catch up on missed messages. From then on the client reconnects by itself.

        Raises ConnectFailed after `timeout` without progress, LogonRefused or JournalError. If it raises or is
        cancelled, the client is left closed.

        With `close_previous`, it first closes any other client in this process that has the journal open, such as the
        one from the last run of a notebook cell.

        With `wait`, it waits without a time limit for a venue that has not opened yet, and returns once the venue takes
        requests. A wrong password or sequence number still raises.
        """

    def close(self) -> None:
        """Log out and release the journal. Calls that are still waiting raise NotSent or OutcomeUnknown."""

    @property
    def connected(self) -> bool:
        """Whether the client is logged on and has caught up on missed messages."""

    @property
    def stats(self) -> Stats:
        """A snapshot of the session's counts of messages, gaps, resends and reconnects."""

    @property
    def unresolved(self) -> list[str]:
        """The ids of the requests that may have reached the venue and have no outcome yet, oldest first."""

    def outcome(self, id: str) -> Any:
        """Return the result of the earlier call with this id, or raise its error. Never sends anything.

        If that request has no outcome yet, this waits up to `timeout` for one.
        """

    def set_numbers(self, *, next_in: int | None = None, next_out: int | None = None) -> None:
        """Set the next sequence numbers for today, as agreed with the venue. The client must not be connected."""

    def reset_numbers(self) -> None:
        """Make the next Logon ask the venue to restart the sequence numbers. The client must not be connected."""

    def settle_journal(self, *, used: Iterable[str] = ...) -> None:
        """Allow sending again from a journal that is missing its latest messages, as after a restore from backup.

        `used` lists the ids that were sent in the missing part. A later call with one of them raises IdConflict. The
        client must not be connected.
        """

    def send(self, message: simplefix.FixMessage, *, id: str | None = None) -> None:
        """Send a raw application message. Returns once it is in the journal and written to the socket.

        The client checks no venue rule and does not wait for an answer: look for that in `messages()`. It fills in the
        header, and warns if it had to replace your MsgSeqNum, BeginString or a CompID with another value.
        """

    @property
    def conformance(self) -> Conformance:
        """Calls that break the protocol on purpose, for a venue's conformance test. Needs `conformance = true`."""

    def messages(self, *, market_data: bool = True, timeout: float | None = None) -> Stream[simplefix.FixMessage]:
        """Stream every application message and Reject from the venue since `connect()`, including duplicates.

        The journal does not store market data, so the stream raises JournalError if you fall more than 1,024 market
        data messages behind. `market_data=False` leaves them out. An attached client gets market data only from this
        call on.
        """

    def events(
        self, *, consumer: str | None = None, after: int | None = None, timeout: float | None = None
    ) -> Stream[Event]:
        """Stream the session's events, starting from `connect()`.

        With `consumer`, the stream resumes where that name stopped. With `after`, it starts after that cursor.
        """

class BilateralTrade(Displayed):
    """A trade that was agreed off the book, reported by us or against us. It follows the venue's reports."""

    @property
    def id(self) -> str: ...
    @property
    def strategy(self) -> str | None:
        """The strategy that reported it, or None."""

    @property
    def cursor(self) -> int:
        """The trade's position in the `alleged()` stream, or 0 if it is not in that stream."""

    def confirmed(self, *, timeout: float | None = None) -> Self:
        """Wait, with no timeout, for the counterparty to accept the trade.

        Raises Rejected if the trade is declined, withdrawn or undone, and OutcomeUnknown if its day ends first.
        """

class Instruments:
    """Reference data: `trader.instruments`. Name an instrument by its ISIN or, after `load()`, by its symbol.

    `market` defaults to the config's. Iterating gives every instrument that has been loaded.
    """

    def load(self, market: str | None = None, *, ticks: bool = True) -> list[Instrument]:
        """Load a market's instruments and return them. From then on the client keeps the list up to date.

        With `ticks`, it also loads the tick tables that are missing, a hundred to a request.
        """

    def load_ticks(self, *instruments: str | Instrument, market: str | None = None) -> None:
        """Load these instruments' tick tables. It works without `load()`, and on every type of session."""

    def get(self, instrument: str, market: str | None = None) -> Instrument | None:
        """Return the loaded instrument with this ISIN or symbol, or None."""

    def __getitem__(self, instrument: str) -> Instrument: ...
    def __contains__(self, instrument: str) -> bool: ...
    def __iter__(self) -> Iterator[Instrument]: ...
    def __len__(self) -> int: ...
    def tick_size(self, instrument: str | Instrument, price: Number, *, market: str | None = None) -> Decimal:
        """Return the instrument's tick size at this price. Its tick table must be loaded."""

    def round_price(
        self,
        instrument: str | Instrument,
        price: Number,
        direction: Direction = "nearest",
        *,
        market: str | None = None,
    ) -> Decimal:
        """Round a price to the instrument's tick. With "nearest", a price halfway between two ticks rounds up."""

    def status(self, instrument: str | Instrument, *, market: str | None = None) -> InstrumentStatus:
        """Ask the venue for the instrument's trading status and phase."""

    def statuses(
        self, *instruments: str | Instrument, market: str | None = None, timeout: float | None = None
    ) -> Subscription[InstrumentStatus]:
        """Subscribe to these instruments' statuses. You get each one now, and whenever it changes or goes `stale`."""

class MarketData:
    """Order books and statistics: `trader.market_data`.

    `market_data[name]` is the latest book of a subscribed instrument, and iterating gives all those books.

    `depth` is 1 to 20 levels, and more than 10 needs the exchange's permission. An index needs a different request, so
    pass `index=True` for one that is not among the loaded instruments.
    """

    def snapshot(
        self, instrument: str | Instrument, *, depth: int = 10, market: str | None = None, index: bool = False
    ) -> BookBook:
        """Ask the venue for the current book, without subscribing."""

    def books(
        self,
        *instruments: str | Instrument,
        depth: int = 10,
        market: str | None = None,
        index: bool = False,
        timeout: float | None = None,
    ) -> Subscription[BookBook]:
        """Subscribe to these instruments' books. You get each one now, and whenever it changes or goes `stale`."""

    def subscribe(
        self, *instruments: str | Instrument, depth: int = 10, market: str | None = None, index: bool = False
    ) -> None:
        """Keep `market_data[name]` up to date until `unsubscribe`. Returns once each instrument's book has arrived.

        An instrument that is already subscribed is left as it is. If the venue refuses any instrument, none is added.
        """

    def unsubscribe(self, *instruments: str | Instrument, market: str | None = None) -> None:
        """Undo `subscribe` for these instruments, or for all if you name none. `books()` streams are not affected."""

    def get(self, instrument: str | Instrument, market: str | None = None) -> BookBook | None:
        """Return the latest book, which may be `stale`, or None if the instrument is not subscribed.

        Both `subscribe` and a `books()` stream count. Without `market`, the client looks first on the instrument's own
        market or the config's, and then on any other.
        """

    def __getitem__(self, instrument: str | Instrument) -> BookBook: ...
    def __contains__(self, instrument: str | Instrument) -> bool: ...
    def __iter__(self) -> Iterator[BookBook]: ...

class Quotes(Scoped):
    """Two-sided quotes: `trader.quotes`. You have one quote in each instrument, and a new quote replaces it."""

    def send(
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

    def send_many(
        self,
        entries: Iterable[QuoteTerms],
        *,
        id: str | None = None,
        partial: bool = False,
        **options: Unpack[QuoteOptions],
    ) -> MassQuoteResult:
        """Send a mass quote for instruments on one market. Check the result's `rejected`.

        It raises Rejected only if the venue refuses the whole message. If an entry breaches a limit, it raises
        InvalidRequest. With `partial`, it sends the other entries instead, and lists that one in `rejected`.
        """

    def cancel(
        self,
        *isins: str | Instrument,
        market: CodesMarket | str | None = None,
        capacity: CodesCapacity | str | None = None,
        id: str | None = None,
    ) -> None:
        """Cancel the quotes in these instruments, and return once they are gone. It is no error if there were none.

        The client cancels your own quote in the capacity in which it was sent. Pass `capacity` to cancel a quote that
        another session entered. A strategy can cancel only its own quotes.
        """

    def status(self, isin: str | Instrument, *, market: CodesMarket | str | None = None) -> Quote | None:
        """Ask the venue for this session's quote in the instrument. Returns None if there is none on the market."""

    def get(self, isin: str | Instrument, *, market: CodesMarket | str | None = None) -> Quote | None:
        """Return your active quote in the instrument, or None, without asking the venue."""

    @property
    def active(self) -> list[Quote]:
        """Your quotes that are on the market."""

    def updates(self, *, timeout: float | None = None) -> Stream[Quote]:
        """Stream each quote whenever it is accepted, trades or leaves the market, from this call on.

        If you read slowly, you get only each instrument's latest quote.
        """

    def trades(
        self, *, consumer: str | None = None, after: int | None = None, timeout: float | None = None
    ) -> Stream[Fill]:
        """Stream the final trades on your quotes, with their final ExecIDs.

        `fills()` has the same trades as preliminary fills, so book from only one of the two streams.
        """

    def request(
        self,
        isin: str | Instrument,
        quantity: Number,
        side: RequestedSide | str = ...,
        *,
        market: CodesMarket | str | None = None,
        quote_type: QuoteType | str | None = None,
        id: str | None = None,
    ) -> None:
        """Ask the market makers for a quote. Their answer appears in the order book.

        The call returns if the venue does not refuse the request.
        """

    def requests(
        self, *, consumer: str | None = None, after: int | None = None, timeout: float | None = None
    ) -> Stream[QuoteRequest]:
        """Stream the requests for a quote that reach you as a market maker, starting from `connect()`.

        With `consumer`, the stream resumes where that name stopped. With `after`, it starts after that cursor.
        """

class TradeCapture(Scoped):
    """The venue's reports of today's trades: `trader.trade_capture`. A report of a new trade moves no position."""

    def subscribe(
        self,
        *scopes: TradeScope | str,
        isin: str | Instrument | None = None,
        market: CodesMarket | str | None = None,
        consumer: str | None = None,
        after: int | None = None,
        timeout: float | None = None,
    ) -> TradeSubscription:
        """Stream today's trade reports, starting with the first. You get each report once.

        The scope is "own" (the default), "member" for the rest of your firm, both of those, or "public". With
        `consumer`, the stream resumes where that name stopped. With `after`, it starts after that cursor. Reading it
        raises Rejected if the venue refuses the subscription.
        """

    def snapshot(
        self,
        scope: TradeScope | str = ...,
        *,
        isin: str | Instrument | None = None,
        market: CodesMarket | str | None = None,
        trade_type: TradeType | str | None = None,
        since: datetime | None = None,
        until: datetime | None = None,
    ) -> list[TradeReport]:
        """Ask the venue for today's reports so far, including cancels and corrections.

        A long answer does not time out as long as reports keep arriving.
        """

class OffBook(Scoped):
    """OTC and block trades: `trader.off_book`. A trade moves `positions` and appears in `fills()` once confirmed."""

    @property
    def trades(self) -> Mapping[str, OffBookTrade]:
        """Every off-book trade in the journal by its id, oldest first."""

    def buy(
        self,
        isin: str | Instrument,
        quantity: Number,
        price: Number,
        *,
        counterparty: str,
        id: str | None = None,
        **options: Unpack[TermsReportOptions],
    ) -> OffBookTrade:
        """Report a purchase from the trader `counterparty`. Use `await trade.confirmed()` to wait for them to accept.

        It is an OTC trade unless you set `block`. The venue sends no acknowledgement, so the call returns once the
        venue has answered a follow-up query without refusing the report.
        """

    def sell(
        self,
        isin: str | Instrument,
        quantity: Number,
        price: Number,
        *,
        counterparty: str,
        id: str | None = None,
        **options: Unpack[TermsReportOptions],
    ) -> OffBookTrade:
        """Report a sale to the trader `counterparty`. It works like `buy`."""

    def alleged(
        self, *, consumer: str | None = None, after: int | None = None, timeout: float | None = None
    ) -> Stream[OffBookTrade]:
        """Stream the trades that others have reported against you. It skips any that can no longer be accepted."""

    def request_cross(
        self,
        isin: str | Instrument,
        quantity: Number,
        *,
        market: CodesMarket | str | None = None,
        id: str | None = None,
    ) -> CrossRequest:
        """Announce a cross or a pre-arranged trade, as the exchange requires before its orders are entered."""

class NegotiatedTrades(Scoped):
    """Trades agreed off the book: `router.negotiated`.

    A trade moves `positions` and appears in `fills()` only once it is confirmed.
    """

    @property
    def trades(self) -> Mapping[str, NegotiatedTrade]:
        """Every negotiated trade in the journal by its id, oldest first."""

    def buy(
        self,
        symbol: str,
        quantity: Number,
        price: Number,
        *,
        counterparty: str,
        id: str | None = None,
        **options: Unpack[XstreamTermsReportOptions],
    ) -> NegotiatedTrade:
        """Report a purchase from the trader `counterparty`. `await trade.confirmed()` waits for them to accept."""

    def sell(
        self,
        symbol: str,
        quantity: Number,
        price: Number,
        *,
        counterparty: str,
        short: bool = False,
        id: str | None = None,
        **options: Unpack[XstreamTermsReportOptions],
    ) -> NegotiatedTrade:
        """Report a sale to the trader `counterparty`. It works like `buy`."""

    def cross(
        self,
        symbol: str,
        quantity: Number,
        price: Number,
        *,
        buyer: Mapping[str, str],
        seller: Mapping[str, str],
        board: str | None = None,
        trader: str | None = None,
        tags: Mapping[int, object] | None = None,
        id: str | None = None,
    ) -> NegotiatedTrade:
        """Report a trade between two of the firm's own accounts. Nobody has to accept it.

        `buyer` and `seller` are each a dict with `account`, and optionally `investor` and `account_type`. The config's
        defaults for those keys do not apply.
        """

    def alleged(
        self, *, consumer: str | None = None, after: int | None = None, timeout: float | None = None
    ) -> Stream[NegotiatedTrade]:
        """Stream the trades that others have reported against you. It skips any that no longer need your answer."""

class Book(Mapping[str, FeedTrade]):
    """The day's trades after cancels and corrections, keyed by `original_report_id`, in order of arrival.

    A corrected trade shows its latest correction, and a cancelled trade is removed. The book reads from the journal, so
    it is always up to date.
    """

    def __getitem__(self, report_id: str) -> FeedTrade: ...
    def __iter__(self) -> Iterator[str]: ...
    def __len__(self) -> int: ...
    def items(self) -> ItemsView[str, FeedTrade]: ...
    def values(self) -> ValuesView[FeedTrade]: ...

class MarketControls(Controls):
    @property
    def instruments(self) -> dict[str, CeesegInstrumentsInstrument]:
        """Everything that is listed, by ISIN, with its tick table and its limits for icebergs, quotes and blocks.

        Each market has a share with a book, and an index. Vienna also has a bond (AT0000A0SBX2), which has no symbol,
        and a warrant (AT0000A0SBW4), which trades by continuous auction.
        """

    @property
    def subscriptions(self) -> list[SubscriptionRecord]:
        """The active subscriptions. Each ends when its member disconnects or its market goes down."""

    def book(self, isin: str) -> BookRecord:
        """Return the book by price level, with the day's last price and volume. An iceberg shows only its peak."""

    def disconnect_market(self, mic: str) -> None:
        """Take one market down. Sessions stay up and orders stay live, but requests for that market are refused.

        The market's quotes and subscriptions end without a report.
        """

    def connect_market(self, mic: str) -> None:
        """Bring a market back after `disconnect_market`."""

    def reset_market(self, mic: str = "XVIE") -> None:
        """Reset a market, which cancels every quote there, with a report. Members' orders are not affected."""

    def list_instrument(self, isin: str, symbol: str | None = None, name: str | None = None) -> None:
        """List a share on its country's market, or else in Vienna, and tell those who subscribe to the list."""

    def set_phase(self, isin: str, phase: str, *, interruption: str | None = None) -> None:
        """Move an instrument to a phase, named as in SecurityStatus. `interruption` is a code such as "V" or "V-PM".

        - "TRADE": continuous trading, in which every instrument starts each day unless it is halted or suspended.
        - "OCALL", "ICALL", "CCALL", "VOLA", "XCALL", "XPREC": an auction's call. Orders rest without matching, those
          restricted to this auction join the book, and book-or-cancel orders are deleted. The next phase uncrosses it.
        - "OOBB", "IOBB", "COBB": balancing, the only time at which accept-surplus orders are taken.
        - "TAC": orders that opted in to trade-at-close match at the closing price.
        - "HALT", "HOL", "SUSP", "START", "ADD", "DEL", "ENDTR": quotes are cancelled and only cancels are taken. In
          "HALT" and "SUSP", a status request finds live orders suspended.
        - Any other, such as "PRETR" or "POSTR": orders are taken and do not match.
        """

    def set_stressed(self, isin: str, stressed: bool = True) -> None:
        """Declare stressed market conditions in an instrument, or their end."""

    def knock_out(self, isin: str) -> None:
        """Knock an instrument out: it is suspended, and members' orders and quotes in it are cancelled."""

    def add_trade(self, isin: str, quantity: TradingNumber, price: TradingNumber) -> None:
        """Record a trade between two outsiders, whatever is in the book. It sets the last price, which stops follow."""

    def set_index(self, isin: str, value: TradingNumber) -> None:
        """Publish a new value of an index, such as the ATX, AT0000999982."""

    def set_checks(
        self,
        *,
        max_value: TradingNumber | None = None,
        max_quantity: TradingNumber | None = None,
        max_deviation: TradingNumber | None = None,
        short_codes: bool = False,
    ) -> None:
        """Set the venue's checks on every member's orders and quotes. A check that you leave out is off.

        `max_deviation` is in percent of the last price. An order's ExecInst "c" waives it, and its SkipCheck waives
        `max_value` and `max_quantity`. With `short_codes`, an order needs the executing trader's short code, and an
        agency order also needs the client's.
        """

    def news(
        self,
        headline: str,
        text: str = "",
        *,
        category: str = "marketplace",
        mic: str = "XVIE",
        isins: Iterable[str] = ...,
    ) -> None:
        """Send news to every connected member. `text` may have several lines, and is by default the headline.

        `category` is "company", "marketplace", "financial_market", "technical" or "other".
        """

class QuoteControls(Controls):
    @property
    def quotes(self) -> list[QuoteRecord]:
        """The quotes that are on the market.

        The venue deletes a member's quotes without a report when the member disconnects or the market goes down. It
        answers a new quote first as pending, and then as accepted or refused. If it refuses, the previous quote stays.

        Tradable and matching quotes are in the book, and a price without turnover is not. In a warrant, a price without
        turnover sets the last price to its bid, and an order that would match it sends its owner a quote request.
        """

    def fill_quote(
        self, isin: str, side: str, quantity: TradingNumber | None = None, *, member: str | None = None
    ) -> None:
        """Make someone trade against the "bid" or the "offer" of a quote. By default the rest of that side fills.

        The member gets the preliminary fill, the final one, and then a QuoteStatusReport with the sizes that are left.
        """

    def hold_quote_fills(self) -> None:
        """Keep quote fills preliminary, and out of trade capture, until they are confirmed, annulled or rolled back."""

    def confirm_quote_fills(self) -> None:
        """Send the final reports of the held fills, and stop holding fills."""

    def annul_quote_fills(self) -> None:
        """Annul the held fills with ExecRestatementReason 7, stop holding fills, and reset the market."""

    def roll_back_quote_fills(self) -> None:
        """Undo the held fills as trade cancels with a negative quantity, stop holding fills, and reset the market."""

    def request_quote(self, isin: str, quantity: TradingNumber, side: str = "both") -> str:
        """Send the market makers a quote request from someone who wants to "buy", "sell" or "both". Returns its id."""

class TradeControls(Controls):
    @property
    def trades(self) -> list[TradeRecord]:
        """Every trade in the books, oldest first: one record for each pair of buyer and seller, as in trade capture."""

    def bust(self, exec_id: str, *, isin: str | None = None, execution_report: bool = True) -> None:
        """Cancel today's trade that this fill was part of, for all sides. Pass `isin` if two fills share an ExecID.

        The venue reports the cancel in trade capture, and in an ExecutionReport with the fill's TrdMatchID and a
        negative quantity. Turn `execution_report` off to omit that message, which the specification promises only in a
        market reallocation. If the order is still live, the quantity can trade again. If it was filled, it becomes
        cancelled.
        """

    def correct(self, exec_id: str, price: TradingNumber, *, isin: str | None = None) -> None:
        """Correct the price of today's trade that this fill was part of.

        Trade capture reports it under a new TradeReportID, with the same TrdMatchID and TradeLegRefID. A quote gets an
        ExecutionReport too; an order does not.
        """

    def expire(self, order_id: str, reason: int = 148) -> None:
        """Delete an order as batch processing would. `reason` is its ExecRestatementReason, such as 0."""

    def enter_elsewhere(
        self,
        isin: str,
        side: str,
        quantity: TradingNumber,
        price: TradingNumber,
        *,
        source: Source = "trader_station",
        member: str | None = None,
    ) -> str:
        """Enter a limit order for the member's firm outside FIX, and return its OrderID. It is not in `positions`.

        From "trader_station", the member gets a drop copy that it may replace or cancel. From "eti", it gets a drop
        copy that it may only cancel. Trade capture reports the trades of both as the member's own.

        From "non_persistent" or "other_subgroup", the member gets no ExecutionReport, and the trades come only with
        TradeRequestType 3.
        """

    def replace_elsewhere(
        self, order_id: str, *, quantity: TradingNumber | None = None, price: TradingNumber | None = None
    ) -> None:
        """Change any order as if at a trader station. It gets a new ClOrdID, and there is no pending report."""

    def cancel_elsewhere(self, order_id: str) -> None:
        """Cancel any order as if at a trader station. It gets a new ClOrdID, and there is no pending report."""

    @property
    def off_book_trades(self) -> list[OffBookRecord]:
        """Every OTC and block trade that has been reported, oldest first. Accepted ones count in `positions`.

        A report names the acceptor's trader (PartyRole 12) on the other side, and is answered only if it is refused,
        by a BusinessMessageReject. Once it is accepted, both parties get a report with ExecType F; once it is reversed,
        one with ExecType H. Their TradeReportRefID is that party's own TradeReportID, and both have one TrdMatchID.
        Either party may reverse an accepted trade; before that, only its initiator may.
        """

    @property
    def counterparty(self) -> str:
        """The trader id of a simulated outside firm to report trades against. `accept_trade` acts for that firm."""

    def trader_id(self, member: str | None = None) -> str:
        """The member and trader ID by which an off-book trade names a session: "MEMBER01TRD001" for the first."""

    def allege_trade(
        self,
        isin: str,
        side: str,
        quantity: TradingNumber,
        price: TradingNumber,
        *,
        block: bool = False,
        member: str | None = None,
    ) -> str:
        """Make the `counterparty` report a trade in which the member's side is "buy" or "sell". Returns TrdMatchID."""

    def accept_trade(self, match_id: str | None = None) -> str:
        """Make the `counterparty` accept a member's report, by default the oldest open one. Returns its TrdMatchID."""

    def reverse_trade(self, match_id: str) -> None:
        """Make the other party or the exchange reverse an off-book trade, whether or not it has been accepted."""

class TradingSandbox(Sandbox):
    """A sandbox with order books.

    The controls work whether or not the member is connected: a report that cannot be delivered waits for recovery.
    `next_day()` first expires the orders whose time is up, so only a member who is connected then hears of it.
    """

    @property
    def orders(self) -> list[OrderRecord]:
        """Every order that the venue has accepted from a member, oldest first, in its current state."""

    @property
    def positions(self) -> dict[str, Decimal]:
        """The first member's net quantity in each instrument that it holds."""

    def fill(self, order_id: str, quantity: TradingNumber | None = None, price: TradingNumber | None = None) -> None:
        """Make someone trade against this resting order. By default the rest of it fills, at its limit price."""

    def cancel(self, order_id: str) -> None:
        """Cancel an order as the exchange would, without the member having asked."""

    def reject_next(self, text: str) -> None:
        """Refuse the next order, replace or cancel that would otherwise be accepted, giving this reason."""

    def add_liquidity(self, instrument: str, side: str, quantity: TradingNumber, price: TradingNumber) -> None:
        """Enter someone else's limit order to "buy" or "sell". It trades if it crosses, and the rest stays for good."""

class Sandbox:
    """A simulated gateway on a real TCP port.

    A fault that names a MsgType waits for the next such message on any member's line, a resent one included. Without
    a MsgType it takes the next message of any kind.
    """

    def __enter__(self) -> Self: ...
    def __exit__(self, *exc_info: object) -> None: ...
    @property
    def host(self) -> str:
        """The address on which the sandbox listens."""

    @property
    def port(self) -> int:
        """The port. If you asked for port 0, this is the one that the system chose at the first `start()`."""

    @property
    def vary(self) -> int | None:
        """The seed that chose the sandbox's `liberties`, or `None` without one. Pass it as `vary` to repeat a run."""

    @property
    def liberties(self) -> dict[str, Literal["always", "sometimes"]]:
        """The ways in which `vary` makes this sandbox's replies differ, each with "always" or "sometimes"."""

    def start(self) -> None:
        """Start listening. After `stop()`, this ends the outage and uses the same port as before."""

    def stop(self) -> None:
        """Begin an outage: cut every connection and refuse new ones. Sequence numbers and books are kept."""

    def restart(self) -> None:
        """Stop and start again at once, which cuts every connection."""

    def close(self) -> None:
        """Stop, and cancel everything that was scheduled for later. Leaving `async with` does this."""

    def add_member(self, comp_id: str, password: str = ...) -> None:
        """Register another session; `config(sender_comp_id=comp_id)` then gives its config."""

    def settings(self, **overrides: Any) -> dict[str, Any]:
        """Return the keywords for a client config that logs on here, as the first member or as `sender_comp_id`."""

    def next_day(self) -> None:
        """End the venue's day and begin the next: members are logged out, and both sequence numbers restart."""

    def shared_clock(self) -> Callable[[], datetime]:
        """Return the venue's clock, to pass to a client as `clock`. From now on, `next_day()` advances it by a day.

        A client needs this to carry on after `next_day()`. On the real clock, it would wait until tomorrow.
        """

    def log_out(self, text: str = "Logout by the exchange") -> None:
        """Log every connected member out, as market operations would. They may log on again."""

    def reset_sequence_numbers(self) -> None:
        """Cut every connection and restart both sequence numbers in the middle of the day, as a service desk would.

        Earlier messages can no longer be sent or resent. The books are kept.
        """

    def send(self, msg_type: str, fields: Iterable[Field] = ..., *, member: str | None = None) -> None:
        """Send a message with exactly these (tag, value) fields to `member`, by default the first. No book changes."""

    def drop_line(
        self, *, before: str | None = None, after: str | None = None, after_sending: str | None = None, count: int = 1
    ) -> None:
        """Cut every connection now, without a Logout. Or pass a MsgType, to cut one at its next message of that type.

        With `before`, the venue never gets the member's message. With `after`, the venue acts on the message, but the
        client gets the answers only when it recovers. With `after_sending`, the venue's own message of that type is the
        last to get through.

        `count` picks a later message than the next: 3 is the third from now.
        """

    def lose(
        self,
        msg_type: str | None = None,
        *,
        count: int = 1,
        direction: Literal["to_client", "from_client"] = "to_client",
    ) -> None:
        """Lose messages in transit. The other side notices the gap when the next message arrives."""

    def repeat(self, msg_type: str | None = None, *, count: int = 1, poss_resend: bool = False) -> None:
        """Send each of the next `count` new messages twice.

        The copy has the same sequence number and PossDupFlag(43). With `poss_resend`, it has a new number and
        PossResend(97) instead, and only application messages are repeated.
        """

    def garble(self, msg_type: str | None = None, *, count: int = 1) -> None:
        """Send messages with a wrong CheckSum."""

    def go_silent(self) -> None:
        """Stop answering and sending heartbeats, but keep the connections open.

        If no member is connected, this applies to the next connection. Messages that arrive meanwhile show in
        `received`, but the venue acts on them only if you call `speak()` before the connection ends.
        """

    def speak(self) -> None:
        """End `go_silent()`, and act on the messages that arrived meanwhile."""

    def heartbeat(self) -> None:
        """Send every connected member a Heartbeat now, so that a client notices a lost message at once."""

    @property
    def received(self) -> list[FixMessage]:
        """The latest messages that reached the venue, oldest first and with passwords masked."""

    @property
    def sent(self) -> list[FixMessage]:
        """The latest messages that the venue sent, including those that a fault then destroyed."""

    @property
    def connected(self) -> list[str]:
        """The SenderCompIDs of the members who are logged on."""

    def sequence_numbers(self, member: str | None = None) -> SequenceNumbers:
        """Return the sequence numbers that the venue expects and will send next, for `member` or else the first."""

    def wait_for(self, msg_type: str, count: int = 1, *, timeout: float | None = None) -> None:
        """Return once `count` messages of this type have been received, counting from the sandbox's creation."""

class OpenOrders:
    """The orders that are open now. It stays up to date, but a loop sees the orders that were open when it began."""

    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Order]: ...
    @overload
    def __getitem__(self, index: int) -> Order: ...
    @overload
    def __getitem__(self, index: slice) -> list[Order]: ...
    def __contains__(self, order: object) -> bool: ...

class Scoped:
    """An API object whose calls depend on the scope. Those that it holds as attributes are narrowed with it."""

class BasketResult:
    """The result of sending a basket. Each row is in `orders` or `failed`, unless its target was already met."""

    @property
    def orders(self) -> Mapping[str, Order]:
        """The orders that the venue has acknowledged, by instrument, whether in this call or an earlier one."""

    @property
    def failed(self) -> Mapping[str, MemberSdkError]:
        """By instrument, what `buy` or `sell` would have raised."""

class Conformance:
    """Calls that make the protocol faults which a venue's conformance test asks for.

    Each call waits up to `timeout` for the session to be logged on and in sync. The client journals what it sends like
    any other message, and then recovers as it would from a real fault.
    """

    def skip_numbers(self, count: int = 1) -> None:
        """Leave out `count` outbound sequence numbers. The gateway sees the gap with our next message."""

    def send(self, message: simplefix.FixMessage, *, seq: int | None = None, bad_checksum: bool = False) -> int:
        """Send any message, even a session message, and return its sequence number.

        The message gets the next sequence number. If you pass `seq`, or the message has a MsgSeqNum(34), it is sent
        with that number instead, and the next number stays unused. It keeps its PossDupFlag, PossResend and
        OrigSendingTime. If the gateway asks for it again, the client gap-fills it.
        """

    def resend(self, seq: int, *, poss_resend: bool = False) -> int:
        """Send today's message `seq` again, unasked, and return the number that it goes out with.

        It keeps its number and has PossDupFlag(43). With `poss_resend` it has a new number and PossResend(97), and a
        gateway that ignores that flag takes it for a second request.
        """

    def stop_heartbeats(self) -> None:
        """Send no Heartbeat, not even for a TestRequest, until `start_heartbeats()` or the end of this connection."""

    def start_heartbeats(self) -> None:
        """Send Heartbeats again."""

    def drop_line(self) -> None:
        """Close the connection with no Logout. The client then reconnects."""

    @property
    def next_number(self) -> int:
        """The sequence number of our next message."""

class Subscription(Stream[T], Generic[T]):
    """An async iterator over books or statuses. You get each instrument's current one, and then every change.

    If you read slowly you skip to the latest, so there is never a backlog. Cancelling a wait loses nothing.

    The client subscribes when you first read, and again after an outage. The subscription ends when you call `aclose()`
    or leave its `async with`, or when nothing refers to it any more, as after a `break`.

    The first read raises Rejected if the venue refuses any instrument. If the venue refuses one later, that instrument
    stays `stale` and the client reports an event. A read then raises only once no instrument is left.
    """

class Quote(Displayed):
    """A quote that the venue has accepted. The client keeps it up to date from the venue's reports."""

    @property
    def id(self) -> str:
        """The id that the quote was sent with. All the quotes of one mass quote have the same id."""

    @property
    def strategy(self) -> str | None:
        """The strategy that sent it, or None."""

    @property
    def isin(self) -> str: ...
    @property
    def market(self) -> CodesMarket: ...
    @property
    def quote_type(self) -> QuoteType: ...
    @property
    def bid(self) -> Decimal: ...
    @property
    def bid_size(self) -> Decimal: ...
    @property
    def offer(self) -> Decimal: ...
    @property
    def offer_size(self) -> Decimal: ...
    @property
    def bid_left(self) -> Decimal:
        """The bid size that is still on the market. It is 0 once the quote is no longer active."""

    @property
    def offer_left(self) -> Decimal:
        """The offer size that is still on the market. It is 0 once the quote is no longer active."""

    @property
    def status(self) -> QuoteStatus: ...
    @property
    def is_active(self) -> bool: ...
    @property
    def message(self) -> simplefix.FixMessage | None:
        """The venue's latest report. None if you looked the quote up after a later quote had replaced it."""

class MassQuoteResult:
    """Which entries of a mass quote were accepted, and which were rejected."""

    @property
    def id(self) -> str: ...
    @property
    def accepted(self) -> Mapping[str, Quote]:
        """The accepted quotes, by ISIN."""

    @property
    def rejected(self) -> Mapping[str, Rejected]:
        """The error for each rejected entry, by ISIN. Any earlier quote in that instrument stays on the market.

        For an entry that `partial=True` left out, `reason` is the name of the limit and `message` is None.
        """

class TradeSubscription(Stream[TradeReport]):
    """An async iterator over trade reports.

    The client subscribes when you first read it, and unsubscribes when you close it or nothing refers to it any more.
    Use `async with` to subscribe on entry and unsubscribe on exit, and to wait for the venue's confirmation.
    """

class OffBookTrade(BilateralTrade):
    """An OTC or block trade that you or a counterparty reported. The client keeps it up to date."""

    @property
    def status(self) -> OffBookStatus: ...
    @property
    def isin(self) -> str: ...
    @property
    def market(self) -> CodesMarket: ...
    @property
    def trade_type(self) -> TradeType: ...
    @property
    def side(self) -> Side:
        """Your side of the trade."""

    @property
    def quantity(self) -> Decimal: ...
    @property
    def price(self) -> Decimal: ...
    @property
    def counterparty(self) -> str | None:
        """The other side's member and trader id."""

    @property
    def trade_date(self) -> date | None: ...
    @property
    def settlement_date(self) -> date | None: ...
    @property
    def match_id(self) -> str | None:
        """The venue's id for the trade, once the venue has given one."""

    @property
    def message(self) -> simplefix.FixMessage | None:
        """The venue's latest report. For a trade that you reported, there may be none until it is accepted."""

    def accept(
        self,
        *,
        isin: str | None = None,
        side: Side | str | None = None,
        quantity: Number | None = None,
        price: Number | None = None,
        counterparty: str | None = None,
        id: str | None = None,
        **options: Unpack[SideOptions],
    ) -> Self:
        """Accept a trade that is alleged against you, and return once it is confirmed.

        The acceptance message has no price or quantity, so the venue cannot check them. Pass the terms that you agreed:
        if one differs from the counterparty's report, the client sends nothing and raises InvalidRequest.
        """

    def reverse(self, *, id: str | None = None) -> Self:
        """Undo a confirmed trade, or withdraw your report before it is accepted. Returns once it is reversed."""

class Controls(TradingSandbox): ...
