"""The ExecutionReports and OrderCancelRejects of CEESEG.

The specification has a table for each occasion, and the tables differ: an acknowledgement has no LeavesQty, a fill has
no LastMkt, a refused replace has no OrigClOrdID. What a table leaves out is left out here.
"""

from calendar import SATURDAY, SUNDAY
from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import date
from itertools import count

from member_sdk.sandbox._gateway import Field, Gateway, Message, Session
from member_sdk.sandbox._trading import Fill, Order, Side, TimeInForce, settlement_day

# The tags that each kind of report copies from the request or the order.
_COPIED = (55, 48, 22, 54, 40, 38, 44, 15, 526, 528, 58, 10058)
_ON_REJECTION = (11, *_COPIED, 18, 111, 1084, 1085, 1086, 1138, 336, 28744)
_ON_FILL = (*_COPIED, 59, 432)
_ON_CANCEL = (*_ON_FILL, 18)
_ON_REPLACE = (*_ON_CANCEL, 28744)
_IN_FULL = (*_ON_REPLACE, 30625)

_TRADER: list[Field] = [(453, 1), (448, "TRD001"), (452, 12), (447, "D")]
_NO_AVERAGE_PRICE = (6, 0)

# ExecRestatementReason(378)
_END_OF_DAY, _ORDER_EXPIRATION = 146, 148


class CeesegReports:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._exec_ids = count(1)
        self._trades: Counter[tuple[date, str, Side]] = Counter()

    def accepted(self, order: Order) -> None:
        self._send(order, "0", _IN_FULL, [*_TRADER, (30, order.echo[100])])

    def filled(self, order: Order, fill: Fill) -> None:
        # A trade's number is unique only within its day, ISIN and side, so two instruments do share ExecIDs.
        scope = fill.day, order.instrument, order.side
        self._trades[scope] += 1
        trade = self._trades[scope]
        amount = fill.price * fill.quantity
        details: list[Field] = [
            (880, trade),
            *_TRADER,
            (151, order.leaves),
            (1444, 2 if fill.aggressor else 1),
            (31, fill.price),
            (32, fill.quantity),
            (63, 3),
            (64, settlement_day(fill.day, weekend=(SATURDAY, SUNDAY))),
            (381, amount),
            (119, amount),
        ]
        side = "B" if order.side is Side.BUY else "S"
        self._send(order, "F", _ON_FILL, details, exec_id=f"{side}{trade:010d}00{fill.day:%y%m%d}")

    def replace_pending(self, order: Order, request: Message) -> None:
        details = [(41, request[41]), *_TRADER, *_open(order)]
        self._send(order, "E", _ON_REPLACE, details, pending=request)

    def replaced(self, order: Order, request: Message) -> None:
        self._send(order, "5", _ON_REPLACE, [(41, request[41]), *_TRADER, *_open(order)])

    def cancel_pending(self, order: Order, request: Message) -> None:
        self._send(order, "6", _ON_CANCEL, [(41, request[41]), *_open(order)], pending=request)

    def cancelled(self, order: Order) -> None:
        previous = order.client_ids[-1] if order.cancel_id else None
        self._send(order, "4", _ON_CANCEL, [(41, previous), *_open(order)])

    def expired(self, order: Order) -> None:
        reason = _END_OF_DAY if order.terms.time_in_force is TimeInForce.DAY else _ORDER_EXPIRATION
        self._send(order, "C", _ON_CANCEL, [(378, reason), *_open(order)])

    def status(self, order: Order, about: Iterable[Field]) -> None:
        self._send(order, "I", _IN_FULL, [*about, *_TRADER, *_open(order)])

    def rejected(self, session: Session, request: Message, reason: str) -> None:
        head: list[Field] = [(150, "8"), (39, "8"), (17, next(self._exec_ids)), (60, self._gateway.now()), (37, "NONE")]
        tail: list[Field] = [(14, 0), _NO_AVERAGE_PRICE, (103, 99), (30, request[100]), (10320, reason)]
        session.send("8", [*head, *_copy(dict(request), _ON_REJECTION), *tail])

    def status_rejected(self, session: Session, request: Message, about: list[Field], code: int, text: str) -> None:
        head: list[Field] = [(150, "I"), (39, "8"), (17, 0), (37, "NONE"), (55, "[N/A]")]
        placeholders: list[Field] = [(22, 4), (54, 7), (151, 0), (14, 0), _NO_AVERAGE_PRICE]
        session.send("8", [*head, *about, *placeholders, (103, code), (58, text), (30, request[100])])

    def change_rejected(self, session: Session, request: Message, order: Order | None, code: int, reason: str) -> None:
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
            (10320, reason),
        ]
        session.send("9", body)

    def _send(
        self,
        order: Order,
        exec_type: str,
        copied: Iterable[int],
        details: Iterable[Field],
        *,
        exec_id: str | None = None,
        pending: Message | None = None,
    ) -> None:
        """Report on an order. While a request is `pending`, it lends its ClOrdID and the ExecType is the status."""
        head: list[Field] = [
            (150, exec_type),
            (39, exec_type if pending else order.status.code),
            (17, exec_id or next(self._exec_ids)),
            (60, self._gateway.now() if pending else order.last_action),
            (11, pending[11] if pending else order.client_id),
            (37, order.order_id),
        ]
        body = [*head, *_copy(order.echo, copied), *details, (14, order.filled), _NO_AVERAGE_PRICE]
        self._gateway.sessions[order.member].send("8", body)


def _copy(source: Mapping[int, str], tags: Iterable[int]) -> list[Field]:
    return [(tag, source.get(tag)) for tag in tags]


def _open(order: Order) -> list[Field]:
    return [(151, order.leaves), (30, order.echo[100])]
