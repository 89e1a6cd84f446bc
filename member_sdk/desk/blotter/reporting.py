"""Reporting a blotter. Each row's id is its request's id, so the journal knows what an earlier run has done."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from member_sdk.client.request import Stage
from member_sdk.desk.blotter.model import Blotter, BlotterRow
from member_sdk.desk.blotter.reading import read_as_of
from member_sdk.desk.blotter.results import BlotterResult, ResultSheet, RowResult, RowStatus
from member_sdk.errors import IdConflict, InvalidRequest, JournalError, NotSent, OutcomeUnknown, Rejected
from member_sdk.tables import ReadOptions, Remark
from member_sdk.venues.oboe import Notice, ReportedTrade
from member_sdk.venues.oboe.client import OboeReporter
from member_sdk.venues.oboe.codes import Transaction
from member_sdk.venues.oboe.state import terms_in

_IN_FLIGHT = 64
_UNKNOWNS_IN_A_ROW = 10
_ROWS_PER_TURN = 16


async def report_blotter(
    reporter: OboeReporter,
    source: object,
    *,
    output: str | PathLike[str] | None = None,
    progress: Callable[[int, int], object] | None = None,
    **options: Unpack[ReadOptions],
) -> BlotterResult:
    """Report the rows that OBOE does not have yet. `source` is a Blotter, or anything that `read_blotter` takes.

    A bad row raises BlotterError before anything is sent. After that nothing is raised: see `ok` and each row's
    status. `output` is a .csv or .xlsx path for the result sheet. `progress` is called with rows done and in all.
    """
    reporter._state.require_journal()
    if not isinstance(source, Blotter):  # in a thread, so that heartbeats go on
        source = await asyncio.to_thread(read_as_of, reporter._entry.clock(), source, reporter.config, options)
    elif options:
        raise InvalidRequest(f"{min(options)}: this blotter has been read already; give it to read_blotter")
    sheet = None if output is None else await asyncio.to_thread(ResultSheet, Path(output), source.path)
    rows = await _Run(reporter, source.rows, progress).finish()
    # Whether a report was late is for its trade to say: the row may have been sent on time, by an earlier run.
    warnings = [warning for warning in source.warnings if not isinstance(warning.text, Notice)]
    written = None
    try:
        written = await asyncio.to_thread(sheet.write, rows) if sheet else None
    except OSError as error:
        warnings.append(Remark(None, None, f"the result sheet could not be written ({error}); run again to get it"))
    if written is not None and output is not None and written != Path(output):
        warnings.append(Remark(None, None, f"{output} is open in another program, so the results are in {written}"))
    return BlotterResult(rows, warnings, written)


class _Run:
    def __init__(
        self, reporter: OboeReporter, rows: Sequence[BlotterRow], progress: Callable[[int, int], object] | None
    ) -> None:
        self._reporter, self._rows, self._progress = reporter, rows, progress
        self._requests = reporter._state.requests
        self._results: dict[int, RowResult] = {}
        self._stopped: str | None = None
        self._unknowns = 0
        ids = {row.id for row in rows}
        self._lookalikes = {_blurred(id): id for id in (*reporter.trades, *reporter.unresolved) if id not in ids}

    async def finish(self) -> list[RowResult]:
        config = self._reporter.config
        # A report's timeout runs while it waits for `max_rate`, so no more may wait than can go in half of it.
        width = min(_IN_FLIGHT, int(config.max_rate * config.timeout / 2) or 1) if config.max_rate else _IN_FLIGHT
        queue = enumerate(self._rows)
        workers = [asyncio.create_task(self._work(queue)) for _ in range(width)]
        try:
            await asyncio.gather(*workers)
        finally:
            for worker in workers:
                worker.cancel()
            await asyncio.wait(workers)
        return [self._results[index] for index in range(len(self._rows))]

    async def _work(self, queue: Iterator[tuple[int, BlotterRow]]) -> None:
        for index, row in queue:
            try:
                self._results[index] = await self._settle(row)
            except JournalError as error:
                self._results[index] = RowResult(row.id, row.row, RowStatus.UNKNOWN, error=str(error))
            if self._progress is not None:
                self._progress(len(self._results), len(self._rows))
            if index % _ROWS_PER_TURN == 0:  # rows that were reported before never wait, and heartbeats must go on
                await asyncio.sleep(0)

    async def _settle(self, row: BlotterRow) -> RowResult:
        known = self._is_known(row.id)
        result = RowResult(row.id, row.row, RowStatus.NOT_SENT, already_reported=known)
        if not known and (twin := self._twin(row)):
            problem = f"was reported under the id {twin!r}; has a spreadsheet changed it? Restore that id"
            return replace(result, status=RowStatus.CHANGED, error=problem)
        if not known and self._stopped:
            return replace(result, error=self._stopped)
        try:
            trade = await self._reporter.report(id=row.id, **row.terms())
        except IdConflict as error:
            return self._conflicting(row, result, error)
        except Rejected as error:
            self._unknowns = 0
            return replace(result, status=RowStatus.REJECTED, error=str(error), already_reported=False)
        except InvalidRequest as error:
            return replace(result, error=str(error))
        except NotSent as error:  # each later row would wait out the same timeout
            self._stopped = self._stopped or f"not tried, since {error}"
            return replace(result, error=str(error))
        except OutcomeUnknown as error:
            self._unknowns += not known
            if self._unknowns >= _UNKNOWNS_IN_A_ROW:  # each is one more to look up in the GUI
                self._stopped = self._stopped or "not tried, since OBOE has left the reports before it unanswered"
            return replace(result, status=RowStatus.UNKNOWN, error=str(error))
        self._unknowns = self._unknowns if known else 0
        amended = known and self._differences(row, _terms_of(trade))
        return _accepted(result, trade, *[f"amended since it was reported: {amended}"] if amended else [])

    def _is_known(self, id: str) -> bool:
        request = self._requests.get(id)
        return request is not None and request.stage not in (Stage.REJECTED, Stage.NOT_SENT)

    def _twin(self, row: BlotterRow) -> str | None:
        """Saving a CSV file from Excel turns the id 0042 into 42, and the same trade must not go out under both."""
        id = self._lookalikes.get(_blurred(row.id))
        sent = None if id is None else self._first_terms(id)
        if sent is None or sent["traded_at"].date() != row.traded_at.date():  # it drops the seconds, too
            return None
        return id if all(sent[name] == getattr(row, name) for name in ("isin", "side", "quantity")) else None

    def _first_terms(self, id: str) -> dict[str, Any] | None:
        request = self._requests.get(id)
        is_report = request is not None and request.kind == Transaction.NEW and request.frame
        return dict(terms_in(request.frame)) if request and is_report else None

    def _conflicting(self, row: BlotterRow, result: RowResult, error: IdConflict) -> RowResult:
        trade, sent = self._reporter.trades.get(row.id), self._first_terms(row.id)
        if sent is None:
            return replace(result, error=str(error), already_reported=False)
        differences = self._differences(row, sent if trade is None else _terms_of(trade))
        if not differences and trade is not None:  # it has been amended to what the row now says
            return _accepted(result, trade)
        if not differences and row.id in self._requests.table.open:
            return replace(result, status=RowStatus.UNKNOWN, error="another trader sent it, and OBOE has not answered")
        if not differences:
            return replace(result, status=RowStatus.ACCEPTED, warnings=("the journal has pruned its details",))
        problem = f"changed after it was {'accepted' if trade else 'sent'}, and not sent again: {differences}"
        return replace(_accepted(result, trade) if trade else result, status=RowStatus.CHANGED, error=problem)

    def _differences(self, row: BlotterRow, sent: Mapping[str, Any]) -> str:
        stated = {"executing_lei": self._reporter.config.lei, **row.terms()}
        stated.setdefault("trader", sent["trader"])  # a colleague may run the same file
        return "; ".join(
            f"{name} is {spelled(stated.get(name)) or 'empty'} here and {spelled(value) or 'empty'} at OBOE"
            for name, value in sent.items()
            if stated.get(name) != value
        )


def spelled(value: object) -> str:
    if isinstance(value, frozenset):
        return ",".join(sorted(value))
    return "" if value is None else str(value)


def _blurred(id: str) -> str:
    return id.removesuffix(".0").lstrip("'# 0").casefold()


def _terms_of(trade: ReportedTrade) -> dict[str, Any]:
    return dict(trade._state.terms)


def _accepted(result: RowResult, trade: ReportedTrade, *notes: str) -> RowResult:
    if trade._state.owed:
        problem = "was cancelled by publish_now() and has not been reported anew; call it again"
        return replace(result, status=RowStatus.CHANGED, error=problem)
    status = RowStatus(trade.status.value)
    when = trade.published_at or (None if status is RowStatus.CANCELLED else trade.publish_at)
    warnings = (*trade.warnings, *notes, *["cancelled since it was reported"] * (status is RowStatus.CANCELLED))
    return replace(result, status=status, trade_id=trade.trade_id, publication_time=when, warnings=warnings)
