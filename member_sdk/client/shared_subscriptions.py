"""One subscription at the venue for all who want the same data, in this process or attached to it.

The first request for something is the one that the venue serves. Each later one follows it: it is told how that one
stands whenever it changes. An attached client's requests all follow one of the owner's.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, NamedTuple

from member_sdk.client.dispatch import Dispatch
from member_sdk.client.events import EventKind
from member_sdk.client.live import LiveSession
from member_sdk.client.markets import Markets
from member_sdk.client.queries import Queries
from member_sdk.client.subscriptions import DataRequest, Subscriptions
from member_sdk.errors import MemberSdkError

_WATCH = "subscription"

_News = tuple[str, int, bool, MemberSdkError | None, Any]
"""A request's `wire_id`, `parts`, `current` and `error`, and what its `news` has given."""


class _Served(NamedTuple):
    """A request that others follow."""

    own_change: Callable[[], None]
    followers: dict[_Follower, None]


class _Follower:
    def __init__(self, leader: DataRequest, changed: Callable[[], None], leave: Callable[[_Follower], None]) -> None:
        self.leader, self.changed, self._leave = leader, changed, leave
        self._seen = 0

    def read(self) -> _News:
        leader = self.leader
        data, self._seen = leader.news(self._seen)
        return leader.wire_id, leader.parts, leader.current, leader.error, data

    def close(self) -> None:
        self._leave(self)


class SharedSubscriptions(Subscriptions):
    def __init__(
        self, timeout: float, markets: Markets, dispatch: Dispatch, session: LiveSession, queries: Queries
    ) -> None:
        super().__init__(timeout, markets, dispatch, session, queries)
        self._makers: dict[str, Callable[..., DataRequest]] = {}
        self._leaders: dict[Hashable, DataRequest] = {}
        self._served: dict[DataRequest, _Served] = {}
        self._left: set[DataRequest] = set()
        """The requests that go on only for their followers."""
        self._following: dict[DataRequest, Callable[[], None]] = {}
        """The requests that follow another, each with the function that ends that."""
        self.on_followed: Callable[[DataRequest, bool], None] = lambda request, is_followed: None
        """It is told when a request gets its first follower, and when it loses its last."""
        session.offer(_WATCH, self._follow_for_client)

    def offer(self, kind: type[DataRequest], make: Callable[..., DataRequest] | None = None) -> None:
        """Let attached clients ask for this kind of request. `make` is given the `terms` of theirs."""
        self._makers[kind.__name__] = make or kind

    def queue(self, request: DataRequest) -> None:
        take = partial(self._take, request)
        if (link := self._session.link) is not None:
            terms = type(request).__name__, request.terms, request.is_read_raw
            self._following[request] = link.watch(_WATCH, terms, take, partial(self._lose, request))
        elif (leader := self._lead(request)) is not request:
            follower = self._follow(leader, lambda: take(follower.read()))
            self._following[request] = follower.close
            follower.changed()

    def end(self, *requests: DataRequest) -> None:
        for request in requests:
            if stop := self._following.pop(request, None):
                stop()
            elif served := self._served.get(request):
                self._served[request] = served._replace(own_change=_nothing)
                self._left.add(request)
            else:
                if self._leaders.get(key := _key(request)) is request:
                    del self._leaders[key]
                super().end(request)
            self._dispatch.notify(request)

    def is_open(self, request: DataRequest) -> bool:
        return request in self._following or (request in self._open and request not in self._left)

    # The request that the venue serves.

    def _lead(self, request: DataRequest) -> DataRequest:
        """Return the open request for the same data, which may be this one from now on."""
        is_shared = request.standing and request.terms is not None
        leader = self._leaders.setdefault(_key(request), request) if is_shared else request
        if leader not in self._open:
            super().queue(leader)
        elif leader.error is not None and leader is not request:  # a newcomer gets an answer of its own
            leader.error = None
            self.renew(leader)
        return leader

    def _follow(self, leader: DataRequest, changed: Callable[[], None]) -> _Follower:
        if leader not in self._served:  # only now, so that a lone reader pays nothing
            self._served[leader] = _Served(leader.on_change, {})
            leader.on_change = partial(self._tell_followers, leader)
            self.on_followed(leader, True)
        self._served[leader].followers[follower := _Follower(leader, changed, self._unfollow)] = None
        return follower

    def _follow_for_client(
        self, changed: Callable[[], None], kind: str, terms: tuple[Any, ...], is_read_raw: bool
    ) -> _Follower:
        request = self._makers[kind](*terms)
        is_new = request not in self._open and request not in self._following
        leader = self._lead(request)
        follower = self._follow(leader, _on_new_state(leader, changed) if is_read_raw else changed)
        if is_new and follower.leader is request:
            self._left.add(request)
        return follower

    def _begin(self, request: DataRequest) -> None:
        """A follower that times out must know whether its question has been sent."""
        super()._begin(request)
        if not request.answered and (served := self._served.get(request)):
            for follower in [*served.followers]:
                follower.changed()

    def _tell_followers(self, leader: DataRequest) -> None:
        own_change, followers = self._served[leader]
        own_change()
        for follower in [*followers]:
            follower.changed()

    def _unfollow(self, follower: _Follower) -> None:
        leader = follower.leader
        followers = self._served[leader].followers
        del followers[follower]
        if not followers:
            leader.on_change = self._served.pop(leader).own_change
            self.on_followed(leader, False)
            if leader in self._left:
                self._left.remove(leader)
                self.end(leader)

    def _fail(self, request: DataRequest, error: MemberSdkError) -> None:
        self._finish_query(request)
        request.unattended &= request not in self._left
        super()._fail(request, error)

    # The requests that follow.

    def _take(self, request: DataRequest, news: _News) -> None:
        if request not in self._following:
            return
        was, had_failed = request.current, request.error is not None
        request.wire_id, request.parts, request.current, request.error, data = news
        if data is not None:
            request.load(data)
        request.answered |= request.current
        has_failed = request.error is not None
        if (has_failed and not request.unattended) or (not request.standing and (has_failed or request.current)):
            self.end(request)
        if not was:
            self._dispatch.notify(request)
        if request.answered or has_failed:
            request.on_change()
        if has_failed and request.unattended and not had_failed:
            self._session.report(EventKind.UNRECONCILED, f"could not renew {request.subject}: {request.error}")

    def _lose(self, request: DataRequest) -> None:
        if request.current:
            request.current = False
            request.on_change()


def _on_new_state(request: DataRequest, changed: Callable[[], None]) -> Callable[[], None]:
    """Pass on every change but an update to a subscription that is in force."""
    current_id: str | None = None

    def note() -> None:
        nonlocal current_id
        if not request.current or request.wire_id != current_id:
            current_id = request.wire_id if request.current else None
            changed()

    return note


def _key(request: DataRequest) -> Hashable:
    return type(request), request.terms


def _nothing() -> None:
    pass
