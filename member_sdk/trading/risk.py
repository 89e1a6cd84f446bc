"""The checks that stand between a call and the venue. None of them ever looks at a cancel.

A request is checked when it is made, and counts from then on. If it has had to wait, it is checked again as it leaves.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple, NoReturn

from member_sdk.client.environment import Environment
from member_sdk.client.outbox import NotYet
from member_sdk.client.request import kind_of
from member_sdk.client.state import State
from member_sdk.errors import InvalidRequest
from member_sdk.fix.codes import Side
from member_sdk.fix.values import EXACT
from member_sdk.journal.records import Kind
from member_sdk.session.days import EPOCH
from member_sdk.trading.accounts import Account, Accounts
from member_sdk.trading.fills import FillBook
from member_sdk.trading.halt import Halt
from member_sdk.trading.limits import OTHERS, Limits
from member_sdk.trading.state import DIRECTIONS, ZERO

_REFERENCE = "reference_price:"
_OTHER_MESSAGES_A_SECOND = 10_000
_RATE_MARGIN = 0.01
_BUY = Side.BUY
_NO_LIMITS = Limits.model_construct()


class Intent(NamedTuple):
    """One side of what a request offers to trade."""

    instrument: str
    side: Side
    quantity: Decimal
    price: Decimal | None
    """None if it has no limit price."""
    stop: Decimal | None
    adds: Decimal
    """How much further the position could move because of it. 0 for a cross, or a replace that makes nothing larger."""
    counted: Decimal = ZERO
    """How much of `adds` another unanswered request for the same order or trade has already put in the accounts."""


class Risk:
    """Checking and counting happen in one step of the event loop, so concurrent calls cannot share the same room."""

    def __init__(
        self, limits: Limits | None, environment: Environment, state: State, halt: Halt, accounts: Accounts,
        fills: FillBook,
    ) -> None:  # fmt: skip
        self.halt = halt
        self.has_limits = limits is not None
        self.counts_stakes = limits is not None and (limits.max_position, limits.max_open_orders) != (None, None)
        self.rate_limited_kinds: set[str] = set()
        self._environment, self._state, limits = environment, state, limits or _NO_LIMITS
        self.max_rate, self._max_open = limits.max_orders_per_second, limits.max_open_orders
        self._instruments, self._collar, self._references = (
            limits.instruments,
            limits.price_collar,
            limits.reference_prices,
        )
        self._max_quantity, self._max_value, self._max_position = (
            None if (table := getattr(limits, name)) is None else _ByInstrument(name, table)
            for name in ("max_quantity", "max_value", "max_position")
        )
        self._accounts, self._fills = accounts, fills
        self._made: deque[float] | None = None
        self._sent: deque[float] | None = None
        """When the latest requests that can trade were made, and when they were sent."""
        state.journal.on_load(self._forget)

    def admit(self, intents: Sequence[Intent], orders: Account | None = None) -> None:
        """Check a new request. `orders` are the open ones, if it is to be one more."""
        self._accounts.update()
        for intent in intents:
            self._check_terms(intent)
        if orders is not None and (most := self._max_open) is not None and (count := len(orders.stakes)) >= most:
            _breach("max_open_orders", f"{count} orders are open or unresolved, and the limit is {most}")
        for intent in intents:
            if intent.adds > intent.counted:
                self._check_position(intent, EXACT.subtract(intent.adds, intent.counted))
        if intents and self.max_rate is not None:
            self._spend_rate(self.max_rate)

    def depart(self, intents: Sequence[Intent], *, has_waited: bool, sent_at: float = 0) -> None:
        """Check a request as it leaves. The accounts already count it. A resend has a `sent_at`."""
        self._accounts.update()
        for intent in intents if has_waited else ():
            self._check_terms(intent)
            if intent.adds > 0:
                self._check_position(intent, ZERO)
        if intents and (most := self.max_rate) is not None:
            now, sent = self._environment.seconds(), self._rate_windows(most)[1]
            if _within_a_second(sent, now) and sent_at > now - 1:
                sent.popleft()  # a request counts once in any second
            if len(sent) >= most:
                raise NotYet((sent[0] if sent else now) + 1 + _RATE_MARGIN - now)
            sent.append(now)

    def check_raw(self, msg_type: str) -> None:
        """For a raw message of a type that can lead to a trade."""
        if self.halt.is_on:
            self.halt.refuse()
        if self.has_limits:
            raise InvalidRequest(f"limits: cannot be checked on a raw message of type {msg_type}")

    def check_copy_grows(self) -> None:
        if self._max_position is not None:
            _breach("max_position", "cannot be checked on a drop copy, whose position is another session's")

    def _check_terms(self, intent: Intent) -> None:
        """The limits that look at one order alone."""
        instrument, side, quantity, price, stop, _, _ = intent
        if self._instruments is not None and instrument not in self._instruments:
            _breach("instruments", f"{instrument} is not among them")
        if self._max_quantity is not None and quantity > (most := self._max_quantity[instrument]):
            _breach("max_quantity", f"{quantity} {instrument} is above the limit of {most}")
        if self._collar is not None:
            self._check_collar(instrument, price, self._collar)
        if self._max_value is not None:
            if price is None or side is not _BUY:
                price = self._valuation(instrument, price, stop)
            if (value := EXACT.multiply(quantity, price)) > (most := self._max_value[instrument]):
                _breach("max_value", f"{quantity} {instrument} is worth {value}, above the limit of {most}")

    def _check_collar(self, instrument: str, price: Decimal | None, collar: Decimal) -> None:
        if price is None:
            _breach("price_collar", "an order with no limit price cannot be kept within it")
        reference = self.reference_price(instrument) or _no_reference("price_collar", instrument)
        if EXACT.subtract(price, reference).copy_abs() > EXACT.multiply(reference, collar):
            _breach("price_collar", f"{price} is more than {collar:%} from {instrument}'s reference price, {reference}")

    def _valuation(self, instrument: str, price: Decimal | None, stop: Decimal | None) -> Decimal:
        """Only a buy is held to its limit. A sell may trade far above its own, and a stop order near its stop."""
        reference = self.reference_price(instrument)
        if price is None or (reference is not None and reference > price):
            price = _no_reference("max_value", instrument) if reference is None else reference
        return max(price, stop or ZERO)

    def _check_position(self, intent: Intent, more: Decimal) -> None:
        """Whether there is room to buy or sell `more` than could already be."""
        if self._max_position is None:
            return
        instrument, direction = intent.instrument, DIRECTIONS[intent.side]
        worst = EXACT.fma(self._fills.held(instrument), direction, more)
        worst = EXACT.add(worst, self._accounts.working.get((instrument, direction), ZERO))
        if worst > (most := self._max_position[instrument]):
            way = "long" if direction > 0 else "short"
            _breach("max_position", f"with what is working, {instrument} could go {worst} {way}; the limit is {most}")

    def _spend_rate(self, most: int) -> None:
        """It comes after every other check, for it counts the request."""
        now, made = self._environment.seconds(), self._rate_windows(most)[0]
        if _within_a_second(made, now) >= most:
            _breach("max_orders_per_second", f"{most} orders and replaces have been made within a second")
        made.append(now)

    def _rate_windows(self, most: int) -> tuple[deque[float], deque[float]]:
        """After a restart, both begin with what the journal says was sent last."""
        if self._made is None or self._sent is None:
            journal = self._state.journal
            first = journal.numbers.next_out - most - _OTHER_MESSAGES_A_SECOND
            sent = journal.read(journal.store.position_before(first, journal.get(EPOCH, 0)), Kind.SENT)
            self._made = deque(record.at for record in sent if kind_of(record) in self.rate_limited_kinds)
            self._sent = self._made.copy()
        return self._made, self._sent

    def set_reference_price(self, instrument: str, price: Decimal) -> None:
        """It reaches the journal with the next commit, and so before any order that was checked against it."""
        if self.has_limits:
            self._state.journal.insist(_REFERENCE + instrument, [self._today(), str(price)])

    def reference_price(self, instrument: str) -> Decimal | None:
        called = self._state.journal.get(_REFERENCE + instrument) if self.has_limits else None
        return Decimal(called[1]) if called and called[0] == self._today() else self._references.get(instrument)

    def _today(self) -> str:
        return self._state.calendar.day(self._environment.now()).isoformat()

    def _forget(self) -> None:
        self._made = self._sent = None


def _within_a_second(times: deque[float], now: float) -> int:
    while times and not now - 1 < times[0] <= now:  # a clock that steps back must not block orders
        times.popleft()
    return len(times)


class _ByInstrument(dict[str, Decimal]):
    """One limit, for each instrument that it has been asked about."""

    def __init__(self, name: str, table: Mapping[str, Decimal]) -> None:
        super().__init__(table)
        self._name = name

    def __missing__(self, instrument: str) -> Decimal:
        if (limit := self.get(OTHERS)) is None:
            _breach(self._name, f"has no entry for {instrument}, and none for {OTHERS!r}")
        self[instrument] = limit
        return limit


def _no_reference(name: str, instrument: str) -> NoReturn:
    _breach(name, f"needs a reference price for {instrument}: set `reference_prices`, or call set_reference_price()")


def _breach(name: str, problem: str) -> NoReturn:
    raise InvalidRequest(f"limits.{name}: {problem}")
