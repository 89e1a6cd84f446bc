"""A message's shape: its tags, in order.

A venue sends the same few shapes all day. So whatever follows from the tags alone, such as where a field is and how
the groups nest, is worked out once per shape. A shape that keeps coming also gets a compiled pattern, which finds the
values several times faster than splitting does.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache
from operator import itemgetter
from typing import Any, Protocol

SECRET_TAGS = frozenset({"554", "925", "1402", "1404"})
LONGEST_FOR_A_PATTERN = 8192

_SIGHTINGS_TO_COMPILE = 32
_PATTERNS_PER_SIZE = 16
_LARGEST_CACHED = 320
_ANY_VALUE = "[^\x01]++"
_HEADER = ("8", "49", "56", "35", "34")


class Values(Protocol):
    """A message's values, from index 1, and then an empty one: a list, or a match of its shape's pattern."""

    def __getitem__(self, index: int, /) -> str: ...


class Shape:
    __slots__ = ("header", "index", "plans", "secret", "sightings", "tags")

    def __init__(self, tags: tuple[str, ...]) -> None:
        self.tags = tags
        self.index = {tag: index for index, tag in enumerate(tags, 1)}
        """Where each tag's value is. Of a repeated tag, the last."""
        self.header: Callable[[Values], tuple[str, ...]] = itemgetter(
            *(self.index.get(tag, len(tags) + 1) for tag in _HEADER)
        )
        """Picks BeginString, SenderCompID, TargetCompID, MsgType and MsgSeqNum, with "" for one that is absent."""
        self.secret = not SECRET_TAGS.isdisjoint(tags)
        self.plans: dict[object, Any] = {}
        self.sightings = 0


Route = tuple[str, str, str]
"""BeginString, SenderCompID and TargetCompID."""
Pattern = tuple[Callable[[str], re.Match[str] | None], Shape, Route, str, int]
"""Matches one shape with one route and MsgType, which follow it, as does the place of MsgSeqNum."""

_patterns: dict[int, tuple[Pattern, ...]] = {}
"""By number of fields. Entries are replaced, never changed, so threads need no lock."""

_last_by_length: dict[int, Pattern] = {}
likeliest = _last_by_length.get
"""The pattern of the last frame with this many bytes. Trying it first spares most frames a count of their fields."""

_cached_shape = lru_cache(maxsize=1024)(Shape)


def shape_of(tags: tuple[str, ...]) -> Shape:
    return Shape(tags) if len(tags) > _LARGEST_CACHED else _cached_shape(tags)


def find_pattern(text: str) -> tuple[Pattern, re.Match[str]] | tuple[None, None]:
    for pattern in _patterns.get(text.count("\x01"), ()):
        if match := pattern[0](text):
            _last_by_length[len(text)] = pattern
            return pattern, match
    return None, None


def sighted(shape: Shape, route: Route, msg_type: str) -> None:
    """Count a frame that was nothing but these fields, each ending at the first SOH."""
    shape.sightings += 1
    # Again later, in case others have crowded its pattern out.
    if shape.sightings % _SIGHTINGS_TO_COMPILE:
        return
    header = zip(_HEADER, (*map(re.escape, (*route, msg_type)), "[0-9]{1,18}"), strict=True)
    fixed = {shape.index[tag]: value for tag, value in header if tag in shape.index}
    fields = (f"{tag}=({fixed.get(place, _ANY_VALUE)})\x01" for place, tag in enumerate(shape.tags, 1))
    match = re.compile(f"{''.join(fields)}()").fullmatch
    pattern: Pattern = (match, shape, route, msg_type, shape.index.get(_HEADER[-1], len(shape.tags) + 1))
    size = len(shape.tags)
    _patterns[size] = (pattern, *_patterns.get(size, ()))[:_PATTERNS_PER_SIZE]
