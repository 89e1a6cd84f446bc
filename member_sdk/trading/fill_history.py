"""Searching one order's fills, at a cost that does not grow with their number."""

from __future__ import annotations

from collections.abc import Iterable
from decimal import Decimal
from itertools import product

from member_sdk.fix.codes import TradeKind
from member_sdk.fix.message import Message
from member_sdk.fix.values import EXACT
from member_sdk.trading.messages import ExecutionReport, ReportDetails
from member_sdk.trading.state import ZERO, Fill

EARLY = "\tearly"
"""Ends the key of a bust or a correction that came before its fill, and so changed nothing."""
_ANY = ""
"""Stands for whichever id. A FIX field is never empty."""


class FillHistory:
    """An order's fills, busts and corrections. Most orders never need one: it is for busts and suspected repeats."""

    def __init__(self, fills: Iterable[Fill]) -> None:
        self.fills: list[Fill] = []
        """Oldest first."""
        self._by_exec_id: dict[str, list[int]] = {}
        """Where in `fills` an id occurs, as ExecID or as ExecRefID."""
        self._by_match_id: dict[str, list[int]] = {}
        self._early: dict[str, list[int]] = {}
        """By ExecRefID and by match id, where the busts and corrections are that came before their fill."""
        self._by_quantity: dict[Decimal, list[Fill]] = {}
        self._trades: set[tuple[Decimal, Decimal | None, str | None, str | None]] = set()
        self._unread: list[Fill] = []
        """The trades that are not yet in `_trades`, which needs their frames decoded."""
        for fill in fills:
            self.add(fill)

    def add(self, fill: Fill) -> None:
        if fill._key.endswith(EARLY):
            _note(self._early, (ReportDetails.decode(Message(fill._frame)).exec_ref_id, fill.match_id), len(self.fills))
        _note(self._by_exec_id, (fill.exec_id, fill.ref_exec_id), len(self.fills))
        _note(self._by_match_id, (fill.match_id,), len(self.fills))
        self.fills.append(fill)
        if fill.kind is TradeKind.TRADE:
            self._by_quantity.setdefault(fill.quantity, []).append(fill)
            self._unread.append(fill)

    def of(self, exec_ref_id: str | None, match_id: str | None) -> list[Fill]:
        """The fill with this ExecID, or else with this match id, and what has become of it since."""
        places = set(self._by_match_id.get(match_id or "", ()))
        ids, seen = [exec_ref_id, *(self.fills[place].exec_id for place in places)], set()
        while ids:
            if (id := ids.pop()) and id not in seen:
                seen.add(id)
                places.update(found := self._by_exec_id.get(id, ()))
                ids += (self.fills[place].exec_id for place in found)
        return history_in([self.fills[place] for place in sorted(places)], exec_ref_id, match_id)

    def ahead_of(self, fill: Fill) -> list[Fill]:
        """The early busts and corrections that give one of this fill's ids, oldest first."""
        places = {place for id in (fill.exec_id, fill.match_id) for place in self._early.get(id or "", ())}
        return [self.fills[place] for place in sorted(places)]

    def trades_of(self, quantity: Decimal) -> list[Fill]:
        return self._by_quantity.get(quantity, [])

    def has_trade(self, quantity: Decimal, filled: Decimal | None, exec_id: str | None, match_id: str | None) -> bool:
        """Whether a trade had this quantity and CumQty, and these ids wherever both it and the caller have one."""
        while self._unread:
            fill = self._unread.pop()
            cum_qty = ExecutionReport.decode(Message(fill._frame)).filled
            self._trades.update(product([fill.quantity], [cum_qty], (fill.exec_id, _ANY), (fill.match_id, _ANY)))
        exec_ids, match_ids = ([id, None] if id else [_ANY] for id in (exec_id, match_id))
        return not self._trades.isdisjoint(product([quantity], [filled], exec_ids, match_ids))


def _note(places: dict[str, list[int]], ids: Iterable[str | None], place: int) -> None:
    for id in filter(None, ids):
        places.setdefault(id, []).append(place)


def history_in(fills: list[Fill], exec_ref_id: str | None, match_id: str | None) -> list[Fill]:
    """What `FillHistory.of` gives, from among these fills only."""
    if exec_ref_id is not None and not any(fill.exec_id == exec_ref_id for fill in fills):
        # The fill may have come without its ExecID.
        has_none = any(fill.match_id == match_id and not fill.exec_id for fill in fills)
        exec_ref_id, match_id = None, match_id if has_none else None
    elif exec_ref_id is not None:
        match_id = None
    names = set() if exec_ref_id is None else {exec_ref_id}
    history = []
    for fill in fills:
        if fill._key.endswith(EARLY):
            continue
        if (match_id and fill.match_id == match_id) or fill.exec_id in names or fill.ref_exec_id in names:
            names.add(fill.exec_id or "")
            history.append(fill)
    return history


def what_stands(history: list[Fill]) -> tuple[Fill, Decimal]:
    """The latest statement of a fill, and how much of it no bust has undone."""
    original, standing = history[0], ZERO
    for fill in history:
        if fill.kind is TradeKind.CANCEL:
            standing = EXACT.subtract(standing, fill.quantity)
        else:
            original, standing = fill, fill.quantity
    return original, standing
