"""Sharing an annulment or a rollback among the fills that it may be about.

Such a report need not name its fill, and one fill may be undone by an annulment, a rollback and trade capture alike.
So what could be either an echo or news counts as an echo, and the doubt is told.
"""

from __future__ import annotations

from decimal import Decimal

from member_sdk.fix.values import EXACT
from member_sdk.trading.state import ZERO
from member_sdk.venues.ceeseg.quotes.fill import QuoteFill
from member_sdk.venues.ceeseg.quotes.messages import QuoteExecution
from member_sdk.venues.ceeseg.trade_capture.allocations import total

MAY_REPEAT = "may be new or may repeat an earlier one, and was treated as a repeat"
_TOO_MUCH = "is for a larger quantity than the client has booked"
_NO_QUANTITY = "has no quantity, and was taken to undo one whole fill"


class Undoing:
    """One report, and its `fills`: the preliminary ones first, and then the others from the latest."""

    def __init__(self, report: QuoteExecution, fills: list[QuoteFill], *, annuls: bool, named: bool) -> None:
        self.fills = fills
        self.doubt: str | None = None
        self._report, self._annuls, self._named = report, annuls, named
        self._rest = (report.quantity or ZERO).copy_abs()

    def has_room(self) -> bool:
        """Whether enough stands for the report to be news."""
        preliminary_only = self._annuls and not self._named
        room = total(fill.unconfirmed if preliminary_only else min(fill.standing, fill.left) for fill in self.fills)
        return room > 0 and room >= self._rest

    def apply(self, filled_before: Decimal | None) -> None:
        """Raise the fills' `undone`. `filled_before` is the CumQty of the leg's last annulment or rollback."""
        self._rest = self._rest or self._presumed_quantity()
        filled = self._report.filled
        is_counted = filled is not None and filled_before == EXACT.add(filled, self._rest)
        for fill in self.fills:
            share = self._take(fill, min(fill.unconfirmed, fill.left))
            fill.unconfirmed = EXACT.subtract(fill.unconfirmed, share)
        if self._rest and not self._annuls and not (is_counted and self.has_room()):
            self._echo_annulments()
        if self._rest and (self._named or not self._annuls):
            self._undo_final()
        rolled_back = total(EXACT.subtract(fill.undone, fill.annulled) for fill in self.fills)
        if self._rest > (rolled_back if self._annuls else ZERO):
            self.doubt = _TOO_MUCH

    def _presumed_quantity(self) -> Decimal:
        """LastQty is optional."""
        if self._annuls:
            return self.fills[0].unconfirmed or self.fills[0].whole
        fill = next((fill for fill in self.fills if fill.left or fill.annulled), self.fills[0])
        if not (fill.open or fill.annulled) and sum(each.trades for each in self.fills if each.left) > 1:
            self.doubt = _NO_QUANTITY
        return fill.unconfirmed or fill.annulled or fill.left or fill.whole

    def _echo_annulments(self) -> None:
        recent = []
        for fill in self.fills:
            recent.append(fill)
            if fill.trades:  # an annulment from before a final fill belongs to an earlier reallocation
                break
        has_room = self.has_room()
        if has_room and total(fill.annulled for fill in recent) < self._rest:
            return
        for fill in recent:
            if share := min(self._rest, fill.annulled):
                fill.annulled, self._rest = EXACT.subtract(fill.annulled, share), EXACT.subtract(self._rest, share)
                if has_room and not self._named:
                    self.doubt = MAY_REPEAT

    def _undo_final(self) -> None:
        def misses(fill: QuoteFill) -> tuple[bool, ...]:
            is_busted = EXACT.subtract(fill.left, fill.standing) >= self._rest
            return fill.report.quote_id != self._report.quote_id, not is_busted, fill.left != self._rest

        fills = [fill for fill in self.fills if fill.left]
        is_guess, has_room = not self._named and len(fills) > 1, self.has_room()
        for fill in fills if self._named else sorted(fills, key=misses):
            busted = fill.standing < fill.left  # by trade capture
            if self._take(fill, fill.left) and is_guess:
                fill.guessed = True
                if busted and has_room:
                    self.doubt = MAY_REPEAT

    def _take(self, fill: QuoteFill, most: Decimal) -> Decimal:
        share = min(self._rest, most)
        fill.undone, self._rest = EXACT.add(fill.undone, share), EXACT.subtract(self._rest, share)
        if self._annuls:
            fill.annulled = EXACT.add(fill.annulled, share)
        return share
