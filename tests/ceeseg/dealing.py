"""The venue's side of quoting and trade reports, as the specification's tables have it."""

import asyncio

import pytest

from tests.faults.stage import available
from tests.scripted import CEESEG, ISIN, PATIENCE

OMV = "AT0000743059"
TIME = "20260310-09:00:00.000"
PRICES = {"bid": "10", "bid_size": 100, "offer": "10.5", "offer_size": 100}
MARKET_DISCONNECTED = "35=B|148=Market XVIE disconnected|1473=3|1301=XVIE|33=1|58=Market XVIE disconnected"


@pytest.fixture
def venue():
    return CEESEG


def status(quote_id, code, more="", isin=ISIN):
    return f"35=AI|117={quote_id}|30=XVIE|48={isin}|22=4|{more}{'|' if more else ''}297={code}"


def sizes(bid=100, offer=100):
    return f"132=10|134={bid}|20050=B1|133=10.5|135={offer}|20051=O1"


def not_found(message):
    """Answers a QuoteStatusRequest."""
    if message.type == "a":
        return f"35=AI|649={message[649]}|117=NONE|30=XVIE|48={message[48]}|22=4|297=9"
    return None


def no_trades(message):
    """Answers a TradeCaptureReportRequest."""
    if message.type == "AD":
        completed = int(message[263] == "0")
        return f"35=AQ|568={message[568]}|569={message[569]}|263={message[263]}|749=0|750={completed}|30=XVIE"
    return None


async def quoted(stage, trader, line, **terms):
    """Returns an accepted quote and its QuoteID."""
    call = stage.spawn(trader.quotes.send(ISIN, **PRICES | terms))
    quote_id = (await line.expect("S"))[117]
    line.send(status(quote_id, 0, sizes()))
    return await call, quote_id


def execution(quote_id, kind, exec_id, quantity, *, filled=50, price="10", more=""):
    """On the bid."""
    return (
        f"35=8|{f'117={quote_id}|' if quote_id else ''}150={kind}|39=1|{more}{'|' if more else ''}17={exec_id}|"
        f"60={TIME}|37=B1|48={ISIN}|22=4|54=1|151={100 - filled}|14={filled}|30=XVIE|6=0|31={price}|32={quantity}"
    )


def final(quote_id, exec_id, quantity, match="4711", **options):
    return execution(quote_id, "D", exec_id, quantity, more=f"378=8|880={match}", **options)


def capture(request_id, report_id, quantity, *, kind="F", match="4711", leg=1, order="7001", price="10", **options):
    """A TradeCaptureReport in which we are the buyer, or with `order=0` a public one."""
    isin, day, more = options.get("isin", ISIN), options.get("day", "20260310"), options.get("more", "")
    return (
        f"35=AE|571={report_id}|{f'568={request_id}|' if request_id else ''}828=0|150={kind}|880={match}|824={leg}|"
        f"{more}{'|' if more else ''}570=N|48={isin}|22=4|31={price}|32={quantity}|75={day}|60={TIME}|30=XVIE|"
        f"552=2|54=1|37={order}|54=2|37=0"
    )


async def subscribed(stage, trader, line, *scopes, **options):
    """Returns a confirmed subscription and its request."""
    stream = trader.trade_capture.subscribe(*scopes, **options)
    entering = stage.spawn(stream.__aenter__())
    line.send(no_trades(request := await line.expect("AD")))
    await entering
    return stream, request


async def books(trader):
    fills = [(fill.id, fill.kind, fill.quantity, fill.price) for fill in await available(trader.fills())]
    return dict(trader.positions), fills


async def booked(stage, trader, line):
    """The position and the fills, which a client that opens the journal after `kill -9` must find too."""
    await line.drain()
    live = await books(trader)
    async with stage.client(journal=stage.image(), read_only=True) as reopened:
        assert await books(reopened) == live
    return live[0].get(ISIN, 0), [(kind, quantity) for _, kind, quantity, _ in live[1]]


async def first(stream, count):
    async with asyncio.timeout(PATIENCE):
        return [await anext(stream) for _ in range(count)]
