"""Makes the manual's pictures by trading on the sandboxes and by following the tutorials.

Run it as `python -m tools.screenshot`.
"""

import asyncio
import csv
import json
import logging
import shutil
import tempfile
from contextlib import AsyncExitStack, suppress
from html import escape
from itertools import accumulate
from pathlib import Path

from member_sdk import CeesegConfig, CeesegTrader, InvalidRequest, PtgwConfig, PtgwSubscriber
from member_sdk.sandbox import CeesegSandbox, PtgwSandbox
from tools.tutorial import TUTORIALS, follow, watch_screen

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


async def busy_desk(folder):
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
        return await watch_screen(file, rows=31)


def sheet(file):
    """A CSV file as a spreadsheet shows it, without the columns that are empty."""
    with file.open(encoding="utf-8-sig", newline="") as lines:
        columns = [column for column in zip(*csv.reader(lines), strict=True) if any(column[1:])]
    widths = [16 + 8 * max(map(len, column)) for column in columns]
    cells = [
        f'<rect x="{x}" y="{1 + 26 * row}" width="{width}" height="26" fill="{"#fff" if row else "#e8eaf6"}" '
        f'stroke="#bbb"/><text x="{x + 8}" y="{19 + 26 * row}">{escape(text)}</text>'
        for column, width, x in zip(columns, widths, accumulate(widths, initial=1), strict=False)
        for row, text in enumerate(column)
    ]
    size = f'width="{sum(widths) + 2}" height="{26 * len(columns[0]) + 2}"'
    box = f'viewBox="0 0 {sum(widths) + 2} {26 * len(columns[0]) + 2}"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" {size} {box} font-family="monospace" font-size="13">'
    return "\n".join([opening, *cells, "</svg>\n"])


async def main(scratch):
    desk, strategy, report = folders = [scratch / name for name in ("desk", "strategy", "report")]
    for folder in folders:
        folder.mkdir()
    (TUTORIALS.parent / "watch.svg").write_text(await busy_desk(desk), "utf-8")
    await follow("strategy.md", strategy)
    shutil.copy(strategy / "pnl.png", TUTORIALS)
    shutil.copy(strategy / "watch.svg", TUTORIALS)
    await follow("report.md", report)
    (TUTORIALS / "result.svg").write_text(sheet(report / "trades.result.csv"), "utf-8")
    (TUTORIALS / "day.svg").write_text(sheet(report / "dublin-2026-03-10.csv"), "utf-8")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(main(Path(scratch)))
