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
    """An order that the venue has acknowledged. It follows the venue's reports for as long as its client runs."""

    @property
    def id(self) -> str:
        """As its owner gave it. The firm's `orders` has a strategy's order under `strategy:NAME:ID`."""

    @property
    def strategy(self) -> str | None:
        """The strategy that placed it, or None."""

    @property
    def order_id(self) -> str | None:
        """The venue's id. On X-stream it can change with a replace."""

    @property
    def instrument(self) -> str:
        """The ISIN, or the X-stream symbol."""

    @property
    def side(self) -> Side: ...
    @property
    def order_type(self) -> OrderType | None:
        """None for an order from elsewhere whose reports have not told."""

    @property
    def time_in_force(self) -> TimeInForce: ...
    @property
    def yield_(self) -> Decimal | None:
        """The limit of an order that is priced by yield."""

    @property
    def stop_price(self) -> Decimal | None:
        """A trailing stop's is where the venue last moved it."""

    @property
    def triggered(self) -> bool:
        """Whether its stop has been reached, which has made it an ordinary market or limit order."""

    @property
    def is_copy(self) -> bool:
        """Whether it is a drop copy of another session's order, which `positions` and `limits` leave out."""

    @property
    def status(self) -> OrderStatus: ...
    @property
    def price(self) -> Decimal | None:
        """None for a market order."""

    @property
    def quantity(self) -> Decimal:
        """The total, fills included."""

    @property
    def filled(self) -> Decimal: ...
    @property
    def remaining(self) -> Decimal:
        """What can still be filled: 0 once the order is done."""

    @property
    def average_price(self) -> Decimal | None:
        """None with no fills, if one came without its price, or if the ones we have do not add up to `filled`."""

    @property
    def is_done(self) -> bool: ...
    @property
    def message(self) -> simplefix.FixMessage:
        """The venue's latest report."""

    @property
    def placed_at(self) -> datetime | None:
        """When the client sent it. None for an order that was entered elsewhere."""

    @property
    def history(self) -> Results[HistoryEntry]:
        """Each request that we have sent about it and each report from the venue, oldest first, from the journal."""

    def replace(self, *, id: str | None = None, supersede: bool = False, **changes: Unpack[OrderChanges]) -> Self:
        """Change the named terms and keep the others. Returns once the venue has confirmed it.

        Rejected if the order was filled first. An order's replaces go one at a time, each on top of the one before.
        With `supersede`, it merges into a replace that is still waiting its turn, and both calls end as that one does.
        """

    def suspend(self, *, id: str | None = None) -> Self:
        """Keep the order at the venue without letting it trade. X-stream only."""

    def release(self, *, id: str | None = None) -> Self:
        """Let a suspended order trade. X-stream only."""

    def cancel(self, *, id: str | None = None) -> Self:
        """Cancel what remains. Returns once the order is cancelled or expired; Rejected if it was filled first."""

    def refresh(self) -> Self:
        """Ask the venue for the order's status. The client does this by itself after every reconnect."""

    def done(self, *, timeout: float | None = None) -> Self:
        """Wait, with no timeout, until the order is filled, cancelled or expired."""

    def fills(self, *, timeout: float | None = None) -> Stream[Fill]:
        """The order's fills from its first. The stream ends when the order is done."""

class Trader(Client):
    """What `CeesegTrader` and `XStreamRouter` share. A strategy that is written against it runs on both."""

    @classmethod
    def attach(
        cls, config: Config, *, strategy: str | None = None, clock: Callable[[], datetime] | None = None
    ) -> Self:
        """A client for a session that another process owns, such as `member-sdk serve`. Connect it like any other.

        It has the same calls and needs no password. The owner checks its requests against the owner's limits, journals
        and sends them. With `strategy` it is that strategy's view, and otherwise the firm's.
        """

    def strategy(self, name: str) -> Self:
        """A view with these same calls, and its own ids, orders, fills, consumers, positions, limits and halt.

        It sees and changes only its own. It shares this client's session, and its `close()` does nothing.
        """

    @property
    def strategies(self) -> list[str]:
        """The names in the config, and those that have made a request in this journal."""

    def buy(self, instrument: str, quantity: Number, /, price: Number | None = None, *, id: str | None = None) -> Order:
        """Place an order and return it once the venue has acknowledged it. With no price it is a market order."""

    def sell(
        self, instrument: str, quantity: Number, /, price: Number | None = None, *, id: str | None = None
    ) -> Order:
        """As `buy`."""

    @property
    def orders(self) -> OrderList:
        """Every order in the journal by its id, oldest first. It also has `open` and `updates()`."""

    @property
    def positions(self) -> Mapping[str, Decimal]:
        """The net quantity held, by instrument, as of now. A flat instrument reads as 0."""

    @property
    def portfolio(self) -> Portfolio:
        """Each position with its cost, mark and P&L. It stays up to date."""

    def set_positions(
        self, positions: Mapping[Any, Number | tuple[Number, Number | None]], *, id: str | None = None
    ) -> bool:
        """State what is held now of these instruments: a quantity, or a quantity and its average cost.

        Later fills move on from there, limits count it, and realised P&L stays. A strategy's statement moves the firm's
        total too. Returns False, and changes nothing, if `id` has been used for a statement before.
        """

    def now(self) -> datetime:
        """The time by the client's clock. A strategy that takes its time from here also runs on a simulated one."""

    def fills(
        self,
        *,
        consumer: str | None = None,
        after: int | None = None,
        start: Literal["now"] | None = None,
        timeout: float | None = None,
    ) -> Stream[Fill]:
        """Every order's fills, busts and corrections: from the first, from a named consumer's place or a cursor.

        With `start="now"` it begins at this call, unless its consumer already has a place to go on from.
        """

    def basket(self, rows: object = None, *, id: str, **options: Unpack[ReadOptions]) -> Basket:
        """Check the orders for many instruments, and send nothing until the basket's `send()`.

        `rows` are dicts, a DataFrame, or the path of a CSV or Excel file. Each has `instrument`, `price`, and either
        `side` and `quantity` or a `target` position, which counts working orders. InvalidRequest names every bad row.

        If `id` has been sent before, the basket has the plan that was made then, and `rows` may be left out. `options`
        settle a file that could be read in two ways, as for a blotter.
        """

    def cancel_all(self, instrument: Named | None = None, *, strategy: str | None = None) -> CancelResult:
        """Cancel every order, quote and unconfirmed trade of ours, or those in one instrument. Drop copies stay.

        An order that waits to be sent is withdrawn, and one that awaits its answer is cancelled once that comes. The
        firm's view cancels every strategy's too, or only those of `strategy`.
        """

    def halt(self, *, reduce_only: bool = False, strategy: str | None = None, cause: str = "") -> CancelResult:
        """The kill switch: cancel everything, and send nothing but cancels until `resume()`, even after a restart.

        What it cannot cancel now, it goes on trying to cancel for as long as it is halted. With `reduce_only`, orders
        that bring a position toward zero, and not past it, stay and may be sent. The firm's view halts every strategy,
        or only `strategy`. `cause` goes into the journal.
        """

    def resume(self, *, strategy: str | None = None) -> None:
        """End the firm's halt, or a strategy's. Nothing that it cancelled comes back.

        A strategy can end only a halt of its own making. The firm's view ends any, with `strategy`.
        """

    @property
    def halted(self) -> bool:
        """Whether a halt binds this view, be it a full one or reduce-only."""

    @property
    def halts(self) -> list[Halt]:
        """The halts in force, with their causes. The firm's view lists every strategy's too."""

    def set_reference_price(self, instrument: Named, price: Number) -> None:
        """Have `limits` and `portfolio` go by this price for the rest of the venue's day, in place of the config's.

        A strategy's price counts for that strategy alone, and not for the firm's limits.
        """

    def resolve(self, id: str, *, accepted: Literal[False]) -> None:
        """End an unresolved request as NotSent, once the venue's staff have confirmed that it took no effect.

        Given the id of an open order that the venue no longer knows, or will neither cancel nor report on, it ends that
        order as cancelled. Its fills stay, and a later report that shows it working brings it back.
        """

class ReportedTrade(Displayed):
    """A trade that OBOE has accepted. It follows the venue's updates for as long as its client runs."""

    @property
    def id(self) -> str: ...
    @property
    def trade_id(self) -> str:
        """The venue's transaction identification code. An amendment keeps it, and `publish_now` brings a new one."""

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
    def published_at(self) -> datetime | None: ...
    @property
    def overdue(self) -> bool:
        """Whether `publish_at` passed over a minute ago without word from the venue. Its GUI will tell."""

    @property
    def amendable_until(self) -> datetime:
        """The end of T+2, by Dublin's usual calendar."""

    @property
    def warnings(self) -> list[Notice]:
        """What the venue said of the current terms, such as that the price is out of range, then ours on lateness."""

    @property
    def message(self) -> simplefix.FixMessage:
        """The venue's latest message about the trade."""

    def amend(self, *, id: str | None = None, **changes: Unpack[TradeChanges]) -> Self:
        """Change the named terms and keep the others. None clears `waiver`, `flags` or `reference`."""

    def cancel(self, *, id: str | None = None) -> Self:
        """Cancel the trade. Returns once OBOE has accepted that."""

    def publish_now(self, *, id: str | None = None) -> Self:
        """End a deferral: cancel the trade and report it anew with NODEF. A published trade is left alone.

        Once the cancel is accepted the new report follows by itself, at the next `connect()` if need be.
        """

    def published(self, *, timeout: float | None = None) -> Self:
        """Wait, with no timeout, until the venue has published the trade. InvalidRequest if it is cancelled first."""

class NegotiatedTrade(BilateralTrade):
    """A trade that the venue has taken in, from us or from a counterparty. It follows the venue's reports."""

    @property
    def status(self) -> NegotiationStatus: ...
    @property
    def instrument(self) -> str: ...
    @property
    def side(self) -> Side | None:
        """Ours. None for a cross."""

    @property
    def quantity(self) -> Decimal: ...
    @property
    def price(self) -> Decimal: ...
    @property
    def trader(self) -> str | None:
        """Ours: the one who submitted it, or else the one whom the venue names."""

    @property
    def counterparty(self) -> str | None:
        """The other side's trader, or else its firm, if the venue has named either."""

    @property
    def exec_id(self) -> str | None:
        """The venue's id, which the counterparty sees too."""

    @property
    def match_id(self) -> str | None:
        """The id of the trade, once it is confirmed."""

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
        """Accept a trade that is alleged against us, and return once it is confirmed.

        The venue takes the counterparty's word for the terms. Pass those that you agreed: if one differs, nothing is
        sent.
        """

    def decline(self, *, trader: str | None = None, id: str | None = None) -> Self:
        """Refuse a trade that is alleged against us. Raises Rejected if it is confirmed first."""

    def withdraw(self, *, id: str | None = None) -> Self:
        """Take back a trade that we submitted. Raises Rejected if it is confirmed first."""

def report_blotter(
    reporter: OboeReporter,
    source: object,
    *,
    output: str | PathLike[str] | None = None,
    progress: Callable[[int, int], object] | None = None,
    **options: Unpack[ReadOptions],
) -> BlotterResult:
    """Report, amend and cancel what has not been yet. `source` is a Blotter, or anything that `read_blotter` takes.

    A bad row raises BlotterError before anything is sent. After that nothing is raised: see `ok` and each row's
    status. `output` is a .csv or .xlsx path for the result sheet. `progress` is called with rows done and in all.
    """

class CeesegTrader(Trader):
    """Trading and data on Vienna and its partner markets. A request waits until its market is connected."""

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

        After `instruments.load()`, a symbol does for the ISIN.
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
        """As `buy`."""

    def resolve(self, id: str, *, accepted: bool) -> None:
        """Settle what is in doubt by the word of the exchange's staff.

        `accepted=False` ends an unresolved request as NotSent, an order that the venue no longer knows as cancelled,
        and an alleged or lapsed off-book trade as rejected. `accepted=True` is only for an off-book trade or a request
        about one. It books the trade as confirmed by both parties, or its reversal as done.
        """

    @property
    def markets(self) -> frozenset[CodesMarket]:
        """The markets that take requests now."""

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
        """The day's public trades, our own and the member's."""

    @property
    def off_book(self) -> OffBook:
        """OTC and block trades, and cross requests."""

    def news(
        self, *, consumer: str | None = None, after: int | None = None, timeout: float | None = None
    ) -> Stream[News]:
        """The markets' news: from the journal's first, from a named consumer's place or a cursor."""

class XStreamRouter(Trader):
    """Orders on Nasdaq X-stream. An order in doubt is never resent, for the venue would take it as a second one."""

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
        """As `buy`. With `short=True` it is a short sale."""

    def find_order(self, symbol: str, order_id: str, *, trader: str | None = None) -> Order:
        """Ask the venue for any of the firm's orders by its OrderID, such as one whose own connection is down.

        From then on it is among `orders`: `limits` count it and `cancel_all` cancels it. Rejected if it is not known.
        """

    @property
    def negotiated(self) -> NegotiatedTrades:
        """Trades that were agreed off the book."""

    @property
    def trading_limits(self) -> Mapping[str, TradingLimit]:
        """The venue's latest word on each firm's limit, by firm."""

    def trading_limit_updates(
        self, *, consumer: str | None = None, after: int | None = None, timeout: float | None = None
    ) -> Stream[TradingLimit]:
        """Each day's opening limits and their changes: from the first, from a named consumer's place or a cursor."""

class OboeReporter(Client):
    """Reports trades to the Irish Stock Exchange. A report waits until OBOE is open."""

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

        `tags` are more fields for the message, for a gateway that wants them.
        """

    def resolve(self, id: str, *, accepted: bool, trade_id: str | None = None) -> ReportedTrade | None:
        """Settle an unresolved request by what OBOE's GUI shows. An accepted new report needs its `trade_id`.

        One that was not accepted ends as NotSent, which frees its id. For a trade that is `overdue`,
        `accepted=True` says that the GUI shows it as published.
        """

class PtgwSubscriber(Client):
    """Receives the firm's trades from Borsa Italiana, and recovers the ones that go missing."""

    config: PtgwConfig

    def __init__(self, config: PtgwConfig, *, clock: Callable[[], datetime] | None = None) -> None: ...
    def trades(
        self, *, consumer: str | None = None, after: int | None = None, timeout: float | None = None
    ) -> Stream[FeedTrade]:
        """Each report once, in the order of arrival: from the journal's first, a named consumer's place, or a cursor.

        A cancel or a correction waits while an earlier report of its partition is being recovered. Asking for a named
        consumer's next trade acknowledges the one before.
        """

    @property
    def book(self) -> Book:
        """The day's trades as they now stand, after cancels and corrections, by their first report's id."""

    def caught_up(self) -> int:
        """Ask the venue how far each known partition has come, and wait until the feed has everything up to there.

        Returns the cursor of the feed's last report. Raises FeedIncomplete if the venue cannot give a report or a
        partition's last number, if one of today's reports could not be decoded, or after `timeout` without progress.
        Each call asks again for what the venue has not given.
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
        """Register a session of a new firm, or with `firm` of the same firm as that member.

        A firm's sessions can reach each other's orders by OrderID, and one with `drop_copy` gets copies of the others'
        reports. `traders` replaces the sandbox's own. Where there are none, the second session's trader is TRADER2,
        and so on: that is the name by which a negotiated trade reaches it.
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
        """Cancel, for both sides, the trade that this fill was part of, or a confirmed negotiated trade.

        An order that is still live has the quantity to trade again. One that was filled ends as cancelled.
        """

    @property
    def negotiated_trades(self) -> list[DealsNegotiatedTrade]:
        """Every negotiated trade that was submitted and not rejected, oldest first, as it stands now."""

    def allege(
        self,
        symbol: str,
        side: Literal["buy", "sell"],
        quantity: TradingNumber,
        price: TradingNumber,
        *,
        member: str | None = None,
    ) -> str:
        """Have OUTSIDER report a trade in which `member` has this side, and return its ExecID."""

    def accept_trade(self, exec_id: str) -> None:
        """Have OUTSIDER accept a trade that a member has reported."""

    def decline_trade(self, exec_id: str) -> None:
        """Have OUTSIDER decline a member's report, or withdraw its own."""

    def time_out_trade(self, exec_id: str) -> None:
        """Drop any unconfirmed trade, as the venue does when nobody answers. The end of the day drops them all."""

    def trading_limit(self, member: str | None = None) -> int:
        """The limit of the member's firm. It is announced, and not enforced."""

    def set_trading_limit(self, amount: int, member: str | None = None) -> None:
        """Change the limit of the member's firm, and tell its sessions. For one that is away the report is stored."""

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
        """A client config that logs on here."""

    def add_member(
        self, comp_id: str, password: str = ..., *, lei: str = ..., traders: Sequence[str] = ..., drop_copy: bool = True
    ) -> None:
        """Register another session. Sessions with the same `lei` may change each other's trades."""

    @property
    def instruments(self) -> dict[str, InstrumentsInstrument]:
        """By ISIN."""

    @property
    def trades(self) -> dict[str, Trade]:
        """The venue's book by TradeID, oldest first, with earlier days' and cancelled trades."""

    @property
    def publications(self) -> list[Publication]:
        """What the market has been told, oldest first. An amendment is a cancellation and then the new terms."""

    def change_instrument(self, isin: str, **changes: Any) -> None:
        """Change any field of an `Instrument`, as in `change_instrument(isin, suspended=True)`."""

    def retire_lei(self, lei: str) -> None:
        """Give an LEI a registration status that OBOE refuses, although its check digits are right."""

    def halt(self) -> None:
        """Lose the engine: members are told, and their reports get a BusinessMessageReject until `open()`."""

    def pre_close(self) -> None:
        """Begin the shutdown that `next_day()` completes: reports are refused, and publications go on."""

    def open(self) -> None:
        """End a halt or a pre-close."""

    def fail_over(self, forget: int = 1, *, undetermined: bool = False) -> None:
        """Cut every line, and resume on a gateway that has no record of each session's last `forget` reports.

        It asks for them again. The engine has them, so the resends are answered with PossResend(97) and not booked.
        With `undetermined`, the gateway cannot find that out, and says "status unknown" until `answer_unknown()`.
        """

    def reject_next(self, form: RejectionForm = "ack", text: str = "Rejected on request") -> None:
        """Refuse the next valid report: with an ack of status 1, a BusinessMessageReject, or a session Reject."""

    def annotate_next(self, text: str, level: Literal["information", "warning", "alert"] = "information") -> None:
        """Add a remark to the ack of the next report that is accepted."""

    def leave_next_unknown(self, *, booked: bool = True) -> None:
        """Answer the next valid report with "status unknown". `booked` says whether the engine did get it."""

    def answer_unknown(self) -> None:
        """Send the engine's late answers to the reports that were left unknown but did reach it."""

    def publish_deferred(self) -> None:
        """Publish every deferred trade now. Left alone, each is published when it falls due."""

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
        """Amend any trade in the GUI. Sessions get two copies: the old terms withdrawn, then the new."""

    def gui_cancel(self, trade_id: str) -> Trade:
        """Cancel any trade in the GUI."""

class PtgwSandbox(Sandbox):
    """The post-trade gateway of one firm, whose trades a test makes by calling `trade()`.

    Every session belongs to that firm. `max_rate` (messages a second) and `query_limit` (queries a day) are off unless
    set. With `alternate`, a second port stands by for `fail_over()` and is named in `config()`.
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
        """A client config that logs on here."""

    def add_member(
        self,
        comp_id: str,
        password: str = ...,
        *,
        query_only: bool = False,
        isins: Collection[str] | None = None,
        trader_groups: Collection[str] | None = None,
    ) -> None:
        """Register another of the firm's sessions. One that is `query_only` gets no live feed and no retransmission.

        With `isins` or `trader_groups` it is shown only their trades, and ApplLastSeqNum(1350) passes over the rest.
        """

    def set_account(self, state: AccountState, member: str | None = None) -> None:
        """Decide how the next logons of `member`, by default the first, are received."""

    def authorise(self, *, queries: bool = True, recovery: bool = True, member: str | None = None) -> None:
        """Decide whether `member`, by default the first, may send queries and application recovery requests."""

    @property
    def instruments(self) -> dict[str, PtgwInstrumentsInstrument]:
        """By ISIN."""

    @property
    def trades(self) -> list[Report]:
        """Every report made for the firm, delivered or not, oldest first and with earlier days'."""

    @property
    def book(self) -> list[Report]:
        """Today's trades as they now stand: the latest report of each side that is not cancelled."""

    def add_instrument(self, instrument: PtgwInstrumentsInstrument) -> None:
        """List a security. Its partition may be a new one, of which a running client has not been told."""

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
        """Break one of today's trades, given any report of it or that report's id. Returns that side's cancellation."""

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
        """Lose the primary site. Both sequence numbers restart, and nothing is resent or sent unasked.

        Only reports that were sent to a session are sure to survive: with `lose_unsent` the others leave `trades`.
        MIT204 does not say what becomes of ApplSeqNums: with `renumber`, each partition counts its reports afresh
        from 1. With `new_port`, the site has an address of its own, which `config()` then gives.
        """

    def interrupt_retransmission(self, after: int = 1) -> None:
        """Cut the line when the next retransmission has brought `after` reports. The rest must be asked for again."""

    def lose_history(self) -> None:
        """Make the reports so far unavailable: a retransmission that includes one is refused. Queries find them."""

class Displayed:
    """A result that shows as one row of a table, alone or among its kind."""

class OrderList(Scoped, Mapping[str, Order]):
    """Every order in the journal by its id, oldest first."""

    @property
    def open(self) -> OpenOrders:
        """The orders that the venue has acknowledged and that have not ended. Its cost is the same with any history."""

    def updates(self, *, timeout: float | None = None) -> Stream[Order]:
        """Each order that the venue acknowledges, fills, changes or ends from this call on.

        An order is live, so a slow reader finds it as it stands now, and gets it once for several changes.
        """

    def __getitem__(self, id: str) -> Order: ...
    def __iter__(self) -> Iterator[str]: ...
    def __len__(self) -> int: ...

class Portfolio(Scoped, Mapping[str, Position]):
    """Lists each instrument that has ever been held. Any other is flat, and an unknown name raises KeyError."""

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
        """A client for a session that another process owns, such as `member-sdk serve`. Connect it like any other.

        It has the same calls and needs no password. The owner checks, journals and sends its requests.
        """

    def __enter__(self) -> Self: ...
    def __exit__(self, *exc_info: object) -> None: ...
    def connect(self, *, close_previous: bool = False, wait: bool = False) -> None:
        """Open the journal, log on and catch up on what was missed. From then on the client reconnects by itself.

        Raises ConnectFailed after `timeout` without progress, LogonRefused or JournalError, and then leaves the
        client closed, as it does if it is cancelled. With `close_previous`, it first closes any other client of this
        process that has the journal, such as the one that a notebook's cell made when it last ran.

        With `wait`, it waits for as long as it takes for a venue that has not opened yet: until a gateway lets it log
        on, and the venue takes requests. A wrong password or sequence number still raises.
        """

    def close(self) -> None:
        """Log out and release the journal. Calls that are still waiting end as NotSent or OutcomeUnknown."""

    @property
    def connected(self) -> bool:
        """Whether the client is logged on, with nothing left to recover."""

    @property
    def stats(self) -> Stats: ...
    @property
    def unresolved(self) -> list[str]:
        """The ids of the requests that may have reached the venue and have no ending yet, oldest first."""

    def outcome(self, id: str) -> Any:
        """Return or raise as the call with this id did, waiting up to `timeout` if it is still open. Never sends."""

    def set_numbers(self, *, next_in: int | None = None, next_out: int | None = None) -> None:
        """Set the next sequence numbers for today, as agreed with the venue. The client must not be connected."""

    def reset_numbers(self) -> None:
        """Have the next Logon ask the venue to restart the numbers. The client must not be connected."""

    def settle_journal(self, *, used: Iterable[str] = ...) -> None:
        """Let a journal that is behind the venue, as after a restore, send again. The client must not be connected.

        `used` are the ids that were sent in the part that is lost. A call with one of them then raises IdConflict.
        """

    def send(self, message: simplefix.FixMessage, *, id: str | None = None) -> None:
        """Send an application message as it is, with the header filled in. Returns once it is journalled and written.

        No venue rule is checked and no answer awaited: look for that in `messages()`. The session replaces the
        header's fields, and warns if your MsgSeqNum, BeginString or a CompID is not the one that went out.
        """

    @property
    def conformance(self) -> Conformance:
        """Ways to break the protocol, as a venue's conformance test asks. Needs `conformance = true` in the config."""

    def messages(self, *, market_data: bool = True, timeout: float | None = None) -> Stream[simplefix.FixMessage]:
        """Every application message and Reject from the venue since `connect()`, duplicates included.

        Market data is not stored, so a reader that falls more than 1,024 such messages behind gets a JournalError.
        With `market_data=False` they are left out. An attached client gets them from this call on.
        """

    def events(
        self, *, consumer: str | None = None, after: int | None = None, timeout: float | None = None
    ) -> Stream[Event]:
        """What has happened to the session: since `connect()`, from a named consumer's place, or from a cursor."""

class BilateralTrade(Displayed):
    """A trade that was agreed off the book, reported by us or against us. It follows the venue's reports."""

    @property
    def id(self) -> str: ...
    @property
    def strategy(self) -> str | None:
        """The strategy that reported it, or None."""

    @property
    def cursor(self) -> int:
        """Its place in `alleged()`, or 0 if it is not there."""

    def confirmed(self, *, timeout: float | None = None) -> Self:
        """Wait, with no timeout, for the counterparty to accept the trade.

        Raises Rejected if the trade is declined, withdrawn or undone, and OutcomeUnknown if its day ends first.
        """

class Instruments:
    """Reference data. An instrument is named by its ISIN, or once its market is loaded by its symbol.

    `market` defaults to the config's. Iterating gives every instrument that has been loaded.
    """

    def load(self, market: str | None = None, *, ticks: bool = True) -> list[Instrument]:
        """Load a market's instruments and return them. From then on the client keeps the list up to date.

        With `ticks`, it also loads the tick tables that are missing, a hundred to a request.
        """

    def load_ticks(self, *instruments: str | Instrument, market: str | None = None) -> None:
        """Load some instruments' tick tables. It needs no list, and any type of session may."""

    def get(self, instrument: str, market: str | None = None) -> Instrument | None: ...
    def __getitem__(self, instrument: str) -> Instrument: ...
    def __contains__(self, instrument: str) -> bool: ...
    def __iter__(self) -> Iterator[Instrument]: ...
    def __len__(self) -> int: ...
    def tick_size(self, instrument: str | Instrument, price: Number, *, market: str | None = None) -> Decimal: ...
    def round_price(
        self,
        instrument: str | Instrument,
        price: Number,
        direction: Direction = "nearest",
        *,
        market: str | None = None,
    ) -> Decimal:
        """A price on the instrument's tick. Halfway between two, the nearest is the higher."""

    def status(self, instrument: str | Instrument, *, market: str | None = None) -> InstrumentStatus:
        """The instrument's trading status and phase."""

    def statuses(
        self, *instruments: str | Instrument, market: str | None = None, timeout: float | None = None
    ) -> Subscription[InstrumentStatus]:
        """Each instrument's status, and then its latest whenever it has changed or has become `stale`."""

class MarketData:
    """Order books and statistics. `depth` is 1 to 20 levels, and the venue must permit more than 10.

    An index has no book and is asked for differently: say `index=True`, unless a loaded list shows it to be one.

    `market_data[name]` is the latest book of a subscribed instrument, and iterating gives each of those books.
    """

    def snapshot(
        self, instrument: str | Instrument, *, depth: int = 10, market: str | None = None, index: bool = False
    ) -> BookBook:
        """The book as it stands."""

    def books(
        self,
        *instruments: str | Instrument,
        depth: int = 10,
        market: str | None = None,
        index: bool = False,
        timeout: float | None = None,
    ) -> Subscription[BookBook]:
        """Each instrument's book, and then its latest whenever it has changed or has become `stale`."""

    def subscribe(
        self, *instruments: str | Instrument, depth: int = 10, market: str | None = None, index: bool = False
    ) -> None:
        """Keep `market_data[name]` up to date until `unsubscribe`. Returns once each instrument's book has come.

        An instrument that an earlier call has subscribed stays as it is. If the venue refuses any, none is added.
        """

    def unsubscribe(self, *instruments: str | Instrument, market: str | None = None) -> None:
        """End what `subscribe` began for these instruments, or with none named for all. `books()` streams go on."""

    def get(self, instrument: str | Instrument, market: str | None = None) -> BookBook | None:
        """The latest book, which may be `stale`, or None unless `subscribe` or a `books()` stream follows it.

        With no `market`, the instrument's own or the config's comes first, then any other that is subscribed.
        """

    def __getitem__(self, instrument: str | Instrument) -> BookBook: ...
    def __contains__(self, instrument: str | Instrument) -> bool: ...
    def __iter__(self) -> Iterator[BookBook]: ...

class Quotes(Scoped):
    """Two-sided quotes, one for each instrument. A new one takes the place of the last."""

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
        """Quote one instrument, and return once the venue has accepted it. If it is rejected, the last one stands."""

    def send_many(
        self,
        entries: Iterable[QuoteTerms],
        *,
        id: str | None = None,
        partial: bool = False,
        **options: Unpack[QuoteOptions],
    ) -> MassQuoteResult:
        """Quote instruments of one market in one message. Raises Rejected only if the venue refuses it as a whole.

        An entry that breaches a limit makes the call an InvalidRequest. With `partial`, the others are sent, and the
        result lists that entry as rejected.
        """

    def cancel(
        self,
        *isins: str | Instrument,
        market: CodesMarket | str | None = None,
        capacity: CodesCapacity | str | None = None,
        id: str | None = None,
    ) -> None:
        """Return once there is no quote in these instruments, whether or not there was one.

        Our own quote is cancelled in its own capacity. `capacity` is for one that another session has entered.
        A strategy cancels only its own.
        """

    def status(self, isin: str | Instrument, *, market: CodesMarket | str | None = None) -> Quote | None:
        """Ask the venue, and return this session's quote in the instrument if it is on the market."""

    def get(self, isin: str | Instrument, *, market: CodesMarket | str | None = None) -> Quote | None:
        """Our quote in the instrument, if it is on the market as far as the venue has told us."""

    @property
    def active(self) -> list[Quote]:
        """Our quotes that are on the market."""

    def updates(self, *, timeout: float | None = None) -> Stream[Quote]:
        """Each quote as it is accepted, trades or goes, from now on. A slow reader gets each instrument's latest."""

    def trades(
        self, *, consumer: str | None = None, after: int | None = None, timeout: float | None = None
    ) -> Stream[Fill]:
        """The final trades on our quotes, with their final ExecIDs. `fills()` has booked them already: take one."""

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
        """Ask the market makers for a quote, which appears in the order book. Returns if the venue does not refuse."""

    def requests(
        self, *, consumer: str | None = None, after: int | None = None, timeout: float | None = None
    ) -> Stream[QuoteRequest]:
        """The requests for a quote that reach us as a market maker: since `connect()`, or from a consumer's place."""

class TradeCapture(Scoped):
    """The venue's reports of today's trades. Reading them never books a trade that `fills()` has booked."""

    def subscribe(
        self,
        *scopes: TradeScope | str,
        isin: str | Instrument | None = None,
        market: CodesMarket | str | None = None,
        consumer: str | None = None,
        after: int | None = None,
        timeout: float | None = None,
    ) -> TradeSubscription:
        """Stream the "public" trades, our "own" (the default), the rest of the "member"'s, or the last two together.

        It starts with today's first report, at a named consumer's place or after a cursor, and gives each report once.
        Reading it raises Rejected if the venue refuses the subscription.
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
        """Ask for today's reports, cancels and corrections included. An answer that keeps coming does not time out."""

class OffBook(Scoped):
    """OTC and block trades. A confirmed one moves `positions` and appears in `fills()`; no other does."""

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
        """Report a purchase from the trader `counterparty`, who must accept it: `await trade.confirmed()` for that.

        It is an OTC trade unless `block` is set. The call returns once the venue has let it pass without a refusal.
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
        """As `buy`."""

    def alleged(
        self, *, consumer: str | None = None, after: int | None = None, timeout: float | None = None
    ) -> Stream[OffBookTrade]:
        """The trades that others have reported against us, and that can still be accepted when their turn comes."""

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
    """Trades agreed off the book. A confirmed one moves `positions` and appears in `fills()`; no other does."""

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
        """Report a purchase from the trader `counterparty`, who must accept it: `await trade.confirmed()` for that."""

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
        """As `buy`."""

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

        `buyer` and `seller` each hold `account`, and may hold `investor` and `account_type`. The config's do not apply.
        """

    def alleged(
        self, *, consumer: str | None = None, after: int | None = None, timeout: float | None = None
    ) -> Stream[NegotiatedTrade]:
        """The trades that others have reported against us and that still await our answer when their turn comes."""

class Book(Mapping[str, FeedTrade]):
    """The day's trades as they now stand, by the id of the report that announced each, in order of arrival.

    A corrected trade shows its latest correction, and a cancelled one is gone. It is a live view of the journal.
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
        """The subscriptions that are being served. They end with the member's line, or with the link to the market."""

    def book(self, isin: str) -> BookRecord:
        """The aggregated book, in which an iceberg counts for its peak, and the day's last price and volume."""

    def disconnect_market(self, mic: str) -> None:
        """Lose the link to one market. Sessions stay up and orders stay live, but requests for it are refused.

        Its quotes and subscriptions end without a report.
        """

    def connect_market(self, mic: str) -> None:
        """Restore the link to a market."""

    def reset_market(self, mic: str = "XVIE") -> None:
        """A market reset: every quote there is reported as cancelled. Members' orders are not touched."""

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
        """Have two outsiders trade, whatever the book holds. That sets the last price, which stops follow."""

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
        """Set the trading system's checks on every member's orders and quotes. Those left out are off, as at first.

        SkipCheck waives `max_value` and `max_quantity`. ExecInst "c" waives `max_deviation`, which is in percent of the
        last price. With `short_codes`, the executing trader's is required, and on an agency order the client's too.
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
        """The quotes that are on the market. A member's go without a report when its line or the market's link does.

        A quote is answered as pending and then for good; one that is refused leaves the last one standing. Tradable
        and matching quotes are in the book. A price without turnover is not: in a warrant it sets the last price to
        its bid, and an order that would match it brings its owner a quote request.
        """

    def fill_quote(
        self, isin: str, side: str, quantity: TradingNumber | None = None, *, member: str | None = None
    ) -> None:
        """Have someone trade against the "bid" or the "offer" of a quote: by default, all that is left of it.

        The member gets the preliminary fill, the final one, and then a QuoteStatusReport with the sizes that are left.
        """

    def hold_quote_fills(self) -> None:
        """Keep quote fills preliminary, and out of trade capture, until they are confirmed, annulled or rolled back."""

    def confirm_quote_fills(self) -> None:
        """Send the final reports of the fills that are held, and hold no more."""

    def annul_quote_fills(self) -> None:
        """Undo the fills that are held, with ExecRestatementReason 7, and hold no more. A market reset follows."""

    def roll_back_quote_fills(self) -> None:
        """Undo the fills that are held, as trade cancels of a negative quantity, and hold no more. A reset follows."""

    def request_quote(self, isin: str, quantity: TradingNumber, side: str = "both") -> str:
        """Have someone who would "buy", "sell" or "both" ask the market makers for a quote. Returns its ID."""

class TradeControls(Controls):
    @property
    def trades(self) -> list[TradeRecord]:
        """Every trade in the books, oldest first: one record for each pair of buyer and seller, as in trade capture."""

    def bust(self, exec_id: str, *, isin: str | None = None, execution_report: bool = True) -> None:
        """Cancel, for all sides, today's trade that this fill was part of. `isin` tells equal ExecIDs apart.

        Trade capture reports the cancel. So does an ExecutionReport with the fill's TrdMatchID and a negative quantity,
        unless `execution_report` is off: the specification promises one only in a market reallocation. An order that
        is still live has the quantity to trade again. One that was filled ends as cancelled.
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
        """Have the member's firm enter a limit order outside FIX, and return its OrderID. It is not in `positions`.

        - "trader_station": a drop copy that the member may replace or cancel. Its trades are own trades.
        - "eti": a foreign drop copy, which the member may only cancel. Its trades are own trades.
        - "non_persistent", "other_subgroup": no ExecutionReport at all. Its trades come with TradeRequestType 3.
        """

    def replace_elsewhere(
        self, order_id: str, *, quantity: TradingNumber | None = None, price: TradingNumber | None = None
    ) -> None:
        """Change any order at a trader station. It gets a new ClOrdID, and no pending report."""

    def cancel_elsewhere(self, order_id: str) -> None:
        """Cancel any order at a trader station. It gets a new ClOrdID, and no pending report."""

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
        """The trader ID of an outsider to report trades against. `accept_trade` and `allege_trade` act for it."""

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
        """Have the `counterparty` report a trade in which the member is to "buy" or "sell". Returns its TrdMatchID."""

    def accept_trade(self, match_id: str | None = None) -> str:
        """Have the `counterparty` accept a member's report, by default the oldest waiting. Returns its TrdMatchID."""

    def reverse_trade(self, match_id: str) -> None:
        """Have the other party or the exchange reverse an off-book trade, whether or not it has been accepted."""

class TradingSandbox(Sandbox):
    """A sandbox with order books.

    The controls work whether or not the member is connected: a report that cannot be delivered waits for recovery.
    `next_day()` first expires the orders whose time is up, so only a member who is connected then hears of it.
    """

    @property
    def orders(self) -> list[OrderRecord]:
        """Every order that the venue has accepted from a member, oldest first, as it stands now."""

    @property
    def positions(self) -> dict[str, Decimal]:
        """The first member's net quantity in each instrument in which it is not flat."""

    def fill(self, order_id: str, quantity: TradingNumber | None = None, price: TradingNumber | None = None) -> None:
        """Have someone trade against this resting order: by default all that is left of it, at its limit."""

    def cancel(self, order_id: str) -> None:
        """Cancel an order as the exchange would, without the member having asked."""

    def reject_next(self, text: str) -> None:
        """Refuse the next order, replace or cancel that would otherwise be accepted, giving this reason."""

    def add_liquidity(self, instrument: str, side: str, quantity: TradingNumber, price: TradingNumber) -> None:
        """Enter someone else's limit order to "buy" or "sell". It trades if it crosses, and the rest never expires."""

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
        """The port; if 0 was asked for, the one that the system chose at the first `start()`."""

    @property
    def vary(self) -> int | None:
        """The seed of the sandbox's liberties, or `None` if it takes none. Give it as `vary` to repeat a run."""

    @property
    def liberties(self) -> dict[str, Literal["always", "sometimes"]]:
        """The liberties that the `vary` seed has chosen, and how often the sandbox takes each."""

    def start(self) -> None:
        """Listen, on the same port as before if this ends an outage."""

    def stop(self) -> None:
        """Begin an outage: cut every line and refuse new ones. Sequence numbers and books are kept."""

    def restart(self) -> None:
        """An outage that is over at once."""

    def close(self) -> None:
        """Stop, and drop whatever was planned for later. Leaving `async with` does this."""

    def add_member(self, comp_id: str, password: str = ...) -> None:
        """Register another session; `config(sender_comp_id=comp_id)` then gives its config."""

    def settings(self, **overrides: Any) -> dict[str, Any]:
        """The keywords of a client config that logs on here: as the first member, or as `sender_comp_id`."""

    def next_day(self) -> None:
        """End the venue's day and begin the next: members are logged out, and both sequence numbers restart."""

    def shared_clock(self) -> Callable[[], datetime]:
        """The venue's clock, to give to a client as its `clock`. From this call on, `next_day()` moves it on by a day.

        A client on the real clock waits for tomorrow once the venue has ended the day.
        """

    def log_out(self, text: str = "Logout by the exchange") -> None:
        """Log every connected member out, as market operations would. They may log on again."""

    def reset_sequence_numbers(self) -> None:
        """Cut every line and restart both numbers in mid-day, as the service desk would.

        Whatever was unsent or could have been resent is gone. The books are kept.
        """

    def send(self, msg_type: str, fields: Iterable[Field] = ..., *, member: str | None = None) -> None:
        """Send `member`, by default the first, a message with exactly this body of (tag, value). No book changes."""

    def drop_line(
        self, *, before: str | None = None, after: str | None = None, after_sending: str | None = None, count: int = 1
    ) -> None:
        """Cut every line now, without a Logout; or cut the one that next brings a message of the given type.

        With `before`, the venue never gets that message. With `after`, it acts on it, and its answers are kept for
        recovery but not written. With `after_sending`, the message is the venue's, and is the last to get through.
        `count` picks a later message than the next: 3 for the third from now.
        """

    def lose(
        self,
        msg_type: str | None = None,
        *,
        count: int = 1,
        direction: Literal["to_client", "from_client"] = "to_client",
    ) -> None:
        """Lose messages in transit. The other side finds out from the next one that does arrive."""

    def repeat(self, msg_type: str | None = None, *, count: int = 1, poss_resend: bool = False) -> None:
        """Send each of the next `count` new messages twice.

        The copy has the same number and PossDupFlag(43); with `poss_resend`, which takes only application messages,
        it has a new number and PossResend(97).
        """

    def garble(self, msg_type: str | None = None, *, count: int = 1) -> None:
        """Send messages with a wrong CheckSum."""

    def go_silent(self) -> None:
        """Stall on every open line, or on the next if there is none: no answers, no heartbeats, and no close.

        What arrives meanwhile shows in `received`, but is acted on only if `speak()` comes before the line ends.
        """

    def speak(self) -> None:
        """End the silence, and catch up."""

    def heartbeat(self) -> None:
        """Send every connected member a Heartbeat now, so that a loss shows without waiting out the interval."""

    @property
    def received(self) -> list[FixMessage]:
        """The latest messages that reached the venue, oldest first and with passwords masked."""

    @property
    def sent(self) -> list[FixMessage]:
        """The latest messages that the venue put on a line, including those that a fault then destroyed."""

    @property
    def connected(self) -> list[str]:
        """The SenderCompIDs of the members who are logged on."""

    def sequence_numbers(self, member: str | None = None) -> SequenceNumbers:
        """The numbers that the venue expects and will send next, for `member` or by default the first."""

    def wait_for(self, msg_type: str, count: int = 1, *, timeout: float | None = None) -> None:
        """Return once `count` messages of this type have been received, counting from the sandbox's creation."""

class OpenOrders:
    """The orders that are open now. It stays up to date, and a loop over it goes through those open at its start."""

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
    """Each row is in `orders` or in `failed`, but for one whose target was already met."""

    @property
    def orders(self) -> Mapping[str, Order]:
        """The orders that the venue has acknowledged, by instrument, whether in this call or an earlier one."""

    @property
    def failed(self) -> Mapping[str, MemberSdkError]:
        """By instrument, what `buy` or `sell` would have raised."""

class Conformance:
    """The faults that a conformance script asks a member to make.

    Each call waits up to `timeout` for the session to be logged on and in sync. What it sends is journalled like any
    other message. The session then recovers as it would from a real fault.
    """

    def skip_numbers(self, count: int = 1) -> None:
        """Leave out `count` outbound sequence numbers. The gateway sees the gap with our next message."""

    def send(self, message: simplefix.FixMessage, *, seq: int | None = None, bad_checksum: bool = False) -> int:
        """Send any message, a session message too, and return its sequence number.

        It takes the next number, or else goes out with `seq` or its own MsgSeqNum(34) and uses up none. It keeps its
        PossDupFlag, PossResend and OrigSendingTime. If the gateway asks for it again, it is gap-filled.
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
    """Gives each instrument's state, and then its latest state whenever that has changed. There is never a backlog.

    It subscribes when it is first read, and returns by itself after an outage. It ends with `aclose()`, with its
    `async with`, or when nothing refers to it any more, as after a `break`. Cancelling a wait loses nothing.

    Its first read raises Rejected if the venue refuses any instrument. A later refusal leaves that instrument `stale`
    and is an event, and is raised only when no instrument is left.
    """

class Quote(Displayed):
    """A quote that the venue has accepted. It follows the venue's reports for as long as its client runs."""

    @property
    def id(self) -> str:
        """The quotes of a mass quote share it."""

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
        """What is still on the market: 0 once the quote is gone."""

    @property
    def offer_left(self) -> Decimal: ...
    @property
    def status(self) -> QuoteStatus: ...
    @property
    def is_active(self) -> bool: ...
    @property
    def message(self) -> simplefix.FixMessage | None:
        """The venue's latest report. It is not kept for a quote that was looked up after being replaced."""

class MassQuoteResult:
    """What became of each entry of a mass quote."""

    @property
    def id(self) -> str: ...
    @property
    def accepted(self) -> Mapping[str, Quote]:
        """By ISIN."""

    @property
    def rejected(self) -> Mapping[str, Rejected]:
        """By ISIN. In these instruments the earlier quote, if any, still stands.

        For an entry that `partial=True` has left out, `reason` is the name of the limit and `message` is None.
        """

class TradeSubscription(Stream[TradeReport]):
    """It subscribes when it is first read, and unsubscribes when it is closed or no longer referred to.

    `async with` does both at known points, and waits for the venue's confirmation.
    """

class OffBookTrade(BilateralTrade):
    """An OTC or block trade, reported by us or against us. It follows the venue's reports."""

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
        """Ours."""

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
        """The venue's id, once it has named one."""

    @property
    def message(self) -> simplefix.FixMessage | None:
        """The venue's latest report. It may send none on a trade of ours until the counterparty accepts."""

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
        """Accept a trade that is alleged against us, and return once it is confirmed.

        An acceptance repeats no price or quantity. Pass the terms that you agreed: if one differs, nothing is sent.
        """

    def reverse(self, *, id: str | None = None) -> Self:
        """Undo a confirmed trade, or withdraw one of ours that is not yet accepted. Returns once it is reversed."""

class Controls(TradingSandbox): ...
