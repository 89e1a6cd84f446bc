"""Bytes to messages and back.

simplefix checks neither BodyLength nor CheckSum and stumbles over partial input, so frames are cut and verified here.
It is also slow, so it parses only the frames that cannot simply be split at each SOH. The tests hold the rest to it.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import TypeAlias

from simplefix import FixMessage, FixParser
from simplefix.data import RAW_LEN_TAGS
from simplefix.errors import ParsingError

Value: TypeAlias = str | bytes | bool | int | Decimal | datetime | date | None
Field: TypeAlias = tuple[int, Value]
Pair: TypeAlias = tuple[int, str]

ADMIN_TYPES = frozenset("012345A")
ENCODING = "latin-1"  # every byte is a character, so whatever a member sends can be echoed unchanged
MAX_BODY_LENGTH = 1 << 20

_START = b"8=FIX"
_PREAMBLE = re.compile(rb"8=FIXT?\.\d\.\d\x019=(\d{1,9})\x01")
_PLAIN = re.compile(rb"(?:(?!10=)[1-9]\d{0,8}=[^\x01]*\x01)*+10=\d{3}\x01")
_LONGEST_PREAMBLE = len(b"8=FIXT.1.1|9=123456789|")
_TRAILER_LENGTH = len(b"10=000|")
_FRAMING = frozenset({8, 9, 35, 10})
_DATA_LENGTHS = frozenset(RAW_LEN_TAGS)
"""The tags that announce a data field, in which an SOH may stand."""


class FrameTooLarge(Exception):
    """The peer announced a body of more than `MAX_BODY_LENGTH` bytes."""


class Framer:
    """Cuts a byte stream into messages, passing over whatever is garbled, as the standard asks."""

    def __init__(self) -> None:
        self._buffer = bytearray()
        self._parser = FixParser(allow_empty_values=True)  # an empty value earns a Reject, not silence

    def feed(self, data: bytes) -> Iterator[list[Pair]]:
        self._buffer += data
        while (frame := self._next_frame()) is not None:
            if (pairs := _split(frame) or self._parse(frame)) and pairs[2][0] == 35:
                yield pairs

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

    def _parse(self, frame: bytes) -> list[Pair] | None:
        self._parser.reset()
        self._parser.append_buffer(frame)
        try:
            message = self._parser.get_message()
        except ParsingError:
            return None
        if message is None or self._parser.get_buffer():
            return None
        return [(int(tag), value.decode(ENCODING)) for tag, value in message.pairs]


def _split(frame: bytes) -> list[Pair] | None:
    """The fields of a well-formed frame without a data field, and None for any other."""
    if not _PLAIN.fullmatch(frame):
        return None
    fields = (field.partition("=") for field in frame[:-1].decode(ENCODING).split("\x01"))
    pairs = [(int(tag), value) for tag, _, value in fields]
    return pairs if _DATA_LENGTHS.isdisjoint(dict(pairs)) else None


def render(fields: Iterable[Field], fraction_digits: int) -> tuple[Pair, ...]:
    """Write each value in its FIX form, leaving out those that are `None`."""
    return tuple([
        (tag, value if type(value) is str else _render(value, fraction_digits))
        for tag, value in fields
        if value is not None
    ])  # fmt: skip


def _render(value: Value, fraction_digits: int) -> str:
    if type(value) is int:
        return str(value)
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, datetime):
        text = value.astimezone(UTC).isoformat("-", "microseconds").replace("-", "", 2)
        return text[: len("YYYYMMDD-HH:MM:SS.") + fraction_digits].removesuffix(".")
    if isinstance(value, date):
        return value.isoformat().replace("-", "")
    if isinstance(value, bool):
        return "Y" if value else "N"
    return value.decode(ENCODING) if isinstance(value, bytes) else str(value)


def repeating(count_tag: int, entries: Sequence[Iterable[Field]]) -> list[Field]:
    """The fields of a repeating group, count first; nothing at all if it has no entries."""
    return [(count_tag, len(entries)), *(field for entry in entries for field in entry)] if entries else []


def encode(pairs: Sequence[Pair]) -> bytes:
    """The frame of a message whose first two fields are its BeginString and its MsgType."""
    (_, begin_string), (_, msg_type) = pairs[:2]
    body = "".join([f"{tag}={value}\x01" for tag, value in pairs if tag not in _FRAMING])
    body = f"35={msg_type}\x01{body}"
    frame = f"8={begin_string}\x019={len(body)}\x01{body}".encode(ENCODING, "replace")
    return frame + b"10=%03d\x01" % (sum(frame) % 256)


def build(pairs: Iterable[Pair]) -> FixMessage:
    """As `append_pair` would for each, without converting each tag and value anew."""
    message = FixMessage()
    message.pairs = [(b"%d" % tag, value.encode(ENCODING, "replace")) for tag, value in pairs]
    message.begin_string, message.message_type = message.get(8), message.get(35)
    return message


def with_padded_length(frame: bytes) -> bytes:
    """The same frame with leading zeros in its BodyLength."""
    padded = frame[:-_TRAILER_LENGTH].replace(b"\x019=", b"\x019=00", 1)
    return padded + b"10=%03d\x01" % (sum(padded) % 256)


def with_wrong_checksum(frame: bytes) -> bytes:
    return frame[:-4] + b"%03d\x01" % ((int(frame[-4:-1]) + 1) % 256)
