"""Reading the feed's file back, whatever has been done to it since it was written."""

from __future__ import annotations

import codecs
import zlib
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from member_sdk.cli._feed_rows import Csv, JsonLines, Layout

_LONGEST_LINE = 8 * 1024 * 1024
_LINES_ABOVE_HEADER = 20
_BLOCK = 1024 * 1024


class Unfit(Exception):
    """The file cannot be continued."""


class Foreign(Unfit):
    """Its rows are not this journal's."""


def fingerprint(report_id: str) -> int:
    return zlib.crc32(report_id.encode(errors="replace")) or 1


@dataclass(slots=True)
class Survey:
    """Which trades a file has, in four bytes each."""

    layout: Layout
    size: int
    checksum: int
    intact: bool
    """Whether it starts with the very bytes that we last knew. Then only the rows after those are surveyed."""
    fingerprints: array[int]
    """By cursor; 0 where there is no row."""
    lowest: int = 0
    highest: int = 0
    highest_row: bytes = b""
    lines: int = 0
    header_ended: bool = True
    unended: bytes = b""
    """The last line, if it has no line break. It is not among the rows."""

    def add(self, line: bytes) -> None:
        self.lines += 1
        try:
            row = self.layout.identify(line.decode("utf-8-sig"))
        except UnicodeDecodeError:
            raise Unfit(f"it is not in UTF-8 at line {self.lines}") from None
        except ValueError as error:
            raise Unfit(f"line {self.lines} {error}") from None
        if row is None:
            return
        cursor, report_id = row
        if cursor >= len(self.fingerprints):
            raise Foreign(f"line {self.lines} has cursor {cursor}, and the last is {len(self.fingerprints) - 1}")
        if self.fingerprints[cursor]:
            raise Unfit(f"line {self.lines} repeats cursor {cursor}")
        self.fingerprints[cursor] = fingerprint(report_id)
        self.lowest = min(self.lowest or cursor, cursor)
        if cursor > self.highest:
            self.highest, self.highest_row = cursor, line


def survey(path: Path, fresh: Layout, last_cursor: int, known_size: int, known_checksum: int) -> Survey:
    """`fresh` is the layout that a new file would have."""
    with path.open("rb") as file:
        if file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
            raise Unfit("it is in UTF-16, not UTF-8")
        file.seek(0)
        layout, header_lines, ended = read_layout(file, fresh)
        rows_start = file.tell()
        file.seek(0)
        checksum, lines = _checksum(file, known_size)
        intact = known_size > 0 and (file.tell(), checksum) == (known_size, known_checksum)
        if not intact:
            file.seek(0)
            checksum, lines = _checksum(file, rows_start)[0], header_lines
        found = Survey(
            layout, 0, checksum, intact, array("I", [0]) * (last_cursor + 1), lines=lines, header_ended=ended
        )
        for line in _lines(file):
            found.checksum = zlib.crc32(line, found.checksum)
            if line.endswith(b"\n"):
                found.add(line)
            else:
                found.unended = line
        found.size = file.tell()
        return found


def _lines(file: BinaryIO) -> Iterator[bytes]:
    while line := file.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise Unfit(f"it has a line of more than {_LONGEST_LINE:,} bytes")
        if b"\r" in line.rstrip(b"\r\n"):
            raise Unfit("it ends its lines with CR alone, not with LF or CRLF")
        yield line


def read_layout(file: BinaryIO, fresh: Layout) -> tuple[Layout, int, bool]:
    """Read up to the first row. Also return the number of lines that this took, and whether the last has its end."""
    if isinstance(fresh, JsonLines):
        first = file.readline(_LONGEST_LINE)
        file.seek(0)
        return JsonLines.from_row(first), 0, True
    for number, line in zip(range(1, _LINES_ABOVE_HEADER + 1), _lines(file), strict=False):
        if layout := Csv.from_header(line.decode("utf-8-sig", errors="replace")):
            return layout, number, line.endswith(b"\n")
    raise Unfit("it has no header with the columns report_id and cursor")


def _checksum(file: BinaryIO, size: int) -> tuple[int, int]:
    """Of a file's first bytes, with their number of lines."""
    checksum = lines = 0
    while block := file.read(min(_BLOCK, size - file.tell())):
        checksum, lines = zlib.crc32(block, checksum), lines + block.count(b"\n")
    return checksum, lines
