"""What a trading venue tells the shared order handling about itself."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any, ClassVar, cast

from member_sdk.client.request import Composed
from member_sdk.fix.message import Message
from member_sdk.fix.model import Block
from member_sdk.journal.records import Record
from member_sdk.session.wording import Wording
from member_sdk.trading.messages import (
    UNKNOWN_ORDER,
    ExecutionReport,
    OrderStatus,
    ReportDetails,
    Style,
    Terms,
    unpadded,
)
from member_sdk.trading.state import OrderState


class Dialect(ABC):
    terms: ClassVar[type[Block]]
    """An order in full, without its ids and times. It must satisfy `messages.Terms`."""
    new_order: ClassVar[type[Block]]
    """The terms, with `cl_ord_id` and `time`."""
    options: ClassVar[type]
    """The TypedDict of what an order takes besides its instrument, quantity and price."""
    identifier: ClassVar[str]
    """What the venue names an instrument by: "isin" or "symbol"."""
    report: ClassVar[type[ExecutionReport]]
    amendable: ClassVar[frozenset[str]]
    """The terms that a replace may change."""
    tied_to_amounts: ClassVar[tuple[str, ...]]
    """The terms that a rule ties to an order's price or quantity."""
    statuses: ClassVar[Mapping[str, OrderStatus]] = {}
    """OrdStatus values of the venue's own."""
    honours_poss_dup: ClassVar[bool]
    """Whether an order can be resent without becoming a second order."""
    replaces_below_fills: ClassVar[bool] = True
    """Whether a replace may lower the quantity to what is filled, or less, which ends the order."""
    risky_types: ClassVar[frozenset[str]]
    """The message types that can lead to a trade."""

    def __init__(self, wording: Wording) -> None:
        self._wording = wording

    @abstractmethod
    def current_terms(self, order: OrderState) -> dict[str, Any]:
        """The fields of `terms` as the order now stands. Raise InvalidRequest if it is not ours to replace."""

    @abstractmethod
    def likeness(self, order: OrderState) -> Hashable:
        """What orders of ours share if their `current_terms` differ only in instrument, side and amounts, or None."""

    @abstractmethod
    def changed_terms(self, terms: dict[str, Any], changes: Mapping[str, object]) -> dict[str, Any]:
        """Apply a replace's changes, and whatever follows from them, such as the order type."""

    @abstractmethod
    def replace(self, order: OrderState, terms: Any, cl_ord_id: str, stamp: str) -> Composed: ...

    @abstractmethod
    def cancel(self, order: OrderState, cl_ord_id: str, stamp: str, refused: Message | None) -> Composed:
        """`refused` is the cancel that this one takes the place of, if the venue has refused one."""

    @abstractmethod
    def order_status(self, order: OrderState, request_id: str) -> Composed:
        """Ask about an order that the venue has acknowledged."""

    @abstractmethod
    def request_status(self, terms: Any, cl_ord_id: str, request_id: str) -> Composed:
        """Ask whether the venue knows an order or a replace by its ClOrdID."""

    @abstractmethod
    def fill_key(self, exec_id: str | None, match_id: str | None, filled: Decimal | None, time: datetime | None) -> str:
        """What tells a fill from the other fills of its order."""

    @abstractmethod
    def is_copy(self, order: OrderState, report: ExecutionReport) -> bool:
        """Whether a report marks an order that was entered elsewhere as another session's."""

    @abstractmethod
    def rejection_text(self, message: Message) -> str: ...

    def says_unknown(self, refusal: ReportDetails) -> bool:
        """Whether the refusal of a status request says that the venue has no such order."""
        return unpadded(refusal.reason or "") == UNKNOWN_ORDER or self._wording.says("unknown_order", refusal.text)

    def may_be_ours(self, report: ExecutionReport) -> bool:
        """Whether a report that has none of our ClOrdIDs can still be about an order that this session sent."""
        return False

    def restates(self, order: OrderState, status: Message) -> bool:
        """Whether a status reply can take the place of the report that states an order from elsewhere."""
        return True

    def fill_price(self, fill: Message, quantity: Decimal) -> Decimal | None:
        """The price of a fill that has no LastPx, if its other fields give it."""
        return None

    def limit_price(self, terms: Any) -> Decimal | None:
        """The worst price at which an order can trade, if there is one."""
        return cast(Terms, terms).price

    def has_stop(self, terms: Any) -> bool:
        return False

    def stop_price(self, terms: Any) -> Decimal | None:
        """Where its stop stands now, if that is known."""
        return None

    def currency(self, terms: Any) -> str | None:
        """That of an order's price, if the order states one."""
        return None

    def order_currency(self, order: OrderState) -> str | None:
        return None

    def style(self, order: OrderState) -> Style:
        return Style.decode(Message(order.amendment or order.terms))

    def follow(self, order: OrderState, report: ExecutionReport, record: Record) -> None:  # noqa: B027
        """Take what else a report tells of an order. The acknowledgement and fills of a priced order are not shown."""

    def is_misdirected(self, cancel: Message, order: OrderState) -> bool:
        """Whether a refused cancel may have gone to a part of the venue that does not hold the order."""
        return False

    def market_for(self, terms: Any) -> str:
        return ""

    def market(self, message: Message) -> str:
        """The market of an order that was entered elsewhere, from a report of it."""
        return ""

    def require(self, kind: str) -> None:  # noqa: B027
        """Raise InvalidRequest if this session may not send a CANCEL, or ask for a STATUS."""

    def check_order(self, terms: Any, quantity: Decimal, price: Decimal | None) -> None:  # noqa: B027
        """Apply the rules that can change while we run to an order that has `terms`, but this quantity and price."""

    def check_replace(self, order: OrderState, terms: Any) -> None:  # noqa: B027
        """Raise InvalidRequest if the venue would refuse these terms for this order."""
