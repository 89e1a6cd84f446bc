"""OBOE's own codes, by their market names."""

from __future__ import annotations

from typing import Annotated

from pydantic import AfterValidator, Field

from member_sdk.fix.codes import Code
from member_sdk.fix.values import Text

Name = Annotated[Text, AfterValidator(str.strip), Field(max_length=52)]
"""The gateway trims the spaces at either end, so we do too."""


class Market(Code):
    MAIN = "XMSM"
    ENTERPRISE = "XESM"
    ATLANTIC = "XATL"


class Capacity(Code):
    DEAL = "DEAL", "1"
    AOTC = "AOTC", "2"


class Waiver(Code):
    NLIQ = "NLIQ", "0"
    OILQ = "OILQ", "1"
    PRIC = "PRIC", "2"
    LIS = "LIS", "9"


class Flag(Code):
    ACTX = "ACTX"
    BENC = "BENC"
    SDIV = "SDIV"
    NODEF = "NODEF"
    AH = "AH"
    BB = "BB"
    CP = "CP"
    LT = "LT"
    RP = "RP"
    SS = "SS"


EXCHANGE_FLAGS = (Flag.AH, Flag.BB, Flag.CP, Flag.LT, Flag.RP, Flag.SS)


class CounterpartyType(Code):
    LEI = "lei", "N"
    PERSON = "person", "D"


class Transaction(Code):
    NEW = "report", "0"
    CANCEL = "cancel", "1"
    AMEND = "amend", "2"


class ReportStatus(Code):
    ACCEPTED = "accepted", "0"
    REJECTED = "rejected", "1"
    PENDING_NEW = "pending_new", "4"
    PENDING_CANCEL = "pending_cancel", "5"
    PENDING_REPLACE = "pending_replace", "6"


class SessionStatus(Code):
    HALTED = "halted", "1"
    OPEN = "open", "2"
    CLOSED = "closed", "3"
    PRE_CLOSE = "pre_close", "5"


class Severity(Code):
    INFORMATION = "information", "1"
    WARNING = "warning", "2"
    ALERT = "alert", "3"


class TradeStatus(Code):
    PUBLISHED = "published"
    DEFERRED = "deferred"
    CANCELLED = "cancelled"
    ACCEPTED = "accepted"
    """The venue has it, and has not said when it is published, as after `resolve`."""


class SecurityKind(Code):
    SHARE = "share"
    ETF = "etf"


class Deferral(Code):
    NONE = "none"
    MINUTES_60 = "60_minutes"
    MINUTES_120 = "120_minutes"
    END_OF_DAY = "end_of_day"
    NEXT_NOON = "next_noon"
    END_OF_NEXT_DAY = "end_of_next_day"
