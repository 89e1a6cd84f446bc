"""When the feed's day changes, and whether its last reports are known to have come.

Either clock may be wrong, so the day changes only when ours and the venue's both show another date. It can move back.

A lost report is revealed by the next one in its partition. Nothing reveals a day's last ones except the partitions'
last numbers, and the venue gives those only until it shuts down.
"""

from __future__ import annotations

from dataclasses import astuple, dataclass, field, replace
from datetime import date, datetime, time, timedelta
from typing import Any, ClassVar

from member_sdk.client.events import EventKind
from member_sdk.client.state import State
from member_sdk.journal.records import Record
from member_sdk.journal.table import Dump, Table
from member_sdk.session.messages import Logout
from member_sdk.session.wording import Wording
from member_sdk.venues.ptgw.history import TradeHistory
from member_sdk.venues.ptgw.messages import ApplicationMessageRequestAck, Times
from member_sdk.venues.ptgw.partition import Partitions

DAY_OVER = "day_over"
"""The type of the note that says which side began the Logouts that ended the day."""

_TODAY = "today"
_JUST_BEFORE_LOGOUT = 60
"""Seconds. Trading has stopped by this long before the venue shuts down."""


@dataclass(slots=True, weakref_slot=True)
class _Closing:
    """What is known of the end of the day."""

    confirmed: dict[str, int | None] = field(default_factory=dict)
    """The last numbers in the venue's latest answer, with None for a partition that it would not check."""
    confirmed_at: float = 0
    after_hours: bool = False
    """Whether that answer came when trading was over."""
    by_caught_up: bool = False
    caught_up_id: str = ""
    """The id of the latest question that `caught_up` asked."""
    logged_out_at: float = 0
    """When the venue ended the day."""
    warned: bool = False
    alias: ClassVar[None] = None
    open: ClassVar[bool] = True

    def dump(self) -> Dump:
        return astuple(self), ()


class DayClosed:
    """A Logout has ended the day, unless it answers one of ours. Only the running session can tell."""


class Days:
    def __init__(
        self, state: State, history: TradeHistory, partitions: Partitions, wording: Wording, closes: time
    ) -> None:
        self._state, self._history, self._partitions = state, history, partitions
        self._calendar, self._wording, self._closes = state.calendar, wording, closes
        self._closings = Table(state.journal, "closing", lambda key, stored, frames: _Closing(*stored))
        state.on_note(DAY_OVER, self._on_note)

    # Which day it is.

    def is_new(self, record: Record) -> bool:
        day, ours, theirs = self._history.day, self._calendar.day_at(record.at), self._venue_date(record)
        if not day.ends_at:
            return True
        if theirs is None or not day.venue_date:
            return ours != self._our_date
        # If the clocks agree, ours may have been showing this date too early.
        return theirs.isoformat() != day.venue_date and (ours != self._our_date or ours == theirs)

    def begin(self, record: Record) -> None:
        tomorrow = self._calendar.day_at(record.at) + timedelta(days=1)
        self._history.begin_day(self._calendar.start_of(tomorrow).timestamp())
        self._closings.put(_TODAY, _Closing())

    def take_date(self, record: Record) -> None:
        """The day's first message gives its date by the venue's clock."""
        if not self._history.day.venue_date and (theirs := self._venue_date(record)):
            starts_at = self._calendar.start_of(min(theirs, self._our_date))
            self._history.date_day(theirs.isoformat(), starts_at.timestamp())

    @property
    def _our_date(self) -> date:
        return self._calendar.day_at(self._history.day.ends_at - 1)

    def _venue_date(self, record: Record) -> date | None:
        return None if (sent_at := _sent_at(record)) is None else self._calendar.day(sent_at)

    # Whether it is whole.

    def wants_closing_check(self, record: Record) -> bool:
        """Whether trading is over, and the last numbers have not been asked for since then or since the last report."""
        closing = self._closing
        refused = {name for name, last in closing.confirmed.items() if last is None}
        return (not closing.after_hours or bool(self._unconfirmed() - refused)) and self._is_after_hours(record)

    def on_caught_up(self, wire_id: str) -> None:
        self._update(caught_up_id=wire_id)

    def on_last_numbers(self, ack: ApplicationMessageRequestAck, record: Record) -> None:
        checked = (entry for entry in ack.ranges if self._partitions[entry.partition].problem is None)
        self._update(
            confirmed=dict.fromkeys(self._partitions.names()) | {entry.partition: entry.last or 0 for entry in checked},
            confirmed_at=record.at,
            after_hours=self._is_after_hours(record),
            by_caught_up=ack.request_id == self._closing.caught_up_id,
        )

    def on_logout(self, logout: Logout, record: Record) -> None:
        ends_day = self._wording.says("end_of_day", logout.text) or self._is_after_hours(record)
        if ends_day and not self._closing.logged_out_at:
            self._update(logged_out_at=record.at)
            self._state.publish(DayClosed())

    def _on_note(self, note: dict[str, Any], record: Record) -> None:
        if note["by_venue"]:
            self._warn(record)
        else:
            self._update(logged_out_at=0)

    def on_end(self, record: Record, *, by_session: bool) -> None:
        """A session that begins a day gives its own warning, unless it saw the venue end the one before."""
        if self._closing.logged_out_at or not by_session:
            self._warn(record)

    def _warn(self, record: Record) -> None:
        closing = self._closing
        if closing.warned or not self._history.day.ends_at:
            return
        is_recent = closing.by_caught_up and 0 <= closing.logged_out_at - closing.confirmed_at <= _JUST_BEFORE_LOGOUT
        in_doubt = sorted(self._unconfirmed() if closing.after_hours or is_recent else self._partitions.names())
        if not in_doubt:
            return
        why = f"partition {', '.join(in_doubt)} was not checked at the end of the day"
        day = self._history.day.venue_date or self._our_date
        self._state.warn(EventKind.UNRECONCILED, f"the last reports of {day} may be missing: {why}", record)
        self._update(warned=True)

    def _update(self, **changes: Any) -> None:
        self._closings.put(_TODAY, replace(self._closing, **changes))

    @property
    def _closing(self) -> _Closing:
        return self._closings.open.get(_TODAY) or _Closing()

    def _unconfirmed(self) -> set[str]:
        """The partitions whose last number is not the one in the venue's latest answer."""
        ours, theirs = self._partitions.open, self._closing.confirmed
        return {name for name in self._partitions.names() if name not in ours or ours[name].last != theirs.get(name)}

    def _is_after_hours(self, record: Record) -> bool:
        calendar, closes = self._calendar, self._closes

        def is_after(moment: datetime) -> bool:
            on = calendar.day(moment) + timedelta(days=calendar.day_start >= closes)
            return moment >= datetime.combine(on, closes, calendar.zone)

        ours = record.time
        return is_after(ours) and is_after(_sent_at(record) or ours)


def _sent_at(record: Record) -> datetime | None:
    """A SendingTime at either end of the calendar has no day."""
    sent_at = Times.decode(record.message).sent_at if record.frame else None
    return sent_at if sent_at is not None and date.min.year < sent_at.year < date.max.year else None
