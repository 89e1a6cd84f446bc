"""Asking the venue for its last numbers and for the reports that we lack. The fold takes in the answers.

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
from typing import TYPE_CHECKING

from member_sdk.client.core import Live
from member_sdk.client.events import EventKind
from member_sdk.client.queries import Query
from member_sdk.session.messages import BusinessMessageReject, Heartbeat, Reject
from member_sdk.session.throttle import WINDOW
from member_sdk.venues.ptgw.errors import FeedIncomplete
from member_sdk.venues.ptgw.messages import (
    ApplicationMessageRequest,
    ApplicationMessageRequestAck,
    Range,
    RangeError,
    RequestType,
)
from member_sdk.venues.ptgw.partition import Gap, Partition
from member_sdk.venues.ptgw.waiting import until

if TYPE_CHECKING:
    from member_sdk.venues.ptgw.core import PtgwCore

GAVE_UP = "gave_up"
"""The type of the note that ends the wait for a partition's gaps."""
LAST_NUMBERS = "last_numbers"
"""Journalled with each request for the partitions' last numbers that the client makes by itself."""
CAUGHT_UP = "caught_up"
"""Journalled with one that `caught_up` makes. A request for a retransmission has its partition and range instead."""

_TRIES = 3
_THROTTLE_PAUSES = (0, 1, 3, 7, 15, 15, 15)
"""Seconds to wait after each throttled try, besides the wait for a free second. These do not count among `_TRIES`."""
_LONGEST_REST = 3600


@dataclass(slots=True, eq=False)
class _Question:
    """It stays open across its tries and the pauses between them."""

    query: Query = field(init=False)
    tries: int = 0
    throttled: bool = False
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
    def __init__(self, core: PtgwCore) -> None:
        self._core = core
        self._retransmissions: dict[str, _Retransmission] = {}
        self._retried_to: dict[str, int] = {}
        """For each partition whose lost gaps are being asked for again, the number that this has reached."""
        self._checks: list[_Check] = []
        self._losses: list[list[str]] = []
        """One list for each call of `caught_up`, for the gaps that outlast its day."""
        self._progress = self._echoes = 0
        self._next_slot = 0.0
        self._rests = 0
        """How often since the logon we have given up and started again later."""
        self._resting: Live | None = None
        """The run of the client in which such a new start is due."""

    def resume(self) -> None:
        """After a logon: go on with the known gaps, and look for trades lost at the end, which no later one shows."""
        for name in list(self._retransmissions):  # they may date from an earlier `connect`
            self.on_change(name, self._core.partitions.open.get(name) or Partition())
        for question in self._questions():
            question.tries = question.put_off = 0
            self._core.ask(question.query)
        self._rests = 0
        self._recover_all()
        self.check_last_numbers()

    def check_last_numbers(self) -> None:
        if self._core.live is not None and not self._checks:
            self._check(LAST_NUMBERS)

    @property
    def is_resting(self) -> bool:
        return self._resting is not None and self._resting is self._core.live

    def _rest(self) -> None:
        """A question has failed, which says nothing of the reports. Start again later, less often each time."""

        def start_again() -> None:
            self._resting = None
            self._recover_all()
            self.check_last_numbers()

        if self._core.live is not None and not self.is_resting:
            self._resting, self._rests = self._core.live, min(self._rests + 1, 20)
            self._core.later(min(self._core.config.timeout * 2**self._rests, _LONGEST_REST), start_again)

    async def caught_up(self) -> None:
        core, live = self._core, self._core.live
        if live is None or not live.running:
            raise FeedIncomplete(f"the feed cannot be checked: {core.why_stopped()}") from core.failure
        losses: list[str] = []
        self._losses.append(losses)
        try:
            problems = await self._confirm(live)
        finally:
            self._losses = [other for other in self._losses if other is not losses]
        problems = [*losses, *problems, *core.ledger.unreadable()]
        if problems:
            more = f"; and {len(problems) - 5} more" if len(problems) > 5 else ""
            raise FeedIncomplete("; ".join(problems[:5]) + more) from core.failure

    async def _confirm(self, live: Live) -> list[str]:
        async def wait(done: Callable[[], object]) -> str | None:
            live.settled()
            return await until(self._core, live, done, lambda: self._progress)

        if not self._core.partition_names():
            # A round trip brings in whatever was on its way, and with it the first partitions.
            echoes = self._echoes
            live.session.probe()
            if problem := await wait(lambda: self._echoes > echoes and live.session.steady):
                return [f"the feed could not be checked: {problem}"]
            if not self._core.partition_names():
                live.session.note(
                    EventKind.UNRECONCILED, "no partition is known, so none was checked: set `partitions`"
                )
        self._recover_all()
        problems, checked = list[str](), set[str]()
        while not checked.issuperset(self._core.partition_names()):
            check = self._check(CAUGHT_UP)
            if problem := await wait(partial(attrgetter("ended"), check)):
                self._end_check(check)
                return [*self._gaps(problem), f"the last numbers could not be checked: {problem}"]
            checked.update(check.asked)
            problems += check.problems
        # A busy feed may open new gaps all the time. Only what was made before the answer has to be here.
        horizon = {name: partition.last for name, partition in self._core.partitions.open.items()}

        def mended() -> bool:
            return all(asked.begin > horizon.get(name, 0) for name, asked in self._retransmissions.items())

        return [*problems, *self._gaps(await wait(mended), horizon)]

    def _gaps(self, problem: str | None, horizon: dict[str, int] | None = None) -> list[str]:
        return [
            f"partition {name} lacks {gap}: {gap.lost or problem or 'it is still being recovered'}"
            for name, partition in self._core.partitions.open.items()
            for gap in partition.gaps
            if horizon is None or gap.begin <= horizon.get(name, 0)
        ]

    # What the fold tells us.

    def progressed(self) -> None:
        self._progress += 1
        self._core.progressed()

    def on_heartbeat(self, heartbeat: Heartbeat) -> None:
        self._echoes += heartbeat.test_req_id is not None

    def on_day_end(self, name: str, partition: Partition) -> None:
        for losses in self._losses:
            losses += [f"partition {name} lacks {gap}: {gap.lost}" for gap in partition.gaps]

    def on_change(self, name: str, partition: Partition) -> None:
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

    def on_ack(self, ack: ApplicationMessageRequestAck) -> None:
        self.progressed()
        if any(entry.error is RangeError.UNAVAILABLE for entry in ack.ranges):  # the venue does not say for how long
            self._rest()
        for name, asked in list(self._retransmissions.items()):
            if asked.query.wire_id == ack.request_id and any(entry.error for entry in ack.ranges):
                asked.refused = True
                self.on_change(name, self._core.partitions.open.get(name) or Partition())
        for check in [check for check in self._checks if check.query.wire_id == ack.request_id]:
            errors = {entry.partition: self._core.partitions[entry.partition].problem for entry in ack.ranges}
            for name in filter(self._core.partition_names().__contains__, check.asked):
                if error := errors.get(name, "the venue left it out of its answer"):
                    check.problems.append(f"partition {name} cannot be checked: {error}")
            self._end_check(check)

    def on_reject(self, reject: Reject | BusinessMessageReject) -> None:
        # The venue documents no wording for its throttle, so any refusal for the reason 0, "other", is one.
        if isinstance(reject, BusinessMessageReject) and reject.reason and not reject.reason.strip("0"):
            for question in self._questions():
                if reject.ref_id == question.query.wire_id or reject.ref_seq_num == question.query.seq:
                    question.throttled = True

    def ask_anew(self) -> None:
        if (live := self._core.live) is not None:
            live.queries.ask_anew(lambda query: isinstance(query.key, _Question))

    # Asking.

    def _questions(self) -> list[_Question]:
        return [*self._checks, *self._retransmissions.values()]

    def _check(self, about: str) -> _Check:
        check = _Check()

        def compose(wire_id: str) -> tuple[str, bytes]:
            check.asked = self._core.partition_names()
            ranges = tuple(Range(partition=name) for name in check.asked)
            return ApplicationMessageRequest.compose(request_id=wire_id, type=RequestType.LAST_NUMBER, ranges=ranges)

        def give_up(problem: str) -> None:
            check.problems.append(text := f"the last numbers could not be checked: {problem}")
            self._end_check(check)
            if (live := self._core.live) is not None:
                live.session.note(EventKind.UNRECONCILED, text)
                self._rest()

        if self._core.partition_names():
            self._checks.append(check)
            self._ask(check, "the partitions' last numbers", compose, give_up, about)
        return check

    def _end_check(self, check: _Check) -> None:
        self._checks = [other for other in self._checks if other is not check]
        self._end(check)

    def _recover_all(self) -> None:
        for name, partition in self._core.partitions.open.items():
            if len(partition.gaps) > len(partition.awaited):
                self._retried_to[name] = 0
            self.on_change(name, partition)

    def _to_retry(self, name: str, partition: Partition) -> list[Gap]:
        reached = self._retried_to.get(name)
        return [] if reached is None else [gap for gap in partition.gaps if gap.lost and gap.begin > reached]

    def _retransmit(self, name: str, *, retries_lost: bool) -> None:
        if self._core.live is None:
            return
        partitions = self._core.partitions
        asked = self._retransmissions[name] = _Retransmission()

        def compose(wire_id: str) -> tuple[str, bytes]:
            # What can still be had goes first and alone, or the venue's refusal of the rest would take it along.
            partition = partitions.open[name]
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
            if (live := self._core.live) is not None:
                live.session.write_note({"type": GAVE_UP, "partition": name, "end": asked.end, "why": problem})
                self._rest()

        asked.retries_lost = retries_lost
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
                self._core.ask(question.query)

        def done(problem: str | None) -> None:
            if problem is None or question.ended:
                return
            if question.throttled and question.put_off < len(_THROTTLE_PAUSES):
                self._core.later(self._free_second() + _THROTTLE_PAUSES[question.put_off], again)
                question.put_off += 1
            elif question.tries + 1 >= _TRIES:
                give_up(problem)
            else:
                question.tries += 1
                self._core.later(self._core.config.retry_pause, again)
            question.throttled = False

        question.query = Query(question, "", subject, compose, about, done)
        again()

    def _free_second(self) -> float:
        """How long until a second that no other retry has taken."""
        now = asyncio.get_running_loop().time()
        self._next_slot = max(self._next_slot, now) + WINDOW
        return self._next_slot - now

    def _end(self, question: _Question) -> None:
        question.ended = True
        if (live := self._core.live) is not None and question in live.queries.open:
            live.queries.finish(question.query, None)
