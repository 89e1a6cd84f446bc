"""From quantities and prices to money: each instrument's currency, and whether its price is a percentage."""

from __future__ import annotations

from decimal import Decimal
from typing import Any

from member_sdk.client.live import LiveSession
from member_sdk.client.state import State
from member_sdk.journal.records import Record
from member_sdk.journal.table import Fact, Table
from member_sdk.trading.config import TradingConfig
from member_sdk.trading.portfolio.ledger import Ledger
from member_sdk.trading.reference import ONE, PERCENT, ReferenceData, Valuation

_LISTED = "listed"
"""The type of the note, and the name of the table and of its one row."""


class Valuations:
    """What a list of instruments has told is journalled, so a bond is valued rightly after a restart or in a reader."""

    def __init__(
        self, config: TradingConfig, data: ReferenceData, ledger: Ledger, state: State, session: LiveSession
    ) -> None:
        self._data, self._ledger, self._session = data, ledger, session
        self._currency, self._percent_priced = config.currency, config.percent_priced
        self._rows: Table[Fact[dict[str, Any]]] = Table(state.journal, _LISTED, Fact.restore)
        self._journalled: dict[str, Valuation] = {}
        state.kept_spaces.append(_LISTED)
        state.on_note(_LISTED, self._apply)
        state.journal.on_load(self._load)
        data.on_lists.append(self._journal_news)

    def of(self, instrument: str, strategy: str | None) -> Valuation:
        """Where nothing says otherwise, a price is for one unit, and in the config's currency.

        Without a list, it goes by what anyone's fills have shown. The firm's holding has seen them all.
        """
        firms, own = self._ledger.of(None).get(instrument), self._ledger.of(strategy).get(instrument)
        currency, factor = self.listed(instrument) or (
            (None, ONE) if firms is None else (firms.currency, firms.factor or ONE)
        )
        if factor == ONE and instrument in self._percent_priced:
            factor = PERCENT
        return Valuation((own and own.currency) or currency or self._currency, factor)

    def listed(self, instrument: str) -> Valuation | None:
        return self._data.valuation(instrument) or self._journalled.get(instrument)

    def _journal_news(self) -> None:
        usual, news = Valuation(self._currency, ONE), {}
        for instrument in self._data.listed():
            if (listed := self._data.valuation(instrument) or usual) != self._journalled.get(instrument, usual):
                news[instrument] = [listed.currency, listed.factor and str(listed.factor)]
        if news:
            self._session.note({"type": _LISTED, "instruments": news})

    def _apply(self, note: dict[str, Any], record: Record) -> None:
        self._journalled |= _restore(note["instruments"])
        self._rows.put(_LISTED, Fact(self._journalled))

    def _load(self) -> None:
        self._journalled = _restore((self._rows.lookup(_LISTED) or Fact({})).value)


def _restore(stored: dict[str, Any]) -> dict[str, Valuation]:
    return {name: Valuation(currency, factor and Decimal(factor)) for name, (currency, factor) in stored.items()}
