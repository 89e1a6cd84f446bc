"""X-stream's session rules, and its gateway's wording."""

from __future__ import annotations

from datetime import time

from member_sdk.session.messages import Logon
from member_sdk.session.profile import Hours, Profile
from member_sdk.venues.wording import LOGOUTS

_FIX50SP1 = "8"
_HOURS = Hours(time(9), time(16), weekend=(4, 5))
"""The specification gives none. These enclose Dhaka's trading hours, and its weekend is Friday and Saturday."""

PROTECTED_TAGS = frozenset({
    11, 37, 41, 571, 572, 790,  # ids
    31, 32, 38, 40, 44, 54, 55, 236,  # what is traded, how much and at what price
    487, 552, 856,  # what a request does
})  # fmt: skip
"""Limits, ids and recovery depend on these, so neither `quirks` nor `tags` may change them."""

WORDING = LOGOUTS | {
    "throttled": r"throttl|rate (limit )?exceeded|too many (messages|requests)",
    "unknown_order": (
        r"\b(unknown|no such) order\b(?! ?(book|type|status))|\border ((?!book|type)\S+ )?(not found|does not exist)"
    ),
}


def profile(*, fixt: bool, username: str, restarts_daily: bool) -> Profile:
    return Profile(
        "FIXT.1.1" if fixt else "FIX.4.4",
        Logon(username=username, default_appl_ver_id=_FIX50SP1 if fixt else None),
        hours=_HOURS,
        follows_reply_heartbeat=True,
        restarts_daily=restarts_daily,
    )
