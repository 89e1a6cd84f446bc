"""An order's requests and reports, read from the journal when they are wanted."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal
from typing import Annotated, Literal

from member_sdk.client.request import Request, kind_of
from member_sdk.client.state import State
from member_sdk.display import Badge, Displayed, Results
from member_sdk.fix.message import FromFrame, Message
from member_sdk.fix.model import Block, DecodeError, Tag
from member_sdk.journal.records import Kind, Record
from member_sdk.trading.dialect import Dialect
from member_sdk.trading.messages import ExecType, ExecutionReport, OrderStatus, unpadded
from member_sdk.trading.state import NEW, OrderState
from member_sdk.trading.steps import Step, Steps

_OTHER_EXEC_TYPES = {"3": "done_for_day", "9": "suspended", "C": "expired", "L": "triggered"}


@dataclass(frozen=True, slots=True, kw_only=True)
class HistoryEntry(Displayed, FromFrame):
    """One request or report in an order's history. A field is None if the message does not have it."""

    time: datetime
    """When it was sent or received."""
    direction: Literal["sent", "received"]
    kind: str
    """Sent: "place", "replace" or "cancel". Received: "new", "trade", "replaced", "cancelled", "rejected", "status" and
    the venue's other execution types. "rejected" after a replace or a cancel refuses only that request.
    "trade_revised" is a bust or a correction that came in a trade report."""
    quantity: Decimal | None = None
    price: Decimal | None = None
    status: OrderStatus | None = None
    filled: Decimal | None = None
    last_quantity: Decimal | None = None
    last_price: Decimal | None = None
    text: str | None = None
    _frame: bytes = field(repr=False, compare=False)
    _shown = (
        "time", "direction", "kind", "quantity", "price", "status", "filled", "last_quantity", "last_price", "text",
    )  # fmt: skip


class _Stated(Block):
    """What any message about an order may state."""

    sending_time: Annotated[datetime | None, Tag(52)] = None
    exec_type: Annotated[ExecType | None, Tag(150)] = None
    status: Annotated[str | None, Tag(39)] = None
    quantity: Annotated[Decimal | None, Tag(38)] = None
    price: Annotated[Decimal | None, Tag(44)] = None
    filled: Annotated[Decimal | None, Tag(14)] = None
    last_quantity: Annotated[Decimal | None, Tag(32)] = None
    last_price: Annotated[Decimal | None, Tag(31)] = None
    text: Annotated[str | None, Tag(58)] = None


class Histories:
    def __init__(self, state: State, steps: Steps, dialect: Dialect) -> None:
        self._journal, self._requests, self._steps, self._dialect = state.journal, state.requests, steps, dialect

    def placed_at(self, order: OrderState) -> datetime | None:
        seconds = order.placed_at or ((request := self._placement(order)) and request.sent_at)
        return datetime.fromtimestamp(seconds, UTC) if seconds else None

    def of(self, order: OrderState) -> Results[HistoryEntry]:
        steps = [*self._steps.of(order)][::-1]
        positions = dict.fromkeys(step.position for step in steps if step.position)
        records = {record.position: record for record in self._journal.records_at(positions)}
        entries = [entry for step in steps if (entry := self._of_step(step, records.pop(step.position, None)))]
        if order.report and all(entry._frame != order.report for entry in entries):  # its record has been pruned
            entries.insert(0, self._entry(order.updated_at, order.report))
        if request := self._placement(order):
            entries.insert(0, self._entry(request.sent_at, request.frame, "sent", NEW))
        return Results(entries)

    def _placement(self, order: OrderState) -> Request | None:
        request = self._requests.table.lookup(order.id) if order.own else None
        return request if request is not None and request.kind == NEW else None

    def _of_step(self, step: Step, record: Record | None) -> HistoryEntry | None:
        if step.frame:
            return self._entry(None, step.frame, kind="trade_revised")
        if record is None or record.kind == Kind.NOTE:
            return None
        if record.kind == Kind.SENT:
            return self._entry(record.at, record.frame, "sent", kind_of(record))
        return self._entry(record.at, record.frame, kind=None if step.is_change else ExecType.REJECTED.value)

    def _entry(
        self, at: float | None, frame: bytes, direction: Literal["sent", "received"] = "received",
        kind: str | None = None,
    ) -> HistoryEntry:  # fmt: skip
        message, stated = Message(frame), _Stated.model_construct()
        with suppress(DecodeError):
            stated = _Stated.decode(message)
        if kind is None:
            kind = _OTHER_EXEC_TYPES.get(stated.exec_type or "") or str(stated.exec_type or "report")
        status = None
        if stated.status and message.msg_type == ExecutionReport.msg_type:  # that of a cancel reject is often a filler
            status = self._dialect.statuses.get(code := unpadded(stated.status)) or OrderStatus.from_wire(code)
        return HistoryEntry(
            time=stated.sending_time if at is None and stated.sending_time else datetime.fromtimestamp(at or 0, UTC),
            direction=direction, kind=Badge(kind), quantity=stated.quantity, price=stated.price, status=status,
            filled=stated.filled, last_quantity=stated.last_quantity or None, last_price=stated.last_price or None,
            text=(self._dialect.rejection_text(message) if kind == ExecType.REJECTED else None) or stated.text,
            _frame=frame,
        )  # fmt: skip
