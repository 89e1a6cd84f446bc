"""Keyed state that is built from the records: requests, orders, positions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Protocol, TypeVar

from member_sdk.display import mapping_html, mapping_repr
from member_sdk.journal.journal import Journal
from member_sdk.journal.store import Checkpoint, pack, unpack
from member_sdk.journal.weak import WeakValues

_FILTER_BITS = 2**24
_ROWS_IN_A_STEP = 1024
_MOST_UNREAD = 1024

Dump = tuple[Any, Sequence[bytes]]
"""A row as JSON values, and its frames."""


class Row(Protocol):
    @property
    def alias(self) -> str | None:
        """A second name to find the row by, such as the venue's id for it."""

    @property
    def open(self) -> bool:
        """Open rows stay in memory, and are loaded when the journal is opened."""

    def dump(self) -> Dump:
        """This is part of the journal's format."""


R = TypeVar("R", bound=Row)


class Table(Mapping[str, R]):
    """Holds its open and unsaved rows, and reads the others from the store. A key has one live object at a time."""

    def __init__(self, journal: Journal, space: str, restore: Callable[[str, Any, list[bytes]], R]) -> None:
        self.open: dict[str, R] = {}
        self._journal = journal
        self.space = space
        self._restore = restore
        self.unsaved: dict[str, R] = {}
        """Changed since the last checkpoint. An open row that stays so, under its alias, needs no more than this."""
        self.changed_for: dict[object, dict[str, None]] = {}
        """For each `Index` in use, the keys of the rows that have changed since it last read them."""
        self._finished: WeakValues[R] = WeakValues()
        self._forgotten: set[str] = set()
        """The keys of the rows that have been pruned since the last checkpoint, which the store still has."""
        self._keys_by_alias: dict[str, str] = {}
        self._ready = False
        self._count: int | None = None
        """How many rows the store has."""
        self._bits: bytearray | None = None
        """A bit for each key in the store, by its hash."""
        self._filter: bytearray | None = None
        """The same, once it is complete. A key whose bit is clear needs no query."""
        journal.register(self)

    def lookup(self, key: str) -> R | None:
        if (row := self.open.get(key) or self.unsaved.get(key)) is not None or not self._ready:
            return row
        if self._filter is not None and not self._filter[(bit := hash(key) % _FILTER_BITS) >> 3] & 1 << (bit & 7):
            return None
        if key in self._forgotten:
            return None
        if (row := self._finished.get(key)) is None and (value := self._journal.store.row(self.space, key)):
            self._finished.put(key, row := self._restore(key, *unpack(value)))
        return row

    def build_filter(self) -> Iterator[None]:
        """For whoever writes the store: spare new keys their query from now on. It yields between batches of keys."""
        bits = self._bits = bytearray(_FILTER_BITS // 8)
        self._filter, last = None, ""
        while keys := self._journal.store.keys_after(self.space, last, _ROWS_IN_A_STEP):
            self._add_to_filter(keys)
            last = keys[-1]
            yield
            if self._bits is not bits:  # it has been dropped or begun again meanwhile
                return
        self._filter = bits

    def drop_filter(self) -> None:
        self._bits = self._filter = None

    def _add_to_filter(self, keys: Iterable[str]) -> None:
        if (bits := self._bits) is not None:
            for key in keys:
                bit = hash(key) % _FILTER_BITS
                bits[bit >> 3] |= 1 << (bit & 7)

    def find(self, alias: str) -> R | None:
        key = self._keys_by_alias.get(alias)
        if key is None:
            key = self._journal.store.key_of(self.space, alias) or alias
            if key in self.open:
                self._keys_by_alias[alias] = key
        row = self.open.get(key) or self.lookup(key)
        return row if row is not None and row.alias == alias else None

    def finish(self, key: str, row: R) -> None:
        """As `put`, for an open row that is open no longer, and keeps its alias."""
        self.unsaved[key] = row
        if self.changed_for:
            self._tell_indexes(key)
        self.open.pop(key, None)

    def put(self, key: str, row: R) -> None:
        """Add a row, or say that it has changed."""
        self.unsaved[key] = row
        if self.changed_for:
            self._tell_indexes(key)
        if row.open:
            self.open[key] = row
        else:
            self.open.pop(key, None)
        if (alias := row.alias) is not None:
            self._keys_by_alias[alias] = key

    def forget(self, keys: Iterable[str]) -> None:
        """Prune these rows, but for any that is open again."""
        for key in keys:
            if key not in self.open:
                self.unsaved.pop(key, None)
                self._finished.discard(key)
                self._forgotten.add(key)

    def _tell_indexes(self, key: str) -> None:
        for index, changed in [*self.changed_for.items()]:
            changed[key] = None
            if len(changed) > len(self.open) + _MOST_UNREAD:  # it is hardly used, and can start afresh when it is
                del self.changed_for[index]

    def __getitem__(self, key: str) -> R:
        row = self.lookup(key) if isinstance(key, str) else None
        if row is None:
            raise KeyError(key)
        return row

    def __iter__(self) -> Iterator[str]:
        saved = self._journal.store.keys(self.space) if self._ready else []
        if self._forgotten:
            saved = [key for key in saved if key not in self._forgotten]
        return iter(dict.fromkeys([*saved, *self.unsaved]))

    def scan(self) -> Iterator[R]:
        """Every row, oldest first. Unlike `values()`, it does not hold all their keys."""
        unsaved, after = dict(self.unsaved), 0
        while rows := self._journal.store.rows_after(after, _ROWS_IN_A_STEP):
            for _, space, key, *_, value in rows:
                if space == self.space and key not in self._forgotten:
                    yield unsaved.pop(key, None) or self._restore(key, *unpack(value))
            after = rows[-1][0]
        yield from unsaved.values()

    def __len__(self) -> int:
        if not self._ready:
            return len(self.unsaved)
        store, space = self._journal.store, self.space
        if self._count is None:
            self._count = store.count(space)
        gone = sum(store.row(space, key) is not None for key in self._forgotten if key not in self.unsaved)
        return self._count - gone + sum(store.row(space, key) is None for key in self.unsaved)

    def load(self) -> Iterator[None]:
        self.open, self.unsaved, self._keys_by_alias = {}, {}, {}
        self._finished, self._count, self._bits, self._filter = WeakValues(), None, None, None
        self.changed_for, self._forgotten = {}, set()
        rows = self._journal.store.open_rows(self.space)
        for start in range(0, len(rows), _ROWS_IN_A_STEP):
            self.open.update(
                (key, self._restore(key, *unpack(row))) for key, row in rows[start : start + _ROWS_IN_A_STEP]
            )
            if start + _ROWS_IN_A_STEP < len(rows):
                yield
        self._ready = True

    def save(self, checkpoint: Checkpoint) -> None:
        if not (self.unsaved or self._forgotten):
            return
        space, position = self.space, self._journal.applied
        checkpoint.dropped.state += [(space, key) for key in self._forgotten]
        checkpoint.state += [
            # An alias that is the key itself needs no place in the index.
            (space, key, "" if row.alias == key else row.alias or "", 1 if row.open else 0, position, pack(*row.dump()))
            for key, row in self.unsaved.items()
        ]

    def saved(self) -> None:
        if not (self.unsaved or self._forgotten):
            return
        finished = {key: row for key, row in self.unsaved.items() if key not in self.open}
        self._finished.update(finished)
        for row in finished.values():
            self._keys_by_alias.pop(row.alias or "", None)
        self._add_to_filter(self.unsaved)
        self.unsaved, self._forgotten, self._count = {}, set(), None
        if len(self._keys_by_alias) > 2 * len(self.open):  # many are names that their rows have given up
            self._keys_by_alias = {}


V = TypeVar("V")


@dataclass(frozen=True)
class Fact(Generic[V]):
    """A row that is one JSON value, read from the store when it is wanted."""

    value: V
    alias: ClassVar[None] = None
    open: ClassVar[bool] = False

    def dump(self) -> Dump:
        return self.value, ()

    @classmethod
    def restore(cls, key: str, value: V, frames: list[bytes]) -> Fact[V]:
        return cls(value)


class View(Mapping[str, V]):
    """A read-only mapping that shows a table's rows as something else."""

    def __init__(self, table: Table[R], show: Callable[[R], V]) -> None:
        self._table: Table[Any] = table
        self._show: Callable[[Any], V] = show

    def __getitem__(self, key: str) -> V:
        return self._show(self._table[key])

    def __iter__(self) -> Iterator[str]:
        return iter(self._table)

    def __len__(self) -> int:
        return len(self._table)

    def __repr__(self) -> str:
        return mapping_repr(self)

    def _repr_html_(self) -> str | None:
        return mapping_html(self)
