"""The public face of the PTGW sandbox."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Literal, Unpack, get_args

from member_sdk.sandbox._gateway import DEFAULT_PASSWORD, Options, Sandbox
from member_sdk.sandbox.ptgw._gateway import PtgwGateway
from member_sdk.sandbox.ptgw._instruments import INSTRUMENTS, Instrument
from member_sdk.sandbox.ptgw._member import AccountState, Member
from member_sdk.sandbox.ptgw._reports import Details, Report, Side
from member_sdk.sandbox.ptgw._standby import Standby

if TYPE_CHECKING:
    from member_sdk.venues.ptgw.config import PtgwConfig

_SIDES: dict[str, tuple[Side, ...]] = {"buy": ("buy",), "sell": ("sell",), "both": ("buy", "sell")}


class PtgwSandbox(Sandbox[PtgwGateway]):
    """A simulated post trade gateway for one firm. Call `trade()` to make that firm's trades.

    Every session belongs to the firm. `max_rate` (messages a second) and `query_limit` (queries a day) are off unless
    you set them. With `alternate`, the sandbox also listens on a second port for `fail_over()`, and `config()` includes
    that port.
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
        self._alternate: Standby | None = None

    async def start(self) -> None:
        await super().start()
        if self._wants_alternate:
            self._wants_alternate = False
            alternate = Standby(self._gateway)
            await alternate.start(self.host)
            self._alternate = alternate

    async def close(self) -> None:
        self._close_alternate()
        await super().close()

    def settings(self, **overrides: Any) -> dict[str, Any]:
        if self._alternate is not None:
            overrides.setdefault("alternates", [f"{self.host}:{self._alternate.port}"])
        return super().settings(**overrides)

    def config(self, **overrides: Any) -> PtgwConfig:
        """Return a client config that logs on to this sandbox."""
        from member_sdk.venues.ptgw.config import PtgwConfig  # the sandbox itself needs nothing of the client

        return PtgwConfig(**self.settings(**overrides))

    def add_member(
        self,
        comp_id: str,
        password: str = DEFAULT_PASSWORD,
        *,
        query_only: bool = False,
        isins: Collection[str] | None = None,
        trader_groups: Collection[str] | None = None,
    ) -> None:
        """Add another session for the firm. A `query_only` session gets no live feed and no retransmissions.

        With `isins` or `trader_groups`, the session gets only those trades, and ApplLastSeqNum(1350) skips the rest.
        """
        session = self._gateway.add_member(comp_id, password)
        self._gateway.enrol(session, query_only=query_only, isins=isins, trader_groups=trader_groups)

    def set_account(self, state: AccountState, member: str | None = None) -> None:
        """Set the account state of `member`, by default the first. It decides how the next logons are answered."""
        if state not in get_args(AccountState):
            raise ValueError(f"state must be one of {', '.join(get_args(AccountState))}, not {state!r}")
        self._member(member).account = state

    def authorise(self, *, queries: bool = True, recovery: bool = True, member: str | None = None) -> None:
        """Decide whether `member`, by default the first, may send queries and application recovery requests."""
        rights = self._member(member)
        rights.may_query, rights.may_recover = queries, recovery

    @property
    def instruments(self) -> dict[str, Instrument]:
        """The listed securities, by ISIN."""
        return dict(self._gateway.market.instruments)

    @property
    def trades(self) -> list[Report]:
        """Every report made for the firm, oldest first, including undelivered reports and those of earlier days."""
        return list(self._gateway.market.reports)

    @property
    def book(self) -> list[Report]:
        """Today's trades after cancels and corrections: the latest report of each side that is not cancelled."""
        return self._gateway.market.standing()

    # The market. `deliver=False` books a report and keeps it off the live feed: the partition has a gap that the
    # session does not, and only a retransmission or a query brings it.

    def add_instrument(self, instrument: Instrument) -> None:
        """List a security. It may be in a new partition, which a running client does not know yet."""
        self._gateway.market.add_instrument(instrument)

    def trade(
        self,
        *,
        price: Decimal | str | None = None,
        quantity: int = 100,
        side: Side | Literal["both"] = "buy",
        isin: str | None = None,
        partition: str | None = None,
        client_order_id: str | None = None,
        linked_to: Report | None = None,
        deliver: bool = True,
        **details: Unpack[Details],
    ) -> Report:
        """Make a trade in the first instrument that fits, by default at its reference price, and return its report.

        With `side="both"` the firm trades with itself. There are then two reports, and the buyer's is returned.
        `linked_to` makes it part of the same transaction as an earlier trade. `Report` describes the other keywords.
        """
        if side not in _SIDES:
            raise ValueError(f"side must be one of {tuple(_SIDES)}, not {side!r}")
        if unknown := details.keys() - Details.__optional_keys__:
            raise TypeError(f"unknown detail of a trade: {', '.join(sorted(unknown))}")
        market = self._gateway.market
        instrument = market.find_instrument(isin, None if partition is None else str(partition))
        at = instrument.reference_price if price is None else Decimal(str(price))
        link_id = linked_to.link_id if linked_to else None
        reports = market.trade(instrument, _SIDES[side], at, quantity, client_order_id, link_id, details)
        self._publish(reports, deliver)
        return reports[0]

    def cancel_trade(self, report: Report | str, *, deliver: bool = True) -> Report:
        """Cancel one of today's trades, given any report of it or that report's id. Returns that side's cancel."""
        return self._revise(report, deliver, kind="cancel")

    def correct_trade(
        self,
        report: Report | str,
        *,
        price: Decimal | str | None = None,
        quantity: int | None = None,
        deliver: bool = True,
    ) -> Report:
        """Amend one of today's trades, given any report of it or that report's id. Returns that side's correction."""
        changes = {"price": None if price is None else Decimal(str(price)), "quantity": quantity}
        given = {name: value for name, value in changes.items() if value is not None}
        return self._revise(report, deliver, kind="correction", **given)

    def publish_trade(
        self,
        report: Report | str,
        how: Literal["published", "pre_released", "published_early"] = "published",
        *,
        deliver: bool = True,
    ) -> Report:
        """End the delay of an RFQ trade. It is reported again, with the same TradeID and a new TradeReportID."""
        if self._gateway.market.find_report(report).publish_at is None:
            raise ValueError("only a trade that was made with publish_at can be published later")
        return self._revise(report, deliver, kind="trade", publication=how)

    # Failures of the venue

    async def fail_over(self) -> None:
        """Move to the alternate gateway, whose outbound numbers are 5,000 higher; `port` becomes its port.

        A sandbox without an `alternate` comes back on the same port.
        """
        await self.stop()
        for member in self._gateway.members.values():
            member.feed.on_failover()
        if self._alternate is not None:
            self._port = self._alternate.port
            self._close_alternate()
        await self.start()

    async def move_to_disaster_site(
        self, *, new_port: bool = False, lose_unsent: bool = True, renumber: bool = False
    ) -> None:
        """Move to the disaster site. Both sequence numbers restart, and the venue sends no earlier report unasked.

        With `lose_unsent`, reports that were never sent to a session are lost, and removed from `trades`. With
        `renumber`, each partition numbers its reports again from 1; MIT204 does not say whether it would. With
        `new_port`, the site has its own port, which `config()` then gives.
        """
        await self.stop()
        self._close_alternate()
        self._gateway.restore_from_backup(lose_unsent=lose_unsent, renumber=renumber)
        if new_port:
            self._port = 0
        await self.start()

    def interrupt_retransmission(self, after: int = 1) -> None:
        """Cut the connection after `after` reports of the next retransmission. The client must request the rest."""
        if after < 0:
            raise ValueError(f"after must not be negative, not {after}")
        self._gateway.interruptions.append(after)

    def lose_history(self) -> None:
        """Refuse any retransmission that includes one of the reports made so far. Queries still find them."""
        for partition in self._gateway.market.partitions.values():
            partition.unavailable_to = partition.last_sequence

    def _member(self, comp_id: str | None) -> Member:
        return self._gateway.members[self._gateway.session_of(comp_id).comp_id]

    def _revise(self, report: Report | str, deliver: bool, **changes: Any) -> Report:
        market = self._gateway.market
        named = market.find_report(report)
        reports = market.revise(named, **changes)
        self._publish(reports, deliver)
        return next(revision for revision in reports if revision.side == named.side)

    def _publish(self, reports: list[Report], deliver: bool) -> None:
        for report in reports:
            self._gateway.publish(report, deliver=deliver)

    def _close_alternate(self) -> None:
        if self._alternate is not None:
            self._alternate.close()
            self._alternate = None
