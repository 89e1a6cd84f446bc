"""Orders that a member's firm enters or changes outside its FIX sessions, which then see them as drop copies."""

from dataclasses import replace
from decimal import Decimal
from itertools import count
from typing import Literal, TypeAlias

from member_sdk.sandbox._trading import Order, Side, Status, Terms
from member_sdk.sandbox.ceeseg._instruments import Instrument
from member_sdk.sandbox.ceeseg._members import Member
from member_sdk.sandbox.ceeseg._orders import OrderEntry
from member_sdk.sandbox.ceeseg._reports import CeesegReports
from member_sdk.sandbox.ceeseg._requests import SIDE_CODES
from member_sdk.sandbox.ceeseg._terms import LIMIT, prices
from member_sdk.sandbox.ceeseg._trailing import TrailingStops
from member_sdk.sandbox.ceeseg._venue import Venue

Source: TypeAlias = Literal["trader_station", "eti", "non_persistent", "other_subgroup"]


class Elsewhere:
    def __init__(self, venue: Venue, trailing: TrailingStops, reports: CeesegReports, orders: OrderEntry) -> None:
        self._venue = venue
        self._trailing = trailing
        self._reports = reports
        self._orders = orders
        self._client_ids = (f"CEE{number:09d}" for number in count(1))

    def enter(self, member: Member, source: Source, instrument: Instrument, side: Side, terms: Terms) -> str:
        fields = {48: instrument.isin, 22: "4", 54: SIDE_CODES[side], 40: LIMIT, 59: "0", 528: "P"}
        fields |= {15: instrument.currency, 100: instrument.market, **_words(terms)}
        order = Order(instrument.isin, side, terms, self._source(member, source).name, echo=fields)
        self._orders.enter(order, next(self._client_ids))
        return order.order_id

    def replace(self, order: Order, quantity: Decimal | None, price: Decimal | None) -> None:
        if order in self._trailing:
            raise ValueError(f"order {order.order_id} is a trailing stop, which cannot be replaced until it triggers")
        if price is not None and order.terms.price is None:
            raise ValueError(f"order {order.order_id} has no limit to change")
        terms = replace(order.terms, quantity=quantity or order.terms.quantity, price=price or order.terms.price)
        order.echo = {**order.echo, **_words(terms)}
        self._orders.amend(order, terms, next(self._client_ids), by=self._station(order))

    def cancel(self, order: Order) -> None:
        self._venue.exchange.end(order, Status.CANCELLED, cancel_id=next(self._client_ids))
        self._reports.cancelled(order, by=self._station(order))

    def _station(self, order: Order) -> str:
        return f"{order.member}/trader_station"

    def _source(self, member: Member, source: Source) -> Member:
        name = f"{member.name}/{source}"
        if name not in self._venue.members:
            subgroup = name if source == "other_subgroup" else member.subgroup
            made = self._venue.enrol(name, None, member.firm, subgroup)
            made.foreign, made.persistent = source != "trader_station", source != "non_persistent"
        return self._venue.members[name]


def _words(terms: Terms) -> dict[int, str]:
    return {38: f"{terms.quantity:f}", **prices(terms)}
