"""The journal's format, and the interface of the databases that hold it.

A database row costs more than handling a message does, so records and items are stored many to a row. A row of the log
is made by `records.chunk_of`. Any other is one value made by `pack`: a line of JSON, then the frames that go with it.
"""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any, Protocol

from pydantic_core import from_json, to_json

from member_sdk.errors import JournalError
from member_sdk.journal.mailbox import Mailbox
from member_sdk.journal.records import Numbers
from member_sdk.journal.reserve import Reserve

FORMAT = 2
"""Format 1 has the same tables, and every row of it can still be read. Format 2 adds to what rows and notes may hold.

So an owner upgrades a journal by changing its number alone, which keeps out the releases that would misread it.
"""

TableRow = tuple[str, Sequence[Any]]
"""A table's name, and the values of one of its rows."""

_join = bytearray(b"\n").join


def check_format(found: int, name: str) -> None:
    if not 1 <= found <= FORMAT:
        advice = "upgrade member-sdk" if found > FORMAT else "it is damaged"
        raise JournalError(f"the journal {name} has format {found}, and this release reads 1 to {FORMAT}; {advice}")


def pack(data: Any, frames: Sequence[bytes]) -> bytearray:
    """The result is a bytearray because sqlite3 binds one directly, and looks for an adapter for bytes."""
    return _join((to_json((data, [*map(len, frames)])), *frames))


def start_of(first: str) -> bytes:
    """How a packed row begins, given the first of its several values."""
    return b"[[" + to_json(first) + b","


def unpack(packed: bytes) -> tuple[Any, list[bytes]]:
    start = packed.find(b"\n") + 1 or len(packed)
    try:
        data, lengths = from_json(packed[:start])
    except ValueError as error:
        raise JournalError(f"the journal is damaged: a row cannot be read ({error})") from None
    frames = packed[start:].split(b"\n")
    if [*map(len, frames)] == lengths:  # as they are unless a frame holds a line break
        return data, frames
    starts = accumulate(lengths, lambda at, length: at + length + 1, initial=start)
    return data, [packed[begin : end - 1] for begin, end in pairwise(starts)]


@dataclass(slots=True)
class Dropped:
    """What pruning has a checkpoint delete, before it adds anything."""

    log_to: int = 0
    """The position of the last record to go."""
    state: list[tuple[str, str]] = field(default_factory=list)
    pages: list[tuple[str, int]] = field(default_factory=list)
    subjects: list[tuple[str, str, int]] = field(default_factory=list)
    keys: list[tuple[str, str]] = field(default_factory=list)


@dataclass(slots=True)
class Checkpoint:
    """What the records have changed since the last checkpoint."""

    state: list[tuple[str, str, str, int, int, bytearray]] = field(default_factory=list)
    """Space, key, alias ("" for none), whether it is open, the last record applied, and the value."""
    pages: list[tuple[str, int, int, bytearray]] = field(default_factory=list)
    """Series, the number of the page's last item, the last record applied, and the items."""
    subjects: list[tuple[str, str, int]] = field(default_factory=list)
    """Series, subject and a page that has items about it."""
    keys: list[tuple[str, str, int]] = field(default_factory=list)
    """Series, business key and the page of its item."""
    settings: dict[str, Any] = field(default_factory=dict)
    dropped: Dropped = field(default_factory=Dropped)

    @property
    def size(self) -> int:
        return sum([len(row[-1]) for row in self.state]) + sum([len(page[-1]) for page in self.pages])


@dataclass(slots=True)
class Batch:
    """One transaction."""

    next_in: int
    next_out: int
    chunk: tuple[int, bytearray] | None = None
    """The position of the batch's last record, and its records."""
    settings: Sequence[tuple[str, bytes]] = ()
    checkpoint: Checkpoint | None = None


class CommitInDoubt(JournalError):
    """A commit failed in a way that does not tell whether it took effect."""


class Store(Protocol):
    """A database under a journal. Reads are local and immediate; a write may finish later."""

    on_lost: Callable[[JournalError], None]
    """Called if the journal or its ownership is lost, whether or not a write is under way. No write succeeds after."""

    reserve: Reserve | None
    """Only a file has one."""

    has_quick_checkpoints: bool
    """Whether it is a file whose transactions wait for neither the disk nor a server."""

    @property
    def mailbox(self) -> Mailbox | None:
        """None if no other process can reach the journal."""

    async def open(self, *, owner: bool, standby: bool = False) -> None:
        """Open for writing as the one owner, which marks the journal with `FORMAT`, or else for reading."""

    async def refresh(self) -> None:
        """For a reader: make the owner's latest commits visible."""

    def snapshot(self) -> AbstractContextManager[None]:
        """Inside it, all reads see the same commit."""

    async def close(self) -> None:
        """Give up ownership. Reads go on working."""

    def write(self, batch: Batch) -> asyncio.Future[None] | None:
        """Commit `batch`, after all earlier ones. Return None if that is done, or else a future for it.

        The caller may change `batch` as soon as this returns.
        """

    def compact(self) -> None:
        """Give the space that pruning has freed back to the disk. It can take minutes, so no session may be running."""

    @property
    def format(self) -> int: ...

    def all_rows(self) -> Iterator[TableRow]:
        """Inside a snapshot: the whole journal, for a copy."""

    def numbers(self) -> Numbers: ...

    def settings(self) -> list[tuple[str, bytes]]: ...

    def last_position(self) -> int: ...

    def chunks(self, after: int, limit: int) -> list[bytes]:
        """The first chunks that hold a record past position `after`, about `limit` of them."""

    def position_before(self, seq: int, epoch: int) -> int:
        """A position, no earlier than `epoch`, that comes before every message sent with `seq` or a later number."""

    def row(self, space: str, key: str) -> bytes | None: ...

    def has_any_row(self, spaces: Sequence[str], keys: Sequence[str]) -> bool: ...

    def key_of(self, space: str, alias: str) -> str | None: ...

    def open_rows(self, space: str) -> list[tuple[str, bytes]]: ...

    def rows_after(self, id: int, limit: int) -> list[Any]:
        """The next rows of every space, oldest first: each one's id, then its values as a checkpoint has them."""

    def keys(self, space: str) -> list[str]:
        """Oldest first."""

    def keys_after(self, space: str, key: str, limit: int) -> list[str]:
        """The next ones in alphabetical order."""

    def count(self, space: str) -> int: ...

    def page_of(self, series: str, key: str) -> int:
        """The last number of the page whose item has this business key, or 0."""

    def page(self, series: str, after: int, subject: str | None) -> tuple[int, int, bytes] | None:
        """The first page with an item past number `after`: its last number, its position and its items."""
