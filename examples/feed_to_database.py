"""Load PTGW's trades into your own database exactly once, however often the program is killed.

Each report is written in one transaction with its `cursor`, and the feed starts after the last cursor that the database
has. Any database with transactions will do.

    python examples/feed_to_database.py desk.toml milan books.db    # until Ctrl-C
    python examples/feed_to_database.py                             # a few trades from the sandbox
"""

import asyncio
import sqlite3
import sys
from contextlib import closing, suppress

from member_sdk import FeedTrade, PtgwConfig, PtgwSubscriber
from member_sdk.sandbox import PtgwSandbox

SCHEMA = """
CREATE TABLE IF NOT EXISTS feed (cursor INTEGER NOT NULL);
INSERT INTO feed SELECT 0 WHERE NOT EXISTS (SELECT * FROM feed);
CREATE TABLE IF NOT EXISTS trades (
    report_id TEXT PRIMARY KEY, isin TEXT, side TEXT, quantity TEXT, price TEXT, as_of TEXT,
    cancelled INTEGER NOT NULL DEFAULT 0
);
"""
# A report that was given up for lost can still come, after a later one. It must undo neither a correction nor a cancel.
UPSERT = """
INSERT INTO trades (report_id, isin, side, quantity, price, as_of) VALUES (?, ?, ?, ?, ?, ?)
ON CONFLICT (report_id) DO UPDATE SET quantity = excluded.quantity, price = excluded.price, as_of = excluded.as_of
WHERE ? AND NOT coalesce(excluded.as_of < trades.as_of, 0)
"""


def store(db: sqlite3.Connection, trade: FeedTrade) -> None:
    with db:
        if (key := trade.original_report_id) is not None:
            as_of = trade.time and trade.time.isoformat(timespec="microseconds")
            row = (key, trade.isin, trade.side, str(trade.quantity), str(trade.price), as_of)
            db.execute(UPSERT, (*row, trade.kind == "correction"))
        if trade.kind == "cancel":
            db.execute("UPDATE trades SET cancelled = 1 WHERE report_id = ?", (key,))
        db.execute("UPDATE feed SET cursor = ?", (trade.cursor,))


async def load(feed: PtgwSubscriber, db: sqlite3.Connection, until: int | None = None) -> None:
    db.executescript(SCHEMA)
    (cursor,) = db.execute("SELECT cursor FROM feed").fetchone()
    async for trade in feed.trades(after=cursor):
        await asyncio.to_thread(store, db, trade)  # a slow database must not stop the session's heartbeats
        if trade.cursor == until:
            return


async def serve(config: str, session: str, database: str) -> None:
    with closing(sqlite3.connect(database, check_same_thread=False)) as db:
        async with PtgwSubscriber(PtgwConfig.load(config, session)) as feed:
            await load(feed, db)


async def demo() -> None:
    with closing(sqlite3.connect(":memory:", check_same_thread=False)) as db:
        async with PtgwSandbox() as venue, PtgwSubscriber(venue.config()) as feed:
            first, second = venue.trade(quantity=100), venue.trade(quantity=200)
            await load(feed, db, until=await feed.caught_up())

            venue.cancel_trade(first)
            venue.correct_trade(second, price="8.920")
            venue.trade(quantity=300, deliver=False)  # lost on the way, and recovered
            await load(feed, db, until=await feed.caught_up())
        for row in db.execute("SELECT report_id, isin, side, quantity, price FROM trades WHERE NOT cancelled"):
            print(*row)


if __name__ == "__main__":
    if len(sys.argv) not in (1, 4):
        sys.exit("usage: feed_to_database.py [CONFIG SESSION DATABASE]")
    with suppress(KeyboardInterrupt):
        asyncio.run(serve(*sys.argv[1:]) if sys.argv[1:] else demo())
