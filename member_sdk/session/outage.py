"""The time between two working connections: which host to try next, after what pause, and when to stop."""

from __future__ import annotations

import re

from member_sdk.errors import MemberSdkError
from member_sdk.session.profile import Reconnect

LONGEST_PAUSE = 15.0
LONGEST_PAUSE_IF_REFUSED = 30.0
"""Venues penalise a member who keeps logging on."""

_MOST_REPORTS = 8
_DIGITS = re.compile(r"\d+")


class Outage:
    def __init__(self, policy: Reconnect, hosts: int, first: int, *, expected: bool) -> None:
        """`expected` says that the venue is closed, or may be, so that nobody need be called about it."""
        self.host = first
        self.tries = 0
        self.refused_late = False
        """Whether a gateway has answered a Logon and then logged us out, so that an answer proves nothing."""
        self._policy, self._hosts, self._expected = policy, hosts, expected
        self._tries_here = 0
        self._refused = False
        self._objections: dict[int, MemberSdkError] = {}
        self._reported: set[tuple[int, str]] = set()

    def failed(self, *, refused: bool) -> None:
        """A try has failed. A host that `refused` it is up, and will say the same again, so the next has its turn."""
        self.tries += 1
        self._tries_here += 1
        self._refused |= refused
        if refused or self._tries_here >= self._policy.tries_per_host:
            self.host, self._tries_here = (self.host + 1) % self._hosts, 0

    def object(self, error: MemberSdkError) -> None:
        """Note why the current host is of no use, and raise once that is so of them all."""
        self._objections[self.host] = error
        if len(self._objections) == self._hosts:
            raise self._objections[0]

    @property
    def pause(self) -> float:
        first = self._policy.first_pause
        steady = self._round if self._policy.gives_up else 1
        longest = LONGEST_PAUSE_IF_REFUSED if self._refused or self._policy.gives_up else LONGEST_PAUSE
        return max(first, min(first * 2.0 ** min(self.tries - steady, 32), longest))

    @property
    def hopeless(self) -> bool:
        return self._policy.gives_up and not (self._expected or self._refused) and self.tries >= self._round

    def is_news(self, trouble: str) -> bool:
        """Whether to raise an event for it. A night of refusals says the same thing hundreds of times."""
        key = (self.host, _DIGITS.sub("", trouble))
        if key in self._reported or len(self._reported) >= _MOST_REPORTS:
            return False
        self._reported.add(key)
        return True

    @property
    def _round(self) -> int:
        return self._policy.tries_per_host * self._hosts
