"""The memory and CPU time of the back office's commands, and the sizes of a journal and its archive.

One order is placed and filled on the CEESEG sandbox. Its messages are then journalled again with new ids and times,
until the day has as many as are asked for. Each command runs in a process of its own. Needs Linux.

    python benchmarks/back_office.py [--messages 1000000]
"""

import argparse
import asyncio
import json
import re
import subprocess
import sys
import tempfile
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from member_sdk import CeesegTrader
from member_sdk.client import maintenance
from member_sdk.fix.framing import wrap
from member_sdk.fix.values import write_clock
from member_sdk.sandbox import CeesegSandbox

ERSTE = "AT0000652011"
IDS = re.compile(rb"(\x01(?:11|37|17|880)=[^\x01]+)")
TIMES = re.compile(rb"=\d{8}-\d\d:\d\d:\d\d\.\d+")
# A child's ru_maxrss would start from its parent's, so the command reports its own peak.
MEASURED = """
import re, sys, time
from member_sdk.cli import main
status = main()
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print(f"{peak / 1024:6.0f} MiB {time.process_time():7.1f} s", file=sys.stderr)
sys.exit(status)
"""


async def build(folder: Path, messages: int) -> tuple[int, date]:
    """Return the number of orders, and their day."""
    now = datetime.now(UTC)
    ago = now - now.replace(hour=8, minute=0) + timedelta(days=1)

    def clock() -> datetime:
        return datetime.now(UTC) - ago

    async with CeesegSandbox(clock=clock) as venue:
        config = venue.config(journal=folder / "desk.db", follow_trades=False)
        settings = venue.settings(journal="desk.db")
        (folder / "desk.toml").write_text("[desk]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in settings.items()))
        async with CeesegTrader(config, clock=clock) as trader:
            await (await trader.buy(ERSTE, 100, price="45.20", id="order")).done()
        async with maintenance._owned(CeesegTrader(config, clock=clock)._services) as journal:
            model = [record for record in journal.read() if b"\x0138=100\x01" in record.frame]
            orders = messages // len(model)
            apart = 8 * 3600 / orders
            for number in range(1, orders):
                for record in model:
                    body = IDS.sub(rb"\g<1>%07d" % number, record.frame[record.frame.index(b"35=") : -7])
                    at = record.at + number * apart
                    body = TIMES.sub(b"=" + write_clock(at).encode(), body)
                    note = record.note and {"request": [*record.note["request"]]}
                    if note:
                        for place in (0, 2, 5):
                            note["request"][place] += f"{number:07d}"
                    journal.append(record.kind, record.seq, at, wrap(b"FIX.4.4", body), note)
                    staged = journal.staged
                    journal.commit()
                    journal.apply(staged)
                if number % 500 == 0:
                    journal.checkpoint()
        day, ago = config._calendar.day(clock()), timedelta(0)
        venue.next_day()
        async with CeesegTrader(config) as trader:
            assert trader.positions[ERSTE] == 100 * orders
    return orders, day


def measure(folder: Path, command: str) -> None:
    words = command.replace("...", "desk.toml desk").split()
    done = subprocess.run(
        [sys.executable, "-c", MEASURED, *words],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )
    if done.returncode:
        sys.exit(f"{command} failed: {done.stderr}")
    print(f"{done.stderr.splitlines()[-1]}  {command}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--messages", type=int, default=1_000_000)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        orders, day = asyncio.run(build(folder, parser.parse_args().messages))
        whole = (folder / "desk.db").stat().st_size
        for command in (
            "journal export ...",
            "journal export ... --format csv",
            "journal history ... order0000007",
            "journal copy ... copy.db",
            f"reconcile ... --day {day} --output day.csv",
            f"reconcile ... --day {day} --against day.csv",
            "journal prune ... --keep-days 1 --archive old",
            "journal export ... --json --archive old",
        ):
            measure(folder, command)
        sizes = whole, (folder / "desk.db").stat().st_size, sum(f.stat().st_size for f in (folder / "old").iterdir())
        for what, size in zip(("journal", "journal once pruned", "archive"), sizes, strict=True):
            print(f"{what}: {size / orders:,.0f} bytes for each of {orders:,} orders")


if __name__ == "__main__":
    main()
