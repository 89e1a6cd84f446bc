"""The back office of a trading venue."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import lru_cache
from typing import ClassVar, TypeVar

from member_sdk.client.back_office import Answer, BackOffice, Fields, Trade
from member_sdk.errors import NotSent, OutcomeUnknown
from member_sdk.journal.records import Record
from member_sdk.trading.messages import NONE
from member_sdk.trading.standing import standing_fills
from member_sdk.trading.state import OrderState, order_key
from member_sdk.trading.trader import Trader

T = TypeVar("T", bound=Trader)

ORDER_ID, REPORT_ID, REF_REPORT_ID = "37", "571", "572"
_CL_ORD_ID, _ORIG_CL_ORD_ID = "11", "41"
_AT_ONCE, _RECENT_ORDERS = 32, 1024


class TradingBackOffice(BackOffice[T]):
    wire_id_tags: ClassVar[tuple[str, ...]] = (_CL_ORD_ID, _ORIG_CL_ORD_ID, REPORT_ID, REF_REPORT_ID)

    def subject(self, record: Record, fields: Fields) -> str | None:
        order = next(filter(None, map(self.client._orders.find, self._order_keys(fields))), None)
        # A later day's order may have the same OrderID.
        return order.id if order is not None and order.placed_at <= record.at else None

    def names(self, fields: Fields) -> Iterable[str]:
        return self._order_keys(fields)

    def _order_keys(self, fields: Fields, tags: Iterable[str] = (ORDER_ID,)) -> list[str]:
        instrument = fields.get(self.instrument_tag, "")
        return [order_key(instrument, fields[tag]) for tag in tags if fields.get(tag, NONE) != NONE]

    def trades(self, day: date) -> Iterator[Trade]:
        orders, strategies, day_of = self.client._orders, self._state.strategies, self._state.calendar.day
        find = lru_cache(_RECENT_ORDERS)(orders.lookup)
        for fill in standing_fills(self.client._trading.fills.series, orders, lambda made: day_of(made) == day):
            order = find(fill.id)
            yield Trade(
                fill.instrument, fill.side, fill.quantity, fill.price, fill.time, strategies.own_id(fill.id),
                fill.strategy, fill.match_id, fill.exec_id, None if order is None else order.order_id,
                is_copy=fill.is_copy or (order is not None and order.is_copy), place=fill.cursor,
            )  # fmt: skip

    def doubts(self, day: date) -> Iterator[str]:
        yield from super().doubts(day)
        for order in self._orders_of(day):
            if order.filled != order.booked:
                yield f"the venue says that {order.id!r} has filled {order.filled}, and we have fills of {order.booked}"
            elif order.turnover.is_nan():
                yield f"a fill of {order.id!r} came without its price; check it with the venue"
            elif order.open and order.in_doubt:
                yield f"the venue does not confirm the open order {order.id!r}; see `member-sdk resolve`"

    def _orders_of(self, day: date) -> Iterator[OrderState]:
        """Those that were live at some time of it."""
        day_at = self._state.calendar.day_at
        for order in self.client._orders.scan():
            if not order.is_copy and day_at(order.placed_at) <= day and (order.open or day <= day_at(order.ended_at)):
                yield order

    async def _ask_about(
        self, orders: Iterator[OrderState], answer: Answer, progress: Callable[[int, int | None], object]
    ) -> None:
        """Each answer is applied as any report is, so `doubts` then shows a fill or a bust that we have missed."""
        asked = forgotten = 0

        async def work() -> None:
            nonlocal asked, forgotten
            for order in orders:
                try:
                    await self.client._trading.questions.refresh(order.id)
                    asked += 1
                except (OutcomeUnknown, NotSent) as error:
                    if order.open or not self.client.connected:
                        answer.problems.append(str(error))
                    else:
                        forgotten += 1
                progress(asked + forgotten, None)
                if len(answer.problems) >= _AT_ONCE:  # each of the others would wait out the same timeout
                    return

        config = self.client._services.config
        width = min(_AT_ONCE, int(config.max_rate * config.timeout / 2) or 1) if config.max_rate else _AT_ONCE
        await asyncio.gather(*(work() for _ in range(width)))
        answer.checked.append(f"the status of {asked:,} order{'s' * (asked != 1)}")
        if forgotten:
            answer.unchecked.append(f"the venue would not give the status of {forgotten:,} that have ended")
