"""Makes docs/watch.svg, the manual's picture of `member-sdk watch`, by trading on the sandboxes.

Run it as `python -m tools.screenshot`.
"""

import asyncio
import json
import logging
import re
import tempfile
from contextlib import AsyncExitStack, suppress
from pathlib import Path

from member_sdk import CeesegConfig, CeesegTrader, InvalidRequest, PtgwConfig, PtgwSubscriber
from member_sdk.cli._screen import Screen
from member_sdk.cli._watching import Watched
from member_sdk.sandbox import CeesegSandbox, PtgwSandbox

ERSTE = "AT0000652011"
LIMITS = """
limits = { max_gross_value = 250000, max_loss = 5000 }
strategies.dip.limits = { max_position = 500, max_loss = 2000 }
strategies.maker.limits = { max_open_orders = 10, max_loss = 1000 }
strategies.trend.limits = { max_loss = 10 }
"""


def table(name, settings):
    return f"[{name}]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in settings.items())


async def trade(venue, owner, dip, maker, trend):
    await owner.market_data.subscribe(ERSTE)
    venue.fill((await dip.buy(ERSTE, 300, "44.20", id="entry-1")).order_id, 300, "44.20")
    await dip.buy(ERSTE, 150, "44.00", id="entry-2")
    with suppress(InvalidRequest):
        await dip.buy(ERSTE, 100, "43.90")
    for level, (bid, offer) in enumerate([("44.90", "45.40"), ("44.80", "45.50")], 1):
        venue.fill((await maker.buy(ERSTE, 200, bid, id=f"bid-{level}")).order_id, 50, bid)
        await maker.sell(ERSTE, 200, offer, id=f"offer-{level}")
    await (await trend.buy(ERSTE, 400, "45.20")).done()


def write_config(folder, vienna, milan):
    tables = table("vienna", vienna.settings(journal="v.db")), LIMITS, table("milan", milan.settings(journal="m.db"))
    (file := Path(folder, "desk.toml")).write_text("".join(tables))
    return file


async def take_picture(folder):
    async with AsyncExitStack() as stack:
        enter = stack.enter_async_context
        vienna, milan = await enter(CeesegSandbox()), await enter(PtgwSandbox())
        config = CeesegConfig.load(file := write_config(folder, vienna, milan), "vienna")
        owner, feed = await enter(CeesegTrader(config)), await enter(PtgwSubscriber(PtgwConfig.load(file, "milan")))
        strategies = [await enter(CeesegTrader.attach(config, strategy=name)) for name in config.strategies]
        await trade(vienna, owner, *strategies)
        trades = feed.trades(consumer="back-office")
        for _ in range(5):
            milan.trade(quantity=100)
        await anext(trades), await anext(trades)
        screen = Screen(file, [Watched(file, name) for name in ("vienna", "milan")])
        async with screen.run_test(size=(140, 31)) as pilot:
            await pilot.pause(2)
            return screen.export_screenshot()


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        picture = asyncio.run(take_picture(folder))
    picture = picture.replace("<svg ", '<svg xml:space="preserve" ')
    without_web_fonts = re.sub(r"\s*@font-face \{.*?\}", "", picture, flags=re.S)
    (Path(__file__).parents[1] / "docs" / "watch.svg").write_text(without_web_fonts, "utf-8")
