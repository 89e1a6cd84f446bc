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
    """The base class of `CeesegTrader` and `XStreamRouter`. A strategy that uses only these calls runs on both."""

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
        """Make a client that shares a session owned by another process, such as `member-sdk serve`.

        Connect it like any other client. It has the same calls, and needs no password. The owner checks each request
        against the owner's limits, journals it and sends it. With `strategy` you get that strategy's view, and
        otherwise the firm's.
        """
        trader = super().attach(config, clock=clock)
        if strategy is not None:
            assert trader._services.link is not None
            trader._services.link.strategy = name = check_name(strategy)
            trader._narrow(trader._services.scopes[name])
        return trader

    def strategy(self, name: str) -> Self:
        """Return a strategy's view: a trader that sees and changes only that strategy's orders.

        The view has its own ids, fills, consumers, positions, limits and halt. It shares this client's session, so its
        `close()` does nothing.
        """
        if name != self._scope.name:
            self._scope.require_firm("strategy")
        if (name := self._trading.risk.check_strategy(name)) not in self._views:
            view = self._views[name] = self._within(self._services.scopes[name])
            view._is_borrowed = True
        return self._views[name]

    @property
    def strategies(self) -> list[str]:
        """The names of the strategies in the config, and of any others that have made a request in this journal."""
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
        """Place a sell order. It works like `buy`."""

    @property
    def orders(self) -> OrderList:
        """Every order in the journal, by id, oldest first. See also its `open` and `updates()`."""
        return self._order_list

    @property
    def positions(self) -> Mapping[str, Decimal]:
        """The net quantity held of each instrument at this moment. An instrument that you do not hold reads as 0."""
        return Positions.of(self._trading.fills.positions.of(self._scope.name), self._data.symbols)

    @property
    def portfolio(self) -> Portfolio:
        """Each position with its cost, mark and P&L. It stays up to date."""
        return self._portfolio

    async def set_positions(
        self, positions: Mapping[Any, Number | tuple[Number, Number | None]], *, id: str | None = None
    ) -> bool:
        """Tell the client what you now hold of these instruments: a quantity, or a quantity and its average cost.

        Later fills add to these positions, and the limits count them. Realised P&L does not change. On a strategy's
        view, the firm's total changes too. If `set_positions` has been called with this `id` before, it changes nothing
        and returns False.
        """
        return await self._portfolio._set(positions, id)

    def now(self) -> datetime:
        """Return the time by the client's clock. Use it in a strategy, so that a backtest can simulate the time."""
        return self._services.environment.now()

    def fills(
        self, *, consumer: str | None = None, after: int | None = None, start: Literal["now"] | None = None
    ) -> Stream[Fill]:
        """Stream the fills, busts and corrections of all orders, starting with the first in the journal.

        With `consumer`, the stream resumes where that name stopped. With `after`, it starts after that cursor. With
        `start="now"`, it skips the fills from before this call, unless the consumer already has a saved position.
        """
        series, scope = self._trading.fills.series, self._scope
        if scope.name is None:
            return self._streams.items(series, consumer, after, start=start)
        read = partial(read_own, series, scope)
        return self._streams.items(series, consumer, after, read, start=start, subject=(series, scope.name))

    def basket(self, rows: object = None, *, id: str, **options: Unpack[ReadOptions]) -> Basket:
        """Plan and check orders for many instruments. Nothing is sent until you call the basket's `send()`.

        `rows` are dicts, a DataFrame, or the path of a CSV or Excel file. Each row has `instrument`, `price`, and
        either `side` and `quantity` or a `target` position. Open orders count towards a target. If any rows are bad,
        InvalidRequest names them all.

        If a basket with this `id` has been sent before, you get its original plan, and may leave out `rows`. `options`
        say how to read an ambiguous file, as for a blotter.
        """
        return self._baskets.make(self._scope, rows, id, options)

    async def cancel_all(self, instrument: Named | None = None, *, strategy: str | None = None) -> CancelResult:
        """Cancel all your orders, quotes and unconfirmed trade reports, or only those in one instrument.

        A queued order is withdrawn without being sent. An order that has been sent is cancelled once the venue
        acknowledges it. Drop copies are left alone. On the firm's view this covers every strategy, unless you name one
        in `strategy`. Check the result's `failed`.
        """
        name = None if instrument is None else self._instrument(instrument)
        return self._own(await self._trading.cancel_all(name, self._subject(strategy)))

    async def halt(self, *, reduce_only: bool = False, strategy: str | None = None, cause: str = "") -> CancelResult:
        """The kill switch: cancel everything, and refuse all requests but cancels until `resume()`.

        The halt survives a restart. If a cancel fails, the client keeps retrying it while the halt lasts. With
        `reduce_only`, the client keeps and accepts orders that move a position towards zero and not past it. On the
        firm's view this halts every strategy, unless you name one in `strategy`. `cause` is recorded in the journal.
        """
        how = validated(_Halting, {"reduce_only": reduce_only, "cause": cause})
        halting = self._trading.halt(
            self._subject(strategy), reduce_only=how.reduce_only, by=self._authority, cause=how.cause
        )
        return self._own(await halting)

    async def resume(self, *, strategy: str | None = None) -> None:
        """End a halt. The orders that it cancelled stay cancelled.

        The firm's view ends the halt on the whole firm, or with `strategy` the halt on that strategy. A strategy can
        end only a halt that it set itself.
        """
        await self._trading.resume(self._subject(strategy), by=self._authority)

    @property
    def halted(self) -> bool:
        """Whether a halt applies to this trader. A reduce-only halt counts."""
        return bool(self._trading.halts.on(self._scope.name))

    @property
    def halts(self) -> list[Halt]:
        """The halts in force, each with who set it and why. The firm's view also lists every strategy's halts."""
        halts = self._trading.halts
        if self._scope.name is not None:
            return halts.on(self._scope.name)
        return [halt for each in halts.in_force.values() for halt in each]

    def set_reference_price(self, instrument: Named, price: Number) -> None:
        """Set the reference price that `limits` and `portfolio` use, for the rest of the venue's day.

        It overrides the config's price. A price that a strategy sets applies only to that strategy, and not to the
        firm's limits.
        """
        name, reference = self._instrument(instrument), validated(_Reference, {"price": price})
        self._trading.marks.set_reference_price(self._scope.name, name, reference.price)

    async def resolve(self, id: str, *, accepted: Literal[False]) -> None:
        """End an unresolved request as NotSent, once the venue's staff have confirmed that it had no effect.

        You can also pass the id of an open order that the venue no longer knows, or refuses to cancel or report on. The
        order becomes cancelled and keeps its fills. If a later report shows it working, the client opens it again.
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
                f"id: {id!r} is not an unresolved request, and the venue's latest report says that the order is"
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
