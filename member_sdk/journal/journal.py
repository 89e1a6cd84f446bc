"""The log, the sequence numbers and the checkpoints, over any store."""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any, Protocol

from pydantic_core import from_json, to_json

from member_sdk.errors import JournalError
from member_sdk.fix.message import Message
from member_sdk.journal.records import Numbers, Record, chunk_of, records_in
from member_sdk.journal.store import Batch, Checkpoint, Dropped, Store

_CHUNKS_PER_READ = 16
_RECORDS_IN_A_STEP = 512
_new = object.__new__


class Derived(Protocol):
    """State that is built from the records, and saved with each checkpoint."""

    def load(self) -> Iterator[None] | None:
        """Forget what is in memory and start from the last checkpoint, in steps if that can take long."""

    def save(self, checkpoint: Checkpoint) -> None:
        """Add what has changed since then."""

    def saved(self) -> None:
        """The store has it now."""


class Tap(Protocol):
    """Sees what a journal takes, so that it can pass that on to a copy."""

    def record_applied(self, record: Record) -> None: ...

    def settings_committed(self, settings: dict[str, Any]) -> None: ...


class Journal:
    """Appends and settings are staged until `commit`, which writes them and `numbers` in one transaction."""

    def __init__(self, store: Store, identity: str, apply: Callable[[Record], list[Hashable]]) -> None:
        self.store = store
        self.numbers = Numbers()
        self.applied = 0
        """The position of the last record that `apply` has seen."""
        self.checkpointed = 0
        """The position of the last record that a checkpoint covers."""
        self.behind = 0
        """How many stored records no checkpoint covers."""
        self._identity = identity
        self._apply = self._apply_untapped = apply
        self._tap: Tap | None = None
        self.derived: list[Derived] = []
        self._on_load: list[Callable[[], None]] = []
        self._head = 0
        self._committed = Numbers()
        self._settings: dict[str, Any] = {}
        self._staged_settings: dict[str, Any] = {}
        self._insisted: dict[str, Any] = {}
        """The staged settings that outlive a failed commit."""
        self._is_set_aside = self._has_loaded = False
        self._settled_in = 1
        """The incoming number that needs no commit. Messages that are not stored take it past the committed one."""
        self.staged: list[Record] = []
        self._batch = Batch(1, 1)

    def register(self, derived: Derived) -> None:
        self.derived.append(derived)

    def on_load(self, callback: Callable[[], None]) -> None:
        """For an index or a cache: call back whenever the tables and series have started afresh from a checkpoint."""
        self._on_load.append(callback)

    def tap(self, tap: Tap | None) -> None:
        """A journal without a tap pays nothing for the possibility."""
        self._tap, self._apply = tap, self._apply_untapped if tap is None else self._apply_tapped

    def _apply_tapped(self, record: Record) -> list[Hashable]:
        if self._tap is not None:
            self._tap.record_applied(record)
        return self._apply_untapped(record)

    async def open(self, *, owner: bool = True, standby: bool = False) -> None:
        await self.store.open(owner=owner, standby=standby)
        try:
            with self.store.snapshot():
                for _ in self._load():
                    if not self._has_loaded:  # after that, users hold orders that must not be seen half loaded
                        await asyncio.sleep(0)
            self._has_loaded = True
            if owner and self.store.reserve is not None and (set_aside := self.store.reserve.settings()):
                self._insisted, self._is_set_aside = set_aside | self._insisted, True
                self._staged_settings |= self._insisted
            if owner and "identity" not in self._settings:
                self.set("identity", self._identity)
        except BaseException:
            await self.store.close()
            raise

    def _load(self) -> Iterator[None]:
        self._settings = self._stored_settings()
        if (found := self._settings.get("identity", self._identity)) != self._identity:
            raise JournalError(f"the journal belongs to the session {found}, not to {self._identity}")
        self._committed = self.store.numbers()
        self.discard()
        self.checkpointed = self._settings.get("checkpoint", 0)
        self._head = max(self.store.last_position(), self.checkpointed)
        self.applied = self.checkpointed
        for derived in self.derived:
            yield from derived.load() or ()
        for callback in self._on_load:
            callback()
        self.behind, records = 0, self.read(self.applied)
        while some := list(islice(records, _RECORDS_IN_A_STEP)):
            self.apply(some)
            self.behind += len(some)
            if len(some) == _RECORDS_IN_A_STEP:
                yield

    def _stored_settings(self) -> dict[str, Any]:
        return {key: from_json(value) for key, value in self.store.settings()}

    async def refresh(self) -> bool:
        """For a reader: catch up with the owner, and say whether it had written anything."""
        await self.store.refresh()
        with self.store.snapshot():
            settings = self._stored_settings()
            checkpoint = settings.get("checkpoint", 0)
            head = max(self.store.last_position(), checkpoint)
            if checkpoint != self.checkpointed:
                deque(self._load(), maxlen=0)
                return True
            news, self._head, self._settings = head != self._head, head, settings
            self.numbers, self._committed = self.store.numbers(), self.store.numbers()
            self._settled_in = self.numbers.next_in
            self.apply(self.read(self.applied))
        return news

    def get(self, key: str, default: Any = None) -> Any:
        """A setting of None counts as not set."""
        value = self._staged_settings.get(key, self._settings.get(key))
        return default if value is None else value

    def settings(self, prefix: str) -> dict[str, Any]:
        """The committed settings whose keys start with `prefix`, without it."""
        settings = ((key, value) for key, value in self._settings.items() if value is not None)
        return {key.removeprefix(prefix): value for key, value in settings if key.startswith(prefix)}

    def set(self, key: str, value: Any) -> None:
        self._staged_settings[key] = value

    def insist(self, key: str, value: Any) -> None:
        """As `set`, for a setting that must hold even if commits fail. It then waits in the store's reserve."""
        self._staged_settings[key] = self._insisted[key] = value
        if self._is_set_aside:
            self._set_aside()

    def _set_aside(self) -> None:
        if self.store.reserve is not None:
            self.store.reserve.save(self._insisted)
            self._is_set_aside = bool(self._insisted)

    def append(
        self,
        kind: int,
        seq: int,
        at: float,
        frame: bytes,
        note: dict[str, Any] | None = None,
        parsed: Message | None = None,
    ) -> Record:
        record = _new(Record)  # faster than calling the class
        record.position = self._head = self._head + 1
        record.kind, record.seq, record.at = kind, seq, at
        record.frame, record.note, record.parsed = frame, note, parsed
        record.stored = True
        self.staged.append(record)
        return record

    @property
    def is_all_applied(self) -> bool:
        """False while a record is staged, or its commit is under way."""
        return self.applied == self._head

    @property
    def dirty(self) -> bool:
        if self.staged or self._staged_settings:
            return True
        return self.numbers.next_in != self._settled_in or self.numbers.next_out != self._committed.next_out

    def commit(self) -> asyncio.Future[None] | None:
        """Write what is staged. If this raises, nothing was written, and it is still staged.

        Messages that are not stored cause no write. Their numbers wait for the next one.
        """
        if not (self.staged or self.dirty):
            return None
        numbers, committed, batch, staged = self.numbers, self._committed, self._batch, self.staged
        batch.chunk = chunk_of(staged)
        if staged and batch.chunk is None and not self._staged_settings and numbers.next_out == committed.next_out:
            self.staged, self._settled_in = [], numbers.next_in
            return None
        batch.next_in, batch.next_out = numbers.next_in, numbers.next_out
        batch.settings = _setting_rows(self._staged_settings) if self._staged_settings else ()
        pending = self.store.write(batch)
        committed.next_in = self._settled_in = numbers.next_in
        committed.next_out, self.staged = numbers.next_out, []
        self.behind += sum([record.stored for record in staged]) if len(staged) > 1 else len(staged)
        if self._staged_settings:
            self._settings |= self._staged_settings
            if self._tap is not None:
                self._tap.settings_committed(self._staged_settings)
            self._staged_settings, self._insisted = {}, {}
            if self._is_set_aside:
                self._set_aside()
        return pending

    def commit_failed(self) -> None:
        self.discard()
        if self._insisted and not self._is_set_aside:
            self._set_aside()

    def discard(self) -> None:
        """Drop what is staged, and take the numbers back to the last commit."""
        self._head -= len(self.staged)
        self.staged, self._staged_settings = [], dict(self._insisted)
        self.numbers, self._settled_in = replace(self._committed), self._committed.next_in

    def apply(self, records: Iterable[Record], then: Callable[[Record, list[Hashable]], None] | None = None) -> None:
        """Apply committed records, in order. `then` is given each record with the events that it brought."""
        apply = self._apply
        for record in records:
            events = apply(record)
            self.applied = record.position
            if then is not None:
                then(record, events)

    def checkpoint(self, dropped: Dropped | None = None) -> asyncio.Future[None] | None:
        checkpoint = Checkpoint(settings={"checkpoint": self.applied}, dropped=dropped or Dropped())
        for derived in self.derived:
            derived.save(checkpoint)
        numbers, settings = self._committed, _setting_rows(checkpoint.settings)
        pending = self.store.write(Batch(numbers.next_in, numbers.next_out, None, settings, checkpoint))
        self._settings |= checkpoint.settings
        self.checkpointed, self.behind = self.applied, 0
        for derived in self.derived:
            derived.saved()
        return pending

    def read(self, after: int = 0, kind: int | None = None) -> Iterator[Record]:
        """The stored records after a position, read a few chunks at a time."""
        while chunks := self.store.chunks(after, _CHUNKS_PER_READ):
            for chunk in chunks:
                for record in records_in(chunk):
                    if record.position > after and kind in (None, record.kind):
                        yield record
                after = record.position

    def records_at(self, positions: Iterable[int]) -> Iterator[Record]:
        """The records at these rising positions, but for those that have been pruned."""
        chunk: dict[int, Record] = {}
        for position in positions:
            if position not in chunk:
                chunk = {each.position: each for one in self.store.chunks(position - 1, 1) for each in records_in(one)}
            if record := chunk.get(position):
                yield record


def _setting_rows(settings: dict[str, Any]) -> list[tuple[str, bytes]]:
    return [(key, to_json(value)) for key, value in settings.items()]
