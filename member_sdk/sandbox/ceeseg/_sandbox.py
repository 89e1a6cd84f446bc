"""The CEESEG sandbox as its user sees it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack, get_args

from member_sdk.sandbox._gateway import DEFAULT_PASSWORD, Options
from member_sdk.sandbox._trading import Liquidity
from member_sdk.sandbox.ceeseg._gateway import CeesegGateway
from member_sdk.sandbox.ceeseg._market_controls import MarketControls
from member_sdk.sandbox.ceeseg._members import Permission, SessionType, check_one_of
from member_sdk.sandbox.ceeseg._quote_controls import QuoteControls
from member_sdk.sandbox.ceeseg._replay import move
from member_sdk.sandbox.ceeseg._trade_controls import TradeControls

if TYPE_CHECKING:
    from member_sdk.venues.ceeseg.config import CeesegConfig


class CeesegSandbox(MarketControls, QuoteControls, TradeControls):
    """A CEESEG gateway on a real TCP port.

    `session_type` is the first member's: "combined", which may do everything, "trading", "quotation", "market_data" or
    "back_office". A control that takes `member`, a SenderCompID, acts on the first member by default. `reject_next`
    refuses the next request of any kind, but for a status request.

    `liquidity` replaces the orders that the books start with, as in `{"AT0000652011": [("sell", 100, "45.20")]}`. An
    ISIN that is new is listed on its country's market, or else in Vienna.

    With `market`, the books move in real time and fill members' orders as in a backtest. It is "random", which `seed`
    settles, or a recording or any other books that `backtest` takes.

    With `throttle`, each member has that many requests served per second. Up to `throttle_buffer` more wait their
    turn, and the rest are refused. With `opening_hours`, logons and orders are refused outside the published hours.
    """

    def __init__(
        self,
        host: str = "127.0.0.1",
        port: int = 0,
        *,
        session_type: SessionType = "combined",
        liquidity: Liquidity | None = None,
        market: object = None,
        throttle: int | None = None,
        throttle_buffer: int = 100,
        opening_hours: bool = False,
        **options: Unpack[Options],
    ) -> None:
        check_one_of("session_type", session_type, get_args(SessionType))
        if throttle is not None and throttle < 1:
            raise ValueError(f"throttle must be at least 1, not {throttle}")
        if throttle_buffer < 0:
            raise ValueError(f"throttle_buffer must not be negative, not {throttle_buffer}")
        gateway = CeesegGateway(session_type, liquidity, throttle, throttle_buffer, opening_hours, **options)
        if market is not None:
            move(gateway, market)
        super().__init__(gateway, host, port)

    def config(self, **overrides: Any) -> CeesegConfig:
        """A client config that logs on here and trades in Vienna, in euros, as principal."""
        # Imported late, so that running a sandbox loads nothing of the client.
        from member_sdk.venues.ceeseg.config import CeesegConfig

        return CeesegConfig(**self.settings(**overrides))

    def add_member(
        self,
        comp_id: str,
        password: str = DEFAULT_PASSWORD,
        *,
        session_type: SessionType = "combined",
        firm: str | None = None,
        subgroup: str = "",
    ) -> None:
        """Register another session; `config(sender_comp_id=comp_id)` then gives its config.

        It is a firm of its own, unless `firm` is the SenderCompID of a session whose firm it joins. Sessions of one
        firm and `subgroup` get drop copies of each other's orders, may replace and cancel them, and share one quote in
        each instrument. Other subgroups' trades come with TradeRequestType 3.
        """
        check_one_of("session_type", session_type, get_args(SessionType))
        firm = None if firm is None else self._member(firm).firm
        super().add_member(comp_id, password)
        self._gateway.enrol(comp_id, session_type, firm, subgroup)

    def permit(self, permission: Permission, granted: bool = True, *, member: str | None = None) -> None:
        """Grant or withdraw what the exchange enables only on request. Every session starts with all four.

        They are "trailing_stops", "member_trades" (TradeRequestType 3), "deep_book" (more than 10 levels) and "quotes".
        """
        check_one_of("permission", permission, get_args(Permission))
        permissions = self._member(member).permissions
        (permissions.add if granted else permissions.discard)(permission)

    def lock_account(self, locked: bool = True, *, member: str | None = None) -> None:
        """Refuse the member's logons from now on because its account is locked, or unlock it."""
        self._member(member).locked = locked

    def expire_password(self, *, member: str | None = None) -> None:
        """Refuse the member's logons until one brings a new password."""
        self._member(member).password_expired = True
