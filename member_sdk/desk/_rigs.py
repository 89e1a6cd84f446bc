"""What the pytest fixtures give: a sandbox, a client that is connected to it, and events in one line.

A sandbox's control returns as soon as the venue has acted. A rig's returns once the client has seen the effect.
"""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from decimal import Decimal
from typing import Any, Generic, TypeVar

from member_sdk import (
    CeesegTrader,
    FeedTrade,
    Fill,
    OboeReporter,
    Order,
    PtgwSubscriber,
    ReportedTrade,
    Trader,
    XStreamRouter,
)
from member_sdk.client.client import Client
from member_sdk.sandbox import CeesegSandbox, OboeSandbox, PtgwSandbox, XStreamSandbox
from member_sdk.sandbox._gateway import Sandbox
from member_sdk.sandbox._trading import Number

C = TypeVar("C", bound=Client)
S = TypeVar("S", bound=Sandbox[Any])

_POLL = 0.001
_NUDGE_AFTER = 0.25


class Rig(Generic[C, S]):
    def __init__(self, client: C, sandbox: S) -> None:
        self.client, self.sandbox = client, sandbox

    def __repr__(self) -> str:
        return f"<{self.client!r} on a {type(self.sandbox).__name__}>"

    async def sync(self) -> None:
        """Return once the client has taken in all that the venue has sent. Use it after any control of `sandbox`."""
        await self._until(self._in_step, "caught up with the venue")

    async def drop_line(self) -> None:
        """Cut the line, and return once the client has logged on again and caught up."""
        async with self._reconnecting():
            self.sandbox.drop_line()

    @asynccontextmanager
    async def outage(self) -> AsyncIterator[None]:
        """The venue is unreachable inside the block. On leaving it, the client has recovered what it missed."""
        async with self._reconnecting():
            await self.sandbox.stop()
            try:
                await self._until(lambda: not self.client.connected, "noticed the outage")
                yield
            finally:
                await self.sandbox.start()

    @asynccontextmanager
    async def _reconnecting(self) -> AsyncIterator[None]:
        await self.sync()
        before = self.client.stats.reconnects
        yield
        await self._until(lambda: self.client.stats.reconnects > before and self._in_step(), "reconnected")

    def _in_step(self) -> bool:
        services = self.client._services
        if not self.client.connected or services.queries.open or services.state.journal.dirty:
            return False
        numbers, theirs = services.state.journal.numbers, self.sandbox.sequence_numbers(services.config.sender_comp_id)
        return (numbers.next_in, numbers.next_out) == (theirs.to_client, theirs.from_client)

    async def _until(self, condition: Callable[[], bool], what: str) -> None:
        services, now = self.client._services, asyncio.get_running_loop().time
        deadline, nudge_at = now() + services.config.timeout, now() + _NUDGE_AFTER
        while not condition():
            if services.session.failure is not None:
                raise services.session.failure
            if services.session.current is None:
                raise RuntimeError("the client is closed")
            if now() > deadline:
                raise TimeoutError(f"the client has not {what} after {services.config.timeout:g} s")
            if now() > nudge_at:  # a message that a fault destroyed is missed only when the next one comes
                nudge_at = now() + _NUDGE_AFTER
                self.sandbox.heartbeat()
                services.session.probe()
            await asyncio.sleep(_POLL)
        if services.session.current is not None:
            await services.session.commit()
        await asyncio.sleep(_POLL)  # for the strategy's tasks that the news has woken


class TradingRig(Rig[Trader, CeesegSandbox | XStreamSandbox]):
    async def fill(self, order: Order, quantity: Number | None = None, price: Number | None = None) -> Fill:
        """Have someone trade against the order: by default all that is left of it, at its limit."""
        return await self._fill_from(lambda: self.sandbox.fill(_order_id(order), quantity, price), order.id)

    async def bust(self, fill: Fill) -> Fill:
        """Have the exchange cancel a fill's trade. Returns the cancellation, as `fills()` gives it."""
        exec_id, sandbox = fill.exec_id or "", self.sandbox
        if isinstance(sandbox, CeesegSandbox):  # whose ExecIDs are unique only within an instrument
            return await self._fill_from(lambda: sandbox.bust(exec_id, isin=fill.instrument), fill.id)
        return await self._fill_from(lambda: sandbox.bust(exec_id), fill.id)

    async def cancel(self, order: Order) -> None:
        """Have the exchange cancel the order, unasked."""
        await self.sync()
        self.sandbox.cancel(_order_id(order))
        await self.sync()

    def reject_next(self, text: str = "Rejected on request") -> None:
        """Have the next order, replace or cancel raise Rejected."""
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


class OboeRig(Rig[OboeReporter, OboeSandbox]):
    def reject_next(self, text: str = "Rejected on request") -> None:
        """Have the next report, amendment or cancel raise Rejected."""
        self.sandbox.reject_next(text=text)

    async def bust(self, trade: ReportedTrade) -> None:
        """Cancel the trade in OBOE's GUI."""
        self.sandbox.gui_cancel(trade.trade_id)
        await self.sync()

    async def publish_deferred(self) -> None:
        """Publish every deferred trade now."""
        self.sandbox.publish_deferred()
        await self.sync()


class PtgwRig(Rig[PtgwSubscriber, PtgwSandbox]):
    async def trade(self, **terms: Any) -> FeedTrade:
        """Make a trade, with the keywords of the sandbox's `trade`, and return it as the feed gives it."""
        return await self._delivered(self.sandbox.trade(**terms).report_id)

    async def bust(self, trade: FeedTrade) -> FeedTrade:
        """Cancel a trade, and return the cancellation."""
        return await self._delivered(self.sandbox.cancel_trade(trade.report_id).report_id)

    async def correct(
        self, trade: FeedTrade, *, price: Decimal | str | None = None, quantity: int | None = None
    ) -> FeedTrade:
        """Amend a trade, and return the correction."""
        correction = self.sandbox.correct_trade(trade.report_id, price=price, quantity=quantity)
        return await self._delivered(correction.report_id)

    async def _delivered(self, report_id: str) -> FeedTrade:
        await self.sync()
        reports = self.client._history.reports
        if reports.find(report_id) is None:  # it was kept off the live feed
            await self.client.caught_up()
        if (report := reports.find(report_id)) is None:
            raise RuntimeError(f"the venue does not show this session the report {report_id}")
        return report


_VENUES: dict[str, tuple[type[Rig[Any, Any]], Callable[..., Any], Callable[..., Client], dict[str, Any]]] = {
    "ceeseg": (TradingRig, CeesegSandbox, CeesegTrader, {}),
    "xstream": (TradingRig, XStreamSandbox, XStreamRouter, {}),
    "oboe": (OboeRig, OboeSandbox, OboeReporter, {}),
    "ptgw": (PtgwRig, PtgwSandbox, PtgwSubscriber, {"retry_pause": 0.1}),
}


@asynccontextmanager
async def running(venue: str, config: Mapping[str, Any], sandbox: Mapping[str, Any]) -> AsyncIterator[Rig[Any, Any]]:
    rig, make_sandbox, make_client, defaults = _VENUES[venue]
    async with (
        make_sandbox(**sandbox) as gateway,
        # The two ends must agree on what day it is.
        make_client(gateway.config(**{**defaults, **config}), clock=sandbox.get("clock")) as client,
    ):
        yield rig(client, gateway)
