"""What a backtest returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from itertools import accumulate
from typing import TYPE_CHECKING

from member_sdk import CeesegTrader, charts
from member_sdk.backtest._ledger import Ledger, Performance, Point
from member_sdk.client.events import Event
from member_sdk.display import facts, table
from member_sdk.errors import InvalidRequest
from member_sdk.extras import require
from member_sdk.tables import Remark
from member_sdk.trading.order import Order
from member_sdk.trading.portfolio.api import Portfolio
from member_sdk.trading.state import Fill

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIGURES = ("pnl", "fees", "turnover", "max_drawdown")
_Table = tuple[Sequence[str], Sequence[Sequence[object]]]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """How a strategy did. `pnl` and the figures beside it are for a run that traded in one currency."""

    start: datetime
    end: datetime
    """When the data ended, or the strategy returned."""
    books: int
    """How many rows of the data were played."""
    orders: list[Order]
    fills: list[Fill]
    """With any busts, as `trader.fills()` gives them."""
    refusals: dict[str, int]
    """By limit, how many requests it refused."""
    events: list[Event]
    by_currency: dict[str, Performance]
    """The figures for each currency in which something was traded or held. They are never added up."""
    value: object
    """What the strategy returned. None if the data ended first."""
    warnings: list[str]
    """What was passed over in the data, such as a column that is not read."""
    trader: CeesegTrader = field(compare=False)
    """The client that the strategy ran on, which is closed by now."""

    @classmethod
    def _of(
        cls, trader: CeesegTrader, ledger: Ledger, start: datetime, end: datetime, books: int, value: object,
        warnings: Sequence[Remark],
    ) -> Result:  # fmt: skip
        active = {
            name: each for name, each in ledger.accounts.items() if each.turnover or each.pnl or each.max_drawdown
        }
        refused = trader._trading.risk.refusals.totals
        return cls(
            start=start,
            end=end,
            books=books,
            orders=list(trader.orders.values()),
            fills=ledger.fills,
            refusals={limit.removeprefix("limits."): count for limit, count in refused.items()},
            events=trader._state.events.all(),
            by_currency=active or dict([next(iter(ledger.accounts.items()))]),
            value=value,
            warnings=[*map(str, warnings)],
            trader=trader,
        )

    @property
    def portfolio(self) -> Portfolio:
        """As the strategy left it, marked at the data's last mids. Its P&L is before fees."""
        return self.trader.portfolio

    @property
    def pnl(self) -> Decimal:
        """After fees, with each position at its instrument's last mid."""
        return self._only.pnl

    @property
    def fees(self) -> Decimal:
        return self._only.fees

    @property
    def turnover(self) -> Decimal:
        """The value of all that was bought and sold."""
        return self._only.turnover

    @property
    def max_drawdown(self) -> Decimal:
        """The largest fall of `pnl` from an earlier peak."""
        return self._only.max_drawdown

    @property
    def curve(self) -> list[Point]:
        """`pnl` over time, as pairs of `time` and `pnl`."""
        return self._only.curve

    def plot(self, currency: str | None = None, *, ax: Axes | None = None) -> Axes:
        """Plot P&L after fees over the venue's time, with each fall from a peak shaded. It needs Matplotlib."""
        if currency is not None and currency not in self.by_currency:
            raise InvalidRequest(f"currency: the run has {' and '.join(self.by_currency)}, not {currency!r}")
        account = self._only if currency is None else self.by_currency[currency]
        dates, zone = require("matplotlib.dates", "notebook"), self.trader._state.calendar.zone
        times, pnl = [point.time for point in account.curve], [float(point.pnl) for point in account.curve]
        across, peaks = dates.date2num(times), list(accumulate(pnl, max))
        ax = charts.axes(ax, "P&L after fees", f"time ({zone})", account.currency)
        ax.axhline(0, color=charts.GREY, linewidth=0.8)
        ax.step(across, pnl, where="post", color=charts.BLUE, linewidth=1, label="P&L")
        ax.fill_between(across, pnl, peaks, step="post", color=charts.RED, alpha=0.15, linewidth=0, label="drawdown")
        charts.time_axis(ax, dates, times, zone)
        charts.legend(ax)
        return ax

    @property
    def _only(self) -> Performance:
        if len(self.by_currency) > 1:
            raise InvalidRequest(
                f"the run traded in {' and '.join(self.by_currency)}: see by_currency for each, or name one to plot"
            )
        return next(iter(self.by_currency.values()))

    def __repr__(self) -> str:
        pnl = ", ".join(f"{_cents(each.pnl):,} {name}" for name, each in self.by_currency.items())
        return f"<Result: P&L {pnl}; {self.books:,} books, {len(self.orders):,} orders, {len(self.fills):,} fills>"

    def _counts(self) -> dict[str, object]:
        return {
            "start": self.start,
            "end": self.end,
            "books": self.books,
            "orders": len(self.orders),
            "fills": len(self.fills),
            "refusals": sum(self.refusals.values()),
        }

    def _figures(self) -> _Table:
        rows = [(name, *(_cents(getattr(each, key)) for key in _FIGURES)) for name, each in self.by_currency.items()]
        return ("currency", "P&L after fees", "fees", "turnover", "largest drawdown"), rows

    def _positions(self) -> _Table:
        rows = [
            (held.instrument, held.quantity, held.mark, _cents(held.realised), _cents(held.unrealised), held.currency)
            for held in self.portfolio.values()
        ]
        return ("instrument", "quantity", "mark", "realised", "unrealised", "currency"), rows

    def _repr_html_(self) -> str:
        parts = [facts("Backtest", self._counts()), table("Performance", *self._figures())]
        if self.portfolio:
            parts.append(table("Positions, before fees", *self._positions()))
        if self.refusals:
            parts.append(table("Refused by limits", ("limit", "requests"), list(self.refusals.items())))
        return "".join(parts)


def _cents(amount: Decimal | None) -> Decimal | None:
    return None if amount is None else round(amount, 2) + 0  # the sum has no negative zero
