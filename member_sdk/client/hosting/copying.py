"""Sending the journal to an attached client while the session goes on: the last checkpoint, and the log."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator
from itertools import islice, takewhile

from member_sdk.errors import JournalError
from member_sdk.journal.journal import Journal
from member_sdk.journal.records import chunk_of
from member_sdk.journal.series import Series
from member_sdk.journal.store import Checkpoint

_IN_A_STEP = 512
"""Rows or records."""
_CHECKPOINTS_IN_A_STEP = 2
"""A busy owner may take one in every turn of its event loop."""
_MOST_WAITING = 64 * 1024 * 1024
"""Bytes of newer checkpoints that may wait for a slow copy."""


def next_chunk(journal: Journal, after: int, through: int) -> tuple[int, bytearray] | None:
    """The next few stored records between two positions, with the position of the last."""
    records = takewhile(lambda record: record.position <= through, journal.read(after))
    return chunk_of(list(islice(records, _IN_A_STEP)))


def has_more(journal: Journal, after: int, through: int) -> bool:
    """Ask before pausing. By its next turn a busy owner has new records, so a client would never catch up."""
    return any(record.position <= through for record in islice(journal.read(after), 1))


class Copy:
    """The store changes between the steps. So the checkpoints that are taken meanwhile follow, and mend the mixture.

    To see them, it registers with the journal as the last of the things that a checkpoint saves.
    """

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._newer: deque[Checkpoint] = deque()
        self._being_saved = Checkpoint()
        self._size = 0

    def steps(self, send: Callable[..., None]) -> Generator[None]:
        """When it ends, the messages add up to the journal as of its last checkpoint at that moment."""
        journal, store = self._journal, self._journal.store
        ends = {each.name: each.last_saved for each in journal.derived if isinstance(each, Series)}
        journal.register(self)
        try:
            after = 0
            while rows := store.rows_after(after, _IN_A_STEP):
                after = rows[-1][0]
                send("saved", [row[1:] for row in rows], [])
                yield
            for name, end in ends.items():
                after = 0
                while after < end and (page := store.page(name, after, None)) and (after := page[0]) <= end:
                    send("saved", [], [(name, *page)])
                    yield
            after = 0
            while self._size <= _MOST_WAITING:
                for _ in range(min(len(self._newer), _CHECKPOINTS_IN_A_STEP)):
                    self._size -= (newer := self._newer.popleft()).size
                    send("saved", newer.state, newer.pages, newer.dropped)
                if chunk := next_chunk(journal, after, journal.checkpointed):  # orders' histories are read from it
                    after = chunk[0]
                    send("logged", *chunk)
                if not (self._newer or has_more(journal, after, journal.checkpointed)):
                    return
                yield
            raise JournalError("it read its copy of the journal too slowly")
        finally:
            journal.derived.remove(self)

    def load(self) -> None:
        pass

    def save(self, checkpoint: Checkpoint) -> None:
        self._being_saved = checkpoint

    def saved(self) -> None:
        self._size += self._being_saved.size
        self._newer.append(self._being_saved)
        if self._size > _MOST_WAITING:
            self._newer.clear()
