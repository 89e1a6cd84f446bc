"""OBOE, for a back office."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import date

from member_sdk.client.back_office import Answer, BackOffice, Fields, Trade
from member_sdk.fix.model import DecodeError
from member_sdk.journal.records import Record
from member_sdk.venues.oboe.client import OboeReporter
from member_sdk.venues.oboe.messages import TradeCaptureReport, Verdict
from member_sdk.venues.oboe.state import TradeState, terms_in

_REPORT_ID, _TRADE_ID = "571", "1003"


class Office(BackOffice[OboeReporter]):
    takes_blotters = True
    wire_id_tags = (_REPORT_ID,)

    def subject(self, record: Record, fields: Fields) -> str | None:
        with suppress(DecodeError):
            if _is_report(record):
                trade = self.client._entry.trades.meant(Verdict.decode(record.message), terms_in(record.frame), record)
                return None if trade is None else trade.id
        return None

    def names(self, fields: Fields) -> Iterable[str]:
        """The state forgets the TradeID that a trade had before `publish_now`."""
        return [fields[_TRADE_ID]] if _TRADE_ID in fields else []

    def event(self, record: Record, fields: Fields) -> str | None:
        with suppress(DecodeError):
            if _is_report(record) and Verdict.decode(record.message).is_publication:
                return "published"
        return None

    def reported(self, day: date | None = None) -> Iterator[TradeState]:
        """Every trade that OBOE has accepted, cancelled ones too, or those that were made on one day."""
        for trade in self.client._entry.trades.scan():
            if not trade.moved_to and day in (None, self._state.calendar.day(trade.terms.traded_at)):
                yield trade

    def trades(self, day: date) -> Iterator[Trade]:
        for trade in self.reported(day):
            if not trade.cancelled:
                terms = trade.terms
                yield Trade(
                    terms.isin, terms.side, terms.quantity, terms.price, terms.traded_at, trade.id,
                    trade_id=trade.trade_id, counterparty=terms.counterparty,
                )  # fmt: skip

    async def ask(self, today: date, progress: Callable[[int, int | None], object]) -> Answer:
        """Connecting has brought what OBOE sent today, changes in its GUI included."""
        return Answer(unchecked=["OBOE answers no questions over FIX; its GUI has its list"])

    def doubts(self, day: date) -> Iterator[str]:
        yield from super().doubts(day)
        for id, state in self.client._entry.trades.open.items():
            if state.owed:
                yield f"{id!r} was cancelled to be published at once, and not reported anew; call publish_now() again"
            elif self.client.trades[id].overdue:
                yield f"OBOE has not said that {id!r} is published, which is overdue; see its GUI, then resolve() it"


def _is_report(record: Record) -> bool:
    return record.message.msg_type.endswith(TradeCaptureReport.msg_type)
