"""One of the demo's two attached processes. It takes a config file, a strategy's name, a side and a price."""

import asyncio
import os
import sys

from member_sdk import CeesegConfig, CeesegTrader, InvalidRequest


async def main(path: str, strategy: str, side: str, price: str) -> None:
    async with CeesegTrader.attach(CeesegConfig.load(path, "vienna", attach=True), strategy=strategy) as trader:
        place = trader.buy if side == "buy" else trader.sell
        order = await place("AT0000652011", 50, price)
        print(f"pid {os.getpid()}, order {order.order_id}: {order.status}", flush=True)
        await order.done()
        try:
            await place("AT0000652011", 50, price)
        except InvalidRequest as error:
            print(f"order {order.order_id}: {order.status}; its next one is refused: {str(error).partition(':')[0]}")


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
