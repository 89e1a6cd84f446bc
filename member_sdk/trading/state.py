"""What the journal knows of an order and a fill."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Any

import simplefix

from member_sdk.display import Displayed
from member_sdk.fix.codes import Side, TradeKind
from member_sdk.fix.message import Message, to_simplefix
from member_sdk.journal.table import Dump
from member_sdk.trading.messages import NONE, Amounts, OrderStatus

ZERO = Decimal(0)
UNKNOWN_TURNOVER = Decimal("NaN")
"""An order's turnover once a fill has come without its price."""
ENDED = frozenset({OrderStatus.FILLED, OrderStatus.CANCELLED, OrderStatus.EXPIRED, OrderStatus.REJECTED})

DIRECTIONS = {Side.BUY: 1, Side.SELL: -1, Side.SELL_SHORT: -1}

NEW, REPLACE, CANCEL = "place", "replace", "cancel"
"""The kinds of request."""
STATUS = "status"
"""No request, but a question about an order."""
ORDER_KINDS = frozenset({NEW, REPLACE, CANCEL})


@dataclass(slots=True, weakref_slot=True, eq=False)
class OrderState:
    id: str
    instrument: str
    side: Side
    market: str
    price: Decimal | None
    quantity: Decimal
    cl_ord_id: str | None
    """The latest that the venue has accepted."""
    terms: bytes
    """The frame that states the order in full: our latest accepted request, or else the first report of it."""
    own: bool = True
    is_copy: bool = False
    order_id: str | None = None
    status: OrderStatus = OrderStatus.NEW
    filled: Decimal = ZERO
    """By the venue's word."""
    booked: Decimal = ZERO
    """By the fills that we have seen."""
    turnover: Decimal = ZERO
    highest_fill_key: str = ""
    """A fill with a higher key cannot be a repeat, which spares nearly every fill a lookup."""
    report: bytes = b""
    updated_at: float = 0
    ended_at: float = 0
    unbooked: Decimal = ZERO
    """Once it has ended, how far `booked` falls short of `filled`."""
    amendment: bytes = b""
    """The report of a change that someone else has made since `terms`."""
    first_exec_id: str | None = None
    open: bool = True
    triggered: bool = False
    """Whether its stop has been reached."""
    revised_at: float = 0
    """The venue's time of its latest bust or correction. An older report has a CumQty that no longer holds."""
    in_doubt: bool = False
    """Whether the venue has failed to confirm it since its last report. If it has ended, no report ended it."""
    former_id: str | None = None
    """The id that its first fills were booked under, if they came before we knew that it was ours."""
    placed_at: float = 0
    """When we sent it. 0 for an order from elsewhere, or from a journal of format 1."""
    last_step: int = 0
    """The cursor of its latest `Step`."""
    fills_after: int = 0
    """The cursor before its first fill, for an order from elsewhere. A pruned order may have had the same id."""
    alias: str | None = None
    fill_keys: set[str] | None = None
    """Read from its fills once one comes that may be a repeat."""
    history: Any = None
    """Its `FillHistory`, once something has had to search its fills."""

    def identify(self, order_id: str | None) -> None:
        """Take the venue's id for the order, if it gave one."""
        if order_id is not None and order_id != NONE:
            self.order_id, self.alias = order_id, order_key(self.instrument, order_id)

    def dump(self) -> Dump:
        return (
            self.instrument, self.side.wire, self.market, self.price and str(self.price), str(self.quantity),
            self.cl_ord_id, self.own, self.is_copy, self.order_id, self.status.wire, str(self.filled), str(self.booked),
            str(self.turnover), self.highest_fill_key, self.updated_at, self.ended_at, str(self.unbooked),
            self.first_exec_id, self.triggered, self.revised_at, self.in_doubt, self.former_id, self.placed_at,
            self.last_step, self.fills_after,
        ), (self.terms, self.report, self.amendment)  # fmt: skip

    @classmethod
    def restore(cls, id: str, stored: list[Any], frames: list[bytes]) -> OrderState:
        instrument, side, market, price, quantity, cl_ord_id, own, is_copy, order_id, status, *rest = stored
        filled, booked, turnover, highest_fill_key, updated_at, ended_at, unbooked, first_exec_id, *rest = rest
        if len(rest) == 1:  # format 1, in which an order that was presumed expired ended after its last report
            rest += [0, status == OrderStatus.EXPIRED.wire and updated_at < ended_at, None, 0, 0, 0]
        triggered, revised_at, in_doubt, former_id, placed_at, last_step, fills_after = rest
        order = cls(
            id, instrument, Side.from_wire(side), market, price and Decimal(price), Decimal(quantity), cl_ord_id,
            frames[0], own, is_copy, order_id, OrderStatus.from_wire(status), Decimal(filled), Decimal(booked),
            Decimal(turnover), highest_fill_key, frames[1], updated_at, ended_at, Decimal(unbooked), frames[2],
            first_exec_id, not ended_at, triggered, revised_at, in_doubt, former_id, placed_at, last_step,
            fills_after,
        )  # fmt: skip
        order.identify(order_id)
        return order


def order_key(instrument: str, order_id: str) -> str:
    """A venue's order ids need only be unique within an instrument."""
    return f"{instrument}:{order_id}"


@dataclass(slots=True, unsafe_hash=True)  # each reader gets its own copy, and a frozen one is slow to make
class Fill(Displayed):
    """An execution, or the venue's cancellation or correction of one.

    A fill of kind "cancel" has the price and quantity that it undoes, and a "correction" has the new price and
    quantity. Both name the original fill in `ref_exec_id`.

    If the client has not seen the original, `ref_exec_id` is None and the position does not change. If the original
    arrives later, you get it and then the cancel or correction a second time, now with `ref_exec_id`.
    """

    id: str
    """The id of the order, quote or negotiated trade. The firm's view shows a strategy's as `strategy:NAME:ID`."""
    instrument: str
    side: Side
    kind: TradeKind
    price: Decimal
    quantity: Decimal
    time: datetime
    exec_id: str | None
    match_id: str | None = field(repr=False)
    ref_exec_id: str | None = field(repr=False)
    is_copy: bool = field(repr=False)
    """Whether this is a drop copy of another session's fill. Those do not move `positions`."""
    cursor: int = field(repr=False)
    _key: str = field(repr=False, compare=False)
    _frame: bytes = field(repr=False, compare=False)
    strategy: str | None = field(default=None, repr=False, compare=False)
    """The strategy that made it, or None."""
    _shown = ("time", "id", "instrument", "kind", "side", "quantity", "price", "exec_id")

    @property
    def gross_amount(self) -> Decimal | None:
        """The value that the venue gives, which allows for percent prices, pool factors and exchange rates."""
        return Amounts.decode(Message(self._frame)).gross

    @property
    def settlement_amount(self) -> Decimal | None:
        return Amounts.decode(Message(self._frame)).settlement

    @property
    def message(self) -> simplefix.FixMessage:
        return to_simplefix(self._frame)
