"""The checks that stand between a call and the venue. None of them ever looks at a cancel."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, NoReturn

from member_sdk.client.request import Request, kind_of
from member_sdk.errors import InvalidRequest
from member_sdk.fix.codes import Side
from member_sdk.fix.values import EXACT
from member_sdk.journal.records import Kind
from member_sdk.session.days import EPOCH
from member_sdk.trading.exposure import Exposure, Stake
from member_sdk.trading.limits import OTHERS, Limits
from member_sdk.trading.state import DIRECTIONS, NEW, REPLACE, ZERO, OrderState

if TYPE_CHECKING:
    from member_sdk.trading.core import TradingCore

_REFERENCE = "reference_price:"
_OTHER_MESSAGES_A_SECOND = 10_000


class Risk:
    """Checking and counting happen in one step of the event loop, so concurrent calls cannot share the same room."""

    def __init__(self, core: TradingCore, limits: Limits) -> None:
        self._core, self._limits = core, limits
        self._exposure: Exposure | None = None
        self._recent: deque[float] | None = None
        core.journal.on_load(self._forget)

    def admit_order(
        self,
        request: Request,
        instrument: str,
        side: Side,
        quantity: Decimal,
        price: Decimal | None,
        stop: Decimal | None = None,
    ) -> None:
        self.check_terms(instrument, side, quantity, price, stop)
        most = self._limits.max_open_orders
        if most is not None and (count := self._orders().open_orders()) >= most:
            _breach("max_open_orders", f"{count} orders are open or unresolved, and the limit is {most}")
        self.check_position(instrument, side, quantity)
        self.spend_rate()
        self._orders().expect(request, Stake(instrument, DIRECTIONS[side], quantity))

    def check_replace(self, order: OrderState, quantity: Decimal, price: Decimal | None, stop: Decimal | None) -> None:
        self.check_terms(order.instrument, order.side, quantity, price, stop)
        if not order.is_copy:
            more = EXACT.subtract(EXACT.subtract(quantity, order.booked), self._orders().of_order(order.id))
            self.check_position(order.instrument, order.side, more)
        elif quantity > order.quantity and self._limits.max_position is not None:
            _breach("max_position", "cannot be checked on a drop copy, whose position is another session's")
        self.spend_rate()

    def reserve(self, request: Request, order: OrderState, quantity: Decimal) -> None:
        """Count an order at no less than a replace's quantity until that replace has ended."""
        self._orders().expect(request, Stake(order.instrument, DIRECTIONS[order.side], quantity))

    def check_terms(
        self, instrument: str, side: Side, quantity: Decimal, price: Decimal | None, stop: Decimal | None = None
    ) -> None:
        """The limits that look at one order alone. `price` is None if the order has no limit price."""
        limits = self._limits
        if limits.instruments is not None and instrument not in limits.instruments:
            _breach("instruments", f"{instrument} is not among them")
        if limits.max_quantity is not None and quantity > (
            most := _of("max_quantity", limits.max_quantity, instrument)
        ):
            _breach("max_quantity", f"{quantity} {instrument} is above the limit of {most}")
        if limits.price_collar is not None:
            self._check_collar(instrument, price, limits.price_collar)
        if limits.max_value is not None:
            value = EXACT.multiply(quantity, self._valuation(instrument, side, price, stop))
            if value > (most := _of("max_value", limits.max_value, instrument)):
                _breach("max_value", f"{quantity} {instrument} is worth {value}, above the limit of {most}")

    def _check_collar(self, instrument: str, price: Decimal | None, collar: Decimal) -> None:
        if price is None:
            _breach("price_collar", "an order with no limit price cannot be kept within it")
        reference = self.reference_price(instrument) or _no_reference("price_collar", instrument)
        if EXACT.subtract(price, reference).copy_abs() > EXACT.multiply(reference, collar):
            _breach("price_collar", f"{price} is more than {collar:%} from {instrument}'s reference price, {reference}")

    def _valuation(self, instrument: str, side: Side, price: Decimal | None, stop: Decimal | None) -> Decimal:
        """A buy trades at its limit or below. A sell may trade far above its own, and a stop order near its stop."""
        if price is not None and side is Side.BUY:
            return price
        known = [value for value in (price, self.reference_price(instrument)) if value is not None]
        return max(*known, stop or ZERO) if known else _no_reference("max_value", instrument)

    def check_position(self, instrument: str, side: Side, more: Decimal) -> None:
        """Whether there is room to buy or sell `more` than could already be."""
        if self._limits.max_position is None or more <= 0:
            return
        core, direction = self._core, DIRECTIONS[side]
        worst = EXACT.fma(core.ledger.fills.held(instrument), direction, more)
        worst = EXACT.add(worst, self._orders().working(instrument, direction))
        for activity in core.activities:
            worst = EXACT.add(worst, activity.exposure(instrument, direction))
        if worst > (most := _of("max_position", self._limits.max_position, instrument)):
            way = "long" if direction > 0 else "short"
            _breach("max_position", f"with what is working, {instrument} could go {worst} {way}; the limit is {most}")

    def spend_rate(self) -> None:
        """Call it after every other check, for it counts the request."""
        most = self._limits.max_orders_per_second
        if most is None:
            return
        now, recent = self._core.seconds(), self._recently_sent(most)
        while recent and not now - 1 < recent[0] <= now:  # a clock that steps back must not block orders
            recent.popleft()
        if len(recent) >= most:
            _breach("max_orders_per_second", f"{most} orders and replaces have been made within a second")
        recent.append(now)

    def _recently_sent(self, most: int) -> deque[float]:
        if self._recent is None:
            journal = self._core.journal
            first = journal.numbers.next_out - most - _OTHER_MESSAGES_A_SECOND
            sent = journal.read(journal.store.position_before(first, journal.get(EPOCH, 0)), Kind.SENT)
            counted = {NEW, REPLACE, *self._core.activity_of}  # an activity's cancels too, which errs on the safe side
            self._recent = deque(record.at for record in sent if kind_of(record) in counted)
        return self._recent

    def set_reference_price(self, instrument: str, price: Decimal) -> None:
        """It reaches the journal with the next commit, and so before any order that was checked against it."""
        self._core.journal.set(_REFERENCE + instrument, [self._today(), str(price)])

    def reference_price(self, instrument: str) -> Decimal | None:
        day, price = self._core.journal.get(_REFERENCE + instrument, (None, None))
        return Decimal(price) if day and day == self._today() else self._limits.reference_prices.get(instrument)

    def _today(self) -> str:
        return self._core.calendar.day(self._core.clock()).isoformat()

    def _orders(self) -> Exposure:
        if self._exposure is None:
            self._exposure = Exposure(self._core.requests, self._core.ledger)
        return self._exposure

    def _forget(self) -> None:
        self._exposure = self._recent = None


def _of(name: str, table: Mapping[str, Decimal], instrument: str) -> Decimal:
    limit = table.get(instrument, table.get(OTHERS))
    return limit if limit is not None else _breach(name, f"has no entry for {instrument}, and none for {OTHERS!r}")


def _no_reference(name: str, instrument: str) -> NoReturn:
    _breach(name, f"needs a reference price for {instrument}: set `reference_prices`, or call set_reference_price()")


def _breach(name: str, problem: str) -> NoReturn:
    raise InvalidRequest(f"limits.{name}: {problem}")
