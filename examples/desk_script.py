"""Work an order from a plain script: no `await`, and the session goes on between the lines."""

from member_sdk.desk import CeesegSandbox, CeesegTrader

ISIN = "AT0000652011"

# For the real venue: CeesegTrader(CeesegConfig.load("desk.toml", "vienna"))
with CeesegSandbox() as venue, CeesegTrader(venue.config()) as trader:
    order = trader.buy(ISIN, 100, price="45.12", id="rebalance-7")
    venue.add_liquidity(ISIN, "sell", 60, "45.12")  # someone sells to us

    try:
        for fill in order.fills(timeout=1):
            print(f"bought {fill.quantity} at {fill.price}")
    except TimeoutError:
        print(f"the market has gone quiet; cancelling the last {order.remaining}")
        order.cancel()

    print(f"position in {ISIN}: {trader.positions[ISIN]}")
