"""Bytes to messages and back.

simplefix is the codec, but it checks neither BodyLength nor CheckSum and stumbles over partial input, so frames are
cut and verified here and it only ever sees whole ones.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import TypeAlias

from simplefix import FixMessage, FixParser
from simplefix.errors import ParsingError

Value: TypeAlias = str | bytes | bool | int | Decimal | datetime | date | None
Field: TypeAlias = tuple[int, Value]
Pair: TypeAlias = tuple[int, bytes]

ADMIN_TYPES = frozenset("012345A")
ENCODING = "latin-1"  # every byte is a character, so whatever a member sends can be echoed unchanged
MAX_BODY_LENGTH = 1 << 20

_START = b"8=FIX"
_PREAMBLE = re.compile(rb"8=FIXT?\.\d\.\d\x019=(\d{1,9})\x01")
_LONGEST_PREAMBLE = len(b"8=FIXT.1.1|9=123456789|")
_TRAILER_LENGTH = len(b"10=000|")


class FrameTooLarge(Exception):
    """The peer announced a body of more than `MAX_BODY_LENGTH` bytes."""


class Framer:
    """Cuts a byte stream into messages, passing over whatever is garbled, as the standard asks."""

    def __init__(self) -> None:
        self._buffer = bytearray()
        self._parser = FixParser(allow_empty_values=True)  # an empty value earns a Reject, not silence

    def feed(self, data: bytes) -> Iterator[FixMessage]:
        self._buffer += data
        while (frame := self._next_frame()) is not None:
            if (message := self._parse(frame)) is not None:
                yield message

    def _next_frame(self) -> bytes | None:
        buffer = self._buffer
        while (start := buffer.find(_START)) >= 0:
            del buffer[:start]
            if preamble := _PREAMBLE.match(buffer):
                body_length = int(preamble[1])
                if body_length > MAX_BODY_LENGTH:
                    raise FrameTooLarge(f"BodyLength(9) is {body_length}; the limit is {MAX_BODY_LENGTH}")
                body_end = preamble.end() + body_length
                end = body_end + _TRAILER_LENGTH
                if len(buffer) < end:
                    return None
                if buffer[body_end - 1 : end] == b"\x0110=%03d\x01" % (sum(buffer[:body_end]) % 256):
                    frame = bytes(buffer[:end])
                    del buffer[:end]
                    return frame
            elif len(buffer) < _LONGEST_PREAMBLE:
                return None
            del buffer[: len(_START)]
        del buffer[: -len(_START)]  # the tail may be the beginning of the next frame
        return None

    def _parse(self, frame: bytes) -> FixMessage | None:
        self._parser.reset()
        self._parser.append_buffer(frame)
        try:
            message = self._parser.get_message()
        except ParsingError:
            return None
        whole = message is not None and not self._parser.get_buffer()
        return message if whole and message.pairs[2][0] == b"35" else None


def render(fields: Iterable[Field], fraction_digits: int) -> tuple[Pair, ...]:
    """Write each value in its FIX form, leaving out those that are `None`."""
    return tuple([(tag, _render(value, fraction_digits)) for tag, value in fields if value is not None])


def _render(value: Value, fraction_digits: int) -> bytes:
    if type(value) is str or type(value) is int:  # most values, and a `match` is slow to reach them
        return str(value).encode(ENCODING, "replace")
    match value:
        case bytes():
            return value
        case bool():
            text = "Y" if value else "N"
        case Decimal():
            text = f"{value:f}"
        case datetime():
            seconds, fraction = f"{value.astimezone(UTC):%Y%m%d-%H:%M:%S.%f}".split(".")
            text = f"{seconds}.{fraction[:fraction_digits]}" if fraction_digits else seconds
        case date():
            text = f"{value:%Y%m%d}"
        case _:
            text = str(value)
    return text.encode(ENCODING, "replace")


def repeating(count_tag: int, entries: Sequence[Iterable[Field]]) -> list[Field]:
    """The fields of a repeating group, count first; nothing at all if it has no entries."""
    return [(count_tag, len(entries)), *(field for entry in entries for field in entry)] if entries else []


def build(pairs: Iterable[Pair]) -> FixMessage:
    """As `append_pair` would for each, without converting each tag and value anew."""
    message = FixMessage()
    message.pairs = [(b"%d" % tag, value) for tag, value in pairs]
    message.begin_string, message.message_type = message.get(8), message.get(35)
    return message


def with_padded_length(frame: bytes) -> bytes:
    """The same frame with leading zeros in its BodyLength."""
    padded = frame[:-_TRAILER_LENGTH].replace(b"\x019=", b"\x019=00", 1)
    return padded + b"10=%03d\x01" % (sum(padded) % 256)


def with_wrong_checksum(frame: bytes) -> bytes:
    return frame[:-4] + b"%03d\x01" % ((int(frame[-4:-1]) + 1) % 256)
