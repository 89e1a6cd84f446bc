"""The ExecutionReports and OrderCancelRejects of CEESEG's orders, and their drop copies.

The specification has a table for each occasion, and the tables differ: an acknowledgement has no LeavesQty, a fill has
no LastMkt, a refused replace has no OrigClOrdID. What a table leaves out is left out here.
"""

from collections.abc import Iterable, Mapping
from itertools import count

from member_sdk.sandbox._gateway import Field, Message, Session, Value
from member_sdk.sandbox._trading import Fill, Order, Refusal, TimeInForce
from member_sdk.sandbox.ceeseg._members import Member
from member_sdk.sandbox.ceeseg._phases import Phases
from member_sdk.sandbox.ceeseg._requests import crossed
from member_sdk.sandbox.ceeseg._trades import Trades, amounts, liquidity_indicator, settles
from member_sdk.sandbox.ceeseg._trailing import TrailingStops
from member_sdk.sandbox.ceeseg._venue import Venue

# The tags that each kind of report copies from the request or the order.
_COPIED = (55, 48, 22, 54, 40, 38, 44, 15, 526, 528, 58, 10058)
_HANDLING = (18, 111, 1084, 1085, 1086, 1138, 336)
_ON_REJECTION = (11, *_COPIED, *_HANDLING, 28744)
_ON_FILL = (*_COPIED, 59, 432)
_ON_CANCEL = (*_ON_FILL, *_HANDLING)
_ON_REPLACE = (*_ON_CANCEL, 99, 28744)
_IN_FULL = (*_ON_REPLACE, 30625)

_NO_AVERAGE_PRICE = (6, 0)
_SUSPENDED = "9"

# ExecRestatementReason(378)
RESTATEMENT_REASONS = (0, 8, 103, 122, 146, 148, 197, 199, 261, 292, 294, 295, 296, 297, 298, 300, 316)
_END_OF_DAY, _ORDER_EXPIRATION = 146, 148


class CeesegReports:
    """A report is the own report of the member that brought it about, `by`: by default, the order's owner. The other
    trading sessions of that desk get a copy."""

    def __init__(self, venue: Venue, phases: Phases, trades: Trades, trailing: TrailingStops) -> None:
        self._venue = venue
        self._phases = phases
        self._trades = trades
        self._trailing = trailing
        self.exec_ids = count(1)

    def accepted(self, order: Order) -> None:
        self._confirm(order, "0")

    def restated(self, order: Order) -> None:
        """A stop has triggered, or a random iceberg has a new peak."""
        self._confirm(order, "D")

    def trailed(self, order: Order) -> None:
        self._confirm(order, "5")

    def filled(self, order: Order, fill: Fill) -> None:
        trade = self._venue.exchange.trades[fill.trade]
        exec_id = self._trades.exec_id(trade, order)
        self._publish(order, self._body(order, "F", _ON_FILL, self._trade(order, fill, 1), exec_id=exec_id))

    def busted(self, order: Order, fill: Fill) -> None:
        self._publish(order, self._body(order, "H", _ON_FILL, self._trade(order, fill, -1)))

    def replace_pending(self, session: Session, order: Order, request: Message) -> None:
        details = [(41, request[41]), *self._trader(order), *_open(order)]
        self._send(session, order, self._body(order, "E", _ON_REPLACE, details, pending=request))

    def replaced(self, order: Order, by: str) -> None:
        details = [(41, order.client_ids[-2]), *self._trader(order), *_open(order)]
        self._publish(order, self._body(order, "5", _ON_REPLACE, details), by)

    def cancel_pending(self, session: Session, order: Order, request: Message) -> None:
        details = [(41, request[41]), *_open(order)]
        self._send(session, order, self._body(order, "6", _ON_CANCEL, details, pending=request))

    def cancelled(self, order: Order, by: str | None = None, reason: int | None = None) -> None:
        previous = order.client_ids[-1] if order.cancel_id else None
        self._publish(order, self._body(order, "4", _ON_CANCEL, [(378, reason), (41, previous), *_open(order)]), by)

    def expired(self, order: Order, reason: int | None = None) -> None:
        if reason is None:
            dated = order.terms.time_in_force is TimeInForce.GOOD_TILL_DATE
            reason = _ORDER_EXPIRATION if dated else _END_OF_DAY
        self._publish(order, self._body(order, "C", _ON_CANCEL, [(378, reason), *_open(order)]))

    def status(self, session: Session, order: Order, about: Iterable[Field]) -> None:
        halted = order.live and self._phases.is_suspended(order.instrument)
        details = [*about, *self._trader(order), *_open(order), self._copy_mark(order, session, order.member)]
        self._send(session, order, self._body(order, "I", _IN_FULL, details, status=_SUSPENDED if halted else None))

    def rejected(self, session: Session, request: Message, refusal: Refusal) -> None:
        head: list[Field] = [(150, "8"), (39, "8"), (17, next(self.exec_ids)), (60, self._venue.now()), (37, "NONE")]
        tail: list[Field] = [(14, 0), _NO_AVERAGE_PRICE, (103, 99), (30, request[100]), (10320, str(refusal))]
        body = [*head, *_copy(dict(request), _ON_REJECTION), *tail, crossed(refusal)]
        session.send("8", body, header=_reply_header(request))

    def status_rejected(self, session: Session, request: Message, about: list[Field], code: int, text: str) -> None:
        head: list[Field] = [(150, "I"), (39, "8"), (17, 0), (37, "NONE"), (55, "[N/A]")]
        placeholders: list[Field] = [(22, 4), (54, 7), (151, 0), (14, 0), _NO_AVERAGE_PRICE]
        session.send("8", [*head, *about, *placeholders, (103, code), (58, text), (30, request[100])])

    def change_rejected(
        self, session: Session, request: Message, order: Order | None, code: int, refusal: Refusal
    ) -> None:
        is_cancel = request.type == "F"
        body: list[Field] = [
            (37, order.order_id if order else "NONE"),
            (11, request[11]),
            (41, request[41] if is_cancel else None),
            (39, order.status.code if order else "8"),
            (434, 1 if is_cancel else 2),
            (102, code),
            (58, request.get(58)),
            (526, order.echo.get(526) if order else request.get(526)),
            (30, request[100]),
            (10320, str(refusal)),
            (28744, None if is_cancel else request.get(28744)),
            crossed(refusal),
        ]
        session.send("9", body, header=_reply_header(request))

    def _confirm(self, order: Order, exec_type: str) -> None:
        details: list[Field] = [*self._trader(order), (30, order.echo[100])]
        if order in self._trailing:
            details += [(423, order.echo[423]), (151, order.leaves)]
        self._publish(order, self._body(order, exec_type, _IN_FULL, details))

    def _trade(self, order: Order, fill: Fill, sign: int) -> list[Field]:
        trade, quantity, settlement = self._venue.exchange.trades[fill.trade], sign * fill.quantity, settles(fill.day)
        return [
            (880, self._trades.match_id(trade, order)),
            *self._trader(order),
            (151, order.leaves),
            (1444, liquidity_indicator(trade, order)),
            (31, fill.price),
            (32, quantity),
            (63, 3),
            (64, settlement),
            *amounts(self._venue.instruments[order.instrument], fill.price, quantity, settlement),
        ]

    def _trader(self, order: Order) -> list[Field]:
        return executing_trader(self._venue.members[order.member])

    def _body(
        self,
        order: Order,
        exec_type: str,
        copied: Iterable[int],
        details: Iterable[Field],
        *,
        exec_id: str | None = None,
        status: str | None = None,
        pending: Message | None = None,
    ) -> list[Field]:
        """While a request is `pending`, it lends its ClOrdID and the ExecType is the status."""
        head: list[Field] = [
            (150, exec_type),
            (39, exec_type if pending else status or order.status.code),
            (17, exec_id or next(self.exec_ids)),
            (60, self._venue.now() if pending else order.last_action),
            (11, pending[11] if pending else order.client_id),
            (37, order.order_id),
        ]
        values = order.echo if exec_type in "0E" else _as_it_stands(order, exec_type)
        return [*head, *_copy(values, copied), *details, (14, order.filled), _NO_AVERAGE_PRICE]

    def _publish(self, order: Order, body: list[Field], by: str | None = None) -> None:
        for session in self._venue.watchers(order):
            self._send(session, order, [*body, self._copy_mark(order, session, by or order.member)])

    def _copy_mark(self, order: Order, session: Session, by: str) -> Field:
        return 797, None if session.comp_id == by else self._venue.members[order.member].foreign

    def _send(self, session: Session, order: Order, body: list[Field]) -> None:
        session.send("8", body, header=[(50, "IO")] if order in self._trailing else ())


def executing_trader(member: Member) -> list[Field]:
    return [(453, 1), (448, member.trader), (452, 12), (447, "D")]


def _as_it_stands(order: Order, exec_type: str) -> Mapping[int, Value]:
    """The order's own words, but for the peak that it now shows and the limit that it has taken."""
    values: dict[int, Value] = dict(order.echo)
    if 111 in values:
        values[111] = order.visible
    if 1138 in values and exec_type in "DI":
        values[1138] = order.visible
    if order.terms.at_best:
        values[44] = order.terms.price
    return values


def _reply_header(request: Message) -> list[Field]:
    return [(50, "IO")] if request.get(57) == "IO" else []


def _copy(source: Mapping[int, Value], tags: Iterable[int]) -> list[Field]:
    return [(tag, source[tag]) for tag in tags if tag in source]


def _open(order: Order) -> list[Field]:
    return [(151, order.leaves), (30, order.echo[100])]
