"""Heartbeats and test requests: when each is due. Is told the time, and does no I/O."""

from dataclasses import dataclass
from enum import Enum, auto

from member_sdk.sandbox._gateway.dialect import Dialect


class Duty(Enum):
    GIVE_UP = auto()
    TEST_REQUEST = auto()
    HEARTBEAT = auto()


@dataclass(slots=True)
class Liveness:
    dialect: Dialect
    interval: int
    last_sent: float
    last_heard: float
    tested_at: float | None = None

    def hear(self, now: float, msg_type: str, *, in_sequence: bool) -> None:
        if in_sequence or not self.dialect.only_in_sequence_is_alive:
            self.last_heard = now
            if msg_type == "0" or not self.dialect.only_heartbeat_answers_test:
                self.tested_at = None

    def next_duty(self) -> tuple[float, Duty]:
        """What the venue must do next if nothing else happens, and when."""
        if self.tested_at is None:
            check = self.last_heard + self.interval * self.dialect.test_request_after, Duty.TEST_REQUEST
        else:
            check = self.tested_at + self.interval * self.dialect.disconnect_after, Duty.GIVE_UP
        heartbeat = self.last_sent + self.interval, Duty.HEARTBEAT
        return heartbeat if heartbeat[0] < check[0] else check
