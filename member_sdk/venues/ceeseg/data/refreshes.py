"""Reading a part of a MarketDataSnapshotFullRefresh without decoding the rest.

A refresh has dozens of entries, and most refreshes are replaced before anyone looks at them. So the client keeps the
frame, and these functions cut out and decode the entries of one MDEntryType when they are needed.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from functools import cache, lru_cache

from member_sdk.fix.message import Message
from member_sdk.fix.model import DecodeError
from member_sdk.venues.ceeseg.data.messages import Entries, Entry

MSG_TYPE = "W"
REQUEST_ID, ISIN, SYMBOL, NET_CHANGE = "262", "48", "55", "451"
BID, OFFER = b"0", b"1"

BIDS, OFFERS = b"\x01269=0\x01", b"\x01269=1\x01"
"""How an entry of each side begins."""

_statistics_in = re.compile(rb"\x01269=([^01\x01])(?=\x01)").findall
"""The MDEntryTypes in a frame, other than bid and offer."""
_DURING_AN_AUCTION = frozenset({b"i", b"s", b"b"})

_REST_OF_ENTRY = rb"(?:\x01(?!269=|10=)[^\x01]++)*+"
_OTHER_FIELDS = rb"(?:\x01(?!(?:269|346|10|290|270|271)=)[^\x01]++)*+"
_AMOUNT = rb"([0-9]{1,12}+(?:\.[0-9]{1,12}+)?+)"
_plain_entry = re.compile(
    rb"\x01269=.(?:\x01290=1)?+\x01270=%s\x01271=%s%s(?:\x01346=([0-9]{1,9}+))?+%s\x01(?:269|10)="
    % (_AMOUNT, _AMOUNT, _OTHER_FIELDS, _OTHER_FIELDS)
).match
"""Position 1 or none, price, size and number of orders, in the order of the specification."""
_amount = lru_cache(maxsize=4096)(lambda text: Decimal(text.decode()))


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
    return _decode(b"".join(_pattern(type).findall(frame)))


def best_level(frame: bytes, side: bytes) -> tuple[Decimal, Decimal, int | None] | None:
    """Price, size and number of orders at position 1, if the side begins with that level and it is written plainly.

    It is a short cut past `entries`.
    """
    if (found := _plain_entry(frame, frame.find(BIDS if side == BID else OFFERS))) is None:
        return None
    price, size, orders = found.groups()
    return _amount(price), _amount(size), None if orders is None else int(orders)


def _decode(fields: bytes) -> tuple[Entry, ...]:
    """NoMDEntries only opens the group: the decoder does not go by its value."""
    return Entries.decode(Message(b"268=1%s\x01" % fields)).entries


@cache
def _pattern(type: bytes) -> re.Pattern[bytes]:
    return re.compile(rb"\x01269=" + re.escape(type) + rb"(?=\x01)" + _REST_OF_ENTRY)
