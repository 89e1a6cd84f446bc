"""All the books of some files or frames, checked and in order of time."""

import heapq
import pickle
import weakref
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from io import IOBase
from itertools import chain
from operator import attrgetter
from os import SEEK_END, PathLike
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from member_sdk.sandbox._market.reading import BookTable, Chunk, Rules
from member_sdk.sandbox._market.snapshot import Snapshot
from member_sdk.tables import ReadOptions, Remark, TableError

Progress = Callable[[int, int | None], None]

_MOST_CODES = 50_000


@dataclass(slots=True)
class _Part:
    """One file or frame."""

    start: int
    end: int = 0
    places: list[tuple[int, int]] = field(default_factory=list)
    """The offset and the length of each of its chunks."""
    listings: dict[str, dict[str, Any]] = field(default_factory=dict)


class _Codes(dict[object, int]):
    """Numbers the distinct prices. A column of such numbers is far quicker to store than one of decimals."""

    def __init__(self) -> None:
        self._values: list[object] = []

    def __missing__(self, value: object) -> int:
        self._values.append(value)
        return self.setdefault(value, len(self))

    def encode(self, column: Iterable[object]) -> Iterable[Any]:
        return array("I", [*map(self.__getitem__, column)]) if len(self) < _MOST_CODES else column

    def decode(self, column: Iterable[Any]) -> Iterable[Any]:
        return map(self._values.__getitem__, column) if isinstance(column, array) else column


class Tape:
    """The data is read once, so that a bad row is found before anything is played.

    The checked books wait in a private temporary file, and memory holds only the few hundred that are being played.
    """

    def __init__(
        self, source: object, rules: Rules, options: ReadOptions, progress: Progress = lambda done, total: None
    ) -> None:
        self.count = 0
        self.prices: dict[str, set[Decimal]] = {}
        """For each instrument, in order of appearance, every price that has been its best bid or offer."""
        self.symbols: dict[str, str] = {}
        self.warnings: list[Remark] = []
        self._parts: list[_Part] = []
        self._codes = _Codes()
        self._file = TemporaryFile()  # noqa: SIM115
        self.close = weakref.finalize(self, self._file.close)
        sources = list(_sources(source))
        for each in sources:
            try:
                self._add(BookTable(each, rules, options), progress)
            except TableError as error:
                self.close()
                if isinstance(each, Path):
                    error.args = (f"{each}: {error}",)
                raise
        if not self._parts:
            self.close()
            raise TableError(f"{sources[0]}: has no books" if sources and isinstance(sources[0], Path) else "no books")
        progress(self.count, self.count)
        self._parts.sort(key=attrgetter("start"))
        self.start, self.end = self._parts[0].start, max(part.end for part in self._parts)
        self.listings = {isin: each for part in reversed(self._parts) for isin, each in part.listings.items()}
        """Each recorded instrument's earliest reference data. A later day's would give away a closing price."""

    def __iter__(self) -> Iterator[Snapshot]:
        """Files that follow each other are played in turn, and those that overlap side by side."""
        lanes: list[list[_Part]] = []
        for part in self._parts:
            if lane := next((lane for lane in lanes if lane[-1].end <= part.start), None):
                lane.append(part)
            else:
                lanes.append([part])
        played = [chain.from_iterable(self._chunks(lane)) for lane in lanes]
        return played[0] if len(played) == 1 else iter(heapq.merge(*played, key=attrgetter("time")))

    def _add(self, table: BookTable, progress: Progress) -> None:
        part = None
        for chunk in table:
            if part is None:
                self._parts.append(part := _Part(chunk.times[0]))
            part.end, data = chunk.times[-1], pickle.dumps(_recoded(chunk, self._codes.encode))
            part.places.append((self._file.seek(0, SEEK_END), self._file.write(data)))
            self.prices |= {name: set() for name in dict.fromkeys(chunk.instruments) if name not in self.prices}
            for side in chunk.sides:
                for name, price in set(zip(chunk.instruments, side[0][0], strict=True)):
                    if price:
                        self.prices[name].add(price)
            self.count += len(chunk.times)
            progress(self.count, None)
        self.symbols |= table.symbols
        if part is not None:
            part.listings = table.listings
        self.warnings += [warning for warning in table.warnings if warning not in self.warnings]

    def _chunks(self, parts: list[_Part]) -> Iterator[Chunk]:
        for part in parts:
            for offset, length in part.places:
                self._file.seek(offset)
                yield _recoded(pickle.loads(self._file.read(length)), self._codes.decode)


def _recoded(chunk: Chunk, code: Callable[[Any], Any]) -> Chunk:
    return replace(chunk, sides=[[(code(prices), *rest) for prices, *rest in side] for side in chunk.sides])  # type: ignore[misc]


def _is_table(file: Path) -> bool:
    return file.suffix.lower() in (".parquet", ".csv", ".gz") and file.is_file()


def _sources(source: object) -> Iterator[object]:
    """A folder stands for the files in it. A recording that is under way, or was killed, is one."""
    if isinstance(source, str | PathLike):
        if not (path := Path(source)).is_dir():
            yield path
        elif files := sorted(filter(_is_table, path.rglob("[!.]*"))):
            yield from files
        else:
            raise TableError(f"{path}: is a folder with no Parquet or CSV file in it")
    elif isinstance(source, list | tuple | Iterator) and not isinstance(source, IOBase):
        if (items := list(source)) and isinstance(items[0], Mapping):
            yield items
        else:
            yield from chain.from_iterable(map(_sources, items))
    else:
        yield source
