"""CEESEG's session rules, and the routing of requests to their handlers."""

import re
from collections.abc import Iterable
from datetime import time
from functools import partial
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
from member_sdk.sandbox.ceeseg._markets import LIQUIDITY, MARKETS
from member_sdk.sandbox.ceeseg._orders import OrderEntry
from member_sdk.sandbox.ceeseg._reports import CeesegReports
from member_sdk.sandbox.ceeseg._requests import DuplicateId
from member_sdk.sandbox.ceeseg._status import OrderStatus
from member_sdk.sandbox.ceeseg._throttle import Throttle

_VERSION = "11.01.00.00-001"
_SHORTEST_HEARTBEAT = 30
_SERVICE_HOURS = time(7, 50), time(20)

_FIX_44_TYPES = re.compile(r"[0-9A-HJ-NP-TV-Za-z]|A[A-Z]|B[A-H]")
_LAST_FIX_44_TAG = 956
_CUSTOM_TAGS = frozenset(
    {1084, 1085, 1086, 1138, 1151, 1300, 1301, 1409, 1444, 1473, 1484, 1724, 1903, 2376, 2593, 2594, 2595, 2667}
    | {5145, 9682, 10058, 10060, 10320, 20050, 20051, 24127, 27120, 27121, 27122, 27123, 27500}
    | {28743, 28744, 28745, 28746, 30625}
)
_UNLISTED_REASONS = (RejectReason.TAG_REPEATED, RejectReason.TAG_OUT_OF_ORDER, RejectReason.GROUP_OUT_OF_ORDER)

# What the real gateway serves and the sandbox has no handler for.
_UNSUPPORTED = {
    **dict.fromkeys(("x", "e", "XTR"), "reference data"),
    "V": "market data",
    **dict.fromkeys(("S", "i", "Z", "a", "R"), "quotes"),
    "AD": "trade capture",
    **dict.fromkeys(("AE", "AR"), "off-book trades"),
    "6": "cross requests",
    "BE": "user requests",
}


class CeesegGateway(TradingGateway[CeesegReports]):
    dialect = Dialect(comp_id="CEESEG", begin_strings=("FIX.4.4",), clock_tolerance=60, status_bad_password=5)
    timezone = "Europe/Vienna"
    seeded_liquidity = LIQUIDITY
    fill_per_level = True

    def __init__(
        self,
        liquidity: Liquidity | None,
        throttle: int | None,
        throttle_buffer: int,
        opening_hours: bool,
        **options: Unpack[Options],
    ) -> None:
        super().__init__(liquidity, **options)
        self._rate = throttle
        self._buffer = throttle_buffer
        self._opening_hours = opening_hours
        self._throttles: dict[str, Throttle] = {}
        self._connected = dict.fromkeys(MARKETS, True)
        self._used_ids: set[tuple[str, int, str]] = set()
        self.reports = CeesegReports(self)
        self.handlers = {**OrderEntry(self).handlers, **OrderStatus(self).handlers}

    def settings(self, session: Session) -> dict[str, Any]:
        return {"market": "XVIE", "capacity": "principal", "currency": "EUR"}

    # Logon

    def authenticate(self, session: Session, logon: Message) -> None:
        if not self.is_between(*_SERVICE_HOURS):
            raise LogonRefusal("Logons are not allowed at this time", 7)
        super().authenticate(session, logon)

    def heartbeat_interval(self, session: Session, logon: Message) -> int:
        if logon.integer(108) < _SHORTEST_HEARTBEAT:
            raise LogonRefusal(f"HeartBtInt(108) must be at least {_SHORTEST_HEARTBEAT}")
        return logon.integer(108)

    def accept(self, session: Session, logon: Message) -> Iterable[Field]:
        return [*super().accept(session, logon), (58, _VERSION)]

    def on_logon(self, session: Session) -> None:
        for mic in MARKETS:
            self._announce(session, mic)

    # Markets

    def link_market(self, mic: str, *, connected: bool) -> None:
        if mic not in MARKETS:
            raise ValueError(f"mic must be one of {', '.join(MARKETS)}, not {mic!r}")
        if self._connected[mic] != connected:
            self._connected[mic] = connected
            for session in self.connected_sessions():
                self._announce(session, mic)

    def is_between(self, opens: time, closes: time) -> bool:
        """Whether it is now within these hours. It always is, unless the sandbox was told to keep opening hours."""
        return not self._opening_hours or opens <= self.now().astimezone(self.zone).time() < closes

    def _announce(self, session: Session, mic: str) -> None:
        text = f"Market {mic} {'connected' if self._connected[mic] else 'disconnected'}"
        session.send("B", [(148, text), (42, self.now()), (1473, 3), (1301, mic), (33, 1), (58, text)])

    # Requests

    def screen(self, session: Session, message: Message) -> None:
        if len(message[52]) != len("YYYYMMDD-HH:MM:SS.sss"):
            raise SessionReject(RejectReason.INCORRECT_DATA_FORMAT, "SendingTime(52) must be in milliseconds", 52)
        if not _FIX_44_TYPES.fullmatch(message.type) and message.type not in ("XTR", "XTL"):
            raise SessionReject(RejectReason.INVALID_MSG_TYPE, "Invalid MsgType", 35)
        for tag, _ in message:
            if not 0 < tag <= _LAST_FIX_44_TAG and tag not in _CUSTOM_TAGS:
                raise SessionReject(RejectReason.UNDEFINED_TAG, f"Tag {tag} is not defined", tag)

    def on_message(self, session: Session, message: Message) -> None:
        if self._rate is None:
            self._serve(session, message)
            return
        if session.comp_id not in self._throttles:
            self._throttles[session.comp_id] = Throttle(self, self._rate, self._buffer)
        self._throttles[session.comp_id].submit(partial(self._serve, session, message))

    def use_id(self, session: Session, message: Message, tag: int) -> None:
        """Use up a request's identifier for the rest of the day, whatever becomes of the request."""
        key = session.comp_id, tag, message[tag]
        if key in self._used_ids:
            raise DuplicateId(tag)
        self._used_ids.add(key)

    def _serve(self, session: Session, message: Message) -> None:
        # Refusals are answered here because a request that the throttle held back has no caller left to do it.
        try:
            self._route(session, message)
        except SessionReject as reject:
            self.send_reject(session, message, reject)
        except BusinessReject as reject:
            self.send_business_reject(session, message, reject)

    def _route(self, session: Session, message: Message) -> None:
        if message.type in _UNSUPPORTED:
            raise BusinessReject(3, f"The sandbox does not support {_UNSUPPORTED[message.type]}")
        if message.type not in self.handlers:
            raise BusinessReject(3, "Unsupported message type")
        if not self._connected[mic := message.choice(100, *MARKETS)]:
            raise BusinessReject(0, f"Market {mic} disconnected")
        self.handlers[message.type](session, message)

    def send_reject(self, session: Session, message: Message, reject: SessionReject) -> None:
        if reject.reason in _UNLISTED_REASONS:
            reject = SessionReject(RejectReason.OTHER, reject.text, reject.tag)
        super().send_reject(session, message, reject)

    # The day

    def end_day(self) -> None:
        for throttle in self._throttles.values():
            throttle.discard_waiting()
        for session in self.connected_sessions():
            session.logout("Disconnected due to end of tradingday")

    def begin_day(self) -> None:
        overnight = self.exchange.live_orders()
        self._used_ids = {(order.member, 11, order.client_id) for order in overnight}
        for order in overnight:
            # ExecInst is known only on the day on which it was entered.
            order.echo = {tag: value for tag, value in order.echo.items() if tag != 18}
