"""What a client takes from the world around it: the time, its ids, its connections and its journal's store."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from member_sdk.client.channel.address import address_of
from member_sdk.client.config import Config
from member_sdk.client.wire_ids import WireIds, wire_ids
from member_sdk.journal.location import MEMORY, store_at
from member_sdk.journal.store import Store
from member_sdk.session.settings import Dial, dial

Clock = Callable[[], datetime]


@dataclass(frozen=True, slots=True)
class Environment:
    """It is a clock too, so that a simulation can pass one wherever a client takes its `clock`."""

    now: Clock
    seconds: Callable[[], float]
    """The same clock, in seconds since the epoch."""
    store: Store
    wire_ids: WireIds = field(default_factory=lambda: wire_ids().__next__)
    dial: Dial = dial
    address: Path | None = None
    """Where to listen for clients that want to attach."""
    attached: bool = False
    """Whether another client owns the session."""
    checkpoint_delay: float | None = None
    """How long a record may wait for a checkpoint, if not the usual. A journal that is never reopened needs few."""

    def __call__(self) -> datetime:
        return self.now()

    @classmethod
    def of(cls, config: Config, clock: Clock | None, *, attached: bool = False) -> Environment:
        """The real one, but for the user's clock if there is one."""
        if isinstance(clock, Environment):
            return clock
        store = store_at(MEMORY if attached else config.journal, config._session_name, fsync=config.fsync)
        now, seconds = (
            (partial(datetime.now, UTC), time.time) if clock is None else (clock, lambda: clock().timestamp())
        )
        return cls(now, seconds, store, address=address_of(config) if config.share else None, attached=attached)
