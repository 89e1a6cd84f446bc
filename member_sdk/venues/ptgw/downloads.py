"""Queries under way. Their results go to whoever asked, and never to the feed."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass

from member_sdk.client.dispatch import Dispatch
from member_sdk.client.live import LiveSession
from member_sdk.client.queries import Queries, Query
from member_sdk.client.request import rejected
from member_sdk.errors import JournalError, MemberSdkError, NotSent, OutcomeUnknown
from member_sdk.journal.records import Record
from member_sdk.venues.ptgw.criteria import Criteria
from member_sdk.venues.ptgw.errors import FeedIncomplete
from member_sdk.venues.ptgw.feed import QueryReport
from member_sdk.venues.ptgw.messages import QueryResult, TradeCaptureReportRequestAck

_NAME = "query"
_REJECTED = 2


class Results:
    """A query's reports, each once. They can be a whole day's, so SQLite spills them to a temporary file."""

    def __init__(self) -> None:
        self.unreadable: list[bytes] = []
        self.count = 0
        self._db = sqlite3.connect("")
        self._db.execute("CREATE TABLE results (report_id TEXT UNIQUE, frame BLOB)")

    def add(self, report_id: str, frame: bytes) -> None:
        self.count += self._db.execute("INSERT OR IGNORE INTO results VALUES (?, ?)", (report_id, frame)).rowcount

    def pop(self, report_id: str) -> bytes | None:
        row = self._db.execute("SELECT frame FROM results WHERE report_id = ?", (report_id,)).fetchone()
        self._db.execute("DELETE FROM results WHERE report_id = ?", (report_id,))
        return None if row is None else bytes(row[0])

    def __iter__(self) -> Iterator[bytes]:
        return (frame for (frame,) in self._db.execute("SELECT frame FROM results ORDER BY rowid"))

    def clear(self) -> None:
        self._db.execute("DELETE FROM results")
        self.unreadable, self.count = [], 0

    def close(self) -> None:
        self._db.close()


@dataclass(slots=True, eq=False)
class _Download:
    results: Results
    accepted: bool = False
    promised: int | None = None
    steps: int = 0
    error: MemberSdkError | None = None


class Downloads:
    def __init__(self, dispatch: Dispatch, session: LiveSession, queries: Queries) -> None:
        self._session, self._queries = session, queries
        dispatch.on_message(TradeCaptureReportRequestAck, self._on_ack)
        dispatch.on(QueryReport, self._on_report)

    async def fetch(self, criteria: Criteria, results: Results) -> None:
        self._session.require_running(_NAME)
        download, endings = _Download(results), list[str | None]()

        def compose(wire_id: str) -> tuple[str, bytes]:
            results.clear()  # an answer that a disconnect cuts short does not resume
            download.accepted, download.promised = False, None
            return criteria.compose(wire_id)

        query = self._queries.ask(Query(download, "", "the query's trades", compose, done=endings.append))
        try:
            problem = await self._session.until(lambda: endings, lambda: download.steps) or endings[0]
        finally:
            self._queries.finish(query)
        if (reject := query.rejection) is not None:
            raise rejected(query.wire_id, reject.reason, reject.text, reject.record.frame)
        if download.error is not None:
            raise download.error
        if problem is not None:
            error = OutcomeUnknown if query.wire_id else NotSent
            raise error(problem, id=query.wire_id or _NAME) from self._session.failure

    def _on_ack(self, ack: TradeCaptureReportRequestAck, record: Record) -> None:
        if (download := self._answering(ack.request_id)) is None:
            return
        if ack.result is QueryResult.NO_MATCH:
            download.promised = 0
        elif ack.status == _REJECTED or ack.result is not QueryResult.SUCCESSFUL:
            download.error = rejected(ack.request_id, ack.result.wire, ack.text or ack.result.value, record.frame)
        else:
            download.accepted, download.promised = True, ack.count
        if download.error is not None or download.promised in (0, download.results.count):
            self._queries.answered(ack.request_id)

    def _on_report(self, event: QueryReport) -> None:
        report = event.report
        if (download := self._answering(report.query_id)) is None:
            return
        results = download.results
        try:
            if event.report_id is None:
                results.unreadable.append(event.frame)
            else:
                results.add(event.report_id, event.frame)
        except sqlite3.Error as error:
            download.error = JournalError(f"the query's results cannot be kept in a temporary file: {error}")
        count, promised = results.count + len(results.unreadable), download.promised
        if report.ends_query and promised is not None and count < promised and download.error is None:
            download.error = FeedIncomplete(f"the venue promised {promised} reports, and only {count} came")
        elif report.ends_query and not download.accepted and download.error is None:
            download.error = FeedIncomplete("the start of the venue's answer was lost, so reports may be missing")
        if report.ends_query or count == promised or download.error is not None:
            self._queries.answered(report.query_id)

    def _answering(self, wire_id: str | None) -> _Download | None:
        query = self._queries.asked.get(wire_id or "")
        if query is None or not isinstance(query.key, _Download):
            return None
        query.key.steps += 1
        self._queries.progressed()
        return query.key
