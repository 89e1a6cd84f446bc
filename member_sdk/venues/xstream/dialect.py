"""How X-stream words the order life cycle."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from datetime import datetime
from decimal import Context, Decimal
from typing import Any, ClassVar

from member_sdk.client.request import Composed
from member_sdk.fix.message import Message
from member_sdk.trading.dialect import Dialect
from member_sdk.trading.messages import STATUS_EXEC_ID, ExecutionReport, OrderStatus, ReportDetails
from member_sdk.trading.state import OrderState
from member_sdk.venues.xstream.config import XStreamConfig
from member_sdk.venues.xstream.messages import (
    FillValue,
    NewOrderSingle,
    OrderCancelReplaceRequest,
    OrderCancelRequest,
    OrderStatusRequest,
    OrderTerms,
    Placement,
)
from member_sdk.venues.xstream.terms import SellOptions, changed_terms, current_terms, likeness

_DIVIDING = Context(prec=15)  # as many digits as X-stream's prices have


class XStreamDialect(Dialect):
    """Orders are addressed by OrderID, since a ClOrdID is good only on the connection that made it."""

    terms = OrderTerms
    new_order = NewOrderSingle
    options = SellOptions
    identifier = "symbol"
    report = ExecutionReport
    amendable = frozenset({
        "price", "yield_", "order_type", "quantity", "display_quantity", "time_in_force", "expire_date", "expire_time",
        "all_or_none", "suspended",
    })  # fmt: skip
    tied_to_amounts = ("display_quantity", "min_quantity", "yield_")
    statuses: ClassVar[Mapping[str, OrderStatus]] = {"Z": OrderStatus.SUSPENDED}
    honours_poss_dup = False
    replaces_below_fills = False
    risky_types = frozenset({"D", "G", "AE"})

    def __init__(self, config: XStreamConfig) -> None:
        super().__init__(config._wording)
        self._config = config

    def current_terms(self, order: OrderState) -> dict[str, Any]:
        return current_terms(order, self._config.trader)

    def likeness(self, order: OrderState) -> Hashable:
        return likeness(order)

    def changed_terms(self, terms: dict[str, Any], changes: Mapping[str, object]) -> dict[str, Any]:
        return changed_terms(terms, changes)

    def replace(self, order: OrderState, terms: OrderTerms, cl_ord_id: str, stamp: str) -> Composed:
        return OrderCancelReplaceRequest.compose(terms, cl_ord_id=cl_ord_id, order_id=order.order_id, time=stamp)

    def cancel(self, order: OrderState, cl_ord_id: str, stamp: str, refused: Message | None) -> Composed:
        return OrderCancelRequest.compose(
            **self._address(order), cl_ord_id=cl_ord_id, quantity=order.quantity, time=stamp
        )

    def order_status(self, order: OrderState, request_id: str) -> Composed:
        return OrderStatusRequest.compose(**self._address(order), request_id=request_id)

    def request_status(self, terms: OrderTerms, cl_ord_id: str, request_id: str) -> Composed:
        return OrderStatusRequest.compose(terms, cl_ord_id=cl_ord_id, request_id=request_id)

    def fill_key(self, exec_id: str | None, match_id: str | None, filled: Decimal | None, time: datetime | None) -> str:
        # Nothing says that ExecIDs stay unique across the days of a multi-day order.
        return f"{exec_id or filled} {time and time.date()}"

    def fill_price(self, fill: Message, quantity: Decimal) -> Decimal | None:
        value = FillValue.decode(fill)
        if value.gross and quantity:
            return _DIVIDING.divide(value.gross, quantity)
        return (value.average_price or None) if value.filled == quantity else None

    def is_copy(self, order: OrderState, report: ExecutionReport) -> bool:
        # Only `find_order` learns of an order from a status reply, and its user wants the order counted and cancelled.
        is_sought = order.first_exec_id == STATUS_EXEC_ID and bool(order.report)
        return bool(report.copy_indicator) and not is_sought

    def rejection_text(self, message: Message) -> str:
        return ReportDetails.decode(message).text

    def _address(self, order: OrderState) -> dict[str, Any]:
        placement = Placement.from_texts(Placement.texts(Message(order.terms)))
        return {
            "trader": placement.trader if order.own else self._config.trader,
            "board": placement.board,
            "order_id": order.order_id,
            "symbol": order.instrument,
            "side": order.side,
        }
