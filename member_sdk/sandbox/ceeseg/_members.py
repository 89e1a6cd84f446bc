"""Who is behind each session, and what the exchange lets it do."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias, get_args

SessionType: TypeAlias = Literal["market_data", "trading", "quotation", "combined", "back_office"]
Permission: TypeAlias = Literal["trailing_stops", "member_trades", "deep_book", "quotes"]

_TRADING = {"x", "e", "XTR", "AD", "V", "D", "G", "F", "H", "AF", "R", "6", "AE", "AR"}
_QUOTATION = {"XTR", "AD", "S", "i", "Z", "a"}
_MESSAGE_TYPES = {
    "market_data": {"x", "e", "XTR", "AD", "V"},
    "trading": _TRADING,
    "quotation": _QUOTATION,
    "combined": _TRADING | _QUOTATION,
    "back_office": {"x", "e", "XTR", "AD", "6"},
}


@dataclass(eq=False, slots=True)
class Member:
    """A FIX session, or without a `session_type` another of a firm's ways into the trading system."""

    name: str
    firm: str
    subgroup: str
    trader: str
    session_type: SessionType | None = None
    foreign: bool = False
    """Whether its orders come through another ETI session, so that FIX sessions may cancel but not replace them."""
    persistent: bool = True
    locked: bool = False
    password_expired: bool = False
    permissions: set[Permission] = field(default_factory=lambda: set(get_args(Permission)))

    @property
    def desk(self) -> tuple[str, str]:
        """Members with the same desk share their orders and quotes."""
        return self.firm, self.subgroup

    @property
    def trader_id(self) -> str:
        """The member and trader ID by which an off-book trade names a party."""
        return self.firm + self.trader

    def may_send(self, msg_type: str) -> bool:
        return self.session_type is not None and msg_type in _MESSAGE_TYPES[self.session_type]

    def sees_orders_of(self, other: "Member") -> bool:
        return self.may_send("D") and self.desk == other.desk and other.persistent


def check_one_of(name: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")
