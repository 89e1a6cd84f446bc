"""Which of a venue's markets take requests now."""

from __future__ import annotations

from typing import Any


class Markets:
    """A venue with one market names it "". That one is ready unless the venue says otherwise, and any other is not."""

    def __init__(self) -> None:
        self.home = ""
        """The market of a request that names none."""
        self.day_over = False
        """Whether the venue has said, other than in its Logout, that its day is over."""
        self.is_halted = False
        """Whether the venue has said that it takes no requests for now."""
        self._ready = {""}
        self._reasons: dict[str, str] = {}

    @property
    def ready(self) -> list[str]:
        """The named markets that are ready."""
        return sorted(filter(None, self._ready))

    def is_ready(self, market: str) -> bool:
        return market in self._ready

    def why_not_ready(self, market: str) -> str:
        return self._reasons.get(market) or f"the market {market} is not connected"

    def dump(self) -> tuple[object, ...]:
        """For an attached client. No checkpoint has this, because each logon starts it afresh."""
        return self.day_over, self.is_halted, self._ready, self._reasons

    def load(self, dumped: Any) -> None:
        self.day_over, self.is_halted, self._ready, self._reasons = dumped

    def open(self, market: str) -> None:
        self._ready.add(market)

    def close(self, market: str, reason: str = "") -> None:
        self._ready.discard(market)
        self._reasons[market] = reason
