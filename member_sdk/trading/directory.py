"""From the ids in a report to the order that it is about."""

from __future__ import annotations

from typing import cast

from member_sdk.client.events import EventKind
from member_sdk.client.request import FOREIGN, Request, Stage
from member_sdk.client.state import State
from member_sdk.fix.values import EXACT
from member_sdk.journal.records import Record
from member_sdk.journal.table import Fact, Table
from member_sdk.trading.dialect import Dialect
from member_sdk.trading.messages import NONE, ExecType, ExecutionReport, Terms
from member_sdk.trading.state import NEW, ORDER_KINDS, REPLACE, ZERO, OrderState, order_key


class Directory:
    def __init__(self, state: State, dialect: Dialect, orders: Table[OrderState]) -> None:
        self._names: Table[Fact[str]] = Table(state.journal, "order_names", Fact.restore)
        """An order's superseded venue ids, and the ClOrdIDs that others gave it."""
        self._state, self._requests, self._dialect, self._orders = state, state.requests, dialect, orders
        self.may_have_adopted_ours = False
        """Whether an unanswered order of ours may be in the table already, taken for one from elsewhere."""
        state.journal.on_load(self._on_load)

    def _on_load(self) -> None:
        self.may_have_adopted_ours = bool(self._requests.table.open)

    def terms_of(self, request: Request) -> Terms:
        return cast(Terms, self._dialect.terms.decode(request.message))

    def request(self, wire_id: str | None) -> Request | None:
        """The unanswered order, replace or cancel with this ClOrdID."""
        request = self._requests.by_wire_id.get(wire_id or "")
        return request if request is not None and request.kind in ORDER_KINDS else None

    def find(self, report: ExecutionReport) -> OrderState | None:
        orders, key = self._orders, order_key(report.instrument, report.order_id)
        if order := orders.find(key):
            return order
        for name in (report.cl_ord_id, report.orig_cl_ord_id, key):
            if name is None or name == NONE:
                continue
            if (request := self._requests.table.find(name)) and (order := orders.lookup(request.target)):
                return order
            order = orders.lookup(known.value) if (known := self._names.lookup(name)) else None
            if order is not None and (name == key or order.open):  # others may use a ClOrdID again
                return order
        if not report.instrument:
            return next((order for order in orders.open.values() if order.order_id == report.order_id), None)
        return None

    def match(self, report: ExecutionReport) -> Request | OrderState | None:
        """The only order of ours that fits an acknowledgement or a fill whose ids name none.

        If the report is not enough to tell, the venue is asked about each unanswered order that it may belong to.
        """
        if not self._dialect.may_be_ours(report):
            return None
        is_ack, has_id = report.exec_type is ExecType.NEW, report.order_id != NONE
        requests = [
            each for each in self._requests.pending() if each.kind == NEW and _fits(report, self.terms_of(each))
        ]
        orders = [
            order
            for order in self._orders.open.values()
            if order.own and not (is_ack or (has_id and order.order_id)) and _fits(report, order)
        ]
        if len(requests) + len(orders) == 1:
            booked = orders[0].booked if orders else ZERO
            is_next = report.last_quantity is not None and report.filled == EXACT.add(booked, report.last_quantity)
            if is_ack or (report.exec_type is ExecType.TRADE and is_next and (report.quantity or not has_id)):
                return orders[0] if orders else requests[0]
        for request in requests:
            self._requests.flag(request)
        return None

    def adopt(self, report: ExecutionReport, record: Record) -> OrderState | None:
        """Take in an order from another session, a trading screen or a journal that was lost."""
        if report.order_id == NONE or report.side is None or not report.instrument:
            self._state.warn(EventKind.UNRECONCILED, "a report names no order that we know", record)
            return None
        quantity = report.quantity or EXACT.add(report.filled or ZERO, report.leaves or ZERO)
        order = OrderState(
            FOREIGN + order_key(report.instrument, report.order_id), report.instrument, report.side,
            self._dialect.market(record.message), report.price, quantity, report.cl_ord_id, record.frame, own=False,
        )  # fmt: skip
        order.identify(report.order_id)
        order.first_exec_id = report.exec_id
        order.is_copy = self._dialect.is_copy(order, report)
        self.remember(order, report.cl_ord_id)
        self._orders.put(order.id, order)
        self.may_have_adopted_ours = bool(self._requests.table.open)
        return order

    def remember(self, order: OrderState, name: str | None) -> None:
        """Have `find` know an order by one more name."""
        if name is not None:
            self._names.put(name, Fact(order.id))

    def has_old_order_id(self, order: OrderState, report: ExecutionReport) -> bool:
        """Whether a report names an order by an OrderID that a replace has since changed."""
        if report.order_id in (NONE, order.order_id):
            return False
        known = self._names.lookup(order_key(order.instrument, report.order_id))
        return known is not None and known.value == order.id

    def has_old_cl_ord_id(self, order: OrderState, report: ExecutionReport) -> bool:
        """Whether a report names an order by a request of ours that a later replace of ours has superseded."""
        if report.cl_ord_id in (None, order.cl_ord_id):
            return False
        named, current = (self._requests.table.find(id or "") for id in (report.cl_ord_id, order.cl_ord_id))
        if named is None or current is None:
            return False
        return named.kind in (NEW, REPLACE) and named.stage == Stage.ACCEPTED

    def is_unexpected(self, cl_ord_id: str | None) -> bool:
        """Whether a ClOrdID is someone else's, or that of a replace of ours that was given up as not sent."""
        request = self._requests.table.find(cl_ord_id or "")
        return request is None or (request.kind == REPLACE and request.stage == Stage.NOT_SENT)


def _fits(report: ExecutionReport, terms: Terms) -> bool:
    """Whether nothing that a report states differs from an order's terms."""
    price = None if terms.price is None else report.price
    return (
        report.side == terms.side
        and report.instrument in ("", terms.instrument)
        and report.quantity in (None, terms.quantity)
        and price in (None, terms.price)
    )
