"""How an order stands now: what we last asked for, and what has happened to it since.

`OrderState.terms` is our latest accepted request, or a report of an order that was entered elsewhere. The venue's later
word, after a change elsewhere, a trailing stop's move or a status request, is in `OrderState.amendment`.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from datetime import date
from functools import lru_cache
from typing import Any

from member_sdk.errors import InvalidRequest
from member_sdk.fix.message import Message
from member_sdk.fix.model import Texts
from member_sdk.fix.validation import validated
from member_sdk.journal.records import Record
from member_sdk.trading.messages import ExecType, ExecutionReport, OrderStatus, OrderType, TimeInForce
from member_sdk.trading.state import OrderState
from member_sdk.venues.ceeseg import short_codes
from member_sdk.venues.ceeseg.codes import Market, Restriction
from member_sdk.venues.ceeseg.config import CeesegConfig
from member_sdk.venues.ceeseg.orders.choices import PRICED, STOPS, OrderChoices
from member_sdk.venues.ceeseg.orders.messages import IO, Identified, Stated

_FOR_EVER = date(2099, 12, 31)
"""A good-till-cancelled order is reported as good till this date."""
_IN_THE_BOOK = (OrderStatus.NEW.wire, OrderStatus.PARTIALLY_FILLED.wire)
_RESTATING = (ExecType.REPLACED, ExecType.STATUS)
_COPIED = ("currency", "capacity", "reference", "text", "second_text", "self_match_id")
_AMENDED = (*_COPIED, "order_type", "stop", "lowest_peak", "highest_peak")
_FLAGS = ("direct_access", "liquidity_provision", "skip_price_check", "skip_value_check", "skip_volume_check")
_PEAK_IN_DOUBT = "peak_in_doubt"


def stated(order: OrderState) -> Stated:
    """The amendment laid over the terms. A report's peak is only what is left of it, so it is never taken."""
    return _stated(*_statements(order))


def requested(order: OrderState) -> Stated:
    """The terms without the amendment."""
    return _read(order.terms)


def likeness(order: OrderState) -> Hashable:
    """All that `current_choices` goes by, for an order of ours."""
    statements = _statements(order)
    return statements, order.market, _peak_is_in_doubt(order, _stated(*statements))


def _statements(order: OrderState) -> tuple[Texts, Texts | None, bool]:
    return _texts(order.terms), _texts(order.amendment) if order.amendment else None, order.triggered


@lru_cache(maxsize=1024)
def _texts(frame: bytes) -> Texts:
    return Stated.texts(Message(frame))


@lru_cache(maxsize=1024)
def _read(frame: bytes) -> Stated:
    return Stated.from_texts(_texts(frame))


@lru_cache(maxsize=1024)
def _stated(request: Texts, amendment: Texts | None, triggered: bool) -> Stated:
    terms = Stated.from_texts(request)
    fields: dict[str, Any] = {"stop": None} if terms.trailing and not terms.exec_type else {}  # ours was an offset
    if amendment:
        later = Stated.from_texts(amendment)
        fields |= {name: value for name in _AMENDED if (value := getattr(later, name)) is not None}
        if later.time_in_force is not None and (later.time_in_force is not TimeInForce.GTD or later.expire_date):
            fields |= {"time_in_force": later.time_in_force, "expire_date": later.expire_date}
        if later.order_type not in (None, terms.order_type, *STOPS) and not triggered:
            fields["stop"] = later.stop  # it has become another type of order, so a stop that it lacks is gone
        if later.restriction and (later.restriction is not Restriction.MAIN_TRADING or terms.restriction):
            fields["restriction"] = later.restriction  # main trading is the default, which an order need not state
    if fields:
        terms = terms.model_copy(update=fields)
    if terms.time_in_force is not TimeInForce.GTD:
        return terms.model_copy(update={"expire_date": None}) if terms.expire_date else terms
    if terms.expire_date == _FOR_EVER:
        return terms.model_copy(update={"time_in_force": TimeInForce.GTC, "expire_date": None})
    return terms


def order_type(order: OrderState, terms: Stated) -> OrderType | None:
    """Once its stop has triggered, or it has found its limit, an order is an ordinary one."""
    if order.triggered or (terms.order_type is OrderType.MARKET_TO_LIMIT and order.price is not None):
        return OrderType.MARKET if order.price is None else OrderType.LIMIT
    return terms.order_type


def is_trailing(order: OrderState) -> bool:
    return not order.triggered and _read(order.terms).trailing


def may_have_triggered(order: OrderState) -> bool:
    """Whether the latest report of a trailing stop did not come from the order processor, which proves nothing."""
    return is_trailing(order) and bool(order.report) and not _read(order.report).trailing


def follow(order: OrderState, report: ExecutionReport, record: Record) -> None:
    now, before, restates = _read(record.frame), stated(order), report.exec_type in _RESTATING
    if not order.own and now.market:  # a fill names no market, so the market may have been a guess
        order.market = now.market
    if not (order.own or before.trailing or order.triggered) and now.trailing and restates:
        order.terms, order.amendment = record.frame, b""  # its first report did not show that it trails
        before = stated(order)
    was_trailing, was_triggered = before.trailing, order.triggered
    if restates or (was_trailing and (now.trailing or report.exec_type is ExecType.NEW)):
        order.amendment = b"" if record.frame == order.terms else record.frame
    if report.price and (was_trailing or before.order_type is OrderType.MARKET_TO_LIMIT):
        order.price = report.price
    if (before.stop or was_trailing) and _shows_trigger(before, now, report):
        order.triggered = True
    elif was_trailing and now.sender_sub_id == IO and report.exec_type is ExecType.REPLACED:
        order.triggered = False  # the order processor still moves it, so we misread a status
    is_market = restates and now.order_type in (OrderType.MARKET, OrderType.STOP)
    if is_market or (order.triggered and _is_oco(before) and (not was_triggered or _was_entered_as_oco(order))):
        order.price = None


def _is_oco(terms: Stated) -> bool:
    return bool(terms.stop) and terms.order_type is OrderType.LIMIT


def _was_entered_as_oco(order: OrderState) -> bool:
    """A status cannot tell: that of a triggered stop-limit order may show a limit order with a stop too."""
    terms = _read(order.terms)
    return _is_oco(terms) and terms.exec_type is not ExecType.STATUS


def _shows_trigger(before: Stated, now: Stated, report: ExecutionReport) -> bool:
    if report.exec_type is ExecType.RESTATED:
        return report.status in _IN_THE_BOOK
    # The report of the trigger may have been lost with the end of a day.
    if before.order_type in STOPS and report.filled:
        return True
    if report.exec_type is not ExecType.STATUS or report.status not in _IN_THE_BOOK:
        return False
    if before.order_type is OrderType.LIMIT:
        return now.order_type is OrderType.MARKET
    return now.order_type in (OrderType.MARKET, OrderType.LIMIT)


def current_choices(order: OrderState, config: CeesegConfig) -> dict[str, Any]:
    """The fields of `OrderChoices` that would restate the order."""
    terms = stated(order)
    _check_replaceable(order, terms)
    kind, stop = order_type(order, terms), None if order.triggered else terms.stop
    choices = {name: getattr(terms, name) for name in (*_COPIED, "expire_date", "restriction", "display_range")}
    choices |= {"isin": order.instrument, "side": order.side, "market": Market.from_wire(order.market)}
    choices |= {"order_type": kind, "stop_price": stop, "one_cancels_other": bool(stop) and kind is OrderType.LIMIT}
    choices |= {"time_in_force": terms.time_in_force or TimeInForce.DAY, "display_quantity": terms.display_quantity}
    if _peak_is_in_doubt(order, terms):
        choices[_PEAK_IN_DOUBT] = True
    if terms.exec_type is None:
        return choices | {name: getattr(terms, name) for name in (*_FLAGS, "parties", "tags")}
    if terms.restriction is Restriction.MAIN_TRADING:
        choices["restriction"] = None
    defaults = config.model_dump(include={"direct_access", "liquidity_provision"})
    return choices | defaults | {"parties": short_codes.parties(config, {}, terms.capacity)}


def _peak_is_in_doubt(order: OrderState, terms: Stated) -> bool:
    """Only a request or an acknowledgement gives a whole peak, and someone else may have changed it since."""
    known = terms.display_quantity
    if known is not None and terms.exec_type not in (None, ExecType.NEW):
        return True
    if not order.amendment:
        return False
    later = _read(order.amendment)
    if later.display_quantity == known:
        return False
    if known is None or (later.fixed_peak or 0) > known:
        return True
    is_copied_change = later.exec_type is ExecType.REPLACED and later.foreign is not None
    return is_copied_change or order.cl_ord_id != Identified.from_frame(order.terms).cl_ord_id


def _check_replaceable(order: OrderState, terms: Stated) -> None:
    if terms.foreign or (not order.own and order.report and _read(order.report).foreign):
        raise InvalidRequest(f"order {order.id!r} was entered through another interface, so it can only be cancelled")
    if terms.trailing and not order.triggered:
        raise InvalidRequest(f"order {order.id!r} is a trailing stop, which until it triggers can only be cancelled")
    # A fill does not tell an iceberg or a restricted order from any other.
    if terms.exec_type is ExecType.TRADE or None in (terms.order_type, terms.currency, terms.capacity):
        raise InvalidRequest(
            f"order {order.id!r} was entered elsewhere, and a replace must restate terms that its reports have not"
            " given; refresh() it first, or cancel it"
        )


def changed_terms(choices: dict[str, Any], changes: Mapping[str, object]) -> dict[str, Any]:
    """The fields of `OrderTerms` after a replace."""
    if choices.pop(_PEAK_IN_DOUBT, False) and "display_quantity" not in changes:
        raise InvalidRequest("display_quantity: is required, because no report gives this iceberg's full peak")
    if "order_type" in changes:
        wanted = str(changes["order_type"]).lower()
        choices["one_cancels_other"] = False
        choices["price"] = choices["price"] if wanted in PRICED else None
        choices["stop_price"] = choices["stop_price"] if wanted in STOPS else None
    elif "stop_price" in changes and choices["stop_price"] is None:
        raise InvalidRequest("stop_price: the order has no stop to move")
    elif "price" in changes:
        choices["order_type"] = None
    return validated(OrderChoices, choices | dict(changes)).on_the_wire()
