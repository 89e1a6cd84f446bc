"""OBOE's own codes, by their market names."""

from __future__ import annotations

from typing import Annotated

from pydantic import AfterValidator, Field

from member_sdk.fix.codes import Code
from member_sdk.fix.values import Text

Name = Annotated[Text, AfterValidator(str.strip), Field(max_length=52)]
"""The gateway trims the spaces at either end, so we do too."""


class Market(Code):
    """The market on which a security is listed, by its MIC."""

    MAIN = "XMSM"
    ENTERPRISE = "XESM"
    ATLANTIC = "XATL"


class Capacity(Code):
    """The capacity in which your firm traded: DEAL on its own account, or AOTC in any other capacity."""

    DEAL = "DEAL", "1"
    AOTC = "AOTC", "2"


class Waiver(Code):
    """The MiFID II pre-trade transparency waiver under which a trade was made."""

    NLIQ = "NLIQ", "0"
    """A negotiated trade in a liquid security."""
    OILQ = "OILQ", "1"
    """A negotiated trade in an illiquid security."""
    PRIC = "PRIC", "2"
    """A negotiated trade on conditions other than the current market price."""
    LIS = "LIS", "9"
    """A trade that is large in scale."""


class Flag(Code):
    """A flag on a trade report. The six two-letter flags are the exchange's own, and a report may have up to three."""

    ACTX = "ACTX"
    """An agency cross."""
    BENC = "BENC"
    """A benchmark trade."""
    SDIV = "SDIV"
    """A special dividend trade."""
    NODEF = "NODEF"
    """Publish at once, even if the trade is large enough to be deferred."""
    AH = "AH"
    """A trade made after hours, and reported the next day."""
    BB = "BB"
    """A broker to broker trade."""
    CP = "CP"
    """A connected party trade."""
    LT = "LT"
    """A trade that is reported late."""
    RP = "RP"
    """A riskless principal trade."""
    SS = "SS"
    """A trade with special settlement."""


EXCHANGE_FLAGS = (Flag.AH, Flag.BB, Flag.CP, Flag.LT, Flag.RP, Flag.SS)


class CounterpartyType(Code):
    """How `counterparty` identifies the other party: a firm by its LEI, or a person by short code or national id."""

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
    """How serious a `Notice` is."""

    INFORMATION = "information", "1"
    WARNING = "warning", "2"
    ALERT = "alert", "3"


class TradeStatus(Code):
    """The state of a reported trade."""

    PUBLISHED = "published"
    DEFERRED = "deferred"
    CANCELLED = "cancelled"
    ACCEPTED = "accepted"
    """OBOE has the trade, but has not said when it is published. This is the status after `resolve`."""


class SecurityKind(Code):
    """Whether a security is a share or an ETF. They have different thresholds for waivers and deferrals."""

    SHARE = "share"
    ETF = "etf"


class Deferral(Code):
    """How long OBOE delays a trade's publication."""

    NONE = "none"
    MINUTES_60 = "60_minutes"
    MINUTES_120 = "120_minutes"
    END_OF_DAY = "end_of_day"
    NEXT_NOON = "next_noon"
    END_OF_NEXT_DAY = "end_of_next_day"
