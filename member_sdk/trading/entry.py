"""Placing, replacing and cancelling orders."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from typing import Any, cast

from member_sdk.client.dispatch import Dispatch, Started
from member_sdk.client.environment import Environment
from member_sdk.client.request import FOREIGN, Composed, Request, Stage, conflict, rejected
from member_sdk.client.requests import Requests
from member_sdk.client.state import State
from member_sdk.errors import InvalidRequest, NotSent, Rejected
from member_sdk.fix.model import Block
from member_sdk.fix.values import EXACT
from member_sdk.journal.records import Record
from member_sdk.trading.accounts import Stake
from member_sdk.trading.budget import Intent
from member_sdk.trading.commands import Cancel, Place, Replace
from member_sdk.trading.dialect import Dialect
from member_sdk.trading.feature import Cancellation, CanTrade, Chosen, TradingFeature
from member_sdk.trading.messages import OrderStatus, OrderType
from member_sdk.trading.orders import Orders
from member_sdk.trading.own_book import ANY_PRICE, Placing, reach_of
from member_sdk.trading.questions import Questions
from member_sdk.trading.replaces import Highest
from member_sdk.trading.risk import Risk
from member_sdk.trading.state import CANCEL, DIRECTIONS, NEW, ORDER_KINDS, REPLACE, ZERO, OrderState
from member_sdk.trading.templates import NewOrder, OrderTemplates

_STOPS = (OrderType.STOP, OrderType.STOP_LIMIT)
_OFF_THE_BOOK = -ANY_PRICE
_new_tuple = tuple.__new__  # faster than calling a NamedTuple


@dataclass(slots=True)
class _Changes:
    """The terms of a replace."""

    asked: dict[str, object]
    """The changes as they are after validation, by which two calls are the same."""
    given: Mapping[str, object] = field(default_factory=dict, compare=False)
    whole: Any = field(default=None, compare=False)
    """The order's whole new state."""
    based_on: bytes | None = field(default=None, compare=False)
    """The order's latest report when `whole` was worked out."""
    may_merge: bool = field(default=False, compare=False)
    """Whether a later replace may merge into it. One with the caller's own id must be sent as it was asked for."""
    merges_into: Request | None = field(default=None, compare=False)


class OrderEntry(TradingFeature):
    kinds = ORDER_KINDS
    trading_kinds = frozenset({NEW, REPLACE})
    order_kind = NEW

    def __init__(
        self, state: State, orders: Orders, dialect: Dialect, templates: OrderTemplates, questions: Questions,
        risk: Risk, requests: Requests, dispatch: Dispatch, environment: Environment,
        show: Callable[[OrderState], object],
    ) -> None:  # fmt: skip
        """`show` gives the user's object for an order."""
        super().__init__(state.requests, dispatch, risk, orders.account)
        self._state, self._orders, self._table, self._dialect = state, orders, orders.table, dialect
        self._templates, self._questions, self._requests = templates, questions, requests
        self._dispatch, self._seconds, self._show = dispatch, environment.seconds, show
        self._sizes, self._prices, self._reaches = self._highest = Highest(), Highest(), Highest()

    # From a command to a message.

    def prepare(self, command: Place | Replace | Cancel) -> Request:
        if isinstance(command, Place):
            new = self._templates.new_order(
                command.instrument, command.side, command.quantity, command.price, command.options, command.strategy
            )
            request = Request("", NEW, "", new.template.market)
            request.terms, request.is_paced = new, command.paced
            return request
        order = self._table[command.order]
        if isinstance(command, Cancel):
            self._dialect.require(CANCEL)
            return Request("", CANCEL, order.id, order.market, terms=(), urgent=True)
        if not (changes := command.changes):
            raise InvalidRequest("a replace needs something to change")
        if fixed := changes.keys() - self._dialect.amendable:
            allowed = ", ".join(sorted(self._dialect.amendable))
            raise InvalidRequest(f"{min(fixed)}: a replace cannot change it; it can change {allowed}")
        if command.supersede is not False:
            _check_supersede(command)
        whole = self._templates.replacement(order, changes)
        waiting = self._last_waiting(order) if command.supersede else None
        if waiting is not None:
            try:
                merged = {**waiting.terms.given, **changes}
                whole, changes = self._templates.replacement(order, merged), merged
            except InvalidRequest:  # such as a price after a change to a market order: they go one after the other
                waiting = None
        names, may_merge = sorted(changes), command.id is None and "suspended" not in changes
        terms = _Changes(_pick(whole, names), changes, whole, order.report, may_merge, waiting)
        return Request("", REPLACE, order.id, order.market, detail=names, terms=terms, is_paced=waiting is not None)

    def _last_waiting(self, order: OrderState) -> Request | None:
        """The order's latest replace, if it has not been sent and another may merge into it."""
        last = next(reversed(self._unanswered.get(order.id, {}).values()), None)
        return last if last is not None and last.stage == Stage.WAITING and last.terms.may_merge else None

    def merge(self, request: Request) -> Request | None:
        if request.kind != REPLACE or (waiting := request.terms.merges_into) is None:
            return None
        request.terms.merges_into = None
        waiting.terms, waiting.detail = request.terms, request.detail
        for highest in self._highest:
            highest.forget(waiting, request)
        self._track(waiting)
        return cast(Request, waiting)

    def terms_of(self, request: Request) -> object:
        if request.kind == CANCEL:
            return ()
        terms = self._orders.terms_of(request)
        return terms if request.kind == NEW else _Changes(_pick(cast(Block, terms), request.detail))

    def check_join(self, request: Request) -> None:
        if request.kind != NEW:
            return
        order = self._table.lookup(request.target)  # pruning drops old orders, and keeps their ids
        if order is None or (not order.open and self._state.is_earlier_day(order.ended_at, self._seconds())):
            raise conflict("names an order that ended on an earlier day", request)

    def is_needed(self, request: Request) -> bool:
        if request.kind == NEW:
            if request.id.startswith(FOREIGN) and request.id in self._table:
                raise conflict("already names an order that was entered elsewhere", request)
            new: NewOrder = request.terms
            self._dialect.check_order(new.template.terms, new.quantity, new.price)
            return True
        order = self._table[request.target]
        if request.kind == REPLACE:
            self._check_replace(request, order)
        # That it is too late for a cancel is the venue's to say, so that the ending does not depend on a race.
        return order.open or order.status is OrderStatus.FILLED

    def write(self, request: Request, wire_id: str, at: float, stamp: str) -> Composed | None:
        if request.kind == NEW:
            new: NewOrder = request.terms
            return new.template.msg_type, new.template.body(wire_id, stamp, new.quantity_text, new.price_text)
        order = self._table[request.target]
        if (request.kind == REPLACE or request.open) and self._orders.replacing(order, staged=True):
            return None
        if request.kind == CANCEL:
            return self._dialect.cancel(order, wire_id, stamp, request.message if request.send_again else None)
        changes: _Changes = request.terms
        if changes.based_on is not order.report or not order.open:  # it goes on top of the replaces before it
            if order.open:
                changes.whole, changes.based_on = self._templates.replacement(order, changes.given), order.report
            self._check_replace(request, order)
        return self._dialect.replace(order, changes.whole, wire_id, stamp)

    def _check_replace(self, request: Request, order: OrderState) -> None:
        """A replace that loses to a fill is Rejected, as it is when the fill and the replace cross on the wire."""
        if order.status is OrderStatus.FILLED:
            raise _too_late(request, order, "the order is filled")
        if not order.open:
            raise InvalidRequest(f"order {order.id!r} is {order.status}, so it cannot be replaced")
        terms = request.terms.whole
        if terms.quantity <= order.filled and not self._dialect.replaces_below_fills:
            raise _too_late(request, order, f"the quantity is the total, so it must be above the {order.filled} filled")
        self._dialect.check_replace(order, terms)

    # After it has been sent.

    def may_resend(self, record: Record, request: Request | None) -> bool:
        if request is not None and request.kind == CANCEL:
            return True
        return self._dialect.honours_poss_dup and self.is_wanted(request, self._requests.is_fresh)

    def follow_up(self, request: Request) -> None:
        if request.kind != CANCEL:
            self._questions.about_request(request)
        elif request.send_again or (not request.seq and self._table[request.target].open):
            self._requests.send_again(request)
        else:
            self._questions.about_order(self._table[request.target], request)

    def ended(self, request: Request) -> None:
        if request.kind == REPLACE:
            for highest in self._highest:
                highest.drop_ended(request.target)
        super().ended(request)
        if request.kind == NEW and self._risk.halts.in_force:
            self._dispatch.publish([CanTrade(NEW, request.id)])

    def result(self, request: Request) -> Any:
        order = self._table.lookup(request.target)
        return order and self._show(order)

    def is_in_doubt(self, id: str) -> bool:
        return (order := self._table.open.get(id)) is not None and order.in_doubt

    # Limits.

    def intents(self, request: Request) -> Sequence[Intent]:
        dialect, is_placed = self._dialect, self._accounts.are_placed
        if isinstance(new := request.terms, NewOrder):
            template = new.template
            price, quantity = new.price if template.has_limit else None, new.quantity
            stop = dialect.stop_price(template.terms) if template.has_stop else None
            placing = self._placing(template.terms, new.price, request.market) if is_placed else None
            fields = template.instrument, template.side, quantity, price, stop, quantity, ZERO, placing, ZERO
            return (_new_tuple(Intent, fields),)
        terms = self._orders.terms_of(request) if request.terms is None else request.terms.whole
        prices = dialect.limit_price(terms), dialect.stop_price(terms)
        placing = self._placing(terms, terms.price, request.market) if is_placed else None
        if request.kind == NEW:
            return (Intent(terms.instrument, terms.side, terms.quantity, *prices, terms.quantity, ZERO, placing),)
        order = self._table[request.target]
        if not _adds_risk(order, terms, _pick(cast(Block, terms), request.detail)):
            return ()
        adds = max(EXACT.subtract(terms.quantity, order.quantity), ZERO)
        if order.is_copy and adds:
            self._risk.check_copy_grows()
        counted, repriced = EXACT.subtract(self._largest_size(order), order.quantity), ZERO
        for _, _, left, _, now in self.stakes(order.id) if placing else ():
            if placing and placing.price and now and now.price:
                repriced = EXACT.multiply(left, max(EXACT.subtract(placing.price, now.price), ZERO))
                placing = placing._replace(price=max(placing.price, now.price))
        return (Intent(order.instrument, order.side, terms.quantity, *prices, adds, counted, placing, repriced),)

    def stakes(self, key: str) -> Sequence[Stake]:
        is_placed = self._accounts.are_placed
        if (order := self._table.open.get(key)) is not None:
            if order.is_copy:
                return ()
            left = max(EXACT.subtract(self._sizes.of(key, order.quantity), order.booked), ZERO)
            placing = self._standing(order) if is_placed else None
            return (Stake(order.instrument, DIRECTIONS.get(order.side, 0), left, key, placing),)
        if key not in self._unanswered:
            return ()
        if (request := self._unanswered[key].get(key)) is None or request.stage in Stage.ENDED:
            return ()
        if (new := request.terms) is not None:
            placing = self._placing(new.template.terms, new.price, request.market) if is_placed else None
            return (Stake(new.template.instrument, DIRECTIONS[new.template.side], new.quantity, key, placing),)
        terms = self._orders.terms_of(request)
        placing = self._placing(terms, terms.price, request.market) if is_placed else None
        return (Stake(terms.instrument, DIRECTIONS[terms.side], terms.quantity, key, placing),)

    def stake_keys(self) -> Iterable[str]:
        return self._table.open

    def _largest_size(self, order: OrderState) -> Decimal:
        """Behind another replace, what looks like a reduction may be none by the time it goes."""
        return self._sizes.of(order.id, order.quantity)

    def _placing(self, terms: Any, price: Decimal | None, market: str) -> Placing:
        """A stop order is not in the book until it triggers."""
        stop = self._dialect.stop_price(terms)
        reach = None if terms.order_type in _STOPS else reach_of(DIRECTIONS[terms.side], price)
        return Placing(market, self._dialect.currency(terms), max(price or ZERO, stop or ZERO) or None, reach)

    def _standing(self, order: OrderState) -> Placing:
        """An open order counts at its own price and at those of its unanswered replaces."""
        style = self._dialect.style(order)
        price = self._prices.of(order.id, max(order.price or ZERO, style.stop_price or ZERO))
        reach = _OFF_THE_BOOK if style.order_type in _STOPS else reach_of(DIRECTIONS.get(order.side, 0), order.price)
        reach = self._reaches.of(order.id, reach)
        currency = self._dialect.order_currency(order)
        return Placing(order.market, currency, price or None, None if reach == _OFF_THE_BOOK else reach)

    def _track(self, request: Request) -> None:
        if request.kind == REPLACE:
            terms = self._orders.terms_of(request) if request.terms is None else request.terms.whole
            _, _, price, reach, _ = self._placing(terms, terms.price, request.market)
            self._sizes.add(request, terms.quantity)
            self._prices.add(request, price or ZERO)
            self._reaches.add(request, _OFF_THE_BOOK if reach is None else reach)
        super()._track(request)

    def _on_start(self, event: Started) -> None:
        self._sizes, self._prices, self._reaches = self._highest = Highest(), Highest(), Highest()
        super()._on_start(event)

    # The kill switch.

    def concerns(self, request: Request, instrument: str) -> bool:
        if isinstance(request.terms, NewOrder):
            return request.terms.template.instrument == instrument
        return (self._table.lookup(request.target) or self._orders.terms_of(request)).instrument == instrument

    def cancellations(self, instrument: str | None, is_chosen: Chosen) -> Mapping[str, Cancellation]:
        ours = (order for order in self._table.open.values() if not order.is_copy and is_chosen(order.id))
        calls: dict[str, Cancellation] = {
            order.id: partial(self._cancel, order.id) for order in ours if instrument in (None, order.instrument)
        }
        for request in self.unanswered(instrument):
            if request.kind == NEW and is_chosen(request.id):
                calls[request.id] = partial(self._cancel_once_answered, request)
        return calls

    def cancellation(self, id: str) -> Cancellation | None:
        order = self._table.open.get(id)
        return None if order is None or order.is_copy else partial(self._cancel, id)

    def _cancel(self, id: str) -> Awaitable[Request]:
        return self._requests.submit(Cancel(id))

    async def _cancel_once_answered(self, request: Request) -> None:
        try:
            await self._requests.join(request)
        except (NotSent, Rejected):
            return
        await self._cancel(request.id)


def _check_supersede(command: Replace) -> None:
    if not isinstance(command.supersede, bool):
        raise InvalidRequest(f"supersede: must be True or False, not {command.supersede!r}")
    if command.id is not None:
        raise InvalidRequest("id: a replace with supersede=True may never be sent on its own, so it cannot have an id")


def _too_late(request: Request, order: OrderState, text: str) -> Rejected:
    error = rejected(request.id, None, text, order.report)
    error.args = (f"the replace of {order.id!r} was not sent: {text}",)
    return error


def _adds_risk(order: OrderState, terms: Any, changes: Mapping[str, object]) -> bool:
    """A limit never stands in the way of making an order smaller, or of suspending it."""
    harmless = {"quantity", "text", "second_text", "reference", *(["suspended"] if changes.get("suspended") else [])}
    return terms.quantity > order.quantity or not changes.keys() <= harmless


def _pick(terms: Block, names: list[str]) -> dict[str, object]:
    return {name: getattr(terms, name) for name in names}
