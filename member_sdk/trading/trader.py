"""What the two trading clients share, so that a strategy can move between them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import Annotated, Any, Literal, Self, Unpack

from pydantic import BaseModel, Field, StrictBool

from member_sdk.client.client import Client
from member_sdk.client.config import Config
from member_sdk.client.request import Request
from member_sdk.client.services import Services
from member_sdk.client.strategies import check_name
from member_sdk.client.streams import Stream
from member_sdk.errors import InvalidRequest
from member_sdk.fix.validation import validated
from member_sdk.fix.values import Number, Price
from member_sdk.tables import ReadOptions
from member_sdk.trading.activity import Activities
from member_sdk.trading.baskets.basket import Basket, Baskets
from member_sdk.trading.controls import Controls
from member_sdk.trading.fills import read_own
from member_sdk.trading.halt import Authority, Halt
from member_sdk.trading.kill_switch import CancelResult
from member_sdk.trading.order import Order
from member_sdk.trading.order_list import OrderList
from member_sdk.trading.portfolio.api import Portfolio
from member_sdk.trading.positions import Positions
from member_sdk.trading.reference import Named
from member_sdk.trading.reports import GONE, RESOLVED
from member_sdk.trading.services import TradingServices
from member_sdk.trading.state import Fill


class _Reference(BaseModel, defer_build=True):
    price: Price


class _Halting(BaseModel, defer_build=True):
    reduce_only: StrictBool
    cause: Annotated[str, Field(max_length=1000, strict=True)]


class Trader(Client, ABC):
    """What `CeesegTrader` and `XStreamRouter` share. A strategy that is written against it runs on both."""

    def __init__(self, services: Services, trading: TradingServices) -> None:
        super().__init__(services)
        self._trading, self._orders, self._handle = trading, trading.orders.table, trading.show
        self._order_list = OrderList(services, trading.orders, trading.show)
        self._portfolio = Portfolio(services, trading.ledger, trading.marks, trading.valuations)
        self._data = trading.marks.data
        self._baskets = Baskets(services, trading)
        self._views: dict[str, Self] = {}
        self._controls = Controls(services, trading, self._subject)
        self._monitor.halts = lambda: self.halts
        self._monitor.activity = Activities(services, trading, self._portfolio).read

    @classmethod
    def attach(
        cls, config: Config, *, strategy: str | None = None, clock: Callable[[], datetime] | None = None
    ) -> Self:
        """A client for a session that another process owns, such as `member-sdk serve`. Connect it like any other.

        It has the same calls and needs no password. The owner checks its requests against the owner's limits, journals
        and sends them. With `strategy` it is that strategy's view, and otherwise the firm's.
        """
        trader = super().attach(config, clock=clock)
        if strategy is not None:
            assert trader._services.link is not None
            trader._services.link.strategy = name = check_name(strategy)
            trader._narrow(trader._services.scopes[name])
        return trader

    def strategy(self, name: str) -> Self:
        """A view with these same calls, and its own ids, orders, fills, consumers, positions, limits and halt.

        It sees and changes only its own. It shares this client's session, and its `close()` does nothing.
        """
        if name != self._scope.name:
            self._scope.require_firm("strategy")
        if (name := self._trading.risk.check_strategy(name)) not in self._views:
            view = self._views[name] = self._within(self._services.scopes[name])
            view._is_borrowed = True
        return self._views[name]

    @property
    def strategies(self) -> list[str]:
        """The names in the config, and those that have made a request in this journal."""
        names = self._trading.risk.named | self._state.strategies.names
        return sorted(name for name in names if self._scope.name in (None, name))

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
        """The net quantity held, by instrument, as of now. A flat instrument reads as 0."""
        return Positions.of(self._trading.fills.positions.of(self._scope.name), self._data.symbols)

    @property
    def portfolio(self) -> Portfolio:
        """Each position with its cost, mark and P&L. It stays up to date."""
        return self._portfolio

    async def set_positions(
        self, positions: Mapping[Any, Number | tuple[Number, Number | None]], *, id: str | None = None
    ) -> bool:
        """State what is held now of these instruments: a quantity, or a quantity and its average cost.

        Later fills move on from there, limits count it, and realised P&L stays. A strategy's statement moves the firm's
        total too. Returns False, and changes nothing, if `id` has been used for a statement before.
        """
        return await self._portfolio._set(positions, id)

    def now(self) -> datetime:
        """The time by the client's clock. A strategy that takes its time from here also runs on a simulated one."""
        return self._services.environment.now()

    def fills(
        self, *, consumer: str | None = None, after: int | None = None, start: Literal["now"] | None = None
    ) -> Stream[Fill]:
        """Every order's fills, busts and corrections: from the first, from a named consumer's place or a cursor.

        With `start="now"` it begins at this call, unless its consumer already has a place to go on from.
        """
        series, scope = self._trading.fills.series, self._scope
        if scope.name is None:
            return self._streams.items(series, consumer, after, start=start)
        read = partial(read_own, series, scope)
        return self._streams.items(series, consumer, after, read, start=start, subject=(series, scope.name))

    def basket(self, rows: object = None, *, id: str, **options: Unpack[ReadOptions]) -> Basket:
        """Check the orders for many instruments, and send nothing until the basket's `send()`.

        `rows` are dicts, a DataFrame, or the path of a CSV or Excel file. Each has `instrument`, `price`, and either
        `side` and `quantity` or a `target` position, which counts working orders. InvalidRequest names every bad row.

        If `id` has been sent before, the basket has the plan that was made then, and `rows` may be left out. `options`
        settle a file that could be read in two ways, as for a blotter.
        """
        return self._baskets.make(self._scope, rows, id, options)

    async def cancel_all(self, instrument: Named | None = None, *, strategy: str | None = None) -> CancelResult:
        """Cancel every order, quote and unconfirmed trade of ours, or those in one instrument. Drop copies stay.

        An order that waits to be sent is withdrawn, and one that awaits its answer is cancelled once that comes. The
        firm's view cancels every strategy's too, or only those of `strategy`.
        """
        name = None if instrument is None else self._instrument(instrument)
        return self._own(await self._trading.cancel_all(name, self._subject(strategy)))

    async def halt(self, *, reduce_only: bool = False, strategy: str | None = None, cause: str = "") -> CancelResult:
        """The kill switch: cancel everything, and send nothing but cancels until `resume()`, even after a restart.

        What it cannot cancel now, it goes on trying to cancel for as long as it is halted. With `reduce_only`, orders
        that bring a position toward zero, and not past it, stay and may be sent. The firm's view halts every strategy,
        or only `strategy`. `cause` goes into the journal.
        """
        how = validated(_Halting, {"reduce_only": reduce_only, "cause": cause})
        halting = self._trading.halt(
            self._subject(strategy), reduce_only=how.reduce_only, by=self._authority, cause=how.cause
        )
        return self._own(await halting)

    async def resume(self, *, strategy: str | None = None) -> None:
        """End the firm's halt, or a strategy's. Nothing that it cancelled comes back.

        A strategy can end only a halt of its own making. The firm's view ends any, with `strategy`.
        """
        await self._trading.resume(self._subject(strategy), by=self._authority)

    @property
    def halted(self) -> bool:
        """Whether a halt binds this view, be it a full one or reduce-only."""
        return bool(self._trading.halts.on(self._scope.name))

    @property
    def halts(self) -> list[Halt]:
        """The halts in force, with their causes. The firm's view lists every strategy's too."""
        halts = self._trading.halts
        if self._scope.name is not None:
            return halts.on(self._scope.name)
        return [halt for each in halts.in_force.values() for halt in each]

    def set_reference_price(self, instrument: Named, price: Number) -> None:
        """Have `limits` and `portfolio` go by this price for the rest of the venue's day, in place of the config's.

        A strategy's price counts for that strategy alone, and not for the firm's limits.
        """
        name, reference = self._instrument(instrument), validated(_Reference, {"price": price})
        self._trading.marks.set_reference_price(self._scope.name, name, reference.price)

    async def resolve(self, id: str, *, accepted: Literal[False]) -> None:
        """End an unresolved request as NotSent, once the venue's staff have confirmed that it took no effect.

        Given the id of an open order that the venue no longer knows, or will neither cancel nor report on, it ends that
        order as cancelled. Its fills stay, and a later report that shows it working brings it back.
        """
        if accepted:
            raise InvalidRequest("accepted: only the venue's own report can show that an order was accepted")
        key = self._scope.key(id)
        request, order = self._state.requests.get(key), self._orders.open.get(key)
        if request is not None and request.open:
            await self._session.write_note({"type": RESOLVED, "wire_id": request.wire_id})
        elif any(feature.is_in_doubt(key) for feature in self._trading.kill_switch.features):
            await self._session.write_note({"type": GONE, "id": key})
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

    async def _close(self) -> None:
        self._trading.risk.refusals.flush()
        await super()._close()

    def _instrument(self, name: object) -> str:
        """What orders and limits call the instrument that a user has named."""
        return self._data.instrument(name)

    @property
    def _authority(self) -> Authority:
        return "firm" if self._scope.name is None else "strategy"

    def _subject(self, strategy: str | None) -> str | None:
        """Whom a call to the kill switch is about. One that the config no longer names can still be stopped."""
        if strategy in (None, self._scope.name):
            return self._scope.name
        self._scope.require_firm("strategy")
        if check_name(strategy) in self._state.strategies.names or strategy in self._trading.halts.in_force:
            return strategy
        return self._trading.risk.check_strategy(strategy)

    def _own(self, result: CancelResult) -> CancelResult:
        own, own_error = self._scope.own, self._scope.own_error
        failed = {own(id): own_error(error) for id, error in result.failed.items()}
        return CancelResult([*map(own, result.cancelled)], failed)

    def _placed(self, request: Request) -> Order:
        orders = self._orders
        return self._handle(orders.open.get(request.target) or orders[request.target])
