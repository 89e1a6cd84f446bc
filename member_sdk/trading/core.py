"""Placing, replacing and cancelling orders, and finding out what became of them."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Container, Mapping
from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import Any, cast

from member_sdk.client.calls import check_id, conflict
from member_sdk.client.config import Config
from member_sdk.client.core import FOREIGN, Core
from member_sdk.client.live import Live
from member_sdk.client.queries import Query
from member_sdk.client.request import Request, Stage, dated
from member_sdk.errors import InvalidRequest, OutcomeUnknown
from member_sdk.fix.model import Block
from member_sdk.fix.validation import validated
from member_sdk.journal.records import Record
from member_sdk.trading import kill_switch
from member_sdk.trading.activity import Activity
from member_sdk.trading.dialect import Composed, Dialect
from member_sdk.trading.kill_switch import KillSwitch
from member_sdk.trading.ledger import Ledger
from member_sdk.trading.messages import (
    ExecType,
    Execution,
    ExecutionReport,
    OrderCancelReject,
    OrderStatus,
    ReportDetails,
    TimeInForce,
    unpadded,
)
from member_sdk.trading.questions import Questions
from member_sdk.trading.refusals import Refusals
from member_sdk.trading.risk import Risk
from member_sdk.trading.routine import Routine
from member_sdk.trading.state import CANCEL, NEW, REPLACE, OrderState
from member_sdk.trading.statuses import Statuses
from member_sdk.trading.ticket import Ticket

_SAYS_NEW, _SAYS_TRADE = ExecType.NEW.wire, ExecType.TRADE.wire
_STATUS, _REJECTED = ExecType.STATUS, ExecType.REJECTED
_MATCH_ID = list(Execution.model_fields).index("match_id")
_GONE = (OrderStatus.FILLED, OrderStatus.CANCELLED, OrderStatus.EXPIRED)
_GONE_NOTE = "gone"
"""The type of the note by which a person ends an order or a trade that the venue will not confirm."""
_EXPIRIES = ("expire_date", "expire_time")


class TradingCore(Core):
    kept_spaces = (*Core.kept_spaces, kill_switch.SPACE)

    def __init__(self, config: Config, clock: Callable[[], datetime] | None, dialect: Dialect) -> None:
        super().__init__(config, clock)
        self.dialect = dialect
        self.ledger = Ledger(self, dialect)
        self.orders = self.ledger.orders
        self.questions = Questions(self, self.ledger, dialect)
        self._statuses, self._refusals = Statuses(self, self.ledger, dialect), Refusals(self, self.ledger, dialect)
        self.reported_matches: Container[str] = ()
        """The match ids that trade reports have told of. A fill with one of them is never routine."""
        self._routine = Routine(self, self.ledger, dialect)
        self.risk = None if config.limits is None else Risk(self, config.limits)
        self.kill_switch = KillSwitch(self)
        self.activities: list[Activity] = []
        self.activity_of: dict[str, Activity] = {}
        """By the kind of request."""
        self.check_order: Callable[[Ticket], None] | None = None
        """The rules that can change while we run. A call that joins an earlier one is not held to them."""
        self.handle_as(dialect.execution.msg_type, dialect.execution.texts, self._on_execution)
        self.handle(OrderCancelReject, self._on_cancel_reject)

    # Requests.

    def place(self, ticket: Ticket, id: str | None) -> Awaitable[Request]:
        form, lane = ticket.form, ticket.form.lane
        if id is not None:
            if earlier := self.earlier(id, NEW, id, ticket, self.ledger.terms_of):
                return self.join(earlier)
            if id.startswith(FOREIGN) and id in self.orders:
                raise conflict("already names an order that was entered elsewhere", Request(id, NEW, id, lane))
        own_id = id or self.wire_ids()
        request = Request(own_id, NEW, own_id, lane)
        request.terms = ticket
        live = self.admitting(request)
        if self.check_order is not None:
            self.check_order(ticket)
        if self.risk is not None:
            terms = ticket.terms
            self.risk.admit_order(request, form.instrument, form.side, ticket.quantity, *self._prices(terms))
        answer = live.calls.submit(request, ticket.write, generated=id is None, urgent=False)
        if request.stage == Stage.PENDING:  # it has gone out on its own
            ticket.draft = ticket.order(own_id)
        return answer

    async def replace(self, order_id: str, changes: Mapping[str, object], id: str | None) -> None:
        order = self.orders[order_id]
        if not changes:
            raise InvalidRequest("a replace needs something to change")
        if fixed := changes.keys() - self.dialect.amendable:
            allowed = ", ".join(sorted(self.dialect.amendable))
            raise InvalidRequest(f"{min(fixed)}: a replace cannot change it; it can change {allowed}")
        names = sorted(changes)
        terms = self._merge(order, changes)
        asked = _pick(terms, names)
        if id is not None and (earlier := self.earlier(id, REPLACE, order_id, asked, self._changes_of)):
            await self.join(earlier)
            return
        _require_open(order)
        self.dialect.check_replace(order, terms)
        has_waited = False

        def compose(wire_id: str, now: datetime) -> Composed | None:
            order = self.orders[order_id]
            if self.ledger.replacing(order, staged=True):
                return None
            latest = self._replacement(order, changes) if has_waited else terms
            if self.risk is not None and _adds_risk(order, latest, changes):  # on top of the replaces before it
                self.risk.check_terms(order.instrument, order.side, latest.quantity, *self._prices(latest))
            return self.dialect.replace(order, latest, wire_id, now)

        request = Request(id or self.wire_ids(), REPLACE, order_id, order.lane, detail=names, terms=asked)
        live = self.admitting(request)
        if self.risk is not None:
            if _adds_risk(order, terms, changes):
                self.risk.check_replace(order, terms.quantity, *self._prices(terms))
            # Behind another replace, what looks like a reduction may be none by the time it goes.
            self.risk.reserve(request, order, terms.quantity)
        answer = live.calls.submit(request, dated(compose), generated=id is None, urgent=False)
        has_waited = True
        await answer

    def _prices(self, terms: Block) -> tuple[Decimal | None, Decimal | None]:
        return self.dialect.limit_price(terms), self.dialect.stop_price(terms)

    def admitting(self, request: Request) -> Live:
        """The first check of any request that can lead to a trade."""
        live = self.live
        if live is None or not live.running or self.kill_switch.halted:
            live = self.running(request.id)
            self.kill_switch.check()
        return live

    def check_raw(self, msg_type: str) -> None:
        if msg_type in self.dialect.risky_types:
            self.kill_switch.check()
            if self.risk is not None:
                raise InvalidRequest(f"limits: cannot be checked on a raw message of type {msg_type}")

    def _changes_of(self, request: Request) -> dict[str, object]:
        return _pick(cast(Block, self.ledger.terms_of(request)), request.detail)

    def _merge(self, order: OrderState, changes: Mapping[str, object]) -> Any:
        """The order's whole new state: a replace is never a delta."""
        terms = self.dialect.current_terms(order) | {"price": order.price, "quantity": order.quantity}
        if changes.keys() & {"time_in_force", *_EXPIRIES}:
            keeps_expiry = (
                not changes.keys() & set(_EXPIRIES) and str(changes["time_in_force"]).lower() == TimeInForce.GTD
            )
            terms = {name: value for name, value in terms.items() if keeps_expiry or name not in _EXPIRIES}
        return validated(self.dialect.terms, self.dialect.changed_terms(terms, changes))

    def _replacement(self, order: OrderState, changes: Mapping[str, object]) -> Any:
        _require_open(order)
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
        return self.dialect.cancel(order, wire_id, now, request.message if request.send_again else None)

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
        request, order = self.requests.get(check_id(id)), self.orders.open.get(id)
        if request is not None and request.open:
            await self.write_note({"type": "resolved", "wire_id": request.wire_id})
        elif (order and order.in_doubt) or any(activity.is_in_doubt(id) for activity in self.activities):
            await self.write_note({"type": _GONE_NOTE, "id": id})
        elif order is not None:
            raise InvalidRequest(
                f"id: {id!r} is not an unresolved request, and the venue's last word is that the order is"
                f" {order.status}; cancel() or refresh() it first"
            )
        else:
            raise InvalidRequest(f"id: {id!r} is not an unresolved request")

    # Recovery.

    def may_resend(self, record: Record) -> bool:
        request = self.requests.by_seq.get(record.seq)
        if request is None or request.gap_filled or request.send_again:
            return False
        if activity := self.activity_of.get(request.kind):
            return activity.may_resend(request)
        if request.kind == CANCEL:
            return True
        return self.dialect.honours_poss_dup and self.is_fresh(request)

    def is_fresh(self, request: Request) -> bool:
        """Whether a request that can lead to a trade is still wanted."""
        young = request.sent_at <= self.seconds() < request.expires  # not if the clock has stepped back
        return young and not request.doubt and not self.kill_switch.halted

    def reconcile(self) -> None:
        self.reconcile_orders()
        self.kill_switch.enforce()

    def reconcile_orders(self) -> None:
        for order in self.orders.open.values():
            self.ask_about(order)

    def ask_about(self, order: OrderState, cancel: Request | None = None) -> Query | None:
        return self.questions.about_order(order, cancel)

    def follow_up(self, request: Request) -> None:
        if not request.open or self.live is None:
            return
        if activity := self.activity_of.get(request.kind):
            activity.follow_up(request)
            return
        if request.kind == CANCEL:
            order = self.orders[request.target]
            if request.send_again or (not request.seq and order.open):
                self.live.calls.send_again(request, partial(self._compose_cancel, request))
            else:
                self.ask_about(order, request)
        else:
            self.questions.about_request(request)

    # The fold.

    def _on_execution(self, texts: tuple[str, ...], record: Record) -> None:
        if texts[0] == _SAYS_TRADE:
            if texts[_MATCH_ID] not in self.reported_matches and self._routine.fill(texts, record):
                return
        elif texts[0] == _SAYS_NEW and not self.kill_switch.halted and self._routine.acknowledgement(texts, record):
            return
        self._on_report(self.dialect.report.decode(record.message), record)

    def _on_report(self, report: ExecutionReport, record: Record) -> None:
        if len(report.status) > 1:
            report = report.model_copy(update={"status": unpadded(report.status)})
        if (report.cl_ord_id is None or report.exec_type is _STATUS) and self.claim(report, record):
            return
        before = len(self.orders.open)
        if report.exec_type is _STATUS or report.exec_type is _REJECTED:
            self._on_answer(report, ReportDetails.decode(record.message), record)
        else:
            self.on_order_report(report, record)
        if len(self.orders.open) > before and self.kill_switch.halted:
            self.kill_switch.enforce()

    def claim(self, report: ExecutionReport, record: Record) -> bool:
        """Deal with a status reply or a report that has no ClOrdID and return True, if it is not about an order."""
        return False

    def on_order_report(self, report: ExecutionReport, record: Record) -> None:
        self.ledger.on_report(report, record)

    def _on_answer(self, report: ExecutionReport, details: ReportDetails, record: Record) -> None:
        if report.exec_type is _REJECTED:
            if not self._statuses.refuses_question(report, details):
                self._refusals.on_rejection(report, details, record)
                return
            report = report.model_copy(update={"exec_type": _STATUS, "status": OrderStatus.REJECTED.wire})
        order = self._statuses.on_report(report, details, record)
        if not (details.status_request_id or details.mass_status_request_id):
            details = details.model_copy(update={"status_request_id": self.questions.answered_by(report, order)})
        self.on_status(order, report, details, record)

    def on_status(
        self, order: OrderState | None, report: ExecutionReport, details: ReportDetails, record: Record
    ) -> None:
        """End the query that a status reply answers. The ledger has already drawn its conclusions."""
        query = self.live.queries.asked.get(details.status_request_id or "") if self.live else None
        if query is None:
            return
        problem = None
        if order is None and self.dialect.says_unknown(details):
            # That is an answer, so nobody asks again. Only a user who is waiting needs to hear of it.
            for waiter in query.waiters:
                if not waiter.done():
                    waiter.set_result(f"the venue answered: {details.text or 'unknown order'}")
        elif order is None:
            problem = f"the venue answered: {details.text or 'the request failed'}"
        self.answered(query.wire_id, problem)

    def _on_cancel_reject(self, reject: OrderCancelReject, record: Record) -> None:
        request = self._refusals.on_cancel_reject(reject, record)
        if request is None or request.open or (order := self.orders.open.get(request.target)) is None:
            return
        if request.kind == CANCEL or reject.status in _GONE:
            self.ask_about(order)  # we take it for open and the venue does not, so we may have missed news

    def on_refusal(self, request: Request, reason: str | None, text: str, record: Record) -> None:
        activity = self.activity_of.get(request.kind)
        (activity.on_refusal if activity else self._refusals.refuse)(request, reason, text, record)

    def on_query_sent(self, wire_id: str, about: Any) -> None:
        if about is not None:
            self._statuses.on_question(wire_id, about)

    def on_note(self, note: dict[str, Any], record: Record) -> None:
        if note["type"] == kill_switch.HALT:
            self.kill_switch.on_note(note["halted"])
        elif note["type"] == _GONE_NOTE:
            if (order := self.orders.open.get(note["id"])) and order.in_doubt:  # or a report has come since
                self.ledger.presume(order, OrderStatus.CANCELLED, record)
            for activity in self.activities:
                activity.on_resolved(note["id"], record)
        elif request := self.requests.by_wire_id.get(note["wire_id"]):
            self.requests.end(request, Stage.NOT_SENT, "it was resolved by hand")

    def check_join(self, request: Request) -> None:
        if activity := self.activity_of.get(request.kind):
            activity.check_join(request)
        if request.kind != NEW:
            return
        order = self.orders.lookup(request.target)  # pruning drops old orders, and keeps their ids
        if order is None or (not order.open and self.is_earlier_day(order.ended_at, self.seconds())):
            raise conflict("names an order that ended on an earlier day", request)


def _require_open(order: OrderState) -> None:
    if not order.open:
        raise InvalidRequest(f"order {order.id!r} is {order.status}, so it cannot be replaced")


def _adds_risk(order: OrderState, terms: Any, changes: Mapping[str, object]) -> bool:
    """A limit never stands in the way of making an order smaller, or of suspending it."""
    harmless = {"quantity", "text", "second_text", "reference", *(["suspended"] if changes.get("suspended") else [])}
    return terms.quantity > order.quantity or not changes.keys() <= harmless


def _pick(terms: Block, names: list[str]) -> dict[str, object]:
    return {name: getattr(terms, name) for name in names}
