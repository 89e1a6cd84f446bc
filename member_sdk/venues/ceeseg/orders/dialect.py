"""How CEESEG words the order life cycle."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any

from member_sdk.client.request import Composed
from member_sdk.errors import InvalidRequest
from member_sdk.fix.codes import Side
from member_sdk.fix.message import Message
from member_sdk.fix.values import EXACT
from member_sdk.journal.records import Record
from member_sdk.trading import messages as standard
from member_sdk.trading.dialect import Dialect
from member_sdk.trading.messages import OrderType, Style, TimeInForce
from member_sdk.trading.state import CANCEL, OrderState
from member_sdk.venues.ceeseg import session_types, short_codes
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.config import CeesegConfig
from member_sdk.venues.ceeseg.data.catalogue import Catalogue
from member_sdk.venues.ceeseg.orders import listing_rules, standing
from member_sdk.venues.ceeseg.orders.choices import DIRECT_ACCESS, CeesegOptions
from member_sdk.venues.ceeseg.orders.messages import (
    IO,
    PERCENTAGE,
    ExecutionReport,
    NewOrderSingle,
    OrderCancelReplaceRequest,
    OrderCancelRequest,
    OrderStatusRequest,
    OrderTerms,
    ReportExtras,
    Route,
    Stated,
)


class CeesegDialect(Dialect):
    terms = OrderTerms
    new_order = NewOrderSingle
    options = CeesegOptions
    identifier = "isin"
    report = ExecutionReport
    amendable = frozenset({
        "price", "quantity", "order_type", "stop_price", "display_quantity", "display_range", "time_in_force",
        "expire_date", "restriction", "text", "second_text", "reference", "self_match_id", "skip_price_check",
        "skip_value_check", "skip_volume_check",
    })  # fmt: skip
    tied_to_amounts = ("display_quantity",)
    honours_poss_dup = True
    risky_types = frozenset({"D", "G", "S", "i", "AE", "AR"})

    def __init__(self, config: CeesegConfig, catalogue: Catalogue) -> None:
        super().__init__(config._wording)
        self._config, self._catalogue = config, catalogue
        self.has_reference_data = False
        self.reference_price: Callable[[str], Decimal | None] = lambda isin: None

    def current_terms(self, order: OrderState) -> dict[str, Any]:
        session_types.require(self._config.session_type, OrderCancelReplaceRequest.msg_type)
        return standing.current_choices(order, self._config)

    def likeness(self, order: OrderState) -> Hashable:
        return standing.likeness(order)

    def changed_terms(self, terms: dict[str, Any], changes: Mapping[str, object]) -> dict[str, Any]:
        return standing.changed_terms(terms, changes)

    def require(self, kind: str) -> None:
        message = OrderCancelRequest if kind == CANCEL else OrderStatusRequest
        session_types.require(self._config.session_type, message.msg_type)

    def check_order(self, terms: OrderTerms, quantity: Decimal, price: Decimal | None) -> None:
        if self.has_reference_data:
            listing_rules.check_order(self._catalogue, terms, quantity, price)

    def check_replace(self, order: OrderState, terms: OrderTerms) -> None:
        if order.triggered and terms.stop is not None:
            raise InvalidRequest(f"stop_price: order {order.id!r} has triggered; for a new stop, place a new order")
        before = standing.stated(order)
        # A price that the venue has taken, or worked out itself, needs no check.
        for name, was in (("price", order.price), ("stop_price", before.stop)):
            if (price := getattr(terms, name)) != was:
                self._catalogue.check_price(terms.isin, terms.market, price, name)
        instrument = self._catalogue.get(terms.isin, terms.market)
        listing_rules.check_model(instrument, terms)
        if (terms.display_quantity, terms.display_range) != (before.display_quantity, before.display_range):
            listing_rules.check_iceberg(instrument, terms)

    def replace(self, order: OrderState, terms: OrderTerms, cl_ord_id: str, stamp: str) -> Composed:
        return OrderCancelReplaceRequest.compose(
            terms, cl_ord_id=cl_ord_id, orig_cl_ord_id=_reference(order), time=stamp
        )

    def cancel(self, order: OrderState, cl_ord_id: str, stamp: str, refused: Message | None) -> Composed:
        fields = _security(order) | {"cl_ord_id": cl_ord_id, "orig_cl_ord_id": _reference(order), "time": stamp}
        if order.own:
            terms = standing.requested(order)
            fields |= {"parties": terms.parties, "origination": terms.origination}
        else:
            fields["parties"] = short_codes.parties(self._config, {}, None)
            fields["origination"] = DIRECT_ACCESS if self._config.direct_access else None
        has_tried_processor = refused is not None and _is_for_processor(refused)
        if standing.is_trailing(order) and not (has_tried_processor and standing.may_have_triggered(order)):
            fields |= {"target_sub_id": IO, "parties": ()}
        return OrderCancelRequest.compose(**fields)

    def is_misdirected(self, cancel: Message, order: OrderState) -> bool:
        if standing.may_have_triggered(order):  # so we try the order processor first, and then the book
            return _is_for_processor(cancel)
        return _is_for_processor(cancel) != standing.is_trailing(order)

    def order_status(self, order: OrderState, request_id: str) -> Composed:
        return OrderStatusRequest.compose(
            **_security(order), request_id=request_id, cl_ord_id=_reference(order), order_id=order.order_id
        )

    def request_status(self, terms: OrderTerms, cl_ord_id: str, request_id: str) -> Composed:
        return OrderStatusRequest.compose(terms, request_id=request_id, cl_ord_id=cl_ord_id)

    def follow(self, order: OrderState, report: standard.ExecutionReport, record: Record) -> None:
        standing.follow(order, report, record)

    def currency(self, terms: OrderTerms) -> str | None:
        return terms.currency

    def order_currency(self, order: OrderState) -> str | None:
        return standing.stated(order).currency

    def style(self, order: OrderState) -> Style:
        terms = standing.stated(order)
        return Style.model_construct(
            order_type=standing.order_type(order, terms),
            time_in_force=terms.time_in_force or TimeInForce.DAY,
            stop_price=terms.stop,
        )

    def limit_price(self, terms: OrderTerms) -> Decimal | None:
        """A one-cancels-other order has a price, but may end as a market order."""
        return None if terms.order_type is OrderType.LIMIT and terms.stop else terms.price

    def has_stop(self, terms: OrderTerms) -> bool:
        return terms.stop is not None

    def stop_price(self, terms: OrderTerms) -> Decimal | None:
        """A trailing buy starts its trail above the market, and from there its stop only falls."""
        if not (terms.offset_type and terms.stop and terms.side is Side.BUY):
            return terms.stop_price
        if (reference := self.reference_price(terms.isin)) is None:
            return None
        unit = EXACT.scaleb(reference, -2) if terms.offset_type == PERCENTAGE else Decimal(1)
        return EXACT.fma(terms.stop, unit, reference)

    def fill_key(self, exec_id: str | None, match_id: str | None, filled: Decimal | None, time: datetime | None) -> str:
        # ExecID is optional on fills, and after a bust a CumQty can come again.
        return exec_id or f"up to {filled} in {match_id}"

    def may_be_ours(self, report: standard.ExecutionReport) -> bool:
        return report.cl_ord_id is None and report.copy_indicator is None  # ClOrdID is optional in every report

    def restates(self, order: OrderState, status: Message) -> bool:
        return not standing.is_trailing(order) or Stated.decode(status).trailing

    def is_copy(self, order: OrderState, report: standard.ExecutionReport) -> bool:
        return report.copy_indicator is not None  # N is a copy too: one that may be changed

    def rejection_text(self, message: Message) -> str:
        extras = ReportExtras.decode(message)
        return f"{extras.reject_text} (self-match prevention)".lstrip() if extras.self_match else extras.reject_text

    def market_for(self, terms: OrderTerms) -> str:
        return terms.market.wire

    def market(self, message: Message) -> str:
        return ReportExtras.decode(message).market or self._config.market or Market.VIENNA


def _is_for_processor(request: Message) -> bool:
    return Route.decode(request).target_sub_id == IO


def _reference(order: OrderState) -> str:
    return order.cl_ord_id or standard.NONE


def _security(order: OrderState) -> dict[str, Any]:
    return {"isin": order.instrument, "side": order.side, "market": Market.from_wire(order.market)}
