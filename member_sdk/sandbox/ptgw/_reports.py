"""What the matching system knows of one side of a trade."""

import string
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, TypeAlias, TypedDict, get_args

from member_sdk.sandbox.ptgw._instruments import Instrument, settlement_date

Side: TypeAlias = Literal["buy", "sell"]
Match: TypeAlias = Literal[
    "continuous", "auction", "closing_auction", "reopening_auction", "opa_auction", "closing_cross", "rfq"
]
Kind: TypeAlias = Literal["trade", "cancel", "correction"]
Capacity: TypeAlias = Literal["AOTC", "DEAL", "MTCH"]
AccountType: TypeAlias = Literal["client", "house"]
Cross: TypeAlias = Literal["internal_cross", "internal_btf", "committed_cross", "committed_btf"]
Waiver: TypeAlias = Literal["NLIQ", "OILQ", "ILQD", "SIZE"]
Deferral: TypeAlias = Literal["LRGS", "ILQD", "SIZE"]
Event: TypeAlias = Literal["SOD", "EOD", "NOON"]
Publication: TypeAlias = Literal["delayed", "published", "pre_released", "published_early"]

_BASE_62 = string.digits + string.ascii_uppercase + string.ascii_lowercase
_SHORT_CODES = range(4, 2**32)
_RESERVED_CODES = {"client": (None, "AGGR", "PNAL"), "decision_maker": (None,), "executor": ("CLIENT",)}
_CHOICES = {
    "side": get_args(Side),
    "match": get_args(Match),
    "capacity": get_args(Capacity),
    "account_type": get_args(AccountType),
    "cross": (None, *get_args(Cross)),
    "waiver": (None, *get_args(Waiver)),
    "deferral": (None, *get_args(Deferral)),
    "publication": (None, *get_args(Publication)),
}


class Details(TypedDict, total=False):
    """The keywords of `trade()` that go straight into the `Report`, which describes them."""

    match: Match
    account: str | None
    account_type: AccountType
    capacity: Capacity
    trader: str | None
    trader_group: str
    client: int | Literal["AGGR", "PNAL"] | None
    decision_maker: int | None
    executor: int | Literal["CLIENT"]
    algorithmic: bool
    direct_access: bool
    quote: bool
    cross: Cross | None
    waiver: Waiver | None
    deferral: Deferral | None
    price_pending: bool
    publish_at: datetime | tuple[date, Event] | None
    against_order_book: bool
    tags: dict[int, str | None] | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Report:
    """One TradeCaptureReport: one side of a trade, or its cancellation or correction."""

    report_id: str = ""
    kind: Kind = "trade"
    ref_report_id: str | None = None
    """The id of the trade's first report, if this is a later one."""
    sequence: int = 0
    """ApplSeqNum(1181), which counts within the partition and the day."""
    previous_sequence: int | None = None
    """ApplLastSeqNum(1350): the `sequence` of the firm's previous report from this partition."""
    tvtic: int
    link_id: str
    instrument: Instrument
    side: Side
    price: Decimal
    quantity: int
    order_id: str
    client_order_id: str
    traded_at: datetime
    time: datetime
    match: Match = "continuous"
    """How the trade was matched. `"auction"` means the opening auction."""
    account: str | None = "ACC1"
    account_type: AccountType = "client"
    capacity: Capacity = "AOTC"
    trader: str | None = "TRADER01"
    trader_group: str = "GRP01"
    client: int | Literal["AGGR", "PNAL"] | None = 10045
    """The client's short code: from 4 to 4,294,967,295, or a reserved value that the role allows.

    The next two fields take short codes in the same way.
    """
    decision_maker: int | None = None
    executor: int | Literal["CLIENT"] = 20077
    algorithmic: bool = False
    direct_access: bool = False
    quote: bool = False
    """Whether the firm's side was a quote and not an order."""
    cross: Cross | None = None
    waiver: Waiver | None = None
    deferral: Deferral | None = None
    price_pending: bool = False
    publish_at: datetime | tuple[date, Event] | None = None
    """When a delayed RFQ trade is to be published: a time, or a day and a point in that day."""
    publication: Publication | None = None
    against_order_book: bool = False
    """Whether an RFQ traded with the regular order book."""
    tags: dict[int, str | None] | None = field(default=None, hash=False)
    """Raw values by tag, to make an odd or broken report. Each replaces or adds a field, and `None` removes one."""

    def __post_init__(self) -> None:
        for name, allowed in _CHOICES.items():
            if getattr(self, name) not in allowed:
                raise ValueError(f"{name} must be one of {allowed}, not {getattr(self, name)!r}")
        for name, reserved in _RESERVED_CODES.items():
            code = getattr(self, name)
            if code not in reserved and not (isinstance(code, int) and code in _SHORT_CODES):
                raise ValueError(f"{name} must be a short code from 4 to 4294967295 or one of {reserved}, not {code!r}")
        if self.quantity <= 0:
            raise ValueError(f"quantity must be positive, not {self.quantity}")
        lowest = -1 if self.instrument.quoted_in == "yield" else 0
        if not self.price.is_finite() or self.price <= lowest:
            raise ValueError(f"price must be above {lowest}, not {self.price}")
        if self.match != "rfq" and (self.publish_at or self.against_order_book):
            raise ValueError("publish_at and against_order_book need match='rfq'")
        if isinstance(self.publish_at, tuple):
            if self.publish_at[1] not in get_args(Event):
                raise ValueError(f"the event in publish_at must be one of {get_args(Event)}")
        elif self.publish_at is not None and getattr(self.publish_at, "tzinfo", None) is None:
            raise ValueError("publish_at must be an aware datetime, or a date and an event")

    @property
    def trade_id(self) -> str:
        """TradeID(1003). MIT204 gives no alphabet; the sandbox writes the TVTIC with 0-9, A-Z and a-z."""
        return base_62(self.tvtic)

    @property
    def partition(self) -> str:
        return self.instrument.partition

    @property
    def isin(self) -> str:
        return self.instrument.isin

    @property
    def settles(self) -> date:
        return settlement_date(self.traded_at.date())

    @property
    def par_price(self) -> Decimal | None:
        """A bond's price in percent of par."""
        return self.instrument.par_price_and_yield(self.price, self.settles)[0]

    @property
    def bond_yield(self) -> Decimal | None:
        """A bond's yield: 0.05 is 5%."""
        return self.instrument.par_price_and_yield(self.price, self.settles)[1]


def base_62(number: int) -> str:
    digits = ""
    while number:
        number, digit = divmod(number, 62)
        digits = _BASE_62[digit] + digits
    return digits
