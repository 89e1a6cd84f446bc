"""Telling which request or order a message is about, when the gateway has left out our ClOrdID."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from decimal import Decimal
from itertools import chain, islice, product
from weakref import WeakSet

from member_sdk.client.request import Request, Stage
from member_sdk.client.request_book import RequestBook
from member_sdk.client.wire_ids import is_wire_id
from member_sdk.fix.values import EXACT
from member_sdk.journal.index import Index
from member_sdk.journal.table import R, Table
from member_sdk.trading.messages import NONE, ExecType, ExecutionReport, OrderCancelReject, Reference, Terms, unpadded
from member_sdk.trading.state import CANCEL, NEW, REPLACE, ZERO, OrderState

_KINDS_REFUSED = {"1": (CANCEL,), "2": (REPLACE,)}
"""By CxlRejResponseTo."""
_UNPRICED = "unpriced"
"""In the place of the price of an order that has none, and so fits a report with any."""
_ALL, _UNASKED, _UNIDENTIFIED = "all", "unasked", "unidentified"
"""The groups in an index by terms: every row, requests not yet asked about, and orders that have no OrderID."""


class Matching:
    def __init__(self, requests: RequestBook, orders: Table[OrderState], terms_of: Callable[[Request], Terms]) -> None:
        self._requests, self._orders, self._terms_of = requests, orders, terms_of
        self._new_by_terms = Index(requests.table, self._terms_of_new)
        self._orders_by_terms = Index(orders, _terms_of_order)
        self._changes_by_id = Index(requests.table, self._ids_of_change)
        self._asked: WeakSet[Request] = WeakSet()

    # Acknowledgements and fills.

    def by_terms(self, report: ExecutionReport) -> Request | OrderState | None:
        """The only order of ours that fits an acknowledgement or a fill whose ids name none.

        If the report is not enough to tell, the venue is asked about each unanswered order that it may belong to.
        """
        is_ack, has_id = report.exec_type is ExecType.NEW, report.order_id != NONE
        found: list[Request | OrderState] = [*islice(_fitting(self._new_by_terms, _ALL, report), 2)]
        if not is_ack:
            found += islice(_fitting(self._orders_by_terms, _UNIDENTIFIED if has_id else _ALL, report), 2)
        if len(found) == 1:
            booked = found[0].booked if isinstance(found[0], OrderState) else ZERO
            is_next = report.last_quantity is not None and report.filled == EXACT.add(booked, report.last_quantity)
            if is_ack or (report.exec_type is ExecType.TRADE and is_next and (report.quantity or not has_id)):
                return found[0]
        for request in sorted(_fitting(self._new_by_terms, _UNASKED, report), key=_when_sent):
            self._asked.add(request)
            self._requests.flag(request)
        return None

    def _terms_of_new(self, request: Request) -> Iterable[Hashable]:
        if request.kind != NEW:
            return ()
        is_answer_due = request in self._asked and not request.doubt
        return _names([_ALL] if is_answer_due else [_ALL, _UNASKED], self._terms_of(request))

    # Cancel rejects.

    def refused_by(self, reject: OrderCancelReject) -> Request | None:
        """The cancel or replace behind a reject that does not echo its ClOrdID, if only one can be meant."""
        named = {reject.orig_cl_ord_id, reject.order_id} - {NONE}
        if is_wire_id(reject.cl_ord_id):
            ours = self._requests.table.find(reject.cl_ord_id)
            if ours is None or ours.kind not in (NEW, REPLACE) or ours.stage != Stage.ACCEPTED or ours.resent:
                return None  # it repeats the answer to an earlier request
            named.add(reject.cl_ord_id)  # it gives the order's ClOrdID
        kinds = _KINDS_REFUSED.get(unpadded(reject.response_to), (CANCEL, REPLACE))
        candidates = chain.from_iterable(map(self._changes_by_id.get, product(kinds, named or [None])))
        if named:
            return min(candidates, key=_when_sent, default=None)
        only = next(candidates, None)
        return only if next(candidates, None) is None else None

    def renamed(self, order: OrderState) -> None:
        """An order has a new ClOrdID or OrderID, by which a reject may name it."""
        for request in self._requests.in_flight(order.id):
            self._changes_by_id.touch(request.id)

    def _ids_of_change(self, request: Request) -> Iterable[Hashable]:
        if request.kind not in (CANCEL, REPLACE) or request.send_again or request.gap_filled or request.doubt:
            return ()
        used, order = Reference.decode(request.message), self._orders.lookup(request.target)
        current = () if order is None else (order.cl_ord_id, order.order_id)
        return product([request.kind], (None, used.orig_cl_ord_id, used.order_id, *current))


def _terms_of_order(order: OrderState) -> Iterable[Hashable]:
    return _names([_ALL] if order.order_id else [_ALL, _UNIDENTIFIED], order) if order.own else ()


def _names(groups: list[str], terms: Terms) -> Iterable[Hashable]:
    """Each way in which a report can state these terms: it may leave out any but the side."""
    price = _UNPRICED if terms.price is None else terms.price
    return product(groups, [terms.side], (terms.instrument, ""), (terms.quantity, None), (price, None))


def _fitting(index: Index[R], group: str, report: ExecutionReport) -> Iterable[R]:
    """The rows of a group whose terms differ from nothing that a report states."""
    prices: list[Decimal | str | None] = [None] if report.price is None else [report.price, _UNPRICED]
    for price in prices:
        yield from index.get((group, report.side, report.instrument, report.quantity, price))


def _when_sent(request: Request) -> tuple[float, int, str]:
    return request.sent_at, request.seq, request.id
