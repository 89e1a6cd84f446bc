"""PTGW's session rules, and its gateway's wording."""

from __future__ import annotations

from datetime import time

from member_sdk.session.messages import Logon, Logout
from member_sdk.session.profile import Hours, Profile, Reconnect
from member_sdk.venues.ptgw.codes import SessionStatus
from member_sdk.venues.wording import LOGOUTS

_FIX50SP2 = "9"
_PASSING = (SessionStatus.BARRED, SessionStatus.BY_EXCHANGE, SessionStatus.UNAVAILABLE)
HOURS = Hours(time(7, 30), time(17, 45))
"""The specification gives none. These enclose Milan's main trading hours."""

PROTECTED_TAGS = frozenset({568, 569, 1182, 1183, 1346, 1347, 1351, 1355})
"""Limits, ids and recovery depend on these, so neither `quirks` nor `tags` may change them."""

WORDING = LOGOUTS


def profile(*, retry_pause: float, restarts_daily: bool) -> Profile:
    return Profile(
        "FIXT.1.1",
        Logon(default_appl_ver_id=_FIX50SP2),
        hours=HOURS,
        patience=3,
        resend_request_before_logon=True,
        restarts_daily=restarts_daily,
        beats_after_gap=True,
        confirms_before_logout=True,
        passing_statuses=frozenset(int(status.wire) for status in _PASSING),
        password_changed=_password_changed,
        reconnect=Reconnect(tries_per_host=3, first_pause=retry_pause, gives_up=True),
    )


def status_of(message: Logon | Logout) -> SessionStatus:
    return SessionStatus.from_wire(str(message.status or 0))


def _password_changed(reply: Logon) -> bool | None:
    """A password that is "due to expire" says nothing of the new one."""
    return {SessionStatus.ACTIVE: True, SessionStatus.NEW_PASSWORD_REFUSED: False}.get(status_of(reply))
