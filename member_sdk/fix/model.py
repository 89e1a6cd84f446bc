"""Message types as pydantic models whose fields carry their tags.

    class Party(Block):
        id: Annotated[str, Tag(448)]
        role: Annotated[int, Tag(452)]

    class NewOrderSingle(Block):
        msg_type: ClassVar[str] = "D"
        price: Annotated[Price | None, Tag(44)] = None
        parties: Annotated[tuple[Party, ...], Tag(453)] = ()

Fields go on the wire in the order of their declaration, and a tuple of blocks is a repeating group. Building a model
validates it. Decoding does not: what a venue sends is a fact, whatever our rules say. It passes over unknown tags and
optional fields that cannot be read, and fails only for a required field.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cache, lru_cache, partial
from operator import attrgetter
from typing import Any, ClassVar, Literal, NamedTuple, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict

from member_sdk.fix import values
from member_sdk.fix.codes import Code
from member_sdk.fix.message import Message

MAX_GROUP_ENTRIES = 100_000


class DecodeError(Exception):
    """A message lacks a field that it needs, or the field cannot be read."""


@dataclass(frozen=True, slots=True)
class Tag:
    number: int
    digits: int = 3
    """For a timestamp, how many digits of fraction to write."""


class Block(BaseModel):
    """The body of a message, a part of one, or an entry of a repeating group."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    msg_type: ClassVar[str]

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other.__dict__ == self.__dict__

    def __hash__(self) -> int:
        return hash(tuple(self.__dict__.get(name) for name in type(self).model_fields))

    def encode(self) -> bytes:
        return _layout(type(self)).write(self.__dict__).encode()

    @classmethod
    def render(cls, *parts: Block, **fields: object) -> bytes:
        """Encode a body from values that need no second check: those of `parts`, then `fields`."""
        layout = _layout(cls)
        merged = layout.defaults.copy()
        for part in parts:
            merged.update(part.__dict__)
        merged.update(fields)
        return layout.write(merged).encode()

    @classmethod
    def compose(cls, *parts: Block, **fields: object) -> tuple[str, bytes]:
        """MsgType, and the body that `render` gives."""
        return cls.msg_type, cls.render(*parts, **fields)

    @classmethod
    def decode(cls, message: Message) -> Self:
        layout = _layout(cls)
        if layout.groups:
            return layout.build(_Reader(message.pairs()).read(layout, frozenset()))  # type: ignore[no-any-return]
        return layout.build(message.fields)  # type: ignore[no-any-return]


class _Field(NamedTuple):
    name: str
    tag: str
    read: Callable[[Any], Any]
    write: Callable[[Any], str]


class _Layout:
    """What one model needs for encoding and decoding, worked out once."""

    def __init__(self, model: type[Block]) -> None:
        self.model = model
        self.fields: list[_Field] = []
        self.groups: dict[str, _Layout] = {}
        self.defaults: dict[str, Any] = {}
        self.required: dict[str, str] = {}
        for name, info in model.model_fields.items():
            (tag,) = (item for item in info.metadata if isinstance(item, Tag))
            kind, number = _plain_type(info.annotation), str(tag.number)
            if issubclass(kind, Block):
                entry = self.groups[number] = _layout(kind)
                self.fields.append(_Field(name, number, entry.build_group, entry.write_group))
            else:
                self.fields.append(_Field(name, number, *_codec(kind, tag)))
            if info.is_required():
                self.required[name] = number
            else:
                self.defaults[name] = info.default
        self.tags = frozenset(field.tag for field in self.fields)

    def write(self, given: Mapping[str, Any]) -> str:
        parts = []
        for name, tag, _, write in self.fields:
            value = given[name]
            if value is not None and (text := write(value)):
                parts.append(f"{tag}={text}\x01")
        return "".join(parts)

    def write_group(self, entries: tuple[Block, ...]) -> str:
        if not entries:
            return ""
        return f"{len(entries)}\x01{''.join(self.write(entry.__dict__) for entry in entries)}"[:-1]

    def build(self, raw: Mapping[str, Any]) -> Any:
        found = self.defaults.copy()
        for name, tag, read, _ in self.fields:
            if text := raw.get(tag):
                try:
                    found[name] = read(text)
                except (ValueError, OverflowError) as error:
                    if name in self.required:
                        raise DecodeError(f"{name} (tag {tag}) {error}") from None
        if len(found) < len(self.fields):
            name = next(name for name in self.required if name not in found)
            raise DecodeError(f"{name} (tag {self.required[name]}) is missing")
        # What `model_construct` does, less its walk over the fields, which costs more than the decoding.
        block = object.__new__(self.model)
        block.__setstate__({"__dict__": found, "__pydantic_fields_set__": set()} | _NO_EXTRAS)
        return block

    def build_group(self, entries: list[dict[str, Any]]) -> tuple[Any, ...]:
        return tuple(self._readable(entries))

    def _readable(self, entries: list[dict[str, Any]]) -> Iterator[Any]:
        for entry in entries:
            try:
                yield self.build(entry)
            except DecodeError:
                continue


_NO_EXTRAS = {"__pydantic_extra__": None, "__pydantic_private__": None}


class _Reader:
    """Sorts a flat list of fields into groups.

    Venues add tags and leave out optional delimiters, so an entry does not end at an unknown tag. It ends at one that
    it already has, or that belongs to a level above. Counts are not trusted for the same reason.
    """

    def __init__(self, pairs: list[tuple[str, str]]) -> None:
        self._pairs = pairs
        self._next = 0

    def read(self, layout: _Layout, above: frozenset[str], *, entry: bool = False) -> dict[str, Any]:
        raw: dict[str, Any] = {}
        while self._next < len(self._pairs):
            tag, text = self._pairs[self._next]
            ours = tag in layout.tags
            if entry and (tag in raw or (raw and tag == layout.fields[0].tag) or (not ours and tag in above)):
                break
            self._next += 1
            if tag in layout.groups:
                raw[tag] = self._group(tag, text, layout.groups[tag], above | layout.tags)
            elif ours:
                raw[tag] = text
        return raw

    def _group(self, tag: str, count: str, layout: _Layout, above: frozenset[str]) -> list[dict[str, Any]]:
        entries: list[dict[str, Any]] = []
        while self._next < len(self._pairs):
            if self._pairs[self._next][0] in above and str(len(entries)) == count.lstrip("0").rjust(1, "0"):
                break  # a tag that both levels use, such as Text, right after the last entry
            if not (entry := self.read(layout, above, entry=True)):
                break
            entries.append(entry)
            if len(entries) > MAX_GROUP_ENTRIES:
                raise DecodeError(f"group {tag} has more than {MAX_GROUP_ENTRIES:,} entries")
        return entries


@cache
def _layout(model: type[Block]) -> _Layout:
    model.model_rebuild()
    return _Layout(model)


def _plain_type(annotation: Any) -> type:
    """The class under any `Annotated`, `| None`, `Literal` and `tuple[..., ...]`."""
    while (origin := get_origin(annotation)) is not None:
        first = get_args(annotation)[0]
        annotation = type(first) if origin is Literal else first
    return annotation  # type: ignore[no-any-return]


def _codec(kind: type, tag: Tag) -> tuple[Callable[[str], Any], Callable[[Any], str]]:
    if issubclass(kind, Code):
        return lru_cache(maxsize=64)(kind.from_wire), attrgetter("wire")
    if kind is datetime:
        return values.read_timestamp, partial(values.write_timestamp, digits=tag.digits)
    return _CODECS[kind]


_CODECS: dict[type, tuple[Callable[[str], Any], Callable[[Any], str]]] = {
    str: (str, str),
    int: (int, str),
    bool: (values.read_flag, values.write_flag),
    Decimal: (values.read_decimal, values.write_decimal),
    date: (values.read_date, values.write_date),
}
