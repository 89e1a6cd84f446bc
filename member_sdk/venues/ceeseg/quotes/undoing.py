"""Sharing an annulment or a rollback among the fills that it may be about.

Such a report need not name its fill, and one fill may be undone by an annulment, a rollback and trade capture alike.
So what could be either an echo or news counts as an echo, and the doubt is told.
"""

from __future__ import annotations

from decimal import Decimal

from member_sdk.fix.values import EXACT
from member_sdk.trading.state import ZERO
from member_sdk.venues.ceeseg.quotes.lot import Lot
from member_sdk.venues.ceeseg.quotes.messages import QuoteExecution
from member_sdk.venues.ceeseg.trade_capture.allocations import total

MAY_REPEAT = "may repeat an earlier one or undo another fill, and counts as a repeat"
_TOO_MUCH = "is of more than the fills that we know"
_NO_QUANTITY = "states no quantity, and counts as that of one whole fill"


class Undoing:
    """One report, and its `lots`: the preliminary ones first, and then the others from the latest."""

    def __init__(self, report: QuoteExecution, lots: list[Lot], *, annuls: bool, named: bool) -> None:
        self.lots = lots
        self.doubt: str | None = None
        self._report, self._annuls, self._named = report, annuls, named
        self._rest = (report.quantity or ZERO).copy_abs()

    def has_room(self) -> bool:
        """Whether enough stands for the report to be news."""
        preliminary_only = self._annuls and not self._named
        room = total(lot.unconfirmed if preliminary_only else min(lot.standing, lot.left) for lot in self.lots)
        return room > 0 and room >= self._rest

    def apply(self, filled_before: Decimal | None) -> None:
        """Raise the lots' `undone`. `filled_before` is the CumQty of the leg's last annulment or rollback."""
        self._rest = self._rest or self._presumed_quantity()
        filled = self._report.filled
        is_counted = filled is not None and filled_before == EXACT.add(filled, self._rest)
        for lot in self.lots:
            share = self._take(lot, min(lot.unconfirmed, lot.left))
            lot.unconfirmed = EXACT.subtract(lot.unconfirmed, share)
        if self._rest and not self._annuls and not (is_counted and self.has_room()):
            self._echo_annulments()
        if self._rest and (self._named or not self._annuls):
            self._undo_final()
        rolled_back = total(EXACT.subtract(lot.undone, lot.annulled) for lot in self.lots)
        if self._rest > (rolled_back if self._annuls else ZERO):
            self.doubt = _TOO_MUCH

    def _presumed_quantity(self) -> Decimal:
        """LastQty is optional."""
        if self._annuls:
            return self.lots[0].unconfirmed or self.lots[0].whole
        lot = next((lot for lot in self.lots if lot.left or lot.annulled), self.lots[0])
        if not (lot.open or lot.annulled) and sum(each.trades for each in self.lots if each.left) > 1:
            self.doubt = _NO_QUANTITY
        return lot.unconfirmed or lot.annulled or lot.left or lot.whole

    def _echo_annulments(self) -> None:
        recent = []
        for lot in self.lots:
            recent.append(lot)
            if lot.trades:  # an annulment from before a final fill belongs to an earlier reallocation
                break
        has_room = self.has_room()
        if has_room and total(lot.annulled for lot in recent) < self._rest:
            return
        for lot in recent:
            if share := min(self._rest, lot.annulled):
                lot.annulled, self._rest = EXACT.subtract(lot.annulled, share), EXACT.subtract(self._rest, share)
                if has_room and not self._named:
                    self.doubt = MAY_REPEAT

    def _undo_final(self) -> None:
        def misses(lot: Lot) -> tuple[bool, ...]:
            is_busted = EXACT.subtract(lot.left, lot.standing) >= self._rest
            return lot.report.quote_id != self._report.quote_id, not is_busted, lot.left != self._rest

        lots = [lot for lot in self.lots if lot.left]
        is_guess, has_room = not self._named and len(lots) > 1, self.has_room()
        for lot in lots if self._named else sorted(lots, key=misses):
            busted = lot.standing < lot.left  # by trade capture
            if self._take(lot, lot.left) and is_guess:
                lot.guessed = True
                if busted and has_room:
                    self.doubt = MAY_REPEAT

    def _take(self, lot: Lot, most: Decimal) -> Decimal:
        share = min(self._rest, most)
        lot.undone, self._rest = EXACT.add(lot.undone, share), EXACT.subtract(self._rest, share)
        if self._annuls:
            lot.annulled = EXACT.add(lot.annulled, share)
        return share
