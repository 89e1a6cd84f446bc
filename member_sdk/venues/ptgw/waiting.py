"""Waiting for an answer that may be long, for as long as it keeps coming."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from contextlib import suppress

from member_sdk.client.core import Core, Live


async def until(core: Core, live: Live, done: Callable[[], object], progress: Callable[[], object]) -> str | None:
    """Return None once `done`. Say why not if the client stops, or after a whole `timeout` without progress."""
    now, timeout, session = asyncio.get_running_loop().time, core.config.timeout, live.session
    seen, deadline, replayed = None, 0.0, session.progress
    while not done():
        if not live.running:
            return core.why_stopped()
        if not session.steady:  # the answer is queued behind a resend, so that counts too
            replayed = session.progress
        if (mark := (progress(), replayed)) != seen:
            seen, deadline = mark, now() + timeout
        elif now() >= deadline:
            return f"no answer within {timeout:g} s" if session.steady else session.trouble
        with suppress(TimeoutError):
            async with asyncio.timeout_at(deadline):
                await core.signals.wait(live)
    return None
