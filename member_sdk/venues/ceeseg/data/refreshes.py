"""Reading a part of a MarketDataSnapshotFullRefresh without decoding the rest.

A refresh has dozens of entries, and most refreshes are replaced before anyone looks at them. So the client keeps the
frame, and these functions cut out and decode the entries of one MDEntryType when they are needed.
"""

from __future__ import annotations

import re
from functools import cache, lru_cache

from member_sdk.fix.message import Message
from member_sdk.fix.model import DecodeError
from member_sdk.venues.ceeseg.data.messages import Entries, Entry

MSG_TYPE = "W"
REQUEST_ID, SYMBOL, NET_CHANGE = "262", "55", "451"
BID, OFFER = b"0", b"1"

has_levels = re.compile(rb"\x01269=[01]\x01").search
statistics_in = re.compile(rb"\x01269=([^01\x01])(?=\x01)").findall
"""The MDEntryTypes in a frame, other than bid and offer."""

_LONGEST_CACHED = 512
_REST_OF_ENTRY = rb"(?:\x01(?!269=|10=)[^\x01]++)*+"
_TO_POSITION = rb"(?:\x01(?!269=|290=)[^\x01]++)*+\x01290="


def request_id(message: Message) -> str:
    if not (id := message.peek(REQUEST_ID)):
        raise DecodeError(f"request_id (tag {REQUEST_ID}) is missing")
    return id


def entries(frame: bytes, type: bytes) -> tuple[Entry, ...]:
    """Those of one type, in the order of the frame."""
    return _decode(b"".join(_pattern(type, rb"(?=\x01)" + _REST_OF_ENTRY).findall(frame)))


def first_entry(frame: bytes, side: bytes) -> Entry | None:
    """The entry at position 1, if there is one and the side's other entries all have a position behind it."""
    top, unranked = _RANKS[side]
    if (found := top.search(frame)) is None or len(found[0]) > _LONGEST_CACHED or unranked.search(frame):
        return None
    entry = _decode_cached(found[0])[0]
    return entry if entry.position == 1 else None


def _decode(fields: bytes) -> tuple[Entry, ...]:
    """NoMDEntries only opens the group: the decoder does not go by its value."""
    return Entries.from_frame(b"268=1%s\x01" % fields).entries


_decode_cached = lru_cache(maxsize=1024)(_decode)
"""A refresh repeats the whole book when any level changes, so its best level has usually been seen before."""


@cache
def _pattern(type: bytes, rest: bytes) -> re.Pattern[bytes]:
    return re.compile(rb"\x01269=" + re.escape(type) + rest)


_RANKS = {
    side: (
        _pattern(side, _TO_POSITION + rb"1(?=\x01)" + _REST_OF_ENTRY),
        _pattern(side, rb"(?=\x01)(?!%s[1-9][0-9]{0,8}\x01)" % _TO_POSITION),
    )
    for side in (BID, OFFER)
}
