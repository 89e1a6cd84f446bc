"""A market maker that leans its quote against its inventory. `python examples/market_maker.py` runs on the sandbox."""

import asyncio
from decimal import Decimal

from member_sdk import CeesegTrader, NotSent, OutcomeUnknown
from member_sdk.sandbox import CeesegSandbox

ISIN, FAIR, TICK, SIZE = "AT0000652011", Decimal("45.10"), Decimal("0.02"), 500


async def make_market(trader: CeesegTrader) -> None:
    trader.set_reference_price(ISIN, FAIR)  # the mark for its P&L
    updates = trader.quotes.updates()
    while not trader.halted:
        position = trader.portfolio[ISIN]
        middle = FAIR - TICK * round(position.quantity / 300)  # when long, quote lower, so that a sale is likelier
        bid, offer = middle - 2 * TICK, middle + 2 * TICK
        print(f"position {position.quantity:>4}, P&L {position.pnl:>6.2f} {position.currency}: quoting {bid} / {offer}")
        try:
            quote = await trader.quotes.send(ISIN, bid=bid, bid_size=SIZE, offer=offer, offer_size=SIZE)
            while quote.bid_left == quote.offer_left == SIZE:  # until it trades, or is dropped with the connection
                await anext(updates)
        except (NotSent, OutcomeUnknown):
            await asyncio.sleep(1)  # the next quote replaces whatever may be there


async def main() -> None:
    async with CeesegSandbox() as venue, CeesegTrader(venue.config(limits={"max_position": 4 * SIZE})) as trader:
        making = asyncio.create_task(make_market(trader.strategy("maker")))
        for count, side in enumerate(["bid", "bid", "offer", "offer", "offer", "bid"], 1):  # others trade with it
            await venue.wait_for("S", count)
            venue.fill_quote(ISIN, side, 300)
        await venue.wait_for("S", count + 1)
        await trader.halt()  # cancels the quote, which ends the loop
        await making


if __name__ == "__main__":
    asyncio.run(main())
