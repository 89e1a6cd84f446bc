"""From the ids in a report to the order that it is about."""

from __future__ import annotations

from operator import attrgetter
from typing import cast

from member_sdk.client.events import EventKind
from member_sdk.client.request import FOREIGN, Request, Stage
from member_sdk.client.state import State
from member_sdk.fix.values import EXACT
from member_sdk.journal.index import Index
from member_sdk.journal.records import Record
from member_sdk.journal.series import Series
from member_sdk.journal.table import Fact, Table
from member_sdk.trading.dialect import Dialect
from member_sdk.trading.matching import Matching
from member_sdk.trading.messages import NONE, ExecType, ExecutionReport, ReportDetails, Terms
from member_sdk.trading.state import NEW, ORDER_KINDS, REPLACE, ZERO, Fill, OrderState, order_key


class Directory:
    def __init__(self, state: State, dialect: Dialect, orders: Table[OrderState], fills: Series[Fill]) -> None:
        self._names: Table[Fact[str]] = Table(state.journal, "order_names", Fact.restore)
        """An order's superseded venue ids, the ClOrdIDs that others gave it, and its reports that lacked ids."""
        self._state, self._requests, self._dialect, self._orders = state, state.requests, dialect, orders
        self._fills = fills
        self._by_order_id = Index(orders, lambda order: [order.order_id])
        self.matching = Matching(state.requests, orders, self.terms_of)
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
            if (order := self._named(name)) and (name == key or order.open):  # others may use a ClOrdID again
                return order
        if report.instrument:
            return None
        order = min(self._by_order_id.get(report.order_id), key=attrgetter("id"), default=None)
        return order or (None if report.exec_type is ExecType.NEW else self._named(_bare_id(report)))

    def match(self, report: ExecutionReport, record: Record) -> Request | OrderState | None:
        """The order of ours, answered or not, that a report is about to go by its terms."""
        if not self._dialect.may_be_ours(report):
            return None
        is_resent = ReportDetails.decode(record.message).poss_resend
        return (is_resent and self._named(_fingerprint(report))) or self.matching.by_terms(report)

    def remember_report(self, order: OrderState, report: ExecutionReport) -> None:
        """For a report with no ClOrdID. Once its order has ended, a resend of it could fit a later order's terms."""
        if report.order_id == NONE or not report.instrument:
            self.remember(order, _fingerprint(report))
            if report.order_id != NONE:
                self.remember(order, _bare_id(report))

    def give_up(self, request: Request) -> None:
        """A person says that the venue never got this order. Its id may now be used for another."""
        self._names.put(_given_up(request.wire_id), Fact(request.id))

    def adopt(self, report: ExecutionReport, record: Record) -> OrderState | None:
        """Take in an order from another session, a trading screen or a journal that was lost."""
        if report.order_id == NONE or report.side is None or not report.instrument:
            self._state.warn(EventKind.UNRECONCILED, "a report names no order that we know", record)
            return None
        leaves = ReportDetails.decode(record.message).leaves
        quantity = report.quantity or EXACT.add(report.filled or ZERO, leaves or ZERO)
        order = OrderState(
            FOREIGN + order_key(report.instrument, report.order_id), report.instrument, report.side,
            self._dialect.market(record.message), report.price, quantity, report.cl_ord_id, record.frame, own=False,
        )  # fmt: skip
        order.identify(report.order_id)
        order.first_exec_id, order.fills_after = report.exec_id, self._fills.last
        order.is_copy = self._dialect.is_copy(order, report)
        self.remember(order, report.cl_ord_id)
        self._orders.put(order.id, order)
        if ours := self._names.lookup(_given_up(report.cl_ord_id)):
            text = f"the venue has order {ours.value!r} after all; it is now {order.id!r}"
            self._state.warn(EventKind.UNRECONCILED, text, record)
        self.may_have_adopted_ours = bool(self._requests.table.open)
        return order

    def remember(self, order: OrderState, name: str | None) -> None:
        """Have `find` know an order by one more name."""
        if name is not None:
            self._names.put(name, Fact(order.id))

    def _named(self, name: str) -> OrderState | None:
        known = self._names.lookup(name)
        return None if known is None else self._orders.lookup(known.value)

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


def _bare_id(report: ExecutionReport) -> str:
    """An OrderID without its instrument."""
    return f"order {report.order_id} {report.side}"


def _fingerprint(report: ExecutionReport) -> str:
    ids = f"{report.instrument} {report.order_id} {report.exec_id} {report.match_id}"
    return f"report {report.exec_type} {report.side} {ids} {report.time} {report.filled}"


def _given_up(cl_ord_id: str | None) -> str:
    return f"given up {cl_ord_id}"
