"""How much a PTGW subscriber's process grows while its consumer is stalled.

A gateway in another process streams trades as fast as the socket takes them, one report in a hundred a cancel. The
consumer takes the first and stalls. Once all are in, it reads the rest, and then the book. The figure is the process's
peak resident memory over what it had before it connected. Needs Linux or macOS.

    python benchmarks/feed_memory.py [--trades 1000000]
"""

import argparse
import asyncio
import multiprocessing
import re
import resource
import socket
import sys
import tempfile
import time
from datetime import UTC, datetime
from multiprocessing.connection import Connection
from pathlib import Path

from member_sdk import PtgwConfig, PtgwSubscriber

LIMIT_MB = 100
CANCEL_EVERY = 100
REPORT = (
    "1180=1|1181={number}|{previous}571=TR{number:010d}|1003=T{number:09d}|820=LK{number:08d}|1123=0|{kind}|20110=1"
    "|20111=1|828=0|60={now}|32={quantity}|31=8.{ticks:03d}|64=20210119|574=4|48=123456|22=8|454=1|455=IT0009990018"
    "|456=4|552=1|54=1|1427=EX{number:08d}|453=7|448=FIRM01|447=D|452=1|448=CCP01|447=D|452=17|448=GRP01|447=D|452=76"
    "|448=CLR01|447=D|452=24|448=10045|447=P|452=3|2376=23|448=0|447=P|452=122|448=20077|447=P|452=12|2376=22|1115=1"
    "|1444=2|37=OR{number:08d}|11=ORD{number}|528=A|1=ACC1|581=1|1301=MTAA|1125={now}|"
)


class Gateway:
    """Just enough of PTGW for one orderly session."""

    def __init__(self, line: socket.socket, reports: int) -> None:
        self.line, self.reports, self.seq = line, reports, 0

    def frame(self, msg_type: str, body: str, now: str) -> bytes:
        self.seq += 1
        body = f"35={msg_type}|49=PTGW|56=MEMBER01|34={self.seq}|52={now}|1128=9|{body}"
        head = f"8=FIXT.1.1|9={len(body)}|{body}".replace("|", "\x01").encode()
        return b"%s10=%03d\x01" % (head, sum(head) % 256)

    def report(self, number: int, now: str) -> bytes:
        cancel = f"856=7|150=H|487=1|573=1|572=TR{number - 1:010d}"
        kind = "856=0|150=F|487=0|573=0" if number % CANCEL_EVERY else cancel
        previous = f"1350={number - 1}|" if number > 1 else ""
        terms = {"quantity": number % 5000 + 1, "ticks": number % 1000}
        return self.frame("AE", REPORT.format(number=number, previous=previous, kind=kind, now=now, **terms), now)

    def answer(self, fields: dict[str, str]) -> None:
        now = datetime.now(UTC).strftime("%Y%m%d-%H:%M:%S.%f")
        match fields["35"]:
            case "A":
                self.line.sendall(self.frame("A", f"98=0|108={fields['108']}|1409=0|1137=9|", now))
            case "1":
                self.line.sendall(self.frame("0", f"112={fields['112']}|", now))
            case "5":
                self.line.sendall(self.frame("5", "1409=4|", now))
            case "BW":
                last = self.reports if self.seq > self.reports else 0
                body = f"1353=X|1346={fields['1346']}|1347=2|1351=1|1355=1|1357={last}|"
                self.line.sendall(self.frame("BX", body, now))
                for first in range(last + 1, self.reports + 1, 100):
                    numbers = range(first, min(first + 100, self.reports + 1))
                    self.line.sendall(b"".join(self.report(number, now) for number in numbers))


def serve(port: Connection, reports: int) -> None:
    with socket.create_server(("127.0.0.1", 0)) as server:
        port.send(server.getsockname()[1])
        line, _ = server.accept()
    gateway, unread = Gateway(line, reports), ""
    while data := line.recv(65536):
        *messages, unread = re.split(r"\x0110=\d{3}\x01", unread + data.decode())
        for message in messages:
            gateway.answer(dict(field.split("=", 1) for field in message.split("\x01")))


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


async def measure(port: int, reports: int, journal: Path) -> float:
    config = PtgwConfig(
        host="127.0.0.1", port=port, sender_comp_id="MEMBER01", password="Secret12", journal=journal, partitions=("1",),
        timeout=3600,
    )  # fmt: skip
    before, cpu = peak_mb(), time.process_time()

    def tell(stage: str) -> None:
        nonlocal cpu
        took, cpu = time.process_time() - cpu, time.process_time()
        print(f"{stage}: grown by {peak_mb() - before:.1f} MB; {took:.1f} s of CPU", flush=True)

    async with PtgwSubscriber(config) as feed:
        consumer = feed.trades()
        read = (await anext(consumer)).cursor
        assert await feed.caught_up() == reports
        tell(f"{reports:,} reports received with the consumer stalled")
        while read < reports:
            read += 1
            assert (await anext(consumer)).report_id == f"TR{read:010d}"
        tell("all read, in order")
    assert sum(1 for _ in feed.book.values()) == len(feed.book) == reports - 2 * (reports // CANCEL_EVERY)
    tell(f"the book's {len(feed.book):,} trades read")
    return peak_mb() - before


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--trades", type=int, default=1_000_000)
    reports = parser.parse_args().trades
    ours, theirs = multiprocessing.Pipe()
    multiprocessing.Process(target=serve, args=(theirs, reports), daemon=True).start()
    with tempfile.TemporaryDirectory() as folder:
        grown = asyncio.run(measure(ours.recv(), reports, Path(folder, "feed.db")))
    return int(grown >= LIMIT_MB)


if __name__ == "__main__":
    sys.exit(main())
