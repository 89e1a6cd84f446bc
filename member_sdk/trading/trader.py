"""What the two trading clients share, so that a strategy can move between them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Set
from decimal import Decimal
from functools import partial
from typing import Any, Literal

from pydantic import BaseModel

from member_sdk.client.client import Client
from member_sdk.client.handles import Handles
from member_sdk.client.request import Request
from member_sdk.client.streams import Stream
from member_sdk.errors import InvalidRequest
from member_sdk.fix.validation import validated
from member_sdk.fix.values import Number, Price, Text
from member_sdk.journal.table import View
from member_sdk.trading.core import TradingCore
from member_sdk.trading.kill_switch import CancelResult
from member_sdk.trading.order import Order
from member_sdk.trading.state import Fill, OrderState, Positions
from member_sdk.trading.ticket import MakeTerms, Tickets


class _Reference(BaseModel, defer_build=True):
    instrument: Text
    price: Price


class Trader(Client, ABC):
    """What `CeesegTrader` and `XStreamRouter` share. A strategy that is written against it runs on both."""

    _core: TradingCore

    def __init__(self, core: TradingCore, make_terms: MakeTerms, routine_options: Set[str]) -> None:
        super().__init__(core)
        self._tickets = Tickets(core.dialect, make_terms, routine_options)
        self._handle = Handles[OrderState, Order](partial(Order, self)).of

    @abstractmethod
    async def buy(
        self, instrument: str, quantity: Number, /, price: Number | None = None, *, id: str | None = None
    ) -> Order:
        """Place an order and return it once the venue has acknowledged it. With no price it is a market order."""

    @abstractmethod
    async def sell(
        self, instrument: str, quantity: Number, /, price: Number | None = None, *, id: str | None = None
    ) -> Order:
        """As `buy`."""

    @property
    def orders(self) -> Mapping[str, Order]:
        """Every order in the journal by its id, oldest first."""
        return View(self._core.orders, self._handle)

    @property
    def positions(self) -> Mapping[str, Decimal]:
        """The net quantity of this journal's own fills, by instrument, as of now. A flat instrument reads as 0."""
        rows = self._core.ledger.fills.positions.open
        return Positions({instrument: row.quantity for instrument, row in rows.items() if row.quantity})

    def fills(self, *, consumer: str | None = None, after: int | None = None) -> Stream[Fill]:
        """Every order's fills, busts and corrections: from the first, from a named consumer's place or a cursor."""
        return self._items(self._core.ledger.fills.series, consumer, after)

    async def cancel_all(self, instrument: str | None = None) -> CancelResult:
        """Cancel every order, quote and unconfirmed trade of ours, or those in one instrument. Drop copies stay.

        An order that waits to be sent is withdrawn, and one that awaits its answer is cancelled once that comes.
        """
        if not isinstance(instrument, str | None):
            raise InvalidRequest(f"instrument: must be a string, not {type(instrument).__name__}")
        return await self._core.kill_switch.cancel_all(None if instrument is None else self._instrument(instrument))

    async def halt(self) -> CancelResult:
        """The kill switch: cancel everything, and send nothing but cancels until `resume()`, even after a restart.

        What it cannot cancel now, it goes on trying to cancel for as long as it is halted.
        """
        return await self._core.kill_switch.halt()

    async def resume(self) -> None:
        """End a halt. Nothing that it cancelled comes back."""
        await self._core.kill_switch.resume()

    @property
    def halted(self) -> bool:
        return self._core.kill_switch.halted

    def set_reference_price(self, instrument: str, price: Number) -> None:
        """Have `limits` go by this price for the rest of the venue's day, in place of the config's."""
        reference = validated(_Reference, {"instrument": instrument, "price": price})
        self._core.running(reference.instrument)
        if self._core.risk is not None:
            self._core.risk.set_reference_price(self._instrument(reference.instrument), reference.price)

    async def resolve(self, id: str, *, accepted: Literal[False]) -> None:
        """End an unresolved request as NotSent, once the venue's staff have confirmed that it took no effect.

        Given the id of an open order that the venue no longer knows, or will neither cancel nor report on, it ends that
        order as cancelled. Its fills stay, and a later report that shows it working brings it back.
        """
        if accepted:
            raise InvalidRequest("accepted: only the venue's own report can show that an order was accepted")
        await self._core.resolve(id)

    def _instrument(self, name: str) -> str:
        """What orders and limits call the instrument that a user has named."""
        return name

    def _placed(self, request: Request) -> Order:
        orders = self._core.orders
        return self._handle(orders.open.get(request.target) or orders[request.target])

    def _result(self, request: Request) -> Any:
        if activity := self._core.activity_of.get(request.kind):
            return activity.result(request)
        state = self._core.orders.lookup(request.target)
        return state and self._handle(state)
