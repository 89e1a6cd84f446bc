"""A counterparty that does as little as it can, so that the time measured is the client's.

    python gateway.py VENUE        prints its loopback port, and serves one connection after another

It accepts any logon. As CEESEG it acknowledges every order. One whose Text is `F` is filled at once. One whose Text is
`B<count>` is filled in <count> executions of one share, which are rendered ahead and released by the next order.
With `V<count>`, each execution has a time of its own and another price than the one before.
It takes a replace or a cancel to be of the latest order.
As OBOE it accepts every report. As PTGW it renders trades for a raw `35=UB|58=<count>`, and sends them on the next.
"""

import re
import socket
import sys
import time

FRAME = re.compile(rb"8=(FIX[T.0-9]+)\x019=\d+\x0135=([^\x01]+)(\x01.*?)10=\d{3}\x01", re.S)


def wire(text: str) -> bytes:
    return text.replace("|", "\x01").encode()


ORDER = wire(
    "11=%s|37=%d|48=AT0000652011|22=4|54=1|40=2|38=%s|44=%s|15=EUR|59=0|528=P|30=XVIE|6=0|"
    "453=1|448=TRD001|447=D|452=12|60=%s|"
)
ACK = wire("150=0|39=0|17=A%d|151=%s|14=0|")
FILL = wire("150=F|39=%d|17=B%012d%s|880=%d|151=%d|14=%d|31=45.%d|32=%d|1444=1|381=45.10|")
CHANGED = wire("150=%d|39=%d|17=C%d|41=%s|151=%s|14=0|")
NO_ORDERS = wire("150=I|39=8|17=0|584=%s|11=0|37=NONE|48=000000000000|22=4|54=7|151=0|14=0|6=0|103=5|30=XVIE|")
ACCEPTED = wire("55=[N/A]|48=%s|22=4|487=0|571=%s|768=2|769=%s|770=1|769=%s000|770=11|939=0|1003=%d|1390=1|")
TRADE = wire(
    "1128=9|1180=1|1181=%d|1350=%d|571=TR%010d|1003=T%09d|1123=0|856=0|150=F|487=0|573=0|828=0|60=%s000|32=100|31=8.915|"
    "64=20210119|574=4|48=123456|22=8|454=1|455=IT0009990018|456=4|552=1|54=1|1427=EX1|453=3|448=FIRM01|447=D|452=1|"
    "448=CCP01|447=D|452=17|448=GRP01|447=D|452=76|1444=2|37=OR1|11=ORD1|528=A|1=ACC1|581=1|1301=MTAA|"
)
LOGON_EXTRAS = {"ptgw": wire("1409=0|1137=9|")}
GREETINGS = {
    "ceeseg": (b"B", wire("148=Market XVIE connected|1473=3|1301=XVIE|33=1|58=Market XVIE connected|")),
    "oboe": (b"h", wire("336=1|340=2|")),
}


def field(body: bytes, tag: bytes) -> bytes:
    start = body.find(b"\x01" + tag + b"=")
    if start < 0:
        return b""
    start += len(tag) + 2
    return body[start : body.index(b"\x01", start)]


class Gateway:
    def __init__(self, venue: str) -> None:
        self.venue = venue
        self.seq = self.ids = self.latest = 0
        self.version = self.route = self.now = self.held = b""

    def frame(self, kind: bytes, fields: bytes) -> bytes:
        self.seq += 1
        self.ids += 1
        body = b"35=%s\x0134=%d\x01%s\x0152=%s\x01%s" % (kind, self.seq, self.route, self.now, fields)
        head = b"8=%s\x019=%d\x01%s" % (self.version, len(body), body)
        return b"%s10=%03d\x01" % (head, sum(head) & 255)

    def logon(self, version: bytes, body: bytes) -> bytes:
        self.version, self.route = version, b"49=%s\x0156=%s" % (field(body, b"56"), field(body, b"49"))
        if field(body, b"34") == b"1":
            self.seq = 0
        reply = self.frame(b"A", b"98=0\x01108=%s\x01%s" % (field(body, b"108"), LOGON_EXTRAS.get(self.venue, b"")))
        return reply + (self.frame(*GREETINGS[self.venue]) if self.venue in GREETINGS else b"")

    def order(self, body: bytes) -> bytes:
        quantity, text, self.latest = field(body, b"38"), field(body, b"58"), self.ids
        order = ORDER % (field(body, b"11"), self.ids, quantity, field(body, b"44"), self.now)
        answer = self.held + self.frame(b"8", ACK % (self.ids, quantity) + order)
        if text == b"F":
            return answer + self.fill(order, int(quantity), int(quantity), 0)
        count, fill = int(text[1:] or 0), self.varied_fill if text.startswith(b"V") else self.fill
        self.held = b"".join([fill(order, 1, done, count - done) for done in range(1, count + 1)])
        return answer

    def change(self, body: bytes, exec_type: int, status: int) -> bytes:
        order = ORDER % (field(body, b"11"), self.latest, b"100", field(body, b"44") or b"45.10", self.now)
        left = b"0" if status else b"100"
        return self.frame(b"8", CHANGED % (exec_type, status, self.ids, field(body, b"41"), left) + order)

    def fill(self, order: bytes, quantity: int, done: int, left: int, cents: int = 10) -> bytes:
        return self.frame(
            b"8", FILL % (1 if left else 2, self.ids, self.now[2:8], self.ids, left, done, cents, quantity) + order
        )

    def varied_fill(self, order: bytes, quantity: int, done: int, left: int) -> bytes:
        stamp = b"%s%02d.%03d" % (self.now[:15], *divmod(done % 60_000, 1000))
        return self.fill(order.replace(self.now, stamp), quantity, done, left, 10 + done % 90)

    def trades(self, body: bytes) -> bytes:
        answer, numbers = self.held, range(1, int(field(body, b"58")) + 1)
        answer += self.frame(b"UB", b"")
        self.held = b"".join([self.frame(b"AE", TRADE % (n, n - 1, n, n, self.now)) for n in numbers])
        return answer

    def answer(self, version: bytes, kind: bytes, body: bytes) -> bytes:
        match kind:
            case b"D":
                return self.order(body)
            case b"G":
                return self.change(body, 5, 0)
            case b"F":
                return self.change(body, 4, 4)
            case b"AE":
                terms = (field(body, b"48"), field(body, b"571"), field(body, b"769"), self.now, self.ids)
                return self.frame(b"AR", ACCEPTED % terms)
            case b"UB":
                return self.trades(body)
            case b"A":
                return self.logon(version, body)
            case b"AF":
                return self.frame(b"8", NO_ORDERS % field(body, b"584"))
            case b"1":
                return self.frame(b"0", b"112=%s\x01" % field(body, b"112"))
            case b"5":
                return self.frame(b"5", b"")
        return b""

    def serve(self, link: socket.socket) -> None:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        pending = b""
        while chunk := link.recv(1 << 20):
            pending += chunk
            self.now = time.strftime("%Y%m%d-%H:%M:%S.000", time.gmtime()).encode()
            answers, used = [], 0
            for match in FRAME.finditer(pending):
                answers.append(self.answer(*match.groups()))
                used = match.end()
            pending = pending[used:]
            link.sendall(b"".join(answers))


def main() -> None:
    gateway = Gateway(sys.argv[1])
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
