"""CEESEG's session rules, and its gateway's wording."""

from __future__ import annotations

from datetime import time

from member_sdk.session.profile import Hours, Profile
from member_sdk.venues.wording import LOGOUTS

_LOGONS_NOT_ALLOWED_NOW = 7

PROFILE = Profile(
    "FIX.4.4",
    hours=Hours(time(7, 50), time(17, 45)),
    passing_statuses=frozenset({_LOGONS_NOT_ALLOWED_NOW}),
    unstored_types=frozenset({"W", "y", "XTL"}),
)

PROTECTED_TAGS = frozenset({
    11, 23, 37, 41, 117, 131, 262, 299, 302, 320, 324, 568, 571, 572, 584, 649, 790, 880,  # ids
    31, 32, 38, 40, 44, 48, 54, 57, 99, 100, 132, 133, 134, 135, 423,  # what is traded, how much and at what price
    146, 150, 263, 295, 296, 298, 487, 552, 569, 585, 856,  # what a request does
})  # fmt: skip
"""Limits, ids and recovery depend on these, so neither `quirks` nor `tags` may change them."""

WORDING = LOGOUTS | {
    "throttled": r"number of messages exceeded",
    # In technical News.
    "market_connected": r"\bMarket\s+(?P<market>\w+)\s+connected\b",
    "market_disconnected": r"\bMarket\s+(?P<market>\w+)\s+disconnected\b",
    # In a refusal. The specification does not give the words for these.
    "market_away": r"\b(not connected|disconnected|no connection|not ready|try again)\b",
    "overlap": r"\b(already|duplicat|overlap)",
    "unknown_order": r"\b(unknown|no such) order\b(?! ?(book|type|status))|\border ((?!book|type)\S+ )?not found",
    "no_orders": r"\bno (\w+ )?orders?\b|unknown order|not found",
}
