"""PTGW's enumerated fields. A value that is not listed here arrives as a stand-in whose name is "UNKNOWN"."""

from __future__ import annotations

from member_sdk.fix.codes import Code


class ReportType(Code):
    SUBMIT = "submit", "0"
    AMENDMENT = "amendment", "5"
    CANCEL = "cancel", "6"
    BREAK = "break", "7"


class TransactionType(Code):
    NEW = "new", "0"
    CANCEL = "cancel", "1"
    REPLACE = "replace", "2"
    RELEASE = "release", "3"
    PUBLISH = "publish", "4"


class Handling(Code):
    CONFIRMATION = "confirmation", "0"
    TWO_PARTY = "two_party", "1"


class MatchStatus(Code):
    MATCHED = "matched", "0"
    UNMATCHED = "unmatched", "1"
    ADVISORY = "advisory", "2"


class TradeType(Code):
    REGULAR = "regular", "0"
    RFQ = "rfq", "99"


class MatchType(Code):
    CONTINUOUS = "continuous", "4"
    AUCTION = "auction", "7"
    RFQ = "rfq", "22"


class PriceType(Code):
    PERCENT_OF_PAR = "percent_of_par", "1"
    PER_UNIT = "per_unit", "2"
    YIELD = "yield", "9"


class CrossType(Code):
    INTERNAL_CROSS = "internal_cross", "5"
    INTERNAL_BTF = "internal_btf", "6"
    COMMITTED_CROSS = "committed_cross", "7"
    COMMITTED_BTF = "committed_btf", "8"


class Phase(Code):
    OPENING_AUCTION = "opening_auction", "2"
    CLOSING_AUCTION = "closing_auction", "4"
    REOPENING_AUCTION = "reopening_auction", "6"
    OPA_AUCTION = "opa_auction", "7"
    CLOSING_PRICE_CROSS = "closing_price_cross", "z"


class OrderCategory(Code):
    ORDER = "order", "1"
    QUOTE = "quote", "2"
    RFQ = "rfq", "r"


class Liquidity(Code):
    ADDED = "added", "1"
    REMOVED = "removed", "2"
    AUCTION = "auction", "4"


class Capacity(Code):
    AOTC = "AOTC", "A"
    DEAL = "DEAL", "P"
    MTCH = "MTCH", "R"


class AccountType(Code):
    CLIENT = "client", "1"
    HOUSE = "house", "3"


class PartyRole(Code):
    FIRM = "firm", "1"
    CLIENT = "client", "3"
    EXECUTOR = "executor", "12"
    COUNTERPARTY = "counterparty", "17"
    CLEARING_MEMBER = "clearing_member", "24"
    TRADER_GROUP = "trader_group", "76"
    TRADER = "trader", "100"
    DECISION_MAKER = "decision_maker", "122"


class PartySource(Code):
    PROPRIETARY = "proprietary", "D"
    SHORT_CODE = "short_code", "P"


class PartyQualifier(Code):
    ALGORITHM = "algorithm", "22"
    FIRM = "firm", "23"
    PERSON = "person", "24"


class ReservedCode(Code):
    """The short codes that name nobody in particular."""

    NONE = "NONE", "0"
    AGGR = "AGGR", "1"
    PNAL = "PNAL", "2"
    CLIENT = "CLIENT", "3"


class Waiver(Code):
    NLIQ = "NLIQ", "0"
    OILQ = "OILQ", "1"
    ILQD = "ILQD", "4"
    SIZE = "SIZE", "5"


class Deferral(Code):
    LRGS = "LRGS", "6"
    ILQD = "ILQD", "7"
    SIZE = "SIZE", "8"


class PriceCondition(Code):
    PENDING = "pending", "17"


class DelayMode(Code):
    TIME = "time", "0"
    START_OF_DAY = "start_of_day", "1"
    END_OF_DAY = "end_of_day", "2"
    NOON = "noon", "3"


class Publication(Code):
    IMMEDIATE = "immediate"  # said by leaving the field out
    DELAYED = "delayed", "1"
    DELAYED_AND_PUBLISHED = "delayed_and_published", "2"
    PRE_RELEASED = "pre_released", "3"
    PUBLISHED_IN_ADVANCE = "published_in_advance", "4"


class ContraBook(Code):
    RFQ = "rfq"  # said by leaving the field out
    REGULAR = "regular", "1"


class SessionStatus(Code):
    ACTIVE = "the session is active", "0"
    PASSWORD_EXPIRING = "the password is due to expire", "2"
    NEW_PASSWORD_REFUSED = "the new password does not comply with policy", "3"
    LOGGED_OUT = "the logout is complete", "4"
    LOCKED = "the account is locked", "6"
    BARRED = "logons are not allowed at this time", "7"
    PASSWORD_EXPIRED = "the password has expired", "8"
    OTHER = "logged out for another reason", "100"
    SESSION_FAILURE = "logged out for a session level failure", "101"
    BY_EXCHANGE = "logged out by the exchange", "102"
    UNAVAILABLE = "the application is not available", "104"
