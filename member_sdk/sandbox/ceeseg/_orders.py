"""NewOrderSingle, OrderCancelReplaceRequest and OrderCancelRequest."""

from __future__ import annotations

from itertools import count
from typing import TYPE_CHECKING

from member_sdk.sandbox._gateway import Message, Session
from member_sdk.sandbox._trading import Order, Refusal, Status, Terms
from member_sdk.sandbox.ceeseg._markets import MARKETS, market_of
from member_sdk.sandbox.ceeseg._requests import SIDES, DuplicateId, check_form, check_identifiers, echo, read_terms

if TYPE_CHECKING:
    from member_sdk.sandbox.ceeseg._gateway import CeesegGateway

# CxlRejReason(102)
_TOO_LATE, _UNKNOWN_ORDER, _DUPLICATE, _OTHER = 0, 1, 6, 99


class OrderEntry:
    def __init__(self, gateway: CeesegGateway) -> None:
        self.handlers = {"D": self._new, "G": self._replace, "F": self._cancel}
        self._gateway = gateway
        self._exchange = gateway.exchange
        self._reports = gateway.reports
        self._order_ids = count(7_000_001)

    def _new(self, session: Session, message: Message) -> None:
        check_form(message)
        try:
            self._gateway.use_id(session, message, 11)
            terms = self._read_terms(message)
            self._gateway.refuse_if_ordered()
        except Refusal as refusal:
            self._reports.rejected(session, message, str(refusal))
            return
        order = Order(message[48], SIDES[message[54]], terms, session.comp_id, echo=echo(message))
        self._exchange.enter(order, order_id=str(next(self._order_ids)), client_id=message[11])
        self._reports.accepted(order)
        self._trade(order)

    def _replace(self, session: Session, message: Message) -> None:
        check_form(message)
        order = self._find(session, message)
        try:
            self._gateway.use_id(session, message, 11)
            order = _changeable(order, message)
            terms = self._read_terms(message)
            self._gateway.refuse_if_ordered()
        except Refusal as refusal:
            self._reports.change_rejected(session, message, order, _OTHER, str(refusal))
            return
        # A replace has no TradeAtCloseOptIn, so the order keeps its own.
        order.echo = echo(message) | {tag: value for tag, value in order.echo.items() if tag == 30625}
        self._reports.replace_pending(order, message)
        self._exchange.amend(order, terms, order_id=order.order_id, client_id=message[11])
        if order.terms.quantity != terms.quantity:
            order.echo = {**order.echo, 38: f"{order.terms.quantity:f}"}
        self._reports.replaced(order, message)
        self._trade(order)

    def _cancel(self, session: Session, message: Message) -> None:
        check_form(message)
        order = self._find(session, message)
        try:
            self._gateway.use_id(session, message, 11)
            order = _changeable(order, message)
            check_identifiers(message)
            self._gateway.refuse_if_ordered()
        except Refusal as refusal:
            self._reports.change_rejected(session, message, order, _cancel_reason(order, refusal), str(refusal))
            return
        self._reports.cancel_pending(order, message)
        self._exchange.end(order, Status.CANCELLED, cancel_id=message[11])
        self._reports.cancelled(order)

    def _trade(self, order: Order) -> None:
        self._exchange.trade(order)
        if order.live and order.terms.time_in_force.immediate:
            self._gateway.cancel(order)

    def _find(self, session: Session, message: Message) -> Order | None:
        order = self._exchange.by_client_id(session.comp_id, message[41])
        return order if order and order.answers_to(message[41]) else None

    def _read_terms(self, message: Message) -> Terms:
        check_identifiers(message)
        isin, market = message[48], MARKETS[message[100]]
        if isin not in self._exchange.books or market_of(isin) is not market:
            raise Refusal(f"Unknown instrument {isin} on {market.mic}")
        if message[15] != market.currency:
            raise Refusal(f"{isin} trades in {market.currency}")
        if not self._gateway.is_between(market.opens, market.closes):
            raise Refusal(f"Market {market.mic} is closed")
        return read_terms(message, self._gateway.now(), self._exchange.day)


def _changeable(order: Order | None, request: Message) -> Order:
    if order is None:
        raise Refusal("Order not found")
    if not order.live:
        raise Refusal(f"Order is already {order.status}")
    for tag in 48, 54, 100, 55:
        if tag in request and order.echo.get(tag, request[tag]) != request[tag]:
            raise Refusal(f"Tag {tag} must be that of the order, {order.echo[tag]}")
    return order


def _cancel_reason(order: Order | None, refusal: Refusal) -> int:
    if isinstance(refusal, DuplicateId):
        return _DUPLICATE
    if order is None:
        return _UNKNOWN_ORDER
    return _OTHER if order.live else _TOO_LATE
