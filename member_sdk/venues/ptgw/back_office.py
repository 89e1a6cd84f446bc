"""PTGW, for a back office."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from datetime import date

from member_sdk.client.back_office import Answer, BackOffice, Difference, Fields, Trade
from member_sdk.client.request import FOREIGN
from member_sdk.errors import NotSent, OutcomeUnknown, Rejected
from member_sdk.journal.records import Record
from member_sdk.venues.ptgw.client import PtgwSubscriber
from member_sdk.venues.ptgw.errors import FeedIncomplete
from member_sdk.venues.ptgw.standing import Standing
from member_sdk.venues.ptgw.trade import FeedTrade

_TRADE_ID = "1003"


class Office(BackOffice[PtgwSubscriber]):
    instrument_tag = "455"

    def subject(self, record: Record, fields: Fields) -> str | None:
        return FOREIGN + fields[_TRADE_ID] if _TRADE_ID in fields else None

    def trades(self, day: date) -> Iterator[Trade]:
        for made, report in Standing(self.client._history).trades():
            if made is not None and self._state.calendar.day(made) == day:
                yield _trade(report)._replace(time=made)

    async def ask(self, today: date, progress: Callable[[int, int | None], object]) -> Answer:
        answer = Answer()
        try:
            await self.client.caught_up()
            answer.checked.append("each partition's last number")
        except FeedIncomplete as error:
            answer.problems.append(str(error))
        try:
            lists = await self.client.reconcile()
        except (Rejected, NotSent, OutcomeUnknown) as error:
            answer.problems.append(f"no list of today's reports: {error}")
            return answer
        answer.checked.append(f"its list of today's reports, of which {lists.matched:,} agree")
        answer.differences += [Difference((), (_trade(theirs),)) for theirs in lists.missing]
        answer.differences += [Difference((_trade(ours),), ()) for ours in lists.extra]
        answer.differences += [Difference((_trade(ours),), (_trade(theirs),)) for ours, theirs in lists.different]
        if lists.unreadable:
            answer.problems.append(f"{len(lists.unreadable):,} reports in the venue's list cannot be decoded")
        return answer


def _trade(report: FeedTrade) -> Trade:
    return Trade(
        report.isin or "", report.side, report.quantity, report.price, report.time, report.client_order_id, None,
        report.trade_id, report.exec_id, report.order_id, report.counterparty, place=report.cursor,
    )  # fmt: skip
