"""OBOE's FIX gateway: its session rules, and the path of a report to the engine and back."""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from enum import IntEnum
from itertools import count
from typing import Any, Literal, TypeAlias, Unpack

from member_sdk.sandbox._gateway import (
    BusinessReject,
    Dialect,
    Field,
    Gateway,
    LogonRefusal,
    Message,
    Options,
    RejectReason,
    Session,
    SessionReject,
)
from member_sdk.sandbox.oboe import _messages as messages
from member_sdk.sandbox.oboe._calendar import is_open, local_date
from member_sdk.sandbox.oboe._engine import Engine, Refusal
from member_sdk.sandbox.oboe._instruments import Instrument
from member_sdk.sandbox.oboe._liberties import BRIEF_HALT, LIBERTIES
from member_sdk.sandbox.oboe._messages import Action, Request
from member_sdk.sandbox.oboe._trades import Trade

RejectionForm: TypeAlias = Literal["ack", "business", "session"]
_Ack: TypeAlias = list[Field]

_CLOCK_WATCH_INTERVAL = 1
_LOGON_TAGS = (98, 108, 141, 383, 464, 554, 789, 925, 1408)
_FOREIGN_HEADER_TAGS = (50, 57, 115, 116, 128, 129, 142, 143, 144, 145, 347, 1128, 1129, 1156)


class Status(IntEnum):
    """TradSesStatus(340)."""

    HALTED = 1
    OPEN = 2
    CLOSED = 3
    PRE_CLOSE = 5


@dataclass(slots=True)
class Member:
    """A session's registration in the member portal, and what the gateway remembers of its day."""

    lei: str
    traders: Sequence[str]
    drop_copy: bool
    answers: dict[str, list[_Ack]] = field(default_factory=dict)
    reports: list[tuple[int, Request]] = field(default_factory=list)
    """With their MsgSeqNums."""


@dataclass(frozen=True, slots=True)
class Rejection:
    form: RejectionForm
    text: str


@dataclass(frozen=True, slots=True)
class EngineTimeout:
    booked: bool


class OboeGateway(Gateway):
    dialect = Dialect(
        comp_id="OBOE_ENGINE",
        begin_strings=("FIX.4.4", "FIX.4.2"),
        aliases={"UAE": "AE", "UAR": "AR"},
        reject_fields=((5177, messages.GATEWAY),),
        reset_is_mutual=False,
        only_in_sequence_is_alive=True,
        ignores_second_logon=True,
        status_logged_out=4,
        status_bad_password=5,
    )
    liberties = LIBERTIES

    def __init__(
        self,
        first: Member,
        instruments: Iterable[Instrument],
        *,
        simulation: bool,
        accept_any: bool,
        opening_hours: bool,
        **options: Unpack[Options],
    ) -> None:
        super().__init__(**options)
        self.engine = Engine(instruments, self.now, accept_any=accept_any)
        self.members = {self.first_member.comp_id: first}
        self.mishaps: deque[Rejection | EngineTimeout] = deque()
        self.remarks: list[tuple[int, str]] = []
        self._simulation = simulation
        self._opening_hours = opening_hours
        self._date = local_date(self.now())
        self._status = self._status_by_the_clock()
        self._halts_briefly = False
        self._clock_watch = 0
        self._overdue: list[tuple[Session, Request, list[_Ack]]] = []
        self._notice_numbers = count(1)

    def settings(self, session: Session) -> dict[str, Any]:
        member = self.members[session.comp_id]
        return {
            "lei": member.lei,
            "trader": member.traders[0],
            "fix_version": session.begin_string.removeprefix("FIX."),
            "simulation": self._simulation,
        }

    # Session

    def authenticate(self, session: Session, logon: Message) -> None:
        logon.restrict(*_LOGON_TAGS)
        for tag in 383, 789:  # validated, and then ignored
            if tag in logon:
                logon.integer(tag)
        super().authenticate(session, logon)
        if 464 not in logon or logon.flag(464) != self._simulation:
            environment = "Y: this is simulation" if self._simulation else "N: this is production"
            raise LogonRefusal(f"TestMessageIndicator(464) must be {environment}", self.dialect.status_bad_password)

    def accept(self, session: Session, logon: Message) -> Iterable[Field]:
        if logon.flag(141):
            self.members[session.comp_id].reports.clear()
        return [*super().accept(session, logon), (464, self._simulation)]

    def on_logon(self, session: Session) -> None:
        self._send_status(session)

    def check_times(self, message: Message) -> None:
        message.timestamp(52)
        if message.flag(43):
            message.require(122)  # though its value is ignored

    def screen(self, session: Session, message: Message) -> None:
        message.check_printable()
        for tag in _FOREIGN_HEADER_TAGS:
            if tag in message:
                raise SessionReject(RejectReason.TAG_NOT_DEFINED_FOR_MESSAGE, f"Tag {tag} is not supported", tag)

    def reply_header(self, request: Message) -> Iterable[Field]:
        return [(97, True)] if request.poss_dup and request.type == "AE" else []

    def spell(self, session: Session, msg_type: str) -> str:
        """FIX 4.2 has no trade capture messages, so OBOE gives it user-defined ones."""
        return f"U{msg_type}" if session.begin_string == "FIX.4.2" and msg_type in ("AE", "AR") else msg_type

    def set_status(self, status: Status) -> None:
        self._halts_briefly = False
        if status is not self._status:
            self._status = status
            for session in self.connected_sessions():
                self._send_status(session)

    def forget_reports(self, how_many: int, *, undetermined: bool) -> None:
        """Wind each session back, so that its latest reports look missed although the engine has them."""
        for comp_id, member in self.members.items():
            if how_many and (forgotten := member.reports[-how_many:]):
                session = self.sessions[comp_id]
                session.next_in = forgotten[0][0]
                del member.reports[-how_many:]
                for _, request in forgotten if undetermined else ():
                    if acks := member.answers.get(request.report_id):
                        self._overdue.append((session, request, acks))
                        member.answers[request.report_id] = [messages.pending(request, messages.GATEWAY)]

    # The day

    def on_start(self) -> None:
        if self._opening_hours:
            self._clock_watch += 1
            self._watch_clock(self._clock_watch)

    def follow_clock(self) -> None:
        if not self._opening_hours:
            return
        if local_date(self.now()) > self._date:
            self.end_day()
            self.reset_sequence_numbers()
            self.publish_deferred(due_by=self.engine.ending_day)
            self.engine.follow_clock()
            self._open_the_books()
        due = self._status_by_the_clock()
        if due is Status.CLOSED and self._status is not Status.CLOSED:
            self.end_day()
        elif due is Status.OPEN and self._status is Status.CLOSED:
            self.set_status(Status.OPEN)

    def end_day(self) -> None:
        if self._status is not Status.CLOSED:
            self.set_status(Status.PRE_CLOSE)
            self.publish_deferred(due_by=self.engine.ending_day)
            self.set_status(Status.CLOSED)
        super().end_day()

    def begin_day(self) -> None:
        self.engine.next_day()
        self._open_the_books()

    def reset_sequence_numbers(self) -> None:
        super().reset_sequence_numbers()
        for member in self.members.values():
            member.reports.clear()

    def _open_the_books(self) -> None:
        self._date = local_date(self.now())
        self._status = self._status_by_the_clock()
        self._overdue.clear()
        for member in self.members.values():
            member.answers.clear()
            member.reports.clear()

    def _status_by_the_clock(self) -> Status:
        return Status.CLOSED if self._opening_hours and not is_open(self.now()) else Status.OPEN

    def _watch_clock(self, watch: int) -> None:
        """Poll, because the user's clock may jump. A restart begins a new watch, which ends the old one."""
        if watch == self._clock_watch:
            self.follow_clock()
            self.later(_CLOCK_WATCH_INTERVAL, lambda: self._watch_clock(watch))

    def _send_status(self, session: Session) -> None:
        session.send("h", [(60, self.now()), (336, 1), (340, self._status)])

    # Reports

    def on_message(self, session: Session, message: Message) -> None:
        if message.type != "AE":
            raise BusinessReject(3, "Unsupported message type")
        if message[35] != self.spell(session, "AE"):
            raise SessionReject(RejectReason.INVALID_MSG_TYPE, f"{session.begin_string} has no {message[35]}", 35)
        request = messages.read_request(message)
        if message.flag(97):
            raise BusinessReject(0, "PossResend(97) is not accepted", request.report_id)
        member = self.members[session.comp_id]
        member.reports.append((message.seq, request))
        # Only a resend is matched with what went before: a TradeReportID that is simply used twice is two trades.
        if not (message.poss_dup and request.report_id in member.answers):
            member.answers[request.report_id] = self._answer(session, request)
        for ack in member.answers[request.report_id]:
            session.send("AR", ack, header=self.reply_header(message))

    def answer_overdue(self) -> None:
        overdue, self._overdue = self._overdue, []
        for session, request, acks in overdue:
            self.members[session.comp_id].answers[request.report_id] = acks
            for ack in acks:
                session.send("AR", ack)

    def _answer(self, session: Session, request: Request) -> list[_Ack]:
        if self._status is Status.OPEN and not self.mishaps and self.vary.takes(BRIEF_HALT):
            self._halt_briefly()
        if self._status is not Status.OPEN:
            raise BusinessReject(4, "The OBOE engine is not available", request.report_id)
        match self.mishaps.popleft() if self.mishaps else None:
            case Rejection("session", text):
                raise SessionReject(RejectReason.OTHER, text)
            case Rejection("business", text):
                raise BusinessReject(0, text, request.report_id)
            case Rejection(_, text):
                return [messages.rejected(request, Refusal(text))]
            case EngineTimeout(booked):
                if booked:
                    self._overdue.append((session, request, self._ask_engine(session, request)))
                return [messages.pending(request, messages.GATEWAY)]
            case _:
                return self._ask_engine(session, request)

    def _halt_briefly(self) -> None:
        def resume() -> None:
            if self._halts_briefly:
                self.set_status(Status.OPEN)

        self.set_status(Status.HALTED)
        self._halts_briefly = True
        self.later(0, resume)

    def _ask_engine(self, session: Session, request: Request) -> list[_Ack]:
        member, engine, firm = self.members[session.comp_id], self.engine, request.terms.entering_firm
        try:
            engine.check_entitlement(request.terms, member.lei, member.traders)
            if request.trade_id is None:
                trade = engine.enter(request.terms, session.comp_id)
            elif request.action is Action.AMEND:
                trade = engine.amend(engine.changeable(request.trade_id, firm), request.terms)
            else:
                trade = engine.cancel(engine.changeable(request.trade_id, firm))
        except Refusal as refusal:
            return [messages.rejected(request, refusal)]
        self._schedule(trade)
        first_step = [messages.pending(request, messages.ENGINE)] if request.action is Action.AMEND else []
        remarks, self.remarks = self.remarks, []
        return [*first_step, messages.accepted(request, trade, remarks)]

    # What the venue says unasked

    def copy_gui_entry(self, trade: Trade, superseding: Trade | None = None) -> Trade:
        for session in self._drop_copy_sessions(trade):
            if superseding is not None:
                self._notify(session, superseding, from_gui=True, superseded=True)
            self._notify(session, trade, from_gui=True)
        self._schedule(trade)
        return trade

    def publish_deferred(self, due_by: date = date.max) -> None:
        for trade in list(self.engine.trades.values()):
            if trade.publish_at and local_date(trade.publish_at) <= due_by:
                self._publish(trade)

    def _schedule(self, trade: Trade) -> None:
        if trade.publish_at and trade.awaits_publication:
            self.later((trade.publish_at - self.now()).total_seconds(), lambda: self._publish(trade))

    def _publish(self, trade: Trade) -> None:
        if trade.awaits_publication and self.engine.trades[trade.trade_id] is trade:  # not changed since it was planned
            published = self.engine.publish(trade)
            for session in [self.sessions[trade.member]] if trade.member else self._drop_copy_sessions(trade):
                self._notify(session, published, from_gui=False)

    def _drop_copy_sessions(self, trade: Trade) -> list[Session]:
        return [
            self.sessions[comp_id]
            for comp_id, member in self.members.items()
            if member.drop_copy and member.lei == trade.executing_firm
        ]

    def _notify(self, session: Session, trade: Trade, *, from_gui: bool, superseded: bool = False) -> None:
        report_id = f"GW{self.engine.today:%Y%m%d}{next(self._notice_numbers):08d}"
        session.send("AE", messages.notice(trade, report_id, from_gui=from_gui, superseded=superseded))
