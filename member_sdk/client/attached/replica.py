"""An attached client's copy of the journal, in a temporary file.

It starts from the owner's last checkpoint, and applies each later record with the code that the owner has used. It
takes its own checkpoints, so its memory stays as flat as the owner's.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable
from contextlib import suppress
from operator import attrgetter
from typing import Any

from pydantic_core import to_json

from member_sdk.client.dispatch import Dispatch
from member_sdk.client.inbox import Inbox
from member_sdk.client.state import State
from member_sdk.errors import JournalError
from member_sdk.journal.records import records_in
from member_sdk.journal.series import index_page
from member_sdk.journal.sqlite import SqliteStore
from member_sdk.journal.store import Batch, Checkpoint, Dropped
from member_sdk.session.checkpoints import Checkpoints


class CopyStore(SqliteStore):
    """Records are applied at once, and written only with the next checkpoint or when someone reads the log."""

    def __init__(self, write_staged: Callable[[], object]) -> None:
        super().__init__(None, scratch="")
        self._write_staged = write_staged

    def chunks(self, after: int, limit: int) -> list[bytes]:
        self._write_staged()
        return super().chunks(after, limit)


class Replica:
    def __init__(self, state: State, dispatch: Dispatch, inbox: Inbox, failed: Callable[[JournalError], None]) -> None:
        self._state, self._journal, self._dispatch, self._inbox = state, state.journal, dispatch, inbox
        self._failed = failed
        self._checkpoints = Checkpoints(self._take_checkpoint, lambda: 0, are_quick=True)
        self._behind = 0
        self.last: tuple[int, int | None] | None = None
        """The owner's position of the last record that we have, with its checksum. None until the copy is whole."""

    async def begin_copy(self) -> None:
        self._copy = CopyStore(self._journal.commit)
        await self._copy.open(owner=True)

    def take_saved(self, rows: list[Any], pages: list[Any], dropped: Dropped | None = None) -> None:
        part = Checkpoint(state=rows, pages=pages, dropped=dropped or Dropped())
        for series, number, _, page in pages:
            index_page(part, series, number, page)
        self._copy.write(Batch(1, 1, checkpoint=part))

    def take_logged(self, position: int, chunk: bytes) -> None:
        """Records that the checkpoint covers, so they are stored and not applied."""
        self._copy.write(Batch(1, 1, (position, bytearray(chunk))))

    async def finish_copy(self, position: int, settings: dict[str, Any]) -> None:
        self._copy.write(Batch(1, 1, settings=[(key, to_json(value)) for key, value in settings.items()]))
        self._journal.store = self._copy
        await self._journal.open()
        self._inbox.clear()
        self.last = position, None

    def take_settings(self, settings: dict[str, Any]) -> None:
        for key, value in settings.items():
            self._journal.set(key, value)
        self._journal.commit()

    def take_records(self, chunk: bytes, unstored: bytes) -> None:
        """They get positions of our own, because a new owner gives those of unstored records out again."""
        journal, records = self._journal, list(records_in(chunk))
        if records:
            self.last = records[-1].position, zlib.crc32(records[-1].frame)
            self._behind += len(records)
            self._checkpoints.plan(self._behind)
        if unstored:
            records += records_in(unstored, stored=False)
            records.sort(key=attrgetter("position"))
        for position, record in enumerate(records, journal.applied + 1):
            record.position = position
            if record.stored:
                journal.staged.append(record)
            else:
                self._inbox.hold(record)
        journal.apply(records, self._dispatch.applied)
        if unstored:
            self._inbox.on_copied()

    def close(self) -> None:
        """The log can still be read afterwards, and can no longer be written."""
        self._checkpoints.cancel()
        with suppress(JournalError):
            self._journal.commit()

    def _take_checkpoint(self) -> None:
        self._behind = 0
        try:
            self._journal.commit()
            self._journal.checkpoint()
        except JournalError as error:
            self._failed(error)
