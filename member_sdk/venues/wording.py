"""How FIX gateways usually word a Logout. The specifications give few texts, so each venue starts from these."""

from __future__ import annotations

LOGOUTS = {
    "bad_account": (
        r"passw|credential|authenticat|\block(ed|out)\b|(account|user) (\w+ )?(expired|disabled|suspended)"
        r"|(invalid|unknown) (user|comp|sender)"
    ),
    "bad_number": (
        r"too (low|high)|seq\w*.*\b(expect|lower|less)|expect.*seq|expecting \d|(invalid|wrong|incorrect|bad) (msg)?seq"
        r"|^\s*\d+\s*$"
    ),
    "expected_number": r"(?:expect\w*\D{0,40}|^\s*(?=\d+\s*$))(?P<number>\d{1,18})",
    "not_now": (
        r"at this time|not (yet )?(available|open|started)|unavailable|\bclosed\b|outside\b.*\b(hours|time)"
        r"|shutdown in progress|already (logged|connected|active)"
    ),
    "end_of_day": r"end[ -]of[ -](the )?(trading|business)?[ -]?day|\bEOD\b",
}
