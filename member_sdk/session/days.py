"""The venue's day, and the resets of sequence numbers that go with it."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo

from member_sdk.journal.journal import Journal
from member_sdk.journal.records import Kind

EPOCH = "epoch"
"""The type of the note that marks a reset, and the setting that holds its position. No number carries across it."""


@dataclass(frozen=True, slots=True)
class Calendar:
    zone: tzinfo
    day_start: time

    def day(self, moment: datetime) -> date:
        local = moment.astimezone(self.zone)
        return local.date() - timedelta(days=local.time() < self.day_start)

    def start_of(self, day: date) -> datetime:
        return datetime.combine(day, self.day_start, self.zone)


def begin_day(journal: Journal, today: date, now: datetime) -> None:
    """Restart both numbers if `today` is later than their day. A clock that steps back restarts nothing."""
    if today.isoformat() > journal.get("day", ""):
        journal.set("day", today.isoformat())
        renumber(journal, now, next_in=1, next_out=1, new_day=True)


def renumber(
    journal: Journal, now: datetime, *, next_in: int | None, next_out: int | None, new_day: bool = False
) -> None:
    numbers = journal.numbers
    if new_day or (next_out is not None and next_out < numbers.next_out):
        note = {"type": EPOCH, "day": journal.get("day"), "new_day": new_day}
        journal.set(EPOCH, journal.append(Kind.NOTE, 0, now.timestamp(), b"", note).position)
    numbers.next_in, numbers.next_out = next_in or numbers.next_in, next_out or numbers.next_out
