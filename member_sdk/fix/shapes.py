"""A message's shape: its tags, in order.

A venue sends the same few shapes all day. So whatever follows from the tags alone, such as where a field is and how
the groups nest, is worked out once per shape. A shape that keeps coming also gets a compiled pattern, which finds the
values several times faster than splitting does.
"""

from __future__ import annotations

import re
from functools import lru_cache
from operator import itemgetter
from typing import Any, Protocol

SECRET_TAGS = frozenset({"554", "925", "1402", "1404"})

_SIGHTINGS_TO_COMPILE = 32
_PATTERNS_PER_SIZE = 8
_LARGEST_CACHED = 200
_HEADER = ("8", "49", "56", "35", "34")


class Values(Protocol):
    """A message's values, from index 1: a list, or a match of its shape's pattern."""

    def __getitem__(self, index: int, /) -> str: ...


class Shape:
    __slots__ = ("header", "index", "plans", "secret", "sightings", "tags")

    def __init__(self, tags: tuple[str, ...]) -> None:
        self.tags = tags
        self.index = {tag: index for index, tag in enumerate(tags, 1)}
        """Where each tag's value is. Of a repeated tag, the last."""
        self.header = itemgetter(*(self.index.get(tag, 0) for tag in _HEADER))
        """Picks BeginString, SenderCompID, TargetCompID, MsgType and MsgSeqNum."""
        self.secret = not SECRET_TAGS.isdisjoint(tags)
        self.plans: dict[object, Any] = {}
        self.sightings = 0


_cached_shape = lru_cache(maxsize=1024)(Shape)
_patterns: dict[int, tuple[tuple[re.Pattern[str], Shape], ...]] = {}
"""By number of fields. Entries are replaced, never changed, so threads need no lock."""


def recognise(text: str) -> tuple[Shape, Values] | None:
    for pattern, shape in _patterns.get(text.count("\x01"), ()):
        if match := pattern.fullmatch(text):
            return shape, match
    return None


def shape_of(tags: tuple[str, ...], *, plain: bool) -> Shape:
    """`plain` says that the frame was nothing but these fields, each ending at the first SOH."""
    if len(tags) > _LARGEST_CACHED:
        return Shape(tags)
    shape = _cached_shape(tags)
    if plain and all(tag in shape.index for tag in _HEADER):
        shape.sightings += 1
        if shape.sightings % _SIGHTINGS_TO_COMPILE == 0:  # again, if others have crowded its pattern out
            pattern = re.compile("".join(f"{tag}=([^\x01]++)\x01" for tag in tags))
            _patterns[len(tags)] = ((pattern, shape), *_patterns.get(len(tags), ()))[:_PATTERNS_PER_SIZE]
    return shape
