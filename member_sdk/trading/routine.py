"""A short cut through the fold for the two reports that make up nearly all traffic."""

from __future__ import annotations

from member_sdk.client.core import Core
from member_sdk.client.request import Stage
from member_sdk.fix.values import EXACT
from member_sdk.journal.records import Record
from member_sdk.trading.dialect import Dialect
from member_sdk.trading.ledger import Ledger
from member_sdk.trading.messages import Execution, OrderStatus
from member_sdk.trading.state import NEW, order_key
from member_sdk.trading.ticket import Ticket

_add, _fma = EXACT.add, EXACT.fma  # a context is slow to give up its methods
_PARTIALLY_FILLED, _FILLED = OrderStatus.PARTIALLY_FILLED, OrderStatus.FILLED
_SAYS_NEW, _SAYS_PARTIALLY_FILLED = OrderStatus.NEW.wire, _PARTIALLY_FILLED.wire


class Routine:
    """Takes a report only if there is nothing to think about, and then does exactly what the ledger would do.

    Either method returns False, with nothing changed, to leave the report to the ledger.
    """

    def __init__(self, core: Core, ledger: Ledger, dialect: Dialect) -> None:
        self._requests, self._signals = core.requests, core.signals
        self._orders, self._fills, self._key_of = ledger.orders, ledger.fills, dialect.fill_key

    def acknowledgement(self, report: Execution, record: Record) -> bool:
        """The first word of a priced order that this process has sent."""
        request = self._requests.by_wire_id.get(report.cl_ord_id or "")
        if request is None or request.kind != NEW or report.status != _SAYS_NEW or report.filled:
            return False
        ticket: Ticket | None = request.terms
        if ticket is None or ticket.price is None:
            return False
        order = ticket.draft or ticket.order(request.id)
        order.cl_ord_id, order.terms, order.first_exec_id = request.wire_id, request.frame, report.exec_id
        order.report, order.updated_at = record.frame, record.at
        if report.filled is not None:
            order.filled = report.filled
        order.identify(report.order_id)
        self._orders.put(order.id, order)
        self._requests.end(request, Stage.ACCEPTED)
        if order.id in self._signals.waiting:
            self._signals.notify(order.id)
        return True

    def fill(self, report: Execution, record: Record) -> bool:
        """The next fill of an open, priced order whose fills add up before and after, if it settles no request."""
        price, quantity, filled, requests = report.last_price, report.last_quantity, report.filled, self._requests
        if price is None or quantity is None or filled is None or report.cl_ord_id is None:
            return False
        order = self._orders.find(order_key(report.instrument, report.order_id))
        if order is None or not order.open or order.price is None or report.cl_ord_id in requests.by_wire_id:
            return False
        key, booked = self._key_of(report), _add(order.booked, quantity)
        if key <= order.highest_fill_key or not order.booked == order.filled < filled == booked:
            return False
        if filled < order.quantity:
            if report.status != _SAYS_PARTIALLY_FILLED:
                return False
            order.status = _PARTIALLY_FILLED
            self._orders.unsaved[order.id] = order
        elif filled == order.quantity and not requests.in_flight(order.id):
            order.status, order.open, order.ended_at = _FILLED, False, record.at
            self._orders.finish(order.id, order)
        else:
            return False
        order.filled, order.booked, order.turnover = filled, booked, _fma(price, quantity, order.turnover)
        order.highest_fill_key, order.report, order.updated_at = key, record.frame, record.at
        if not order.is_copy:
            self._fills.shift(order.instrument, order.side, quantity)
            if requests.touched is not None:
                requests.touched.add(order.id)
        self._fills.publish(order, report, record, key, price, quantity, None)
        if order.id in self._signals.waiting:
            self._signals.notify(order.id)
        return True
