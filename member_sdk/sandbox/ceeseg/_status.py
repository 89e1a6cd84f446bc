"""OrderStatusRequest and OrderMassStatusRequest."""

from member_sdk.sandbox._gateway import BusinessReject, Field, Message, Session
from member_sdk.sandbox._trading import Order, Refusal
from member_sdk.sandbox.ceeseg._liberties import FAILED_STATUS
from member_sdk.sandbox.ceeseg._orders import OrderEntry
from member_sdk.sandbox.ceeseg._reports import CeesegReports
from member_sdk.sandbox.ceeseg._requests import SIDES, Form
from member_sdk.sandbox.ceeseg._venue import Venue

# OrdRejReason(103)
_UNKNOWN_ORDER, _OTHER = 5, 99
_FAILED = "Request could not be processed"
_NO_ISIN = "0" * 13

_ONE = Form((790, 11, 48, 22, 54, 100), (37, 55), {54: tuple(SIDES)})
_ALL = Form((584, 585, 100), (55, 48, 22, 336), {585: ("1", "7"), 336: tuple("ACMOT")})


class OrderStatus:
    def __init__(self, venue: Venue, reports: CeesegReports, orders: OrderEntry) -> None:
        self.handlers = {"H": self._one, "AF": self._all}
        self._venue = venue
        self._reports = reports
        self._orders = orders
        self._exchange = venue.exchange

    def _one(self, session: Session, message: Message) -> None:
        _ONE.check(message)
        about: list[Field] = [(790, message[790]), (11, message[11]), (48, message[48])]
        if not self._is_new(session, message, 790, about) or self._fails(session, message, about):
            return
        order = self._orders.find(session, message[11])
        if order and _matches(order, message, 48, 54, 100) and message.get(37) in (None, order.order_id):
            self._reports.status(session, order, [(790, message[790])])
        else:
            self._reports.status_rejected(session, message, about, _UNKNOWN_ORDER, "Order not found")

    def _all(self, session: Session, message: Message) -> None:
        _ALL.check(message)
        one_security = message[585] == "1"
        if one_security and not (48 in message and 22 in message):
            raise BusinessReject(5, "MassStatusReqType(585)=1 needs SecurityID(48) and SecurityIDSource(22)")
        about: list[Field] = [(584, message[584]), (11, 0), (48, _NO_ISIN)]
        if not self._is_new(session, message, 584, about) or self._fails(session, message, about):
            return
        criteria = (100, 336, 48) if one_security else (100, 336)
        orders = [order for order in self._exchange.live_orders() if _matches(order, message, *criteria)]
        orders = [order for order in orders if session in self._venue.watchers(order)]
        if not orders:
            self._reports.status_rejected(session, message, about, _UNKNOWN_ORDER, "No orders found")
        for order in orders:
            total = len(orders) if order is orders[0] else None
            self._reports.status(session, order, [(584, message[584]), (911, total), (912, order is orders[-1])])

    def _is_new(self, session: Session, message: Message, id_tag: int, about: list[Field]) -> bool:
        """Whether the request's identifier is unused. If it is not, the request has been answered."""
        try:
            self._venue.use_id(session, message, id_tag)
        except Refusal as refusal:
            self._reports.status_rejected(session, message, about, _OTHER, str(refusal))
            return False
        return True

    def _fails(self, session: Session, message: Message, about: list[Field]) -> bool:
        """Whether the gateway fails this request. If it does, the request has been answered."""
        vary = self._venue.vary
        if not vary.takes(FAILED_STATUS):
            return False
        if vary.choose(FAILED_STATUS, ("8", "8", "j")) == "j":
            raise BusinessReject(0, _FAILED)
        self._reports.status_rejected(session, message, about, _OTHER, _FAILED)
        return True


def _matches(order: Order, request: Message, *tags: int) -> bool:
    # An order without a trading restriction is one for Main Trading.
    values = {336: "T", **order.echo}
    return all(request[tag] == values[tag] for tag in tags if tag in request)
