"""The venue's messages as they came, for `messages()`."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from itertools import islice
from operator import attrgetter

import simplefix

from member_sdk.errors import JournalError
from member_sdk.fix.message import to_simplefix
from member_sdk.journal.journal import Journal
from member_sdk.journal.records import Kind, Record
from member_sdk.session.messages import ADMIN_TYPES, Reject

MOST_UNSTORED = 1024

_PAGE = 512
_HIDDEN_TYPES = ADMIN_TYPES - {Reject.msg_type}


class Inbox:
    """The application messages and rejects that have arrived. Of those that are not stored, it holds the latest."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._unstored: deque[Record] = deque()
        self.capacity = MOST_UNSTORED
        self.on_copied: Callable[[], None] = lambda: None
        """In an attached client, it is called after each batch of unstored messages, or news of their loss."""
        self._dropped = 0
        """The position of the last unstored message that there was no more room for."""

    def hold(self, record: Record) -> None:
        self._unstored.append(record)
        if len(self._unstored) > self.capacity:
            self._dropped = self._unstored.popleft().position

    def overrun(self) -> None:
        """An attached client has fallen so far behind that the owner has left some out."""
        self._dropped = self._journal.applied + 1
        self.on_copied()

    def clear(self) -> None:
        self._unstored.clear()
        self._dropped = 0

    def take_unstored(self) -> tuple[list[Record], bool]:
        """For a lone reader: all that has come since its last call, and whether any were dropped before those."""
        taken = list(self._unstored), self._dropped > 0
        self.clear()
        return taken

    def read(self, after: int, *, market_data: bool) -> tuple[list[simplefix.FixMessage], int]:
        """Return the next messages after a position in the journal, and the position to go on from."""
        if market_data and after < self._dropped:
            raise JournalError(
                f"market data is not stored, and messages() has fallen more than {MOST_UNSTORED:,} such messages"
                " behind. Read it from the start of the session, or use messages(market_data=False) for all the others"
            )
        stored = list(islice(self._journal.read(after, Kind.RECEIVED), _PAGE))
        through = min(stored[-1].position, self._journal.applied) if len(stored) == _PAGE else self._journal.applied
        records = (
            record
            for record in (*stored, *(self._unstored if market_data else ()))
            if after < record.position <= through
        )
        in_order = sorted(records, key=attrgetter("position"))
        frames = (record.frame for record in in_order if record.message.msg_type not in _HIDDEN_TYPES)
        return [*map(to_simplefix, frames)], through
