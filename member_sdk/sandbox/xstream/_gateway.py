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
from member_sdk.sandbox._trading import Liquidity, TradingGateway
from member_sdk.sandbox.xstream._limits import report_opening_limit
from member_sdk.sandbox.xstream._markets import BOARD, LIQUIDITY
from member_sdk.sandbox.xstream._orders import OrderEntry
from member_sdk.sandbox.xstream._reports import XStreamReports

_FIX_50_SP1 = "8"
_HEARTBEATS = range(10, 61)
_DEFAULT_HEARTBEAT = 60
_UNSUPPORTED_HEADER = (115, 116, 128, 129, 144, 145, 369)
_TIMESTAMPS = (52, 122, 60, 126)

# What the real gateway serves and the sandbox has no handler for.
_UNSUPPORTED = {"AE": "negotiated trades"}


class XStreamGateway(TradingGateway[XStreamReports]):
    dialect = Dialect(comp_id="DSE", begin_strings=("FIXT.1.1",))
    timezone = "Asia/Dhaka"
    seeded_liquidity = LIQUIDITY

    def __init__(
        self, liquidity: Liquidity | None, traders: Collection[str] | None, **options: Unpack[Options]
    ) -> None:
        super().__init__(liquidity, **options)
        self._traders = traders
        self.reports = XStreamReports(self)
        self.handlers = OrderEntry(self).handlers
        self.open_day(self.first_member)

    def settings(self, session: Session) -> dict[str, Any]:
        return {
            "username": _username(session),
            "trader": min(self._traders) if self._traders else "TRADER1",
            "board": BOARD,
            "account": "ACC001",
            "investor": "1201470000012345",
            "account_type": "investor",
        }

    def bust(self, exec_id: str) -> None:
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
        logon.choice(1137, _FIX_50_SP1)
        if logon.get(553) != _username(session):
            raise LogonRefusal("Invalid username or password")
        super().authenticate(session, logon)

    def heartbeat_interval(self, session: Session, logon: Message) -> int:
        asked = logon.integer(108)
        return asked if asked in _HEARTBEATS else session.heartbeat or _DEFAULT_HEARTBEAT

    def accept(self, session: Session, logon: Message) -> Iterable[Field]:
        return [(1137, _FIX_50_SP1)]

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
        request_id = message.get(11) or message.get(571)
        if message.type in _UNSUPPORTED:
            raise BusinessReject(3, f"The sandbox does not support {_UNSUPPORTED[message.type]}", request_id)
        if message.type not in self.handlers:
            raise BusinessReject(3, "Unknown message type", request_id)
        if (trader := message.get(50)) is None:
            raise BusinessReject(6, "SenderSubID(50) must name the trader on whose behalf this is sent", request_id)
        if self._traders is not None and trader not in self._traders:
            raise BusinessReject(6, f"{_username(session)} may not act on behalf of {trader}", request_id)
        self.handlers[message.type](session, message)

    # The day

    def begin_day(self) -> None:
        for session in self.sessions.values():
            self.open_day(session)

    def open_day(self, session: Session) -> None:
        report_opening_limit(session, self.exchange.day)
        for order in self.exchange.live_orders(session.comp_id):
            self.reports.restated(order)


def _username(session: Session) -> str:
    return f"{session.comp_id}FIX"
