"""Faults that a test has ordered and that have not happened yet."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto


class Fault(Enum):
    CUT_BEFORE = auto()
    CUT_AFTER = auto()
    CUT_AFTER_SENDING = auto()
    LOSE_INBOUND = auto()
    LOSE_OUTBOUND = auto()
    GARBLE = auto()
    REPEAT = auto()
    REPEAT_RENUMBERED = auto()


@dataclass(slots=True)
class _Order:
    fault: Fault
    msg_type: str | None
    remaining: int
    spared: int


class Faults:
    def __init__(self, aliases: Mapping[str, str]) -> None:
        self._aliases = aliases
        self.armed: list[_Order] = []
        self.silence_next_connection = False

    def arm(self, fault: Fault, msg_type: str | None, count: int = 1, *, spare: int = 0) -> None:
        """Make `fault` strike `count` messages of this type, or of any type, after sparing the next `spare`."""
        if count < 1:
            raise ValueError(f"count must be at least 1, not {count}")
        self.armed.append(_Order(fault, msg_type and self._aliases.get(msg_type, msg_type), count, spare))

    def strikes(self, fault: Fault, msg_type: str) -> bool:
        """Whether `fault` is due on this message. Asking uses it up."""
        for order in self.armed:
            if order.fault is fault and order.msg_type in (None, self._aliases.get(msg_type, msg_type)):
                if order.spared:
                    order.spared -= 1
                    continue
                order.remaining -= 1
                if not order.remaining:
                    self.armed.remove(order)
                return True
        return False
