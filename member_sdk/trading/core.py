"""Placing, replacing and cancelling orders, and finding out what became of them."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Mapping
from datetime import datetime
from functools import partial
from typing import Any, cast

from member_sdk.client.calls import check_id, conflict
from member_sdk.client.config import Config
from member_sdk.client.core import FOREIGN, Core
from member_sdk.client.queries import Query
from member_sdk.client.request import Request, Stage
from member_sdk.errors import InvalidRequest, OutcomeUnknown
from member_sdk.fix.message import Message
from member_sdk.fix.model import Block
from member_sdk.fix.validation import validated
from member_sdk.journal.records import Record
from member_sdk.journal.table import Fact
from member_sdk.trading.dialect import Composed, Dialect
from member_sdk.trading.ledger import Ledger
from member_sdk.trading.messages import (
    ExecType,
    ExecutionReport,
    OrderCancelReject,
    OrderStatus,
    OrderType,
    ReportDetails,
    TimeInForce,
)
from member_sdk.trading.state import CANCEL, NEW, REPLACE, OrderState
from member_sdk.trading.ticket import Ticket

_STATUS = ExecType.STATUS
_EXPIRIES = ("expire_date", "expire_time")


class TradingCore(Core):
    def __init__(self, config: Config, clock: Callable[[], datetime] | None, dialect: Dialect) -> None:
        super().__init__(config, clock)
        self.dialect = dialect
        self.ledger = Ledger(self, dialect)
        self.orders = self.ledger.orders
        self.handle(dialect.report, self._on_report)
        self.handle(OrderCancelReject, self._on_cancel_reject)

    # Requests.

    def place(self, ticket: Ticket, id: str | None) -> Awaitable[Request]:
        lane = ticket.form.lane
        if id is not None:
            if earlier := self.earlier(id, NEW, id, ticket, self.ledger.terms_of):
                return self.join(earlier)
            if id.startswith(FOREIGN) and id in self.orders:
                raise conflict("already names an order that was entered elsewhere", Request(id, NEW, id, lane))
        own_id = id or self.wire_ids()
        request = Request(own_id, NEW, own_id, lane)
        request.terms = ticket
        return self.submit(request, ticket.compose, generated=id is None)

    async def replace(self, order_id: str, changes: Mapping[str, object], id: str | None) -> None:
        order = self.orders[order_id]
        if not changes:
            raise InvalidRequest("a replace needs something to change")
        if fixed := changes.keys() - self.dialect.amendable:
            allowed = ", ".join(sorted(self.dialect.amendable))
            raise InvalidRequest(f"{min(fixed)}: a replace cannot change it; it can change {allowed}")
        if not order.own:
            raise InvalidRequest(f"order {order.id!r} was entered elsewhere, so it can only be cancelled")
        names = sorted(changes)
        asked = _pick(self._merge(order, changes), names)
        if id is not None and (earlier := self.earlier(id, REPLACE, order_id, asked, self._changes_of)):
            await self.join(earlier)
            return
        self._replacement(order, changes)

        def compose(wire_id: str, now: datetime) -> Composed | None:
            order = self.orders[order_id]
            if self.ledger.replacing(order, staged=True):
                return None
            return self.dialect.replace(order, self._replacement(order, changes), wire_id, now)

        request = Request(id or self.wire_ids(), REPLACE, order_id, order.lane, detail=names, terms=asked)
        await self.submit(request, compose, generated=id is None)

    def _changes_of(self, request: Request) -> dict[str, object]:
        return _pick(cast(Block, self.ledger.terms_of(request)), request.detail)

    def _merge(self, order: OrderState, changes: Mapping[str, object]) -> Block:
        """The order's whole new state: a replace is never a delta."""
        terms = dict(self.dialect.terms.decode(Message(order.terms))) | {
            "price": order.price,
            "quantity": order.quantity,
        }
        if changes.keys() & {"time_in_force", *_EXPIRIES}:
            keeps_expiry = (
                not changes.keys() & set(_EXPIRIES) and str(changes["time_in_force"]).lower() == TimeInForce.GTD
            )
            terms = {name: value for name, value in terms.items() if keeps_expiry or name not in _EXPIRIES}
        terms |= changes
        terms["order_type"] = OrderType.MARKET if terms["price"] is None else OrderType.LIMIT
        return validated(self.dialect.terms, terms)

    def _replacement(self, order: OrderState, changes: Mapping[str, object]) -> Block:
        if not order.open:
            raise InvalidRequest(f"order {order.id!r} is {order.status}, so it cannot be replaced")
        terms = self._merge(order, changes)
        self.dialect.check_replace(order, terms)
        return terms

    async def cancel(self, order_id: str, id: str | None) -> None:
        order = self.orders[order_id]
        if id is not None and (earlier := self.earlier(id, CANCEL, order_id, (), lambda request: ())):
            await self.join(earlier)
        elif order.open or order.status is OrderStatus.FILLED:
            # That it is too late is the venue's to say, so that the ending does not depend on who won the race.
            request = Request(id or self.wire_ids(), CANCEL, order_id, order.lane, terms=())
            compose = partial(self._compose_cancel, request)
            await self.submit(request, compose, generated=id is None, urgent=True)

    def _compose_cancel(self, request: Request, wire_id: str, now: datetime) -> Composed | None:
        order = self.orders[request.target]
        if request.stage == Stage.PENDING and self.ledger.replacing(order, staged=True):
            return None
        return self.dialect.cancel(order, wire_id, now)

    async def refresh(self, order_id: str) -> None:
        live = self.running(order_id)
        waiter = live.deadlines.start()
        query = self.ask_about(self.orders[order_id])
        assert query is not None
        query.waiters.append(waiter)
        live.settled()
        if (problem := await waiter) is not None:
            raise OutcomeUnknown(f"its status could not be had: {problem}", id=order_id)

    async def resolve(self, id: str) -> None:
        request = self.requests.get(check_id(id))
        if request is None or not request.open:
            raise InvalidRequest(f"id: {id!r} is not an unresolved request")
        await self.write_note({"type": "resolved", "wire_id": request.wire_id})

    # Recovery.

    def may_resend(self, record: Record) -> bool:
        request = self.requests.by_seq.get(record.seq)
        if request is None or request.gap_filled or request.send_again:
            return False
        if request.kind == CANCEL:
            return True
        young = request.sent_at <= self.clock().timestamp() < request.expires  # not if the clock has stepped back
        return self.dialect.honours_poss_dup and not request.doubt and young

    def reconcile(self) -> None:
        for order in self.orders.open.values():
            self.ask_about(order)

    def ask_about(self, order: OrderState, cancel: Request | None = None) -> Query | None:
        about: dict[str, Any] = {"order": order.id, "wire_id": cancel.wire_id if cancel else ""}

        def compose(wire_id: str) -> Composed:
            current = self.orders[order.id]
            about["order_id"] = current.order_id
            return self.dialect.order_status(current, wire_id)

        return self.ask(Query((order.id, about["wire_id"]), order.lane, f"the status of {order.id!r}", compose, about))

    def follow_up(self, request: Request) -> None:
        if not request.open or self.live is None:
            return
        if request.kind == CANCEL:
            order = self.orders[request.target]
            if request.send_again or (not request.seq and order.open):
                self.live.calls.send_again(request, partial(self._compose_cancel, request))
            else:
                self.ask_about(order, request)
            return
        about: dict[str, Any] = {"order": request.target, "wire_id": request.wire_id, "order_id": None}

        def compose(wire_id: str) -> Composed | None:
            about["gap_filled"] = request.gap_filled
            terms = self.ledger.terms_of(request)
            return self.dialect.request_status(terms, request.wire_id, wire_id) if request.open else None

        self.ask(Query(request.wire_id, request.lane, f"the status of {request.id!r}", compose, about))

    # The fold.

    def _on_report(self, report: ExecutionReport, record: Record) -> None:
        order = self.ledger.on_report(report, record)
        if report.exec_type is _STATUS:
            self.on_status(order, report, ReportDetails.decode(record.message), record)

    def on_status(
        self, order: OrderState | None, report: ExecutionReport, details: ReportDetails, record: Record
    ) -> None:
        problem = None if order else f"the venue answered: {details.text or 'unknown order'}"
        query = self.live and self.live.queries.asked.get(details.status_request_id or "")
        # The ledger has drawn its conclusions from a refusal. Only a user who is waiting needs to hear of it.
        self.answered(details.status_request_id, problem if query and query.waiters else None)

    def _on_cancel_reject(self, reject: OrderCancelReject, record: Record) -> None:
        request = self.ledger.on_cancel_reject(reject, record)
        if request and request.kind == CANCEL and not request.open and (order := self.orders.open.get(request.target)):
            self.ask_about(order)  # we take it for open and the venue will not cancel it, so we may have missed news

    def on_refusal(self, request: Request, reason: str | None, text: str, record: Record) -> None:
        self.ledger.refuse(request, reason, text, record)

    def on_query_sent(self, wire_id: str, about: Any) -> None:
        if about is not None:
            self.ledger.questions.put(wire_id, Fact(about))

    def on_note(self, note: dict[str, Any], record: Record) -> None:
        if request := self.requests.by_wire_id.get(note["wire_id"]):
            self.requests.end(request, Stage.NOT_SENT, "it was resolved by hand")

    def check_join(self, request: Request) -> None:
        if request.kind != NEW:
            return
        order = self.orders.lookup(request.target)  # pruning drops old orders, and keeps their ids
        if order is None or (not order.open and self.is_earlier_day(order.ended_at, self.clock().timestamp())):
            raise conflict("names an order that ended on an earlier day", request)


def _pick(terms: Block, names: list[str]) -> dict[str, object]:
    return {name: getattr(terms, name) for name in names}
