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

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cache, lru_cache
from operator import attrgetter, itemgetter
from typing import Any, ClassVar, Literal, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict

from member_sdk.fix import values
from member_sdk.fix.codes import Code
from member_sdk.fix.layout import BodyTemplate, DecodeError, Fields, Layout, Plan, construct, plan_for
from member_sdk.fix.message import Message
from member_sdk.fix.shapes import Shape, Values

__all__ = ["Block", "Bulk", "DecodeError", "Frozen", "Tag", "Texts"]

Texts = tuple[Plan, tuple[str, ...]]


@dataclass(frozen=True, slots=True)
class Tag:
    number: int
    digits: int = 3
    """For a timestamp, how many digits of fraction to write."""


class Frozen(BaseModel):
    """Checked values. Two are equal if their fields are, whichever were stated and whichever left to their defaults."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other.__dict__ == self.__dict__

    def __hash__(self) -> int:
        return hash(tuple(self.__dict__.get(name) for name in type(self).model_fields))


class Block(Frozen):
    """The body of a message, a part of one, or an entry of a repeating group."""

    msg_type: ClassVar[str]

    def encode(self) -> bytes:
        return _layout(type(self)).write(self.__dict__).encode()

    @classmethod
    def render(cls, part: Block | None = None, /, **fields: object) -> bytes:
        """Encode a body from values that need no second check: those of `part`, then `fields`."""
        layout = _layout(cls)
        return layout.write({**layout.defaults, **(part.__dict__ if part else {}), **fields}).encode()

    @classmethod
    def compose(cls, part: Block | None = None, /, **fields: object) -> tuple[str, bytes]:
        """MsgType, and the body that `render` gives."""
        return cls.msg_type, cls.render(part, **fields)

    @classmethod
    def template(cls, part: Block, blanks: Sequence[str]) -> BodyTemplate:
        """What `render` gives, to be filled in with the wire texts of the fields in `blanks`."""
        layout = _layout(cls)
        return layout.template({**layout.defaults, **part.__dict__}, blanks)

    @classmethod
    def decode(cls, message: Message) -> Self:
        if message.is_outline:
            message.complete()
        plan = message.shape.plans.get(cls)
        if plan is None:
            plan = message.shape.plans[cls] = plan_for(_layout(cls), message.shape.tags)
        block: Self = plan.build(message.values)
        return block

    @classmethod
    def texts(cls, message: Message, without: tuple[str, ...] = ()) -> Texts:
        """What a message says in this model's fields, but for those in `without`. It makes a quick key."""
        if message.is_outline:
            message.complete()
        plan, pick = _picker(cls, message.shape, without)
        return plan, pick(message.values)

    @classmethod
    def from_texts(cls, texts: Texts) -> Self:
        """As `decode`, for a model whose `texts` keep coming: each is decoded once. They must leave nothing out."""
        block: Self = _recall(texts)
        return block

    def with_fields(self, **fields: object) -> Self:
        """A copy with some fields changed, unchecked. It is several times as fast as `model_copy`."""
        block: Self = construct(type(self), self.__dict__ | fields)
        return block

    @classmethod
    def from_frame(cls, frame: bytes) -> Self:
        return cls.decode(Message(frame))


class Bulk(Block):
    """A block that the venue sends in bulk, and that we only read.

    `decode` gives a plain object with its fields and `model_copy`, which is made and read in a third of the time.
    """


@lru_cache(maxsize=1024)
def _picker(model: type[Block], shape: Shape, without: tuple[str, ...]) -> tuple[Plan, Callable[[Values], Any]]:
    plan = plan_for(_layout(model), shape.tags)
    return plan, itemgetter(*plan.places(without), 1, 1)  # with two places or more, it always gives a tuple


@lru_cache(maxsize=4096)
def _recall(texts: Texts) -> Any:
    plan, values = texts
    return plan.build(dict(zip(plan.places(), values, strict=False)))


@cache
def _layout(model: type[Block]) -> Layout:
    model.model_rebuild()
    slots = {"__slots__": tuple(model.model_fields)}
    layout = Layout(type(model.__name__, (Fields,), slots) if issubclass(model, Bulk) else model)
    for name, info in model.model_fields.items():
        (tag,) = (item for item in info.metadata if isinstance(item, Tag))
        kind = _plain_type(info.annotation)
        if issubclass(kind, Block):
            layout.add_group(name, str(tag.number), _layout(kind))
        else:
            layout.add_field(name, str(tag.number), *_codec(kind, tag))
        if not info.is_required():
            layout.defaults[name] = info.default
    return layout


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
        return values.read_timestamp, _write_time if tag.digits == 3 else values.write_microseconds
    return _CODECS[kind]


def _write_time(time: datetime | str) -> str:
    """`render` also takes a time that has been written already."""
    return time if isinstance(time, str) else values.write_timestamp(time)


_CODECS: dict[type, tuple[Callable[[str], Any], Callable[[Any], str]]] = {
    str: (str, str),
    int: (values.read_integer, str),
    bool: (values.read_flag, values.write_flag),
    Decimal: (values.read_decimal, values.write_decimal),
    date: (values.read_date, values.write_date),
}
