"""The public face of the PTGW sandbox."""

from __future__ import annotations

import asyncio
from collections.abc import Iterable
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Literal, Unpack, get_args

from member_sdk.sandbox._gateway import DEFAULT_PASSWORD, Options, Sandbox
from member_sdk.sandbox.ptgw._gateway import AccountState, PtgwGateway
from member_sdk.sandbox.ptgw._market import INSTRUMENTS, Instrument, Kind, Match, Report, Side

if TYPE_CHECKING:
    from member_sdk.venues.ptgw.config import PtgwConfig

_SIDES: dict[str, tuple[Side, ...]] = {"buy": ("buy",), "sell": ("sell",), "both": ("buy", "sell")}


class PtgwSandbox(Sandbox[PtgwGateway]):
    """The post-trade gateway of one firm, whose trades a test makes by calling `trade()`.

    Every session belongs to that firm. `max_rate` (messages a second) and `query_limit` (queries a day) are off unless
    set. With `alternate`, a second port stands by for `fail_over()` and is named in `config()`.
    """

    def __init__(
        self,
        host: str = "127.0.0.1",
        port: int = 0,
        *,
        instruments: Iterable[Instrument] = INSTRUMENTS,
        query_only: bool = False,
        max_rate: int | None = None,
        query_limit: int | None = None,
        alternate: bool = False,
        **options: Unpack[Options],
    ) -> None:
        super().__init__(PtgwGateway(instruments, max_rate, query_limit, **options), host, port)
        self._gateway.enrol(self._gateway.first_member, query_only=query_only)
        self._wants_alternate = alternate
        self._alternate: asyncio.Server | None = None

    async def start(self) -> None:
        await super().start()
        if self._wants_alternate:
            self._wants_alternate = False
            self._alternate = await asyncio.get_running_loop().create_server(_Standby, self.host, 0)

    async def close(self) -> None:
        self._close_alternate()
        await super().close()

    def settings(self, **overrides: Any) -> dict[str, Any]:
        if self._alternate is not None:
            overrides.setdefault("alternates", [f"{self.host}:{self._alternate.sockets[0].getsockname()[1]}"])
        return super().settings(**overrides)

    def config(self, **overrides: Any) -> PtgwConfig:
        """A client config that logs on here."""
        from member_sdk.venues.ptgw.config import PtgwConfig  # the sandbox itself needs nothing of the client

        return PtgwConfig(**self.settings(**overrides))

    def add_member(self, comp_id: str, password: str = DEFAULT_PASSWORD, *, query_only: bool = False) -> None:
        """Register another of the firm's sessions. One that is `query_only` gets no live feed and no retransmission."""
        self._gateway.enrol(self._gateway.add_member(comp_id, password), query_only=query_only)

    def set_account(self, state: AccountState, member: str | None = None) -> None:
        """Decide how the next logons of `member`, by default the first, are received."""
        if state not in get_args(AccountState):
            raise ValueError(f"state must be one of {', '.join(get_args(AccountState))}, not {state!r}")
        self._gateway.members[member or self._gateway.first_member.comp_id].account = state

    @property
    def instruments(self) -> dict[str, Instrument]:
        """By ISIN."""
        return {instrument.isin: instrument for instrument in self._gateway.market.instruments}

    @property
    def trades(self) -> list[Report]:
        """Every report made for the firm, delivered or not, oldest first and with earlier days'."""
        return list(self._gateway.market.reports)

    # The market. `deliver=False` books a report and keeps it off the live feed: the partition has a gap that the
    # session does not, and only a retransmission or a query brings it.

    def trade(
        self,
        *,
        price: Decimal | str | None = None,
        quantity: int = 100,
        side: Side | Literal["both"] = "buy",
        isin: str | None = None,
        partition: str | None = None,
        match: Match = "continuous",
        account: str = "ACC1",
        client_order_id: str | None = None,
        deliver: bool = True,
    ) -> Report:
        """Make a trade in the first instrument that fits, by default at its reference price, and return its report.

        With `side="both"` the firm trades with itself. There are then two reports, and the buyer's is returned.
        """
        if side not in _SIDES or match not in get_args(Match):
            raise ValueError(f"side must be one of {tuple(_SIDES)}, and match one of {get_args(Match)}")
        market = self._gateway.market
        instrument = market.find_instrument(isin, None if partition is None else str(partition))
        at = instrument.reference_price if price is None else Decimal(str(price))
        reports = market.trade(instrument, _SIDES[side], at, quantity, match, account, client_order_id)
        self._deliver(reports if deliver else [])
        return reports[0]

    def cancel_trade(self, report: Report | str, *, deliver: bool = True) -> Report:
        """Break one of today's trades, given any report of it or that report's id. Returns that side's cancellation."""
        return self._revise(report, "cancel", None, None, deliver)

    def correct_trade(
        self,
        report: Report | str,
        *,
        price: Decimal | str | None = None,
        quantity: int | None = None,
        deliver: bool = True,
    ) -> Report:
        """Amend one of today's trades, given any report of it or that report's id. Returns that side's correction."""
        return self._revise(report, "correction", None if price is None else Decimal(str(price)), quantity, deliver)

    # Failures of the venue

    async def fail_over(self) -> None:
        """Move to the alternate gateway, whose outbound numbers are 5,000 higher; `port` becomes its port.

        A sandbox without an `alternate` comes back on the same port.
        """
        await self.stop()
        for member in self._gateway.members.values():
            member.feed.on_failover()
        if self._alternate is not None:
            self._port = self._alternate.sockets[0].getsockname()[1]
            self._close_alternate()
        await self.start()

    def reset_sequence_numbers(self) -> None:
        """Cut every line and restart both numbers in mid-day, as the service desk or the disaster site would.

        Whatever was unsent or could have been resent is gone. Today's trades remain, for a retransmission or a query.
        """
        self.drop_line()
        for comp_id, member in self._gateway.members.items():
            self._gateway.sessions[comp_id].start_afresh()
            member.feed.discard()

    def _revise(
        self, report: Report | str, kind: Kind, price: Decimal | None, quantity: int | None, deliver: bool
    ) -> Report:
        market = self._gateway.market
        named = market.find_report(report if isinstance(report, str) else report.report_id)
        reports = market.revise(named, kind, price, quantity)
        self._deliver(reports if deliver else [])
        return next(revision for revision in reports if revision.side == named.side)

    def _deliver(self, reports: list[Report]) -> None:
        for report in reports:
            self._gateway.publish(report)

    def _close_alternate(self) -> None:
        if self._alternate is not None:
            self._alternate.close()
            self._alternate = None


class _Standby(asyncio.Protocol):
    """The alternate gateway while the primary is well: it turns everyone away."""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        transport.close()
