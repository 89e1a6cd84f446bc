"""What a member reports, and what the engine keeps of it."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Literal

EXCHANGE_FLAGS = frozenset({"AH", "BB", "CP", "LT", "RP", "SS"})
_FLAGS = frozenset({"ACTX", "BENC", "SDIV", "NODEF"})
_CHOICES = {"side": ("buy", "sell"), "capacity": ("DEAL", "AOTC"), "waiver": (None, "NLIQ", "OILQ", "PRIC", "LIS")}


@dataclass(frozen=True, slots=True, kw_only=True)
class Terms:
    """The content of a report, in the market model's words."""

    isin: str
    market: str
    side: str
    """`"buy"` or `"sell"`."""
    price: Decimal
    quantity: Decimal
    currency: str = "EUR"
    traded_at: datetime
    capacity: str
    """`"DEAL"` or `"AOTC"`."""
    entering_firm: str
    executing_firm: str
    trader: str
    counterparty: str
    counterparty_is_person: bool = False
    waiver: str | None = None
    """`"NLIQ"`, `"OILQ"`, `"PRIC"` or `"LIS"`."""
    flags: frozenset[str] = frozenset()
    """Any of `"ACTX"`, `"BENC"`, `"SDIV"` and `"NODEF"`."""
    exchange_flags: tuple[str, ...] = ()
    """Up to three of `"AH"`, `"BB"`, `"CP"`, `"LT"`, `"RP"` and `"SS"`."""
    reference: str | None = None

    def __post_init__(self) -> None:
        for name, allowed in _CHOICES.items():
            if getattr(self, name) not in allowed:
                raise ValueError(f"{name} must be one of {allowed}, not {getattr(self, name)!r}")
        if not _FLAGS.issuperset(self.flags):
            raise ValueError(f"flags must be among {sorted(_FLAGS)}, not {sorted(self.flags)}")
        if len(self.exchange_flags) > 3 or not EXCHANGE_FLAGS.issuperset(self.exchange_flags):
            raise ValueError(f"exchange_flags takes up to three of {sorted(EXCHANGE_FLAGS)}")


@dataclass(frozen=True, slots=True, kw_only=True)
class Trade(Terms):
    """A trade in the venue's book, with its latest terms."""

    trade_id: str
    member: str | None
    """The session that reported it; `None` for an entry made in the GUI."""
    reported_on: date
    amendments: int = 0
    cancelled: bool = False
    publish_at: datetime | None = None
    """When it was planned to be published, if it was deferred."""
    published_at: datetime | None = None
    """When the trade's latest terms were published, or `None` while that is deferred."""
    warnings: tuple[str, ...] = ()

    @property
    def deferred(self) -> bool:
        return self.publish_at is not None

    @property
    def awaits_publication(self) -> bool:
        return self.published_at is None and not self.cancelled


@dataclass(frozen=True, slots=True)
class Publication:
    """One announcement of a trade to the market."""

    trade_id: str
    action: Literal["ENTR", "AMND", "CANC"]
    price: Decimal
    quantity: Decimal
    time: datetime
