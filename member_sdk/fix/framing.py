"""Cutting a byte stream into frames, and wrapping a body into one."""

from __future__ import annotations

import re
from zlib import adler32

MAX_BODY_LENGTH = 64 * 1024 * 1024
MAX_FIELDS = 8_000_000
"""A list of 29,000 instruments in one message has about 9 MB and a million fields. Both limits are seven times that."""
CHECKSUM_FIELDS = [b"10=%03d\x01" % total for total in range(256)]

_HEAD = re.compile(rb"8=FIX[T.0-9]{1,8}\x019=([0-9]{1,20})\x0135=")
_LONGEST_HEAD = 40
_OPENING = len(b"8=FIXT.1.1\x019=000123\x0135=")
_MOST_OPENINGS = 4096
_TRAILERS = [b"\x01" + field for field in CHECKSUM_FIELDS]
_TOTALS = {trailer: (total + sum(trailer[1:])) & 255 for total, trailer in enumerate(_TRAILERS)}
"""The checksum of a whole good frame, by its last bytes."""
_LONGEST_ASCII_SUM = 515
_TRAILER_LENGTH = len(b"10=000\x01")
# Nested false headers could make us sum the same bytes again and again; this bounds that work.
_MAX_GARBAGE = 4 * MAX_BODY_LENGTH


class FramingError(Exception):
    """The stream cannot be read any further."""


def checksum(data: bytes) -> int:
    """Return the FIX checksum of `data`.

    Adler-32 keeps the sum of the bytes, modulo 65,521, in its low half. That is exact while the sum cannot wrap, and
    several times faster than `sum`.
    """
    step, size = _LONGEST_ASCII_SUM if data.isascii() else 256, len(data)
    if size <= step:
        return adler32(data, 0) & 255
    total = start = 0
    while start < size:
        total += adler32(data[start : start + step], 0)
        start += step
    return total & 255


def wrap(begin_string: bytes, body: bytes) -> bytes:
    """Add BeginString, BodyLength and CheckSum to `body`, which starts with MsgType."""
    head = b"8=%s\x019=%d\x01%s" % (begin_string, len(body), body)
    return head + CHECKSUM_FIELDS[checksum(head)]


class Framer:
    """Gives back the whole, checked frames in what it is fed, wherever the reads happen to end."""

    def __init__(self) -> None:
        self.garbled = 0
        """How many stretches of bytes were skipped."""
        self.error: FramingError | None = None
        """Set once the stream is beyond repair. The frames before that point are still given back."""
        self._pending = bytearray()
        self._needed = 0
        self._garbage = 0
        self._skipping = False
        self._sizes: dict[bytes, int] = {}
        """Of good frames, by their first bytes, which hold BodyLength. Looking it up is faster than reading it."""

    @property
    def in_mid_frame(self) -> bool:
        """Whether a frame has begun, and more of it is awaited."""
        return self._needed > 0

    def feed(self, data: bytes) -> list[bytes]:
        if self.error is not None:
            return []
        if self._pending:
            self._pending += data
            if len(self._pending) < self._needed:
                return []
            data = bytes(self._pending)
        is_one_frame = self._sizes.get(data[:_OPENING]) == len(data) and not (self._garbage or self._pending)
        if is_one_frame and _TOTALS.get(data[-8:]) == checksum(data):
            return [data]
        frames: list[bytes] = []
        try:
            if (rest := self._cut(data, frames)) < len(data) or self._pending:
                self._pending[:] = data[rest:]
        except FramingError as error:
            self.error = error
        return frames

    def _cut(self, data: bytes, frames: list[bytes]) -> int:
        """Append the frames in `data` and return where the unfinished rest starts."""
        position = self._needed = 0
        size, sizes = len(data), self._sizes
        longest_in_one_sum = _LONGEST_ASCII_SUM if data.isascii() else 0
        while position < size:
            known = sizes.get(data[position : position + _OPENING])
            if known is not None and (end := position + known) <= size and not self._garbage:
                frame = data[position:end]
                total = adler32(frame, 0) & 255 if known <= longest_in_one_sum else checksum(frame)
                if _TOTALS.get(frame[-8:]) == total:
                    frames.append(frame)
                    position = end
                    continue
            if (head := _HEAD.search(data, position)) is None:
                break
            start = head.start()
            if start > position:
                self._skip(start - position)
            length = int(head[1])
            if length > MAX_BODY_LENGTH:
                raise FramingError(f"BodyLength(9) is {length:,}, past the limit of {MAX_BODY_LENGTH:,} bytes")
            body_end = head.end(1) + 1 + length
            end = body_end + _TRAILER_LENGTH
            if end > size:
                self._needed = end - start
                return start
            if data[body_end - 1 : end] == _TRAILERS[checksum(data[start:body_end])]:
                if length > MAX_FIELDS and data.count(b"\x01", start, end) > MAX_FIELDS:
                    raise FramingError(f"a message has more than the limit of {MAX_FIELDS:,} fields")
                frames.append(data[start:end])
                position = end
                if head.end() <= start + _OPENING and length <= MAX_FIELDS and len(self._sizes) < _MOST_OPENINGS:
                    self._sizes[data[start : start + _OPENING]] = end - start
                if self._garbage:
                    # Only in proportion, or a small good frame after each false header would lift the bound.
                    self._garbage, self._skipping = max(self._garbage - 4 * (end - start), 0), False
            else:
                # BodyLength may be the broken part, so the next frame can start anywhere after this head.
                self._skip(end - start)
                position = head.end()
        if position == size:
            return size
        keep = max(position, size - _LONGEST_HEAD)
        if keep > position:
            self._skip(keep - position)
        return keep

    def _skip(self, size: int) -> None:
        if not self._skipping:
            self.garbled += 1
        self._skipping = True
        self._garbage += size
        if self._garbage > _MAX_GARBAGE:
            raise FramingError(f"more than {_MAX_GARBAGE:,} bytes held no valid FIX message")
