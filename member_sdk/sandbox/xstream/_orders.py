"""NewOrderSingle, OrderCancelReplaceRequest, OrderCancelRequest and OrderStatusRequest.

Nothing here looks at PossDupFlag or PossResend, or at whether a ClOrdID has been seen before. X-stream promises no
such check, so an order that arrives twice is two orders.
"""

from __future__ import annotations

from functools import partial
from itertools import count
from typing import TYPE_CHECKING

from member_sdk.sandbox._gateway import BusinessReject, Message, Session
from member_sdk.sandbox._trading import Order, Refusal, Status, Terms
from member_sdk.sandbox.xstream._markets import BOARD
from member_sdk.sandbox.xstream._requests import AMENDABLE, SIDES, check_form, check_identifiers, echo, read_terms

if TYPE_CHECKING:
    from member_sdk.sandbox.xstream._gateway import XStreamGateway

_FIXED = {55: "Symbol", 762: "SecuritySubType", 54: "Side", 1: "Account", 529: "OrderRestrictions", 448: "PartyID"}


class OrderEntry:
    def __init__(self, gateway: XStreamGateway) -> None:
        self.handlers = {"D": self._new, "G": self._replace, "F": self._cancel, "H": self._status}
        self._gateway = gateway
        self._exchange = gateway.exchange
        self._reports = gateway.reports
        self._order_numbers = count(101)

    def _new(self, session: Session, message: Message) -> None:
        check_form(message)
        fields = {762: BOARD, **echo(message)}
        try:
            check_identifiers(message)
            if 448 not in fields:
                raise Refusal("The parties must include the investor, PartyRole(452)=5")
            if message[55] not in self._exchange.books or fields[762] != BOARD:
                raise Refusal(f"Unknown security {message[55]} on board {fields[762]}")
            terms = self._read_terms(message)
            self._gateway.refuse_if_ordered()
        except Refusal as refusal:
            self._reports.rejected(session, message, str(refusal))
            return
        order = Order(message[55], SIDES[message[54]], terms, session.comp_id, echo=fields)
        self._exchange.enter(order, order_id=self._next_order_id(), client_id=message[11])
        self._reports.accepted(order)
        self._trade(order)

    def _replace(self, session: Session, message: Message) -> None:
        check_form(message)
        order = self._find(session, message, 41)
        try:
            order = _changeable(order, message)
            terms = self._read_terms(message)
            if terms.quantity <= order.filled:
                raise Refusal(f"OrderQty(38) must be more than the {order.filled} already matched")
            self._gateway.refuse_if_ordered()
        except Refusal as refusal:
            self._reports.change_rejected(session, message, order, str(refusal))
            return
        kept = {tag: value for tag, value in order.echo.items() if tag not in AMENDABLE}
        order.echo = kept | {tag: value for tag, value in message if tag in AMENDABLE}
        self._exchange.amend(order, terms, order_id=self._next_order_id(), client_id=message[11])
        self._reports.replaced(order)
        self._trade(order)

    def _cancel(self, session: Session, message: Message) -> None:
        check_form(message)
        order = self._find(session, message, 41)
        try:
            order = _changeable(order, message)
            self._gateway.refuse_if_ordered()
        except Refusal as refusal:
            self._reports.change_rejected(session, message, order, str(refusal))
            return
        self._reports.cancel_pending(order, message)
        self._exchange.end(order, Status.CANCELLED, cancel_id=message[11])
        self._reports.cancelled(order)

    def _status(self, session: Session, message: Message) -> None:
        check_form(message)
        if order := self._find(session, message, 11):
            self._reports.status(order, message)
        else:
            self._reports.status_rejected(session, message)

    def _trade(self, order: Order) -> None:
        self._exchange.trade(order)
        terms = order.terms
        if not order.live:
            if terms.time_in_force.immediate:
                self._reports.cancelled(order)  # every IOC and FOK order gets one, even with nothing left to cancel
        elif terms.time_in_force.immediate or terms.price is None:
            self._gateway.cancel(order)
        elif terms.expires_at is not None:
            delay = (terms.expires_at - self._gateway.now()).total_seconds()
            self._gateway.later(delay, partial(self._expire, order, terms))

    def _expire(self, order: Order, terms: Terms) -> None:
        if order.live and order.terms is terms:
            self._gateway.expire(order)

    def _find(self, session: Session, request: Message, client_id_tag: int) -> Order | None:
        """The order that a request names by its current OrderID, or failing that by its current ClOrdID."""
        if 37 in request:
            order = self._exchange.by_order_id(request[37])
            return order if order and (order.member, order.order_id) == (session.comp_id, request[37]) else None
        if client_id_tag not in request:
            raise BusinessReject(5, f"Either OrderID(37) or tag {client_id_tag} is required", request.get(11))
        order = self._exchange.by_client_id(session.comp_id, request[client_id_tag])
        return order if order and order.answers_to(request[client_id_tag]) else None

    def _read_terms(self, message: Message) -> Terms:
        return read_terms(message, self._gateway.now(), self._exchange.day, self._gateway.zone)

    def _next_order_id(self) -> str:
        return f"{self._exchange.day:%Y%m%d}{next(self._order_numbers):010d}"


def _changeable(order: Order | None, request: Message) -> Order:
    check_identifiers(request)
    if order is None:
        raise Refusal("Unknown order")
    if not order.live:
        raise Refusal(f"Order is already {order.status}")
    if request.get(41) not in (None, "NONE", order.client_id):
        raise Refusal("OrigClOrdID(41) must be NONE when OrderID(37) is used")
    fields = echo(request)
    for tag, name in _FIXED.items():
        if fields.get(tag, order.echo[tag]) != order.echo[tag]:
            raise Refusal(f"{name}({tag}) must be that of the order, {order.echo[tag]}")
    return order
