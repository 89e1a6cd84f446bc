"""Each venue's business messages, as its specification words them, so that one test can run on all four."""

from tests.scripted import CEESEG, CONTRA_LEI, ISIN, MEMBER_LEI, OBOE, OBOE_42, PTGW, XSTREAM

IRISH_ISIN = "IE00TEST0018"
TIME = "20260310-08:59:00.000"


class Trading:
    request_type = "D"

    def request(self, client, now, *, quantity=100, price="45.10", **options):
        return client.buy(self.instrument, quantity, price=price, **options)

    def wire_id(self, request):
        return request[11]

    def report(self, fields, *, order_id="7001", time=TIME):
        return f"35=8|{fields}|37={order_id}|{self.security}|54=1|60={time}"

    def acceptance(self, request, venue_id="7001"):
        terms = f"38={request[38]}|44={request[44]}|14=0"
        return self.report(f"150=0|39=0|17=A{venue_id}|11={request[11]}|{terms}", order_id=venue_id)

    def rejection(self, request, text):
        return self.report(f"150=8|39=8|17=R|11={request[11]}|103=99|14=0|{self.reject_text}={text}", order_id="NONE")

    def fill(self, request, quantity, filled, price="45.10", **options):
        """The ExecID follows from `filled`."""
        left = int(request[38]) - filled
        trade = f"17=E{filled}|880=M{filled}|31={price}|32={quantity}|14={filled}|151={left}"
        return self.report(f"150=F|39={1 if left else 2}|11={request[11]}|38={request[38]}|{trade}", **options)

    def replaced(self, replace, **options):
        terms = f"38={replace[38]}|44={replace[44]}|14=0|151={replace[38]}"
        return self.report(f"150=5|39=0|17=G{replace.seq}|11={replace[11]}|41={replace[41]}|{terms}", **options)

    def cancelled(self, cancel, **options):
        return self.report(f"150=4|39=4|17=C{cancel.seq}|11={cancel[11]}|41={cancel[41]}|14=0|151=0", **options)

    def cancel_reject(self, request, text):
        names = f"11={request[11]}|41={request[41]}|37={request.get(37) or 'NONE'}"
        return f"35=9|{names}|39=8|434={1 if request.type == 'F' else 2}|102=99|{self.reject_text}={text}"

    def status(self, query, request, *, state="39=0|14=0|151=100", **options):
        terms = f"38={request[38]}|44={request[44]}"
        return self.report(f"150=I|17=0|790={query[790]}|11={request[11]}|{terms}|{state}", **options)

    def unknown(self, query):
        fields = f"150=I|39=8|17=0|790={query[790]}|11={query.get(11) or 'NONE'}|103=5|14=0|151=0|58=Unknown order"
        return self.report(fields, order_id="NONE")

    def item(self, number, *, price="45.10", time=TIME):
        """A trade that nobody asked for: here, the fill of an order from a trading screen."""
        fields = f"150=F|39=2|17={number}|880={number}|11=SCREEN{number}|38=1|14=1|151=0|31={price}|32=1"
        return self.report(fields, order_id=f"9{number:06}", time=time)

    def stream(self, client, **options):
        return client.fills(**options)

    def number(self, item):
        return int(item.exec_id)

    def results(self, client):
        return client.orders


class Ceeseg(Trading):
    instrument, security, reject_text = ISIN, f"48={ISIN}|22=4|30=XVIE", 10320


class XStream(Trading):
    instrument, security, reject_text = "GP", "55=GP|762=PUBLIC", 58


class Oboe:
    stream = None

    def __init__(self, prefix):
        self.request_type, self.ack_type = f"{prefix}AE", f"{prefix}AR"

    def request(self, client, now, *, quantity=100, price="45.10", **options):
        traded_at = now.replace(year=2020, month=1, day=2, hour=9, minute=0, second=0, microsecond=0)
        terms = {"isin": IRISH_ISIN, "market": "XMSM", "side": "buy", "capacity": "DEAL", "counterparty": CONTRA_LEI}
        return client.report(**terms | options, quantity=quantity, price=price, traded_at=traded_at)

    def wire_id(self, request):
        return request[571]

    def ack(self, request, fields):
        return f"35={self.ack_type}|55=[N/A]|48={IRISH_ISIN}|22=4|487={request[487]}|571={request[571]}|{fields}"

    def acceptance(self, request, venue_id="7001"):
        return self.ack(request, f"768=2|769={request[769]}|770=1|769={TIME}000|770=11|939=0|1003={venue_id}|1390=1")

    def rejection(self, request, text):
        return self.ack(request, f"939=1|751=99|1328={text}|5177=OBOE_ENGINE")

    def item(self, number, *, price="45.10", time=TIME):
        """The drop copy of a trade that was entered in the venue's GUI."""
        parties = (
            f"453=4|448={MEMBER_LEI}|447=N|452=7|448={MEMBER_LEI}|447=N|452=1|448=TRADER01|447=D|452=36"
            f"|448={CONTRA_LEI}|447=N|452=17"
        )
        return (
            f"35={self.request_type}|55=[N/A]|48={IRISH_ISIN}|22=4|552=1|54=1|{parties}|15=EUR|29=1|768=1|769={time}"
            f"|770=1|30=XMSM|31={price}|32=1|487=0|570=N|571=GUI{number}|828=0|939=0|979=GUI|1003={number}|1390=1"
        )

    def number(self, item):
        return int(item.trade_id)

    def results(self, client):
        return client.trades


class Ptgw:
    def item(self, number, *, price="45.10", time=TIME):
        previous = f"|1350={number - 1}" if number > 1 else ""
        return (
            f"35=AE|1128=9|1180=1|1181={number}{previous}|571={number}|1003=T{number}|856=0|150=F|487=0|573=0|60={time}"
            f"|32=1|31={price}|48=123456|22=8|454=1|455=IT0009990018|456=4|552=1|54=1|37=O{number}|1301=MTAA"
        )

    def stream(self, client, **options):
        return client.trades(**options)

    def number(self, item):
        return int(item.report_id)


_BUSINESS = {
    CEESEG.name: Ceeseg(),
    XSTREAM.name: XStream(),
    OBOE.name: Oboe(""),
    OBOE_42.name: Oboe("U"),
    PTGW.name: Ptgw(),
}


def business_of(venue):
    return _BUSINESS[venue.name]
