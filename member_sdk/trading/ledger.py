"""The fold for orders: what each ExecutionReport and OrderCancelReject does to orders and requests.

Reports can come twice, under any number and in any company, so none may take an order backwards: `filled` only rises,
and an order stays ended, unless a bust says otherwise.
"""

from __future__ import annotations

import re
from typing import Any, cast

from member_sdk.client.core import FOREIGN, Core
from member_sdk.client.events import EventKind
from member_sdk.client.request import Request, Stage
from member_sdk.client.wire_ids import is_wire_id
from member_sdk.fix.codes import TradeKind
from member_sdk.fix.values import EXACT
from member_sdk.journal.records import Record
from member_sdk.journal.table import Fact, Table
from member_sdk.trading.dialect import Dialect
from member_sdk.trading.fills import FillBook
from member_sdk.trading.messages import (
    NONE,
    ExecType,
    ExecutionReport,
    OrderCancelReject,
    OrderStatus,
    Reference,
    ReportDetails,
    Terms,
)
from member_sdk.trading.state import CANCEL, ENDED, NEW, REPLACE, Fill, OrderState, order_key

# Looking up an enum's member takes as long as a call, and every report meets these.
_NEW, _TRADE, _STATUS, _REJECTED = ExecType.NEW, ExecType.TRADE, ExecType.STATUS, ExecType.REJECTED
_UNFILLED, _PARTIALLY_FILLED = OrderStatus.NEW, OrderStatus.PARTIALLY_FILLED

_TRADE_CHANGES = frozenset({ExecType.TRADE_CANCEL, ExecType.TRADE_CORRECT})
_PENDING = frozenset({ExecType.PENDING_NEW, ExecType.PENDING_REPLACE, ExecType.PENDING_CANCEL})
_WORKING = frozenset({"", "0", "1", "5", "6", "A", "E"})
"""OrdStatus values that say only that the order is in the book: new, part-filled, replaced or pending."""
_PENDING_REPLACE = "E"
_REFUSED_TODAY = "the venue has refused it today, and has not said what became of the order"
_UNKNOWN_ORDER = "5"
_SAYS_UNKNOWN = re.compile(r"unknown order|order not found|no such order", re.IGNORECASE)
_KINDS_REFUSED = {"1": CANCEL, "2": REPLACE}


class Ledger:
    def __init__(self, core: Core, dialect: Dialect) -> None:
        journal = core.journal
        self.orders = Table(journal, "orders", OrderState.restore)
        self.fills = FillBook(core, dialect)
        self.questions: Table[Fact[Any]] = Table(journal, "status_requests", Fact.restore)
        """What each status request was about: an order, and perhaps one of its requests."""
        self._names: Table[Fact[str]] = Table(journal, "order_names", Fact.restore)
        """An order's superseded venue ids, and the ClOrdIDs that others gave it."""
        self._seen: Table[Fact[bool]] = Table(journal, "reports", Fact.restore)
        self._core, self._requests, self._dialect = core, core.requests, dialect

    def terms_of(self, request: Request) -> Terms:
        return cast(Terms, self._dialect.terms.decode(request.message))

    def on_report(self, report: ExecutionReport, record: Record) -> OrderState | None:
        """Apply a report, and return the order that it is about."""
        kind = report.exec_type
        request = self._requests.by_wire_id.get(report.cl_ord_id or "")
        if kind is _STATUS:
            return self._on_status(report, request, record)
        if kind is _REJECTED:
            self._on_rejection(report, request, record)
            return None
        if kind in _PENDING:
            return None
        if request is not None and request.kind == NEW:
            order: OrderState | None = self._open(request, report)
        else:
            order = self.orders[request.target] if request else self._find(report) or self._adopt(report, record)
            if order is None:
                return None
            if kind is _NEW and order.report:
                if not self._is_restatement(order, report):
                    return order
                self._take_terms(order, report)
        assert order is not None
        added_up = order.filled == order.booked
        if kind is _TRADE:
            if not self.fills.trade(order, report, record):
                return order
            if order.revised_at and (
                self.fills.amend_late_fill(order, record) or _predates_bust(order, report, record)
            ):
                report = _without_cum_qty(report)
        elif kind in _TRADE_CHANGES:
            # One that booked nothing has left no fill to know it by, and must not book anything when it comes again.
            if not self._first_sight(order, report, self.fills.key_of(report)):
                return order
            order.revised_at = max(order.revised_at, report.time.timestamp() if report.time else record.at)
            # If it books nothing because a trade report came first, it still has the order's new state.
            if self.fills.amend(order, report, record) or report.exec_id is not None:
                self._restate(order, report, record)
                if added_up and order.open and order.booked > order.filled:
                    self._check_fills(order, record)
            return order
        elif kind is not _NEW:
            if not self._first_sight(order, report, report.exec_id):
                return order
            if request is not None and request.kind == REPLACE and kind in (ExecType.REPLACED, ExecType.CANCELLED):
                self._replaced(order, request)
            if kind is ExecType.REPLACED:
                self._take_terms(order, report)
                if request is None and not self._requests.table.find(report.cl_ord_id or ""):
                    order.amendment = record.frame
        if order.price is None or (kind is not _TRADE and (kind is not _NEW or order.report)):
            self._dialect.follow(order, report, record)
        self._advance(order, report, record)
        if added_up and order.open and order.filled != order.booked:
            self._check_fills(order, record)
        return order

    def _is_restatement(self, order: OrderState, report: ExecutionReport) -> bool:
        """Whether a second acknowledgement is news, as after a night or an activation, and not a repeat."""
        if report.exec_id in (None, order.first_exec_id) or report.cl_ord_id not in (None, NONE, order.cl_ord_id):
            return False
        return self._first_sight(order, report, report.exec_id)

    def revise(self, order: OrderState, revision: Fill, standing: Fill) -> None:
        """Book a cancel or a correction of a fill that the venue has told outside any report of its order."""
        undone = revision.kind is TradeKind.CANCEL
        left = EXACT.subtract(standing.quantity, revision.quantity) if undone else revision.quantity
        change = EXACT.subtract(left, standing.quantity)
        self.fills.book(revision, replaces=None if undone else standing)
        order.revised_at = max(order.revised_at, revision.time.timestamp())
        order.turnover = EXACT.fma(standing.price, standing.quantity.copy_negate(), order.turnover)
        order.turnover = EXACT.fma(revision.price, left, order.turnover)
        order.booked = EXACT.add(order.booked, change)
        order.filled = max(EXACT.add(order.filled, change), order.booked)
        if order.status is OrderStatus.FILLED and order.filled < order.quantity:
            order.status = OrderStatus.CANCELLED
        elif order.status is _PARTIALLY_FILLED and not order.filled:
            order.status = _UNFILLED
        self._changed(order)

    def on_cancel_reject(self, reject: OrderCancelReject, record: Record) -> Request | None:
        request = self._requests.by_wire_id.get(reject.cl_ord_id) or self._refused_request(reject)
        if request is not None:
            self.refuse(request, reject.reason, self._dialect.rejection_text(record.message), record)
        return request

    def refuse(self, request: Request, reason: str | None, text: str, record: Record) -> None:
        """The venue has said no, by whichever route."""
        if request.kind == CANCEL:
            order = self.orders[request.target]
            if order.open and (request.resent or self._is_outdated(request, order) or self.replacing(order)):
                request.send_again = True
                self._requests.flag(request)
                return
            if order.open and self._is_first_today(order, record):
                # Yesterday's transmission may have worked, and its report been lost. The order's status will tell.
                request.doubt, request.reason, request.text, request.answer = _REFUSED_TODAY, reason, text, record.frame
                self._requests.flag(request)
                return
            request.resent = False  # had the first transmission worked, the order would be cancelled by now
        self._requests.reject(request, reason, text, record.frame)

    def replacing(self, order: OrderState, *, staged: bool = False) -> bool:
        """Whether a replace is on its way, so that the order's reference may be about to change.

        The fold must not count a `staged` one, which it would not see when the journal is reopened.
        """
        others = self._requests.in_flight(order.id)
        return any(other.kind == REPLACE and not other.doubt and (staged or other.open) for other in others)

    def _is_outdated(self, cancel: Request, order: OrderState) -> bool:
        if self._dialect.is_misdirected(cancel.message, order):
            return True
        used = Reference.decode(cancel.message)
        return used.orig_cl_ord_id not in (NONE, order.cl_ord_id) or used.order_id not in (NONE, order.order_id)

    def _refused_request(self, reject: OrderCancelReject) -> Request | None:
        """Find the request behind a reject that does not echo its ClOrdID, if only one can be meant."""
        if is_wire_id(reject.cl_ord_id):  # it repeats the answer to an earlier one
            return None
        kinds = (_KINDS_REFUSED[reject.response_to],) if reject.response_to in _KINDS_REFUSED else (CANCEL, REPLACE)
        named = {reject.orig_cl_ord_id, reject.order_id} - {NONE}
        candidates = [
            request
            for request in self._requests.pending()
            if request.kind in kinds and not (request.send_again or request.gap_filled or request.doubt)
        ]
        if not named:
            return candidates[0] if len(candidates) == 1 else None
        for request in candidates:
            used, order = Reference.decode(request.message), self.orders[request.target]
            if named & {used.orig_cl_ord_id, used.order_id, order.cl_ord_id, order.order_id}:
                return request
        return None

    def _on_rejection(self, report: ExecutionReport, request: Request | None, record: Record) -> None:
        if request is not None:
            reason = ReportDetails.decode(record.message).reason
            self.refuse(request, reason, self._dialect.rejection_text(record.message), record)
            return
        # A venue may acknowledge an order and then reject it. Only a resend's rejection leaves the order standing.
        placed = self._requests.table.find(report.cl_ord_id or "")
        if placed is not None and placed.kind == NEW and placed.stage == Stage.ACCEPTED and not placed.resent:
            order = self.orders.lookup(placed.target)
            if order is not None and order.order_id == report.order_id:
                self._advance(order, report, record)

    def _on_status(self, report: ExecutionReport, request: Request | None, record: Record) -> OrderState | None:
        details = ReportDetails.decode(record.message)
        question = self.questions.lookup(details.status_request_id or "")
        about = question.value if question else {}
        asked = self._requests.by_wire_id.get(about.get("wire_id", ""))
        if report.status == OrderStatus.REJECTED.wire:
            if report.order_id != NONE and details.reason != _UNKNOWN_ORDER and request and request.kind == NEW:
                self._requests.reject(request, details.reason, details.text, record.frame)
            elif details.reason in (None, _UNKNOWN_ORDER) or _SAYS_UNKNOWN.search(details.text):
                self._on_unknown(about, asked, record)
            return None
        if request is None and report.cl_ord_id is None and asked is not None and self._shows(report, asked):
            request = asked
        if request is not None and request.kind == NEW:
            order: OrderState | None = self._open(request, report)
        else:
            target = request.target if request else about.get("order", "")
            order = self.orders.lookup(target) or self._find(report) or self._adopt(report, record)
        if order is None:
            return None
        if self._first_sight(order, report, details.status_request_id or details.mass_status_request_id):
            if report.status != _PENDING_REPLACE:
                if request is not None and request.kind == REPLACE:
                    self._replaced(order, request)
                if report.filled is None or report.filled >= order.filled or self._is_first_today(order, record):
                    self._take_terms(order, report)
                    if not order.own and report.quantity is not None:
                        order.terms, order.amendment = record.frame, b""
                    self._dialect.follow(order, report, record)
            was_open = order.open
            self._advance(order, report, record)
            if order.open or not was_open:  # or its ending has done so
                self._check_fills(order, record)
        if asked is not None and asked.open and report.status != _PENDING_REPLACE:
            if asked.kind == REPLACE:
                self._on_unknown(about, asked, record)
            elif asked.kind == CANCEL and not order.open:
                self._requests.end(asked, Stage.REJECTED, f"the order is {order.status}")
            elif asked.doubt == _REFUSED_TODAY:
                self._requests.end(asked, Stage.REJECTED, asked.text)
        return order

    def _check_fills(self, order: OrderState, record: Record) -> None:
        if order.filled != order.booked:
            text = f"order {order.id!r}: the venue has filled {order.filled}, and its fills add up to {order.booked}"
            self._core.warn(EventKind.UNRECONCILED, text, record)

    def _shows(self, report: ExecutionReport, request: Request) -> bool:
        """Whether a status reply without a ClOrdID shows `request` in force."""
        if request.kind != REPLACE:
            return request.kind == NEW
        terms = self.terms_of(request)
        return report.quantity is None or (report.price, report.quantity) == (terms.price, terms.quantity)

    def _on_unknown(self, about: dict[str, Any], asked: Request | None, record: Record) -> None:
        if asked is not None and asked.kind != CANCEL:
            if about["gap_filled"]:
                self._requests.end(asked, Stage.NOT_SENT, "it was gap-filled, and the venue does not know it")
            elif asked.gap_filled:  # after we had asked, so this answer proves nothing
                self._requests.flag(asked)
            else:
                asked.doubt = "the venue does not know it now, but it may have taken it earlier"
                self._requests.changed(asked)
            return
        order = self.orders.lookup(about.get("order", ""))
        if order is None or not order.open or about["order_id"] != order.order_id or self.replacing(order):
            return
        if self._core.is_earlier_day(order.updated_at, record.at):
            self._set_status(order, OrderStatus.EXPIRED, record)
            self._changed(order)
        text = f"order {order.id!r}: the venue no longer knows it, so it counts as {order.status}; check its fills"
        self._core.warn(EventKind.UNRECONCILED, text, record)

    def _open(self, request: Request, report: ExecutionReport) -> OrderState:
        terms = self.terms_of(request)
        order = OrderState(
            request.id, terms.instrument, terms.side, request.lane, terms.price, terms.quantity, None, b""
        )
        order.cl_ord_id, order.terms = request.wire_id, request.frame
        order.identify(report.order_id)
        order.first_exec_id = report.exec_id
        self.orders.put(order.id, order)
        self._requests.accept(request)
        return order

    def _find(self, report: ExecutionReport) -> OrderState | None:
        key = order_key(report.instrument, report.order_id)
        if order := self.orders.find(key):
            return order
        for name in (report.cl_ord_id, report.orig_cl_ord_id, key):
            if name is None or name == NONE:
                continue
            if (request := self._requests.table.find(name)) and (order := self.orders.lookup(request.target)):
                return order
            if (
                (known := self._names.lookup(name))
                and (order := self.orders.lookup(known.value))
                and (
                    name == key or order.open  # others may use a ClOrdID again
                )
            ):
                return order
        if not report.instrument:
            return next((order for order in self.orders.open.values() if order.order_id == report.order_id), None)
        return None

    def _adopt(self, report: ExecutionReport, record: Record) -> OrderState | None:
        """Take in an order from another session, a trading screen or a journal that was lost."""
        if report.order_id == NONE or report.side is None or not report.instrument:
            self._core.warn(EventKind.UNRECONCILED, "a report names no order that we know", record)
            return None
        quantity = report.quantity or EXACT.add(report.filled or 0, ReportDetails.decode(record.message).leaves or 0)
        order = OrderState(
            FOREIGN + order_key(report.instrument, report.order_id), report.instrument, report.side,
            self._dialect.lane(record.message), report.price, quantity,
            report.cl_ord_id, record.frame, own=False, is_copy=self._dialect.is_copy(report),
        )  # fmt: skip
        order.identify(report.order_id)
        order.first_exec_id = report.exec_id
        self._name(order, report.cl_ord_id)
        self.orders.put(order.id, order)
        return order

    def _name(self, order: OrderState, name: str | None) -> None:
        if name is not None:
            self._names.put(name, Fact(order.id))

    def _first_sight(self, order: OrderState, report: ExecutionReport, id: str | None) -> bool:
        key = f"{order.id}\t{report.exec_type.wire}\t{report.cl_ord_id}\t{id}\t{report.status}\t{report.price}"
        if id is not None and self._seen.lookup(key) is not None:
            return False
        self._seen.put(key, Fact(True))
        return True

    def _replaced(self, order: OrderState, request: Request) -> None:
        terms = self.terms_of(request)
        order.terms, order.amendment, order.cl_ord_id = request.frame, b"", request.wire_id
        order.price, order.quantity = terms.price, terms.quantity
        self._requests.accept(request)

    def _take_terms(self, order: OrderState, report: ExecutionReport) -> None:
        """Take the order's terms and ids from the venue. What the report leaves out stays as it is."""
        order.price = order.price if report.price is None else report.price
        order.quantity = order.quantity if report.quantity is None else report.quantity
        if report.order_id not in (NONE, order.order_id):
            self._name(order, order.alias)
            order.identify(report.order_id)
        if report.cl_ord_id not in (None, NONE, order.cl_ord_id) and not self._requests.table.find(report.cl_ord_id):
            order.cl_ord_id = report.cl_ord_id
            self._name(order, report.cl_ord_id)

    def _advance(self, order: OrderState, report: ExecutionReport, record: Record) -> None:
        filled = order.booked if report.filled is None else report.filled
        current = filled >= order.filled or self._is_first_today(order, record)
        if current:
            order.filled = filled
        if order.order_id is None:
            order.identify(report.order_id)
        status = self._status(order, report)
        if (order.open or _is_presumed_expired(order)) and (current or status in ENDED):
            if status is not order.status:
                self._set_status(order, status, record)
        elif order.filled and order.filled >= order.quantity:
            order.status = OrderStatus.FILLED
        order.report, order.updated_at = record.frame, record.at
        self._changed(order)

    def _is_first_today(self, order: OrderState, record: Record) -> bool:
        """Such a report cannot have been overtaken. If it goes backwards, a bust was lost with the day's end."""
        return self._core.is_earlier_day(order.updated_at, record.at)

    def _restate(self, order: OrderState, report: ExecutionReport, record: Record) -> None:
        """After a bust or a correction, the report is the truth even where it goes backwards."""
        order.filled = order.booked if report.filled is None else report.filled
        status = self._status(order, report)
        if order.open or status in ENDED or ReportDetails.decode(record.message).leaves:
            self._set_status(order, status, record)
        order.report, order.updated_at = record.frame, record.at
        self._changed(order)

    def _status(self, order: OrderState, report: ExecutionReport) -> OrderStatus:
        if order.filled and order.filled >= order.quantity:
            return OrderStatus.FILLED  # even if an IOC's closing cancel says otherwise
        if report.status in _WORKING:
            return _PARTIALLY_FILLED if order.filled else _UNFILLED
        return self._dialect.statuses.get(report.status) or OrderStatus.from_wire(report.status)

    def _set_status(self, order: OrderState, status: OrderStatus, record: Record) -> None:
        order.status, order.open = status, status not in ENDED
        order.ended_at = 0 if order.open else order.ended_at or record.at
        if order.open:
            return
        self._check_fills(order, record)  # nobody will ask about it again
        if status is OrderStatus.FILLED:
            order.quantity = max(order.quantity, order.filled)  # a replace to below the fills ends the order
        for request in self._requests.in_flight(order.id):
            if request.kind == CANCEL and request.open:
                if status is not OrderStatus.FILLED:
                    self._requests.accept(request)
                elif request.send_again:
                    self._requests.end(request, Stage.REJECTED, "the order is filled")

    def _changed(self, order: OrderState) -> None:
        if not order.open or order.unbooked:
            self.fills.settle(order)
        if self._requests.touched is not None and not order.is_copy:
            self._requests.touched.add(order.id)
        self.orders.put(order.id, order)
        if order.id in self._core.signals.waiting:
            self._core.signals.notify(order.id)


def _predates_bust(order: OrderState, report: ExecutionReport, record: Record) -> bool:
    """Whether a report was written before the order's latest bust or correction."""
    if report.time is not None and (time := report.time.timestamp()) != order.revised_at:
        return time < order.revised_at
    return ReportDetails.decode(record.message).poss_resend


def _without_cum_qty(report: ExecutionReport) -> ExecutionReport:
    """The report, less what it says of how far the order is filled."""
    status = _PARTIALLY_FILLED.wire if report.status == OrderStatus.FILLED.wire else report.status
    return report.model_copy(update={"filled": None, "status": status})


def _is_presumed_expired(order: OrderState) -> bool:
    """No report ended it: the venue only failed to know it one morning. Any later word of it is worth more."""
    return order.status is OrderStatus.EXPIRED and order.updated_at < order.ended_at
