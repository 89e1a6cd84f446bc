"""A frame split into its fields."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

import simplefix

from member_sdk.fix.framing import wrap
from member_sdk.fix.shapes import (
    LONGEST_FOR_A_PATTERN,
    SECRET_TAGS,
    Route,
    Shape,
    Values,
    find_pattern,
    likeliest,
    shape_of,
    sighted,
)

# A data field may hold any byte, so the field before it gives its length. Length tag: data tag.
DATA_FIELDS = {
    "90": "91", "93": "89", "95": "96", "212": "213", "348": "349", "350": "351", "352": "353", "354": "355",
    "356": "357", "358": "359", "360": "361", "362": "363", "364": "365", "445": "446", "618": "619", "621": "622",
    "1184": "1185", "1277": "1278", "1280": "1281", "1282": "1283", "1397": "1398", "1401": "1402", "1403": "1404",
    "1468": "1469",
}  # fmt: skip
MASK = "***"

_SECRET_FIELD = re.compile(f"\x01(?:{'|'.join(sorted(SECRET_TAGS))})=".encode())
_FIELD_START = re.compile("\x01([0-9]{1,18})=")
_POSS_DUP, _TEXT = "43", "58"
_SHORT, _LONG, _OUTLINE = 512, 64 * 1024, 4096
_MD_ENTRY = b"\x01269="


class Message:
    """One checked frame, with its header read and its other values found but not yet decoded.

    The reader of a book or of a long list takes it piece by piece, so to split all of it would be wasted time. Until
    `complete` is called, `shape` and `values` then have only an outline: of a book, the fields around its entries, and
    of a long frame, the first ones. The header is always among them.
    """

    __slots__ = ("frame", "is_outline", "msg_type", "route", "seq", "shape", "values")

    shape: Shape
    values: Values
    route: Route
    msg_type: str
    seq: int
    """MsgSeqNum, or 0 if the frame has none that can be read."""

    def __init__(self, frame: bytes) -> None:
        self.frame = part = frame
        if len(frame) > _SHORT:
            part = _outline(frame)
        self.is_outline = part is not frame
        if len(part) <= LONGEST_FOR_A_PATTERN and part.isascii():
            text = part.decode()
            pattern = likeliest(len(text))
            if pattern is None or (match := pattern[0](text)) is None:
                pattern, match = find_pattern(text)
            if pattern is not None and match is not None:
                _, self.shape, self.route, self.msg_type, seq_at = pattern
                self.values, self.seq = match, int(match[seq_at] or 0)
                return
        self._take_apart(part)

    def complete(self) -> None:
        """Make sure that `shape` and `values` have every field."""
        if self.is_outline:
            self.is_outline = False
            self._take_apart(self.frame)

    def peek(self, tag: str) -> str:
        """The value of a field in the outline, or "" if it has none."""
        index = self.shape.index
        return self.values[index[tag]] if tag in index else ""

    def _take_apart(self, frame: bytes) -> None:
        if cut := _split_plain(frame):
            tags, values = cut
        else:
            fields = [field for field in split(frame) if field[1]]
            tags, values = tuple(tag for tag, _ in fields), ["", *(_decode(value) for _, value in fields)]
        self.values = [*values, ""]
        self.shape = shape = shape_of(tags)
        begin_string, sender, target, self.msg_type, seq = shape.header(self.values)
        self.route, self.seq = (begin_string, sender, target), int(seq) if _is_number(seq) else 0
        if cut and frame.isascii() and len(frame) <= LONGEST_FOR_A_PATTERN:
            sighted(shape, self.route, self.msg_type)

    @property
    def poss_dup(self) -> bool:
        return self.peek(_POSS_DUP) == "Y"

    def pairs(self) -> list[tuple[str, str]]:
        """Every field that has a value, in order."""
        self.complete()
        return [(tag, self.values[index]) for index, tag in enumerate(self.shape.tags, 1)]

    def __repr__(self) -> str:
        return f"<Message {printable(self.frame)}>"


def _outline(frame: bytes) -> bytes:
    if (first := frame.find(_MD_ENTRY)) >= 0:
        frame = frame[:first] + frame[frame.rfind(_MD_ENTRY) :]
    return frame if len(frame) <= _LONG else frame[: frame.rfind(b"\x01", 0, _OUTLINE) + 1]


def _split_plain(frame: bytes) -> tuple[tuple[str, ...], list[str]] | None:
    """The tags and values, several times faster than `split`, unless a field is odd, empty or a data field."""
    parts = _FIELD_START.split("\x01" + frame[:-1].decode("latin-1"))
    tags, values = tuple(parts[1::2]), parts[::2]
    if not frame.endswith(b"\x01") or len(tags) != frame.count(b"\x01") or values.count("") > 1:
        return None
    if not DATA_FIELDS.keys().isdisjoint(tags):
        return None
    if not frame.isascii():
        values = [value if value.isascii() else _decode(value.encode("latin-1")) for value in values]
    return tags, values


def split(frame: bytes) -> list[tuple[str, bytes]]:
    """Split a frame into tags and raw values.

    A field without a numeric tag is passed over. The checksum was right, so a resend would bring the same bytes, and
    one odd field must not cost the rest of the message.
    """
    fields = []
    position, data_tag, data_length = 0, "", 0
    while (end := frame.find(b"\x01", position)) >= 0:
        equals = frame.find(b"=", position, end)
        tag = frame[position : max(equals, position)].decode("latin-1")
        if _is_number(tag):
            data_end = equals + 1 + data_length
            if tag == data_tag and frame[data_end : data_end + 1] == b"\x01":
                end = data_end
            value = frame[equals + 1 : end]
            fields.append((tag, value))
            announces_data = tag in DATA_FIELDS and _is_number(value.decode("latin-1"))
            data_tag, data_length = (DATA_FIELDS[tag], int(value)) if announces_data else ("", 0)
        position = end + 1
    return fields


def join(fields: Iterable[tuple[str, bytes]]) -> bytes:
    return b"".join(b"%s=%s\x01" % (tag.encode(), value) for tag, value in fields)


def masked(frame: bytes, secrets: Sequence[str] = ()) -> bytes:
    """Return a valid frame with its password fields hidden, and any of `secrets` that its Text repeats."""
    if not _SECRET_FIELD.search(frame) and not any(secret.encode() in frame for secret in secrets):
        return frame
    fields = split(frame)
    hidden = []
    for tag, value in fields:
        if tag in SECRET_TAGS:
            value = MASK.encode()
        elif tag == _TEXT:
            for secret in secrets:
                value = value.replace(secret.encode(), MASK.encode())
        hidden.append((tag, value))
    if hidden == fields:
        return frame
    framing = {"8", "9", "10", *(length for length, data in DATA_FIELDS.items() if data in SECRET_TAGS)}
    return wrap(fields[0][1], join(field for field in hidden if field[0] not in framing))


def printable(frame: bytes) -> str:
    """The frame as one line for a log, with `|` between fields and no secrets."""
    return repr(_decode(masked(frame)).replace("\x01", "|"))[1:-1]


def to_simplefix(frame: bytes) -> simplefix.FixMessage:
    """The frame as users see it. Market data has not been searched for passwords until now."""
    message = simplefix.FixMessage()
    for tag, value in split(masked(frame)):
        message.append_pair(tag, value)
    return message


class FromFrame:
    """The base of a result that keeps the frame which it was read from."""

    __slots__ = ()

    _frame: bytes

    @property
    def message(self) -> simplefix.FixMessage:
        """The venue's own message, with every field."""
        return to_simplefix(self._frame)


def _is_number(text: str) -> bool:
    return text.isdigit() and text.isascii() and len(text) <= 18


def _decode(value: bytes) -> str:
    """Our venues write ASCII or UTF-8. Anything else is read as Latin-1, which cannot fail."""
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("latin-1")
