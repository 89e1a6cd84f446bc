"""Queries under way. Their results go to whoever asked, and never to the feed."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass, field

from member_sdk.client.core import Core
from member_sdk.client.queries import Query
from member_sdk.errors import JournalError, MemberSdkError, NotSent, OutcomeUnknown, Rejected
from member_sdk.fix.message import to_simplefix
from member_sdk.fix.model import DecodeError
from member_sdk.journal.records import Record
from member_sdk.session.messages import BusinessMessageReject, Reject
from member_sdk.venues.ptgw.criteria import Criteria
from member_sdk.venues.ptgw.errors import FeedIncomplete
from member_sdk.venues.ptgw.messages import Arrival, Essentials, QueryResult, TradeCaptureReportRequestAck
from member_sdk.venues.ptgw.waiting import until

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
    query: Query = field(init=False)
    accepted: bool = False
    promised: int | None = None
    steps: int = 0
    ended: bool = False
    problem: str | None = None
    error: MemberSdkError | None = None


class Downloads:
    def __init__(self, core: Core) -> None:
        self._core = core

    async def fetch(self, criteria: Criteria, results: Results) -> None:
        core, live, download = self._core, self._core.running(_NAME), _Download(results)

        def compose(wire_id: str) -> tuple[str, bytes]:
            results.clear()  # an answer that a disconnect cuts short does not resume
            download.accepted, download.promised = False, None
            return criteria.compose(wire_id)

        def done(problem: str | None) -> None:
            download.ended, download.problem = True, problem

        query = download.query = Query(download, "", "the query's trades", compose, done=done)
        core.ask(query)
        live.settled()
        try:
            problem = await until(core, live, lambda: download.ended, lambda: download.steps) or download.problem
        finally:
            if not download.ended:
                live.queries.finish(query, None)
        if download.error is not None:
            raise download.error
        if problem is not None:
            raise (OutcomeUnknown if query.wire_id else NotSent)(problem, id=query.wire_id or _NAME) from core.failure

    def on_ack(self, ack: TradeCaptureReportRequestAck, record: Record) -> None:
        if (download := self._answering(ack.request_id)) is None:
            return
        if ack.result is QueryResult.NO_MATCH:
            download.promised = 0
        elif ack.status == _REJECTED or ack.result is not QueryResult.SUCCESSFUL:
            self._reject(download, ack.result.wire, ack.text or ack.result.value, record)
        else:
            download.accepted, download.promised = True, ack.count
        if download.error is not None or download.promised in (0, download.results.count):
            self._core.answered(ack.request_id)

    def on_report(self, report: Arrival, record: Record) -> None:
        if (download := self._answering(report.query_id)) is None:
            Essentials.decode(record.message)  # so that the events are the same when the journal is reopened
            return
        results = download.results
        try:
            results.add(Essentials.decode(record.message).report_id, record.frame)
        except DecodeError:
            results.unreadable.append(record.frame)
            raise
        except sqlite3.Error as error:
            download.error = JournalError(f"the query's results cannot be kept in a temporary file: {error}")
        finally:
            count, promised = results.count + len(results.unreadable), download.promised
            if report.ends_query and promised is not None and count < promised and download.error is None:
                download.error = FeedIncomplete(f"the venue promised {promised} reports, and only {count} came")
            elif report.ends_query and not download.accepted and download.error is None:
                download.error = FeedIncomplete("the start of the venue's answer was lost, so reports may be missing")
            if report.ends_query or count == promised or download.error is not None:
                self._core.answered(report.query_id)

    def on_reject(self, reject: Reject | BusinessMessageReject, record: Record) -> None:
        if (live := self._core.live) is not None:
            ref_id = reject.ref_id if isinstance(reject, BusinessMessageReject) else None
            query = live.queries.asked.get(ref_id or "") or live.queries.with_seq(reject.ref_seq_num)
            if query is not None and isinstance(query.key, _Download):
                self._reject(query.key, reject.reason, reject.text, record)

    def _reject(self, download: _Download, reason: str | None, text: str, record: Record) -> None:
        message = to_simplefix(record.frame)
        download.error = Rejected(id=download.query.wire_id, reason=reason, text=text, message=message)

    def _answering(self, wire_id: str | None) -> _Download | None:
        live = self._core.live
        query = None if live is None else live.queries.asked.get(wire_id or "")
        if query is None or not isinstance(query.key, _Download):
            return None
        query.key.steps += 1
        self._core.progressed()
        return query.key
