"""Orders, fills, positions, P&L, quotes, trades, instruments and books as pandas or Polars frames.

    frames.fills(trader)
    config = CeesegConfig.load("desk.toml", "vienna", read_only=True)
    frames.fills(config, day="2026-03-02", library="polars")

A source is a client, async or blocking, or a config. A config's journal is read as it stands, whether or not its
session is running, and nothing logs on. `orders` and `fills` also take a list, such as a backtest's. Every function
takes:

- `library`: "pandas" or "polars".
- `exact`: prices and quantities are decimals, or with False floats.

A `day` is the venue's, as a date or "YYYY-MM-DD". Without one, a frame has all that the journal holds.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, overload

from member_sdk import FeedTrade, Fill, Order
from member_sdk.desk.frames import holdings, market, reports, trading
from member_sdk.desk.frames.columns import Table
from member_sdk.desk.frames.libraries import builder
from member_sdk.desk.frames.sources import AnyClient, Source, at_home, checked_day, read
from member_sdk.venues.ceeseg import Book, TradeReport

if TYPE_CHECKING:
    from pandas import DataFrame as Pandas
    from polars import DataFrame as Polars

    from member_sdk import Order
    from member_sdk.desk import _blocking
    from member_sdk.trading.baskets.basket import Basket
    from member_sdk.trading.baskets.result import BasketResult

__all__ = [
    "basket", "book", "fills", "history", "instruments", "orders", "pnl", "portfolio", "positions", "quotes", "trades",
]  # fmt: skip

Day = date | str | None
Scope = Literal["member", "public", "off_book"] | None
Reports = Sequence[FeedTrade] | Sequence[TradeReport]
AnyOrder: TypeAlias = "Order | _blocking.Order"
AnyBasket: TypeAlias = "Basket | BasketResult | _blocking.Basket | _blocking.BasketResult"


@overload
def orders(
    source: Source | Sequence[Order], *, day: Day = None, library: Literal["pandas"] = "pandas", exact: bool = True
) -> Pandas: ...
@overload
def orders(
    source: Source | Sequence[Order], *, day: Day = None, library: Literal["polars"], exact: bool = True
) -> Polars: ...
def orders(source: Source | Sequence[Order], *, day: Day = None, library: str = "pandas", exact: bool = True) -> Any:
    """A row for each order in its current state, oldest first. With `day`, only those that were open on that day."""
    return _frame(trading.orders, source, day, library, exact)


@overload
def fills(
    source: Source | Sequence[Fill], *, day: Day = None, library: Literal["pandas"] = "pandas", exact: bool = True
) -> Pandas: ...
@overload
def fills(
    source: Source | Sequence[Fill], *, day: Day = None, library: Literal["polars"], exact: bool = True
) -> Polars: ...
def fills(source: Source | Sequence[Fill], *, day: Day = None, library: str = "pandas", exact: bool = True) -> Any:
    """A row for each fill, bust and correction, as they arrived. `position_change` is how it moved the position."""
    return _frame(trading.fills, source, day, library, exact)


@overload
def positions(
    source: Source, *, day: Day = None, library: Literal["pandas"] = "pandas", exact: bool = True
) -> Pandas: ...
@overload
def positions(source: Source, *, day: Day = None, library: Literal["polars"], exact: bool = True) -> Polars: ...
def positions(source: Source, *, day: Day = None, library: str = "pandas", exact: bool = True) -> Any:
    """A row for each instrument that you hold, with its net quantity now or at the end of `day`."""
    return _frame(holdings.positions, source, day, library, exact)


@overload
def portfolio(source: Source, *, library: Literal["pandas"] = "pandas", exact: bool = True) -> Pandas: ...
@overload
def portfolio(source: Source, *, library: Literal["polars"], exact: bool = True) -> Polars: ...
def portfolio(source: Source, *, library: str = "pandas", exact: bool = True) -> Any:
    """A row for each instrument that has ever been held, with its current cost, mark and P&L."""
    return builder(library, exact)(read(source, holdings.portfolio))


@overload
def pnl(source: Source, *, day: Day = None, library: Literal["pandas"] = "pandas", exact: bool = True) -> Pandas: ...
@overload
def pnl(source: Source, *, day: Day = None, library: Literal["polars"], exact: bool = True) -> Polars: ...
def pnl(source: Source, *, day: Day = None, library: str = "pandas", exact: bool = True) -> Any:
    """The position and P&L after each trade and each `set_positions`, leaving out busted trades.

    Each position is valued at the price of its latest trade.
    """
    return _frame(holdings.pnl, source, day, library, exact)


@overload
def quotes(source: Source, *, library: Literal["pandas"] = "pandas", exact: bool = True) -> Pandas: ...
@overload
def quotes(source: Source, *, library: Literal["polars"], exact: bool = True) -> Polars: ...
def quotes(source: Source, *, library: str = "pandas", exact: bool = True) -> Any:
    """A row for each of your CEESEG quotes that is on the market."""
    return builder(library, exact)(read(source, market.quotes))


@overload
def history(source: AnyOrder, *, library: Literal["pandas"] = "pandas", exact: bool = True) -> Pandas: ...
@overload
def history(source: AnyOrder, *, library: Literal["polars"], exact: bool = True) -> Polars: ...
def history(source: AnyOrder, *, library: str = "pandas", exact: bool = True) -> Any:
    """A row for each of an order's requests and reports, oldest first."""
    return builder(library, exact)(read(source, trading.order_history))


@overload
def basket(source: AnyBasket, *, library: Literal["pandas"] = "pandas", exact: bool = True) -> Pandas: ...
@overload
def basket(source: AnyBasket, *, library: Literal["polars"], exact: bool = True) -> Polars: ...
def basket(source: AnyBasket, *, library: str = "pandas", exact: bool = True) -> Any:
    """A basket's plan. If you pass the result of `send()`, each row also has its order's progress or its error."""
    return builder(library, exact)(read(source, trading.basket))


@overload
def trades(
    source: Source | Reports,
    *,
    day: Day = None,
    scope: Scope = None,
    library: Literal["pandas"] = "pandas",
    exact: bool = True,
) -> Pandas: ...
@overload
def trades(
    source: Source | Reports, *, day: Day = None, scope: Scope = None, library: Literal["polars"], exact: bool = True
) -> Polars: ...
def trades(
    source: Source | Reports, *, day: Day = None, scope: Scope = None, library: str = "pandas", exact: bool = True
) -> Any:
    """A row for each trade report: OBOE's, X-stream's negotiated trades, PTGW's feed, or CEESEG's trade capture.

    For CEESEG, `scope` is "member" for your firm's reports (the default), "public" or "off_book". The source may also
    be a list that `feed.query()` or `trade_capture.snapshot()` has returned.
    """
    return _frame(partial(reports.trades, scope=scope), source, day, library, exact)


@overload
def instruments(source: AnyClient, *, library: Literal["pandas"] = "pandas", exact: bool = True) -> Pandas: ...
@overload
def instruments(source: AnyClient, *, library: Literal["polars"], exact: bool = True) -> Polars: ...
def instruments(source: AnyClient, *, library: str = "pandas", exact: bool = True) -> Any:
    """A row for each instrument that a CEESEG client has loaded with `instruments.load()`."""
    return builder(library, exact)(at_home(source, market.instruments))


@overload
def book(source: Book | Sequence[Book], *, library: Literal["pandas"] = "pandas", exact: bool = True) -> Pandas: ...
@overload
def book(source: Book | Sequence[Book], *, library: Literal["polars"], exact: bool = True) -> Polars: ...
def book(source: Book | Sequence[Book], *, library: str = "pandas", exact: bool = True) -> Any:
    """A row for each level of an order book, or of a list of them: the bids and then the offers, each best first."""
    return builder(library, exact)(market.levels(source))


def _frame(tabulate: Callable[[Any, date | None], Table], source: object, day: Day, library: str, exact: bool) -> Any:
    build, venue_day = builder(library, exact), checked_day(day)
    return build(read(source, lambda client: tabulate(client, venue_day)))
