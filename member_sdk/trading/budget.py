"""One set of limits, the firm's or a strategy's, and the checks that follow from it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from heapq import nlargest
from operator import attrgetter
from typing import NamedTuple, NoReturn

from member_sdk.client.overview import LimitUse
from member_sdk.fix.codes import Side
from member_sdk.fix.values import EXACT
from member_sdk.trading.accounts import Account, Accounts, Sides
from member_sdk.trading.fills import FillBook
from member_sdk.trading.limits import IN_MONEY, OTHERS, Limits
from member_sdk.trading.marks import Marks
from member_sdk.trading.own_book import Placing
from member_sdk.trading.portfolio.day_pnl import DayPnl
from member_sdk.trading.portfolio.gross_value import GrossValue
from member_sdk.trading.portfolio.ledger import Ledger
from member_sdk.trading.portfolio.valuation import Valuations
from member_sdk.trading.state import DIRECTIONS, ZERO
from member_sdk.trading.tally import money

_BUY = Side.BUY
_add, _subtract, _multiply = EXACT.add, EXACT.subtract, EXACT.multiply  # a context is slow to give up its methods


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
    placing: Placing | None = None
    """It is given while `Accounts.are_placed`."""
    repriced: Decimal = ZERO
    """What a higher price adds to the value of the quantity that is already in the accounts."""


class Books(NamedTuple):
    """What the limits read."""

    accounts: Accounts
    fills: FillBook
    ledger: Ledger
    marks: Marks
    valuations: Valuations


Added = dict[str | None, Decimal]
"""By currency, the gross value that a request adds."""


class Breach(Exception):
    """`Risk` turns it into an InvalidRequest and an event."""

    def __init__(self, limit: str, problem: str) -> None:
        super().__init__(f"{limit}: {problem}")
        self.limit = limit


def place_of(strategy: str | None) -> str:
    """Where a set of limits stands in the config."""
    return "limits" if strategy is None else f"strategies.{strategy}.limits"


class Budget:
    def __init__(
        self, strategy: str | None, limits: Limits, currency: str | None, books: Books, day_pnl: DayPnl
    ) -> None:
        """`currency` is that of a plain amount."""
        self.strategy, self.limits, self.place, self.day_pnl = strategy, limits, place_of(strategy), day_pnl
        self._accounts, self._fills, self._ledger, self._marks, self._valuations = books
        self.max_rate, self._max_open = limits.max_orders_per_second, limits.max_open_orders
        self._instruments, self._collar = limits.instruments, limits.price_collar
        self._max_quantity, self._max_value, self._max_position, self._lots = (
            _ByInstrument(f"{self.place}.{name}", table) if isinstance(table := getattr(limits, name), dict) else None
            for name in ("max_quantity", "max_value", "max_position", "round_lots")
        )
        self._max_gross, self.max_loss = (
            {currency: amount} if isinstance(amount := getattr(limits, name), Decimal) else amount for name in IN_MONEY
        )
        self._gross = GrossValue(strategy, *books)
        self.needs_marks = (self._max_gross, self.max_loss) != (None, None)
        self.needs_placings = self.needs_marks or any(
            (limits.no_self_trade, limits.round_lots, limits.collar_around == "mid")
        )
        self._counts = self.needs_placings or (limits.max_position, limits.max_open_orders) != (None, None)

    def admit(self, intents: Sequence[Intent], orders: Account | None, added: Added | None = None) -> Added | None:
        """Check a new request. `orders` are the open ones, if it is to be one more.

        To check a request one instrument at a time, pass what the last call returned as `added`.
        """
        for intent in intents:
            self._check_terms(intent)
        if not self._counts:
            return None
        self._accounts.update()
        if orders is not None and (most := self._max_open) is not None:
            count = (
                len(orders.stakes) if self.strategy is None else self._accounts.of(self.strategy).keys.get(orders, 0)
            )
            if count >= most:
                self.breach("max_open_orders", f"{count} orders are open or unresolved, and the limit is {most}")
        for intent in intents:
            if (more := _subtract(intent.adds, intent.counted) if intent.counted else intent.adds) > ZERO:
                self._check_position(intent, more)
        return self._check_placings(intents, added, is_counted=False) if self.needs_placings else None

    def check_again(self, intents: Sequence[Intent]) -> None:
        """Check a request that has waited. The accounts already count it."""
        if self._counts:
            self._accounts.update()
        for intent in intents:
            self._check_terms(intent)
            if intent.adds > 0:
                self._check_position(intent, ZERO)
        if self.needs_placings:
            self._check_placings(intents, None, is_counted=True)

    def excess_losses(self) -> dict[str | None, str]:
        """By currency, words for each loss that is beyond `max_loss`."""
        return {
            currency: f"the loss is {money(loss, currency)}, above the limit of {money(most, currency)}"
            for currency, loss in (self.day_pnl.losses() if self.max_loss else {}).items()
            if (most := self.max_loss.get(currency)) is not None and loss > most
        }

    def use(self, orders: Account) -> Iterator[LimitUse]:
        """How much is in use of each limit that looks at the accounts or the P&L."""
        if not self._counts:
            return
        self._accounts.update()
        totals = self._accounts.of(self.strategy)
        if self._max_open is not None:
            count = len(orders.stakes) if self.strategy is None else totals.keys.get(orders, 0)
            yield LimitUse("max_open_orders", "", Decimal(count), Decimal(self._max_open))
        if self._max_position is not None:
            yield from nlargest(1, self._positions_in_use(self._max_position), key=attrgetter("share"))
        if self._max_gross is not None:
            self._gross.update()
            for currency, most in self._max_gross.items():
                yield LimitUse("max_gross_value", currency or "", self._gross.tally.totals.get(currency, ZERO), most)
        if self.max_loss is not None:
            losses = self.day_pnl.losses()
            for currency, most in self.max_loss.items():
                yield LimitUse("max_loss", currency or "", max(losses.get(currency, ZERO), ZERO), most)

    def _positions_in_use(self, limits: Mapping[str, Decimal]) -> Iterator[LimitUse]:
        working = self._accounts.of(self.strategy).working
        for instrument in sorted({*self._fills.positions.of(self.strategy), *(name for name, _ in working)}):
            if (most := limits.get(instrument, limits.get(OTHERS))) is not None:
                held = self._fills.held(self.strategy, instrument)
                worst = max(EXACT.fma(held, way, working.get((instrument, way), ZERO)) for way in (1, -1))
                yield LimitUse("max_position", instrument, worst, most)

    def check_copy_grows(self) -> None:
        if self._max_position is not None:
            self.breach("max_position", "cannot be checked on a drop copy, whose position is another session's")

    def breach(self, name: str, problem: str) -> NoReturn:
        raise Breach(f"{self.place}.{name}", problem)

    def _check_terms(self, intent: Intent) -> None:
        """The limits that look at one order alone."""
        instrument, side, quantity, price, stop, _, _, placing, _ = intent
        if self._instruments is not None and instrument not in self._instruments:
            self.breach("instruments", f"{instrument} is not among them")
        if self._max_quantity is not None and quantity > (most := self._max_quantity[instrument]):
            self.breach("max_quantity", f"{quantity} {instrument} is above the limit of {most}")
        if self._collar is not None:
            self._check_collar(instrument, price, placing, self._collar)
        if self._max_value is not None:
            if price is None or side is not _BUY:
                price = self._valuation(instrument, price, stop)
            if (value := _multiply(quantity, price)) > (most := self._max_value[instrument]):
                self.breach("max_value", f"{quantity} {instrument} is worth {value}, above the limit of {most}")

    def _check_collar(self, instrument: str, price: Decimal | None, placing: Placing | None, collar: Decimal) -> None:
        if price is None:
            self.breach("price_collar", "an order with no limit price cannot be kept within it")
        if placing is not None and self.limits.collar_around == "mid":
            name, middle = "live mid", self._marks.data.mid(instrument, placing.market or None, placing.currency)
            if middle is None:
                problem = "its book is stale, lacks a side, or is not subscribed"
                self.breach("price_collar", f"needs a live mid for {instrument}, and {problem}")
        else:
            name, middle = "reference price", self._marks.reference_price(instrument, self.strategy)
            middle = middle or self._no_reference("price_collar", instrument)
        if EXACT.subtract(price, middle).copy_abs() > EXACT.multiply(middle, collar):
            self.breach("price_collar", f"{price} is more than {collar:%} from {instrument}'s {name}, {middle}")

    def _valuation(self, instrument: str, price: Decimal | None, stop: Decimal | None) -> Decimal:
        """Only a buy is held to its limit. A sell may trade far above its own, and a stop order near its stop."""
        reference = self._marks.reference_price(instrument, self.strategy)
        if price is None or (reference is not None and reference > price):
            price = self._no_reference("max_value", instrument) if reference is None else reference
        return stop if stop and stop > price else price

    def _check_position(self, intent: Intent, more: Decimal) -> None:
        """Whether there is room to buy or sell `more` than could already be."""
        if self._max_position is None:
            return
        instrument, direction, strategy = intent.instrument, DIRECTIONS[intent.side], self.strategy
        totals = self._accounts.firm if strategy is None else self._accounts.of(strategy)
        working = totals.working.get((instrument, direction), ZERO)
        worst = (_add if direction > 0 else _subtract)(_add(more, working), self._fills.held(strategy, instrument))
        if worst > (most := self._max_position[instrument]):
            way, verb = ("long", "buy") if direction > 0 else ("short", "sell")
            counting = f", counting {working} already working to {verb}" if working else ""
            self.breach("max_position", f"{instrument} could go {worst} {way}{counting}; the limit is {most}")

    def _check_placings(self, intents: Sequence[Intent], added: Added | None, *, is_counted: bool) -> Added | None:
        """The limits that need to know a request's market, currency or place in the book."""
        placed = [(intent, intent.placing) for intent in intents if intent.placing is not None]
        for intent, placing in placed:
            instrument, direction = intent.instrument, DIRECTIONS[intent.side]
            if self.limits.round_lots:
                self._check_lot(instrument, intent.quantity, placing.market)
            if self.limits.no_self_trade and (own := self._accounts.own_book.crossed(instrument, direction, placing)):
                self.breach("no_self_trade", f"it would trade with this session's own {own} in {instrument}")
            if self.max_loss is not None:
                self._check_loss_is_countable(instrument, self._currency(instrument, placing))
        return None if self._max_gross is None else self._check_gross(placed, dict(added or {}), is_counted=is_counted)

    def _check_loss_is_countable(self, instrument: str, currency: str | None) -> None:
        self._amount("max_loss", self.max_loss, currency)
        holding = self._ledger.of(self.strategy).get(instrument)
        if holding is not None and currency is not None and not holding.can_price(currency):
            self.breach("max_loss", f"cannot count {instrument} in {currency}, as its P&L is in {holding.currency}")

    def _check_lot(self, instrument: str, quantity: Decimal, market: str) -> None:
        lot = self._marks.data.lot_size(instrument, market) if self._lots is None else self._lots[instrument]
        if lot is None:
            self.breach("round_lots", f"needs the lot size of {instrument}: call instruments.load() first")
        if EXACT.remainder(quantity, lot):
            self.breach("round_lots", f"{quantity} {instrument} is not a multiple of its lot of {lot}")

    def _check_gross(self, placed: Sequence[tuple[Intent, Placing]], added: Added, *, is_counted: bool) -> Added:
        """A request that only closes a position passes, however far the total is above the limit."""
        gross, opening = self._gross, dict[str | None, None]()
        gross.update()
        with_request: dict[str, Sides] = {}
        for intent, placing in placed:
            instrument, direction = intent.instrument, DIRECTIONS[intent.side]
            sides = with_request.get(instrument) or gross.sides(instrument)
            if not is_counted:
                more = max(EXACT.subtract(intent.adds, intent.counted), ZERO)
                sides = with_request[instrument] = gross.with_more(sides, direction, placing, more, intent.repriced)
            working = sum(each.quantity for (way, _), each in sides.items() if way == direction)
            if working > max(EXACT.multiply(self._fills.held(self.strategy, instrument), -direction), ZERO):
                opening[self._currency(instrument, placing)] = None
        for instrument, sides in with_request.items():
            before = gross.tally.parts.get(instrument, {})
            for currency, amount in gross.value(instrument, sides).items():
                if amount is not None:
                    change = EXACT.subtract(amount, before.get(currency) or ZERO)
                    added[currency] = EXACT.add(added.get(currency, ZERO), change)
                elif currency in opening:
                    self._no_value(instrument)
        for currency in opening:
            most = self._amount("max_gross_value", self._max_gross, currency)
            if unknown := gross.tally.unknown.get(currency):
                self._no_value(min(unknown))
            if (total := EXACT.add(gross.tally.totals.get(currency, ZERO), added.get(currency, ZERO))) > most:
                worth = f"positions and working orders would be worth {money(total, currency)}"
                self.breach("max_gross_value", f"{worth}; the limit is {money(most, currency)}")
        return added

    def _no_value(self, instrument: str) -> NoReturn:
        if self._valuations.of(instrument, None).factor is None:
            self.breach("max_gross_value", f"cannot value {instrument}, which is priced by yield")
        self._no_reference("max_gross_value", instrument)

    def _currency(self, instrument: str, placing: Placing) -> str | None:
        return placing.currency or self._valuations.of(instrument, self.strategy).currency

    def _amount(self, name: str, amounts: Mapping[str | None, Decimal], currency: str | None) -> Decimal:
        if currency not in amounts:
            self.breach(name, f"has no amount in {currency or 'the currency of this instrument'}")
        return amounts[currency]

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
