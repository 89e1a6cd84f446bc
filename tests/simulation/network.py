"""In-memory TCP between the client and the sandbox, with all that a bad line or a bad middlebox can do to it."""

import re
from dataclasses import dataclass, field

from member_sdk.backtest import _network

TO_VENUE, TO_CLIENT = "to venue", "to client"
SESSION_TYPES = frozenset("012345A")

_FRAME = re.compile(rb"8=FIX.*?\x0110=\d{3}\x01", re.DOTALL)


def value(frame, tag):
    """The first value of a tag in a frame, or None."""
    _, found, rest = frame.partition(b"\x01%d=" % tag)
    return rest[: rest.index(b"\x01")].decode() if found else None


@dataclass
class Hazards:
    """What lies in wait in one direction, on this connection or a later one."""

    frames: list = field(default_factory=list)
    """The fates of the next frames: "pass", "lose", "repeat" or "garble"."""
    cut_after: int | None = None
    """How many more bytes get through."""


class Network(_network.Network):
    def __init__(self, loop, random, log, on_write, on_served):
        """`on_write` is given the direction and each frame as it is written, whatever then becomes of it.

        `on_served` is called whenever the venue has read something.
        """
        super().__init__(loop)
        self.random, self.log, self.on_write, self.on_served = random, log, on_write, on_served
        self.latency = random.choice((0.0002, 0.002, 0.03))
        self.fragmenting = random.choice((0, 0, 0.2, 0.6))
        self.hazards = {TO_VENUE: Hazards(), TO_CLIENT: Hazards()}
        self.client_is_dead = False
        self._ends = []

    def delay(self):
        return self.latency * (0.5 + self.random.random())

    def reaches(self, port):
        return not self.client_is_dead and super().reaches(port)

    def ends_for(self, client, venue):
        self.log("connected")
        pair = _End(self, TO_VENUE, client), _End(self, TO_CLIENT, venue)
        self._ends = [*self.ends(), *pair]
        return pair

    def ends(self, direction=None):
        """The open ends that write in a direction."""
        return [end for end in self._ends if not end.closing and direction in (None, end.direction)]

    @property
    def quiet(self):
        """Whether there is one sound connection, with nothing on its way."""
        ends = self.ends()
        return len(ends) == 2 and ends[0].peer is ends[1] and not any(end.severed or end.unsent for end in ends)

    def kill_client(self):
        self.client_is_dead = True
        for end in self.ends(TO_VENUE):
            end.abort()

    def stall(self, direction, seconds):
        for end in self.ends(direction):
            end.stall(seconds)

    def heal(self):
        self.hazards = {direction: Hazards() for direction in self.hazards}


class _End(_network.End):
    """One end of a connection, and the bytes on their way from it."""

    def __init__(self, network, direction, protocol):
        super().__init__(network, protocol)
        self.direction, self.unsent, self.severed = direction, b"", False
        self._random = network.random
        self._moving = self._paused = False
        self._stalled_until = 0

    def write(self, data):
        if self.closing:
            return
        network = self._network
        fates = network.hazards[self.direction].frames
        for frame in _FRAME.findall(data):
            fate = fates.pop(0) if fates else "pass"
            if fate == "repeat" and self.direction == TO_VENUE and value(frame, 35) == "A":
                fate = "pass"  # its refusal would look just like that of a journal that is behind, which must stop
            network.log(self.direction if fate == "pass" else f"{self.direction} ({fate})", frame)
            network.on_write(self.direction, frame)
            if fate != "lose" and not self.severed:
                self.unsent += self._garbled(frame) if fate == "garble" else frame * (2 if fate == "repeat" else 1)
        self._move()
        if self._stalled_until > self._loop.time() and self.direction == TO_VENUE and not self._paused:
            self._paused = True
            self.protocol.pause_writing()

    def _garbled(self, frame):
        """Change one byte, which a checksum always shows, or lose the frame's end."""
        at = self._random.randrange(len(frame))
        if self._random.random() < 0.3:
            return frame[:at]
        return frame[:at] + bytes([frame[at] ^ 1 << self._random.randrange(8)]) + frame[at + 1 :]

    def stall(self, seconds):
        self._stalled_until = self._loop.time() + seconds

    def close(self):
        if not self.closing:
            self.lose(None)
            self._move()

    def abort(self):
        """Some of what was written may have left the machine already."""
        if not self.closing:
            self.unsent = self.unsent[: self._random.randint(0, 2 * len(self.unsent))]
            self.close()

    def _move(self):
        if not self._moving:
            self._moving = True
            self._loop.call_at(max(self._loop.time(), self._stalled_until) + self._network.delay(), self._arrive)

    def _arrive(self):
        self._moving = False
        if self._paused and not self.closing:
            self._paused = False
            self._loop.call_soon(lambda: self.closing or self.protocol.resume_writing())
        if self.severed:
            return
        if not self.unsent:
            if self.closing:
                self.peer.lose(None)
            return
        size, hazards = len(self.unsent), self._network.hazards[self.direction]
        if self._random.random() < self._network.fragmenting:
            size = self._random.randint(1, size)
        cut = hazards.cut_after is not None and hazards.cut_after <= size
        if cut:
            size, hazards.cut_after = hazards.cut_after, None
        elif hazards.cut_after is not None:
            hazards.cut_after -= size
        data, self.unsent = self.unsent[:size], self.unsent[size:]
        if data and not self.peer.closing:
            self.peer.read(data)
            if self.direction == TO_VENUE:
                self._network.on_served()
        if cut:
            self._sever()
        elif self.unsent or self.closing:
            self._move()

    def _sever(self):
        """Each end learns of it in its own time, or is left to find out from the silence."""
        self._network.log(f"cut {self.direction}")
        for end in (self, self.peer):
            end.severed, end.unsent = True, b""
            if self._random.random() < 0.93:
                self._loop.call_later(self._network.delay(), end.lose, ConnectionResetError("reset by peer"))
