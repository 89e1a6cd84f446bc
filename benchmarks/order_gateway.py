"""A counterparty for `benchmarks.scale`, which remembers its open orders.

    python -m benchmarks.order_gateway VENUE        prints its loopback port

It accepts every order, replace, cancel and quote, and fills at once an order for one share. A raw `35=UB` controls it:
`58=hold` has it keep back its answers, `58=release` has it send them, and `58=drop` has it close the connection.
"""

import socket
import sys

from benchmarks.gateway import LOGON_EXTRAS, Gateway, field, wire

LOGON_EXTRAS["xstream"] = wire("1137=8|")
SECURITY = {"ceeseg": wire("48=AT0000652011|22=4|30=XVIE|"), "xstream": wire("55=GP|762=PUBLIC|")}
REPORT = wire("150=%s|39=%d|17=E%d|11=%s|37=%s|54=1|40=2|38=%s|44=%s|151=%s|14=%d|6=0|60=%s|")
QUOTE_STATUS = wire("117=%s|30=XVIE|48=%s|22=4|297=%d|")


class OrderGateway(Gateway):
    def __init__(self, venue: str) -> None:
        super().__init__(venue)
        self.orders: dict[bytes, bytes] = {}
        """By OrderID, the latest request for each open order."""
        self.order_ids: dict[bytes, bytes] = {}
        """By ClOrdID."""
        self.backlog: list[tuple[bytes, bytes]] | None = None

    def report(self, exec_type: bytes, status: int, order_id: bytes, body: bytes, more: bytes = b"") -> bytes:
        size, price = field(body, b"38") or b"100", field(body, b"44") or b"45"
        left, filled = b"0" if status else size, int(status == 2)
        fields = REPORT % (
            exec_type,
            status,
            self.ids,
            field(body, b"11"),
            order_id,
            size,
            price,
            left,
            filled,
            self.now,
        )
        return self.frame(b"8", fields + SECURITY[self.venue] + more)

    def answer(self, version: bytes, kind: bytes, body: bytes) -> bytes:
        if kind == b"UB":
            return self.control(field(body, b"58"))
        if self.backlog is not None and kind in (b"D", b"G", b"F", b"S", b"Z"):
            self.backlog.append((kind, body))
            return b""
        return self.business(kind, body) or super().answer(version, kind, body)

    def control(self, word: bytes) -> bytes:
        if word == b"drop":
            raise ConnectionResetError
        backlog, self.backlog = self.backlog or [], [] if word == b"hold" else None
        return b"".join([self.business(kind, body) for kind, body in backlog])

    def business(self, kind: bytes, body: bytes) -> bytes:
        order_id = self.order_ids.pop(field(body, b"41"), field(body, b"37")) or b"%d" % (self.ids + 1)
        match kind:
            case b"D" if field(body, b"38") == b"1":
                return self.report(b"F", 2, order_id, body, wire("880=%s|31=45|32=1|") % order_id)
            case b"D":
                self.orders[order_id], self.order_ids[field(body, b"11")] = body, order_id
                return self.report(b"0", 0, order_id, body)
            case b"G":
                self.orders[order_id], self.order_ids[field(body, b"11")] = body, order_id
                return self.report(b"5", 0, order_id, body, wire("41=%s|") % field(body, b"41"))
            case b"F":
                del self.orders[order_id]
                return self.report(b"4", 4, order_id, body, wire("41=%s|") % field(body, b"41"))
            case b"H":
                return self.report(b"I", 0, order_id, self.orders[order_id], wire("790=%s|") % field(body, b"790"))
            case b"AF":
                asked, last = wire("584=%s|911=%d|") % (field(body, b"584"), len(self.orders)), len(self.orders) - 1
                return b"".join(
                    self.report(b"I", 0, id, order, asked + wire("912=Y|" if number == last else "912=N|"))
                    for number, (id, order) in enumerate(self.orders.items())
                )
            case b"S" | b"Z":
                return self.frame(b"AI", QUOTE_STATUS % (field(body, b"117"), field(body, b"48"), 17 * (kind == b"Z")))
        return b""


def main() -> None:
    gateway = OrderGateway(sys.argv[1])
    with socket.create_server(("127.0.0.1", 0)) as server:
        print(server.getsockname()[1], flush=True)
        while True:
            with server.accept()[0] as link:
                try:
                    gateway.serve(link)
                except ConnectionError:
                    continue


if __name__ == "__main__":
    main()
