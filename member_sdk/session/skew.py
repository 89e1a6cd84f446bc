"""Comparing the gateway's clock with ours. A difference never costs a message; it is only reported."""

from __future__ import annotations

from member_sdk.fix.message import Message
from member_sdk.fix.values import read_timestamp, write_clock

TOLERANCE = 60
"""Seconds. Gateways begin to refuse our messages at about this difference."""

_QUIET = 3600
_SENDING_TIME = "52"


class Skew:
    def __init__(self) -> None:
        self._bounds_at = 0.0
        self._earliest = self._latest = ""
        self._quiet_until = float("-inf")

    def check(self, messages: list[Message], wall: float, elapsed: float) -> str | None:
        """Describe a wrong SendingTime among `messages`, at most once an hour."""
        if not 0 <= wall - self._bounds_at < 1:
            self._bounds_at = wall
            self._earliest, self._latest = write_clock(wall - TOLERANCE - 1), write_clock(wall + TOLERANCE + 1)
        for message in messages:
            sent = message.values[message.shape.index.get(_SENDING_TIME, len(message.shape.tags) + 1)]
            # Timestamps sort as their texts do. Some gateways give a resend its first SendingTime.
            if not self._earliest <= sent <= self._latest and elapsed >= self._quiet_until and not message.poss_dup:
                self._quiet_until = elapsed + _QUIET
                return _describe(message.seq, sent, wall)
        return None


def _describe(seq: int, sent: str, wall: float) -> str:
    try:
        ahead = read_timestamp(sent).timestamp() - wall
    except (ValueError, OverflowError):
        return f"the gateway's message {seq} has no readable SendingTime(52)"
    return (
        f"the SendingTime(52) of the gateway's message {seq} is {abs(ahead):,.0f} s"
        f" {'ahead of' if ahead > 0 else 'behind'} our clock; check this machine's clock"
    )
