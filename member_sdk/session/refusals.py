"""Why a gateway has logged us out, whether trying again can help, and what mends it if not."""

from __future__ import annotations

from enum import Enum, auto

from member_sdk.errors import LogonRefused
from member_sdk.fix.message import MASK
from member_sdk.journal.records import Numbers
from member_sdk.session.messages import Logout
from member_sdk.session.settings import Settings

_ACCOUNT_STATUSES = (3, 5, 6, 8)
"""SessionStatus for a password against the policy, wrong credentials, a locked account and an expired password."""
_TOO_LOW_STATUS = 9


class Blame(Enum):
    ACCOUNT = auto()
    """Another try could lock the account."""
    NUMBER = auto()
    """Another try could skip over what another program has sent."""
    NOT_NOW = auto()
    """The gateway is closed, or still holds our last connection."""
    OTHER = auto()


def blame_of(logout: Logout, settings: Settings) -> Blame:
    says = settings.wording.says
    if logout.status in _ACCOUNT_STATUSES:
        return Blame.ACCOUNT
    if logout.status in settings.profile.passing_statuses:
        return Blame.NOT_NOW
    if logout.status == _TOO_LOW_STATUS or says("bad_number", logout.text):
        return Blame.NUMBER
    if says("bad_account", logout.text):
        return Blame.ACCOUNT
    return Blame.NOT_NOW if says("not_now", logout.text) or says("end_of_day", logout.text) else Blame.OTHER


def expected_number(logout: Logout, settings: Settings) -> int | None:
    """The number that the gateway wanted from us, if its text gives it."""
    found = settings.wording.search("expected_number", logout.text)
    return int(found["number"]) if found and (found["number"] or "").isdecimal() else None


def hide(text: str, secrets: list[str]) -> str:
    for secret in secrets:
        text = text.replace(secret, MASK)
    return text


def refused(
    reason: str, logout: Logout | None, settings: Settings, at_logon: Numbers, secrets: list[str]
) -> LogonRefused:
    where = settings.where
    if logout is not None and blame_of(logout, settings) is Blame.NUMBER:
        mend = (
            f"We sent MsgSeqNum {at_logon.next_out} and expected {at_logon.next_in}. Make sure that this is the"
            " session's own journal and that no other program uses the session, then run:"
            f" member-sdk journal set-numbers {where} --out {expected_number(logout, settings) or 'NUMBER'}"
        )
    else:
        mend = f"Correct the config or have the venue mend the account, then try it with: member-sdk check {where}"
    text, status = ("", None) if logout is None else (logout.text, logout.status)
    return LogonRefused(f"{hide(reason, secrets)}. {mend}", text=hide(text, secrets), status=status)


def unasked_reset(reason: str, where: str) -> LogonRefused:
    return LogonRefused(
        f"{reason}. Make sure that this is the session's own journal, and that `timezone` and `day_start` are the"
        f" venue's. If the venue did restart its numbers, run: member-sdk journal set-numbers {where} --in 1 --out 1"
    )


def unreadable(reason: str, seq: int, where: str) -> LogonRefused:
    return LogonRefused(
        f"two connections in a row have ended at the gateway's message {seq}: {reason}. Ask the venue what that"
        f" message holds. To go on without it, run: member-sdk journal set-numbers {where} --in {seq + 1}"
    )
