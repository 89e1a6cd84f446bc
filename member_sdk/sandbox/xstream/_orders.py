"""NewOrderSingle, OrderCancelReplaceRequest, OrderCancelRequest and OrderStatusRequest.

Nothing here looks at PossDupFlag or PossResend, or at whether a ClOrdID has been seen before. X-stream promises no
such check, so an order that arrives twice is two orders.
"""

from functools import partial
from itertools import count

from member_sdk.sandbox._gateway import BusinessReject, Message, Session
from member_sdk.sandbox._trading import Order, Refusal, Status, Terms, TradingGateway
from member_sdk.sandbox.xstream._liberties import FAILED_STATUS, SAME_ORDER_ID
from member_sdk.sandbox.xstream._markets import BOARD, check_listed
from member_sdk.sandbox.xstream._members import Members
from member_sdk.sandbox.xstream._reports import XStreamReports
from member_sdk.sandbox.xstream._requests import (
    AMENDABLE,
    RELEASE,
    SIDES,
    SUSPEND,
    check_form,
    check_identifiers,
    echo,
    read_terms,
)

_SHORT_SALE = "5"
_FIXED = {55: "Symbol", 762: "SecuritySubType", 54: "Side", 1: "Account", 529: "OrderRestrictions", 448: "PartyID"}


class OrderEntry:
    def __init__(self, gateway: TradingGateway[XStreamReports], members: Members) -> None:
        self.handlers = {"D": self._new, "G": self._replace, "F": self._cancel, "H": self._status}
        self._gateway = gateway
        self._members = members
        self._reports = gateway.reports
        self._exchange = gateway.exchange
        self._order_numbers = count(101)

    def enter(self, order: Order, client_id: str = "") -> None:
        """An order from a trading terminal has no ClOrdID."""
        self._exchange.enter(order, order_id=self._next_order_id(), client_id=client_id)
        self._reports.accepted(order)
        self._trade(order)

    def control(self, order: Order, *, suspended: bool) -> None:
        """Deactivate or activate an order, as Market Control does."""
        if order.suspended == suspended:
            raise ValueError(f"order {order.order_id} is {'already' if suspended else 'not'} suspended")
        self._exchange.suspend(order, suspended)
        self._reports.controlled(order)
        self._trade(order)

    def _new(self, session: Session, message: Message) -> None:
        check_form(message)
        fields = {762: BOARD, **echo(message)}
        try:
            check_identifiers(message)
            if 448 not in fields:
                raise Refusal("The parties must include the investor, PartyRole(452)=5")
            check_listed(message[55], fields[762], self._exchange.books)
            if message.get(18) == RELEASE:
                raise Refusal("A new order cannot be released from suspension")
            suspended = message.get(18) == SUSPEND
            terms = self._read_terms(message, suspended)
            self._gateway.refuse_if_ordered()
        except Refusal as refusal:
            self._reports.rejected(session, message, str(refusal))
            return
        order = Order(message[55], SIDES[message[54]], terms, session.comp_id, echo=fields)
        order.short, order.suspended = message[54] == _SHORT_SALE, suspended
        self.enter(order, message[11])

    def _replace(self, session: Session, message: Message) -> None:
        check_form(message)
        order = self._find(session, message, 41)
        try:
            order = _changeable(order, message)
            suspended = message.get(18) == SUSPEND or (order.suspended and message.get(18) != RELEASE)
            terms = self._read_terms(message, suspended, order.terms)
            if terms.quantity <= order.filled:
                raise Refusal(f"OrderQty(38) must be more than the {order.filled} already matched")
            self._gateway.refuse_if_ordered()
        except Refusal as refusal:
            self._reports.change_rejected(session, message, order, str(refusal))
            return
        kept = {tag: value for tag, value in order.echo.items() if tag not in AMENDABLE}
        order.echo = kept | {tag: value for tag, value in message if tag in AMENDABLE}
        self._reports.hand_over(order, session.comp_id)
        order_id = order.order_id if self._gateway.vary.takes(SAME_ORDER_ID) else self._next_order_id()
        self._exchange.amend(order, terms, order_id=order_id, client_id=message[11])
        self._exchange.suspend(order, suspended)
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
        self._reports.hand_over(order, session.comp_id)
        self._reports.cancel_pending(order, message)
        self._exchange.end(order, Status.CANCELLED, cancel_id=message[11])
        self._reports.cancelled(order)

    def _status(self, session: Session, message: Message) -> None:
        check_form(message)
        order = self._find(session, message, 11)
        if self._gateway.vary.takes(FAILED_STATUS):
            self._reports.status_failed(session, message, order)
        elif order:
            self._reports.status(session, order, message)
        else:
            self._reports.status_rejected(session, message)

    def _trade(self, order: Order) -> None:
        self._exchange.trade(order)
        terms = order.terms
        if not order.live:
            if terms.time_in_force.immediate:
                self._reports.cancelled(order)  # every IOC and FOK order gets one, even with nothing left to cancel
        elif terms.time_in_force.immediate or (terms.price is None and not order.suspended):
            self._gateway.cancel(order)
        elif terms.expires_at is not None:
            delay = (terms.expires_at - self._gateway.now()).total_seconds()
            self._gateway.later(delay, partial(self._expire, order, terms))

    def _expire(self, order: Order, terms: Terms) -> None:
        if order.live and order.terms is terms:
            self._gateway.expire(order)

    def _find(self, session: Session, request: Message, client_id_tag: int) -> Order | None:
        """The order that a request names: any of the firm's by its current OrderID, or the session's by its ClOrdID."""
        if 37 in request:
            order = self._exchange.by_order_id(request[37])
            members = self._members
            if order is None or members[order.member].firm != members[session.comp_id].firm:
                return None
            return order if order.order_id == request[37] else None
        if client_id_tag not in request:
            raise BusinessReject(5, f"Either OrderID(37) or tag {client_id_tag} is required", request.get(11))
        order = self._exchange.by_client_id(session.comp_id, request[client_id_tag])
        return order if order and order.answers_to(request[client_id_tag]) else None

    def _read_terms(self, message: Message, suspended: bool, old: Terms | None = None) -> Terms:
        terms = read_terms(message, self._gateway.now(), self._exchange.day, self._gateway.zone, old)
        if suspended and terms.time_in_force.immediate:
            raise Refusal("A suspended order cannot be immediate-or-cancel or fill-or-kill")
        return terms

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
