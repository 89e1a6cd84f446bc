"""OBOE's session rules, and its gateway's wording."""

from __future__ import annotations

from datetime import time

from member_sdk.session.messages import Logon
from member_sdk.session.profile import Hours, Profile
from member_sdk.venues.wording import LOGOUTS

PROTECTED_TAGS = frozenset({
    571, 1003,  # ids
    31, 32, 48, 54, 552, 768, 769, 770,  # what was traded, and when
    464, 487,  # in which environment, and what a report does
})  # fmt: skip
"""Limits, ids and recovery depend on these, so neither `quirks` nor `tags` may change them."""

WORDING = LOGOUTS


def profile(*, fix_version: str, simulation: bool) -> Profile:
    return Profile(
        f"FIX.{fix_version}",
        Logon(simulation=simulation),
        hours=Hours(time(6, 30), time(17, 15)),
        resend_request_before_logon=True,
        reset_is_one_sided=True,
    )
