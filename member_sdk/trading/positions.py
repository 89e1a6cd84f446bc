"""The net quantity that the firm, and each strategy, holds of each instrument."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, ClassVar

from member_sdk.client.state import State
from member_sdk.display import table
from member_sdk.fix.codes import Side
from member_sdk.fix.values import EXACT
from member_sdk.journal.table import Dump, Table
from member_sdk.trading.state import DIRECTIONS, ZERO

_MOVES = {side: EXACT.add if direction > 0 else EXACT.subtract for side, direction in DIRECTIONS.items()}


@dataclass(slots=True, weakref_slot=True)
class _Net:
    quantity: Decimal
    alias: ClassVar[None] = None
    open: ClassVar[bool] = True

    def dump(self) -> Dump:
        return self.quantity, ()

    @classmethod
    def restore(cls, key: str, stored: str, frames: list[bytes]) -> _Net:
        return cls(Decimal(stored))


class NetQuantities:
    """The firm's quantity is the total: it includes every strategy's."""

    def __init__(self, state: State, space: str) -> None:
        self._firms = Table(state.journal, space, _Net.restore)
        self._strategies = Table(state.journal, f"strategy_{space}", _Net.restore)
        """Under the strategy's name, a colon and the instrument."""
        self._by_strategy: dict[str, dict[str, _Net]] = {}
        state.journal.on_load(self._reindex)

    def of(self, strategy: str | None) -> Mapping[str, _Net]:
        """By instrument. It has those that are flat by now, too."""
        return self._firms.open if strategy is None else self._by_strategy.get(strategy, {})

    def get(self, strategy: str | None, instrument: str) -> Decimal:
        net = self.of(strategy).get(instrument)
        return ZERO if net is None else net.quantity

    def shift(self, strategy: str | None, instrument: str, side: Side, quantity: Decimal) -> None:
        """Move a strategy's quantity and the firm's with it, or with None only the firm's."""
        firms = self._firms
        if (net := firms.open.get(instrument)) is None:
            firms.put(instrument, net := _Net(ZERO))
        if (move := _MOVES.get(side)) is not None:
            net.quantity = move(net.quantity, quantity)
        firms.unsaved[instrument] = net
        if strategy is not None and move is not None:
            held = self._by_strategy.setdefault(strategy, {})
            net = held.get(instrument) or held.setdefault(instrument, _Net(ZERO))
            net.quantity = move(net.quantity, quantity)
            self._strategies.put(f"{strategy}:{instrument}", net)

    def _reindex(self) -> None:
        self._by_strategy = {}
        for key, net in self._strategies.open.items():
            strategy, _, instrument = key.partition(":")
            self._by_strategy.setdefault(strategy, {})[instrument] = net


class Positions(dict[str, Decimal]):
    """Lists the instruments that are not flat, and gives 0 for any other. It also takes a symbol or an `Instrument`."""

    _symbols: Mapping[str, str] = {}

    @classmethod
    def of(cls, held: Mapping[str, _Net], symbols: Mapping[str, str]) -> Positions:
        positions = cls({instrument: net.quantity for instrument, net in held.items() if net.quantity})
        positions._symbols = symbols
        return positions

    def _key(self, name: Any) -> Any:
        return self._symbols.get(name, name) if isinstance(name, str) else getattr(name, "isin", name)

    def __missing__(self, name: object) -> Decimal:
        return super().get(self._key(name), ZERO)

    def __contains__(self, name: object) -> bool:
        return super().__contains__(self._key(name))

    def get(self, name: Any, default: Any = None, /) -> Any:
        return super().get(self._key(name), default)

    def _repr_html_(self) -> str:
        return table("Positions", ("instrument", "quantity"), sorted(self.items()))
