"""A gateway that publishes books, fills orders and times how soon its client reacts to each.

    python -m benchmarks.market        prints its loopback port, serves one client, and prints the figures as JSON

The client is to buy at the best bid of a book whose best bid has the size `BUY_SIGNAL`, to sell whatever it has bought,
and to stop at `STOP_SIGNAL`. The gateway sleeps for a millisecond before each message, so that the client is idle.
"""

import json
import socket
import time
from collections.abc import Iterator
from random import Random
from statistics import median

from benchmarks.gateway import ACK, FILL, FRAME, Gateway, field, wire

BUY_SIGNAL, STOP_SIGNAL = 11, 13
ROUNDS, UNTIMED_ROUNDS, BURST, DEPTH = 1_000, 100, 10_000, 10

_TERMS = wire("11=%s|37=%s|48=%s|22=4|54=%s|40=2|38=100|44=%s|15=EUR|59=0|528=P|30=XVIE|6=0|60=%s|")
_LEVEL = wire("269=%d|290=%d|270=%.2f|271=%d|346=%d|")


def _isin(stem: str) -> str:
    digits = "".join(str(int(each, 36)) for each in stem)[::-1]
    doubled = "".join(str(2 * int(digit)) for digit in digits[::2])
    return f"{stem}{-sum(map(int, doubled + digits[1::2])) % 10}"


ISINS = [_isin(f"AT0000{number:05}") for number in range(70_000, 70_050)]


class Market(Gateway):
    def __init__(self, link: socket.socket) -> None:
        super().__init__("ceeseg")
        self._link, self._random = link, Random(0)
        self._requests = self._read()
        self._subscribed: list[bytes] = []
        """The fields that name each subscription in its books."""

    def _read(self) -> Iterator[tuple[bytes, float]]:
        """Each subscription or order, with the time that it was read. Other messages get their usual answers."""
        pending = b""
        while data := self._link.recv(1 << 16):
            arrived, pending = time.perf_counter(), pending + data
            self.now = time.strftime("%Y%m%d-%H:%M:%S.000", time.gmtime()).encode()
            while match := FRAME.match(pending):
                pending = pending[match.end() :]
                if match[2] in (b"V", b"D"):
                    yield match[3], arrived
                else:
                    self._link.sendall(self.answer(*match.groups()))

    def _book(self, best_size: int = 100, names: bytes = b"") -> bytes:
        between, mid = self._random.randrange, self._random.randrange(4000, 5000) / 100
        levels = [
            (side, rank, mid + step * rank, between(100, 10_000), between(1, 10))
            for side, step in ((0, -0.02), (1, 0.02))
            for rank in range(1, DEPTH + 1)
        ]
        levels[0] = (*levels[0][:3], best_size, 1)
        entries = b"".join(_LEVEL % level for level in levels) + wire(f"269=B|271={between(10**6)}|")
        names = names or self._random.choice(self._subscribed)
        return self.frame(b"W", names + b"268=%d\x01" % (len(levels) + 1) + entries)

    def _reports(self, order: bytes) -> tuple[bytes, bytes]:
        terms = _TERMS % (*(field(order, tag) for tag in (b"11", b"34", b"48", b"54", b"44")), self.now)
        fill = FILL % (2, self.ids, self.now[2:8], self.ids, 0, 100, 10, 100)
        return self.frame(b"8", ACK % (self.ids, b"100") + terms), self.frame(b"8", fill + terms)

    def _send(self, data: bytes) -> float:
        time.sleep(0.001)
        started = time.perf_counter()
        self._link.sendall(data)
        return started

    def _react(self, data: bytes, side: bytes) -> tuple[float, bytes]:
        started = self._send(data)
        order, arrived = next(self._requests)
        assert field(order, b"54") == side, order
        return arrived - started, order

    def _round(self, books: bytes) -> tuple[float, float]:
        to_purchase, purchase = self._react(books, b"1")
        acknowledgement, fill = self._reports(purchase)
        self._send(acknowledgement)
        to_sale, sale = self._react(fill, b"2")
        self._send(b"".join(self._reports(sale)))
        return to_purchase, to_sale

    def run(self) -> dict[str, float]:
        while len(self._subscribed) < len(ISINS):
            request = next(self._requests)[0]
            self._subscribed.append(
                wire("262=%s|48=%s|22=4|30=XVIE|") % (field(request, b"262"), field(request, b"48"))
            )
            self._link.sendall(self._book(names=self._subscribed[-1]))
        time.sleep(0.5)  # a client gives only an instrument's latest book, so let it read the first ones
        rounds = [self._round(self._book(BUY_SIGNAL)) for _ in range(UNTIMED_ROUNDS + ROUNDS)][UNTIMED_ROUNDS:]
        burst = self._round(b"".join(self._book() for _ in range(BURST - 1)) + self._book(BUY_SIGNAL))[0]
        self._send(self._book(STOP_SIGNAL))
        figures = {}
        for name, times in zip(("book", "fill"), zip(*rounds, strict=True), strict=True):
            figures[f"{name}_to_order_us"] = median(times) * 1e6
            figures[f"{name}_p99_us"] = sorted(times)[ROUNDS * 99 // 100] * 1e6
        return figures | {"books_per_s": BURST / burst}


def main() -> None:
    with socket.create_server(("127.0.0.1", 0)) as server:
        print(server.getsockname()[1], flush=True)
        with server.accept()[0] as link:
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            print(json.dumps(Market(link).run()), flush=True)


if __name__ == "__main__":
    main()
