"""The standard header, for first transmissions and for resends."""

from __future__ import annotations

from datetime import datetime

from member_sdk.fix.framing import wrap
from member_sdk.fix.values import write_timestamp
from member_sdk.session.messages import SequenceReset

ENGINE_TAGS = frozenset({"8", "9", "35", "49", "56", "34", "52", "43", "97", "122", "10"})
"""The header and trailer fields that only the engine may set."""

OTHER_HEADER_TAGS = frozenset({"50", "57", "115", "116", "128", "129", "142", "143", "144", "145", "347", "1128"})
"""Header fields that a body may start with."""

_SENDING_TIME = b"\x0152="


class Header:
    def __init__(self, begin_string: str, sender: str, target: str) -> None:
        self.incoming_route = (begin_string, target, sender)
        self._begin_string = begin_string.encode()
        self._comp_ids = f"49={sender}\x0156={target}"

    def frame(self, msg_type: str, seq: int, sent: datetime, body: bytes) -> bytes:
        header = f"35={msg_type}\x01{self._comp_ids}\x0134={seq}\x0152={write_timestamp(sent)}\x01"
        return wrap(self._begin_string, header.encode() + body)

    def resend(self, frame: bytes, sent: datetime) -> bytes:
        """Return a frame of ours as a possible duplicate, with the same body bytes."""
        start = frame.index(b"\x0135=") + 1
        time_start = frame.index(_SENDING_TIME) + len(_SENDING_TIME)
        time_end = frame.index(b"\x01", time_start)
        original = frame[time_start:time_end]
        # A gateway logs out a client whose OrigSendingTime is the later one, as it is after the clock steps back.
        now = max(write_timestamp(sent).encode(), original)
        parts = (frame[start:time_start], now, original, frame[time_end : -len(b"10=000\x01")])
        return wrap(self._begin_string, b"%s%s\x0143=Y\x01122=%s%s" % parts)

    def gap_fill(self, seq: int, to: int, sent: datetime) -> bytes:
        body = SequenceReset.render(gap_fill=True, new_seq_no=to)
        return self.resend(self.frame(SequenceReset.msg_type, seq, sent, body), sent)
