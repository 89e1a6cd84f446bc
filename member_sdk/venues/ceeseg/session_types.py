"""What each type of session may send. The exchange sets the type, and the Logon does not tell it."""

from __future__ import annotations

from member_sdk.errors import InvalidRequest
from member_sdk.fix.codes import Code


class SessionType(Code):
    """The type of session that the exchange has set up. It decides which messages you may send."""

    MARKET_DATA = "market_data"
    TRADING = "trading"
    QUOTATION = "quotation"
    COMBINED = "combined"
    BACK_OFFICE = "back_office"


_TRADING = (SessionType.TRADING, SessionType.COMBINED)
_QUOTING = (SessionType.QUOTATION, SessionType.COMBINED)
_REFERENCE = (SessionType.MARKET_DATA, *_TRADING, SessionType.BACK_OFFICE)

# By MsgType, what it is for and who may send it. Any session may send a type that is not here.
_RESTRICTED = {
    "x": ("security lists", _REFERENCE),
    "e": ("security status", _REFERENCE),
    "V": ("market data", (SessionType.MARKET_DATA, *_TRADING)),
    "R": ("quote requests", _TRADING),
    "6": ("cross requests", (*_TRADING, SessionType.BACK_OFFICE)),
    **dict.fromkeys(("D", "F", "G", "H", "AF"), ("orders", _TRADING)),
    **dict.fromkeys(("AE", "AR"), ("off-book trades", _TRADING)),
    **dict.fromkeys(("S", "i", "Z", "a"), ("quotes", _QUOTING)),
}


def allows(session_type: SessionType, msg_type: str) -> bool:
    return msg_type not in _RESTRICTED or session_type in _RESTRICTED[msg_type][1]


def require(session_type: SessionType, msg_type: str) -> None:
    if not allows(session_type, msg_type):
        purpose, allowed = _RESTRICTED[msg_type]
        needed = " or ".join(repr(kind.value) for kind in allowed)
        raise InvalidRequest(f"session_type: a {session_type.value!r} session is not for {purpose}; use {needed}")
