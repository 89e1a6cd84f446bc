"""What the two trading clients share, so that a strategy can move between them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from typing import Literal

from pydantic import BaseModel

from member_sdk.client.client import Client
from member_sdk.client.request import Request, check_id
from member_sdk.client.services import Services
from member_sdk.client.streams import Stream
from member_sdk.errors import InvalidRequest
from member_sdk.fix.validation import validated
from member_sdk.fix.values import Number, Price, Text
from member_sdk.trading.kill_switch import CancelResult
from member_sdk.trading.order import Order
from member_sdk.trading.order_list import OrderList
from member_sdk.trading.reports import GONE, RESOLVED
from member_sdk.trading.services import TradingServices
from member_sdk.trading.state import Fill, Positions


class _Reference(BaseModel, defer_build=True):
    instrument: Text
    price: Price


class Trader(Client, ABC):
    """What `CeesegTrader` and `XStreamRouter` share. A strategy that is written against it runs on both."""

    def __init__(self, services: Services, trading: TradingServices) -> None:
        super().__init__(services)
        self._trading, self._orders, self._handle = trading, trading.orders.orders, trading.show
        self._order_list = OrderList(services, trading.orders, trading.show)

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
    def orders(self) -> OrderList:
        """Every order in the journal by its id, oldest first. It also has `open` and `updates()`."""
        return self._order_list

    @property
    def positions(self) -> Mapping[str, Decimal]:
        """The net quantity of this journal's own fills, by instrument, as of now. A flat instrument reads as 0."""
        rows = self._trading.fills.positions.open
        return Positions({instrument: row.quantity for instrument, row in rows.items() if row.quantity})

    def now(self) -> datetime:
        """The time by the client's clock. A strategy that takes its time from here also runs on a simulated one."""
        return self._services.environment.now()

    def fills(self, *, consumer: str | None = None, after: int | None = None) -> Stream[Fill]:
        """Every order's fills, busts and corrections: from the first, from a named consumer's place or a cursor."""
        return self._streams.items(self._trading.fills.series, consumer, after)

    async def cancel_all(self, instrument: str | None = None) -> CancelResult:
        """Cancel every order, quote and unconfirmed trade of ours, or those in one instrument. Drop copies stay.

        An order that waits to be sent is withdrawn, and one that awaits its answer is cancelled once that comes.
        """
        if not isinstance(instrument, str | None):
            raise InvalidRequest(f"instrument: must be a string, not {type(instrument).__name__}")
        return await self._trading.kill_switch.cancel_all(None if instrument is None else self._instrument(instrument))

    async def halt(self) -> CancelResult:
        """The kill switch: cancel everything, and send nothing but cancels until `resume()`, even after a restart.

        What it cannot cancel now, it goes on trying to cancel for as long as it is halted.
        """
        return await self._trading.kill_switch.halt()

    async def resume(self) -> None:
        """End a halt. Nothing that it cancelled comes back."""
        await self._trading.kill_switch.resume()

    @property
    def halted(self) -> bool:
        return self._trading.halt.is_on

    def set_reference_price(self, instrument: str, price: Number) -> None:
        """Have `limits` go by this price for the rest of the venue's day, in place of the config's."""
        reference = validated(_Reference, {"instrument": instrument, "price": price})
        self._session.require_running(reference.instrument)
        self._trading.risk.set_reference_price(self._instrument(reference.instrument), reference.price)

    async def resolve(self, id: str, *, accepted: Literal[False]) -> None:
        """End an unresolved request as NotSent, once the venue's staff have confirmed that it took no effect.

        Given the id of an open order that the venue no longer knows, or will neither cancel nor report on, it ends that
        order as cancelled. Its fills stay, and a later report that shows it working brings it back.
        """
        if accepted:
            raise InvalidRequest("accepted: only the venue's own report can show that an order was accepted")
        request, order = self._state.requests.get(check_id(id)), self._orders.open.get(id)
        if request is not None and request.open:
            await self._session.write_note({"type": RESOLVED, "wire_id": request.wire_id})
        elif any(feature.is_in_doubt(id) for feature in self._trading.kill_switch.features):
            await self._session.write_note({"type": GONE, "id": id})
        elif order is not None:
            raise InvalidRequest(
                f"id: {id!r} is not an unresolved request, and the venue's last word is that the order is"
                f" {order.status}; cancel() or refresh() it first"
            )
        else:
            raise InvalidRequest(f"id: {id!r} is not an unresolved request")

    def _check_raw(self, msg_type: str) -> None:
        if msg_type in self._trading.dialect.risky_types:
            self._trading.risk.check_raw(msg_type)

    def _instrument(self, name: str) -> str:
        """What orders and limits call the instrument that a user has named."""
        return name

    def _placed(self, request: Request) -> Order:
        orders = self._orders
        return self._handle(orders.open.get(request.target) or orders[request.target])
