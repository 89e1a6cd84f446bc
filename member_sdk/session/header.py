"""The standard header, for first transmissions and for resends."""

from __future__ import annotations

from collections.abc import Callable

from member_sdk.fix.framing import CHECKSUM_FIELDS, checksum, wrap
from member_sdk.session.messages import SequenceReset

ENGINE_TAGS = frozenset({"8", "9", "35", "49", "56", "34", "52", "43", "97", "122", "10"})
"""The header and trailer fields that only the engine may set."""

OTHER_HEADER_TAGS = frozenset({"50", "57", "115", "116", "128", "129", "142", "143", "144", "145", "347", "1128"})
"""Header fields that a body may start with."""

_SENDING_TIME = b"\x0152="


class Header:
    def __init__(
        self, begin_string: str, sender: str, target: str, rewrite: Callable[[str, bytes], bytes] = lambda _, body: body
    ) -> None:
        self.rewrite = rewrite
        """Given MsgType and a body by the specification, returns the body that this gateway wants."""
        self.incoming_route = (begin_string, target, sender)
        self._begin_string = begin_string
        self._comp_ids = f"49={sender}\x0156={target}"

    def frame(self, msg_type: str, seq: int, sent: str, body: bytes) -> bytes:
        """The header's values are all ASCII, so their length in characters is their length in bytes."""
        header = f"35={msg_type}\x01{self._comp_ids}\x0134={seq}\x0152={sent}\x01"
        head = f"8={self._begin_string}\x019={len(header) + len(body)}\x01{header}".encode() + body
        return head + CHECKSUM_FIELDS[checksum(head)]

    def resend(self, frame: bytes, sent: str) -> bytes:
        """Return a frame of ours as a possible duplicate, with the same body bytes."""
        start = frame.index(b"\x0135=") + 1
        time_start = frame.index(_SENDING_TIME) + len(_SENDING_TIME)
        time_end = frame.index(b"\x01", time_start)
        original = frame[time_start:time_end]
        # A gateway logs out a client whose OrigSendingTime is the later one, as it is after the clock steps back.
        now = max(sent.encode(), original)
        parts = (frame[start:time_start], now, original, frame[time_end : -len(b"10=000\x01")])
        return wrap(self._begin_string.encode(), b"%s%s\x0143=Y\x01122=%s%s" % parts)

    def gap_fill(self, seq: int, to: int, sent: str) -> bytes:
        body = self.rewrite(SequenceReset.msg_type, SequenceReset.render(gap_fill=True, new_seq_no=to))
        return self.resend(self.frame(SequenceReset.msg_type, seq, sent, body), sent)
