"""Every holding, the firm's and each strategy's, worked out from the fills.

The ledger reads the series of fills from a cursor of its own, and only when a figure is wanted or a checkpoint is due.
So a fill pays nothing for it on the way to the user, and a journal of format 1 is simply one whose cursor is still 0.
A checkpoint leaves a burst of fills for the lull that follows it.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Context, Decimal
from functools import partial
from typing import Any

from member_sdk.client.live import LiveSession
from member_sdk.client.state import State
from member_sdk.fix.codes import TradeKind
from member_sdk.fix.values import EXACT
from member_sdk.journal.records import Record
from member_sdk.journal.store import Checkpoint
from member_sdk.journal.table import Fact, Table
from member_sdk.trading.fill_history import EARLY
from member_sdk.trading.fills import Corrected, FillBook, Reassigned
from member_sdk.trading.portfolio.figures import SHARE, STATEMENT, TRADE, TRANSFER, UNPRICED, Entry, Figures
from member_sdk.trading.portfolio.holding import Holding, Page
from member_sdk.trading.reference import ONE, PERCENT
from member_sdk.trading.state import DIRECTIONS, ZERO, Fill

STATED = "positions"
"""The type of the note that `set_positions` writes."""
_CURSOR, _STATEMENTS = "ledger", "position_statements"
_currency_in = re.compile(rb"\x0115=([A-Z]{3})\x01").search
_gross_amount_in = re.compile(rb"\x01381=([0-9]{1,20}(?:\.[0-9]{1,20})?)\x01").search
_ROUGHLY = Context(prec=4)
"""A gross amount is rounded to the cent."""
_TRADE = TradeKind.TRADE
_BURST, _MOST_PUT_OFF = 512, 65_536
"""Fills. Whoever next wants a figure waits for those that have been put off."""
_FILLS_IN_A_STEP, _BETWEEN_STEPS = 256, 0.01


@dataclass(slots=True, eq=False)
class PositionsStated:
    """`set_positions` has changed a position."""


class Ledger:
    """The firm's holding has every fill, so it is no sum of the strategies': their trades with the market offset."""

    def __init__(self, state: State, fills: FillBook, session: LiveSession) -> None:
        state.journal.register(self)  # ahead of its tables, which `save` brings up to date
        self._state, self._fills, self._session = state, fills, session
        self._holdings = Table(state.journal, "holdings", Holding.restore)
        self._pages = Table(state.journal, "holding_pages", Page.restore)
        self.statements: Table[Fact[str]] = Table(state.journal, _STATEMENTS, Fact.restore)
        """By its key, the serial of each call to `set_positions` that has taken effect."""
        self.on_change: Callable[[str], None] | None = None
        """It is told the instrument of each holding that changes."""
        self._cursor = 0
        self._by_strategy: dict[str | None, dict[str, Holding]] = {}
        self._holders: dict[str, list[str | None]] = {}
        self._corrected: dict[int, Corrected] = {}
        self._day = 0
        self._day_starts = self._day_ends = datetime.min.replace(tzinfo=UTC)
        state.kept_spaces.append(_STATEMENTS)
        state.journal.on_load(self._on_load)
        state.on_note(STATED, self._on_statement)
        state.on(Corrected, lambda event: self._corrected.__setitem__(event.cursor, event))
        state.on(Reassigned, self._on_reassigned)

    def of(self, strategy: str | None) -> Mapping[str, Holding]:
        """By instrument, up to date."""
        self.catch_up()
        return self._by_strategy.get(strategy, {})

    def holders(self, instrument: str) -> Collection[str | None]:
        """The strategies that have ever held it, and None for the firm."""
        self.catch_up()
        return self._holders.get(instrument, ())

    def pages_back(self, holding: Holding) -> Iterator[Page]:
        return holding.pages_back(self._pages)

    def catch_up(self, leave: int = 0) -> None:
        """Book the new fills, until at most `leave` are left."""
        series = self._fills.series
        while self._cursor < series.last - leave:
            fills, end = series.read(self._cursor)
            self._cursor = min(end, series.last)  # a reader's store may be a checkpoint ahead of its state
            for fill in fills:
                if fill.cursor <= series.last and not (fill.is_copy or fill._key.endswith(EARLY)):
                    self._book(fill)

    # Checkpoints.

    def load(self) -> None:
        self._cursor, self._corrected = self._state.journal.get(_CURSOR, 0), {}

    def save(self, checkpoint: Checkpoint) -> None:
        """Nothing is put off by a checkpoint that prunes pages, for they may hold fills that are not yet booked."""
        last, can_wait = self._fills.series.last, not (self._corrected or checkpoint.dropped.pages)
        if self._session.running and last - self._cursor > _BURST and can_wait:
            self.catch_up(_MOST_PUT_OFF)
            self._session.later(_BETWEEN_STEPS, partial(self._step, last))
        else:
            self.catch_up()
        if self._cursor != self._state.journal.get(_CURSOR, 0):
            checkpoint.settings[_CURSOR] = self._cursor

    def saved(self) -> None:
        pass

    def _step(self, last: int) -> None:
        """If more fills have come, the next checkpoint takes over."""
        if self._cursor < last == self._fills.series.last:
            self.catch_up(max(last - self._cursor - _FILLS_IN_A_STEP, 0))
            self._session.later(_BETWEEN_STEPS, partial(self._step, last))

    def _on_load(self) -> None:
        self._by_strategy, self._holders = {}, {}
        for key, holding in self._holdings.open.items():
            strategy, _, instrument = key.partition(":")
            self._by_strategy.setdefault(strategy or None, {})[instrument] = holding
            self._holders.setdefault(instrument, []).append(strategy or None)
        if not self._holdings.open:
            self._take_in_history()

    def _take_in_history(self) -> None:
        """For a journal from before there was a ledger. What its remaining fills do not explain has no known cost."""
        pruned = self._fills.series.pruned
        self._cursor = max(self._cursor, pruned)
        self.catch_up()
        for instrument, net in self._fills.positions.of(None).items():
            holding = self._holding(None, instrument)
            if (missing := EXACT.subtract(net.quantity, holding.figures.quantity)) or pruned:
                pages = list(holding.pages_back(self._pages))
                pages[-1].opening = Figures(missing, None if missing else ZERO, None, carried=missing).dump()
                holding.add_up(pages, self._pages)

    # Fills.

    def _book(self, fill: Fill) -> None:
        if not (direction := DIRECTIONS.get(fill.side)):
            return
        quantity = fill.quantity if direction > 0 else fill.quantity.copy_negate()
        exec_ids = (fill.exec_id,) if fill.exec_id else ()
        at = fill.time.timestamp() if (day := self._day_of(fill.time)) else 0
        entry = Entry(TRADE, quantity, fill.price, day, fill.id, exec_ids, fill.match_id, at)
        corrected = self._corrected.pop(fill.cursor, None) if self._corrected else None
        for strategy in (None,) if fill.strategy is None else (None, fill.strategy):
            holding = self._holding(strategy, fill.instrument)
            if fill.kind is _TRADE:
                holding.add(entry if _is_priced(holding, fill) else entry._replace(kind=UNPRICED), self._pages)
            else:
                self._revise(holding, fill, entry, corrected)

    def _revise(self, holding: Holding, fill: Fill, told: Entry, corrected: Corrected | None) -> None:
        """Apply a bust or a correction to the entry that it is about."""
        is_bust, was = fill.kind is TradeKind.CANCEL, None
        if is_bust:
            was = told
        elif corrected is not None:
            was = told._replace(quantity=corrected.quantity.copy_sign(told.quantity), price=corrected.price)
        if (found := self._find(holding, fill, told, was)) is None:
            # Its page has been pruned. Trading it back keeps the quantity and the total P&L right.
            if was is not None:
                holding.add(was._replace(kind=TRANSFER, quantity=was.quantity.copy_negate()), self._pages)
                if not is_bust:
                    holding.add(told._replace(kind=TRANSFER), self._pages)
            return
        pages, place = found
        entry = pages[-1].entries[place]
        left = EXACT.subtract(entry.quantity, (was or entry).quantity)
        if is_bust:
            entry = entry._replace(quantity=left)
        else:
            entry = entry._replace(
                kind=entry.kind if entry.price else TRADE, quantity=EXACT.add(left, told.quantity), price=told.price,
                exec_ids=entry.exec_ids + told.exec_ids,
            )  # fmt: skip
        pages[-1].entries[place] = entry
        holding.add_up(pages, self._pages)

    def _find(self, holding: Holding, fill: Fill, told: Entry, was: Entry | None) -> tuple[list[Page], int] | None:
        """The latest of the entries that fit a revision best: the pages back to its own, and its place there.

        Every id is optional on the wire, so an entry may fit by its ids, by its terms or by both.
        """
        pages, best, found, size = [], 0, None, (was or told).quantity.copy_abs()
        for page in holding.pages_back(self._pages):
            pages.append(page)
            for place, entry in reversed(list(enumerate(page.entries))):
                if entry.id != told.id or not entry.quantity or entry.quantity.is_signed() != told.quantity.is_signed():
                    continue
                if fill.ref_exec_id and entry.exec_ids:
                    is_named = fill.ref_exec_id in entry.exec_ids
                else:
                    is_named = fill.match_id == entry.match_id
                has_terms = was is None or (entry.price == was.price and entry.quantity.copy_abs() >= size)
                if (fit := 2 * is_named + has_terms) > best:
                    best, found = fit, (pages.copy(), place)
                    if is_named and has_terms:
                        return found
        return found

    def _on_reassigned(self, event: Reassigned) -> None:
        self.catch_up()
        owner = None if event.id is None else self._state.strategies.owner(event.id)
        holding = self._holding(None, event.instrument)
        pages = list(holding.pages_back(self._pages))
        for page in reversed(pages):
            for place, entry in enumerate(page.entries):
                if entry.id == event.former_id:
                    moved = entry._replace(quantity=ZERO) if event.id is None else entry._replace(id=event.id)
                    page.entries[place] = moved
                    if owner is not None:
                        self._holding(owner, event.instrument).add(moved, self._pages)
        holding.add_up(pages, self._pages)
        if lost := EXACT.subtract(self._fills.positions.get(None, event.instrument), holding.figures.quantity):
            holding.add(Entry(TRANSFER, lost, None, 0), self._pages)  # pruning has dropped their pages

    # Statements.

    def _on_statement(self, note: dict[str, Any], record: Record) -> None:
        if self.statements.lookup(note["key"]) is not None:
            return
        self.statements.put(note["key"], Fact(note["serial"]))
        self.catch_up()
        for instrument, (quantity, cost) in note["positions"].items():
            self._state_position(note["strategy"], instrument, Decimal(quantity), cost and Decimal(cost), record.at)
        for instrument, currency in note.get("currencies", {}).items():  # or a fill in another would set it
            for strategy in {None, note["strategy"]}:
                holding = self._holding(strategy, instrument)
                holding.currency = holding.currency or currency
        self._state.publish(PositionsStated())

    def _state_position(
        self, strategy: str | None, instrument: str, quantity: Decimal, cost: Decimal | None, at: float
    ) -> None:
        day = self._state.calendar.day_at(at).toordinal()
        holding = self._holding(strategy, instrument)
        held, held_at, held_for = holding.figures.quantity, holding.figures.unit_cost, holding.figures.cost
        self._fills.restate(strategy, instrument, quantity)
        if quantity == held and cost in (None, held_at):
            return
        holding.add(Entry(STATEMENT, EXACT.subtract(quantity, held), cost, day, at=at), self._pages)
        if strategy is None:
            return
        firms, change = self._holding(None, instrument), EXACT.subtract(quantity, held)
        total, total_for, stated_for = firms.figures.quantity, firms.figures.cost, holding.figures.cost
        if total_for is not None and held_for is not None and stated_for is not None:
            more = EXACT.subtract(stated_for, held_for)
            after = EXACT.add(total, change), EXACT.add(total_for, more)
            if all(after) and len({each.is_signed() for each in (held, quantity, total, *after) if each}) == 1:
                firms.add(Entry(SHARE, change, more, day, at=at), self._pages)
                return
        # It offsets another strategy's position, and the firm realises the difference as it would for a trade.
        firms.add(Entry(TRANSFER, held.copy_negate(), held_at, day, at=at), self._pages)
        firms.add(Entry(TRANSFER, quantity, cost, day, at=at), self._pages)

    def _holding(self, strategy: str | None, instrument: str) -> Holding:
        """A holding that is about to change."""
        held = self._by_strategy.get(strategy) or self._by_strategy.setdefault(strategy, {})
        if (holding := held.get(instrument)) is None:
            holding = held[instrument] = Holding(f"{strategy or ''}:{instrument}")
            self._holders.setdefault(instrument, []).append(strategy)
        self._holdings.put(holding.key, holding)
        if self.on_change is not None:
            self.on_change(instrument)
        return holding

    def _day_of(self, time: datetime) -> int:
        if not self._day_starts <= time < self._day_ends:
            calendar = self._state.calendar
            try:
                day = calendar.day(time)
                self._day_starts, self._day_ends = calendar.start_of(day), calendar.start_of(day + timedelta(days=1))
            except OverflowError:  # a gateway's stand-in for "no time"
                return 0
            self._day = day.toordinal()
        return self._day


def _is_priced(holding: Holding, fill: Fill) -> bool:
    """Whether a fill's price can count in a holding. It also teaches the holding what the fill tells of its prices."""
    if (stated := _currency_in(fill._frame)) and (currency := stated[1].decode()) != holding.currency:
        if not holding.can_price(currency):
            return False
        holding.currency = currency
    if holding.factor is None and fill.price and fill.quantity and (gross := _gross_amount_in(fill._frame)):
        share = _ROUGHLY.divide(Decimal(gross[1].decode()), EXACT.multiply(fill.price, fill.quantity))
        holding.factor = (min(share, PERCENT) if share < 2 * PERCENT else ONE) or None
    return bool(fill.price)
