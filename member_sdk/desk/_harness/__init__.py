"""What the pytest fixtures give: a harness, which is a sandbox with a connected client."""

from __future__ import annotations

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from pkgutil import resolve_name
from typing import Any

from member_sdk.desk._harness.base import Harness
from member_sdk.venues import VENUES


@asynccontextmanager
async def running(name: str, config: Mapping[str, Any], sandbox: Mapping[str, Any]) -> AsyncIterator[Harness[Any, Any]]:
    venue = VENUES[name]
    harness = resolve_name(f"{__name__}.{venue.harness}")
    async with (
        venue.sandbox(**sandbox) as gateway,
        # The two ends must agree on what day it is.
        venue.client(gateway.config(**{**harness._config, **config}), clock=sandbox.get("clock")) as client,
    ):
        yield harness(client, gateway)
