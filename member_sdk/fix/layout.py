"""Encoding a model's fields, and finding them in a message."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import Any, NamedTuple, cast

from pydantic import BaseModel

from member_sdk.fix.shapes import Values

MAX_GROUP_ENTRIES = 100_000
_USES_TO_COMPILE = 32
_BUILD = """
def build(v):
    try:
        {}
    except (ValueError, OverflowError):
        return plainly(v)
    return b
"""

# What `model_construct` does, less its walk over the fields, which costs more than all the decoding.
_set_fields, _set_fields_set, _set_extra, _set_private = (
    vars(BaseModel)[slot].__set__
    for slot in ("__dict__", "__pydantic_fields_set__", "__pydantic_extra__", "__pydantic_private__")
)
_NONE_SET: set[str] = set()  # a frozen model never changes it, and a copy gets its own


class DecodeError(Exception):
    """A message lacks a field that it needs, or the field cannot be read."""


class Field(NamedTuple):
    name: str
    tag: str
    read: Callable[[str], Any]
    write: Callable[[Any], str]


class Fields:
    """The base of the plain classes that stand in for `Bulk` models."""

    __slots__ = ()

    def model_copy(self, *, update: Mapping[str, Any]) -> Any:
        """A copy with some fields changed, as the model's own method gives."""
        names: tuple[str, ...] = self.__slots__
        return construct(type(self), {name: getattr(self, name) for name in names} | dict(update))


BodyTemplate = Callable[..., bytes]
"""A body with blanks. Call it with their wire texts."""


@cache
def _filler(order: tuple[int, ...], blanks: int) -> Callable[..., BodyTemplate]:
    """Makes templates from the texts around their blanks. An f-string is the quickest way to join the two."""
    texts, arguments = [f"text{n}" for n in range(len(order) + 1)], [f"blank{n}" for n in range(blanks)]
    parts = "".join(f"{{{text}}}{{{arguments[n]}}}" for text, n in zip(texts, order, strict=False)) + f"{{{texts[-1]}}}"
    source = f"lambda {', '.join(texts)}: lambda {', '.join(arguments)}: f'{parts}'.encode()"
    return cast(Callable[..., BodyTemplate], eval(source, {}))


class Layout:
    """One model's fields, in wire order. A field without a default is required."""

    def __init__(self, model: type[BaseModel | Fields]) -> None:
        self.model = model
        self.fields: dict[str, Field] = {}
        self.groups: dict[str, Layout] = {}
        self.defaults: dict[str, Any] = {}
        self._writers: list[tuple[str, str, Callable[[Any], str]]] = []

    def add_field(self, name: str, tag: str, read: Callable[[str], Any], write: Callable[[Any], str]) -> None:
        self.fields[tag] = Field(name, tag, read, write)
        self._writers.append((name, tag, write))

    def add_group(self, name: str, tag: str, entry: Layout) -> None:
        self.groups[tag] = entry
        self.add_field(name, tag, str, entry.write_group)

    def write(self, given: Mapping[str, Any]) -> str:
        parts = []
        for name, tag, write in self._writers:
            value = given[name]
            if value is not None and (text := write(value)):
                parts.append(f"{tag}={text}\x01")
        return "".join(parts)

    def template(self, given: Mapping[str, Any], blanks: Sequence[str]) -> BodyTemplate:
        texts, order = [""], []
        for name, tag, write in self._writers:
            if name in blanks:
                texts[-1] += f"{tag}="
                order.append(blanks.index(name))
                texts.append("\x01")
            elif given[name] is not None and (text := write(given[name])):
                texts[-1] += f"{tag}={text}\x01"
        return _filler(tuple(order), len(blanks))(*texts)

    def write_group(self, entries: tuple[BaseModel, ...]) -> str:
        if not entries:
            return ""
        return f"{len(entries)}\x01{''.join([self.write(entry.__dict__) for entry in entries])}"[:-1]


class Plan:
    """Where one model's fields are in one shape of message."""

    def __init__(self, layout: Layout, places: dict[str, int], groups: dict[str, list[Plan]]) -> None:
        self._layout = layout
        self._fields = [(layout.fields[tag], place) for tag, place in places.items()]
        self._groups = [(layout.fields[tag].name, plans) for tag, plans in groups.items()]
        absent = (field for tag, field in layout.fields.items() if tag not in places and tag not in groups)
        self._missing = next((field for field in absent if field.name not in layout.defaults), None)
        self._uses = 0
        self.build: Callable[[Values], Any] = self._build_plainly

    def places(self, without: tuple[str, ...] = ()) -> list[int]:
        """Those of all the values that it reads, but for the fields in `without`."""
        in_groups = (place for _, plans in self._groups for plan in plans for place in plan.places())
        return [*(place for field, place in self._fields if field.name not in without), *in_groups]

    def _build_plainly(self, values: Values) -> Any:
        if self._missing is not None:
            raise DecodeError(f"{self._missing.name} (tag {self._missing.tag}) is missing")
        self._uses += 1
        if self._uses == _USES_TO_COMPILE:
            self.build = self._compile()
        found = self._layout.defaults.copy()
        for field, place in self._fields:
            try:
                found[field.name] = field.read(values[place])
            except (ValueError, OverflowError) as error:
                if field.name not in self._layout.defaults:
                    raise DecodeError(f"{field.name} (tag {field.tag}): {error}") from None
        for name, plans in self._groups:
            found[name] = _entries(plans, values)
        return construct(self._layout.model, found)

    def _compile(self) -> Callable[[Values], Any]:
        """Unroll the loops above into `price = read_price(v[12])` and so on, which is several times as fast.

        The source holds only our models' field names and positions, never anything from the wire.
        """
        model, defaults = self._layout.model, self._layout.defaults
        scope: dict[str, Any] = {
            "model": model,
            "new": object.__new__,
            "construct": construct,
            "plainly": self._build_plainly,
        }
        scope |= {f"default_{name}": value for name, value in defaults.items()}
        sources = {name: f"default_{name}" for name in defaults}
        for field, place in self._fields:
            scope[f"read_{field.name}"] = field.read
            sources[field.name] = f"v[{place}]" if field.read is str else f"read_{field.name}(v[{place}])"
        for name, plans in self._groups:
            scope[f"read_{name}"], sources[name] = partial(_entries, plans), f"read_{name}(v)"
        if issubclass(model, BaseModel):
            body = f"b = construct(model, {{{', '.join(f'{name!r}: {source}' for name, source in sources.items())}}})"
        else:
            body = "; ".join(["b = new(model)", *(f"b.{name} = {source}" for name, source in sources.items())])
        exec(_BUILD.format(body), scope)
        return cast(Callable[[Values], Any], scope["build"])


def construct(model: type, fields: dict[str, Any]) -> Any:
    block: Any = object.__new__(model)
    if isinstance(block, Fields):
        for name, value in fields.items():
            setattr(block, name, value)
    else:
        _set_fields(block, fields)
        _set_fields_set(block, _NONE_SET)
        _set_extra(block, None)
        _set_private(block, None)
    return block


def _entries(plans: list[Plan], values: Values) -> tuple[Any, ...]:
    """Those that can be read."""
    entries = []
    for plan in plans:
        try:
            entries.append(plan.build(values))
        except DecodeError:
            continue
    return tuple(entries)


def plan_for(layout: Layout, tags: tuple[str, ...]) -> Plan:
    return Plan(layout, *_Planner(tags).read(layout, None))


class _Planner:
    """Sorts a flat run of tags into groups.

    Venues add tags and leave out optional delimiters, so an entry does not end at an unknown tag. It ends at one that
    it already has, or that belongs to a level above. A group's count is not needed, and so not trusted.
    """

    def __init__(self, tags: tuple[str, ...]) -> None:
        self._tags = tags
        self._next = 0

    def read(self, layout: Layout, above: frozenset[str] | None) -> tuple[dict[str, int], dict[str, list[Plan]]]:
        """Read a message, or one entry of a group if there are levels `above`."""
        places: dict[str, int] = {}
        groups: dict[str, list[Plan]] = {}
        delimiter = next(iter(layout.fields))
        while self._next < len(self._tags):
            tag = self._tags[self._next]
            if above is not None:
                started, ours = bool(places or groups), tag in layout.fields
                repeats = tag in places or tag in groups or (started and tag == delimiter)
                if repeats or (tag in above and not (ours and (started or tag == delimiter))):
                    break
            self._next += 1
            if tag in layout.groups:
                groups[tag] = self._group(tag, layout.groups[tag], frozenset(layout.fields).union(above or ()))
            elif tag in layout.fields:
                places[tag] = self._next
        return places, groups

    def _group(self, tag: str, layout: Layout, above: frozenset[str]) -> list[Plan]:
        entries = []
        while any(entry := self.read(layout, above)):
            entries.append(entry)
            if len(entries) > MAX_GROUP_ENTRIES:
                raise DecodeError(f"group {tag} has more than {MAX_GROUP_ENTRIES:,} entries")
        return [Plan(layout, *entry) for entry in entries]
