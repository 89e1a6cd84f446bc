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

WORDING = LOGOUTS | {
    "throttled": r"number of messages exceeded",
}
