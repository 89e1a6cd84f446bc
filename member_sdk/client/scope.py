"""Whose eyes a client looks through: the firm's, or one strategy's.

A strategy's view is a shallow copy of the client, and of each of its API objects, with another `Scope`. So there is one
implementation of every call, and the firm's calls pay nothing for it.
"""

from __future__ import annotations

import copy
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, Self, TypeVar

from member_sdk.client.feature import Command
from member_sdk.client.request import Request, check_id
from member_sdk.client.requests import Requests
from member_sdk.client.strategies import Strategies, prefix_of
from member_sdk.client.streams import Streams
from member_sdk.errors import IdConflict, InvalidRequest, MemberSdkError, NotSent, OutcomeUnknown, Rejected
from member_sdk.journal.table import R, Table, View

T = TypeVar("T")


class Scope:
    def __init__(self, name: str | None, strategies: Strategies, requests: Requests, streams: Streams) -> None:
        self.name, self.prefix, self.strategies = name, prefix_of(name), strategies
        self.requests: Submits = requests if name is None else _OwnRequests(self, requests)
        self.streams = streams if name is None else streams.with_consumers_under(self.prefix)

    def key(self, id: str) -> str:
        """The journal's key for an id that this scope's user has given."""
        return self.prefix + check_id(id)

    def own(self, key: str) -> str:
        """The id by which this scope's user knows a key."""
        return key.removeprefix(self.prefix)

    def own_error(self, error: MemberSdkError) -> MemberSdkError:
        """A copy that has this scope's ids, in its words too. The firm's view may be raising the same error."""
        if self.name is None:
            return error
        own = copy.copy(error).with_traceback(error.__traceback__)
        own.args = (re.sub(f"(?<=['\"]){re.escape(self.prefix)}", "", str(error)),)
        own.__cause__ = error.__cause__
        if isinstance(own, IdConflict | NotSent | OutcomeUnknown | Rejected):
            own.id = self.own(own.id)
        if isinstance(own, IdConflict):
            own.request = replace(own.request, id=own.id)
        return own

    def sees(self, key: str) -> bool:
        return self.name is None or self.strategies.owner(key) == self.name

    def view(self, table: Table[R], show: Callable[[R], T]) -> View[T]:
        """The rows that this scope sees, by its own ids."""
        return View(table, show) if self.name is None else _OwnRows(self, table, show)

    def require_firm(self, what: str) -> None:
        if self.name is not None:
            raise InvalidRequest(f"{what}: is for the firm's view, not for the strategy {self.name!r}")


class Scopes(dict[str | None, Scope]):
    """By a strategy's name, and under None the firm's."""

    def __init__(self, strategies: Strategies, requests: Requests, streams: Streams) -> None:
        self._parts = strategies, requests, streams
        self.owner = strategies.owner

    def __missing__(self, name: str | None) -> Scope:
        scope = self[name] = Scope(name, *self._parts)
        return scope

    def of(self, key: str) -> Scope:
        """The scope of whoever owns a key. A call on an order or a trade is made in it, whoever holds the object."""
        return self[self.owner(key)]


class Scoped:
    """An API object whose calls depend on the scope. Those that it holds as attributes are narrowed with it."""

    _scope: Scope

    def _narrow(self, scope: Scope) -> None:
        self._scope, self._requests, self._streams = scope, scope.requests, scope.streams
        for name, part in list(vars(self).items()):
            if isinstance(part, Scoped) and part._scope is not scope:
                setattr(self, name, part._within(scope))

    def _within(self, scope: Scope) -> Self:
        view = copy.copy(self)
        view._narrow(scope)
        return view


class _OwnRequests:
    """Makes each command a strategy's, and gives its errors the strategy's own ids."""

    def __init__(self, scope: Scope, requests: Requests) -> None:
        self._scope, self._requests = scope, requests

    async def submit(self, command: Command) -> Request:
        command.strategy = self._scope.name
        try:
            return await self._requests.submit(command)
        except MemberSdkError as error:
            raise self._scope.own_error(error) from error.__cause__

    async def outcome(self, id: str) -> Any:
        try:
            return await self._requests.outcome(self._scope.key(id))
        except MemberSdkError as error:
            raise self._scope.own_error(error) from error.__cause__

    def result(self, request: Request) -> Any:
        return self._requests.result(request)


Submits = Requests | _OwnRequests


class _OwnRows(View[T]):
    def __init__(self, scope: Scope, table: Table[R], show: Callable[[R], T]) -> None:
        super().__init__(table, show)
        self._scope = scope

    def __getitem__(self, id: str) -> T:
        key = self._scope.prefix + id if isinstance(id, str) else ""
        if not self._scope.sees(key) or (row := self._table.lookup(key)) is None:
            raise KeyError(id)
        return self._show(row)

    def __iter__(self) -> Iterator[str]:
        return map(self._scope.own, filter(self._scope.sees, self._table))

    def __len__(self) -> int:
        return sum(1 for _ in self)
