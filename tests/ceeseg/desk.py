"""A trader on the scripted gateway, with CEESEG's answers as its specification's tables give them."""

from itertools import count

import pytest

from member_sdk import InvalidRequest
from tests.scripted import ISIN

TIME = "20260310-08:59:00.000"
OMV, CEZ, OTP, ATX = "AT0000743059", "CZ0005112300", "HU0000061726", "AT0000999982"

SHARE = "106=ISSUER|107=A SHARE|15={currency}|22=4|423=2|460=5|167=CS|574=2"
EBS_LISTING = f"55=EBS|48={ISIN}|{SHARE.format(currency='EUR')}"
TICKS = "27120=3|27121=0|27122=10|27123=0.01|27121=10|27122=50|27123=0.02|27121=50|27122=999999|27123=0.05"
_ECHOED = (48, 22, 54, 40, 38, 44, 99, 15, 59, 432, 528, 336, 111, 1084, 1085, 1086, 1138, 58)


def market_news(market, state):
    return f"35=B|148=Market {market} {state}|1473=3|1301={market}|33=1|58=Market {market} {state}"


def fields(message, *without):
    """A request's body, less its ids and its time."""
    return "|".join(f for f in message.body.split("|") if int(f.partition("=")[0]) not in (11, 41, 60, *without))


class Desk:
    def __init__(self, stage, trader, line):
        self.stage, self.trader, self.line = stage, trader, line
        self._exec_ids = count(1)

    @classmethod
    async def open(cls, stage, **config):
        trader, line, _ = await stage.restarted(**config)
        return cls(stage, trader, line)

    async def say(self, *texts, **options):
        """Returns what the trader sends in answer."""
        self.line.send(*texts, **options)
        return await self.line.drain() + await self.line.drain()  # a Heartbeat goes out ahead of a reaction

    async def begin(self, call, msg_type):
        return self.stage.spawn(call), await self.line.expect(msg_type)

    async def refuses(self, call, problem):
        with pytest.raises(InvalidRequest, match=problem):
            await call
        assert await self.line.drain() == []

    async def connect_market(self, market):
        self.line.send(market_news(market, "connected"))
        return await self.stage.settle(self.line)

    def report(self, request, text, *, header="", without=()):
        """An ExecutionReport that copies from `request` whatever `text` does not state."""
        stated = {int(field.partition("=")[0]) for field in text.split("|")} | set(without)
        copied = {11: request[11], 37: "7001", 17: next(self._exec_ids), 14: 0, 6: 0, 60: TIME}
        copied |= {tag: request.get(tag) for tag in _ECHOED}
        rest = "|".join(f"{tag}={value}" for tag, value in copied.items() if value is not None and tag not in stated)
        return f"35=8|{header}{text}|{rest}"

    async def place(self, quantity=100, price="45.10", *, ack="150=0|39=0", header="", isin=ISIN, **options):
        """Returns an acknowledged order and its NewOrderSingle."""
        call, request = await self.begin(self.trader.buy(isin, quantity, price, **options), "D")
        self.line.send(self.report(request, ack, header=header))
        return await call, request

    async def replace(self, order, **changes):
        """Returns the request, once it is confirmed."""
        call, request = await self.begin(order.replace(**changes), "G")
        self.line.send(self.report(request, f"150=5|39=0|41={request[41]}|14={order.filled}"))
        await call
        return request

    async def load(self, *listings, market="XVIE", ticks=TICKS):
        call, request = await self.begin(self.trader.instruments.load(market), "x")
        count = len(listings)
        head = f"35=y|30={market}|320={request[320]}|322=G1|393={count}|560=0|893=Y|1301={market}|1300=PRIME"
        self.line.send(f"{head}|146={count}|{'|'.join(listings)}")
        self.line.send(tick_list(await self.line.expect("XTR"), ticks))
        return await call


def tick_list(request, ticks=TICKS):
    tables = [f"48={isin}|22=4|{ticks}" for tag, isin in request.pairs if tag == 48]
    return f"35=XTL|30={request[100]}|24127={request[24127]}|146={len(tables)}|{'|'.join(tables)}"
