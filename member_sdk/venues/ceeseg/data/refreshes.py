"""Reading a part of a MarketDataSnapshotFullRefresh without decoding the rest.

A refresh has dozens of entries, and most refreshes are replaced before anyone looks at them. So the client keeps the
frame, and these functions cut out and decode the entries of one MDEntryType when they are needed.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from functools import cache

from member_sdk.fix.message import Message
from member_sdk.fix.model import DecodeError
from member_sdk.venues.ceeseg.data.messages import Entries, Entry

MSG_TYPE = "W"
REQUEST_ID, ISIN, SYMBOL, NET_CHANGE = "262", "48", "55", "451"
BID, OFFER = b"0", b"1"

has_levels = re.compile(rb"\x01269=[01]\x01").search
_statistics_in = re.compile(rb"\x01269=([^01\x01])(?=\x01)").findall
"""The MDEntryTypes in a frame, other than bid and offer."""
_DURING_AN_AUCTION = frozenset({b"i", b"s", b"b"})

_REST_OF_ENTRY = rb"(?:\x01(?!269=|10=)[^\x01]++)*+"
_TO_POSITION = rb"(?:\x01(?!269=|290=)[^\x01]++)*+\x01290="
_AMOUNT = rb"([0-9]{1,12}+(?:\.[0-9]{1,12}+)?+)"
_PLAIN_ENTRY = (
    rb"(?:\x01(?:290=(1)|270=%s|271=%s|346=([0-9]{1,9}+)|(?!(?:269|10|290|270|271|346)=)[^\x01]++))*\x01(?:269|10)="
    % (_AMOUNT, _AMOUNT)
)
"""Position 1, price, size and number of orders, in any order and among any other fields."""


def request_id(message: Message) -> str:
    if not (id := message.peek(REQUEST_ID)):
        raise DecodeError(f"request_id (tag {REQUEST_ID}) is missing")
    return id


def isin(message: Message) -> str:
    return message.peek(ISIN)


def latest_statistics(frames: Sequence[bytes]) -> dict[bytes, bytes]:
    """By MDEntryType, the last of these frames to have it. An auction's figures hold until the next statistics."""
    latest: dict[bytes, bytes] = {}
    for frame in reversed(frames):
        is_last = not latest
        for type in _statistics_in(frame):
            if type not in latest and (is_last or type not in _DURING_AN_AUCTION):
                latest[type] = frame
    return latest


def entries(frame: bytes, type: bytes) -> tuple[Entry, ...]:
    """Those of one type, in the order of the frame."""
    return _decode(b"".join(_pattern(type, rb"(?=\x01)" + _REST_OF_ENTRY).findall(frame)))


def best_level(frame: bytes, side: bytes) -> tuple[Decimal, Decimal, int | None] | None:
    """Price, size and number of orders at position 1. A short cut past `entries`, which returns None in any odd case.

    The side must begin with that level, written plainly, and each of its entries must have a position.
    """
    opening, plain, unranked = _SIDES[side]
    if (found := plain.match(frame, frame.find(opening))) is None or unranked.search(frame, found.end() - 5):
        return None
    position, price, size, orders = found.groups()
    if not (position and price and size):
        return None
    return Decimal(price.decode()), Decimal(size.decode()), None if orders is None else int(orders)


def _decode(fields: bytes) -> tuple[Entry, ...]:
    """NoMDEntries only opens the group: the decoder does not go by its value."""
    return Entries.decode(Message(b"268=1%s\x01" % fields)).entries


@cache
def _pattern(type: bytes, rest: bytes) -> re.Pattern[bytes]:
    return re.compile(rb"\x01269=" + re.escape(type) + rest)


_SIDES = {
    side: (
        b"\x01269=%s\x01" % side,
        _pattern(side, _PLAIN_ENTRY),
        _pattern(side, rb"(?=\x01)(?!%s[1-9][0-9]{0,8}\x01)" % _TO_POSITION),
    )
    for side in (BID, OFFER)
}
