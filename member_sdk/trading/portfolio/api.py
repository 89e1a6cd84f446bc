"""`trader.portfolio`, and `trader.set_positions`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from member_sdk.client.request import check_id
from member_sdk.client.scope import Scoped
from member_sdk.client.services import Services
from member_sdk.display import MOST_ROWS, Displayed, listing, mapping_repr
from member_sdk.errors import InvalidRequest
from member_sdk.fix.validation import plain
from member_sdk.fix.values import EXACT, to_decimal
from member_sdk.trading.fills import AVERAGING
from member_sdk.trading.marks import Marks
from member_sdk.trading.portfolio.figures import Figures
from member_sdk.trading.portfolio.ledger import STATED, Ledger
from member_sdk.trading.portfolio.valuation import Valuations
from member_sdk.trading.reference import Named, Valuation
from member_sdk.trading.state import ZERO

_CENT, _LEFT_FROM_ROUNDING = Decimal("0.01"), Decimal("1e-40")


@dataclass(frozen=True, slots=True)
class Position(Displayed):
    """A holding in one instrument at one moment. P&L is before fees, in `currency`. An unknown figure is None."""

    instrument: str
    quantity: Decimal
    """The net quantity. It is negative for a short position."""
    average_cost: Decimal | None
    """The weighted average, as a price. None if the position is flat."""
    mark: Decimal | None
    """The live mid, or else the reference price."""
    value: Decimal | None
    """What the quantity is worth at the mark."""
    realised: Decimal | None
    """The P&L realised since the journal began."""
    unrealised: Decimal | None
    pnl: Decimal | None
    """Realised and unrealised together."""
    currency: str | None
    _shown = ("instrument", "quantity", "average_cost", "mark", "value", "realised", "unrealised", "pnl", "currency")


class Portfolio(Scoped, Mapping[str, Position]):
    """The `Position` in each instrument that has ever been held.

    Looking up any other instrument gives a flat position. A name that is not an instrument raises KeyError.
    """

    def __init__(self, services: Services, ledger: Ledger, marks: Marks, valuations: Valuations) -> None:
        self._services, self._ledger, self._marks, self._valuations = services, ledger, marks, valuations
        self._narrow(services.scopes[None])

    def __getitem__(self, name: Named) -> Position:
        if (instrument := self._instrument(name)) is None:
            raise KeyError(name)
        holding = self._ledger.of(self._scope.name).get(instrument)
        valuation = self._valuations.of(instrument, self._scope.name)
        mark = self._marks.mark(instrument, self._scope.name, valuation.currency)
        return valued(instrument, Figures() if holding is None else holding.figures, mark, valuation)

    def __iter__(self) -> Iterator[str]:
        return iter(list(self._ledger.of(self._scope.name)))

    def __len__(self) -> int:
        return len(self._ledger.of(self._scope.name))

    def __contains__(self, name: object) -> bool:
        return self._instrument(name) in self._ledger.of(self._scope.name)

    @property
    def pnl(self) -> dict[str | None, Decimal | None]:
        """Realised and unrealised P&L together, by currency. A total is None if a part of it is not known."""
        totals: dict[str | None, Decimal | None] = {}
        for position in self.values():
            total, pnl = totals.get(position.currency, ZERO), position.pnl
            totals[position.currency] = None if total is None or pnl is None else EXACT.add(total, pnl)
        return totals

    def __repr__(self) -> str:
        return mapping_repr(self)

    def _repr_html_(self) -> str | None:
        return self._html(MOST_ROWS)

    def _html(self, rows: int) -> str | None:
        """The largest positions have the first claim on the rows. The totals are of all."""
        if not self:
            return None
        held = sorted(self.values(), key=lambda each: (not each.quantity, -abs(each.value or ZERO), each.instrument))
        totals = [(currency, "not known" if pnl is None else f"{pnl:,.2f}") for currency, pnl in self.pnl.items()]
        title = "Positions: P&L " + ", ".join(" ".join(filter(None, total)) for total in totals)
        title += f"; {rows} of {len(held):,} shown" if len(held) > rows else ""
        return listing(title, held[:rows], self._marks.data.symbol)

    def _instrument(self, name: object) -> str | None:
        if isinstance(name, str) and name in self._ledger.of(self._scope.name):
            return name
        try:
            return self._marks.data.instrument(name)
        except InvalidRequest:
            return None

    async def _set(self, positions: Any, id: str | None) -> bool:
        if not callable(getattr(positions, "items", None)) or hasattr(positions, "columns"):
            kind = type(positions).__name__
            raise InvalidRequest(
                f"positions: must be a mapping from instrument to quantity or (quantity, cost), not {kind}"
            )
        stated: dict[str, tuple[str, str | None]] = {}
        for name, held in positions.items():
            try:
                instrument = self._marks.data.instrument(name)
                if instrument in stated:
                    raise InvalidRequest(f"{instrument} is named twice")
                stated[instrument] = _stated(held)
            except ValueError as error:
                raise InvalidRequest(f"positions[{getattr(name, 'isin', name)!r:.40}]: {error}") from None
        serial, strategy = self._services.environment.wire_ids(), self._scope.name
        key = f"{strategy or ''}:{serial if id is None else check_id(id)}"
        self._services.state.require_journal()
        if key not in self._ledger.statements:
            note = {"type": STATED, "key": key, "serial": serial, "strategy": strategy, "positions": stated}
            listed = {instrument: self._valuations.listed(instrument) for instrument in stated}
            currencies = {instrument: valuation.currency for instrument, valuation in listed.items() if valuation}
            await self._services.session.write_note(note | {"currencies": currencies})
        return self._ledger.statements[key].value == serial


def valued(instrument: str, figures: Figures, mark: Decimal | None, valuation: Valuation) -> Position:
    quantity, (currency, factor) = figures.quantity, valuation
    value = ZERO if not quantity else None if mark is None else EXACT.multiply(quantity, mark)
    unrealised = None if value is None or figures.cost is None else EXACT.subtract(value, figures.cost)
    pnl = None if unrealised is None or figures.realised is None else EXACT.add(figures.realised, unrealised)
    value, realised, unrealised, pnl = (
        None if amount is None or (amount and factor is None) else _money(EXACT.multiply(amount, factor or 0))
        for amount in (value, figures.realised, unrealised, pnl)
    )
    cost = figures.unit_cost
    return Position(instrument, quantity, cost and _money(cost), mark, value, realised, unrealised, pnl, currency)


def _stated(held: object) -> tuple[str, str | None]:
    if isinstance(held, tuple | list) and len(held) != 2:
        raise ValueError(f"must be a quantity or (quantity, cost), not {len(held)} values")
    given = held if isinstance(held, tuple | list) else (held, None)
    quantity, cost = _number("quantity", given[0]), None if given[1] is None else _number("cost", given[1])
    if cost is not None and cost < 0:
        raise ValueError(f"cost: is a price, so it cannot be {cost}; a short position has a negative quantity")
    whole = quantity.to_integral_value()
    return str(whole if whole == quantity else quantity), None if cost is None else str(cost)


def _number(name: str, value: object) -> Decimal:
    value = plain(name, value)
    try:
        return to_decimal(value)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _money(amount: Decimal) -> Decimal:
    """At most 28 digits, with no more zeros at the end than cents have."""
    amount = AVERAGING.normalize(EXACT.quantize(amount, _LEFT_FROM_ROUNDING)) or ZERO
    cents = EXACT.quantize(amount, _CENT)
    return cents if cents == amount else amount
