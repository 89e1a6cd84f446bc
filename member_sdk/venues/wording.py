"""How FIX gateways usually word a Logout. The specifications give few texts, so each venue starts from these."""

from __future__ import annotations

LOGOUTS = {
    "bad_account": (
        r"\bpwd\b|credential|(passw|authenticat)\w*\b(?! (service|server|(is )?(temporarily )?unavailable))"
        r"|(account|user) (\w+ )?(expired|disabled|suspended)|(invalid|unknown) user|(invalid|incorrect) login"
        r"|^(?!.*\b(gateway|system|market|exchange) (is )?locked).*\block(ed|out)\b(?! for (end.of.day|maintenance))"
    ),
    "bad_number": (
        r"seq\w*.*\b(too (low|high)|expect|lower|less)|(expect|too (low|high)).*seq|^too low|number (is )?too low"
        r"|expecting \d+\b(?! ?(sec|min|hour))|(invalid|wrong|incorrect|bad) (msg)?seq|^\s*\d+\s*$"
    ),
    "expected_number": r"(?:expect\w*\D{0,40}|^\s*(?=\d+\s*$))(?P<number>\d{1,18})",
    "not_now": (
        r"at this time|not (yet )?(available|open|started)|unavailable|\bclosed\b|outside\b.*\b(hours|time)"
        r"|shutdown in progress|already (logged|connected|active)"
    ),
    "end_of_day": r"end[ -]of[ -](the )?(trading|business)?[ -]?day|\bEOD\b",
}
