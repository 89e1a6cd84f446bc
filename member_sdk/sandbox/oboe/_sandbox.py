"""The public face of the OBOE sandbox."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Literal, Unpack, get_args

from member_sdk.sandbox._gateway import DEFAULT_PASSWORD, Options, Sandbox
from member_sdk.sandbox.oboe._gateway import EngineTimeout, Member, OboeGateway, Rejection, RejectionForm, Status
from member_sdk.sandbox.oboe._instruments import INSTRUMENTS, Instrument
from member_sdk.sandbox.oboe._messages import LEVELS
from member_sdk.sandbox.oboe._trades import Publication, Terms, Trade

if TYPE_CHECKING:
    from member_sdk.venues.oboe.config import OboeConfig

_LEI = "635400TESTMEMBER0114"
_COUNTERPARTY = "635400TESTCONTRA0185"
_SUPERVISOR = "635400TESTSUPERV0159"
_TRADERS = ("TRADER01", "TRADER02")


class OboeSandbox(Sandbox[OboeGateway]):
    """OBOE's gateway and engine, in FIX 4.2 or 4.4 as each session's first Logon of the day chooses.

    Reports must come from the member's `lei` and one of its `traders`, and name one of the `instruments`. Any
    counterparty LEI with valid check digits is accepted. In faults and `wait_for`, "AE" and "AR" also stand for
    "UAE" and "UAR".

    With `accept_any`, any trader and any LEI or ISIN with valid check digits will do. Nothing is known of an ISIN that
    is not among the `instruments`, so its trades are published at once, with no check of market, waiver, price or size.

    With `opening_hours`, the venue follows its clock: open from 06:30 to 17:15 Irish time on Dublin's trading days and
    to 13:15 on half days, with the sequence numbers restarting at midnight.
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
        accept_any: bool = False,
        opening_hours: bool = False,
        **options: Unpack[Options],
    ) -> None:
        first = _member(lei, traders, drop_copy)
        gateway = OboeGateway(
            first, instruments, simulation=simulation, accept_any=accept_any, opening_hours=opening_hours, **options
        )
        super().__init__(gateway, host, port)

    def config(self, **overrides: Any) -> OboeConfig:
        """Return a client config that logs on to this sandbox."""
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
        member = _member(lei, traders, drop_copy)
        super().add_member(comp_id, password)
        self._gateway.members[comp_id] = member

    @property
    def instruments(self) -> dict[str, Instrument]:
        """The listed securities, by ISIN."""
        return dict(self._gateway.engine.instruments)

    @property
    def trades(self) -> dict[str, Trade]:
        """The venue's trades by TradeID, oldest first, including cancelled trades and those of earlier days."""
        return dict(self._gateway.engine.trades)

    @property
    def publications(self) -> list[Publication]:
        """What the venue has published, oldest first. An amendment is a cancellation and then a new trade."""
        return list(self._gateway.engine.publications)

    # Reference data

    def change_instrument(self, isin: str, **changes: Any) -> None:
        """Change any field of an `Instrument`, as in `change_instrument(isin, suspended=True)`."""
        self._gateway.engine.instruments[isin] = replace(self._instrument(isin), **changes)

    def retire_lei(self, lei: str) -> None:
        """Give an LEI a registration status that OBOE refuses, although its check digits are right."""
        self._gateway.engine.retired_leis.add(lei)

    # Availability

    def halt(self) -> None:
        """Halt the engine. Members are told, and their reports get a BusinessMessageReject until `open()`."""
        self._gateway.set_status(Status.HALTED)

    def pre_close(self) -> None:
        """Begin the shutdown that `next_day()` completes: reports are refused, and publications go on."""
        self._gateway.set_status(Status.PRE_CLOSE)

    def open(self) -> None:
        """End a halt or a pre-close."""
        self._gateway.set_status(Status.OPEN)

    def fail_over(self, forget: int = 1, *, undetermined: bool = False) -> None:
        """Cut every connection, and move to a gateway that has no record of each session's last `forget` reports.

        The new gateway asks for those reports again. The engine already has them, so it answers the resends with
        PossResend(97) and does not book them twice. With `undetermined`, the gateway cannot find that out, and answers
        "status unknown" until you call `answer_unknown()`.
        """
        self.drop_line()
        self._gateway.forget_reports(forget, undetermined=undetermined)

    # The fate of the next report

    def reject_next(self, form: RejectionForm = "ack", text: str = "Rejected on request") -> None:
        """Refuse the next valid report: with an ack of status 1, a BusinessMessageReject, or a session Reject."""
        if form not in get_args(RejectionForm):
            raise ValueError(f"form must be 'ack', 'business' or 'session', not {form!r}")
        self._gateway.mishaps.append(Rejection(form, text))

    def annotate_next(self, text: str, level: Literal["information", "warning", "alert"] = "information") -> None:
        """Add a remark to the ack of the next report that is accepted."""
        if level not in LEVELS:
            raise ValueError(f"level must be one of {', '.join(LEVELS)}, not {level!r}")
        self._gateway.remarks.append((LEVELS[level], text))

    def leave_next_unknown(self, *, booked: bool = True) -> None:
        """Answer the next valid report with "status unknown". `booked` decides whether the engine received it."""
        self._gateway.mishaps.append(EngineTimeout(booked))

    def answer_unknown(self) -> None:
        """Send the engine's late answers to the reports that were left unknown but did reach it."""
        self._gateway.answer_overdue()

    def publish_deferred(self) -> None:
        """Publish every deferred trade now. Otherwise each is published when it is due."""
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
        counterparty_is_person: bool = False,
        capacity: Literal["DEAL", "AOTC"] = "DEAL",
        traded_at: datetime | None = None,
        waiver: str | None = None,
        flags: Collection[str] = (),
        exchange_flags: Sequence[str] = (),
        reference: str | None = None,
        by_supervisor: bool = False,
    ) -> Trade:
        """Enter a trade for the first member, by default in the first instrument and at its reference price.

        With `by_supervisor`, Market Supervision enters it on the member's behalf, under its own LEI.
        """
        gateway = self._gateway
        instrument = self._instrument(isin or next(iter(self.instruments), ""))
        member = gateway.members[gateway.first_member.comp_id]
        terms = Terms(
            isin=instrument.isin,
            market=instrument.market,
            side=side,
            price=instrument.reference_price if price is None else Decimal(str(price)),
            quantity=Decimal(quantity),
            traded_at=traded_at.astimezone(UTC) if traded_at else gateway.now(),
            capacity=capacity,
            entering_firm=_SUPERVISOR if by_supervisor else member.lei,
            executing_firm=member.lei,
            trader="SUPERVISOR" if by_supervisor else member.traders[0],
            counterparty=counterparty,
            counterparty_is_person=counterparty_is_person,
            waiver=waiver,
            flags=frozenset(flags),
            exchange_flags=tuple(exchange_flags),
            reference=reference,
        )
        return gateway.copy_gui_entry(gateway.engine.enter(terms, member=None))

    def gui_amend(self, trade_id: str, *, price: Decimal | str | None = None, quantity: int | None = None) -> Trade:
        """Amend any trade as if in the GUI. Sessions get two drop copies: the old terms withdrawn, then the new."""
        engine = self._gateway.engine
        old = engine.changeable(trade_id)
        terms = replace(
            old,
            price=old.price if price is None else Decimal(str(price)),
            quantity=old.quantity if quantity is None else Decimal(quantity),
        )
        return self._gateway.copy_gui_entry(engine.amend(old, terms), superseding=old)

    def gui_cancel(self, trade_id: str) -> Trade:
        """Cancel any trade as if in the GUI."""
        engine = self._gateway.engine
        return self._gateway.copy_gui_entry(engine.cancel(engine.changeable(trade_id)))

    def _instrument(self, isin: str) -> Instrument:
        if isin not in self._gateway.engine.instruments:
            raise ValueError(f"Unknown instrument {isin}")
        return self._gateway.engine.instruments[isin]


def _member(lei: str, traders: Sequence[str], drop_copy: bool) -> Member:
    if isinstance(traders, str) or not traders:
        raise ValueError(f"traders must be a sequence of at least one name, not {traders!r}")
    return Member(lei, traders, drop_copy)
