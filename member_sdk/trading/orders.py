"""The order state machine: what each ExecutionReport does to orders and requests.

Reports can come twice, under any number and in any company, so none may take an order backwards: `filled` only rises,
and an order stays ended, unless a bust says otherwise. `Statuses` and `Refusals` deal with status replies and
rejections, through the methods here.
"""

from __future__ import annotations

from decimal import Decimal
from typing import Any

from member_sdk.client.events import EventKind
from member_sdk.client.request import Request, Stage
from member_sdk.client.state import State
from member_sdk.fix.codes import TradeKind
from member_sdk.fix.values import EXACT
from member_sdk.journal.records import Record
from member_sdk.journal.table import Fact, Table
from member_sdk.trading.accounts import Account
from member_sdk.trading.dialect import Dialect
from member_sdk.trading.directory import Directory
from member_sdk.trading.fills import FillBook
from member_sdk.trading.messages import NONE, ExecType, ExecutionReport, OrderStatus, ReportDetails, Terms
from member_sdk.trading.state import CANCEL, ENDED, NEW, REPLACE, ZERO, Fill, OrderState, order_key
from member_sdk.trading.steps import Steps
from member_sdk.trading.templates import NewOrder

# Looking up an enum's member takes as long as a call, and every report meets these.
_NEW, _TRADE = ExecType.NEW, ExecType.TRADE
_UNFILLED, _PARTIALLY_FILLED, _FILLED = OrderStatus.NEW, OrderStatus.PARTIALLY_FILLED, OrderStatus.FILLED

_TRADE_CHANGES = frozenset({ExecType.TRADE_CANCEL, ExecType.TRADE_CORRECT})
_PENDING = frozenset({ExecType.PENDING_NEW, ExecType.PENDING_REPLACE, ExecType.PENDING_CANCEL})
_OF_THE_ORDER = frozenset({ExecType.NEW, ExecType.TRADE, ExecType.STATUS})
"""On other reports, a copy's mark may say only that someone else has changed the order."""
_WORKING = frozenset({"", "0", "1", "5", "6", "A", "E"})
"""OrdStatus values that say only that the order is in the book: new, part-filled, replaced or pending."""


class Orders:
    def __init__(self, state: State, dialect: Dialect, account: Account) -> None:
        self.account = account
        journal = state.journal
        self.table = Table(journal, "orders", OrderState.restore)
        self.steps = Steps(state, self.table)
        self.fills = FillBook(state, dialect)
        self.questions: Table[Fact[Any]] = Table(journal, "status_requests", Fact.restore)
        """What each status request was about: an order, and perhaps one of its requests."""
        self.directory = Directory(state, dialect, self.table, self.fills.series)
        self._seen: Table[Fact[bool]] = Table(journal, "reports", Fact.restore)
        state.probed.append(self._seen)
        self._state, self._requests, self._dialect = state, state.requests, dialect

    def terms_of(self, request: Request) -> Terms:
        return self.directory.terms_of(request)

    # Reports.

    def on_report(self, report: ExecutionReport, record: Record) -> OrderState | None:
        """Apply a report that is neither a status reply nor a rejection, and return the order that it is about."""
        kind, directory = report.exec_type, self.directory
        if kind in _PENDING:
            return None
        request = directory.request(report.cl_ord_id) if self._requests.by_wire_id else None
        found = request or directory.find(report) or directory.match(report, record) or directory.adopt(report, record)
        if isinstance(found, OrderState):
            order = found
        elif found is None:
            return None
        else:
            request, order = found, self.open(found, report, record) if found.kind == NEW else self.table[found.target]
        if report.cl_ord_id is None:
            directory.remember_report(order, report)
        if not order.own:
            self.classify(order, report, record)
        if order.order_id is None:
            self._identify(order, report.order_id, record)
        if request is not None and request.kind == REPLACE and not request.seq:
            self.replaced(order, request)  # its own confirmation was lost when the sequence numbers restarted
        added_up = order.filled == order.booked
        if kind is _TRADE:
            if not self.fills.trade(order, report, record):
                return order
            if order.revised_at and (self.fills.amend_late_fill(order, record) or predates_bust(order, report, record)):
                report = without_cum_qty(report)
        elif kind in _TRADE_CHANGES:
            self._on_trade_change(order, report, record)
            if added_up and order.open and order.booked > order.filled:
                self.check_fills(order, record)
            return order
        elif kind is _NEW:
            if order.report:
                if not self._is_restatement(order, report):
                    return order
                self.take_terms(order, report, record)
        elif not self.first_sight(order, report, report.exec_id) or not self._on_change(order, report, request, record):
            return order
        if order.price is None or (kind is not _TRADE and (kind is not _NEW or order.report)):
            self._dialect.follow(order, report, record)
        self.advance(order, report, record)
        if added_up and order.open and order.filled != order.booked:
            self.check_fills(order, record)
        return order

    def _is_restatement(self, order: OrderState, report: ExecutionReport) -> bool:
        """Whether a second acknowledgement is news, as after a night or an activation, and not a repeat."""
        if report.exec_id in (None, order.first_exec_id) or report.cl_ord_id not in (None, NONE, order.cl_ord_id):
            return False
        return self.first_sight(order, report, report.exec_id)

    def _on_change(self, order: OrderState, report: ExecutionReport, request: Request | None, record: Record) -> bool:
        """Take the new terms from a report of a replace. Return False if a later replace has overtaken it."""
        kind, directory = report.exec_type, self.directory
        if request is not None and request.kind == REPLACE and kind in (ExecType.REPLACED, ExecType.CANCELLED):
            self.replaced(order, request)
        if kind is not ExecType.REPLACED:
            return True
        for other in self._requests.in_flight(order.id) if report.cl_ord_id is None else ():
            if other.kind == REPLACE and other.open:  # only the venue can say whether this change is ours
                self._requests.flag(other)
        # A change made elsewhere may still carry our first ClOrdID, so only a report of a replace of ours can be old.
        ours = None if request else self._requests.table.find(report.cl_ord_id or "")
        if ours is not None and ours.kind == REPLACE and directory.has_old_cl_ord_id(order, report):
            return False
        if request is None and directory.is_unexpected(report.cl_ord_id):
            order.amendment = record.frame
        self.take_terms(order, report, record)
        return True

    def _on_trade_change(self, order: OrderState, report: ExecutionReport, record: Record) -> None:
        # One that booked nothing has left no fill to know it by, and must not book anything when it comes again.
        if not self.first_sight(order, report, self.fills.key_of(report)):
            return
        order.revised_at = max(order.revised_at, report.time.timestamp() if report.time else record.at)
        # If it books nothing because a trade report came first, it still has the order's new state.
        if self.fills.amend(order, report, record) or report.exec_id is not None:
            # That state is the truth even where it goes backwards.
            order.filled = order.booked if report.filled is None else report.filled
            status = self._status(order, report)
            if order.open or status in ENDED or ReportDetails.decode(record.message).leaves:
                self._set_status(order, status, record)
                order.in_doubt = False
            order.report, order.updated_at = record.frame, record.at
        self._changed(order, record.position)

    def revise(self, order: OrderState, revision: Fill, standing: Fill) -> None:
        """Book a cancel or a correction of a fill that the venue has told outside any report of its order."""
        undone = revision.kind is TradeKind.CANCEL
        left = EXACT.subtract(standing.quantity, revision.quantity) if undone else revision.quantity
        change = EXACT.subtract(left, standing.quantity)
        self.fills.book(revision, replaces=None if undone else standing, order=order)
        order.revised_at = max(order.revised_at, revision.time.timestamp())
        order.turnover = EXACT.fma(standing.price, standing.quantity.copy_negate(), order.turnover)
        order.turnover = EXACT.fma(revision.price, left, order.turnover)
        order.booked = EXACT.add(order.booked, change)
        order.filled = max(EXACT.add(order.filled, change), order.booked)
        if order.status is _FILLED and order.filled < order.quantity:
            order.status = OrderStatus.CANCELLED
        elif order.status is _PARTIALLY_FILLED and not order.filled:
            order.status = _UNFILLED
        self._changed(order, 0, revision._frame)

    def first_sight(self, order: OrderState, report: ExecutionReport, id: str | None) -> bool:
        key = f"{order.id}\t{report.exec_type.wire}\t{report.cl_ord_id}\t{id}\t{report.status}\t{report.price}"
        if id is not None and self._seen.lookup(key) is not None:
            return False
        self._seen.put(key, Fact(True))  # not a shared one, for a table remembers a key as long as its row lives
        return True

    def is_first_today(self, order: OrderState, record: Record) -> bool:
        """Such a report cannot have been overtaken. If it goes backwards, a bust was lost with the day's end."""
        return self._state.is_earlier_day(order.updated_at, record.at)

    def replacing(self, order: OrderState, *, staged: bool = False) -> bool:
        """Whether a replace is on its way, so that the order's reference may be about to change.

        The state must not count a `staged` one, which it would not see when the journal is reopened.
        """
        others = self._requests.in_flight(order.id)
        return any(other.kind == REPLACE and not other.doubt and (staged or other.open) for other in others)

    def check_fills(self, order: OrderState, record: Record) -> None:
        if order.filled != order.booked:
            text = f"order {order.id!r}: the venue has filled {order.filled}, and its fills add up to {order.booked}"
            self._state.warn(EventKind.UNRECONCILED, text, record)

    # Whose order it is, and on what terms.

    def open(self, request: Request, report: ExecutionReport, record: Record) -> OrderState:
        """The venue has reported on a new order of ours for the first time."""
        # The request holds its terms unless it was read from the journal. Decoding them again takes far longer.
        new: NewOrder | None = request.terms
        if new is not None:
            order = new.state(request.id)
        else:
            terms = self.terms_of(request)
            order = OrderState(
                request.id, terms.instrument, terms.side, request.market, terms.price, terms.quantity, None, b""
            )
        order.cl_ord_id, order.terms, order.first_exec_id = request.wire_id, request.frame, report.exec_id
        order.placed_at = request.sent_at
        self._requests.accept(request)
        if self.directory.may_have_adopted_ours:
            self._identify(order, report.order_id, record)
            self.directory.may_have_adopted_ours = bool(self._requests.table.open)
        else:
            order.identify(report.order_id)
        self.table.put(order.id, order)
        return order

    def replaced(self, order: OrderState, request: Request) -> None:
        terms = self.terms_of(request) if request.terms is None else request.terms.whole
        order.terms, order.amendment, order.cl_ord_id = request.frame, b"", request.wire_id
        order.price, order.quantity = terms.price, terms.quantity
        self._requests.accept(request)
        self.directory.matching.renamed(order)

    def take_terms(self, order: OrderState, report: ExecutionReport, record: Record) -> None:
        """Take the order's terms and ids from the venue. What the report leaves out stays as it is."""
        order.price = order.price if report.price is None else report.price
        order.quantity = report.quantity or _implied_quantity(report, record) or order.quantity
        if report.order_id not in (NONE, order.order_id):
            self.directory.remember(order, order.alias)
            self._identify(order, report.order_id, record)
        if report.cl_ord_id not in (None, NONE, order.cl_ord_id) and self.directory.is_unexpected(report.cl_ord_id):
            order.cl_ord_id = report.cl_ord_id
            self.directory.remember(order, report.cl_ord_id)
            self.directory.matching.renamed(order)

    def classify(self, order: OrderState, report: ExecutionReport, record: Record) -> None:
        """Not every report of a drop copy is marked as one, so an order from elsewhere may turn out to be a copy."""
        if order.own or order.is_copy or report.exec_type not in _OF_THE_ORDER:
            return
        if not self._dialect.is_copy(order, report):
            return
        order.filled, filled = order.booked, order.filled  # so that `settle` takes back fills that never came
        self._changed(order, record.position)
        self.fills.reassign(order, None)
        order.filled, order.is_copy = filled, True
        if order.booked:
            text = f"order {order.id!r} is a drop copy after all, so its fills of {order.booked} have left the position"
            self._state.warn(EventKind.UNRECONCILED, text, record)

    def _identify(self, order: OrderState, order_id: str, record: Record) -> None:
        """Take the venue's id for an order, and whatever was reported under that id while we could not place it."""
        if order_id == NONE:
            return
        stray = self.table.find(order_key(order.instrument, order_id))
        order.identify(order_id)
        self.table.put(order.id, order)
        self.directory.matching.renamed(order)
        if stray is None or stray is order or stray.own or order.former_id or self.is_first_today(stray, record):
            return
        if (stray.side, stray.is_copy) != (order.side, order.is_copy):
            return
        self.fills.reassign(stray, order)
        order.former_id, order.fill_keys, order.history = stray.id, None, None
        order.booked, order.turnover = EXACT.add(order.booked, stray.booked), EXACT.add(order.turnover, stray.turnover)
        order.filled, order.revised_at = max(order.filled, stray.filled), max(order.revised_at, stray.revised_at)
        order.highest_fill_key = max(order.highest_fill_key, stray.highest_fill_key)
        if not stray.open:
            self._set_status(order, stray.status, record)
        stray.quantity = stray.filled = stray.booked = stray.turnover = ZERO
        stray.order_id = stray.alias = None
        self._set_status(stray, OrderStatus.CANCELLED, record)
        self._changed(stray, record.position)
        self._changed(order, record.position)

    # How an order stands.

    def advance(self, order: OrderState, report: ExecutionReport, record: Record) -> None:
        filled, before = order.booked if report.filled is None else report.filled, order.filled
        current = filled >= before or self.is_first_today(order, record)
        if current:
            order.filled = filled
        if filled >= order.quantity and filled > before and order.open and report.status in _WORKING:
            # If it is still working, it is larger than we knew: the report of a replace is late, or gave no size.
            order.quantity = max(order.quantity, _implied_quantity(report, record))
        if order.order_id is None:
            self._identify(order, report.order_id, record)
        status = self._status(order, report)
        if (order.open or order.in_doubt) and (current or status in ENDED):
            order.in_doubt = False
            if status is not order.status:
                self._set_status(order, status, record)
        elif order.filled > before and order.filled >= order.quantity:
            order.status = _FILLED
        order.report, order.updated_at = record.frame, record.at
        self._changed(order, record.position)

    def doubt(self, order: OrderState) -> None:
        """The venue will not confirm an open order. Until it does, a person may end it with `resolve`."""
        order.in_doubt = True
        self.table.put(order.id, order)

    def presume(self, order: OrderState, status: OrderStatus, record: Record) -> None:
        """End an order that no report has ended. A later report that shows it working brings it back."""
        order.in_doubt = True
        self._set_status(order, status, record)
        self._changed(order, record.position)

    def _status(self, order: OrderState, report: ExecutionReport) -> OrderStatus:
        is_working, filled = report.status in _WORKING, order.filled
        if filled >= order.quantity and filled:
            is_size_known = order.own or order.report or report.quantity is not None
            if is_size_known or is_working:
                return _FILLED  # even if an IOC's closing cancel says otherwise
        if is_working:
            return _PARTIALLY_FILLED if filled else _UNFILLED
        return self._dialect.statuses.get(report.status) or OrderStatus.from_wire(report.status)

    def _set_status(self, order: OrderState, status: OrderStatus, record: Record) -> None:
        order.status, order.open = status, status not in ENDED
        order.ended_at = 0 if order.open else order.ended_at or record.at
        if order.open:
            return
        self.check_fills(order, record)  # nobody will ask about it again
        if status is _FILLED and order.filled > order.quantity:
            order.quantity = order.filled  # a replace to below the fills ends the order
        for request in self._requests.in_flight(order.id):
            if request.kind == CANCEL and request.open:
                if status is not _FILLED:
                    self._requests.accept(request)
                elif request.send_again:
                    self._requests.end(request, Stage.REJECTED, "the order is filled")
            elif request.kind == REPLACE and request.open and request.gap_filled and status is _FILLED:
                self._requests.end(request, Stage.REJECTED, "the order is filled")  # the venue will not say so itself

    def _changed(self, order: OrderState, position: int, frame: bytes = b"") -> None:
        """`position` is that of the record that has changed it. Where that is not at hand, `frame` is the report."""
        steps = self.steps.series
        steps.add((order.id, order.last_step, position, True), frame)
        order.last_step = steps.last
        if order.unbooked or (not order.open and order.filled != order.booked):
            self.fills.settle(order)
        self.table.put(order.id, order)
        self.account.touch(order.id)
        self._state.changed(order.id)


def _implied_quantity(report: ExecutionReport, record: Record) -> Decimal:
    """CumQty plus LeavesQty, if the order is working. Otherwise 0, for LeavesQty then means little."""
    leaves = ReportDetails.decode(record.message).leaves
    if report.filled is None or not leaves or report.status not in _WORKING:
        return ZERO
    return EXACT.add(report.filled, leaves)


def predates_bust(order: OrderState, report: ExecutionReport, record: Record) -> bool:
    """Whether a report was written before the order's latest bust or correction."""
    if report.time is not None and (time := report.time.timestamp()) != order.revised_at:
        return time < order.revised_at
    return ReportDetails.decode(record.message).poss_resend


def without_cum_qty(report: ExecutionReport) -> ExecutionReport:
    """The report, less what it says of how far the order is filled."""
    status = _PARTIALLY_FILLED.wire if report.status == OrderStatus.FILLED.wire else report.status
    return report.model_copy(update={"filled": None, "status": status})
