"""A market maker that leans its quote against its inventory. `python examples/market_maker.py` runs on the sandbox."""

import asyncio
from contextlib import suppress
from decimal import Decimal

from member_sdk import CeesegTrader, NotSent, OutcomeUnknown
from member_sdk.sandbox import CeesegSandbox

NAME, SIZE, HALF_SPREAD, SKEW_PER_SHARE = "EBS", 500, Decimal("0.10"), Decimal("0.0001")


async def make_market(trader: CeesegTrader) -> None:
    await trader.instruments.load()
    async for book in trader.market_data.books(NAME):
        quote, position = trader.quotes.get(NAME), trader.portfolio[NAME]
        if trader.halted or book.stale or not book.mid or (quote and quote.bid_left == quote.offer_left == SIZE):
            continue  # a quote stands until it trades, or is dropped with the connection
        middle = book.mid - SKEW_PER_SHARE * position.quantity  # when long, quote lower, so that a sale is likelier
        bid = trader.instruments.round_price(NAME, middle - HALF_SPREAD, "down")
        offer = trader.instruments.round_price(NAME, middle + HALF_SPREAD, "up")
        print(f"position {position.quantity}, P&L {position.pnl} {position.currency}: quoting {bid} / {offer}")
        with suppress(NotSent, OutcomeUnknown):  # the next quote replaces whatever may be there
            await trader.quotes.send(NAME, bid=bid, bid_size=SIZE, offer=offer, offer_size=SIZE)


async def main() -> None:
    async with CeesegSandbox() as venue, CeesegTrader(venue.config(limits={"max_position": 4 * SIZE})) as trader:
        making = asyncio.create_task(make_market(trader.strategy("maker")))
        for count, side in enumerate(["bid", "bid", "offer", "offer", "offer", "bid"], 1):  # others trade with it
            await venue.wait_for("S", count)
            venue.fill_quote(trader.instruments[NAME].isin, side, 300)
        await venue.wait_for("S", count + 1)
        await trader.halt()  # cancels the quote
    await making  # its books end with the client


if __name__ == "__main__":
    asyncio.run(main())
