"""Rewriting an outgoing body for a gateway that differs from its specification.

The client composes every message by the specification, and reads its own requests back in that form. Only the bytes on
the wire differ, so limits, ids and recovery do not depend on what a gateway wants added or left out.

An order's or a report's own `tags` travel in the composed body as one field with the tag 0, which FIX does not use.
"""

from __future__ import annotations

from collections.abc import Mapping, Set
from dataclasses import dataclass, field
from decimal import Decimal
from typing import get_args

from member_sdk.errors import InvalidRequest
from member_sdk.fix.framing import wrap
from member_sdk.fix.message import DATA_FIELDS, join, split
from member_sdk.fix.model import Block, Tag
from member_sdk.fix.shapes import SECRET_TAGS
from member_sdk.fix.validation import plain
from member_sdk.fix.values import write_decimal, write_flag
from member_sdk.session.header import ENGINE_TAGS, OTHER_HEADER_TAGS

OWN_TAGS = 0

_SESSION_TAGS = frozenset(map(int, {*ENGINE_TAGS, *SECRET_TAGS, "7", "16", "36", "45", "108", "112", "123", "141"}))
_DATA_TAGS = frozenset(map(int, {*DATA_FIELDS, *DATA_FIELDS.values()}))
_OWN_FIELD = b"\x01%d=" % OWN_TAGS
_SEPARATOR = "\t"
_HIGHEST_TAG, _LONGEST_VALUE, _MOST_TAGS = 2**31 - 1, 1024, 256

Fields = Mapping[int, str]


@dataclass(frozen=True, slots=True)
class Rewriter:
    header: Fields = field(default_factory=dict)
    add: Mapping[str, Fields] = field(default_factory=dict)
    omit: Mapping[str, Set[int]] = field(default_factory=dict)

    def rewrite(self, msg_type: str, body: bytes) -> bytes:
        """Return the body for the wire: `body` itself, if there is nothing to change."""
        if not (self.header or msg_type in self.add or msg_type in self.omit or body.find(_OWN_FIELD) >= 0):
            return body
        omitted, own = self.omit.get(msg_type, ()), {}
        fields = []
        for tag, value in split(body):
            if int(tag) == OWN_TAGS:
                own = unpack_tags(value.decode())
            elif int(tag) not in omitted:
                fields.append((tag, value))
        for number, text in {**self.add.get(msg_type, {}), **own}.items():
            _set(fields, str(number), text.encode())
        present = {tag for tag, _ in fields}
        header = [(str(number), text.encode()) for number, text in self.header.items() if number not in omitted]
        return join([*(pair for pair in header if pair[0] not in present), *fields])


def _set(fields: list[tuple[str, bytes]], tag: str, value: bytes) -> None:
    places = [index for index, (present, _) in enumerate(fields) if present == tag]
    for index in places:
        fields[index] = (tag, value)
    if not places:
        fields.insert(0 if tag in OTHER_HEADER_TAGS else len(fields), (tag, value))


def check_tag(tag: object, protected: Set[int]) -> int:
    """Raise ValueError unless a user may set or omit this tag. `protected` are those that the venue's client needs."""
    if isinstance(tag, str) and tag.isascii() and tag.isdigit() and len(tag) <= 10:
        tag = int(tag)
    if isinstance(tag, bool) or not isinstance(tag, int) or not 0 < tag <= _HIGHEST_TAG:
        raise ValueError(f"{tag!r:.40} is not a tag number")
    if tag in _SESSION_TAGS:
        raise ValueError(f"tag {tag} cannot be changed, because the session depends on it")
    if tag in protected:
        raise ValueError(f"tag {tag} cannot be changed, because limits, ids or recovery depend on it")
    if tag in _DATA_TAGS:
        raise ValueError(f"tag {tag} belongs to a data field, and only text can be added")
    return tag


def check_fields(fields: object, protected: Set[int]) -> dict[int, str]:
    """A user's tags and values, with the values as wire text. Raises ValueError."""
    if not isinstance(fields, Mapping):
        raise ValueError(f"must map tag numbers to values, such as {{9001: 'X'}}, not be a {type(fields).__name__}")
    if len(fields) > _MOST_TAGS:
        raise ValueError(f"has {len(fields):,} tags, past the limit of {_MOST_TAGS}")
    checked: dict[int, str] = {}
    for key, value in fields.items():
        tag = check_tag(plain("tags", key), protected)
        if tag in checked:
            raise ValueError(f"tag {tag} is given twice")
        checked[tag] = _wire_text(tag, plain(f"tag {tag}", value))
    return checked


def _wire_text(tag: int, value: object) -> str:
    if isinstance(value, bool):
        return write_flag(value)
    if isinstance(value, int | float | Decimal) and (number := Decimal(str(value))).is_finite():
        value = write_decimal(number) if abs(number.adjusted()) < _LONGEST_VALUE else ""
    if not isinstance(value, str):
        raise ValueError(f"tag {tag} must be text, a finite number or a flag, not {type(value).__name__}")
    if not (value.strip() and value.isascii() and value.isprintable() and len(value) <= _LONGEST_VALUE):
        raise ValueError(
            f"tag {tag} must be 1 to {_LONGEST_VALUE:,} printable ASCII characters (no SOH), and not blank"
        )
    return value


def pack_tags(tags: object, message: type[Block], protected: Set[int]) -> str | None:
    """The value of the field `OWN_TAGS`, from the `tags` argument of a call that sends a `message`."""
    try:
        fields = {} if tags is None else check_fields(tags, protected)
    except ValueError as error:
        raise InvalidRequest(f"tags: {error}") from None
    if taken := fields and fields.keys() & _tags_in(message):
        raise InvalidRequest(f"tags: tag {min(taken)} is one that the client writes; use its argument, or `quirks`")
    return _SEPARATOR.join(f"{tag}={text}" for tag, text in fields.items()) or None


def unpack_tags(packed: str) -> dict[int, str]:
    return {int(tag): text for tag, _, text in (pair.partition("=") for pair in packed.split(_SEPARATOR))}


def with_own_tags(frame: bytes) -> bytes:
    """A request as it was composed, with its `tags` as ordinary fields, for showing to a user."""
    if _OWN_FIELD not in frame:
        return frame
    (_, begin_string), _, *fields, _ = split(frame)
    return wrap(begin_string, Rewriter().rewrite("", join(fields)))


def _tags_in(model: type[Block]) -> set[int]:
    model.model_rebuild()
    tags = set()
    for info in model.model_fields.values():
        tags |= {item.number for item in info.metadata if isinstance(item, Tag)}
        for kind in get_args(info.annotation):
            if isinstance(kind, type) and issubclass(kind, Block):
                tags |= _tags_in(kind)
    return tags
