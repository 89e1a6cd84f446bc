"""The test harness behind the pytest fixtures. Each fixture gives a rig: a sandbox with a connected client."""

from __future__ import annotations

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from pkgutil import resolve_name
from typing import Any

from member_sdk.desk._harness.rig import Rig
from member_sdk.venues import VENUES


@asynccontextmanager
async def running(name: str, config: Mapping[str, Any], sandbox: Mapping[str, Any]) -> AsyncIterator[Rig[Any, Any]]:
    venue = VENUES[name]
    rig = resolve_name(f"{__name__}.{venue.rig}")
    async with (
        venue.sandbox(**sandbox) as gateway,
        # The two ends must agree on what day it is.
        venue.client(gateway.config(**{**rig._config, **config}), clock=sandbox.get("clock")) as client,
    ):
        yield rig(client, gateway)
