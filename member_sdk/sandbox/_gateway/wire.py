"""Bytes to messages and back.

simplefix checks neither BodyLength nor CheckSum and stumbles over partial input, so frames are cut and verified here.
It is also slow, so it parses only the frames that cannot simply be split at each SOH. The tests hold the rest to it.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import cache, lru_cache
from itertools import chain
from typing import Any, TypeAlias
from zlib import adler32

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
_split_at_tags = re.compile("\x01([^=\x01]*)=").split
_PLAIN_TAG = re.compile(r"[1-9][0-9]{0,8}")
_LONGEST_PREAMBLE = len(b"8=FIXT.1.1|9=123456789|")
_TRAILER_LENGTH = len(b"10=000|")
FRAMING = frozenset({8, 9, 35, 10})
_DATA_LENGTHS = frozenset(RAW_LEN_TAGS)
"""The tags that announce a data field, in which an SOH may stand."""


class FrameTooLarge(Exception):
    """The peer announced a body of more than `MAX_BODY_LENGTH` bytes."""


class Framer:
    """Cuts a byte stream into messages, passing over whatever is garbled, as the standard asks."""

    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> Iterator[list[Pair]]:
        self._buffer += data
        while self._buffer and (frame := self._next_frame()) is not None:
            if (pairs := fields_of(frame)) and pairs[2][0] == 35:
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
                if buffer[body_end - 1 : end] == b"\x0110=%03d\x01" % _checksum(buffer[:body_end]):
                    frame = bytes(buffer[:end])
                    del buffer[:end]
                    return frame
            elif len(buffer) < _LONGEST_PREAMBLE:
                return None
            del buffer[: len(_START)]
        del buffer[: -len(_START)]  # the tail may be the beginning of the next frame
        return None


def fields_of(frame: bytes) -> list[Pair]:
    """Nothing if the frame is garbled."""
    return _split(frame) or _parse(frame) or []


def _parse(frame: bytes) -> list[Pair] | None:
    parser = FixParser(allow_empty_values=True)  # an empty value earns a Reject, not silence
    parser.append_buffer(frame)
    try:
        message = parser.get_message()
    except ParsingError:
        return None
    if message is None or parser.get_buffer():
        return None
    return [(int(tag), value.decode(ENCODING)) for tag, value in message.pairs]


def _split(frame: bytes) -> list[Pair] | None:
    """The fields of a well-formed frame without a data field, and None for any other."""
    parts = _split_at_tags("\x01" + frame[:-1].decode(ENCODING))
    tags = _plain_tags(" ".join(parts[1::2]))
    return [*zip(tags, parts[2::2], strict=True)] if len(tags) == len(parts) // 2 == frame.count(1) else None


@lru_cache(maxsize=64)
def _plain_tags(text: str) -> tuple[int, ...]:
    """Nothing unless all are plain numbers, none announces a data field, and the only CheckSum is the last."""
    words = text.split(" ")
    tags = tuple(map(int, words)) if all(map(_PLAIN_TAG.fullmatch, words)) else ()
    return tags if _DATA_LENGTHS.isdisjoint(tags) and tags[-1:] == (10,) and tags.count(10) == 1 else ()


class Writer(dict[type, Callable[[Any], str]]):
    """Writes values in their FIX form, and leaves out a field whose value is `None`. It maps each type to its form."""

    def __init__(self, fraction_digits: int) -> None:
        self._time_length = len("YYYYMMDD-HH:MM:SS.") + fraction_digits
        self._last_time: tuple[datetime | None, str] = None, ""

    def __missing__(self, kind: type) -> Callable[[Any], str]:
        forms: dict[type, Callable[[Any], str]] = {
            Decimal: "{:f}".format,
            datetime: self.time,
            date: lru_cache(maxsize=4)(lambda day: day.isoformat().replace("-", "")),
            bool: lambda flag: "Y" if flag else "N",
            bytes: lambda data: data.decode(ENCODING),
        }
        return self.setdefault(kind, next((form for base, form in forms.items() if issubclass(kind, base)), str))

    def pairs(self, fields: Iterable[Field]) -> tuple[Pair, ...]:
        return tuple([(tag, self[type(value)](value)) for tag, value in fields if value is not None])

    def text(self, fields: Iterable[Field]) -> str:
        return "".join([
            f"{_prefix(tag)}{value if type(value) is str else self[type(value)](value)}\x01"
            for tag, value in fields
            if value is not None
        ])  # fmt: skip

    def time(self, moment: datetime) -> str:
        if moment is not self._last_time[0]:
            at = moment.astimezone(UTC)
            text = f"{_minute(at.year, at.month, at.day, at.hour, at.minute)}{_PAIRS[at.second]}.{at.microsecond:06}"
            self._last_time = moment, text[: self._time_length].removesuffix(".")
        return self._last_time[1]


_prefix = cache("{}=".format)
_minute, _PAIRS = lru_cache(maxsize=4)("{:04}{:02}{:02}-{:02}:{:02}:".format), [f"{n:02}" for n in range(60)]


def repeating(count_tag: int, entries: Sequence[Iterable[Field]]) -> list[Field]:
    """The fields of a repeating group, count first; nothing at all if it has no entries."""
    return [(count_tag, len(entries)), *chain.from_iterable(entries)] if entries else []


def encode(begin_string: str, msg_type: str, text: str) -> bytes:
    """`text` has the fields between MsgType and CheckSum."""
    length = len("35=|") + len(msg_type) + len(text)
    frame = f"8={begin_string}\x019={length}\x0135={msg_type}\x01{text}".encode(ENCODING, "replace")
    return frame + b"10=%03d\x01" % _checksum(frame)


def _checksum(data: bytes | bytearray) -> int:
    """The low half of Adler-32 is the sum of the bytes, as long as that stays below 65,521."""
    total = 0
    for start in range(0, len(data), 256):
        total += adler32(data[start : start + 256], 0)
    return total % 256


def build(pairs: Iterable[Pair]) -> FixMessage:
    """As `append_pair` would for each, without converting each tag and value anew."""
    message = FixMessage()
    message.pairs = [(b"%d" % tag, value.encode(ENCODING, "replace")) for tag, value in pairs]
    message.begin_string, message.message_type = message.get(8), message.get(35)
    return message


def with_padded_length(frame: bytes) -> bytes:
    """The same frame with leading zeros in its BodyLength."""
    padded = frame[:-_TRAILER_LENGTH].replace(b"\x019=", b"\x019=00", 1)
    return padded + b"10=%03d\x01" % _checksum(padded)


def with_wrong_checksum(frame: bytes) -> bytes:
    return frame[:-4] + b"%03d\x01" % ((int(frame[-4:-1]) + 1) % 256)
