"""The workloads that every client runs, and the peers that we compare with."""

import json
import socket
import statistics
import subprocess
import threading
import time
from collections.abc import Callable
from decimal import Decimal
from itertools import chain, count
from pathlib import Path
from typing import Any

from benchmarks import market

SINGLE, BATCH, FILLS = 2_000, 10_000, 30_000
ISIN = "AT0000652011"
PRICES = [f"45.{cents}" for cents in range(10, 100)]

Figures = dict[str, float]
clock = time.perf_counter


def figures(trips: list[float], batch: float, fills: float) -> Figures:
    return {
        "round_trip_us": statistics.median(trips) * 1e6,
        "p99_us": sorted(trips)[len(trips) * 99 // 100] * 1e6,
        "orders_per_s": BATCH / batch,
        "fills_per_s": FILLS / fills,
    }


def _dictionary(folder: Path) -> str:
    """Without one, QuickFIX does not read a book's entries as a group."""
    tags = {"header": (8, 9, 35), "trailer": (10,), "entry": (269, 290, 270, 271, 346)}
    parts = {part: "".join(f'<field name="F{tag}" required="N"/>' for tag in each) for part, each in tags.items()}
    parts["W"] = f'<group name="F268" required="N">{parts["entry"]}</group>'
    messages = "".join(
        f'<message name="M{type}" msgtype="{type}" msgcat="app">{parts.get(type, parts["trailer"])}</message>'
        for type in "0158ABW"
    )
    fields = "".join(f'<field number="{tag}" name="F{tag}" type="STRING"/>' for tag in (268, *chain(*tags.values())))
    (folder / "fix.xml").write_text(
        f'<fix type="FIX" major="4" minor="4"><header>{parts["header"]}</header><trailer>{parts["trailer"]}</trailer>'
        f"<messages>{messages}</messages><fields>{fields}</fields></fix>"
    )
    return f"DataDictionary={folder / 'fix.xml'}\nAllowUnknownMsgFields=Y"


def _quickfix_settings(port: int, folder: Path, dictionary: str = "UseDataDictionary=N") -> str:
    (folder / "desk.cfg").write_text(
        "[DEFAULT]\nConnectionType=initiator\nStartTime=00:00:00\nEndTime=00:00:00\nHeartBtInt=30\n"
        f"{dictionary}\nSocketNodelay=Y\nFileStorePath={folder}\n"
        "[SESSION]\nBeginString=FIX.4.4\nSenderCompID=FIRM\nTargetCompID=CEESEG\n"
        f"SocketConnectHost=127.0.0.1\nSocketConnectPort={port}\n"
    )
    return str(folder / "desk.cfg")


def quickfix_cpp(port: int, folder: Path, program: str) -> Figures:
    command = [program, _quickfix_settings(port, folder), *map(str, (SINGLE, BATCH, FILLS))]
    return dict(json.loads(subprocess.check_output(command, timeout=120)))


def quickfix_python(port: int, folder: Path) -> Figures:
    import quickfix as fix

    class Desk(fix.Application):
        awaited, ready = 0, threading.Event()

        def onLogon(self, session: Any) -> None:
            self.session = session
            self.ready.set()

        def fromApp(self, message: Any, session: Any) -> None:
            if not message.isSetField(150):
                return
            message.getField(11)
            if message.getField(150) == "F":
                _ = message.getField(17), Decimal(message.getField(31)), int(message.getField(32)), message.getField(60)
            self.awaited -= 1
            if not self.awaited:
                self.ready.set()

        def ignore(self, *_: Any) -> None:
            pass

        onCreate = onLogout = toAdmin = fromAdmin = toApp = ignore

    def buy(number: int, quantity: int = 100, text: str = "") -> None:
        order = fix.Message()
        order.getHeader().setField(35, "D")
        for tag, value in (
            (11, f"Q{number}"), (48, ISIN), (22, "4"), (54, "1"), (40, "2"), (38, str(quantity)),
            (44, PRICES[number % len(PRICES)]), (15, "EUR"), (59, "0"), (100, "XVIE"), (528, "P"),
        ):  # fmt: skip
            order.setField(tag, value)
        order.setField(fix.TransactTime())
        if text:
            order.setField(58, text)
        fix.Session.sendToTarget(order, desk.session)

    def timed(answers: int, send: Callable[[], object]) -> float:
        desk.awaited = answers
        desk.ready.clear()
        start = clock()
        send()
        assert desk.ready.wait(60)
        return clock() - start

    desk, settings = Desk(), fix.SessionSettings(_quickfix_settings(port, folder))
    store = fix.FileStoreFactory(settings)
    initiator = fix.SocketInitiator(desk, store, settings)
    initiator.start()
    assert desk.ready.wait(10)
    trips = [timed(1, lambda n=n: buy(n)) for n in range(SINGLE)]
    batch = timed(BATCH, lambda: [buy(SINGLE + n) for n in range(BATCH)])
    timed(1, lambda: buy(-1, FILLS, f"B{FILLS}"))
    result = figures(trips, batch, timed(FILLS + 1, lambda: buy(-2)))
    initiator.stop(True)
    return result


def quickfix_python_reacting(port: int, folder: Path) -> None:
    """The strategy that `market` times. It sends from inside the callback, and checks no limits."""
    import quickfix as fix

    def send(session: Any, msg_type: str, fields: dict[int, str]) -> None:
        message = fix.Message()
        message.getHeader().setField(35, msg_type)
        message.setField(fix.TransactTime())
        for field in fields.items():
            message.setField(*field)
        fix.Session.sendToTarget(message, session)

    class Strategy(fix.Application):
        def onLogon(self, session: Any) -> None:
            for isin in market.ISINS:
                send(session, "V", {262: isin, 48: isin})

        def fromApp(self, message: Any, session: Any) -> None:
            if message.isSetField(268):
                message.getGroup(1, level)
                size = int(level.getField(271))
                if size == market.STOP_SIGNAL:
                    stopped.set()
                if size != market.BUY_SIGNAL:
                    return
                side, price = "1", level.getField(270)
            elif message.isSetField(31) and message.getField(54) == "1":
                side, price = "2", message.getField(31)
            else:
                return
            varying = {11: f"Q{next(numbers)}", 48: message.getField(48), 54: side, 44: str(Decimal(price))}
            send(session, "D", varying | {22: "4", 40: "2", 38: "100", 15: "EUR", 59: "0", 100: "XVIE", 528: "P"})

        def ignore(self, *_: Any) -> None:
            pass

        onCreate = onLogout = toAdmin = fromAdmin = toApp = ignore

    level, numbers, stopped = fix.Group(268, 269), count(), threading.Event()
    strategy, settings = Strategy(), fix.SessionSettings(_quickfix_settings(port, folder, _dictionary(folder)))
    store = fix.FileStoreFactory(settings)
    initiator = fix.SocketInitiator(strategy, store, settings)
    initiator.start()
    assert stopped.wait(120)
    initiator.stop(True)


def bare_socket(port: int, folder: Path) -> Figures:
    """It parses and stores nothing: the limit for any Python client."""

    def order(quantity: int, extra: bytes = b"") -> bytes:
        return b"8=FIX.4.4\x019=0\x0135=D\x0111=F\x0138=%d\x0144=45.10\x01%s10=000\x01" % (quantity, extra)

    def timed(answers: int, data: bytes) -> float:
        start, tail = clock(), b""
        if answers == BATCH:  # or both ends would wait to write
            threading.Thread(target=link.sendall, args=(data,)).start()
        else:
            link.sendall(data)
        while answers > 0:
            chunk = tail + link.recv(1 << 20)
            answers -= chunk.count(b"\x0110=")
            tail = chunk[-3:]
        return clock() - start

    with socket.create_connection(("127.0.0.1", port)) as link:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        trips = [timed(1, order(100)) for _ in range(SINGLE)]
        batch = timed(BATCH, order(100) * BATCH)
        timed(1, order(FILLS, b"58=B%d\x01" % FILLS))
        return figures(trips, batch, timed(FILLS + 1, order(100)))


def bare_commit(url: str) -> float:
    """The median time in which PostgreSQL commits one row of a message's size, in microseconds."""
    import psycopg

    times = []
    with psycopg.connect(url, autocommit=True) as db:
        db.execute("CREATE TABLE bare (id bigint PRIMARY KEY, value bytea)")
        for number in range(SINGLE):
            start = clock()
            db.execute("INSERT INTO bare VALUES (%s, %b)", (number, bytes(350)))
            times.append(clock() - start)
    return statistics.median(times) * 1e6
