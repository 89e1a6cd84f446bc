"""A gateway that says exactly what a test tells it to. It shares no code with the clients or the sandboxes.

async with Scripted(CEESEG) as gateway:
    trader, line = await gateway.connected()
    call = asyncio.create_task(trader.buy(ISIN, 100, price="45.10"))
    order = await line.expect("D")
    line.send(f"35=8|150=0|39=0|17=1|11={order[11]}|37=7001|54=1|14=0")
"""

import asyncio
from dataclasses import dataclass, field
from datetime import UTC, datetime

from member_sdk import (
    CeesegConfig,
    CeesegTrader,
    OboeConfig,
    OboeReporter,
    PtgwConfig,
    PtgwSubscriber,
    XStreamConfig,
    XStreamRouter,
)

PASSWORD = "Secret12"
ISIN = "AT0000652011"
MEMBER_LEI = "635400TESTMEMBER0114"
CONTRA_LEI = "635400TESTCONTRA0185"
PATIENCE = 10

MARKET_CONNECTED = "35=B|148=Market XVIE connected|1473=3|1301=XVIE|33=1|58=Market XVIE connected"
NO_ORDERS = "35=8|150=I|39=8|17=0|584={}|11=0|37=NONE|48=000000000000|22=4|54=7|151=0|14=0|6=0|103=5|30=XVIE"
OBOE_OPEN = "35=h|336=1|340=2"


@dataclass(frozen=True)
class Venue:
    name: str
    client: type
    config: type
    begin_string: str
    comp_id: str
    settings: dict = field(repr=False)
    logon_extras: str = ""
    greeting: str | None = None
    """What the venue sends after its Logon to say that it is ready."""


CEESEG = Venue(
    "ceeseg", CeesegTrader, CeesegConfig, "FIX.4.4", "CEESEG",
    {"market": "XVIE", "capacity": "principal", "currency": "EUR", "follow_trades": False}, greeting=MARKET_CONNECTED,
)  # fmt: skip
XSTREAM = Venue(
    "xstream", XStreamRouter, XStreamConfig, "FIXT.1.1", "DSE",
    {"username": "BRK01FIX", "trader": "TRADER1", "board": "PUBLIC", "account": "ACC001",
     "investor": "1201470000012345", "account_type": "investor"}, "|1137=8",
)  # fmt: skip
OBOE = Venue(
    "oboe", OboeReporter, OboeConfig, "FIX.4.4", "OBOE_ENGINE", {"lei": MEMBER_LEI, "trader": "TRADER01"},
    greeting=OBOE_OPEN,
)  # fmt: skip
OBOE_42 = Venue(
    "oboe-4.2", OboeReporter, OboeConfig, "FIX.4.2", "OBOE_ENGINE", OBOE.settings | {"fix_version": "4.2"},
    greeting=OBOE_OPEN,
)  # fmt: skip
PTGW = Venue("ptgw", PtgwSubscriber, PtgwConfig, "FIXT.1.1", "PTGW", {"retry_pause": 0.05}, "|1409=0|1137=9")
VENUES = [CEESEG, XSTREAM, OBOE, PTGW]


def frame(begin_string, body):
    """Wrap a body, given as text with `|` for SOH or as bytes."""
    if isinstance(body, str):
        body = body.rstrip("|").replace("|", "\x01").encode("latin-1") + b"\x01"
    head = b"8=%s\x019=%d\x01%s" % (begin_string.encode(), len(body), body)
    return head + b"10=%03d\x01" % (sum(head) % 256)


class Received:
    """A message from the client. `message[11]` is the first value of a tag."""

    def __init__(self, raw):
        self.raw = raw
        self.text = raw.decode("latin-1").replace("\x01", "|")
        self.pairs = [(int(tag), value) for tag, _, value in (f.partition("=") for f in self.text.split("|")[:-1])]
        self.type, self.seq = self[35], int(self[34])

    def get(self, tag):
        return next((value for number, value in self.pairs if number == tag), None)

    def __getitem__(self, tag):
        value = self.get(tag)
        assert value is not None, f"no tag {tag} in {self.text}"
        return value

    @property
    def body(self):
        """Everything but the fields that the session layer owns."""
        return "|".join(f"{t}={v}" for t, v in self.pairs if t not in (8, 9, 35, 49, 56, 34, 52, 43, 122, 10))

    def __repr__(self):
        return self.text


class Line:
    """One connection. It answers nothing by itself, except where a method says so."""

    def __init__(self, gateway, reader, writer):
        self.gateway, self.reader, self.writer = gateway, reader, writer

    def render(self, text, *, seq=None, dup=False, resend=False):
        """Frame `35=X|...`. Without `seq` it takes the gateway's next number; `dup` is 43=Y and `resend` 97=Y."""
        gateway = self.gateway
        if seq is None:
            seq, gateway.next_out = gateway.next_out, gateway.next_out + 1
        msg_type, _, rest = text.partition("|")
        now = gateway.clock().strftime("%Y%m%d-%H:%M:%S.%f")[:-3]
        flags = (f"43=Y|122={now}|" if dup else "") + ("97=Y|" if resend else "")
        header = f"{msg_type}|49={gateway.venue.comp_id}|56=MEMBER01|34={seq}|52={now}|{flags}"
        return frame(gateway.venue.begin_string, header + rest)

    def send(self, *texts, **options):
        """Write the messages in one go."""
        self.writer.write(b"".join(self.render(text, **options) for text in texts))

    def send_frame(self, body):
        """Write a message whose header is the test's own too."""
        self.writer.write(frame(self.gateway.venue.begin_string, body))

    async def receive(self):
        """The next message, checked, or None once the client has closed the line."""
        async with asyncio.timeout(PATIENCE):
            try:
                head = await self.reader.readuntil(b"\x01") + await self.reader.readuntil(b"\x01")
                body = await self.reader.readexactly(int(head.split(b"9=")[1][:-1]) + 7)
            except (asyncio.IncompleteReadError, ConnectionError):
                return None
        assert head + body == frame(self.gateway.venue.begin_string, body[:-7])
        self.gateway.received.append(message := Received(head + body))
        return message

    async def expect(self, msg_type):
        """The next message must be of this type. Unless wanted, Heartbeats pass and TestRequests are echoed."""
        while True:
            message = await self.receive()
            assert message is not None, f"the client closed the line instead of sending 35={msg_type}"
            if message.type == msg_type:
                return message
            assert message.type in ("0", "1"), f"expected 35={msg_type}, got {message}"
            if message.type == "1":
                self.send(f"35=0|112={message[112]}")

    async def drain(self):
        """Wait until the client has dealt with all that we have sent. Return what else it sent meanwhile."""
        self.send(f"35=1|112=drain{self.gateway.next_out}")
        wanted, others = f"drain{self.gateway.next_out - 1}", []
        while (message := await self.receive()) and (message.type, message.get(112)) != ("0", wanted):
            if message.type == "1":
                self.send(f"35=0|112={message[112]}")
            elif message.type != "0":
                others.append(message)
        assert message is not None, f"the client closed the line after {others}"
        return others

    async def until_closed(self):
        """Everything that the client still sends."""
        messages = []
        while message := await self.receive():
            messages.append(message)
        return messages

    def reply_to_logon(self, logon, **options):
        self.send(f"35=A|98=0|108={logon[108]}{self.gateway.venue.logon_extras}", **options)

    async def confirm(self):
        """Echo the TestRequest by which the client makes sure that both sides are in sync."""
        self.send(f"35=0|112={(await self.expect('1'))[112]}")

    async def logon(self):
        """Play an uneventful logon through to the end: on CEESEG that includes an empty mass status."""
        logon = await self.expect("A")
        self.reply_to_logon(logon)
        if self.gateway.venue.greeting:
            self.send(self.gateway.venue.greeting)
        await self.confirm()
        if self.gateway.venue is CEESEG:
            self.send(NO_ORDERS.format((await self.expect("AF"))[584]))
        return logon

    def cut(self):
        self.writer.transport.abort()


class Scripted:
    """Listens on a loopback port. On leaving, it cuts its lines and closes the clients that it made."""

    def __init__(self, venue, *, clock=None, ssl=None):
        self.venue, self.next_out, self.received = venue, 1, []
        self.clock = clock or (lambda: datetime.now(UTC))
        self._ssl, self._incoming, self._lines, self._clients = ssl, asyncio.Queue(), [], []

    async def __aenter__(self):
        self.server = await asyncio.start_server(self._accepted, "127.0.0.1", 0, ssl=self._ssl, limit=2**25)
        self.port = self.server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *exc_info):
        self.server.close()
        for line in self._lines:
            line.cut()
        for client in self._clients:
            closing = asyncio.ensure_future(client.close())
            for line in self._lines:
                line.cut()
            await closing

    def _accepted(self, reader, writer):
        self._lines.append(line := Line(self, reader, writer))
        self._incoming.put_nowait(line)

    async def accept(self):
        return await asyncio.wait_for(self._incoming.get(), PATIENCE)

    @property
    def connections(self):
        return len(self._lines)

    def config(self, **overrides):
        settings = {"host": "127.0.0.1", "port": self.port, "password": PASSWORD, "journal": ":memory:"}
        settings |= {"sender_comp_id": "MEMBER01", "target_comp_id": self.venue.comp_id}
        return self.venue.config(**settings | self.venue.settings | overrides)

    def client(self, **overrides):
        self._clients.append(client := self.venue.client(self.config(**overrides), clock=self.clock))
        return client

    async def connected(self, **overrides):
        """A new client after an uneventful logon, and its line."""
        client = self.client(**overrides)
        connecting = asyncio.create_task(client.connect())
        line = await self.accept()
        await line.logon()
        await connecting
        return client, line

    async def close(self, client, line):
        """Close a client with an orderly exchange of Logouts."""
        closing = asyncio.create_task(client.close())
        await line.expect("5")
        line.send("35=5")
        await closing
