"""A command's way from its call to one of the endings: its id, its place in the queue and its deadline."""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Awaitable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

from member_sdk.client.behind import why_behind
from member_sdk.client.config import Config
from member_sdk.client.deadlines import TIMED_OUT, Deadlines
from member_sdk.client.dispatch import Dispatch, Reconcile, Started, Stopped
from member_sdk.client.environment import Environment
from member_sdk.client.events import EventKind
from member_sdk.client.feature import Command, Feature
from member_sdk.client.live import LiveSession
from member_sdk.client.outbox import NotYet, Outbox, Priority
from member_sdk.client.request import RAW, Caller, Request, Stage, check_id, conflict, ending, kind_of
from member_sdk.client.state import NoAnswerToCome, State
from member_sdk.client.strategies import INTRODUCED, prefix_of
from member_sdk.errors import InvalidRequest, NotSent, OutcomeUnknown, Rejected
from member_sdk.fix.values import write_clock
from member_sdk.journal.location import MEMORY
from member_sdk.journal.records import Record

_FREEING = (Stage.REJECTED, Stage.NOT_SENT)
"""The endings after which an id may be used again."""
_BETWEEN_STEPS = 0.002
"""Seconds between the steps of reading the old ids."""


@dataclass(slots=True)
class _Transmission:
    """A request that waits to be sent."""

    requests: Requests
    request: Request
    wire_id: str
    stage: str
    """The stage that the request must still be at when its turn comes."""
    was_parked: bool = False
    in_outbox: bool = False
    is_sent: bool = False

    @property
    def withdrawn(self) -> bool:
        return self.is_sent or self.request.stage != self.stage

    def send(self) -> None:
        self.requests._send_queued(self)


class Requests:
    def __init__(
        self, config: Config, environment: Environment, state: State, dispatch: Dispatch, session: LiveSession,
        outbox: Outbox,
    ) -> None:  # fmt: skip
        self._state, self._book, self._dispatch = state, state.requests, dispatch
        self._session, self._outbox, self._strategies = session, outbox, state.strategies
        self._timeout, self._remembers = config.timeout, config.journal != MEMORY
        self._seconds, self._wire_ids = environment.seconds, environment.wire_ids
        self._features: dict[str, Feature] = {}
        self._deadlines = Deadlines(config.timeout, self._slow)
        self._stopped: object = None
        """Why no answer can come any more."""
        self._config = config
        self._behind: str | None = None
        """While the journal may lack ids that have been sent, why nothing but cancels may go."""
        self._parked: dict[str, deque[_Transmission]] = {}
        """By target, the requests that wait for an earlier one for the same order or trade."""
        self._going_again: dict[str, str] = {}
        """Pending requests that are queued a second time, with the wire id that they are to supersede."""
        dispatch.on(Request, self._on_change)
        dispatch.on(NoAnswerToCome, lambda event: dispatch.wakeups.wake(event.request.waiters, event.why))
        dispatch.on(Started, self._on_start)
        dispatch.on(Reconcile, self._on_reconcile)
        dispatch.on(Stopped, self._on_stop)

    def register(self, feature: Feature) -> None:
        self._features.update(dict.fromkeys(feature.kinds, feature))

    # For calls.

    def submit(self, command: Command, caller: Caller | None = None) -> Awaitable[Request]:
        """Carry out a command, or join the request that its id already names. Await the result for the ending.

        The result is an accepted request, or one that is still WAITING if there was nothing to do. A command from an
        attached client has a `caller`, whose timeout holds if it ends before ours.
        """
        feature, id = self._features[command.kind], command.id
        request = feature.prepare(command)
        request.id = own_id = check_id(id) if id is not None else self._wire_ids() if caller is None else caller.id
        if command.strategy is not None:
            self._assign(request, command.strategy)
        request.target = request.target or request.id
        if id is not None:
            if self._remembers and not self._state.opened:
                self._state.require_journal()
            if (earlier := self._book.get(request.id)) and earlier.stage not in _FREEING:
                _check_same(request, earlier, feature)
                return self.join(earlier, caller)
            if self._strategies.names and (owner := self._strategies.owner(request.id)) != command.strategy and owner:
                raise InvalidRequest(f"id: one that starts with {prefix_of(owner)!r} is that strategy's")
        if not feature.is_needed(request):
            return _as_it_is(request)
        self._session.require_running(request.id)
        if self._behind and not request.urgent:
            raise InvalidRequest(self._behind)
        timeout = self._timeout if caller is None else self._time_left(caller, request)
        feature.admit(request)
        wire_id, now = own_id if id is None else self._wire_ids(), self._seconds()
        self._book.unjournalled[request.id] = request
        request.expires, request.deadline = now + timeout, self._deadlines.now() + timeout
        try:
            is_clear = request.target not in self._parked and self._outbox.is_clear(request.market)
            is_sent = is_clear and self._transmit(request, wire_id, now, has_waited=False)
        except NotYet:
            is_sent = False
        if not is_sent:
            if (merged := feature.merge(request)) is not None:
                self.withdraw(request, "it was merged into an earlier request")
                return self._wait(merged, caller)
            self._queue(_Transmission(self, request, wire_id, Stage.WAITING))
            self._outbox.pump()
        return self._wait(request, caller)

    def _assign(self, request: Request, strategy: str) -> None:
        """Make a request a strategy's. The strategy's first one introduces its name to the journal."""
        prefix = prefix_of(strategy)
        request.id, request.strategy = prefix + request.id, strategy
        if strategy not in self._strategies.names and self._state.opened:
            if self._book.first_with(prefix):
                raise InvalidRequest(f"strategy: the firm has used an id of the form {prefix}ID; choose another name")
            if self._session.is_usable():
                self._strategies.names.add(strategy)
                self._session.note({"type": INTRODUCED, "name": strategy})

    async def join(self, request: Request, caller: Caller | None = None) -> Request:
        """Wait for an earlier request's ending, for one more timeout."""
        if request.stage in Stage.ENDED:
            return ending(request)
        if not self._session.is_usable():
            why = request.doubt or self._session.why_stopped()
            raise OutcomeUnknown(why, id=request.id) from self._session.failure
        return await self._wait(request, caller)

    async def join_id(self, id: str, caller: Caller | None = None) -> Request:
        if (request := self._book.get(id)) is None:
            raise NotSent("the journal has no request with this id", id=id)
        return await self.join(request, caller)

    async def outcome(self, id: str) -> Any:
        """Return or raise as the call with this id did."""
        self._state.require_journal()
        return self.result(await self.join_id(check_id(id)))

    def result(self, request: Request) -> Any:
        return self._features[request.kind].result(request)

    def read_old_ids(self) -> None:
        """Do it in steps, while the session runs. It spares each new id a query."""
        self._step(chain.from_iterable(table.build_filter() for table in self._state.probed))

    # For features.

    def withdraw(self, request: Request, cause: object) -> None:
        """End a request that has not reached the journal. Its call raises NotSent, or a `cause` that is a refusal."""
        request.error = cause if isinstance(cause, Exception) else None
        self._book.end(request, Stage.NOT_SENT, str(cause))
        self._dispatch.publish(self._state.take_published())

    def send_again(self, request: Request) -> None:
        """Send a pending request anew, under another wire id. Only for requests that cannot take effect twice."""
        if self._going_again.get(request.id) != request.wire_id:
            self._going_again[request.id] = request.wire_id
            request.urgent = True
            self._queue(_Transmission(self, request, self._wire_ids(), Stage.PENDING))
            self._session.settle_soon()

    def is_fresh(self, request: Request) -> bool:
        """Whether a pending request is within its timeout, with no doubt cast on it."""
        return request.sent_at <= self._seconds() < request.expires and not request.doubt  # the clock may step back

    def follow_up(self, request: Request) -> None:
        if request.open:
            self._features[request.kind].follow_up(request)

    # For the session.

    def may_resend(self, record: Record) -> bool:
        if (feature := self._features.get(kind_of(record) or "")) is None:
            return False
        request = self._book.by_seq.get(record.seq)
        return feature.may_resend(
            record, None if request is None or request.gap_filled or request.send_again else request
        )

    def follow_up_all(self) -> None:
        due, self._book.needing_attention = self._book.needing_attention, {}
        for request in due.values():
            self.follow_up(request)

    def journal_failed(self, error: Exception, *, in_doubt: bool) -> None:
        """The staged requests did not reach the journal, or with `in_doubt` may not have."""
        self._going_again.clear()
        self._deadlines.end_all(error)
        for request in list(self._book.unjournalled.values()):
            if request.stage == Stage.WAITING or not in_doubt:
                self.withdraw(request, error)
        if not in_doubt:
            self._strategies.forget_unjournalled()

    # Sending.

    def _queue(self, item: _Transmission, *, first: bool = False) -> None:
        request, item.in_outbox = item.request, True
        priority = Priority.CANCEL if request.urgent else Priority.ORDER
        self._outbox.put(item, request.market, priority, request.strategy, first=first)

    def _send_queued(self, item: _Transmission) -> None:
        request = item.request
        if request.stage == Stage.WAITING and self._deadlines.now() >= request.deadline:
            self.withdraw(request, self._timed_out(request))  # the event loop was held up, and its timer is yet to run
        elif self._transmit(request, item.wire_id, self._seconds(), has_waited=True):
            item.is_sent = True
        elif not item.was_parked:
            parked = self._parked.setdefault(request.target, deque())
            (parked.appendleft if request.urgent else parked.append)(item)
            item.was_parked = True
        item.in_outbox = False

    def _transmit(self, request: Request, wire_id: str, now: float, *, has_waited: bool) -> bool:
        """Return False if the request must wait for another with the same target."""
        feature, stamp = self._features[request.kind], write_clock(now)
        try:
            if (composed := feature.write(request, wire_id, now, stamp)) is None:
                return False
            if request.stage == Stage.WAITING:
                feature.depart(request, has_waited=has_waited)
        except (InvalidRequest, Rejected) as error:  # the order, or a limit's room, has changed while it waited
            self.withdraw(request, error)
            return True
        if request.stage == Stage.WAITING:
            request.stage = Stage.STAGED
            if request.target != request.id:
                self._book.numbered(request)
        session, (msg_type, body) = self._session.current, composed
        assert session is not None
        assert session.connection is not None
        session.connection.send(msg_type, body, request.note(wire_id), now, stamp, request.kind == RAW)
        return True

    def _unpark(self, target: str) -> None:
        """Give the next request for a target its turn. It keeps its place until it is sent, so none overtakes it."""
        parked = self._parked[target]
        while parked and parked[0].withdrawn:
            parked.popleft()
        if not parked:
            del self._parked[target]
        elif not parked[0].in_outbox:
            self._queue(parked[0], first=True)
            self._session.settle_soon()

    # Waiting.

    async def _wait(self, request: Request, caller: Caller | None) -> Request:
        if request.stage in Stage.ENDED:
            return ending(request)
        if self._stopped is not None:  # sending it has stopped the session
            return self._give_up(request, self._stopped)
        if request.stage == Stage.WAITING:
            request.expires, request.deadline = self._seconds() + self._timeout, self._deadlines.now() + self._timeout
        waiter = self._deadlines.start()
        request.waiters += (waiter,)
        if caller is not None:
            self._end_with(caller, request, waiter)
        try:
            cause = await waiter
        except asyncio.CancelledError:
            waiter.cancel()
            self._leave(request, "its call was cancelled")
            raise
        if request.stage == Stage.ACCEPTED:
            request.waiters = ()
            return request
        return self._give_up(request, cause, None if caller is None else min(caller.timeout, self._timeout))

    def _time_left(self, caller: Caller, request: Request) -> float:
        if (left := caller.deadline - self._deadlines.now()) <= 0:
            raise NotSent(f"the owner did not get to it within {caller.timeout:g} s", id=request.id)
        return min(left, self._timeout)

    def _end_with(self, caller: Caller, request: Request, waiter: asyncio.Future[Any]) -> None:
        """Cut a wait short, and the time in which its request may be sent, at an attached client's deadline."""
        if (left := caller.deadline - self._deadlines.now()) >= self._timeout:
            return
        if len(request.waiters) == 1 and request.stage == Stage.WAITING:
            request.expires, request.deadline = self._seconds() + left, caller.deadline
        timer = waiter.get_loop().call_later(left, lambda: None if waiter.done() else waiter.set_result(TIMED_OUT))
        waiter.add_done_callback(lambda _: timer.cancel())

    def _leave(self, request: Request, cause: object, timeout: float | None = None) -> None:
        """A request that nobody waits for any more is withdrawn, if it still can be."""
        request.waiters = tuple(waiter for waiter in request.waiters if not waiter.done())
        if request.stage == Stage.WAITING and not request.waiters:
            self.withdraw(request, self._timed_out(request, timeout) if cause is TIMED_OUT else cause)

    def _give_up(self, request: Request, cause: object, timeout: float | None = None) -> Request:
        self._leave(request, cause, timeout)
        if request.stage in Stage.ENDED:
            return ending(request)
        if cause is TIMED_OUT:
            cause = request.doubt or f"no answer within {timeout or self._timeout:g} s"
            if request.open:
                request.expires = 0  # whatever the wall clock has done meanwhile
                self._book.needing_attention[request.id] = request
                self._session.settle_soon()
        raise OutcomeUnknown(str(cause), id=request.id) from (cause if isinstance(cause, Exception) else None)

    def _timed_out(self, request: Request, timeout: float | None = None) -> str:
        session, markets = self._session.current, self._state.markets
        if session is not None and not session.steady:
            why = session.trouble
        elif not markets.is_ready(request.market):
            why = markets.why_not_ready(request.market)
        elif session is not None and session.throttle is not None and request.target not in self._parked:
            why = "more was waiting than `max_rate` lets go in that time; make fewer calls at once, or raise `timeout`"
        else:
            why = "it was waiting for an earlier request, or for a rate limit"
        return f"timed out after {timeout or self._timeout:g} s: {why}"

    def _slow(self) -> None:
        if self._book.by_seq:
            self._session.probe()

    # Listeners.

    def _on_change(self, request: Request) -> None:
        if request.stage in Stage.ENDED:
            self._dispatch.wakeups.wake(request.waiters)
            self._going_again.pop(request.id, None)
            self._features[request.kind].ended(request)
        if request.target in self._parked:
            self._unpark(request.target)

    def _on_start(self, event: Started) -> None:
        self._stopped, self._parked, self._going_again = None, {}, {}
        for request in self._book.table.open.values():
            request.strategy = self._strategies.owner(request.id)
        self._behind = why_behind(self._state.journal, self._config)
        if self._behind:
            self._session.report(EventKind.UNRECONCILED, self._behind)
        self._deadlines.use_running_loop()
        self.read_old_ids()

    def _step(self, work: Iterator[None]) -> None:
        if next(work, True) is None:
            self._session.later(_BETWEEN_STEPS, partial(self._step, work))

    def _on_reconcile(self, event: Reconcile) -> None:
        self._book.needing_attention.update((request.id, request) for request in self._book.pending())

    def _on_stop(self, event: Stopped) -> None:
        self._stopped = event.cause
        self._deadlines.end_all(event.cause)
        for table in self._state.probed:
            table.drop_filter()  # it is large, and a closed client may wait long for the garbage collector


def _check_same(request: Request, earlier: Request, feature: Feature) -> None:
    if earlier.stage == Stage.ACCEPTED and not earlier.frame:
        raise conflict("was used in the part of the journal that has been lost", earlier)
    if (earlier.kind, earlier.target) != (request.kind, request.target):
        raise conflict(f"already names a request to {earlier.kind} {earlier.target!r}", earlier)
    if request.terms != (feature.terms_of(earlier) if earlier.terms is None else earlier.terms):
        raise conflict(f"already names a request to {earlier.kind} with other terms", earlier)
    if earlier.stage == Stage.ACCEPTED:
        feature.check_join(earlier)


async def _as_it_is(request: Request) -> Request:
    return request
