"""Telling the user why a logon was refused, and what mends it."""

from __future__ import annotations

import re

from member_sdk.errors import LogonRefused
from member_sdk.fix.message import MASK
from member_sdk.journal.records import Numbers
from member_sdk.session.actions import Close

_EXPECTED = re.compile(r"expect\w*\D{0,40}(\d{1,18})|^\s*(\d{1,18})\s*$", re.IGNORECASE)
_ABOUT_NUMBERS = re.compile(r"\bseq|seqn|too low|^\s*\d+\s*$", re.IGNORECASE)
_ABOUT_ACCOUNT = re.compile(r"passw|credential|auth|lock|expire|(invalid|unknown) (user|comp|sender)", re.IGNORECASE)
_ACCOUNT_STATUSES = (3, 5, 6, 8)
"""SessionStatus for a password against the policy, wrong credentials, a locked account and an expired password."""


def about_numbers(close: Close) -> bool:
    return bool(_ABOUT_NUMBERS.search(close.refusal.text if close.refusal else close.reason))


def is_vague(close: Close) -> bool:
    """Whether the gateway answered with a Logout that blames neither our numbers nor our account."""
    if (logout := close.refusal) is None or about_numbers(close):
        return False
    return logout.status not in _ACCOUNT_STATUSES and not _ABOUT_ACCOUNT.search(logout.text)


def hide(text: str, secrets: list[str]) -> str:
    for secret in secrets:
        text = text.replace(secret, MASK)
    return text


def refusal(close: Close, at_logon: Numbers, where: str, secrets: list[str]) -> LogonRefused:
    """`where` is the config file and table, as a command takes them."""
    text = close.refusal.text if close.refusal else ""
    if not about_numbers(close):
        mend = f"Correct the config or have the venue mend the account, then try it with: member-sdk check {where}"
    elif close.refusal is None:
        mend = (
            "Make sure that this is the session's own journal, and that `timezone` and `day_start` are the venue's."
            f" If the venue did restart its numbers, run: member-sdk journal set-numbers {where} --in 1 --out 1"
        )
    else:
        expected = _EXPECTED.search(text)
        mend = (
            f"We sent MsgSeqNum {at_logon.next_out} and expected {at_logon.next_in}. Make sure that this is the"
            " session's own journal and that no other program uses the session, then run:"
            f" member-sdk journal set-numbers {where} --out {(expected[1] or expected[2]) if expected else 'NUMBER'}"
        )
    status = close.refusal.status if close.refusal else None
    return LogonRefused(f"{hide(close.reason, secrets)}. {mend}", text=hide(text, secrets), status=status)


def unreadable(reason: str, seq: int, where: str) -> LogonRefused:
    return LogonRefused(
        f"two connections in a row have ended at the gateway's message {seq}: {reason}. Ask the venue what that"
        f" message holds. To go on without it, run: member-sdk journal set-numbers {where} --in {seq + 1}"
    )
