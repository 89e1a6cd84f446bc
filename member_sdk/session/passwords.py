"""Which password to log on with, while one is being changed."""

from __future__ import annotations

import hashlib

from member_sdk.journal.journal import Journal

_SETTING = "password_change"


class Passwords:
    """Remembers in the journal how far a change has come: "offered", then "accepted".

    To tell this change from the next one, the journal keeps 16 bits of a slow hash of the new password: far too few
    to confirm a guess.
    """

    def __init__(self, journal: Journal, session: str, current: str | None, new: str | None) -> None:
        self._journal = journal
        self._current, self._new = current, new
        self._change = new and hashlib.pbkdf2_hmac("sha256", new.encode(), session.encode(), 10_000, 2).hex()
        self._in_doubt = self._trying_new = self._declined = False
        self._offering = False
        self._refused: set[bool] = set()
        """Holds False if the gateway has refused the old password, and True if it has refused the new one."""

    @property
    def secrets(self) -> list[str]:
        return [secret for secret in (self._current, self._new) if secret]

    def next_logon(self) -> tuple[str | None, str | None]:
        """Return Password and NewPassword."""
        stage = self._journal.get(_SETTING)
        self._offering = False
        if self._new is None or self._declined:
            return self._current, None
        if stage == [self._change, "accepted"] or self._trying_new:
            return self._new, None
        self._in_doubt, self._offering = stage == [self._change, "offered"], True
        self._journal.set(_SETTING, [self._change, "offered"])
        return self._current, self._new

    def logged_on(self, changed: bool | None) -> bool:
        """Take the venue's word on the change, if we offered one. Return False if it declined."""
        if self._trying_new or (self._offering and changed):
            self._journal.set(_SETTING, [self._change, "accepted"])
        elif self._offering and changed is False:
            self._journal.set(_SETTING, None)
            self._declined = True
        self._trying_new = False
        self._refused.clear()
        return not (self._offering and self._declined)

    def failed(self) -> bool:
        """The gateway hung up on the Logon, or refused it without naming a cause.

        Return True if the new password, which may be in force by now, is the next to be tried.
        """
        if self._two_candidates and (not self._trying_new) not in self._refused:
            self._trying_new = not self._trying_new
            return self._trying_new
        return False

    def turned_away(self) -> None:
        """The gateway refused the Logon, so it has not made the change that this Logon offered."""
        if self._offering and not self._in_doubt:
            self._journal.set(_SETTING, None)

    def refused(self) -> bool:
        """The gateway has refused the password. Say whether another may be in force, and is still to be tried."""
        self.turned_away()
        self._refused.add(self._trying_new)
        one_more = self._two_candidates and len(self._refused) < 2
        self.failed()
        return one_more

    @property
    def _two_candidates(self) -> bool:
        """Whether an earlier Logon offered a change, and its reply was lost or did not tell."""
        return self._in_doubt and (self._offering or self._trying_new)
