"""All the books of some files or frames, checked and in order of time."""

import heapq
import pickle
import weakref
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from io import IOBase
from itertools import chain
from operator import attrgetter
from os import SEEK_END, PathLike
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from member_sdk.sandbox._market.chunk import Chunk, Codes
from member_sdk.sandbox._market.reading import BookTable, Rules
from member_sdk.sandbox._market.snapshot import Snapshot
from member_sdk.tables import ReadOptions, Remark, TableError

Progress = Callable[[int, int | None], None]


@dataclass(slots=True)
class _Part:
    """One file or frame."""

    start: int
    end: int = 0
    places: list[tuple[int, int]] = field(default_factory=list)
    """The offset and the length of each of its chunks."""
    listings: dict[str, dict[str, Any]] = field(default_factory=dict)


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
        self._codes = Codes()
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
        return self.play(lambda done, total: None)

    def play(self, progress: Callable[[int, int], None]) -> Iterator[Snapshot]:
        """Files that follow each other are played in turn, and those that overlap side by side."""
        lanes: list[list[_Part]] = []
        for part in self._parts:
            if lane := next((lane for lane in lanes if lane[-1].end <= part.start), None):
                lane.append(part)
            else:
                lanes.append([part])
        done = 0

        def unpack(place: tuple[int, int]) -> Iterator[Snapshot]:
            nonlocal done
            progress(done, self.count)
            self._file.seek(place[0])
            chunk: Chunk = pickle.loads(self._file.read(place[1]))
            done += len(chunk.times)
            return chunk.snapshots(self._codes)

        played = [chain.from_iterable(unpack(place) for part in lane for place in part.places) for lane in lanes]
        return played[0] if len(played) == 1 else iter(heapq.merge(*played, key=attrgetter("time")))

    def _add(self, table: BookTable, progress: Progress) -> None:
        part = None
        for chunk in table:
            if part is None:
                self._parts.append(part := _Part(chunk.times[0]))
            self.prices |= {name: set() for name in dict.fromkeys(chunk.instruments) if name not in self.prices}
            for side in chunk.sides:
                for name, price in set(zip(chunk.instruments, side.prices, strict=False)):
                    if price:
                        self.prices[name].add(price)
            part.end, chunk.sides = chunk.times[-1], [side.packed(self._codes) for side in chunk.sides]
            part.places.append((self._file.seek(0, SEEK_END), self._file.write(pickle.dumps(chunk))))
            self.count += len(chunk.times)
            progress(self.count, None)
        self.symbols |= table.symbols
        if part is not None:
            part.listings = table.listings
        self.warnings += [warning for warning in table.warnings if warning not in self.warnings]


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
