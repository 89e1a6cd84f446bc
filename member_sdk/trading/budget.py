"""One set of limits, the firm's or a strategy's, and the checks that follow from it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple, NoReturn

from member_sdk.fix.codes import Side
from member_sdk.fix.values import EXACT
from member_sdk.trading.accounts import Account, Accounts
from member_sdk.trading.fills import FillBook
from member_sdk.trading.limits import OTHERS, Limits
from member_sdk.trading.marks import Marks
from member_sdk.trading.state import DIRECTIONS, ZERO

_BUY = Side.BUY


class Intent(NamedTuple):
    """One side of what a request offers to trade."""

    instrument: str
    side: Side
    quantity: Decimal
    price: Decimal | None
    """None if it has no limit price."""
    stop: Decimal | None
    adds: Decimal
    """How much more could be bought or sold than without it."""
    counted: Decimal = ZERO
    """How much of that another request for the same order or trade has already put in the accounts."""


class Breach(Exception):
    """`Risk` turns it into an InvalidRequest and an event."""

    def __init__(self, limit: str, problem: str) -> None:
        super().__init__(f"{limit}: {problem}")
        self.limit = limit


def place_of(strategy: str | None) -> str:
    """Where a set of limits stands in the config."""
    return "limits" if strategy is None else f"strategies.{strategy}.limits"


class Budget:
    def __init__(self, strategy: str | None, limits: Limits, accounts: Accounts, fills: FillBook, marks: Marks) -> None:
        self.strategy, self.limits, self._place = strategy, limits, place_of(strategy)
        self._accounts, self._fills, self._marks = accounts, fills, marks
        self.max_rate, self._max_open = limits.max_orders_per_second, limits.max_open_orders
        self._instruments, self._collar = limits.instruments, limits.price_collar
        self._max_quantity, self._max_value, self._max_position = (
            None if (table := getattr(limits, name)) is None else _ByInstrument(f"{self._place}.{name}", table)
            for name in ("max_quantity", "max_value", "max_position")
        )
        self._counts = (limits.max_position, limits.max_open_orders) != (None, None)

    def admit(self, intents: Sequence[Intent], orders: Account | None) -> None:
        """Check a new request. `orders` are the open ones, if it is to be one more."""
        for intent in intents:
            self._check_terms(intent)
        if not self._counts:
            return
        self._accounts.update()
        if orders is not None and (most := self._max_open) is not None:
            count = (
                len(orders.stakes) if self.strategy is None else self._accounts.of(self.strategy).keys.get(orders, 0)
            )
            if count >= most:
                self.breach("max_open_orders", f"{count} orders are open or unresolved, and the limit is {most}")
        for intent in intents:
            if intent.adds > intent.counted:
                self._check_position(intent, EXACT.subtract(intent.adds, intent.counted))

    def check_again(self, intents: Sequence[Intent]) -> None:
        """Check a request that has waited. The accounts already count it."""
        if self._counts:
            self._accounts.update()
        for intent in intents:
            self._check_terms(intent)
            if intent.adds > 0:
                self._check_position(intent, ZERO)

    def check_copy_grows(self) -> None:
        if self._max_position is not None:
            self.breach("max_position", "cannot be checked on a drop copy, whose position is another session's")

    def breach(self, name: str, problem: str) -> NoReturn:
        raise Breach(f"{self._place}.{name}", problem)

    def _check_terms(self, intent: Intent) -> None:
        """The limits that look at one order alone."""
        instrument, side, quantity, price, stop, _, _ = intent
        if self._instruments is not None and instrument not in self._instruments:
            self.breach("instruments", f"{instrument} is not among them")
        if self._max_quantity is not None and quantity > (most := self._max_quantity[instrument]):
            self.breach("max_quantity", f"{quantity} {instrument} is above the limit of {most}")
        if self._collar is not None:
            self._check_collar(instrument, price, self._collar)
        if self._max_value is not None:
            if price is None or side is not _BUY:
                price = self._valuation(instrument, price, stop)
            if (value := EXACT.multiply(quantity, price)) > (most := self._max_value[instrument]):
                self.breach("max_value", f"{quantity} {instrument} is worth {value}, above the limit of {most}")

    def _check_collar(self, instrument: str, price: Decimal | None, collar: Decimal) -> None:
        if price is None:
            self.breach("price_collar", "an order with no limit price cannot be kept within it")
        name, middle = "reference price", self._marks.reference_price(instrument, self.strategy)
        middle = middle or self._no_reference("price_collar", instrument)
        if EXACT.subtract(price, middle).copy_abs() > EXACT.multiply(middle, collar):
            self.breach("price_collar", f"{price} is more than {collar:%} from {instrument}'s {name}, {middle}")

    def _valuation(self, instrument: str, price: Decimal | None, stop: Decimal | None) -> Decimal:
        """Only a buy is held to its limit. A sell may trade far above its own, and a stop order near its stop."""
        reference = self._marks.reference_price(instrument, self.strategy)
        if price is None or (reference is not None and reference > price):
            price = self._no_reference("max_value", instrument) if reference is None else reference
        return max(price, stop or ZERO)

    def _check_position(self, intent: Intent, more: Decimal) -> None:
        """Whether there is room to buy or sell `more` than could already be."""
        if self._max_position is None:
            return
        instrument, direction, strategy = intent.instrument, DIRECTIONS[intent.side], self.strategy
        totals = self._accounts.firm if strategy is None else self._accounts.of(strategy)
        worst = EXACT.fma(self._fills.held(strategy, instrument), direction, more)
        worst = EXACT.add(worst, totals.working.get((instrument, direction), ZERO))
        if worst > (most := self._max_position[instrument]):
            way = "long" if direction > 0 else "short"
            self.breach(
                "max_position", f"with what is working, {instrument} could go {worst} {way}; the limit is {most}"
            )

    def _no_reference(self, name: str, instrument: str) -> NoReturn:
        self.breach(
            name, f"needs a reference price for {instrument}: set `reference_prices`, or call set_reference_price()"
        )


class _ByInstrument(dict[str, Decimal]):
    """One limit, for each instrument that it has been asked about."""

    def __init__(self, name: str, table: Mapping[str, Decimal]) -> None:
        super().__init__(table)
        self._name = name

    def __missing__(self, instrument: str) -> Decimal:
        if (limit := self.get(OTHERS)) is None:
            raise Breach(self._name, f"has no entry for {instrument}, and none for {OTHERS!r}")
        self[instrument] = limit
        return limit
