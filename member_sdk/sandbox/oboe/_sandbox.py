"""The public face of the OBOE sandbox."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Literal, Unpack, get_args

from member_sdk.sandbox._gateway import DEFAULT_PASSWORD, Options, Sandbox
from member_sdk.sandbox.oboe._gateway import EngineTimeout, Member, OboeGateway, Rejection, RejectionForm, Status
from member_sdk.sandbox.oboe._instruments import INSTRUMENTS, Instrument
from member_sdk.sandbox.oboe._trades import Terms, Trade

if TYPE_CHECKING:
    from member_sdk.venues.oboe.config import OboeConfig

_LEI = "635400TESTMEMBER0114"
_COUNTERPARTY = "635400TESTCONTRA0185"
_TRADERS = ("TRADER01", "TRADER02")


class OboeSandbox(Sandbox[OboeGateway]):
    """OBOE's gateway and engine, in FIX 4.2 or 4.4 as each session's first Logon of the day chooses.

    Reports must come from the member's `lei` and one of its `traders`, and name one of the `instruments`. Any
    counterparty LEI with valid check digits is accepted. In faults and `wait_for`, "AE" and "AR" also stand for
    "UAE" and "UAR".
    """

    def __init__(
        self,
        host: str = "127.0.0.1",
        port: int = 0,
        *,
        lei: str = _LEI,
        traders: Sequence[str] = _TRADERS,
        drop_copy: bool = True,
        simulation: bool = True,
        instruments: Iterable[Instrument] = INSTRUMENTS,
        **options: Unpack[Options],
    ) -> None:
        super().__init__(OboeGateway(Member(lei, traders, drop_copy), instruments, simulation, **options), host, port)

    def config(self, **overrides: Any) -> OboeConfig:
        """A client config that logs on here."""
        from member_sdk.venues.oboe.config import OboeConfig  # the sandbox itself needs nothing of the client

        return OboeConfig(**self.settings(**overrides))

    def add_member(
        self,
        comp_id: str,
        password: str = DEFAULT_PASSWORD,
        *,
        lei: str = _LEI,
        traders: Sequence[str] = _TRADERS,
        drop_copy: bool = True,
    ) -> None:
        """Register another session. Sessions with the same `lei` may change each other's trades."""
        super().add_member(comp_id, password)
        self._gateway.members[comp_id] = Member(lei, traders, drop_copy)

    @property
    def instruments(self) -> dict[str, Instrument]:
        """By ISIN."""
        return dict(self._gateway.engine.instruments)

    @property
    def trades(self) -> dict[str, Trade]:
        """The venue's book by TradeID, oldest first, with earlier days' and cancelled trades."""
        return dict(self._gateway.engine.trades)

    # Availability

    def halt(self) -> None:
        """Lose the engine: members are told, and their reports get a BusinessMessageReject until `open()`."""
        self._gateway.set_status(Status.HALTED)

    def pre_close(self) -> None:
        """Begin the shutdown that `next_day()` completes: reports are refused, and publications go on."""
        self._gateway.set_status(Status.PRE_CLOSE)

    def open(self) -> None:
        self._gateway.set_status(Status.OPEN)

    def fail_over(self, forget: int = 1) -> None:
        """Cut every line, and resume on a gateway that has no record of each session's last `forget` reports.

        It asks for them again. The engine has them, so the resends are answered with PossResend(97) and not booked.
        """
        self.drop_line()
        self._gateway.forget_reports(forget)

    # The fate of the next report

    def reject_next(self, form: RejectionForm = "ack", text: str = "Rejected on request") -> None:
        """Refuse the next valid report: with an ack of status 1, a BusinessMessageReject, or a session Reject."""
        if form not in get_args(RejectionForm):
            raise ValueError(f"form must be 'ack', 'business' or 'session', not {form!r}")
        self._gateway.mishaps.append(Rejection(form, text))

    def leave_next_unknown(self, *, booked: bool = True) -> None:
        """Answer the next valid report with "status unknown". `booked` says whether the engine did get it."""
        self._gateway.mishaps.append(EngineTimeout(booked))

    def answer_unknown(self) -> None:
        """Send the engine's late answers to the reports that were left unknown but did reach it."""
        self._gateway.answer_overdue()

    def publish_deferred(self) -> None:
        """Publish every deferred trade now. Left alone, each is published when it falls due."""
        self._gateway.publish_deferred()

    # The web GUI. Its entries are copied to the firm's sessions; one that the engine refuses raises ValueError.

    def gui_report(
        self,
        *,
        isin: str | None = None,
        side: Literal["buy", "sell"] = "buy",
        price: Decimal | str | None = None,
        quantity: int = 1_000,
        counterparty: str = _COUNTERPARTY,
        capacity: Literal["DEAL", "AOTC"] = "DEAL",
    ) -> Trade:
        """Enter a trade for the first member, by default in the first instrument and at its reference price."""
        gateway, instruments = self._gateway, self.instruments
        instrument = instruments.get(isin or next(iter(instruments)))
        if instrument is None:
            raise ValueError(f"Unknown instrument {isin}")
        member = gateway.members[gateway.first_member.comp_id]
        terms = Terms(
            isin=instrument.isin,
            market=instrument.market,
            side=side,
            price=instrument.reference_price if price is None else Decimal(str(price)),
            quantity=Decimal(quantity),
            traded_at=gateway.now(),
            capacity=capacity,
            entering_firm=member.lei,
            executing_firm=member.lei,
            trader=member.traders[0],
            counterparty=counterparty,
        )
        return gateway.copy_gui_entry(gateway.engine.enter(terms, member=None))

    def gui_amend(self, trade_id: str, *, price: Decimal | str | None = None, quantity: int | None = None) -> Trade:
        engine = self._gateway.engine
        old = engine.changeable(trade_id)
        terms = replace(
            old,
            price=old.price if price is None else Decimal(str(price)),
            quantity=old.quantity if quantity is None else Decimal(quantity),
        )
        return self._gateway.copy_gui_entry(engine.amend(old, terms), superseding=old)

    def gui_cancel(self, trade_id: str) -> Trade:
        engine = self._gateway.engine
        return self._gateway.copy_gui_entry(engine.cancel(engine.changeable(trade_id)))
