"""P&L after fees, from book to book."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from member_sdk import CeesegTrader
from member_sdk.errors import InvalidRequest
from member_sdk.fix.codes import TradeKind
from member_sdk.fix.values import Number, to_decimal
from member_sdk.sandbox._market import Snapshot, moment_of
from member_sdk.sandbox.ceeseg import Instrument
from member_sdk.trading.state import DIRECTIONS, ZERO, Fill

Fee: TypeAlias = Number | Callable[[Fill], Number]

_MOST_POINTS, _MOST_UNMARKED = 5_000, 32
_ONE, _TWO = Decimal(1), Decimal(2)


class Point(NamedTuple):
    time: datetime
    pnl: Decimal


@dataclass(slots=True)
class Performance:
    """How a backtest went in one currency. A busted trade counts in none of the final figures."""

    currency: str
    pnl: Decimal = ZERO
    """After fees, with each position at its instrument's last mid."""
    fees: Decimal = ZERO
    turnover: Decimal = ZERO
    """The value of all that was bought and sold."""
    max_drawdown: Decimal = ZERO
    """The largest fall of `pnl` from an earlier peak, measured at every book."""
    curve: list[Point] = field(default_factory=list, repr=False)
    """`pnl` over time: at every book, or for long data at about 5,000 of them."""
    _peak: Decimal = field(default=ZERO, repr=False, compare=False)

    _trough: Decimal = field(default=ZERO, repr=False, compare=False)
    """Below this, the fall from the peak is the largest yet."""

    def _move(self, change: Decimal) -> None:
        pnl = self.pnl = self.pnl + change
        if pnl < self._trough:
            self._trough, self.max_drawdown = pnl, self._peak - pnl
        elif pnl > self._peak:
            self._peak, self._trough = pnl, pnl - self.max_drawdown


@dataclass(slots=True)
class _Holding:
    """Its prices are doubled, which spares each book the division for its mid."""

    account: Performance
    scale: Decimal
    """The value of a quantity of 1 at a price of 1."""
    quantity: Decimal = ZERO
    weight: Decimal = ZERO
    """What `quantity` gains when a doubled price rises by 1."""
    mid: Decimal | None = None
    """That of the latest book that has one."""
    mark: Decimal | None = None
    """The price at which `quantity` is counted in the P&L."""

    def hold(self, quantity: Decimal, price: Decimal | None = None) -> None:
        """Count a new quantity from the mid, or else from the last mark, or else from `price`."""
        self.quantity, self.weight = quantity, quantity * self.scale / _TWO
        self.mark = self.mid or self.mark or (price and price * _TWO)


class Ledger:
    """It reads the client's own fills and positions, and marks them at the data's mid, whatever is subscribed."""

    def __init__(self, trader: CeesegTrader, instruments: Iterable[Instrument], fee: Fee, books: int) -> None:
        self.fills: list[Fill] = []
        self.accounts: dict[str, Performance] = {}
        self._holdings: dict[str, _Holding] = {}
        for each in instruments:
            account = self.accounts.setdefault(each.currency, Performance(each.currency))
            self._holdings[each.isin] = _Holding(account, each.value(_ONE, _ONE))
        self._series, self._positions = trader._trading.fills.series, trader._trading.fills.positions
        self._fee, self._read = fee if callable(fee) else fee_rate(fee), 0
        self._paid: dict[tuple[str, str | None], tuple[Decimal, Decimal]] = {}
        """By instrument and ExecID, a fill's fee and its quantity."""
        self._journal, self._applied = trader._state.journal, 0
        self._unmarked: list[Snapshot] = []
        self._marked, self._books_to_a_point = 0, -(-books // _MOST_POINTS)

    def take(self, book: Snapshot) -> None:
        """Books wait until a position may have changed, for marking many in one go is quicker."""
        if self._journal.applied != self._applied or len(self._unmarked) == _MOST_UNMARKED:
            self._mark()
            self._catch_up()
        self._unmarked.append(book)

    def finish(self, time: datetime) -> None:
        self._mark()
        self._catch_up()
        self._add_point(time)

    @property
    def books(self) -> int:
        """How many it has taken."""
        return self._marked + len(self._unmarked)

    def marks(self) -> dict[str, Decimal]:
        self._mark()
        return {isin: mark / _TWO for isin, holding in self._holdings.items() if (mark := holding.mid or holding.mark)}

    def _mark(self) -> None:
        holdings, books_to_a_point = self._holdings, self._books_to_a_point
        for number, book in enumerate(self._unmarked, self._marked):
            if (bid := book.bid) and (offer := book.offer) and bid[0] < offer[0]:
                holding = holdings[book.instrument]
                holding.mid = mid = bid[0] + offer[0]
                if holding.weight and mid != (mark := holding.mark):
                    if mark is not None:
                        holding.account._move(holding.weight * (mid - mark))
                    holding.mark = mid
            if not number % books_to_a_point:
                self._add_point(moment_of(book.time))
        self._marked, self._unmarked = self.books, []

    def _add_point(self, time: datetime) -> None:
        for account in self.accounts.values():
            account.curve.append(Point(time, account.pnl))

    def _catch_up(self) -> None:
        self._applied = self._journal.applied
        while self._read < self._series.last:
            page, self._read = self._series.read(self._read)
            for fill in page:
                self._book(fill)
        for isin, net in self._positions.of(None).items():  # what `set_positions` has stated counts from the price now
            if (holding := self._holdings.get(isin)) and holding.quantity != net.quantity:
                holding.hold(net.quantity)

    def _book(self, fill: Fill) -> None:
        self.fills.append(fill)
        holding = self._holdings[fill.instrument]
        quantity = -fill.quantity if fill.kind is TradeKind.CANCEL else fill.quantity
        value, change = quantity * fill.price * holding.scale, quantity * DIRECTIONS[fill.side]
        fee, account = self._fee_on(fill, value), holding.account
        holding.hold(holding.quantity + change, fill.price)
        mark = (holding.mark or ZERO) / _TWO
        account.fees += fee
        account.turnover += value
        account._move(change * (mark - fill.price) * holding.scale - fee)

    def _fee_on(self, fill: Fill, value: Decimal) -> Decimal:
        """A bust gives back the fee of what it undoes."""
        if not callable(self._fee):
            return self._fee * value
        if fill.kind is TradeKind.CANCEL:
            paid, quantity = self._paid.get((fill.instrument, fill.ref_exec_id), (ZERO, _ONE))
            return -paid * fill.quantity / quantity
        answer = self._fee(fill)
        try:
            fee = to_decimal(answer)
        except ValueError as error:
            raise InvalidRequest(f"fee: what the function returned {error}") from None
        self._paid[fill.instrument, fill.exec_id] = fee, fill.quantity
        return fee


def fee_rate(fee: object) -> Decimal:
    try:
        rate = to_decimal(fee)
    except ValueError as error:
        raise InvalidRequest(f"fee: {error}") from None
    if abs(rate) >= Decimal("0.1"):
        raise InvalidRequest(
            f"fee: is a fraction of a fill's value, such as 0.0002 for 2 basis points, so it cannot be {rate};"
            " for an amount, give a function of the fill"
        )
    return rate
