"""Runs acceptor.cpp. QuickFIX keeps the session, and a subclass plays the exchange behind it."""

import asyncio
import socket
from datetime import UTC, datetime, timedelta

from tests.quickfix.dictionary import dictionary_xml

PATIENCE = 30
MEMBER = "MEMBER1"


def fields_of(frame):
    """A frame's values by tag. Of a repeated tag, the last."""
    return {int(tag): value for tag, _, value in (field.partition("=") for field in frame.split("|") if field)}


def now():
    return f"{datetime.now(UTC):%Y%m%d-%H:%M:%S.%f}"[:-3]


class Acceptor:
    dictionary: str
    comp_id: str
    begin_string: str
    appl_ver_id = None

    def __init__(self, program, folder):
        self.transcript = []
        """Every line that the acceptor has printed, as (kind, text), with `|` for SOH."""
        self._program, self._folder = program, folder
        self._news = asyncio.Condition()
        self._opened = datetime.now(UTC)

    def on_logon(self):
        """What the venue says unasked."""

    def greeted(self):
        """Whether the exchanges that follow a first logon are over."""
        return True

    def on_request(self, request, frame):
        raise NotImplementedError

    async def __aenter__(self):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._write_settings()
        await self._start()
        self._command("listen")
        return self

    async def __aexit__(self, *exc_info):
        await self._kill()
        self._listener.close()
        print(*(" ".join(line) for line in self.transcript), sep="\n")  # pytest shows it if the test has failed

    def connection(self):
        """The client's side of the settings. The day turns twelve hours from now, whenever the test runs."""
        return {
            "host": "127.0.0.1",
            "port": self.port,
            "sender_comp_id": MEMBER,
            "target_comp_id": self.comp_id,
            "password": "Secret12",
            "journal": self._folder / "journal",
            "timeout": PATIENCE,
            "timezone": "UTC",
            "day_start": (self._opened + timedelta(hours=12)).time(),
        }

    def send(self, fields):
        """QuickFIX adds the header. While the member is away, it only stores the message."""
        self._command(f"send {fields.rstrip('|')}|".replace("|", "\x01"))

    async def lose_next(self, direction):
        """Drop the next application message that comes "in" or goes "out", as a bad line would."""
        armed = len(self.lines("armed"))
        self._command(f"lose {direction}")
        await self.until(lambda: len(self.lines("armed")) > armed)

    async def show_gap(self):
        """Wait for the loss, then make both sides speak, so that nobody has to wait for a heartbeat to notice it."""
        await self.until(lambda: len(self.lines("lost")) == len(self.lines("armed")))
        self.send("35=1|112=anyone there")

    async def resend_requests(self, direction):
        """Waits for the first, because the transcript can lag behind what the client has already seen."""
        await self.until(lambda: self.messages(direction, "2"))
        return len(self.messages(direction, "2"))

    async def restart(self, meanwhile=lambda: None):
        """Kill the process and start another on its store. `meanwhile` runs before the member can log on again."""
        await self._kill()
        await self._start()
        meanwhile()
        self._command("listen")

    async def until(self, condition):
        async with asyncio.timeout(PATIENCE), self._news:
            await self._news.wait_for(condition)

    def lines(self, kind):
        return [text for line_kind, text in self.transcript if line_kind == kind]

    def messages(self, kind, msg_type):
        """What came "in", went "out", or reached the "app"."""
        return [fields for fields in map(fields_of, self.lines(kind)) if fields[35] == msg_type]

    def complaints(self):
        """Each Reject and BusinessMessageReject from either side, and each Logout that gives a reason."""
        rejects = [fields for kind in ("in", "out") for msg_type in "3j" for fields in self.messages(kind, msg_type)]
        return rejects + [fields for kind in ("in", "out") for fields in self.messages(kind, "5") if 58 in fields]

    def _write_settings(self):
        dictionary = self._folder / "dictionary.xml"
        dictionary.write_text(dictionary_xml(self.dictionary, self.begin_string))
        settings = {
            "ConnectionType": "acceptor",
            "BeginString": self.begin_string,
            "SenderCompID": self.comp_id,
            "TargetCompID": MEMBER,
            "DefaultApplVerID": self.appl_ver_id,
            "StartTime": f"{self._opened - timedelta(hours=1):%H:%M:%S}",
            "EndTime": f"{self._opened + timedelta(hours=1):%H:%M:%S}",
            "FileStorePath": self._folder / "store",
            **dict.fromkeys(["DataDictionary", "TransportDataDictionary", "AppDataDictionary"], dictionary),
            **dict.fromkeys(["UseDataDictionary", "CheckCompID", "CheckLatency", "ValidateLengthAndChecksum"], "Y"),
            **dict.fromkeys(["ValidateFieldsOutOfOrder", "ValidateFieldsHaveValues", "ValidateUserDefinedFields"], "Y"),
            "AllowUnknownMsgFields": "N",
        }
        lines = (f"{key}={value}\n" for key, value in settings.items() if value)
        (self._folder / "settings").write_text("[SESSION]\n" + "".join(lines))

    async def _start(self):
        listener, pipe = self._listener.fileno(), asyncio.subprocess.PIPE
        self._process = await asyncio.create_subprocess_exec(
            self._program, self._folder / "settings", str(listener), stdin=pipe, stdout=pipe, pass_fds=[listener]
        )
        self._reading = asyncio.create_task(self._read())

    async def _kill(self):
        assert self._process.returncode is None, f"the acceptor died: {self.transcript[-5:]}"
        self._process.kill()
        self._process.stdin.close()
        await self._reading
        await self._process.wait()

    def _command(self, line):
        if not self._process.stdin.is_closing():
            self._process.stdin.write(f"{line}\n".encode())

    async def _read(self):
        async for line in self._process.stdout:
            kind, _, text = line.decode().removesuffix("\n").replace("\x01", "|").partition(" ")
            self.transcript.append((kind, text))
            if kind == "logon":
                self.on_logon()
            elif kind == "app":
                self.on_request(fields_of(text), text)
            async with self._news:
                self._news.notify_all()
