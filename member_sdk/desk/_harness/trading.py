"""The harness for a venue that takes orders."""

from __future__ import annotations

from collections.abc import Callable

from member_sdk import (
    Fill,
    Order,
    Trader,
)
from member_sdk.desk._harness.base import Harness
from member_sdk.sandbox import CeesegSandbox, XStreamSandbox
from member_sdk.sandbox._trading import Number


class TradingHarness(Harness[Trader, CeesegSandbox | XStreamSandbox]):
    """A `Trader` as `client`, connected to a CEESEG or X-stream sandbox as `sandbox`."""

    async def fill(self, order: Order, quantity: Number | None = None, price: Number | None = None) -> Fill:
        """Fill the order, and return the fill once the client has it. By default it fills in full, at its limit."""
        return await self._fill_from(lambda: self.sandbox.fill(_order_id(order), quantity, price), order.id)

    async def bust(self, fill: Fill) -> Fill:
        """Make the exchange cancel a fill's trade. Returns the cancellation, as `fills()` gives it."""
        exec_id, sandbox = fill.exec_id or "", self.sandbox
        if isinstance(sandbox, CeesegSandbox):  # whose ExecIDs are unique only within an instrument
            return await self._fill_from(lambda: sandbox.bust(exec_id, isin=fill.instrument), fill.id)
        return await self._fill_from(lambda: sandbox.bust(exec_id), fill.id)

    async def cancel(self, order: Order) -> None:
        """Make the exchange cancel the order, unasked, and wait until the client has seen that."""
        await self.sync()
        self.sandbox.cancel(_order_id(order))
        await self.sync()

    def reject_next(self, text: str = "Rejected on request") -> None:
        """Make the next order, replace or cancel raise Rejected."""
        self.sandbox.reject_next(text)

    async def _fill_from(self, act: Callable[[], None], id: str) -> Fill:
        await self.sync()
        series = self.client._trading.fills.series
        before = series.last
        act()
        await self.sync()
        fills, _ = series.read(before, subject=id)
        if not fills:
            raise RuntimeError(f"the venue has acted, and the client has no new fill for {id!r}; see its events()")
        return fills[0]


def _order_id(order: Order) -> str:
    if not isinstance(order, Order):
        raise TypeError(f"order: must be an Order, not {type(order).__name__}")
    return order.order_id or ""
