"""X-stream's session rules, and the routing of requests to their handlers."""

from collections.abc import Collection, Iterable
from typing import Any, Unpack

from member_sdk.sandbox._gateway import (
    BusinessReject,
    Dialect,
    Field,
    LogonRefusal,
    Message,
    Options,
    RejectReason,
    Session,
    SessionReject,
)
from member_sdk.sandbox._market import Rules, Tape
from member_sdk.sandbox._trading import Liquidity, OutsideBook, TradingGateway
from member_sdk.sandbox.xstream._liberties import BUSY, LIBERTIES
from member_sdk.sandbox.xstream._limits import Limits
from member_sdk.sandbox.xstream._markets import BOARD, BY_YIELD, LIQUIDITY
from member_sdk.sandbox.xstream._members import Members
from member_sdk.sandbox.xstream._negotiation import Negotiation
from member_sdk.sandbox.xstream._orders import OrderEntry
from member_sdk.sandbox.xstream._reports import XStreamReports

ACCOUNT, INVESTOR = "ACC001", "1201470000012345"

_FIXT = "FIXT.1.1"
_FIX_50_SP1 = "8"
_HEARTBEATS = range(10, 61)
_DEFAULT_HEARTBEAT = 60
_UNSUPPORTED_HEADER = (115, 116, 128, 129, 144, 145, 369)
_TIMESTAMPS = (52, 122, 60, 126)


class XStreamGateway(TradingGateway[XStreamReports]):
    dialect = Dialect(comp_id="DSE", begin_strings=(_FIXT, "FIX.4.4"), refuses_early_messages=True)
    liberties = LIBERTIES
    timezone = "Asia/Dhaka"
    seeded_liquidity = LIQUIDITY
    by_yield = BY_YIELD

    def __init__(self, liquidity: Liquidity | None, trading_limit: int, **options: Unpack[Options]) -> None:
        super().__init__(liquidity, **options)
        self.members = Members()
        self.limits = Limits(trading_limit)
        self.reports = XStreamReports(self, self.members)
        self.order_entry = OrderEntry(self, self.members)
        self.negotiation = Negotiation(self, self.members)
        self.handlers = {**self.order_entry.handlers, "AE": self.negotiation.on_report}

    def enrol(self, session: Session, firm: str, traders: Collection[str] | None, *, drop_copy: bool = False) -> None:
        self.limits.report(self.members.add(session, firm, traders, drop_copy), self.exchange.day, "New")

    def settings(self, session: Session) -> dict[str, Any]:
        member = self.members[session.comp_id]
        return {
            "username": member.username,
            "trader": member.usual_trader,
            "board": BOARD,
            "account": ACCOUNT,
            "investor": INVESTOR,
            "account_type": "investor",
        }

    def move(self, market: object) -> None:
        """Play a made-up market, or the books of a file or a frame, in real time."""
        if isinstance(market, str) and market == "random":
            symbols, books = self.random_market({})
        else:
            tape = Tape(market, Rules(self._priced), {})
            symbols, books = list(tape.prices), iter(tape)
        self.exchange.books |= {symbol: OutsideBook(symbol) for symbol in symbols}
        self.play(books, self.exchange.follow)

    def _priced(self, symbol: str) -> str:
        if symbol not in (listed := [name for name in self.exchange.books if name not in BY_YIELD]):
            raise ValueError(f"{symbol[:40]!r} is an unknown instrument; the prices are those of {', '.join(listed)}")
        return symbol

    def bust(self, exec_id: str) -> None:
        if deal := self.negotiation.deals.get(exec_id):
            if deal.state != "confirmed":
                raise ValueError(f"negotiated trade {exec_id} is {deal.state}, not confirmed")
            self.negotiation.move(deal, "busted")
            return
        trade = self.reports.trade_of(exec_id)
        if trade is None:
            raise ValueError(f"no fill has the ExecID {exec_id!r}")
        if not (sides := self.exchange.bust(trade)):
            raise ValueError(f"the trade of fill {exec_id} is already busted")
        for order, fill in sides:
            self.reports.busted(order, fill)

    # Logon

    def authenticate(self, session: Session, logon: Message) -> None:
        logon.restrict(98, 108, 141, 553, 554, 1137, 58)
        if logon[8] == _FIXT:
            logon.require(1137)
        logon.optional_choice(1137, _FIX_50_SP1)
        if logon.get(553) != self.members[session.comp_id].username:
            raise LogonRefusal("Invalid username or password")
        super().authenticate(session, logon)

    def heartbeat_interval(self, session: Session, logon: Message) -> int:
        asked = logon.integer(108)
        return asked if asked in _HEARTBEATS else session.heartbeat or _DEFAULT_HEARTBEAT

    def accept(self, session: Session, logon: Message) -> Iterable[Field]:
        return [(1137, _FIX_50_SP1)] if logon[8] == _FIXT else []

    # Requests

    def screen(self, session: Session, message: Message) -> None:
        if not (message.type.isascii() and message.type.isalnum()):
            raise SessionReject(RejectReason.INVALID_MSG_TYPE, "Invalid MsgType", 35)
        message.optional_choice(1128, _FIX_50_SP1)
        for tag in _UNSUPPORTED_HEADER:
            if tag in message:
                raise SessionReject(RejectReason.TAG_NOT_DEFINED_FOR_MESSAGE, f"Tag {tag} is not supported", tag)
        for tag in _TIMESTAMPS:
            if len(message.get(tag) or "") > len("YYYYMMDD-HH:MM:SS.sss"):
                raise SessionReject(RejectReason.INCORRECT_DATA_FORMAT, f"Tag {tag} is finer than milliseconds", tag)

    def on_message(self, session: Session, message: Message) -> None:
        member, request_id = self.members[session.comp_id], message.get(11) or message.get(571)
        if message.type not in self.handlers:
            raise BusinessReject(3, "Unknown message type", request_id)
        if (trader := message.get(50)) is None:
            raise BusinessReject(6, "SenderSubID(50) must name the trader on whose behalf this is sent", request_id)
        if not member.acts_for_anyone and trader not in member.traders:
            raise BusinessReject(6, f"{member.username} may not act on behalf of {trader}", request_id)
        if self.vary.takes(BUSY):
            raise BusinessReject(4, "Application not available", request_id)
        self.handlers[message.type](session, message)

    # The day

    def end_day(self) -> None:
        self.negotiation.time_out_all()
        super().end_day()

    def begin_day(self) -> None:
        for member in self.members:
            self.limits.report(member, self.exchange.day, "New")
        for order in self.exchange.live_orders():
            self.reports.restated(order)
