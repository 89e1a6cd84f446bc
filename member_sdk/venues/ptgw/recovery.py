"""Asking the venue for its last numbers and for the reports that we lack. `Feed` applies the answers.

A partition has one retransmission under way at a time, for all its gaps at once, so that a bad line cannot turn into a
flood of requests and a breach of the rate limit. Gaps that were given up are asked for again one by one, because the
venue refuses a whole range for any part that it no longer has.
"""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from operator import attrgetter

from member_sdk.client.dispatch import Dispatch, Reconcile, Started
from member_sdk.client.events import EventKind
from member_sdk.client.live import LiveSession
from member_sdk.client.queries import Queries, Query
from member_sdk.client.state import MessageRejected
from member_sdk.journal.records import Record
from member_sdk.session.messages import Heartbeat, Reject, SequenceReset
from member_sdk.session.throttle import WINDOW
from member_sdk.venues.ptgw.config import PtgwConfig
from member_sdk.venues.ptgw.days import DAY_OVER, DayClosed, Days
from member_sdk.venues.ptgw.feed import (
    CAUGHT_UP,
    GAVE_UP,
    LAST_NUMBERS,
    GapsChanged,
    PartitionRestarted,
    RangesAnswered,
)
from member_sdk.venues.ptgw.messages import ApplicationMessageRequest, Range, RangeError, RequestType
from member_sdk.venues.ptgw.partition import Gap, Partition, Partitions

_TRIES = 3
_THROTTLE_PAUSES = (0, 1, 3, 7, 15, 15, 15)
"""Seconds to wait after each throttled try, besides the wait for a free second. These do not count among `_TRIES`."""
_LONGEST_REST = 3600


@dataclass(slots=True, eq=False)
class _Question:
    """It stays open across its tries and the pauses between them."""

    query: Query = field(init=False)
    tries: int = 0
    put_off: int = 0
    ended: bool = False


@dataclass(slots=True, eq=False)
class _Check(_Question):
    problems: list[str] = field(default_factory=list)
    asked: tuple[str, ...] = ()


@dataclass(slots=True, eq=False)
class _Retransmission(_Question):
    begin: int = 0
    end: int = 0
    retries_lost: bool = False
    refused: bool = False


class Recovery:
    def __init__(
        self, config: PtgwConfig, partitions: Partitions, days: Days, dispatch: Dispatch, session: LiveSession,
        queries: Queries,
    ) -> None:  # fmt: skip
        self._config, self._partitions, self._days = config, partitions, days
        self._session, self._queries = session, queries
        self._losses: list[list[str]] = []
        """One list for each call of `caught_up`, for the gaps that outlast its day."""
        self._progress = self._echoes = 0
        self._reset()
        dispatch.on(Started, lambda event: self._reset())
        dispatch.on(Reconcile, lambda event: self._resume())
        dispatch.on(GapsChanged, self._on_change)
        dispatch.on(PartitionRestarted, self._on_restart)
        dispatch.on(RangesAnswered, self._on_ack)
        dispatch.on(DayClosed, lambda event: session.note({"type": DAY_OVER, "by_venue": session.running}))
        dispatch.on_message(Heartbeat, self._on_heartbeat)
        dispatch.on_message(SequenceReset, self._on_skip)

    def _reset(self) -> None:
        self._retransmissions: dict[str, _Retransmission] = {}
        self._retried_to: dict[str, int] = {}
        """For each partition whose lost gaps are being asked for again, the number that this has reached."""
        self._checks: list[_Check] = []
        self._next_slot, self._is_resting = 0.0, False
        self._rests = 0
        """How often since the logon we have given up and started again later."""

    def _resume(self) -> None:
        """After a logon: go on with the known gaps, and look for trades lost at the end, which no later one shows."""
        for question in (*self._checks, *self._retransmissions.values()):
            question.tries = question.put_off = 0
            self._queries.ask(question.query)
        self._rests = 0
        self._recover_all()
        self._check_last_numbers()

    def _check_last_numbers(self) -> None:
        if not self._checks:
            self._check(LAST_NUMBERS)

    def _rest(self) -> None:
        """A question has failed, which says nothing of the reports. Start again later, less often each time."""

        def start_again() -> None:
            self._is_resting = False
            self._recover_all()
            self._check_last_numbers()

        if not self._is_resting:
            self._is_resting, self._rests = True, min(self._rests + 1, 20)
            self._session.later(min(self._config.timeout * 2**self._rests, _LONGEST_REST), start_again)

    async def catch_up(self) -> list[str]:
        """Wait until the feed has all that the venue has made so far. Return whatever stands in the way, in words."""
        if not self._session.is_usable():
            return [f"the feed cannot be checked: {self._session.why_stopped()}"]
        losses: list[str] = []
        self._losses.append(losses)
        try:
            problems = await self._confirm()
        finally:
            self._losses = [other for other in self._losses if other is not losses]
        return losses + problems

    async def _confirm(self) -> list[str]:
        session = self._session
        wait = partial(session.until, progress=lambda: self._progress)
        if not self._partitions.names():
            # A round trip brings in whatever was on its way, and with it the first partitions.
            echoes = self._echoes
            session.probe()
            if problem := await wait(lambda: self._echoes > echoes and session.steady):
                return [f"the feed could not be checked: {problem}"]
            if not self._partitions.names():
                session.report(EventKind.UNRECONCILED, "no partition is known, so none was checked: set `partitions`")
        self._recover_all()
        problems, checked = list[str](), set[str]()
        while not checked.issuperset(self._partitions.names()):
            check = self._check(CAUGHT_UP)
            if problem := await wait(partial(attrgetter("ended"), check)):
                self._end_check(check)
                return [*self._gaps(problem), f"the last numbers could not be checked: {problem}"]
            checked.update(check.asked)
            problems += check.problems
        # A busy feed may open new gaps all the time. Only what was made before the answer has to be here.
        horizon = {name: partition.last for name, partition in self._partitions.open.items()}

        def mended() -> bool:
            return all(asked.begin > horizon.get(name, 0) for name, asked in self._retransmissions.items())

        return [*problems, *self._gaps(await wait(mended), horizon)]

    def _gaps(self, problem: str | None, horizon: dict[str, int] | None = None) -> list[str]:
        return [
            f"partition {name} lacks {gap}: {gap.lost or problem or 'it is still being recovered'}"
            for name, partition in self._partitions.open.items()
            for gap in partition.gaps
            if horizon is None or gap.begin <= horizon.get(name, 0)
        ]

    # Listeners.

    def _progressed(self) -> None:
        self._progress += 1
        self._queries.progressed()

    def _on_heartbeat(self, heartbeat: Heartbeat, record: Record) -> None:
        if heartbeat.test_req_id is not None:
            self._echoes += 1
        elif not self._is_resting and self._days.wants_closing_check(record):
            self._check_last_numbers()

    def _on_skip(self, reset: SequenceReset, record: Record) -> None:
        self._queries.ask_anew(lambda query: isinstance(query.key, _Question))

    def _on_restart(self, event: PartitionRestarted) -> None:
        for losses in self._losses:
            losses += event.lost
        self._follow(event.partition, Partition())  # by now it may have new gaps, which need a new request

    def _on_change(self, event: GapsChanged) -> None:
        if event.by_retransmission:
            self._progressed()
        self._follow(event.partition)

    def _follow(self, name: str, partition: Partition | None = None) -> None:
        """End a partition's retransmission if it has done its work, and begin the next if one is needed."""
        partition = partition or self._partitions.open.get(name) or Partition()
        asked = self._retransmissions.get(name)
        if asked is not None:
            waits = asked.retries_lost and not asked.refused
            wanted = (gap for gap in partition.gaps if asked.begin <= gap.end <= (asked.end or gap.end))
            if any(waits or gap.lost is None for gap in wanted):
                return
            del self._retransmissions[name]
            self._end(asked)
            if asked.retries_lost and name in self._retried_to:
                self._retried_to[name] = asked.end
        if not self._to_retry(name, partition):
            self._retried_to.pop(name, None)
        if partition.awaited or name in self._retried_to:
            self._retransmit(name, retries_lost=not partition.awaited)

    def _on_ack(self, event: RangesAnswered) -> None:
        ack = event.ack
        self._progressed()
        if any(entry.error is RangeError.UNAVAILABLE for entry in ack.ranges):  # the venue does not say for how long
            self._rest()
        for name, asked in list(self._retransmissions.items()):
            if asked.query.wire_id == ack.request_id and any(entry.error for entry in ack.ranges):
                asked.refused = True
                self._follow(name)
        for check in [check for check in self._checks if check.query.wire_id == ack.request_id]:
            errors = {entry.partition: self._partitions[entry.partition].problem for entry in ack.ranges}
            for name in filter(self._partitions.names().__contains__, check.asked):
                if error := errors.get(name, "the venue left it out of its answer"):
                    check.problems.append(f"partition {name} cannot be checked: {error}")
            self._end_check(check)

    # Asking.

    def _check(self, about: str) -> _Check:
        check = _Check()

        def compose(wire_id: str) -> tuple[str, bytes]:
            check.asked = self._partitions.names()
            ranges = tuple(Range(partition=name) for name in check.asked)
            return ApplicationMessageRequest.compose(request_id=wire_id, type=RequestType.LAST_NUMBER, ranges=ranges)

        def give_up(problem: str) -> None:
            check.problems.append(text := f"the last numbers could not be checked: {problem}")
            self._end_check(check)
            self._session.report(EventKind.UNRECONCILED, text)
            self._rest()

        if self._partitions.names():
            self._checks.append(check)
            self._ask(check, "the partitions' last numbers", compose, give_up, about)
        return check

    def _end_check(self, check: _Check) -> None:
        self._checks = [other for other in self._checks if other is not check]
        self._end(check)

    def _recover_all(self) -> None:
        for name, partition in self._partitions.open.items():
            if len(partition.gaps) > len(partition.awaited):
                self._retried_to[name] = 0
            self._follow(name)

    def _to_retry(self, name: str, partition: Partition) -> list[Gap]:
        reached = self._retried_to.get(name)
        return [] if reached is None else [gap for gap in partition.gaps if gap.lost and gap.begin > reached]

    def _retransmit(self, name: str, *, retries_lost: bool) -> None:
        asked = self._retransmissions[name] = _Retransmission(retries_lost=retries_lost)

        def compose(wire_id: str) -> tuple[str, bytes]:
            # What can still be had goes first and alone, or the venue's refusal of the rest would take it along.
            partition = self._partitions.open[name]
            gaps = partition.awaited or (self._to_retry(name, partition) or partition.gaps)[:1]
            if gaps[0].begin > asked.begin:
                asked.tries = 0
            asked.begin, asked.end, asked.retries_lost = gaps[0].begin, gaps[-1].end, gaps[0].lost is not None
            asked.query.about = name, asked.begin, asked.end
            ranges = (Range(partition=name, begin=asked.begin, end=asked.end),)
            return ApplicationMessageRequest.compose(request_id=wire_id, type=RequestType.RETRANSMIT, ranges=ranges)

        def give_up(problem: str) -> None:
            asked.refused = True
            self._retried_to.pop(name, None)
            self._session.note({"type": GAVE_UP, "partition": name, "end": asked.end, "why": problem})
            self._rest()

        self._ask(asked, f"partition {name}'s missing reports", compose, give_up)

    def _ask(
        self,
        question: _Question,
        subject: str,
        compose: Callable[[str], tuple[str, bytes] | None],
        give_up: Callable[[str], None],
        about: str | None = None,
    ) -> None:
        def again() -> None:
            if not question.ended:
                self._queries.ask(question.query)

        def done(problem: str | None) -> None:
            rejection, question.query.rejection = question.query.rejection, None
            if problem is None or question.ended:
                return
            if rejection and _is_throttle(rejection) and question.put_off < len(_THROTTLE_PAUSES):
                self._session.later(self._free_second() + _THROTTLE_PAUSES[question.put_off], again)
                question.put_off += 1
            elif question.tries + 1 >= _TRIES:
                give_up(problem)
            else:
                question.tries += 1
                self._session.later(self._config.retry_pause, again)

        question.query = Query(question, "", subject, compose, about, done)
        again()

    def _free_second(self) -> float:
        """How long until a second that no other retry has taken."""
        now = asyncio.get_running_loop().time()
        self._next_slot = max(self._next_slot, now) + WINDOW
        return self._next_slot - now

    def _end(self, question: _Question) -> None:
        question.ended = True
        if question in self._queries.open:
            self._queries.finish(question.query)


def _is_throttle(reject: MessageRejected) -> bool:
    """The venue documents no wording for its throttle, so any business reject for the reason 0, "other", is one."""
    return reject.record.message.msg_type != Reject.msg_type and set(reject.reason or "") == {"0"}
