"""What a journal holds, and the interface of the databases that hold it."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple, Protocol

from member_sdk.errors import JournalError
from member_sdk.fix.message import Message

FORMAT = 1


class Kind(IntEnum):
    RECEIVED = 1
    SENT = 2
    RESENT = 3
    GAP_FILL = 4
    """A SequenceReset of ours. Its note holds `to`, the first number that it does not cover."""
    NOTE = 5
    """No message: something that happened on our side, named by the note's `type`."""


@dataclass(slots=True)
class Record:
    position: int
    kind: Kind
    seq: int
    at: float
    """Seconds since the epoch."""
    frame: bytes
    note: dict[str, Any] | None = None
    parsed: Message | None = None
    stored: bool = True

    @property
    def message(self) -> Message:
        if self.parsed is None:
            self.parsed = Message(self.frame)
        return self.parsed


@dataclass(slots=True)
class Numbers:
    next_in: int = 1
    next_out: int = 1


class StateRow(NamedTuple):
    space: str
    key: str
    alias: str | None
    open: bool
    position: int
    """How far the log had been folded when the row last changed."""
    value: bytes


class ItemRow(NamedTuple):
    stream: str
    number: int
    position: int
    subject: str | None
    key: str | None
    note: bytes | None


@dataclass(slots=True)
class Batch:
    """One transaction."""

    next_in: int
    next_out: int
    records: Sequence[Record] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    rows: Sequence[StateRow] = ()
    items: Sequence[ItemRow] = ()


class CommitInDoubt(JournalError):
    """A commit failed in a way that does not tell whether it took effect."""


class Store(Protocol):
    """A database under a journal. Reads are local and immediate; a write may finish later."""

    on_lost: Callable[[JournalError], None]
    """Called if ownership is lost between writes."""

    async def open(self, *, owner: bool, standby: bool = False) -> None:
        """Open for writing as the one owner, or else for reading."""

    async def refresh(self) -> None:
        """For a reader: make the owner's latest commits visible."""

    def snapshot(self) -> AbstractContextManager[None]:
        """Inside it, all reads see the same commit."""

    async def close(self) -> None:
        """Give up ownership. Reads go on working."""

    def write(self, batch: Batch) -> asyncio.Future[None] | None:
        """Commit `batch`, after all earlier ones. Return None if that is done, or else a future for it."""

    async def prune(self, before: int, kept_spaces: Sequence[str]) -> int:
        """Drop what is older than log position `before` and no longer needed. Return how many records went."""

    def numbers(self) -> Numbers: ...

    def settings(self) -> dict[str, Any]: ...

    def last_position(self) -> int: ...

    def records(self, after: int, limit: int, kind: Kind | None = None) -> list[Record]: ...

    def position_before(self, seq: int, epoch: int) -> int:
        """The position of the last message sent since `epoch` with a number below `seq`, or else `epoch`."""

    def row(self, space: str, key: str) -> bytes | None: ...

    def key_of(self, space: str, alias: str) -> str | None: ...

    def open_rows(self, space: str) -> list[tuple[str, bytes]]: ...

    def keys(self, space: str) -> list[str]: ...

    def has_item(self, stream: str, key: str) -> bool: ...

    def items(self, stream: str, after: int, limit: int, subject: str | None) -> list[tuple[ItemRow, Record]]: ...
