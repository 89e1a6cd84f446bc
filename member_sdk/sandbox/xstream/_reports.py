"""The ExecutionReports and OrderCancelRejects of X-stream."""

from calendar import FRIDAY, SATURDAY
from collections.abc import Iterable
from decimal import Decimal
from itertools import count

from member_sdk.sandbox._gateway import Field, Gateway, Message, Session, repeating
from member_sdk.sandbox._trading import Fill, Order, settlement_day

_COPIED = (762, 1, 529, 38, 40, 44, 59, 432, 126, 58)
_STATUS_EXEC_ID = 0
_AUTO_MATCH = 4
_AVERAGE_PLACES = 6

# OrdRejReason(103) and CxlRejReason(102)
_UNKNOWN_ORDER, _OTHER = 5, 99


class XStreamReports:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._exec_ids = count(9001)
        self._trades: dict[str, int] = {}

    def trade_of(self, exec_id: str) -> int | None:
        return self._trades.get(exec_id)

    def accepted(self, order: Order) -> None:
        self._send(order, "0")

    def restated(self, order: Order) -> None:
        """X-stream has no ExecType for a restatement, so an overnight order is New again, with its fills so far."""
        self._send(order, "0")

    def filled(self, order: Order, fill: Fill) -> None:
        details: list[Field] = [(6, _average_price(order, fill)), (1057, fill.aggressor), (1138, order.leaves)]
        self._trades[self._send(order, "F", [*_trade(fill), *details])] = fill.trade

    def busted(self, order: Order, fill: Fill) -> None:
        self._send(order, "H", _trade(fill))

    def replaced(self, order: Order) -> None:
        self._send(order, "5", [(41, order.client_ids[-2])], status=None if order.filled else "5")

    def cancel_pending(self, order: Order, request: Message) -> None:
        self._send(order, "6", [(41, order.client_id)], client_id=request[11])

    def cancelled(self, order: Order) -> None:
        self._send(order, "4", [(41, order.client_ids[-1] if order.cancel_id else None)])

    def expired(self, order: Order) -> None:
        self._send(order, "C")

    def status(self, order: Order, request: Message) -> None:
        body = [*_mandatory(order, _STATUS_EXEC_ID, "I"), (790, request.get(790))]
        self._gateway.sessions[order.member].send("8", [*body, *_optional(order)] if order.live else body)

    def rejected(self, session: Session, request: Message, text: str) -> None:
        copied = [(tag, request.get(tag)) for tag in (54, 762, 38, 59)]
        self._refuse(session, request, [(17, next(self._exec_ids)), (150, "8"), *copied, (103, _OTHER), (58, text)])

    def status_rejected(self, session: Session, request: Message) -> None:
        head: list[Field] = [(17, _STATUS_EXEC_ID), (150, "I"), (790, request.get(790))]
        self._refuse(session, request, [*head, (54, 1), (103, _UNKNOWN_ORDER), (58, "Unknown order")])

    def change_rejected(self, session: Session, request: Message, order: Order | None, text: str) -> None:
        body: list[Field] = [
            (11, request[11]),
            (37, order.order_id if order else "NONE"),
            (39, order.status.code if order else "8"),
            (41, request.get(41)),
            (60, self._gateway.now()),
            (102, _OTHER),
            (434, 1 if request.type == "F" else 2),
            (58, text),
        ]
        session.send("9", body)

    def _refuse(self, session: Session, request: Message, details: Iterable[Field]) -> None:
        head: list[Field] = [(11, request.get(11)), (37, "NONE"), (39, "8"), (55, request[55])]
        session.send("8", [*head, *details, (14, 0), (151, 0), (60, self._gateway.now())])

    def _send(
        self,
        order: Order,
        exec_type: str,
        details: Iterable[Field] = (),
        *,
        status: str | None = None,
        client_id: str | None = None,
    ) -> str:
        """Report on an order, and return the report's ExecID."""
        exec_id = next(self._exec_ids)
        body = [*_mandatory(order, exec_id, exec_type, status, client_id), *_optional(order), *details]
        self._gateway.sessions[order.member].send("8", body)
        return str(exec_id)


def _mandatory(
    order: Order, exec_id: int, exec_type: str, status: str | None = None, client_id: str | None = None
) -> list[Field]:
    return [
        (11, client_id or order.client_id),
        (17, exec_id),
        (37, order.order_id),
        (150, exec_type),
        (39, status or order.status.code),
        (54, order.echo[54]),
        (14, order.filled),
        (151, order.leaves),
        (60, order.last_action),
        (55, order.instrument),
    ]


def _optional(order: Order) -> list[Field]:
    roles = {1: order.member, 12: order.echo[50], 5: order.echo[448]}
    parties = repeating(453, [[(448, party), (447, "C"), (452, role)] for role, party in roles.items()])
    return [*((tag, order.echo.get(tag)) for tag in _COPIED), *parties]


def _trade(fill: Fill) -> list[Field]:
    return [
        (31, fill.price),
        (32, fill.quantity),
        (75, fill.day),
        (64, settlement_day(fill.day, weekend=(FRIDAY, SATURDAY))),
        (574, _AUTO_MATCH),
        (381, fill.price * fill.quantity),
        (880, fill.trade),
    ]


def _average_price(order: Order, latest: Fill) -> Decimal:
    """AvgPx(6) covers only the day's fills."""
    fills = [fill for fill in order.fills if fill.day == latest.day]
    average = sum((fill.price * fill.quantity for fill in fills), Decimal()) / sum(fill.quantity for fill in fills)
    return Decimal(f"{average:.{_AVERAGE_PLACES}f}").normalize()
