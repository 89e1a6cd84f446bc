"""The ExecutionReports and OrderCancelRejects of X-stream."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from itertools import count

from member_sdk.sandbox._gateway import Field, Gateway, Message, Session, Value, repeating
from member_sdk.sandbox._trading import Fill, Order
from member_sdk.sandbox.xstream._liberties import (
    BUST_BY_CAPTURE,
    FAILED_STATUS,
    FILL_BY_BOTH,
    REFUSAL_BY_EXECUTION_REPORT,
)
from member_sdk.sandbox.xstream._markets import price_at, rounded, settlement_date, yield_at
from member_sdk.sandbox.xstream._members import Members, parties

_COPIED = (762, 1, 529, 18, 38, 110, 40, 44, 236, 59, 432, 126, 1138, 58)
_STATUS_EXEC_ID = "0"
_AUTO_MATCH = 4

# OrdStatus(39)
_REPLACED, _PRIVATE = "5", "Z"
# OrdRejReason(103) and CxlRejReason(102)
_UNKNOWN_ORDER, _OTHER = 5, 99


class XStreamReports:
    def __init__(self, gateway: Gateway, members: Members) -> None:
        self._gateway = gateway
        self._members = members
        self._exec_ids = count(9001)
        self._trades: dict[str, int] = {}
        self._former_owners: dict[Order, dict[str, str]] = {}  # each with the ClOrdID by which it knew the order
        self._handed_over_by: dict[Order, str] = {}
        self._day_totals: dict[tuple[Order, date], tuple[Decimal, Decimal]] = {}

    def next_exec_id(self) -> str:
        return str(next(self._exec_ids))

    def hand_over(self, order: Order, member: str) -> None:
        """Pass an order to another of the firm's sessions, which is about to change it.

        The specification is silent on who is then told. The old session hears of that change unsolicited, and gets
        drop copies afterwards.
        """
        if member != order.member:
            former = self._former_owners.setdefault(order, {})
            former.pop(member, None)
            former[order.member] = order.client_id
            self._handed_over_by[order], order.member = order.member, member

    def trade_of(self, exec_id: str) -> int | None:
        return self._trades.get(exec_id)

    def accepted(self, order: Order) -> None:
        self._send(order, "0")

    def restated(self, order: Order) -> None:
        """X-stream has no ExecType for a restatement, so an overnight order is New again, with its fills so far."""
        self._send(order, "0")

    def filled(self, order: Order, fill: Fill) -> None:
        quantity, value = self._add_to_day(order, fill, 1)
        details = {**_trade(order, fill), 6: rounded(value / quantity), 1057: fill.aggressor, 1138: order.visible}
        exec_id = self._send(order, "F", details)
        self._trades[exec_id] = fill.trade
        if self._gateway.vary.takes(FILL_BY_BOTH):
            self._capture(order, fill, exec_id, "F")

    def busted(self, order: Order, fill: Fill) -> None:
        self._add_to_day(order, fill, -1)
        vary = self._gateway.vary
        types = (
            vary.choose(BUST_BY_CAPTURE, [("AE",), ("8", "AE"), ("AE", "8")]) if vary.takes(BUST_BY_CAPTURE) else ("8",)
        )
        for msg_type in types:
            if msg_type == "8":
                self._send(order, "H", _trade(order, fill), owner=fill.member)
            else:
                self._capture(order, fill, self.next_exec_id(), "H")

    def replaced(self, order: Order) -> None:
        status = _status(order) if order.filled or order.suspended else _REPLACED
        self._send(order, "5", {41: order.client_ids[-2] or None, 39: status})

    def controlled(self, order: Order) -> None:
        """X-stream names no ExecType for an act of Market Control, so it is a replace that nobody asked for."""
        self._send(order, "5", {58: f"{'Deactivated' if order.suspended else 'Activated'} by Market Control"})

    def cancel_pending(self, order: Order, request: Message) -> None:
        body = self._describe(order, self.next_exec_id(), "6") | {11: request[11], 41: order.client_id or None}
        self._gateway.sessions[order.member].send("8", self._with_parties(order, body))

    def cancelled(self, order: Order) -> None:
        self._send(order, "4", {41: order.client_ids[-1] or None} if order.cancel_id else {})

    def expired(self, order: Order) -> None:
        self._send(order, "C")

    def status(self, session: Session, order: Order, request: Message) -> None:
        asked: dict[int, Value] = {790: request.get(790)}
        if order.live:
            session.send("8", self._with_parties(order, self._describe(order, _STATUS_EXEC_ID, "I") | asked))
        else:
            session.send("8", (_mandatory(order, _STATUS_EXEC_ID, "I") | asked).items())

    def rejected(self, session: Session, request: Message, text: str) -> None:
        copied = [(tag, request.get(tag)) for tag in (54, 762, 38, 59)]
        self._refuse(session, request, [(17, self.next_exec_id()), (150, "8"), *copied, (103, _OTHER), (58, text)])

    def status_rejected(self, session: Session, request: Message) -> None:
        head: list[Field] = [(17, _STATUS_EXEC_ID), (150, "I"), (790, request.get(790))]
        self._refuse(session, request, [*head, (54, 1), (103, _UNKNOWN_ORDER), (58, "Unknown order")])

    def status_failed(self, session: Session, request: Message, order: Order | None) -> None:
        """Answer a status request in a way that says nothing about the order."""
        forms: list[dict[int, Value]] = [
            {37: "0", 103: _OTHER, 58: "Request failed"},
            {37: order.order_id if order else "NONE", 103: _OTHER, 58: "Request failed"},
            {58: "User does not have permission"},
        ]
        head: dict[int, Value] = {17: self.next_exec_id(), 150: "8", 790: request.get(790), 54: 1}
        self._refuse(session, request, (head | self._gateway.vary.choose(FAILED_STATUS, forms)).items())

    def change_rejected(self, session: Session, request: Message, order: Order | None, text: str) -> None:
        if order and self._gateway.vary.takes(REFUSAL_BY_EXECUTION_REPORT):
            refusal: dict[int, Value] = {11: request[11], 41: request.get(41), 103: _OTHER, 58: text}
            session.send("8", (_mandatory(order, self.next_exec_id(), "8") | refusal).items())
            return
        body: list[Field] = [
            (11, request[11]),
            (37, order.order_id if order else "NONE"),
            (39, _status(order) if order else "8"),
            (41, request.get(41)),
            (60, self._gateway.now()),
            (102, _OTHER),
            (434, 1 if request.type == "F" else 2),
            (58, text),
        ]
        session.send("9", body)

    def _add_to_day(self, order: Order, fill: Fill, sign: int) -> tuple[Decimal, Decimal]:
        """Return the order's quantity and value on the fill's day. AvgPx(6) covers only that day."""
        quantity, value = self._day_totals.get(key := (order, fill.day), (Decimal(), Decimal()))
        change = sign * fill.quantity
        self._day_totals[key] = quantity + change, value + change * price_at(order.instrument, fill.price)
        return self._day_totals[key]

    def _refuse(self, session: Session, request: Message, details: Iterable[Field]) -> None:
        head: dict[int, Value] = {11: request.get(11), 37: "NONE", 39: "8", 55: request[55]}
        session.send("8", [*(head | dict(details)).items(), (14, 0), (151, 0), (60, self._gateway.now())])

    def _capture(self, order: Order, fill: Fill, exec_id: str, exec_type: str) -> None:
        """Report a trade in the book, or its cancellation, as a TradeCaptureReport: table 23."""
        trans_type, report_type, match_status = (0, 0, 0) if exec_type == "F" else (2, 6, 1)
        trade = _trade(order, fill)
        body: list[Field] = [
            (571, f"T{exec_id}"),
            (17, exec_id),
            (487, trans_type),
            (856, report_type),
            (828, 0),
            (150, exec_type),
            (573, match_status),
            (574, _AUTO_MATCH),
            (55, order.instrument),
            (762, order.echo[762]),
            *((tag, trade[tag]) for tag in (31, 32, 64, 75, 381, 880)),
            (60, self._gateway.now()),
            *repeating(552, [[*self._with_parties(order, {54: order.echo[54]}), (1, order.echo[1])]]),
        ]
        self._gateway.sessions[fill.member].send("AE", body)
        for copied in self._members.copied_on(fill.member):
            copied.session.send("AE", [*body, (797, True)])

    def _send(
        self, order: Order, exec_type: str, details: dict[int, Value] | None = None, *, owner: str | None = None
    ) -> str:
        """Report on an order to its session, or to `owner`, and to all who follow it. Returns the report's ExecID."""
        exec_id, owner = self.next_exec_id(), owner or order.member
        body = self._describe(order, exec_id, exec_type) | (details or {})
        former = self._former_owners.get(order, {})
        principals = (owner, self._handed_over_by.pop(order, None))
        copied = [member.comp_id for member in self._members.copied_on(owner)]
        for comp_id in dict.fromkeys([owner, order.member, *former, *copied]):
            own_words: dict[int, Value] = {11: former[comp_id] or None, 41: None} if comp_id in former else {}
            fields = self._with_parties(order, body | own_words)
            self._gateway.sessions[comp_id].send("8", [*fields, (797, None if comp_id in principals else True)])
        return exec_id

    def _describe(self, order: Order, exec_id: str, exec_type: str) -> dict[int, Value]:
        body = _mandatory(order, exec_id, exec_type) | {tag: order.echo.get(tag) for tag in _COPIED}
        if order.terms.at_best and order.terms.price is not None:
            body[44] = price_at(order.instrument, order.terms.price)
        return body

    def _with_parties(self, order: Order, body: dict[int, Value]) -> list[Field]:
        firm = self._members[order.member].firm
        return [*body.items(), *parties({1: firm, 12: order.echo[50], 5: order.echo[448]})]


def _mandatory(order: Order, exec_id: str, exec_type: str) -> dict[int, Value]:
    return {
        11: order.client_id or None,
        17: exec_id,
        37: order.order_id,
        150: exec_type,
        39: _status(order),
        54: order.echo[54],
        14: order.filled,
        151: order.leaves,
        60: order.last_action,
        55: order.instrument,
    }


def _status(order: Order) -> str:
    return _PRIVATE if order.suspended and order.live else order.status.code


def _trade(order: Order, fill: Fill) -> dict[int, Value]:
    price = price_at(order.instrument, fill.price)
    return {
        31: price,
        32: fill.quantity,
        236: yield_at(order.instrument, fill.price),
        75: fill.day,
        64: settlement_date(fill.day),
        574: _AUTO_MATCH,
        381: price * fill.quantity,
        880: fill.trade,
    }
