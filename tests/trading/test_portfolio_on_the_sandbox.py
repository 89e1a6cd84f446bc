"""Quotes and trades agreed with a counterparty count in the portfolio, as orders do."""

from decimal import Decimal

from member_sdk import CeesegTrader, XStreamRouter
from member_sdk.sandbox import CeesegSandbox, XStreamSandbox
from tests.scripted import ISIN
from tests.trading.test_portfolio import figures


async def test_ceeseg_counts_orders_quotes_and_off_book_trades_and_marks_at_the_live_mid(tmp_path):
    async with CeesegSandbox() as venue:
        config = venue.config(journal=tmp_path / "journal.db", trader=venue.trader_id())
        async with CeesegTrader(config) as firm:
            await firm.instruments.load()
            maker = firm.strategy("maker")
            fills = maker.fills()
            venue.fill((await maker.buy("EBS", 100, "44")).order_id)
            block = await maker.off_book.buy("EBS", 300, "45", counterparty=venue.counterparty)
            venue.accept_trade()
            await block.confirmed()
            await maker.quotes.send("EBS", bid="45.06", bid_size=500, offer="45.14", offer_size=500)
            venue.fill_quote(ISIN, "offer", 200)
            for _ in range(3):
                await anext(fills)
            await firm.market_data.subscribe("EBS")

            mid, position = firm.market_data["EBS"].mid, maker.portfolio["EBS"]
            assert figures(position) == (200, Decimal("44.75"), 78, 200 * (mid - Decimal("44.75")))
            assert (position.mark, position.currency, position) == (mid, "EUR", firm.portfolio[ISIN])

        async with CeesegTrader(config) as firm:
            assert figures(firm.strategy("maker").portfolio[ISIN]) == (200, Decimal("44.75"), 78, None)


async def test_xstream_counts_a_negotiated_trade_until_it_is_busted():
    async with XStreamSandbox() as venue, XStreamRouter(venue.config()) as firm:
        blocks = firm.strategy("blocks")
        await blocks.set_positions({"GP": (1500, 290)})
        trade = await blocks.negotiated.sell("GP", 1000, "295.5", counterparty="OUTSIDER")
        venue.accept_trade(trade.exec_id)
        await trade.confirmed()
        assert figures(blocks.portfolio["GP"]) == figures(firm.portfolio["GP"]) == (500, 290, 5500, None)

        busts = blocks.fills(start="now")
        venue.bust(trade.exec_id)
        await anext(busts)

        assert figures(blocks.portfolio["GP"]) == figures(firm.portfolio["GP"]) == (1500, 290, 0, None)
