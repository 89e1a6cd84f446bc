"""Orders that a member's firm enters or changes outside its FIX sessions, which then see them as drop copies."""

from __future__ import annotations

from dataclasses import replace
from decimal import Decimal
from itertools import count
from typing import TYPE_CHECKING, Literal, TypeAlias

from member_sdk.sandbox._trading import Order, Side, Status, Terms
from member_sdk.sandbox.ceeseg._instruments import Instrument
from member_sdk.sandbox.ceeseg._members import Member
from member_sdk.sandbox.ceeseg._requests import SIDE_CODES
from member_sdk.sandbox.ceeseg._terms import LIMIT, prices

if TYPE_CHECKING:
    from member_sdk.sandbox.ceeseg._gateway import CeesegGateway

Source: TypeAlias = Literal["trader_station", "eti", "non_persistent", "other_subgroup"]


class Elsewhere:
    def __init__(self, gateway: CeesegGateway) -> None:
        self._gateway = gateway
        self._client_ids = (f"CEE{number:09d}" for number in count(1))

    def enter(self, member: Member, source: Source, instrument: Instrument, side: Side, terms: Terms) -> str:
        fields = {48: instrument.isin, 22: "4", 54: SIDE_CODES[side], 40: LIMIT, 59: "0", 528: "P"}
        fields |= {15: instrument.currency, 100: instrument.market, **_words(terms)}
        order = Order(instrument.isin, side, terms, self._source(member, source).name, echo=fields)
        self._gateway.orders.enter(order, next(self._client_ids))
        return order.order_id

    def replace(self, order: Order, quantity: Decimal | None, price: Decimal | None) -> None:
        if order in self._gateway.trailing:
            raise ValueError(f"order {order.order_id} is a trailing stop, which cannot be replaced until it triggers")
        if price is not None and order.terms.price is None:
            raise ValueError(f"order {order.order_id} has no limit to change")
        terms = replace(order.terms, quantity=quantity or order.terms.quantity, price=price or order.terms.price)
        order.echo = {**order.echo, **_words(terms)}
        self._gateway.orders.amend(order, terms, next(self._client_ids), by=self._station(order))

    def cancel(self, order: Order) -> None:
        self._gateway.exchange.end(order, Status.CANCELLED, cancel_id=next(self._client_ids))
        self._gateway.reports.cancelled(order, by=self._station(order))

    def _station(self, order: Order) -> str:
        return f"{order.member}/trader_station"

    def _source(self, member: Member, source: Source) -> Member:
        name = f"{member.name}/{source}"
        if name not in self._gateway.members:
            subgroup = name if source == "other_subgroup" else member.subgroup
            made = self._gateway.enrol(name, None, member.firm, subgroup)
            made.foreign, made.persistent = source != "trader_station", source != "non_persistent"
        return self._gateway.members[name]


def _words(terms: Terms) -> dict[int, str]:
    return {38: f"{terms.quantity:f}", **prices(terms)}
