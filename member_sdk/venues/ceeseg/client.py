"""The CEESEG client."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from datetime import date, datetime
from typing import TypedDict, Unpack

from member_sdk.fix.codes import Side
from member_sdk.fix.validation import validated
from member_sdk.fix.values import Number
from member_sdk.trading.messages import TimeInForce
from member_sdk.trading.order import Order
from member_sdk.trading.terms import order_fields
from member_sdk.trading.trader import Trader
from member_sdk.venues.ceeseg import short_codes
from member_sdk.venues.ceeseg.config import CeesegConfig
from member_sdk.venues.ceeseg.core import CeesegCore
from member_sdk.venues.ceeseg.messages import OrderTerms, Party

_ROUTINE_OPTIONS = short_codes.NAMES | {"market", "currency", "capacity", "time_in_force", "text", "reference"}


class CeesegOptions(TypedDict, total=False):
    """What an order may set besides its price. Where the config has the same key, that is the default."""

    market: str | None
    currency: str | None
    capacity: str | None
    time_in_force: TimeInForce | str | None
    expire_date: date | None
    text: str | None
    reference: str | None
    client_code: str | int | None
    executor_code: str | int | None
    executor_type: str | None
    decision_maker_code: str | int | None
    decision_maker_type: str | None


class CeesegTrader(Trader):
    """Orders on Vienna and its partner markets. An order waits until its market is connected."""

    def __init__(self, config: CeesegConfig, *, clock: Callable[[], datetime] | None = None) -> None:
        super().__init__(CeesegCore(config, clock), self._terms, _ROUTINE_OPTIONS)
        self.config = config
        self._defaults = config.model_dump(include={"market", "currency", "capacity"}, exclude_none=True)
        self._default_parties: dict[str, tuple[Party, ...]] = {}

    async def buy(
        self,
        isin: str,
        quantity: Number,
        price: Number | None = None,
        *,
        id: str | None = None,
        **options: Unpack[CeesegOptions],
    ) -> Order:
        """Place an order and return it once the venue has acknowledged it. With no price it is a market order."""
        ticket = self._tickets.issue(isin, Side.BUY, quantity, price, options)
        return self._placed(await self._core.place(ticket, id))

    async def sell(
        self,
        isin: str,
        quantity: Number,
        price: Number | None = None,
        *,
        id: str | None = None,
        **options: Unpack[CeesegOptions],
    ) -> Order:
        """As `buy`."""
        ticket = self._tickets.issue(isin, Side.SELL, quantity, price, options)
        return self._placed(await self._core.place(ticket, id))

    def _terms(
        self, isin: str, side: Side, quantity: Number, price: Number | None, options: Mapping[str, object]
    ) -> OrderTerms:
        fields = order_fields(side, quantity, price, self._defaults, options, CeesegOptions.__optional_keys__)
        codes = {name: fields.pop(name) for name in short_codes.NAMES.intersection(fields)}
        fields["isin"], fields["parties"] = isin, self._parties(codes, str(fields.get("capacity")))
        return validated(OrderTerms, fields)

    def _parties(self, codes: Mapping[str, object], capacity: str) -> tuple[Party, ...]:
        if codes:
            return short_codes.parties(self.config, codes, capacity)
        if capacity not in self._default_parties:
            self._default_parties[capacity] = short_codes.parties(self.config, {}, capacity)
        return self._default_parties[capacity]
