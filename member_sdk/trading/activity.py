"""A trading session's part of the overview: P&L and the use of limits by strategy, open orders and fills."""

from __future__ import annotations

import asyncio
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice

from member_sdk.client.overview import Activity, Execution, Figures, LimitUse, OpenOrder, latest
from member_sdk.client.services import Services
from member_sdk.client.strategies import prefix_of
from member_sdk.trading.portfolio.api import Portfolio
from member_sdk.trading.services import TradingServices
from member_sdk.trading.state import Fill, OrderState


class Activities:
    def __init__(self, services: Services, trading: TradingServices, portfolio: Portfolio) -> None:
        self._scopes, self._strategies = services.scopes, services.state.strategies
        self._trading, self._portfolio = trading, portfolio

    async def read(self, fills_after: int, most: int) -> Activity:
        """With at most `most` of the latest orders and fills. Each strategy's figures take a turn of the event loop."""
        trading, orders = self._trading, self._trading.orders.table.open
        counts = Counter(self._strategies.owner(id) for id, order in orders.items() if not order.is_copy)
        listed = [*map(self._order, islice((each for each in reversed(orders.values()) if not each.is_copy), most))]
        fills = [*map(_execution, latest(trading.fills.series, fills_after, most))]
        names = {*trading.risk.named, *self._strategies.names, *filter(None, trading.halts.in_force)}
        figures = []
        for name in (None, *sorted(names)):
            await asyncio.sleep(0)
            pnl = {currency or "": total for currency, total in self._portfolio._within(self._scopes[name]).pnl.items()}
            figures.append(Figures(name, pnl, counts.total() if name is None else counts[name], [*self._uses(name)]))
        return Activity(figures, listed, fills, trading.fills.series.last, dict(trading.risk.refusals.totals))

    def _uses(self, strategy: str | None) -> Iterator[LimitUse]:
        risk = self._trading.risk
        if (budget := risk.budget_of(strategy)) is None:
            return
        yield from budget.use(self._trading.orders.account)
        if (rate := budget.max_rate) is not None:
            yield LimitUse("max_orders_per_second", "", Decimal(risk.rates.made_lately(strategy)), Decimal(rate))
        if (executions := budget.limits.max_executions) is not None:
            count = risk.breakers.executions(strategy, executions.seconds)
            yield LimitUse("max_executions", "", Decimal(count), Decimal(executions.count))

    def _order(self, order: OrderState) -> OpenOrder:
        strategy, id = self._strategies.owner(order.id), self._strategies.own_id(order.id)
        side, status = str(order.side), str(order.status)
        return OpenOrder(strategy, id, order.instrument, side, order.quantity, order.price, order.filled, status)


def _execution(fill: Fill) -> Execution:
    id, kind = fill.id.removeprefix(prefix_of(fill.strategy)), "copy" if fill.is_copy else str(fill.kind)
    terms = fill.instrument, str(fill.side), fill.quantity, fill.price
    return Execution(fill.cursor, fill.time, fill.strategy, id, *terms, kind)
