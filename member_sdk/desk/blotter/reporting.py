"""Reporting a blotter. Each row's id is its request's id, so the journal knows what an earlier run has done."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from member_sdk.client.request_book import USED
from member_sdk.desk.blotter.amendments import differing, faults_in, request_ids, spelled
from member_sdk.desk.blotter.earlier import Earlier
from member_sdk.desk.blotter.model import Blotter, BlotterChange, BlotterError, BlotterRow
from member_sdk.desk.blotter.reading import read_as_of
from member_sdk.desk.blotter.results import BlotterResult, ResultSheet, RowResult, RowStatus
from member_sdk.desk.blotter.spellings import CANCEL
from member_sdk.errors import IdConflict, InvalidRequest, JournalError, NotSent, OutcomeUnknown, Rejected
from member_sdk.shell import in_commands
from member_sdk.tables import ReadOptions, Remark
from member_sdk.venues.oboe import Notice, ReportedTrade, TradeStatus
from member_sdk.venues.oboe.client import OboeReporter

Step = BlotterRow | BlotterChange

_IN_FLIGHT = 64
_UNKNOWNS_IN_A_ROW = 10
_ROWS_PER_TURN = 16
_PRUNED = "the journal has pruned its details"


async def report_blotter(
    reporter: OboeReporter,
    source: object,
    *,
    output: str | PathLike[str] | None = None,
    progress: Callable[[int, int], object] | None = None,
    **options: Unpack[ReadOptions],
) -> BlotterResult:
    """Send a blotter's reports, amendments and cancels, and skip those that an earlier run has sent.

    `source` is a Blotter, or anything that `read_blotter` takes. A bad row raises BlotterError before anything is sent.
    Later failures do not raise: check the result's `ok` and each row's status.

    `output` is a .csv or .xlsx path for the result sheet. `progress` is called with the number of rows done and the
    total.
    """
    reporter._state.require_journal()
    if not isinstance(source, Blotter):  # in a thread, so that heartbeats go on
        source = await asyncio.to_thread(read_as_of, reporter._entry.clock(), source, reporter.config, options)
    elif options:
        raise InvalidRequest(f"{min(options)}: this blotter has been read already; give it to read_blotter")
    sheet = None if output is None else await asyncio.to_thread(ResultSheet, Path(output), source.path)
    earlier = Earlier(reporter, source)
    await earlier.look(None if output is None else Path(output))
    if faults := list(faults_in(source, earlier, reporter.trades)):
        raise BlotterError(*faults)
    rows = await _Run(reporter, source, earlier, progress).finish()
    # Whether a report was late is for its trade to say: the row may have been sent on time, by an earlier run.
    warnings = [warning for warning in source.warnings if not isinstance(warning.text, Notice)] + earlier.warnings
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
        self, reporter: OboeReporter, blotter: Blotter, earlier: Earlier, progress: Callable[[int, int], object] | None
    ) -> None:
        self._reporter, self._earlier, self._progress = reporter, earlier, progress
        self._steps: dict[str, list[Step]] = {row.id: [row] for row in blotter.rows}
        """The rows of each trade, which are carried out one after the other."""
        for change in blotter.changes:
            self._steps.setdefault(change.id, []).append(change)
        self._total, self._request_ids = len(blotter.rows) + len(blotter.changes), request_ids(blotter.changes)
        self._results: list[RowResult] = []
        self._stopped: str | None = None
        self._unknowns = 0

    async def finish(self) -> list[RowResult]:
        config = self._reporter.config
        # A report's timeout runs while it waits for `max_rate`, so no more may wait than can go in half of it.
        width = min(_IN_FLIGHT, int(config.max_rate * config.timeout / 2) or 1) if config.max_rate else _IN_FLIGHT
        queue = enumerate(self._steps.values())
        workers = [asyncio.create_task(self._work(queue)) for _ in range(width)]
        try:
            await asyncio.gather(*workers)
        finally:
            for worker in workers:
                worker.cancel()
            await asyncio.wait(workers)
        return sorted(self._results, key=lambda result: result.row)

    async def _work(self, queue: Iterator[tuple[int, list[Step]]]) -> None:
        for index, steps in queue:
            id, last = steps[0].id, steps[-1]
            is_void = isinstance(last, BlotterChange) and last.action == CANCEL and not self._exists(id)
            for step in steps:
                self._results.append(_skipped(step) if is_void else await self._settle(step, is_last=step is last))
                if self._progress is not None:
                    self._progress(len(self._results), self._total)
            if index % _ROWS_PER_TURN == 0:  # rows that were reported before never wait, and heartbeats must go on
                await asyncio.sleep(0)

    def _exists(self, id: str) -> bool:
        return self._earlier.is_known(id) or id in self._reporter.trades

    async def _settle(self, step: Step, *, is_last: bool) -> RowResult:
        known = self._earlier.is_known(self._request_ids.get(step.row, step.id))
        result = RowResult(step.id, step.row, RowStatus.NOT_SENT, already_reported=known)
        try:
            if isinstance(step, BlotterRow):
                result = await self._report(step, result, is_last=is_last)
            else:
                result = await self._change(step, result, is_last=is_last)
        except Rejected as error:
            self._unknowns = 0
            return replace(result, status=RowStatus.REJECTED, error=str(error), already_reported=False)
        except (InvalidRequest, IdConflict) as error:
            return replace(result, error=str(error))
        except NotSent as error:  # each later row would wait out the same timeout
            self._stopped = self._stopped or f"not tried, since {error}"
            return replace(result, error=str(error))
        except OutcomeUnknown as error:
            self._unknowns += not known
            if self._unknowns >= _UNKNOWNS_IN_A_ROW:  # each is one more to look up in the GUI
                self._stopped = self._stopped or "not tried, since OBOE has left the reports before it unanswered"
            return replace(result, status=RowStatus.UNKNOWN, error=in_commands(str(error)))
        except JournalError as error:
            return replace(result, status=RowStatus.UNKNOWN, error=str(error))
        self._unknowns = 0 if result.accepted and not known else self._unknowns
        return result

    async def _report(self, row: BlotterRow, result: RowResult, *, is_last: bool) -> RowResult:
        known = result.already_reported
        if not known and (twin := self._earlier.twin(row)):
            problem = f"was reported under the id {twin!r}; has a spreadsheet changed it? Restore that id"
            return replace(result, status=RowStatus.CHANGED, error=problem)
        if not known and self._stopped:
            return replace(result, error=self._stopped)
        try:
            trade = await self._reporter.report(id=row.id, **row.terms())
        except IdConflict as error:
            return self._conflicting(row, result, error)
        notes = []
        if known and is_last and (amended := self._differences(row, _terms_of(trade))):
            notes.append(f"amended since it was reported: {amended}")
        if not known and (double := self._earlier.double(row)):
            notes.append(
                f"has the same terms as {double!r}, which was reported before; cancel one if they are one trade"
            )
        return _accepted(result, trade, *notes, expect_cancelled=not is_last)

    async def _change(self, change: BlotterChange, result: RowResult, *, is_last: bool) -> RowResult:
        reporter, id, known = self._reporter, self._request_ids[change.row], result.already_reported
        if not known and self._stopped:
            return replace(result, error=self._stopped)
        if change.id not in reporter.trades and self._earlier.is_known(change.id):
            await reporter.outcome(change.id)  # its report is still unanswered
        if known:
            await reporter.outcome(id)
        if (trade := reporter.trades.get(change.id)) is None:
            if known:
                status = RowStatus.CANCELLED if change.action == CANCEL else RowStatus.ACCEPTED
                return replace(result, status=status, warnings=(_PRUNED,))
            return replace(
                result, error=_PRUNED if self._earlier.is_known(change.id) else "its report was not accepted"
            )
        if change.action == CANCEL:
            was_cancelled = trade.status is TradeStatus.CANCELLED
            await trade.cancel(id=id)
            return _accepted(replace(result, already_reported=was_cancelled), trade, expect_cancelled=True)
        changes = differing(change, _terms_of(trade), self._earlier.first_terms(change.id))
        if changes and not known:
            await trade.amend(id=id, **changes)
        elif not known:  # the row is done with, or a later run of this file would undo an amendment made meanwhile
            await reporter._session.write_note({"type": USED, "ids": [id]})
        elif changes and is_last and trade.status is not TradeStatus.CANCELLED:
            again = f"member-sdk trades {reporter.config._where} amend"
            problem = f"this amendment was made before, and the trade's {', '.join(changes)} has been amended since"
            return replace(
                _accepted(result, trade), status=RowStatus.CHANGED, error=f"{problem}; {again} makes it again"
            )
        return _accepted(replace(result, already_reported=known or not changes), trade, expect_cancelled=not is_last)

    def _conflicting(self, row: BlotterRow, result: RowResult, error: IdConflict) -> RowResult:
        trade, sent = self._reporter.trades.get(row.id), self._earlier.first_terms(row.id)
        if sent is None:
            return replace(result, error=str(error), already_reported=False)
        differences = self._differences(row, sent if trade is None else _terms_of(trade))
        if not differences and trade is not None:  # it has been amended to what the row now says
            return _accepted(result, trade)
        if not differences and row.id in self._reporter._state.requests.table.open:
            return replace(result, status=RowStatus.UNKNOWN, error="another trader sent it, and OBOE has not answered")
        if not differences:
            return replace(result, status=RowStatus.ACCEPTED, warnings=(_PRUNED,))
        problem = f"changed after it was {'accepted' if trade else 'sent'}, and not sent again: {differences}"
        problem += ". To amend the trade, give the row the action amend" if trade else ""
        return replace(_accepted(result, trade) if trade else result, status=RowStatus.CHANGED, error=problem)

    def _differences(self, row: BlotterRow, sent: Mapping[str, Any]) -> str:
        stated = {"executing_lei": self._reporter.config.lei, **row.terms()}
        stated.setdefault("trader", sent["trader"])  # a colleague may run the same file
        return "; ".join(
            f"{name} is {spelled(stated.get(name)) or 'empty'} here and {spelled(value) or 'empty'} at OBOE"
            for name, value in sent.items()
            if stated.get(name) != value
        )


def _skipped(step: Step) -> RowResult:
    note = "cancelled in the blotter and never reported, so nothing was sent"
    return RowResult(step.id, step.row, RowStatus.SKIPPED, warnings=(note,))


def _terms_of(trade: ReportedTrade) -> dict[str, Any]:
    return dict(trade._state.terms)


def _accepted(result: RowResult, trade: ReportedTrade, *notes: str, expect_cancelled: bool = False) -> RowResult:
    if trade._state.owed:
        problem = (
            "was cancelled to be published at once, and not reported anew; run `member-sdk trades ... publish` again"
        )
        return replace(result, status=RowStatus.CHANGED, error=problem)
    status = RowStatus(trade.status.value)
    when = trade.published_at or (None if status is RowStatus.CANCELLED else trade.publish_at)
    is_surprise = status is RowStatus.CANCELLED and not expect_cancelled
    warnings = (*trade.warnings, *notes, *["cancelled since it was reported"] * is_surprise)
    return replace(result, status=status, trade_id=trade.trade_id, publication_time=when, warnings=warnings)
