"""NewOrderSingle, OrderCancelReplaceRequest and OrderCancelRequest."""

from dataclasses import replace
from itertools import count

from member_sdk.sandbox._gateway import Message, Session
from member_sdk.sandbox._trading import Order, Refusal, Status, Terms
from member_sdk.sandbox.ceeseg._checks import Checks
from member_sdk.sandbox.ceeseg._liberties import QUANTITY_AS_ASKED
from member_sdk.sandbox.ceeseg._phases import Phases
from member_sdk.sandbox.ceeseg._quote_requests import QuoteRequests
from member_sdk.sandbox.ceeseg._reports import CeesegReports
from member_sdk.sandbox.ceeseg._requests import (
    ATTRIBUTES,
    PARTIES,
    SIDES,
    DuplicateId,
    Form,
    SelfMatch,
    check_current,
    check_short_codes,
    check_texts,
    read_parties,
)
from member_sdk.sandbox.ceeseg._terms import MARKET, STOP, STOP_LIMIT, TRADING_SESSIONS, echo, read_terms
from member_sdk.sandbox.ceeseg._trailing import TrailingStops
from member_sdk.sandbox.ceeseg._venue import Venue

# CxlRejReason(102)
_TOO_LATE, _UNKNOWN_ORDER, _DUPLICATE, _OTHER = 0, 1, 6, 99

_REQUIRED = (11, 48, 22, 54, 40, 38, 15, 100, 528, 60)
_OPTIONAL = (55, 18, 111, 1084, 1085, 1086, 1138, 99, 44, 59, 432, 526, 58, 1724, 10058, 28743, 28744)
_GROUPS = (PARTIES, TRADING_SESSIONS, ATTRIBUTES)
_CHOICES = {
    54: tuple(SIDES),
    40: tuple("1234KP"),
    59: tuple("01346BT"),
    336: tuple("ACMOST"),
    528: tuple("APRD"),
    1084: ("3",),
    30625: ("0", "1"),
}
_NEW = Form(_REQUIRED, (*_OPTIONAL, 30625, *_GROUPS), _CHOICES)
_TRAILING = Form((*_REQUIRED, 423), _NEW.optional, {**_CHOICES, 423: ("1", "3")})
_REPLACE = Form((41, *_REQUIRED), (*_OPTIONAL, *_GROUPS), _CHOICES)
_CANCEL = Form((41, 11, 48, 22, 54, 60, 100), (15, 55, 38, 1724, 58, PARTIES), {54: tuple(SIDES)})
_ROLES = ("3", "12", "122")


class OrderEntry:
    def __init__(
        self,
        venue: Venue,
        phases: Phases,
        checks: Checks,
        trailing: TrailingStops,
        quote_requests: QuoteRequests,
        reports: CeesegReports,
    ) -> None:
        self.handlers = {"D": self._new, "G": self._replace, "F": self._cancel}
        self._venue = venue
        self._phases = phases
        self._checks = checks
        self._trailing = trailing
        self._quote_requests = quote_requests
        self._reports = reports
        self._exchange = venue.exchange
        self._order_ids = count(7_000_001)

    def next_order_id(self) -> str:
        return str(next(self._order_ids))

    def find(self, session: Session, client_id: str) -> Order | None:
        """The order that was last given this ClOrdID, among the session's own and those of which it gets copies."""
        me = self._venue.members[session.comp_id]
        owners = (member for member in self._venue.members.values() if me.sees_orders_of(member))
        orders = (self._exchange.by_client_id(owner.name, client_id) for owner in owners)
        return max(filter(None, orders), key=lambda order: (order.live, order.order_id), default=None)

    def enter(self, order: Order, client_id: str) -> None:
        self._exchange.enter(order, order_id=self.next_order_id(), client_id=client_id)
        self._reports.accepted(order)
        self._trade(order)

    def amend(self, order: Order, terms: Terms, client_id: str, by: str) -> None:
        self._exchange.amend(order, terms, order_id=order.order_id, client_id=client_id)
        if order.terms.quantity != terms.quantity and not self._venue.vary.takes(QUANTITY_AS_ASKED):
            order.echo = {**order.echo, 38: f"{order.terms.quantity:f}"}
        self._reports.replaced(order, by)
        self._trade(order)

    def triggered(self, order: Order) -> None:
        self._trailing.release(order)
        if order.echo[40] not in (STOP, STOP_LIMIT):  # one-cancels-other
            order.echo = {tag: value for tag, value in order.echo.items() if tag not in (44, 99)} | {40: MARKET}
        self._reports.restated(order)
        if self._checks.self_matches(order):
            self._venue.cancel(order)

    def _new(self, session: Session, message: Message) -> None:
        trails = message.get(57) == "IO"
        (_TRAILING if trails else _NEW).check(message)
        parties, side, trail = read_parties(message, *_ROLES), SIDES[message[54]], None
        try:
            self._venue.use_id(session, message, 11)
            if trails and "trailing_stops" not in self._venue.members[session.comp_id].permissions:
                raise Refusal("Intelligent order processing is not enabled for this session")
            terms = self._read_terms(message)
            if trails:
                trail, terms = self._trailing.read(message, side, terms)
            order = Order(message[48], side, terms, session.comp_id, echo=echo(message, terms), parties=parties)
            self._check(message, order)
        except Refusal as refusal:
            self._reports.rejected(session, message, refusal)
            return
        if trail:
            self._trailing.add(order, trail)
        self.enter(order, message[11])

    def _replace(self, session: Session, message: Message) -> None:
        _REPLACE.check(message)
        parties = read_parties(message, *_ROLES)
        order = self._current(session, message)
        try:
            self._venue.use_id(session, message, 11)
            order = _changeable(order, message)
            if order in self._trailing or message.get(57) == "IO":
                raise Refusal("A trailing stop can be replaced only once it has triggered, and without TargetSubID(57)")
            if self._venue.members[order.member].foreign:
                raise Refusal("An order from another ETI session can only be cancelled")
            terms = _carried_over(order, self._read_terms(message))
            # A replace has no TradeAtCloseOptIn, so the order keeps its own.
            fields = echo(message, terms) | {30625: order.echo.get(30625, "")}
            fields = {tag: value for tag, value in fields.items() if value}
            grown = replace(terms, quantity=max(terms.quantity, order.filled))
            self._check(message, replace(order, terms=grown, echo=fields, suspended=False))
        except Refusal as refusal:
            self._reports.change_rejected(session, message, order, _OTHER, refusal)
            return
        order.echo, order.parties = fields, parties
        self._reports.replace_pending(session, order, message)
        self.amend(order, terms, message[11], session.comp_id)

    def _cancel(self, session: Session, message: Message) -> None:
        _CANCEL.check(message)
        read_parties(message, *_ROLES)
        order = self._current(session, message)
        try:
            self._venue.use_id(session, message, 11)
            order = _changeable(order, message)
            if (order in self._trailing) != (message.get(57) == "IO"):
                raise Refusal("TargetSubID(57)=IO is needed for an untriggered trailing stop, and only for that")
            check_texts(message)
            check_short_codes(message)
            self._venue.refuse_if_ordered()
        except Refusal as refusal:
            self._reports.change_rejected(session, message, order, _cancel_reason(order, refusal), refusal)
            return
        self._reports.cancel_pending(session, order, message)
        self._exchange.end(order, Status.CANCELLED, cancel_id=message[11])
        self._reports.cancelled(order, session.comp_id)

    def _trade(self, order: Order) -> None:
        self._phases.trade(order)
        self._quote_requests.alert_issuers(order)

    def _current(self, session: Session, message: Message) -> Order | None:
        order = self.find(session, message[41])
        return order if order and order.answers_to(message[41]) else None

    def _read_terms(self, message: Message) -> Terms:
        venue = self._venue
        check_texts(message)
        self._checks.parties(message)
        instrument = venue.tradable(message[48], message[100], message[15])
        self._phases.check_open(instrument)
        check_current(message, venue.now())
        return read_terms(message, instrument, self._exchange.day)

    def _check(self, message: Message, order: Order) -> None:
        """Judge the order as the request would leave it."""
        venue, terms = self._venue, order.terms
        instrument = venue.instruments[order.instrument]
        self._phases.check_suits(order)
        self._checks.size(message, instrument, terms.quantity, terms.price)
        self._checks.price(message, instrument, terms.price)
        if order.echo.get(336, "T") == "T" and self._checks.self_matches(order):
            raise SelfMatch
        venue.refuse_if_ordered()


def _carried_over(order: Order, terms: Terms) -> Terms:
    """A stop that has triggered stays so, and a market-to-limit order keeps the limit that it took."""
    if terms.waits and order.echo[40] in (STOP, STOP_LIMIT) and not order.terms.waits:
        return terms.triggered()
    if terms.at_best and terms.price is None and order.terms.at_best:
        return replace(terms, price=order.terms.price)
    return terms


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
