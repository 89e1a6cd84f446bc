"""Sending a basket's orders as fast as the rate limits allow."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from member_sdk.client.request import Stage
from member_sdk.client.scope import Scope
from member_sdk.client.services import Services
from member_sdk.errors import InvalidRequest, MemberSdkError, NotSent
from member_sdk.trading.baskets.plans import Plan
from member_sdk.trading.baskets.row import BasketRow, command_for
from member_sdk.trading.order import Order
from member_sdk.trading.services import TradingServices

_LONGEST_RATE_WAIT = 1.1


class Sending:
    """A request's timeout runs while it waits for a rate limit. So each order is made only once the one before it has
    left, though without waiting for its answer. Each market has a queue of its own, since one may be away."""

    def __init__(
        self, services: Services, trading: TradingServices, scope: Scope, plan: Plan,
        progress: Callable[[int, int], object] | None,
    ) -> None:  # fmt: skip
        self._services, self._trading, self._scope, self._progress = services, trading, scope, progress
        self._rows = [row for row in plan.rows if row.side is not None]
        self._is_old = services.state.is_earlier_day(plan.sent_at, services.environment.seconds())
        self._endings: dict[str, Order | MemberSdkError] = {}

    async def run(self) -> dict[str, Order | MemberSdkError]:
        """How each row has ended, by instrument."""
        queues: dict[str, list[BasketRow]] = {}
        for row in self._rows:
            if order := self._trading.orders.table.lookup(self._scope.key(row.id)):
                self._endings[row.instrument] = self._trading.show(order)
            else:
                queues.setdefault(self._market_of(row), []).append(row)
        self._tell()
        try:
            async with asyncio.TaskGroup() as tasks:
                for rows in queues.values():
                    tasks.create_task(self._send_in_turn(rows, tasks))
        except ExceptionGroup as group:  # the progress callback has raised
            raise group.exceptions[0] from None
        return self._endings

    def _market_of(self, row: BasketRow) -> str:
        try:
            return self._trading.entry.prepare(replace(command_for(row), strategy=self._scope.name)).market
        except InvalidRequest:  # and again when it is sent
            return ""

    async def _send_in_turn(self, rows: list[BasketRow], tasks: asyncio.TaskGroup) -> None:
        """After an order that could not be sent, the rest are not tried: each would wait out a timeout of its own."""
        stopped_by = None
        for row in rows:
            if self._is_pending(row):
                tasks.create_task(self._place(row, may_be_lost=not self._is_old))
            elif self._is_old:
                self._end(row, InvalidRequest("the basket was first sent on an earlier day, so its prices are stale"))
            elif stopped_by is not None:
                self._end(row, NotSent(f"the basket stopped at row {stopped_by.row}, which was not sent", id=row.id))
            else:
                placing, departure = tasks.create_task(self._place(row)), tasks.create_task(self._departure(row))
                await asyncio.wait([placing, departure], return_when=asyncio.FIRST_COMPLETED)
                departure.cancel()
                if isinstance(self._endings.get(row.instrument), NotSent):
                    stopped_by = row

    def _is_pending(self, row: BasketRow) -> bool:
        request = self._services.state.requests.get(self._scope.key(row.id))
        return request is not None and request.stage in (Stage.PENDING, Stage.ACCEPTED)

    async def _departure(self, row: BasketRow) -> None:
        session = self._services.session
        with suppress(MemberSdkError):  # the order's own call raises it
            while not self._is_pending(row) and await session.changed(session):
                pass

    async def _place(self, row: BasketRow, *, may_be_lost: bool = False) -> None:
        """With `may_be_lost`, an earlier call has sent it. If that turns out never to have arrived, it goes anew."""
        now, timeout = asyncio.get_running_loop().time, self._services.config.timeout
        give_up_at = now() + _LONGEST_RATE_WAIT
        while True:
            started = now()
            try:
                request = await self._scope.requests.submit(command_for(row))
            except MemberSdkError as error:
                # A timeout may be shorter than the time for which a rate limit holds an order back.
                if isinstance(error, NotSent) and (may_be_lost or started + timeout * 0.99 <= now() < give_up_at):
                    may_be_lost = False
                    continue
                self._end(row, error)
            else:
                self._end(row, self._trading.show(self._trading.orders.table[request.target]))
            return

    def _end(self, row: BasketRow, ending: Order | MemberSdkError) -> None:
        self._endings[row.instrument] = ending
        self._tell()

    def _tell(self) -> None:
        if self._progress is not None:
            self._progress(len(self._endings), len(self._rows))
