import asyncio
from datetime import UTC, datetime, timedelta

ERSTE, RYANAIR, CONTRA = "AT0000652011", "IE00BYTBXV33", "635400TESTCONTRA0185"
LIBRARIES = ["pandas", "polars"]


class Clock:
    """Runs on from a moment of the test's choice."""

    def __init__(self, text):
        self.set(text)

    def set(self, text):
        self._ahead = datetime.fromisoformat(text) - datetime.now(UTC)

    def __call__(self):
        return datetime.now(UTC) + self._ahead


def report(oboe, **changes):
    terms = {"isin": RYANAIR, "market": "XMSM", "side": "buy", "quantity": 500, "price": "17.2450", "capacity": "DEAL"}
    terms |= {"traded_at": oboe._services.environment.now() - timedelta(seconds=1), "counterparty": CONTRA}
    return oboe.report(**terms | changes)


async def take(stream, count):
    async with asyncio.timeout(30):
        return [await anext(stream) for _ in range(count)]


def types(frame):
    return dict(zip(frame.columns, frame.dtypes, strict=True))


async def trade(venue, trader, side, quantity, price, instrument="GP"):
    order = await getattr(trader, side)(instrument, quantity, price)
    venue.fill(order.order_id)
    return (await take(order.fills(), 1))[0]
