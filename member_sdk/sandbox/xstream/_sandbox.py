"""The X-stream sandbox as its user sees it."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING, Any, Unpack

from member_sdk.sandbox._gateway import Options
from member_sdk.sandbox._gateway.gateway import DEFAULT_PASSWORD
from member_sdk.sandbox._trading import Liquidity, TradingSandbox
from member_sdk.sandbox.xstream._gateway import XStreamGateway

if TYPE_CHECKING:
    from member_sdk.venues.xstream.config import XStreamConfig


class XStreamSandbox(TradingSandbox[XStreamGateway]):
    """An X-stream gateway on a real TCP port.

    `liquidity` replaces the orders that the books start with, as in `{"GP": [("buy", 500, "295.0")]}`. Every symbol
    is listed on the board PUBLIC. `traders` names those on whose behalf a session may act; by default, anyone.
    """

    def __init__(
        self,
        host: str = "127.0.0.1",
        port: int = 0,
        *,
        liquidity: Liquidity | None = None,
        traders: Collection[str] | None = None,
        **options: Unpack[Options],
    ) -> None:
        if isinstance(traders, str) or (traders is not None and not traders):
            raise ValueError(f"traders must be a collection of at least one name, not {traders!r}")
        super().__init__(XStreamGateway(liquidity, traders, **options), host, port)

    def config(self, **overrides: Any) -> XStreamConfig:
        """A client config that logs on here, with defaults for the board, the account and the investor."""
        # Imported late, so that running a sandbox loads nothing of the client.
        from member_sdk.venues.xstream.config import XStreamConfig

        return XStreamConfig(**self.settings(**overrides))

    def add_member(self, comp_id: str, password: str = DEFAULT_PASSWORD) -> None:
        """Register another firm's session; `config(sender_comp_id=comp_id)` then gives its config."""
        super().add_member(comp_id, password)
        self._gateway.open_day(self._gateway.sessions[comp_id])

    def bust(self, exec_id: str) -> None:
        """Cancel the trade that this fill was part of, for both sides.

        An order that is still live has the quantity to trade again. One that was filled ends as cancelled.
        """
        self._gateway.bust(exec_id)
