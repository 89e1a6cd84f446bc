"""Reading what a member sent. Whatever is missing or malformed raises the Reject that a gateway would send."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from functools import lru_cache

from member_sdk.sandbox._gateway.refusals import RejectReason, SessionReject
from member_sdk.sandbox._gateway.wire import ADMIN_TYPES, Pair

_HEADER = frozenset(
    {8, 9, 35, 49, 56, 34, 43, 97, 52, 122, 50, 57, 115, 116, 128, 129, 142, 143, 144, 145, 347, 369, 1128, 1129, 1156}
)
_ENVELOPE = _HEADER | {10}
_INTEGER = re.compile(r"-?\d{1,30}")
_DECIMAL = re.compile(r"-?(\d+\.?\d*|\.\d+)")
_TIMESTAMP = re.compile(r"[0-9]{8}-(?:[01][0-9]|2[0-3]):[0-9]{2}:(?:[0-5][0-9]|60)(?:\.[0-9]{3}|\.[0-9]{6})?")


class Group:
    """The layout of a repeating group: its count, the tag that opens each entry, then the other members."""

    def __init__(self, count: int, delimiter: int, *members: int | Group) -> None:
        self.count = count
        self.delimiter = delimiter
        self.tags = frozenset({delimiter, *(member for member in members if isinstance(member, int))})
        self.nested = {member.count: member for member in members if isinstance(member, Group)}


class Fields:
    """A run of fields: a whole message, or one entry of a group. A tag that repeats reads as its first value."""

    def __init__(self, pairs: Sequence[tuple[int, str]]) -> None:
        self._pairs = pairs
        self._first = dict(reversed(pairs))
        self.tags = self._first.keys()
        self.get: Callable[[int], str | None] = self._first.get

    def __iter__(self) -> Iterator[tuple[int, str]]:
        return iter(self._pairs)

    def __contains__(self, tag: int) -> bool:
        return tag in self._first

    def __getitem__(self, tag: int) -> str:
        """The value of a required field."""
        try:
            return self._first[tag]
        except KeyError:
            raise SessionReject(RejectReason.REQUIRED_TAG_MISSING, f"Required tag {tag} is missing", tag) from None

    @property
    def has_repeats(self) -> bool:
        return len(self._first) < len(self._pairs)

    def require(self, *tags: int) -> None:
        for tag in tags:
            if tag not in self._first:
                self[tag]

    def choice(self, tag: int, *allowed: str) -> str:
        if (value := self[tag]) not in allowed:
            raise SessionReject(RejectReason.VALUE_OUT_OF_RANGE, f"Tag {tag} must be one of {', '.join(allowed)}", tag)
        return value

    def optional_choice(self, tag: int, *allowed: str) -> str | None:
        return self.choice(tag, *allowed) if tag in self._first else None

    def flag(self, tag: int) -> bool:
        """A Boolean field, false if it is absent."""
        return self.optional_choice(tag, "Y", "N") == "Y"

    def integer(self, tag: int) -> int:
        if not _INTEGER.fullmatch(text := self[tag]):
            raise _malformed(tag)
        return int(text)

    def decimal(self, tag: int) -> Decimal:
        if (number := _decimal(self[tag])) is None:
            raise _malformed(tag)
        return number

    def timestamp(self, tag: int) -> datetime:
        """A UTCTimestamp with 0, 3 or 6 fraction digits."""
        if (moment := _moment(self[tag])) is None:
            raise _malformed(tag)
        return moment

    def group(self, layout: Group) -> list[Fields]:
        """The entries of a repeating group; none if it is absent."""
        for position, (tag, _) in enumerate(self._pairs if layout.count in self._first else ()):
            if tag == layout.count:
                return self._read_group(layout, position)[0]
        return []

    def restrict(self, *members: int | Group, ignore_others: bool = False) -> None:
        """Insist that the body holds only these tags and groups, each at most once and every group well formed."""
        groups = {member.count: member for member in members if isinstance(member, Group)}
        seen: set[int] = set()
        position = 0
        while position < len(self._pairs):
            tag = self._pairs[position][0]
            if tag in seen:
                raise SessionReject(RejectReason.TAG_REPEATED, f"Tag {tag} appears more than once", tag)
            if tag in groups or tag in members or tag in _ENVELOPE:
                seen.add(tag)
            elif not ignore_others:
                raise SessionReject(RejectReason.TAG_NOT_DEFINED_FOR_MESSAGE, f"Tag {tag} is not defined here", tag)
            position = self._read_group(groups[tag], position)[1] if tag in groups else position + 1

    def _read_group(self, layout: Group, start: int) -> tuple[list[Fields], int]:
        """Read the group whose count is at `start`; return its entries and the position after them."""
        pairs = self._pairs
        declared = Fields(pairs[start : start + 1]).integer(layout.count)
        entries: list[Fields] = []
        position = start + 1
        while position < len(pairs) and pairs[position][0] == layout.delimiter:
            end = self._entry_end(layout, position)
            entries.append(Fields(pairs[position:end]))
            position = end
        if declared and not entries:
            text = f"Group {layout.count} must begin with tag {layout.delimiter}"
            raise SessionReject(RejectReason.GROUP_OUT_OF_ORDER, text, layout.count)
        if declared != len(entries):
            text = f"Group {layout.count} announces {declared} entries and has {len(entries)}"
            raise SessionReject(RejectReason.INCORRECT_GROUP_COUNT, text, layout.count)
        return entries, position

    def _entry_end(self, layout: Group, position: int) -> int:
        seen: set[int] = set()
        while position < len(self._pairs) and (tag := self._pairs[position][0]) not in seen:
            if tag in layout.nested:
                position = self._read_group(layout.nested[tag], position)[1]
            elif tag in layout.tags:
                position += 1
            else:
                break
            seen.add(tag)
        return position


class Message(Fields):
    """One message from a member. `type` is its MsgType with the dialect's aliases resolved."""

    def __init__(self, pairs: Sequence[Pair], aliases: Mapping[str, str]) -> None:
        super().__init__(pairs)
        self.type = aliases.get(self[35], self[35])
        self.is_admin = self.type in ADMIN_TYPES
        self.poss_dup = self.get(43) == "Y"

    @property
    def seq(self) -> int:
        return self.integer(34)

    def check_syntax(self) -> None:
        """Apply the rules that hold for every message: no empty values, and the header before the body."""
        header = len(self.tags & _HEADER)
        if "" not in self._first.values() and not self.has_repeats and _HEADER.issuperset(dict(self._pairs[:header])):
            return
        in_body = False
        for tag, value in self:
            if not value:
                raise SessionReject(RejectReason.TAG_WITHOUT_VALUE, f"Tag {tag} has no value", tag)
            if tag not in _HEADER:
                in_body = True
            elif in_body:
                raise SessionReject(RejectReason.TAG_OUT_OF_ORDER, f"Header tag {tag} follows the body", tag)

    def check_printable(self) -> None:
        """Insist on ASCII 32 to 126 throughout, as a venue may that has no data fields."""
        for tag, value in self:
            if not (value.isascii() and value.isprintable()):
                raise _malformed(tag)


@lru_cache(maxsize=8)  # a message's times are read more than once, and are often the same
def _moment(text: str) -> datetime | None:
    if not _TIMESTAMP.fullmatch(text):
        return None
    try:
        return datetime.fromisoformat(f"{text[:15]}{min(text[15:17], '59')}{text[17:]}Z")  # it has no leap second
    except ValueError:
        return None


@lru_cache(maxsize=256)
def _decimal(text: str) -> Decimal | None:
    return Decimal(text) if _DECIMAL.fullmatch(text) else None


def _malformed(tag: int) -> SessionReject:
    return SessionReject(RejectReason.INCORRECT_DATA_FORMAT, f"Tag {tag} has an incorrect data format", tag)
