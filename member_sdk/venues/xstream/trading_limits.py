"""The firm's trading limit, which the venue sends as a PositionReport."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, ClassVar

from member_sdk.client.state import State
from member_sdk.fix.message import FromFrame
from member_sdk.fix.model import Block, DecodeError, Tag
from member_sdk.journal.records import Record
from member_sdk.journal.series import Series
from member_sdk.journal.table import Dump, Table
from member_sdk.venues.xstream.codes import Role
from member_sdk.venues.xstream.messages import Party, party

_SPACE = "trading_limits"
_LIMIT, _NEW, _UPDATE = "LMT", "new", "update"


class Amount(Block):
    type: Annotated[str, Tag(707)] = _LIMIT
    amount: Annotated[Decimal | None, Tag(708)] = None


class PositionReport(Block):
    msg_type: ClassVar[str] = "AP"
    report_id: Annotated[str, Tag(721)]
    day: Annotated[date, Tag(715)]
    source: Annotated[str, Tag(1011)] = ""
    parties: Annotated[tuple[Party, ...], Tag(453)] = ()
    amounts: Annotated[tuple[Amount, ...], Tag(753)] = ()

    @property
    def limit(self) -> Decimal | None:
        return next((entry.amount for entry in self.amounts if entry.type == _LIMIT), None)


@dataclass(frozen=True, slots=True)
class TradingLimit(FromFrame):
    """The amount that the exchange allows a firm to trade. The exchange enforces it, and the client does not."""

    firm: str
    amount: Decimal
    day: date
    is_update: bool
    """Whether this is a change during the day, and not the day's opening limit."""
    cursor: int = field(repr=False)
    _frame: bytes = field(repr=False, compare=False)


@dataclass(slots=True, weakref_slot=True)
class _Latest:
    limit: TradingLimit
    alias: ClassVar[None] = None
    open: ClassVar[bool] = True

    def dump(self) -> Dump:
        return self.limit.cursor, (self.limit._frame,)


class TradingLimits:
    def __init__(self, state: State, firm: str) -> None:
        """`firm` is ours, for a report that names none."""
        self.updates = Series(state.journal, _SPACE, _restore)
        self.latest = Table(state.journal, _SPACE, lambda firm, at, frames: _Latest(_restore(at, firm, frames[0])))
        self._state, self._firm = state, firm
        state.kept_spaces.append(_SPACE)
        state.on_message(PositionReport, self._on_report)

    def _on_report(self, report: PositionReport, record: Record) -> None:
        firm = party(report.parties, Role.ENTERING_FIRM) or self._firm
        key = f"{report.day} {firm} {report.report_id}"
        if self.updates.has(key):
            return
        limit, latest = _restore(self.updates.last + 1, firm, record.frame), self.latest.open.get(firm)
        self.updates.add(firm, record.frame, key=key)
        if latest is None or not _is_overtaken(report, latest.limit):
            self.latest.put(firm, _Latest(limit))
        self._state.changed(self.updates)


def _is_overtaken(report: PositionReport, latest: TradingLimit) -> bool:
    """A limit of an earlier day, or a day's opening limit after its update, is only history."""
    is_opening = report.source.lower() == _NEW
    return report.day < latest.day or (report.day == latest.day and is_opening and latest.is_update)


def _restore(cursor: int, firm: Any, frame: bytes) -> TradingLimit:
    report = PositionReport.from_frame(frame)
    if (amount := report.limit) is None:
        raise DecodeError("a PositionReport needs a PosAmt(708) of type LMT")
    return TradingLimit(firm, amount, report.day, report.source.lower() == _UPDATE, cursor, frame)
