"""The order messages and codes that are standard FIX on both trading venues."""

from __future__ import annotations

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, ClassVar, Protocol

from pydantic import AfterValidator

from member_sdk.fix.codes import Code, Side
from member_sdk.fix.model import Block, Bulk, Tag

NONE = "NONE"
"""What a venue writes for an id that it does not have."""
STATUS_EXEC_ID = "0"
"""What FIX gives a status reply in place of an ExecID."""
UNKNOWN_ORDER = "5"
"""An OrdRejReason."""


def unpadded(code: str) -> str:
    """A numeric code without the leading zeros that FIX allows."""
    return code.lstrip("0") or "0" if code.isdigit() else code


class OrderStatus(Code):
    """The state of an order. It has ended if it is filled, cancelled, expired or rejected, and is otherwise open."""

    NEW = "new", "0"
    PARTIALLY_FILLED = "partially_filled", "1"
    FILLED = "filled", "2"
    DONE_FOR_DAY = "done_for_day", "3"
    CANCELLED = "cancelled", "4"
    REJECTED = "rejected", "8"
    SUSPENDED = "suspended", "9"
    EXPIRED = "expired", "C"
    UNTRIGGERED = "untriggered", "X"


class OrderType(Code):
    """How an order is priced. Stops and market-to-limit are CEESEG's, and market-at-best is X-stream's."""

    MARKET = "market", "1"
    LIMIT = "limit", "2"
    STOP = "stop", "3"
    STOP_LIMIT = "stop_limit", "4"
    MARKET_TO_LIMIT = "market_to_limit", "K"
    MARKET_AT_BEST = "market_at_best", "Z"


class TimeInForce(Code):
    """How long an order lasts. Book-or-cancel (`BOC`) is only for CEESEG, and `SESSION` only for X-stream."""

    DAY = "day", "0"
    GTC = "gtc", "1"
    IOC = "ioc", "3"
    FOK = "fok", "4"
    GTD = "gtd", "6"
    BOC = "boc", "B"
    SESSION = "session", "S"


class ExecType(Code):
    NEW = "new", "0"
    CANCELLED = "cancelled", "4"
    REPLACED = "replaced", "5"
    PENDING_CANCEL = "pending_cancel", "6"
    REJECTED = "rejected", "8"
    PENDING_NEW = "pending_new", "A"
    RESTATED = "restated", "D"
    PENDING_REPLACE = "pending_replace", "E"
    TRADE = "trade", "F"
    TRADE_CORRECT = "trade_correct", "G"
    TRADE_CANCEL = "trade_cancel", "H"
    STATUS = "status", "I"


class Terms(Protocol):
    """What the shared code reads of a venue's order terms."""

    @property
    def instrument(self) -> str: ...
    @property
    def side(self) -> Side: ...
    @property
    def quantity(self) -> Decimal: ...
    @property
    def price(self) -> Decimal | None: ...


def one_of(*allowed: Code) -> AfterValidator:
    """For the codes that both venues use, of which each takes some."""

    def check(code: Code) -> Code:
        if code not in allowed:
            raise ValueError(f"must be one of {', '.join(allowed)} at this venue, not {code.value!r}")
        return code

    return AfterValidator(check)


def check_validity(time_in_force: TimeInForce, *expiries: date | datetime | None) -> None:
    given = sum(expiry is not None for expiry in expiries)
    names = " or ".join(("expire_date", "expire_time")[: len(expiries)])
    if time_in_force is TimeInForce.GTD and given != 1:
        raise ValueError(f"time_in_force: 'gtd' needs {names}{', not both' if given else ''}")
    if time_in_force is not TimeInForce.GTD and given:
        raise ValueError(f"{names}: needs time_in_force 'gtd'")


class ExecutionReport(Bulk):
    """Nearly everything is optional in one report or another. A venue may name the instrument its own way."""

    msg_type: ClassVar[str] = "8"
    exec_type: Annotated[ExecType, Tag(150)]
    status: Annotated[str, Tag(39)] = ""
    cl_ord_id: Annotated[str | None, Tag(11)] = None
    order_id: Annotated[str, Tag(37)] = NONE
    instrument: Annotated[str, Tag(55)] = ""
    filled: Annotated[Decimal | None, Tag(14)] = None
    exec_id: Annotated[str | None, Tag(17)] = None
    match_id: Annotated[str | None, Tag(880)] = None
    last_price: Annotated[Decimal | None, Tag(31)] = None
    last_quantity: Annotated[Decimal | None, Tag(32)] = None
    time: Annotated[datetime | None, Tag(60)] = None
    orig_cl_ord_id: Annotated[str | None, Tag(41)] = None
    side: Annotated[Side | None, Tag(54)] = None
    price: Annotated[Decimal | None, Tag(44)] = None
    quantity: Annotated[Decimal | None, Tag(38)] = None
    copy_indicator: Annotated[bool | None, Tag(797)] = None


class ReportDetails(Block):
    """The parts of an ExecutionReport that an acknowledgement or a fill of our own order seldom needs."""

    poss_resend: Annotated[bool, Tag(97)] = False
    leaves: Annotated[Decimal | None, Tag(151)] = None
    exec_ref_id: Annotated[str | None, Tag(19)] = None
    status_request_id: Annotated[str | None, Tag(790)] = None
    mass_status_request_id: Annotated[str | None, Tag(584)] = None
    reason: Annotated[str | None, Tag(103)] = None
    text: Annotated[str, Tag(58)] = ""


class Style(Block):
    """How an order trades, read from our request or from a report."""

    order_type: Annotated[OrderType | None, Tag(40)] = None
    time_in_force: Annotated[TimeInForce, Tag(59)] = TimeInForce.DAY
    yield_: Annotated[Decimal | None, Tag(236)] = None
    stop_price: Annotated[Decimal | None, Tag(99)] = None


class Amounts(Block):
    """What a fill is worth."""

    gross: Annotated[Decimal | None, Tag(381)] = None
    settlement: Annotated[Decimal | None, Tag(119)] = None


class OrderCancelReject(Block):
    msg_type: ClassVar[str] = "9"
    cl_ord_id: Annotated[str, Tag(11)] = NONE
    orig_cl_ord_id: Annotated[str, Tag(41)] = NONE
    order_id: Annotated[str, Tag(37)] = NONE
    status: Annotated[OrderStatus | None, Tag(39)] = None
    response_to: Annotated[str, Tag(434)] = ""
    reason: Annotated[str | None, Tag(102)] = None


class Reference(Block):
    """How a cancel or replace of ours named its order."""

    orig_cl_ord_id: Annotated[str, Tag(41)] = NONE
    order_id: Annotated[str, Tag(37)] = NONE
