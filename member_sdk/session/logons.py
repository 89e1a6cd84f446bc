"""What goes into each Logon, and whether the way that a connection ended allows another.

Only three things stop a session that has worked: a refused account, a sequence number that the gateway refuses in
mid-day, and a reset of the gateway's numbers in mid-day. Every other refusal is tried again.
"""

from __future__ import annotations

from dataclasses import replace

from member_sdk.errors import LogonRefused
from member_sdk.journal.journal import Journal
from member_sdk.session import refusals
from member_sdk.session.actions import Cause, Close
from member_sdk.session.days import Days, Reset, Schedule, renumber
from member_sdk.session.messages import Logon, Logout
from member_sdk.session.passwords import Passwords
from member_sdk.session.refusals import Blame
from member_sdk.session.settings import Settings

RESET = "reset_at_next_logon"
BEHIND = "behind"
"""The setting that says why the journal may lack requests that the venue has. Only a person clears it."""


class Logons:
    def __init__(self, settings: Settings, journal: Journal) -> None:
        self._settings, self._journal = settings, journal
        profile = settings.profile
        self._schedule = Schedule(settings.calendar, profile.hours)
        self._days = Days(journal, settings.calendar, profile.hours) if profile.restarts_daily else None
        if self._days is not None:
            self._days.start(settings.clock())
        self.passwords = Passwords(journal, settings.name, settings.password, settings.new_password)
        self.has_worked = False
        """Whether a gateway has answered one of our Logons with its own."""
        self._first_logon_at: float | None = None
        self.numbers = journal.numbers
        """The current connection's."""
        self.accepted = False
        """Whether the gateway has taken the current connection's Logon."""
        self._at_logon = replace(self.numbers)
        self._reset = Reset.UNASKED
        self._opening = self._night_at_logon = False

    def reason_to_wait(self) -> str | None:
        """Why no Logon must be sent now."""
        settings = self._settings
        if self._days is None or not self._days.between_days(settings.clock()):
            return None
        return (
            "the gateway has restarted its sequence numbers or refused ours after its day's end, so the next logon is"
            f" at `day_start`, {settings.calendar.day_start:%H:%M}. If the venue's next day has begun already, correct"
            f" `day_start` and run: member-sdk journal set-numbers {settings.where} --in 1 --out 1"
        )

    def prepare(self) -> Logon:
        """Choose the numbers and the password for a new connection."""
        now, profile, journal, days = self._settings.clock(), self._settings.profile, self._journal, self._days
        ask_for_reset = bool(journal.get(RESET))
        new_day = None if days is None else days.numbers_for_new_day(now, reset=ask_for_reset)
        self._opening, self._reset = new_day is not None, Reset.UNASKED
        if new_day is None and ask_for_reset:
            renumber(journal, now, next_in=None if profile.reset_is_one_sided else 1, next_out=1)
        elif new_day is None and days is not None:
            self._reset = days.meaning_of_reset(now)
        self.numbers, self.accepted = new_day or journal.numbers, False
        self._at_logon, self._night_at_logon = replace(self.numbers), self.is_night()
        password, new_password = self.passwords.next_logon()
        ours = {"heartbeat": self._settings.heartbeat, "password": password, "new_password": new_password}
        return profile.logon.model_copy(update=ours | {"reset": ask_for_reset or None})

    @property
    def may_have_reset(self) -> bool:
        return self._reset is not Reset.UNASKED

    def accept(self) -> str | None:
        """Return a warning if the last day may lack messages."""
        self.accepted = True
        return None if self._days is None else self._days.accepted(self.numbers, self._settings.clock())

    def logged_on(self, reply: Logon) -> bool:
        """Return False if the gateway has declined a new password."""
        self.has_worked, self._first_logon_at = True, self._first_logon_at or self._settings.clock()
        if self._journal.get(RESET):
            self._journal.set(RESET, False)
        return self.passwords.logged_on(self._settings.profile.password_changed(reply))

    def ended(self, close: Close, *, synced: bool, venue_closed: bool) -> None:
        """Note whether the venue's day has ended with the connection."""
        logout, settings = close.logout, self._settings
        if self._days is None or self.numbers is not self._journal.numbers or not self.accepted:
            return
        if logout is not None and refusals.blame_of(logout, settings) is Blame.NUMBER:
            return
        by_venue = logout is not None or (venue_closed and not close.complete)
        if by_venue or close.complete:
            over = venue_closed or (logout is not None and settings.wording.says("end_of_day", logout.text))
            complete = synced and close.complete
            self._days.logged_out(settings.clock(), by_venue=by_venue, says_day_over=over, complete=complete)

    def judge(self, close: Close, *, synced: bool, reply_lost: bool) -> LogonRefused | None:
        """Raise if the session must stop. If only this host has refused, and nobody means to wait, return the error."""
        if synced:  # what held at the Logon is out of date
            self._reset, self._opening = Reset.UNASKED, False
        if close.cause is Cause.RESET:
            self._follow_reset(close)
        elif close.cause is Cause.REFUSED:
            return self._judge_refusal(close, reply_lost=reply_lost)
        elif close.logout is not None:
            self._judge_logout(close, close.logout, synced=synced)
        elif not self.accepted:
            self.passwords.failed()
        return None

    def is_night(self) -> bool:
        """Whether the venue has closed on a session that is to outlast the night."""
        now, days = self._settings.clock(), self._days
        return self._patient and (days.is_night(now) if days else self._schedule.is_night(now, self._first_logon_at))

    @property
    def _patient(self) -> bool:
        return self.has_worked or self._settings.patient

    def _follow_reset(self, close: Close) -> None:
        if not self._restart_numbers(self._reset):
            raise refusals.unasked_reset(close.reason, self._settings.where)

    def _restart_numbers(self, meaning: Reset) -> bool:
        """Give up our numbers for the next day's, unless it is the middle of the day."""
        now = self._settings.clock()
        if self._days is not None and meaning is Reset.UNASKED:
            meaning = self._days.meaning_of_reset(now)  # the day may have ended while we were connected
        if self._days is None or meaning is Reset.UNASKED:
            return False
        self._days.follow_reset(meaning, now)
        return True

    def _number_refused(self, close: Close, *, at_night: bool) -> None:
        """At night, wait for both sides to restart their numbers. Ours never go up until one fits."""
        if self._days is None or not at_night or not (self._opening or self._restart_numbers(self._reset)):
            why = f"the gateway refused its MsgSeqNum {self._at_logon.next_out}"
            self._journal.set(BEHIND, self._journal.get(BEHIND, why))
            raise self._error(close)
        if self._opening and self.accepted:
            self._days.refused_after_all(self._settings.clock())

    def _judge_refusal(self, close: Close, *, reply_lost: bool) -> LogonRefused | None:
        blame = Blame.OTHER if close.logout is None else refusals.blame_of(close.logout, self._settings)
        higher_number_due = False
        if self._days is not None and close.logout is not None:
            if blame is Blame.NUMBER and self._opening:
                expected = refusals.expected_number(close.logout, self._settings)
                higher_number_due = self._days.too_low(self._at_logon.next_out, expected, self._settings.clock())
            elif blame is Blame.NOT_NOW and not reply_lost:
                self._days.turned_away()
        if blame is Blame.ACCOUNT:
            if not self.passwords.refused():
                raise self._error(close)
        elif blame is Blame.NUMBER:
            if not higher_number_due:
                self._number_refused(close, at_night=self._night_at_logon)
        elif blame is Blame.NOT_NOW:
            self.passwords.turned_away()
        elif not (self.passwords.failed() or self._patient):
            return self._error(close)
        return None

    def _judge_logout(self, close: Close, logout: Logout, *, synced: bool) -> None:
        """Some gateways answer a Logon first, and only then check it."""
        blame = refusals.blame_of(logout, self._settings)
        if blame is Blame.ACCOUNT and not synced:
            raise self._error(close)
        if blame is Blame.NUMBER:
            # If it expects no more than our next number, it has only seen one of our messages twice.
            next_out = self.numbers.next_out - (close.cause is Cause.LOGGED_OUT)  # before our own Logout
            expected = refusals.expected_number(logout, self._settings)
            if not synced if expected is None else expected > next_out:
                self._number_refused(close, at_night=self.is_night() if synced else self._night_at_logon)

    def _error(self, close: Close) -> LogonRefused:
        return refusals.refused(close.reason, close.logout, self._settings, self._at_logon, self.passwords.secrets)
