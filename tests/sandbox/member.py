"""A member that speaks raw FIX through simplefix, so that the sandboxes are tested without the SDK's clients.

Fields are written as in the specifications, `"11=A|38=100"`, and so are expectations.
"""

import asyncio
import contextlib
from datetime import UTC, datetime

import simplefix

PATIENCE = 5


def pairs(text):
    return [(int(tag), value) for tag, _, value in (field.partition("=") for field in text.split("|") if field)]


class Reply:
    """A message from the venue: `reply[11]` is a str, or None if the tag is absent."""

    def __init__(self, message):
        self.pairs = [(tag, value.decode("latin-1")) for tag, value in message]
        self.type = self[35]

    def __getitem__(self, tag):
        return next(iter(self.all(tag)), None)

    def __contains__(self, fields):
        """Whether these fields appear next to each other, in this order."""
        return f"|{fields}|" in f"|{self}|"

    def __repr__(self):
        return "|".join(f"{tag}={value}" for tag, value in self.pairs)

    def all(self, tag):
        return [value for other, value in self.pairs if other == tag]

    def check(self, fields):
        """Assert that each field is somewhere in the message; `"58="` asserts that the tag is absent."""
        for tag, value in pairs(fields):
            assert value in self.all(tag) if value else not self.all(tag), f"expected {tag}={value} in {self}"
        return self


class Member:
    """One session's end of the line. Its outbound number survives a reconnect; inbound ones are the test's to check."""

    def __init__(self, venue, begin_string, *, comp_id=None, logon="", clock=None, ssl=None):
        settings = venue.settings(**({"sender_comp_id": comp_id} if comp_id else {}))
        self.venue = venue
        self.begin_string = begin_string
        self.comp_id = settings["sender_comp_id"]
        self.target = settings["target_comp_id"]
        self.password = settings["password"]
        self.next_out = 1
        self._logon = logon
        self._clock = clock or (lambda: datetime.now(UTC))
        self._ssl = ssl
        self._reader = self._writer = None

    async def __aenter__(self):
        return self

    async def __aexit__(self, *exc_info):
        await self.disconnect()

    def now(self):
        return f"{self._clock():%Y%m%d-%H:%M:%S.%f}"[:-3]

    async def connect(self):
        await self.disconnect()
        self._reader, self._writer = await asyncio.open_connection(self.venue.host, self.venue.port, ssl=self._ssl)

    async def disconnect(self):
        if self._writer is not None:
            writer, self._writer = self._writer, None
            if writer.can_write_eof():
                # The venue refuses a second line, so wait until it has seen this one end.
                with contextlib.suppress(OSError):
                    writer.write_eof()
                    await asyncio.wait_for(self._reader.read(), PATIENCE)
            writer.close()
            with contextlib.suppress(OSError):
                await writer.wait_closed()

    async def send_logon(self, fields="", *, seq=None):
        """Connect and send a Logon. `fields` add to the usual ones or replace them; `"554="` leaves one out."""
        await self.connect()
        body = dict(pairs(f"98=0|108=30|554={self.password}|{self._logon}|{fields}"))
        self.send("A", "|".join(f"{tag}={value}" for tag, value in body.items() if value), seq=seq)

    async def logon(self, fields="", *, seq=None):
        """Connect and log on; return the venue's first message, whatever it is."""
        await self.send_logon(fields, seq=seq)
        return await self.receive()

    def encode(self, msg_type, fields="", *, header="", seq=None):
        """Build a frame. It takes the next number unless `seq` is given; `header` adds or replaces header fields."""
        if seq is None:
            seq, self.next_out = self.next_out, self.next_out + 1
        usual = f"8={self.begin_string}|35={msg_type}|49={self.comp_id}|56={self.target}|34={seq}|52={self.now()}"
        message = simplefix.FixMessage()
        for tag, value in [*dict(pairs(f"{usual}|{header}")).items(), *pairs(fields)]:
            message.append_pair(tag, value.encode("latin-1"))
        return message.encode()

    def write(self, data):
        self._writer.write(data)

    def send(self, msg_type, fields="", *, header="", seq=None):
        """Send a message and return its number."""
        self.write(self.encode(msg_type, fields, header=header, seq=seq))
        return self.next_out - 1 if seq is None else seq

    def resend(self, seq, msg_type, fields=""):
        self.send(msg_type, fields, header=f"43=Y|122={self.now()}", seq=seq)

    def gap_fill(self, seq, new_seq):
        self.resend(seq, "4", f"123=Y|36={new_seq}")

    async def read_frame(self):
        async with asyncio.timeout(PATIENCE):
            head = await self._reader.readuntil(b"\x01")
            length = await self._reader.readuntil(b"\x01")
            return head + length + await self._reader.readexactly(int(length[2:-1]) + len("10=000|"))

    async def receive(self):
        frame = await self.read_frame()
        assert frame.endswith(b"\x0110=%03d\x01" % (sum(frame[:-7]) % 256)), f"garbled: {frame}"
        parser = simplefix.FixParser()
        parser.append_buffer(frame)
        return Reply(parser.get_message())

    async def expect(self, msg_type, fields=""):
        """Receive the next message, which must be of this type and have these fields."""
        return (await self.receive()).check(f"35={msg_type}|{fields}")

    async def drain(self):
        """Return all that the venue has to say, using a TestRequest to know that there is no more."""
        marker = f"DRAIN{self.next_out}"
        self.send("1", f"112={marker}")
        replies = []
        while (reply := await self.receive())[112] != marker:
            replies.append(reply)
        return replies

    async def expect_close(self):
        """Assert that the venue closes the line with nothing more said."""
        with contextlib.suppress(ConnectionError):
            assert await asyncio.wait_for(self._reader.read(), PATIENCE) == b""
