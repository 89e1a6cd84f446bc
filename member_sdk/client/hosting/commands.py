"""Carrying out an attached client's command, which may have reached an earlier owner too."""

from __future__ import annotations

from collections.abc import Awaitable

from member_sdk.client.feature import Command
from member_sdk.client.request import Caller, Request, Stage, Summary
from member_sdk.client.services import Services
from member_sdk.errors import InvalidRequest, NotSent


def submit(services: Services, caller: Caller, command: Command) -> Awaitable[Summary]:
    return _summary(_submit(services, caller, command))


def join(services: Services, caller: Caller) -> Awaitable[Summary]:
    return _summary(services.requests.join_id(caller.id, caller))


def _submit(services: Services, caller: Caller, command: Command) -> Awaitable[Request]:
    requests, first = services.requests, None
    if caller.is_repeat and (found := services.state.requests.get(caller.key)) and found.wire_id != caller.known:
        first = found
        # A rejection frees the id, so submitting it again would send it a second time.
        if command.id is None or first.stage in (Stage.REJECTED, Stage.NOT_SENT):
            return requests.join(first, caller)
    try:
        return requests.submit(command, caller)
    except (InvalidRequest, NotSent):
        if first is None:
            raise
        return requests.join(first, caller)  # it was in order when it was sent


async def _summary(ending: Awaitable[Request]) -> Summary:
    return (await ending).summary
