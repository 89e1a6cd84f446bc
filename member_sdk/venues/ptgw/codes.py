"""PTGW's enumerated fields. A value that is not listed here arrives as a stand-in whose name is "UNKNOWN"."""

from __future__ import annotations

from member_sdk.fix.codes import Code


class ReportType(Code):
    """What a report does to its trade: TradeReportType(856). `FeedTrade.kind` is the simpler guide."""

    SUBMIT = "submit", "0"
    AMENDMENT = "amendment", "5"
    CANCEL = "cancel", "6"
    BREAK = "break", "7"


class TransactionType(Code):
    """Whether a report is new, or changes or publishes an earlier one: TradeReportTransType(487)."""

    NEW = "new", "0"
    CANCEL = "cancel", "1"
    REPLACE = "replace", "2"
    RELEASE = "release", "3"
    PUBLISH = "publish", "4"


class Handling(Code):
    """How a trade was reported: TradeHandlingInstr(1123)."""

    CONFIRMATION = "confirmation", "0"
    TWO_PARTY = "two_party", "1"


class MatchStatus(Code):
    """Whether a trade is matched: MatchStatus(573)."""

    MATCHED = "matched", "0"
    UNMATCHED = "unmatched", "1"
    ADVISORY = "advisory", "2"


class TradeType(Code):
    """Whether a trade is a regular one, or came from a request for quote: TrdType(828)."""

    REGULAR = "regular", "0"
    RFQ = "rfq", "99"


class MatchType(Code):
    """How a trade was matched: MatchType(574)."""

    CONTINUOUS = "continuous", "4"
    AUCTION = "auction", "7"
    RFQ = "rfq", "22"


class PriceType(Code):
    """How a trade's price is expressed: PriceType(423)."""

    PERCENT_OF_PAR = "percent_of_par", "1"
    PER_UNIT = "per_unit", "2"
    YIELD = "yield", "9"


class CrossType(Code):
    """The kind of cross or BTF order that made a trade: CrossType(549)."""

    INTERNAL_CROSS = "internal_cross", "5"
    INTERNAL_BTF = "internal_btf", "6"
    COMMITTED_CROSS = "committed_cross", "7"
    COMMITTED_BTF = "committed_btf", "8"


class Phase(Code):
    """The auction or closing price session in which a trade was made: TradingSessionSubID(625)."""

    OPENING_AUCTION = "opening_auction", "2"
    CLOSING_AUCTION = "closing_auction", "4"
    REOPENING_AUCTION = "reopening_auction", "6"
    OPA_AUCTION = "opa_auction", "7"
    CLOSING_PRICE_CROSS = "closing_price_cross", "z"


class OrderCategory(Code):
    """Whether your side of a trade was an order, a quote or a request for quote: OrderCategory(1115)."""

    ORDER = "order", "1"
    QUOTE = "quote", "2"
    RFQ = "rfq", "r"


class Liquidity(Code):
    """Whether your side added liquidity, removed it or traded in an auction: SideLiquidityInd(1444)."""

    ADDED = "added", "1"
    REMOVED = "removed", "2"
    AUCTION = "auction", "4"


class Capacity(Code):
    """The firm's capacity: own account (DEAL), matched principal (MTCH) or any other (AOTC). OrderCapacity(528)."""

    AOTC = "AOTC", "A"
    DEAL = "DEAL", "P"
    MTCH = "MTCH", "R"


class AccountType(Code):
    """Whether a trade is for a client account or the house account: AccountType(581)."""

    CLIENT = "client", "1"
    HOUSE = "house", "3"


class PartyRole(Code):
    """The role that a `Party` has in a trade: PartyRole(452)."""

    FIRM = "firm", "1"
    CLIENT = "client", "3"
    EXECUTOR = "executor", "12"
    COUNTERPARTY = "counterparty", "17"
    CLEARING_MEMBER = "clearing_member", "24"
    TRADER_GROUP = "trader_group", "76"
    TRADER = "trader", "100"
    DECISION_MAKER = "decision_maker", "122"


class PartySource(Code):
    """Whether a party's id is the exchange's own code or a MiFID short code: PartyIDSource(447)."""

    PROPRIETARY = "proprietary", "D"
    SHORT_CODE = "short_code", "P"


class PartyQualifier(Code):
    """Whether a party is an algorithm, a firm or a person: PartyRoleQualifier(2376)."""

    ALGORITHM = "algorithm", "22"
    FIRM = "firm", "23"
    PERSON = "person", "24"


class ReservedCode(Code):
    """The short codes 0 to 3, which have fixed meanings and do not identify a particular party."""

    NONE = "NONE", "0"
    AGGR = "AGGR", "1"
    PNAL = "PNAL", "2"
    CLIENT = "CLIENT", "3"


class Waiver(Code):
    """The pre-trade transparency waiver that applies to a trade: TrdRegPublicationReason(2670)."""

    NLIQ = "NLIQ", "0"
    OILQ = "OILQ", "1"
    ILQD = "ILQD", "4"
    SIZE = "SIZE", "5"


class Deferral(Code):
    """The reason why a trade's publication is deferred: TrdRegPublicationReason(2670)."""

    LRGS = "LRGS", "6"
    ILQD = "ILQD", "7"
    SIZE = "SIZE", "8"


class PriceCondition(Code):
    """A condition on a trade's price: TradePriceCondition(1839)."""

    PENDING = "pending", "17"


class DelayMode(Code):
    """When a delayed trade is to be published: at a given time, or at a point in a given day. Tag 27006."""

    TIME = "time", "0"
    START_OF_DAY = "start_of_day", "1"
    END_OF_DAY = "end_of_day", "2"
    NOON = "noon", "3"


class Publication(Code):
    """Whether a trade was published at once or delayed, and whether it has been published since. Tag 33005."""

    IMMEDIATE = "immediate"  # said by leaving the field out
    DELAYED = "delayed", "1"
    DELAYED_AND_PUBLISHED = "delayed_and_published", "2"
    PRE_RELEASED = "pre_released", "3"
    PUBLISHED_IN_ADVANCE = "published_in_advance", "4"


class ContraBook(Code):
    """Whether an RFQ trade matched in the RFQ book or the regular order book. Tag 33007."""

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
