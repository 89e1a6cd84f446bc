"""Numbered items that the state builds from records: fills, feed trades, events."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from member_sdk.journal.journal import Journal
from member_sdk.journal.store import Checkpoint, pack, unpack

T = TypeVar("T")

_PAGE = 128


@dataclass(slots=True)
class _Items:
    """Consecutive items, by column."""

    subjects: list[str | None]
    data: list[Any]
    keys: list[str | None]
    frames: list[bytes]

    @classmethod
    def of(cls, page: bytes) -> _Items:
        (subjects, data, keys), frames = unpack(page)
        return cls(subjects, data, keys, frames)


def index_page(checkpoint: Checkpoint, series: str, number: int, page: bytes) -> None:
    """Add the rows by which a stored page's items are found."""
    items = _Items.of(page)
    checkpoint.subjects += [(series, each, number) for each in dict.fromkeys(items.subjects) if each is not None]
    checkpoint.keys += [(series, key, number) for key in items.keys if key is not None]


class Codec(NamedTuple):
    """Turns an item's data into the JSON values that a checkpoint stores, and back."""

    dump: Callable[[Any], Any]
    load: Callable[[Any], Any]


class Series(Generic[T]):
    """Items are numbered from 1, and stay in memory only until the next checkpoint."""

    def __init__(
        self, journal: Journal, name: str, restore: Callable[[int, Any, bytes], T], codec: Codec | None = None
    ) -> None:
        """`restore` makes an item from its number, its data and its frame.

        The data must be JSON values, unless there is a `codec`. A reader that is up to date never waits for that.
        """
        self.name = name
        self.last = 0
        self._journal = journal
        self._restore, self._codec = restore, codec
        self._highest_key = ""
        self._unsaved = _Items([], [], [], [])
        self._keys: dict[str, int] = {}
        self._forgotten: set[str] = set()
        """The business keys that have been pruned since the last checkpoint, which the store still has."""
        self._missing_to = 0
        """The last item that a read has found gone. A reader's store loses pages before its settings say so."""
        journal.register(self)

    @property
    def last_saved(self) -> int:
        return self.last - len(self._unsaved.data)

    def has(self, key: str) -> bool:
        # Venues' ids mostly rise, which spares most new ones the lookup.
        return key <= self._highest_key and (key in self._keys or bool(self._page_of(key)))

    def _page_of(self, key: str) -> int:
        return 0 if key in self._forgotten else self._journal.store.page_of(self.name, key)

    def find(self, key: str) -> T | None:
        """The item with this business key."""
        store, index = self._journal.store, self._keys.get(key)
        if index is not None:
            last, items = self.last, self._unsaved
        elif (last := self._page_of(key)) and (page := store.page(self.name, last - 1, None)):
            items = _Items.of(page[2])
            index = items.keys.index(key)
        else:
            return None
        number = last - len(items.data) + 1 + index
        # A reader's store may be a checkpoint ahead of its state.
        restore = self._restore if items is self._unsaved else self._restore_saved
        return restore(number, items.data[index], items.frames[index]) if number <= self.last else None

    def _restore_saved(self, number: int, stored: Any, frame: bytes) -> T:
        return self._restore(number, stored if self._codec is None else self._codec.load(stored), frame)

    def add(self, data: Any, frame: bytes, subject: str | None = None, key: str | None = None) -> None:
        """Add an item. `subject` is what it is about, and `key` its business key."""
        items = self._unsaved
        if key is not None:
            self._keys[key] = len(items.keys)
            if key > self._highest_key:
                self._highest_key = key
        self.last += 1
        items.subjects.append(subject)
        items.data.append(data)
        items.keys.append(key)
        items.frames.append(frame)

    def read(self, after: int, subject: str | None = None, *, prefix: str = "") -> tuple[list[T], int]:
        """Return the next items after a number, and the number to go on from. `prefix` is how their subjects start."""
        last, items, restore = self.last, self._unsaved, self._restore
        if after < last - len(items.data) and (page := self._journal.store.page(self.name, after, subject)):
            last, items, restore = page[0], _Items.of(page[2]), self._restore_saved
        subjects, values, frames = items.subjects, items.data, items.frames
        first, end = last - len(values) + 1, len(values)
        if (start := after + 1 - first) < 0:
            start = 0
            if subject is None:
                self._missing_to = max(self._missing_to, first - 1)
        if subject is None and end > start + _PAGE:
            end = start + _PAGE
        found = []
        for index in range(start, end):
            if prefix and not (subjects[index] or "").startswith(prefix):
                continue
            if subject is None or subjects[index] == subject:
                found.append(restore(first + index, values[index], frames[index]))
        return found, max(after, first + end - 1)

    def chain(self, number: int, previous: Callable[[T], int]) -> Iterator[T]:
        """The item with this number, then the earlier one that it names, and so on until 0 or a pruned one."""
        items, restore = self._unsaved, self._restore
        first = self.last - len(items.data) + 1
        while number:
            if number < first:
                if (page := self._journal.store.page(self.name, number - 1, None)) is None:
                    return
                items, restore = _Items.of(page[2]), self._restore_saved
                if number < (first := page[0] - len(items.data) + 1):
                    return
            yield (item := restore(number, items.data[number - first], items.frames[number - first]))
            number = previous(item)

    def all(self, subject: str | None = None, after: int = 0) -> list[T]:
        found: list[T] = []
        while after < self.last:
            items, after = self.read(after, subject)
            found += items
        return found

    @property
    def pruned(self) -> int:
        """The number of the last item that pruning has dropped."""
        return max(int(self._journal.get(f"pruned:{self.name}", 0)), self._missing_to)

    def pruned_up_to(self, number: int) -> dict[str, int]:
        """The setting to commit before this item is dropped. Older ones may stay for an open order."""
        return {f"pruned:{self.name}": max(number, self.pruned)}

    def forget(self, keys: Iterable[str]) -> None:
        """Prune these business keys."""
        self._forgotten.update(keys)

    def load(self) -> None:
        self.last, self._highest_key = self._journal.get(f"series:{self.name}", (0, ""))
        self._missing_to = 0
        self.saved()

    def save(self, checkpoint: Checkpoint) -> None:
        items = self._unsaved
        checkpoint.dropped.keys += [(self.name, key) for key in self._forgotten]
        if not items.data:
            return
        name, saved, pages = self.name, self.last - len(items.data), []
        for start in range(0, len(items.data), _PAGE):
            part = slice(start, start + _PAGE)
            subjects = items.subjects[part]
            pages.append(page := saved + start + len(subjects))
            data = items.data[part] if self._codec is None else [*map(self._codec.dump, items.data[part])]
            packed = pack((subjects, data, items.keys[part]), items.frames[part])
            checkpoint.pages.append((name, page, self._journal.applied, packed))
            checkpoint.subjects += [(name, subject, page) for subject in dict.fromkeys(subjects) if subject is not None]
        checkpoint.keys += [(name, key, pages[index // _PAGE]) for key, index in self._keys.items()]
        checkpoint.settings[f"series:{name}"] = (self.last, self._highest_key)

    def saved(self) -> None:
        self._unsaved, self._keys, self._forgotten = _Items([], [], [], []), {}, set()
