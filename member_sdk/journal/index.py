"""Finding a table's open rows by something other than their keys."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable
from typing import Generic

from member_sdk.journal.table import R, Table


class Index(Generic[R]):
    """An index costs nothing until it is first used. From then on, each use reads only the rows that have changed."""

    def __init__(self, table: Table[R], names: Callable[[R], Iterable[Hashable]]) -> None:
        """`names` gives all that a row is to be found by. It is called again after each `put` of that row."""
        self._table, self._names = table, names
        self._rows: dict[Hashable, dict[str, R]] = {}
        self._names_of: dict[str, set[Hashable]] = {}

    def get(self, name: Hashable) -> Collection[R]:
        """The open rows with this name, in no particular order. The result is good until the next call."""
        changed = self._table.changed_for.get(self)
        if changed is None:
            self._rows, self._names_of = {}, {}
            changed = self._table.changed_for[self] = dict.fromkeys(self._table.open)
        while changed:
            self._read(changed.popitem()[0])
        return self._rows.get(name, {}).values()

    def touch(self, key: str) -> None:
        """Say that a row's names have changed, though the row has not."""
        if (changed := self._table.changed_for.get(self)) is not None:
            changed[key] = None

    def _read(self, key: str) -> None:
        for name in self._names_of.pop(key, ()):
            del self._rows[name][key]
            if not self._rows[name]:
                del self._rows[name]
        if (row := self._table.open.get(key)) is not None:
            names = self._names_of[key] = set(self._names(row))
            for name in names:
                self._rows.setdefault(name, {})[key] = row
