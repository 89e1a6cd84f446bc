"""An attached client's commands. The owner checks and sends them, and the copy of the journal shows the result."""

from __future__ import annotations

from collections.abc import Awaitable
from typing import Any

from member_sdk.client.attached.link import Link
from member_sdk.client.feature import Command
from member_sdk.client.request import Caller, Request, Stage, Summary, check_id
from member_sdk.client.requests import Requests
from member_sdk.client.strategies import prefix_of
from member_sdk.errors import OutcomeUnknown


class AttachedRequests(Requests):
    def __init__(self, link: Link, *parts: Any) -> None:
        super().__init__(*parts)
        self._link = link

    def submit(self, command: Command, caller: Caller | None = None) -> Awaitable[Request]:
        """The id is made here, so that an owner that gets the command a second time can tell."""
        if not self._session.is_usable():  # it ends as it does in an owner that is not connected
            if command.id is not None:
                self._require_known(prefix_of(command.strategy) + check_id(command.id))
            return super().submit(command)
        id = self._wire_ids() if command.id is None else check_id(command.id)
        caller = Caller(id, self._timeout, key=prefix_of(command.strategy) + id)
        if command.id is not None and (earlier := self._book.get(caller.key)) is not None:
            caller.known, caller.is_join = earlier.wire_id, earlier.stage in (Stage.PENDING, Stage.ACCEPTED)
        caller.is_join |= caller.key in self._link.in_doubt
        return self._request(self._link.call_for(caller, "submit", (command,), {}))

    async def join(self, request: Request, caller: Caller | None = None) -> Request:
        if request.stage in Stage.ENDED or not self._session.is_usable():
            return await super().join(request)
        return await self.join_id(request.id)

    async def join_id(self, id: str, caller: Caller | None = None) -> Request:
        if not self._is_accepted(id) and self._session.is_usable():
            return await self._request(self._link.call_for(Caller(id, self._timeout, is_join=True), "join", (), {}))
        self._require_known(id)
        return await super().join_id(id)

    def _is_accepted(self, key: str) -> bool:
        return (known := self._book.get(key)) is not None and known.stage == Stage.ACCEPTED

    def _require_known(self, key: str) -> None:
        """With no owner to ask, a request that our copy of the journal lacks may have been sent all the same."""
        if key in self._link.in_doubt and not self._is_accepted(key):
            raise OutcomeUnknown(f"the session's owner had it, and {self._session.why_stopped()}", id=key)

    async def _request(self, answer: Awaitable[Summary]) -> Request:
        id, kind, target, market, stage, detail = await answer
        journalled = self._book.get(id) if stage == Stage.ACCEPTED else None
        return journalled or Request(id, kind, target, market, detail, stage)
