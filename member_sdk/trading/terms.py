"""Gathering a call's arguments into the fields of an order."""

from __future__ import annotations

from collections.abc import Mapping, Set

from member_sdk.fix.codes import Side
from member_sdk.fix.validation import given
from member_sdk.trading.messages import OrderType


def order_fields(
    side: Side,
    quantity: object,
    price: object,
    defaults: Mapping[str, object],
    options: Mapping[str, object],
    known: Set[str],
) -> dict[str, object]:
    order_type = OrderType.MARKET if price is None else OrderType.LIMIT
    fields = {**defaults, "side": side, "quantity": quantity, "price": price, "order_type": order_type}
    return fields | given(options, known) if options else fields
