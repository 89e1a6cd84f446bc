"""A short cut through the fold for the two reports that make up nearly all traffic."""

from __future__ import annotations

from datetime import datetime
from decimal import Decimal
from functools import lru_cache

from member_sdk.client.request import Stage
from member_sdk.client.state import State
from member_sdk.fix.values import EXACT, read_decimal, read_timestamp
from member_sdk.journal.records import Record
from member_sdk.trading.dialect import Dialect
from member_sdk.trading.fills import stored_time
from member_sdk.trading.messages import OrderStatus
from member_sdk.trading.orders import Orders
from member_sdk.trading.state import NEW, order_key
from member_sdk.trading.templates import NewOrder

_add, _fma = EXACT.add, EXACT.fma  # a context is slow to give up its methods
_PARTIALLY_FILLED, _FILLED = OrderStatus.PARTIALLY_FILLED, OrderStatus.FILLED
_SAYS_NEW, _SAYS_PARTIALLY_FILLED, _SAYS_FILLED = OrderStatus.NEW.wire, _PARTIALLY_FILLED.wire, _FILLED.wire


class Routine:
    """Takes a report only if there is nothing to think about, and then does exactly what the ledger would do.

    Either method is given `Execution.texts`, and reads no more of them than it needs. It returns False, with nothing
    changed, to leave the report to the ledger.
    """

    def __init__(self, state: State, ledger: Orders, dialect: Dialect) -> None:
        self._requests, self._changed, self._account = state.requests, state.changed, ledger.account
        self._orders, self._fills, self._dialect = ledger.orders, ledger.fills, dialect

    def acknowledgement(self, texts: tuple[str, ...], record: Record) -> bool:
        """The first word of a priced order that this process has sent."""
        _, status, cl_ord_id, order_id, _, cum_qty, exec_id, _, _, _, _ = texts
        request = self._requests.by_wire_id.get(cl_ord_id)
        if request is None or request.kind != NEW or status != _SAYS_NEW:
            return False
        ticket: NewOrder | None = request.terms
        try:
            if ticket is None or ticket.price is None or (filled := read_decimal(cum_qty)):
                return False
        except ValueError:
            return False
        order = ticket.state(request.id)
        order.cl_ord_id, order.terms, order.first_exec_id = request.wire_id, request.frame, exec_id or None
        order.filled, order.report, order.updated_at = filled, record.frame, record.at
        order.identify(order_id or None)
        self._orders.put(order.id, order)
        self._requests.end(request, Stage.ACCEPTED)
        self._account.touch(order.id)
        self._changed(order.id)
        return True

    def fill(self, texts: tuple[str, ...], record: Record) -> bool:
        """The next fill of an open, priced order whose fills add up before and after, if it settles no request."""
        kind, status, cl_ord_id, order_id, instrument, cum_qty, exec_id, match_id, last_px, last_qty, stamp = texts
        order, requests = self._orders.find(order_key(instrument, order_id)), self._requests
        if order is None or not order.open or order.price is None or not cl_ord_id or cl_ord_id in requests.by_wire_id:
            return False
        if order.revised_at or order.in_doubt or not (order.own or order.is_copy):
            return False
        try:
            (price, last_px), (quantity, last_qty), (time, stamp) = _number(last_px), _number(last_qty), _time(stamp)
            booked = _add(order.booked, quantity)
            filled = booked if str(booked) == cum_qty else read_decimal(cum_qty)  # writing is faster than reading
        except (ValueError, OverflowError):
            return False
        key = self._dialect.fill_key(exec_id, match_id or None, filled, time)
        if key <= order.highest_fill_key or not order.booked == order.filled < filled == booked:
            return False
        if filled < order.quantity:
            if status != _SAYS_PARTIALLY_FILLED:
                return False
            order.status = _PARTIALLY_FILLED
            self._orders.unsaved[order.id] = order
        elif filled == order.quantity and status == _SAYS_FILLED and not requests.in_flight(order.id):
            order.status, order.open, order.ended_at = _FILLED, False, record.at
            self._orders.finish(order.id, order)
        else:
            return False
        order.filled, order.booked, order.turnover = filled, booked, _fma(price, quantity, order.turnover)
        order.highest_fill_key, order.report, order.updated_at = key, record.frame, record.at
        if order.fill_keys is not None:
            order.fill_keys.add(key)
        if not order.is_copy:
            self._fills.shift(order.instrument, order.side, quantity)
        self._account.touch(order.id)
        self._fills.add(order, kind, last_px, last_qty, stamp, exec_id, match_id, "", key, record.frame)
        self._changed(order.id)
        return True


@lru_cache(maxsize=4096)
def _number(text: str) -> tuple[Decimal, str]:
    """A number, and how a fill stores it."""
    return (number := read_decimal(text)), str(number)


@lru_cache(maxsize=1)  # the fills of one match share their time
def _time(text: str) -> tuple[datetime, str]:
    return (time := read_timestamp(text)), stored_time(time)
