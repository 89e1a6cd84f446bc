"""How CEESEG words the order life cycle."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from member_sdk.errors import InvalidRequest
from member_sdk.fix.message import Message
from member_sdk.trading import messages as standard
from member_sdk.trading.dialect import Composed, Dialect
from member_sdk.trading.state import OrderState
from member_sdk.venues.ceeseg import short_codes
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.config import CeesegConfig
from member_sdk.venues.ceeseg.messages import (
    ExecutionReport,
    NewOrderSingle,
    OrderCancelReplaceRequest,
    OrderCancelRequest,
    OrderStatusRequest,
    OrderTerms,
    ReportExtras,
)


class CeesegDialect(Dialect):
    terms = OrderTerms
    new_order = NewOrderSingle
    report = ExecutionReport
    amendable = frozenset({"price", "quantity", "time_in_force", "expire_date", "text"})
    honours_poss_dup = True
    risky_types = frozenset({"D", "G", "S", "i", "AE", "AR"})

    def __init__(self, config: CeesegConfig) -> None:
        self._config = config

    def current_terms(self, order: OrderState) -> dict[str, Any]:
        if not order.own:
            raise InvalidRequest(f"order {order.id!r} was entered elsewhere, so it can only be cancelled")
        return dict(OrderTerms.decode(Message(order.terms)))

    def changed_terms(self, terms: dict[str, Any], changes: Mapping[str, object]) -> dict[str, Any]:
        terms |= changes
        return terms | {"order_type": standard.OrderType.MARKET if terms["price"] is None else standard.OrderType.LIMIT}

    def replace(self, order: OrderState, terms: OrderTerms, cl_ord_id: str, now: datetime) -> Composed:
        return OrderCancelReplaceRequest.compose(terms, cl_ord_id=cl_ord_id, orig_cl_ord_id=_reference(order), time=now)

    def cancel(self, order: OrderState, cl_ord_id: str, now: datetime) -> Composed:
        if order.own:
            parties = OrderTerms.decode(Message(order.terms)).parties
        else:
            parties = short_codes.parties(self._config, {}, None)
        return OrderCancelRequest.compose(
            **_security(order), parties=parties, cl_ord_id=cl_ord_id, orig_cl_ord_id=_reference(order), time=now
        )

    def order_status(self, order: OrderState, request_id: str) -> Composed:
        return OrderStatusRequest.compose(
            **_security(order), request_id=request_id, cl_ord_id=_reference(order), order_id=order.order_id
        )

    def request_status(self, terms: OrderTerms, cl_ord_id: str, request_id: str) -> Composed:
        return OrderStatusRequest.compose(terms, request_id=request_id, cl_ord_id=cl_ord_id)

    def fill_key(self, report: standard.ExecutionReport) -> str:
        return report.exec_id or f"up to {report.filled}"  # ExecID is optional on fills

    def is_copy(self, report: standard.ExecutionReport) -> bool:
        return report.copy_indicator is not None  # N is a copy too: one that may be changed

    def rejection_text(self, message: Message) -> str:
        return ReportExtras.decode(message).reject_text

    def lane_for(self, terms: OrderTerms) -> str:
        return terms.market.wire

    def lane(self, message: Message) -> str:
        return ReportExtras.decode(message).market or self._config.market or Market.VIENNA


def _reference(order: OrderState) -> str:
    return order.cl_ord_id or standard.NONE


def _security(order: OrderState) -> dict[str, Any]:
    return {"isin": order.instrument, "side": order.side, "market": Market.from_wire(order.lane)}
