"""The checklist's sample trade, and a reporter on a scripted gateway whose clock the test moves."""

import asyncio
from datetime import UTC, datetime

from tests.scripted import CONTRA_LEI, MEMBER_LEI

ISIN = "IE00TEST0018"
TRADE = {
    "isin": ISIN, "market": "XMSM", "side": "buy", "quantity": 100_000, "price": "5.25", "counterparty": CONTRA_LEI,
    "traded_at": datetime(2018, 5, 8, 8, 59, tzinfo=UTC), "capacity": "DEAL",
}  # fmt: skip
INSTRUMENT = f"55=[N/A]|48={ISIN}|22=4"
MEMBER = f"448={MEMBER_LEI}|447=N|452=7|448={MEMBER_LEI}|447=N|452=1|448=TRADER01|447=D|452=36"
SIDE = f"552=1|54=1|453=4|{MEMBER}|448={CONTRA_LEI}|447=N|452=17|15=EUR|29=1"
EXECUTED = "769=20180508-08:59:00.000000|770=1"
PUBLISHED = f"768=2|{EXECUTED}|769=20180508-09:00:00.010000|770=11|1390=1"
DEFERRED = f"768=2|{EXECUTED}|769=20180508-09:59:00.000000|770=11|28748=1|1390=2"


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


class Clock:
    def __init__(self):
        self.now = utc("2018-05-08 09:00")

    def __call__(self):
        return self.now


def ack(report, rest=PUBLISHED, *, status=0, trade_id="T0001"):
    fields = [f"35={report.type[:-1]}R", INSTRUMENT, f"150=F|487={report[487]}|571={report[571]}|939={status}"]
    return "|".join(filter(None, [*fields, trade_id and f"1003={trade_id}", rest]))


def from_venue(rest, *, transaction=0, status=0, trade_id="T0001", report_id="GW1", price="5.2500", side=SIDE):
    terms = f"30=XMSM|31={price}|32=100000|487={transaction}|570=N|571={report_id}|828=0|939={status}"
    return f"35=AE|{INSTRUMENT}|{side}|{terms}|1003={trade_id}|{rest}"


def status_update(**options):
    stamps = f"768=2|{EXECUTED}|769=20180508-09:59:00.010000|770=11"
    return from_venue(f"{stamps}|979=OBOE_ENGINE|1011=100|1390=2", **options)


class Desk:
    def __init__(self, gateway, **settings):
        self.gateway, self.clock, self.settings = gateway, gateway.clock, settings
        self.report_type = "UAE" if gateway.venue.begin_string == "FIX.4.2" else "AE"

    async def connect(self):
        self.oboe, self.line = await self.gateway.connected(**self.settings)
        return self

    async def restart(self, *, at=None):
        """A new client on the same journal; with `at`, on a later day."""
        await self.gateway.close(self.oboe, self.line)
        if at:
            self.clock.now, self.gateway.next_out = utc(at), 1
        await self.connect()

    async def send(self, call):
        """Start a call, and return it with the report that it sends."""
        return asyncio.ensure_future(call), await self.line.expect(self.report_type)

    async def start(self, id="T-1", **changes):
        return await self.send(self.oboe.report(id=id, **TRADE | changes))

    async def reported(self, answer=PUBLISHED, id="T-1", **changes):
        call, self.sent = await self.start(id, **changes)
        self.line.send(ack(self.sent, answer))
        return await call

    async def tell(self, *messages, **options):
        """Send messages, and check that the client has nothing to say to them."""
        self.line.send(*messages, **options)
        assert await self.line.drain() == []

    async def event(self, kind):
        async for event in self.oboe.events():
            if event.kind == kind:
                return event
        raise AssertionError(f"no {kind} event")
