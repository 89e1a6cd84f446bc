"""The venue's day, and the resets of sequence numbers that go with it.

Both sides restart their numbers once a night, but not at the same moment, and our clock may be wrong. So a new day
begins in the journal only when the gateway accepts a Logon for it. Until then, the Logons are numbered on the side.
"""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from enum import Enum, auto

from member_sdk.journal.journal import Journal
from member_sdk.journal.records import Kind, Numbers
from member_sdk.session.profile import Hours

EPOCH = "epoch"
"""The type of the note that marks a reset, and the setting that holds its position. No number carries across it."""

# The journal's other settings about days. Days are ISO dates, and moments are seconds since the epoch.
_DAY = "day"
"""The day of the current numbers."""
_DAY_AHEAD = "day_ahead"
"""A later day that the current numbers have served, before the clock stepped back."""
_OPENING = "opening"
"""A day that has no accepted Logon yet, the number for its next Logon, and the lowest number never used for it."""
_LEFT_WITH = "left_with"
"""Our next number as the last session left it, until a Logon is accepted. 0 once the gateway is seen to have reset."""
_TRIES = "logon_tries"
"""How many Logons we have sent since the last accepted one, besides those that were refused for their number."""
_UNFINISHED = "unfinished_day"
"""The day of the last session, unless the venue ended that day with a Logout and we have all that came before."""
_LEFT_AT = "left_at"
"""When the last session ended, if it ended in good order."""
_LOGGED_ON_AT, _LOGGED_OUT_AT = "logged_on_at", "logged_out_at"
"""When the gateway last accepted a Logon, and when it last logged us out."""
_TRYING_SINCE = "trying_since"
"""When the client began to try for a session, if the journal has had none since it was made or renumbered."""
_FIRST_LOGON_AT = "first_logon_at"
"""When the gateway first accepted a Logon with the current numbers."""
_OVER = "day_over"
"""The day that the venue has ended."""
_RESET_EARLY = "reset_early"
"""The day whose numbers the gateway has given up, while by our calendar it is still that day."""
_OF_THE_NUMBERS = (_DAY_AHEAD, _OPENING, _OVER, _RESET_EARLY, _FIRST_LOGON_AT, _LOGGED_OUT_AT)
"""The settings that end with the current numbers."""

_JUST_OPENED = 300
"""Seconds. A gateway that has let us in so recently is at work, whatever the hour: a test environment may be."""


@dataclass(frozen=True, slots=True)
class Calendar:
    zone: tzinfo
    day_start: time

    def day(self, moment: datetime) -> date:
        local = moment.astimezone(self.zone)
        return local.date() - timedelta(days=local.time() < self.day_start)

    def day_at(self, seconds: float) -> date:
        """As `day`, for a reading of the clock in seconds since the epoch."""
        return self.day(datetime.fromtimestamp(seconds, UTC))

    def start_of(self, day: date) -> datetime:
        return datetime.combine(day, self.day_start, self.zone)


@dataclass(frozen=True, slots=True)
class Schedule:
    """The venue's working hours, day by day. Days are ISO dates, and moments are seconds since the epoch."""

    calendar: Calendar
    hours: Hours

    def day(self, now: float) -> str:
        return self.calendar.day_at(now).isoformat()

    def working_hours(self, day: str) -> tuple[float, float]:
        hours, calendar = self.hours, self.calendar
        on = date.fromisoformat(day) + timedelta(days=calendar.day_start >= hours.closes)
        opens, closes = (datetime.combine(on, at, calendar.zone).timestamp() for at in (hours.opens, hours.closes))
        return opens, closes

    def is_weekend(self, day: str) -> bool:
        return datetime.fromtimestamp(self.working_hours(day)[0], self.calendar.zone).weekday() in self.hours.weekend

    def is_night(self, now: float, first_logon_at: float | None) -> bool:
        """Whether it is outside working hours, for a session that began at `first_logon_at` or is yet to begin."""
        opens, closes = self.working_hours(today := self.day(now))
        if opens <= now < closes and not self.is_weekend(today):
            return False
        return first_logon_at is None or first_logon_at < closes <= now or now - first_logon_at >= _JUST_OPENED


class Reset(Enum):
    """What it would mean if the gateway turned out to have restarted its numbers."""

    UNASKED = auto()
    """It is the middle of the day, so a person must look."""
    FOR_TODAY = auto()
    """Our numbers belong to an earlier day, or today's trading has not begun."""
    FOR_TOMORROW = auto()
    """Today is over, and the gateway is ready for the next day before we are."""


class Days:
    """The day of a session whose numbers restart daily. Every `now` is in seconds since the epoch."""

    def __init__(self, journal: Journal, calendar: Calendar, hours: Hours) -> None:
        self._journal, self._schedule = journal, Schedule(calendar, hours)
        self._day = self._schedule.day
        self._unused_before = 1
        self._asked_for_more = False
        """Whether the gateway has just shown that it counts the new day's refused Logons."""

    def start(self, now: float) -> None:
        """The client is about to dial."""
        if self._journal.get(_LOGGED_ON_AT) is None and self._journal.get(_TRYING_SINCE) is None:
            self._journal.set(_TRYING_SINCE, now)

    def numbers_for_new_day(self, now: float, *, reset: bool) -> Numbers | None:
        """The numbers to log on with, if this Logon is to begin a day. `reset` is its ResetSeqNumFlag."""
        today, journal = self._day(now), self._journal
        journal.set(_LEFT_WITH, journal.get(_LEFT_WITH, journal.numbers.next_out))
        journal.set(_TRIES, journal.get(_TRIES, 0) + 1)
        day, next_out, unused = journal.get(_OPENING, (None, 1, 1))
        if day != today:
            if today <= journal.get(_DAY, "") or today == journal.get(_DAY_AHEAD):
                journal.set(_OPENING, None)
                return None
            next_out = unused = 1
        if reset:
            next_out = unused = 1
        if next_out >= journal.get(_LEFT_WITH) - 1 > 1 and self.is_night(now) and not self._asked_for_more:
            next_out = 1  # a gateway that has not reset yet would accept it, and send us the finished day again
        self._asked_for_more = False
        self._unused_before, unused = unused, max(unused, next_out + 1)
        journal.set(_OPENING, (today, unused, unused))  # unless we hear otherwise, the gateway has counted this Logon
        return Numbers(1, next_out)

    def turned_away(self) -> None:
        """The gateway is closed. It may not have counted the Logon, so the next one for a new day is number 1 again."""
        if (opening := self._journal.get(_OPENING)) is not None:
            self._journal.set(_OPENING, (opening[0], 1, opening[2]))

    def too_low(self, number: int, expected: int | None, now: float) -> bool:
        """The gateway has refused a new day's Logon for its `number`. Return True if a higher one is to be tried.

        That is so only if our own refused Logons explain what it wants. Some gateways count a refused Logon that has
        the number they expect, and some count every one. Otherwise the next Logon is number 1 again.
        """
        journal = self._journal
        if (opening := journal.get(_OPENING)) is None:
            return False
        unused, left_with, tries = self._unused_before, journal.get(_LEFT_WITH, 0), journal.get(_TRIES, 1)
        journal.set(_TRIES, tries - 1)
        if expected is not None and expected < left_with - 1:  # it may not have read our last Logout
            journal.set(_LEFT_WITH, left_with := 0)
        has_not_reset = left_with > 0 and expected in (left_with - 1, left_with, journal.numbers.next_out)
        if expected is not None and unused < expected <= tries and not has_not_reset:
            unused = tries + 1  # it may have counted this Logon too
        go_on = number < unused >= (expected or 0) and not (has_not_reset and self.is_night(now))
        self._asked_for_more = go_on
        journal.set(_OPENING, (opening[0], unused if go_on else 1, unused))
        return go_on

    def accepted(self, numbers: Numbers, now: float) -> str | None:
        """The gateway has accepted a Logon with these numbers. Return a warning if an earlier day may lack messages."""
        journal, warning = self._journal, None
        if numbers is not journal.numbers:
            today = journal.get(_OPENING)[0]
            warning = self._possible_loss(today)
            self._begin(today, now)
            journal.numbers = numbers
        elif (today := self._day(now)) != (day := journal.get(_DAY)) and (today < day or today == self._ahead):
            journal.set(_DAY, today)
            journal.set(_DAY_AHEAD, max(day, self._ahead) if today < day else None)
        if self._logged_out_before_the_open():
            journal.set(_OVER, None)  # that Logout was about the day before
        if journal.get(_FIRST_LOGON_AT) is None:
            journal.set(_FIRST_LOGON_AT, now)
        journal.set(_UNFINISHED, journal.get(_DAY))
        for setting in (_LEFT_AT, _LEFT_WITH, _TRIES, _TRYING_SINCE):
            journal.set(setting, None)
        journal.set(_LOGGED_ON_AT, now)
        return warning

    def refused_after_all(self, now: float) -> None:
        """The gateway has answered the Logon for a new day, and then refused its number. The day has not begun."""
        self._journal.set(_UNFINISHED, None)
        self._journal.set(_TRYING_SINCE, now)
        self.follow_reset(Reset.FOR_TODAY, now)

    def logged_out(self, now: float, *, by_venue: bool, says_day_over: bool, complete: bool) -> None:
        """A session has ended with Logouts. With `complete`, we have every message that the gateway sent in it."""
        journal, day = self._journal, self._journal.get(_DAY)
        if by_venue:
            journal.set(_LOGGED_OUT_AT, now)
            if says_day_over or now >= self._schedule.working_hours(day)[1]:
                journal.set(_OVER, day)
        if complete and by_venue and journal.get(_OVER) == day:
            journal.set(_UNFINISHED, None)
        elif complete:
            journal.set(_LEFT_AT, now)

    def meaning_of_reset(self, now: float) -> Reset:
        journal, day = self._journal, self._journal.get(_DAY)
        if self._day(now) != day:
            return Reset.FOR_TODAY
        if self._logged_out_before_the_open():
            return Reset.FOR_TODAY
        if not self.is_night(now):
            return Reset.UNASKED
        over = journal.get(_OVER) == day or now >= self._schedule.working_hours(day)[1]
        return Reset.FOR_TOMORROW if over else Reset.FOR_TODAY

    def follow_reset(self, meaning: Reset, now: float) -> None:
        """Restart our numbers too: with the next Logon, or with the next day's first."""
        if meaning is Reset.FOR_TODAY:
            self._journal.set(_OPENING, (self._day(now), 1, 1))
        else:
            self._journal.set(_RESET_EARLY, self._day(now))

    def between_days(self, now: float) -> bool:
        """Whether the gateway has left our day. A Logon with its numbers could then have that day sent again."""
        return bool(self._journal.get(_RESET_EARLY) == self._day(now))

    def is_night(self, now: float) -> bool:
        """Whether the venue has ended today, or it is outside working hours."""
        journal, today = self._journal, self._day(now)
        if journal.get(_OVER) == today:
            return True
        begun = journal.get(_DAY) == today and journal.get(_OPENING) is None
        return self._schedule.is_night(now, journal.get(_FIRST_LOGON_AT, now) if begun else None)

    def take_as_today(self, now: float) -> None:
        """A person is about to set the numbers, so the next Logon must not restart them."""
        journal, today = self._journal, self._day(now)
        if today > journal.get(_DAY, "") and today != self._ahead:
            self._begin(today, now)
            journal.numbers = Numbers()
        journal.set(_DAY, today)
        for setting in (*_OF_THE_NUMBERS, _LOGGED_ON_AT, _LEFT_WITH, _TRIES):
            journal.set(setting, None)

    def _begin(self, today: str, now: float) -> None:
        self._journal.set(_DAY, today)
        for setting in _OF_THE_NUMBERS:
            self._journal.set(setting, None)
        _mark_reset(self._journal, now, new_day=True)

    def _possible_loss(self, today: str) -> str | None:
        journal, last = self._journal, self._journal.get(_DAY)
        if (day := journal.get(_UNFINISHED)) is not None:
            if (left_at := journal.get(_LEFT_AT)) is None:
                return f"the session of {day} broke off, so its last messages may be missing"
            left = datetime.fromtimestamp(left_at, self._schedule.calendar.zone)
            return f"the session of {day} ended at {left:%H:%M} and the venue may have had more to send"
        starts = [date.fromisoformat(last) + timedelta(days=1)] if last and journal.numbers.next_in > 1 else []
        if (since := journal.get(_TRYING_SINCE)) is not None:
            day = self._day(since)
            starts.append(date.fromisoformat(day) + timedelta(days=since >= self._schedule.working_hours(day)[1]))
        first = min(starts, default=date.max)
        for offset in range(min((date.fromisoformat(today) - first).days, 7)):
            skipped = (first + timedelta(days=offset)).isoformat()
            if not self._schedule.is_weekend(skipped):
                return f"there was no session on {skipped}, so that day's messages may be missing"
        return None

    @property
    def _ahead(self) -> str:
        return str(self._journal.get(_DAY_AHEAD, ""))

    def _logged_out_before_the_open(self) -> bool:
        """Whether the last connection ended with the gateway's Logout, before the day's working hours."""
        journal = self._journal
        opens = self._schedule.working_hours(journal.get(_DAY))[0]
        return bool(journal.get(_LOGGED_ON_AT, 0) <= journal.get(_LOGGED_OUT_AT, -1) < opens)


def renumber(journal: Journal, now: float, *, next_in: int | None, next_out: int | None) -> None:
    """Set either number within the day."""
    numbers = journal.numbers
    if next_out is not None and next_out < numbers.next_out:
        _mark_reset(journal, now, new_day=False)
    numbers.next_in, numbers.next_out = next_in or numbers.next_in, next_out or numbers.next_out


def _mark_reset(journal: Journal, now: float, *, new_day: bool) -> None:
    note = {"type": EPOCH, "day": journal.get(_DAY), "new_day": new_day}
    journal.set(EPOCH, journal.append(Kind.NOTE, 0, now, b"", note).position)
