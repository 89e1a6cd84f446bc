"""What earlier runs have reported, as the journal and the result sheets tell it, set against a blotter."""

from __future__ import annotations

import asyncio
import re
from collections.abc import Iterable, Iterator
from datetime import timedelta
from pathlib import Path
from typing import Any

from member_sdk.client.request import Stage
from member_sdk.desk.blotter.model import Blotter, BlotterError, BlotterRow
from member_sdk.desk.blotter.results import ids_sent, sheet_beside
from member_sdk.journal.location import MEMORY, describe
from member_sdk.tables import Remark
from member_sdk.venues.oboe.client import OboeReporter
from member_sdk.venues.oboe.codes import Transaction
from member_sdk.venues.oboe.state import terms_in

_IDS_NAMED = 5
_TRADES_PER_TURN = 64


class Earlier:
    def __init__(self, reporter: OboeReporter, blotter: Blotter) -> None:
        self._reporter, self._blotter, self._requests = reporter, blotter, reporter._state.requests
        self._ids = {row.id for row in blotter.rows} | {change.id for change in blotter.changes}
        self._others = [id for id in (*reporter.trades, *reporter.unresolved) if id not in self._ids]
        self._lookalikes = {_blurred(id): id for id in self._others}
        self._by_essence: dict[tuple[object, ...], str] = {}
        self.warnings: list[Remark] = []

    async def look(self, output: Path | None) -> None:
        """Raise BlotterError if a result sheet shows that the blotter was reported with another journal."""
        gone: dict[str, None] = {}
        for sheet in self._sheets(output):
            ids = await asyncio.to_thread(ids_sent, sheet)
            await self._require_known(sheet, ids)
            gone |= dict.fromkeys(id for id in ids if id not in self._ids and self._stands(id))
        same_days = await self._read_same_days()
        if any(map(self.is_known, self._ids)):  # it is a later version of a file, whatever its name is now
            gone |= dict.fromkeys(same_days)
        if gone:
            text = f"reported before, and not in the file now: {_listed(gone)}. Only the action cancel ends a trade"
            self.warnings.append(Remark(None, None, text))

    def is_known(self, id: str) -> bool:
        request = self._requests.get(id)
        return request is not None and request.stage not in (Stage.REJECTED, Stage.NOT_SENT)

    def first_terms(self, id: str) -> dict[str, Any] | None:
        request = self._requests.get(id)
        is_report = request is not None and request.kind == Transaction.NEW and request.frame
        return dict(terms_in(request.frame)) if request and is_report else None

    def lookalike(self, id: str) -> str | None:
        """A reported id that differs from this one only by punctuation, case or leading zeros."""
        return self._lookalikes.get(_blurred(id))

    def twin(self, row: BlotterRow) -> str | None:
        """Saving a CSV file from Excel turns the id 0042 into 42, and the same trade must not go out under both."""
        id = self.lookalike(row.id)
        sent = None if id is None else self.first_terms(id)
        if sent is None or sent["traded_at"].date() != row.traded_at.date():  # it drops the seconds, too
            return None
        return id if all(sent[name] == getattr(row, name) for name in ("isin", "side", "quantity")) else None

    def double(self, row: BlotterRow) -> str | None:
        """The id of a standing trade with the same terms. It may be the same trade, or just one like it."""
        return self._by_essence.get(_essence(row))

    def _sheets(self, output: Path | None) -> Iterator[Path]:
        if self._reporter.config.journal == MEMORY:  # as with a sandbox, where every run starts afresh
            return
        usual = self._blotter.path and sheet_beside(self._blotter.path)
        for sheet in dict.fromkeys(filter(None, (output, usual))):
            yield sheet
            yield from (path for n in range(2, 10) if (path := sheet.with_stem(f"{sheet.stem}-{n}")).exists())

    async def _require_known(self, sheet: Path, ids: list[str]) -> None:
        known, lacking = {*self._lookalikes, *(_blurred(id) for id in self._ids if self.is_known(id))}, []
        for count, id in enumerate(ids):
            # An id may have been set free since, and the sheet may have put an apostrophe before it.
            if _blurred(id) not in known and not (self._requests.get(id) or self._requests.get(id.replace("'", ""))):
                lacking.append(id)
            if count % _TRADES_PER_TURN == 0:
                await asyncio.sleep(0)
        if lacking:
            config = self._reporter.config
            raise BlotterError(
                f"{sheet} shows trades that the journal {describe(config.journal, config._session_name)} lacks:"
                f" {_listed(lacking)}. They would be reported twice. Set `journal` in the config to the one that"
                " reported them, or move the sheet away if it is from another environment"
            )

    async def _read_same_days(self) -> list[str]:
        """The other standing trades that this session has reported for the blotter's days, oldest first."""
        days = {row.traded_at.date() for row in self._blotter.rows}
        since = min((row.traded_at - timedelta(days=1) for row in self._blotter.rows), default=None)
        found = []
        for count, id in enumerate(reversed(self._others) if since else ()):
            if (trade := self._reporter._entry.trades.lookup(id)) is None or trade.cancelled:
                continue
            if since and 0 < trade.first_sent_at < since.timestamp():  # a trade is reported after it is made
                break
            if trade.terms.traded_at.date() in days:
                self._by_essence[_essence(trade.terms)] = id
                found += [id] if trade.first_sent_at else []
            if count % _TRADES_PER_TURN == 0:
                await asyncio.sleep(0)
        return found[::-1]

    def _stands(self, id: str) -> bool:
        trade = self._reporter._entry.trades.lookup(id)
        return trade is not None and not trade.cancelled


def _essence(terms: Any) -> tuple[object, ...]:
    minute = terms.traded_at.replace(second=0, microsecond=0)
    return terms.isin, terms.side, terms.quantity, terms.price, minute, terms.counterparty


def _blurred(id: str) -> str:
    return re.sub(r"[\W_]+|(?<![0-9])0+", "", id.removesuffix(".0")).casefold()


def _listed(ids: Iterable[str]) -> str:
    ids = list(ids)
    more = f" and {len(ids) - _IDS_NAMED:,} more" if len(ids) > _IDS_NAMED else ""
    return ", ".join(map(repr, ids[:_IDS_NAMED])) + more
