"""The records of the log, and how they are stored."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Final

from pydantic_core import from_json, to_json

from member_sdk.errors import JournalError
from member_sdk.fix.message import Message
from member_sdk.fix.values import moment

_HEADER = struct.Struct("<qBqdII")
"""Position, kind, number, time, and the lengths of the note and the frame that follow."""
_pack_header, _join = _HEADER.pack, bytearray().join


@dataclass(frozen=True, slots=True)
class _Kinds:
    RECEIVED: int = 1
    SENT: int = 2
    RESENT: int = 3
    GAP_FILL: int = 4
    """A SequenceReset of ours. Its note holds `to`, the first number that it does not cover."""
    NOTE: int = 5
    """No message: something that happened on our side, named by the note's `type`."""


Kind: Final = _Kinds()
"""An instance, because Python 3.11 is slow to read an attribute of a class."""


@dataclass(slots=True)
class Record:
    position: int
    kind: int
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

    @property
    def time(self) -> datetime:
        return moment(self.at)


def chunk_of(records: list[Record]) -> tuple[int, bytearray] | None:
    """The position of the last record that is to be stored, and all of those as one value."""
    parts: list[bytes] = []
    for record in records:
        if record.stored:
            position, frame, note = record.position, record.frame, b"" if record.note is None else to_json(record.note)
            parts += _pack_header(position, record.kind, record.seq, record.at, len(note), len(frame)), note, frame
    return (position, _join(parts)) if parts else None


def unstored_of(records: list[Record]) -> bytearray:
    """The rest of them, in the same form. Only messages that were received go unstored, and those have no note."""
    parts: list[bytes] = []
    for record in records:
        if not record.stored:
            frame = record.frame
            parts += _pack_header(record.position, record.kind, record.seq, record.at, 0, len(frame)), frame
    return _join(parts)


def records_in(chunk: bytes, *, stored: bool = True) -> Iterator[Record]:
    end = 0
    while end < len(chunk):
        try:
            position, kind, seq, at, note_length, frame_length = _HEADER.unpack_from(chunk, end)
            note_start = end + _HEADER.size
            frame_start = note_start + note_length
            if (end := frame_start + frame_length) > len(chunk):
                raise ValueError("it is cut short")
            note = from_json(chunk[note_start:frame_start]) if note_length else None
        except (struct.error, ValueError) as error:
            raise JournalError(f"the journal is damaged: a record cannot be read ({error})") from None
        yield Record(position, kind, seq, at, chunk[frame_start:end], note, None, stored)


@dataclass(slots=True)
class Numbers:
    next_in: int = 1
    next_out: int = 1
