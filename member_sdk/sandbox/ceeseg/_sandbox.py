"""The CEESEG sandbox as its user sees it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack

from member_sdk.sandbox._gateway import Options
from member_sdk.sandbox._trading import Liquidity, TradingSandbox
from member_sdk.sandbox.ceeseg._gateway import CeesegGateway

if TYPE_CHECKING:
    from member_sdk.venues.ceeseg.config import CeesegConfig


class CeesegSandbox(TradingSandbox[CeesegGateway]):
    """A CEESEG gateway on a real TCP port.

    `liquidity` replaces the orders that the books start with, as in `{"AT0000652011": [("sell", 100, "45.20")]}`. An
    ISIN that is new is listed on its country's market, or else in Vienna.

    With `throttle`, each member has that many requests served per second. Up to `throttle_buffer` more wait their
    turn, and the rest are refused. With `opening_hours`, logons and orders are refused outside the published hours.
    """

    def __init__(
        self,
        host: str = "127.0.0.1",
        port: int = 0,
        *,
        liquidity: Liquidity | None = None,
        throttle: int | None = None,
        throttle_buffer: int = 100,
        opening_hours: bool = False,
        **options: Unpack[Options],
    ) -> None:
        if throttle is not None and throttle < 1:
            raise ValueError(f"throttle must be at least 1, not {throttle}")
        if throttle_buffer < 0:
            raise ValueError(f"throttle_buffer must not be negative, not {throttle_buffer}")
        super().__init__(CeesegGateway(liquidity, throttle, throttle_buffer, opening_hours, **options), host, port)

    def config(self, **overrides: Any) -> CeesegConfig:
        """A client config that logs on here and trades in Vienna, in euros, as principal."""
        # Imported late, so that running a sandbox loads nothing of the client.
        from member_sdk.venues.ceeseg.config import CeesegConfig

        return CeesegConfig(**self.settings(**overrides))

    def disconnect_market(self, mic: str) -> None:
        """Lose the link to one market. Sessions stay up and orders stay live, but requests for it are refused."""
        self._gateway.link_market(mic, connected=False)

    def connect_market(self, mic: str) -> None:
        """Restore the link to a market."""
        self._gateway.link_market(mic, connected=True)
