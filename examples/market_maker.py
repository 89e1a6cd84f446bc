"""A market maker on the CEESEG sandbox.

    python examples/market_maker.py

It keeps one quote around a fair price, leans it against its position, and quotes again whenever it trades or the venue
drops it. The risk limits stand behind it, and the kill switch ends it.
"""

import asyncio
import random
from decimal import Decimal

from member_sdk import CeesegTrader, NotSent, OutcomeUnknown
from member_sdk.sandbox import CeesegSandbox

ISIN = "AT0000652011"
FAIR, TICK, SIZE = Decimal("45.10"), Decimal("0.02"), 500
LIMITS = {"max_quantity": SIZE, "max_position": 5 * SIZE, "price_collar": "0.02", "reference_prices": {ISIN: FAIR}}


async def make_market(trader: CeesegTrader) -> None:
    updates = trader.quotes.updates()
    while True:
        # When long, quote lower, so that the next trade is more likely to be a sale.
        middle = FAIR - TICK * max(-2, min(2, round(trader.positions[ISIN] / 100)))
        try:
            quote = await trader.quotes.send(
                ISIN, bid=middle - 2 * TICK, bid_size=SIZE, offer=middle + 2 * TICK, offer_size=SIZE
            )
        except (NotSent, OutcomeUnknown):
            continue  # a new quote overwrites whatever may be there
        print(f"quoting {quote.bid} / {quote.offer}, position {trader.positions[ISIN]}")
        while quote.bid_left == quote.offer_left == SIZE:
            await anext(updates)
        if not quote.is_active:
            print(f"the quote is {quote.status}")


async def print_fills(trader: CeesegTrader) -> None:
    async for fill in trader.fills():
        print(f"  {fill.kind}: {fill.side} {fill.quantity} at {fill.price}")


async def a_fresh_quote(venue: CeesegSandbox) -> None:
    while True:
        await asyncio.sleep(0.05)
        if any(quote.bid_size == quote.offer_size == SIZE for quote in venue.quotes):
            return


async def play_the_market(venue: CeesegSandbox) -> None:
    """Others trade against the quote. Once the line drops, and once the exchange annuls a fill."""
    chance = random.Random(7)
    for turn in range(12):
        await a_fresh_quote(venue)
        if turn == 4:
            venue.drop_line()
        elif turn == 8:
            venue.hold_quote_fills()
            venue.fill_quote(ISIN, "bid", 100)
            venue.annul_quote_fills()
        else:
            venue.fill_quote(ISIN, chance.choice(["bid", "offer"]), chance.randrange(50, 200, 10))


async def main() -> None:
    async with CeesegSandbox() as venue, CeesegTrader(venue.config(limits=LIMITS)) as trader:
        async with asyncio.TaskGroup() as tasks:
            working = [tasks.create_task(make_market(trader)), tasks.create_task(print_fills(trader))]
            await play_the_market(venue)
            for task in working:
                task.cancel()
        await trader.halt()

        trades = await trader.trade_capture.snapshot(isin=ISIN)
        position = trader.positions[ISIN]
        verdict = "agrees" if position == venue.positions.get(ISIN, 0) else "disagrees"
        print(f"{len(trades)} trades, position {position}; the venue {verdict}, with {len(venue.quotes)} quotes left")


if __name__ == "__main__":
    asyncio.run(main())
