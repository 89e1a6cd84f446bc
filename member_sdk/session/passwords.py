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
        return not (self._offering and self._declined)

    def refused(self) -> bool:
        """Say whether one more logon is due: the reply to an earlier offer was lost, so the change may have worked."""
        self._trying_new = self._offering and self._in_doubt
        if self._offering and not self._in_doubt:
            self._journal.set(_SETTING, None)
        return self._trying_new
