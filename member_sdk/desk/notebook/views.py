"""What a live blotter shows of each kind of client."""

from __future__ import annotations

from itertools import islice

from member_sdk import OboeReporter, PtgwSubscriber, Trader
from member_sdk.client.client import Client
from member_sdk.display import extent, listing, mapping_html, table


def overview(client: Client, rows: int) -> str:
    parts: list[str | None] = [client._repr_html_()]
    match client:
        case Trader():
            held = sorted(client.positions.items())
            parts += [_orders(client, rows), table("Positions", ("instrument", "quantity"), held) if held else None]
        case OboeReporter():
            parts.append(mapping_html(client.trades, rows))
        case PtgwSubscriber():
            parts.append(_feed(client, rows))
    return "".join(filter(None, parts))


def _orders(trader: Trader, rows: int) -> str | None:
    """Open orders have the first claim on the rows, so that an old one is not pushed out by newer, finished ones."""
    ids, open_ids = list(trader.orders), trader._orders.open
    chosen = list(islice((id for id in reversed(ids) if id in open_ids), rows))
    chosen += islice((id for id in reversed(ids) if id not in open_ids), rows - len(chosen))
    if not chosen:
        return None
    title = f"Orders: {len(open_ids):,} open, {len(ids) - len(open_ids):,} done"
    title += f", {len(chosen)} shown" if len(chosen) < len(ids) else ""
    return listing(title, [trader.orders[id] for id in chosen])


def _feed(feed: PtgwSubscriber, rows: int) -> str | None:
    history = feed._history
    last = history.reports.last
    latest = [report for page in history.pages(max(last - rows, 0), last) for report in page]
    return listing(f"Reports: {extent(len(latest), last)}", latest) if latest else None
