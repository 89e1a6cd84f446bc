"""PTGW's messages as the specification spells them, and a few steps that many tests share."""

import asyncio
from datetime import UTC, datetime, timedelta

from tests.scripted import PATIENCE

TRADE = (
    "35=AE|1128=9|1180=1|1181=19|1350=7|571=TR000019|1003=1Ab3Xk9QzP|820=LK000011|1123=0|856=0|150=F|20110=1|20111=1"
    "|487=0|573=0|828=0|60=20210115-09:30:01.123456|32=500|31=8.915|64=20210119|574=4|48=123456|22=8|454=1"
    "|455=IT0009990018|456=4|552=1|54=1|1427=EX000031|453=7|448=FIRM01|447=D|452=1|448=CCP01|447=D|452=17|448=GRP01"
    "|447=D|452=76|448=CLR01|447=D|452=24|448=10045|447=P|452=3|2376=23|448=0|447=P|452=122|448=20077|447=P|452=12"
    "|2376=22|1115=1|1444=2|37=OR000077|11=ORD1|528=A|1=ACC1|581=1|2667=1|1301=MTAA|1125=20210115-09:30:01.123456"
    "|27020=15850988657592575"
)


class Clock:
    """Real time, from a morning, so that no test meets the end of a day unless it asks to."""

    def __init__(self):
        self._offset = datetime(2021, 1, 15, 9, 30, tzinfo=UTC) - datetime.now(UTC)

    def __call__(self):
        return datetime.now(UTC) + self._offset

    def next_day(self):
        self._offset += timedelta(days=1)


def changed(text, tags):
    """A message with some values replaced, removed by None, or added at the end."""
    pairs = [field.split("=", 1) for field in text.split("|")]
    present = {int(tag) for tag, _ in pairs}
    pairs = [(tag, tags.get(int(tag), value)) for tag, value in pairs]
    pairs += [(tag, value) for tag, value in tags.items() if tag not in present]
    return "|".join(f"{tag}={value}" for tag, value in pairs if value is not None)


def live(number, previous=None, tags=None, partition=1):
    """A new trade whose report id is, for partition 1 and number 7, "1-7"."""
    return changed(TRADE, {1180: partition, 1181: number, 1350: previous, 571: f"{partition}-{number}"} | (tags or {}))


def resent(number, tags=None, partition=1):
    return live(number, None, {1352: "Y"} | (tags or {}), partition)


def cancels(ref):
    return {150: "H", 487: 1, 573: 1, 856: 7, 572: ref}


def corrects(ref, price):
    return {150: "G", 487: 2, 856: 5, 572: ref, 31: price}


def ack(request, *entries):
    """A BX for a BW. Without entries it repeats the request's, which accepts a retransmission."""
    ranges = f"1351={len(entries)}|{'|'.join(entries)}" if entries else request.body[request.body.index("1351=") :]
    return f"35=BX|1128=9|1353=X1|1346={request[1346]}|1347={request[1347]}|{ranges}"


def asks(request):
    """A request's body after its id."""
    return request.body.partition("|")[2]


async def take(stream, count):
    async with asyncio.timeout(PATIENCE):
        return [await anext(stream) for _ in range(count)]


async def delivered(feed):
    """Every report that the feed has delivered so far."""
    return await take(feed.trades(), feed._history.reports.last)


async def ids(feed):
    return [trade.report_id for trade in await delivered(feed)]


async def event(feed, kind):
    async with asyncio.timeout(PATIENCE):
        return await anext(found async for found in feed.events() if found.kind == kind)


async def reconnected(gateway, line):
    line.cut()
    line = await gateway.accept()
    await line.logon()
    return line


async def check(feed, line, *entries):
    """Call `caught_up()` and answer its question about the last numbers."""
    call = asyncio.create_task(feed.caught_up())
    request = await line.expect("BW")
    assert request[1347] == "2"
    line.send(ack(request, *entries))
    return call


async def reaction(line):
    """What the client sends because of all that we have sent. It echoes a TestRequest before it acts on the rest."""
    return await line.drain() + await line.drain()


async def recovered_after_being_given_up(gateway, line):
    """Five reports, the first three last. They leave 1-1 cancelled, and 1-2 at 9.3."""
    late = {60: "20210115-12:00:00"}
    line.send(live(4, 3, cancels("1-1") | late), live(5, 4, corrects("1-2", "9.3") | late))
    line.send(ack(await line.expect("BW"), "1355=1|1182=1|1183=3|1354=1"))
    await line.drain()

    line = await reconnected(gateway, line)
    line.send(ack(await line.expect("BW")), resent(1), resent(2), resent(3, corrects("1-2", "9.1")))
    await line.drain()
