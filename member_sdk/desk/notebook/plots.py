"""Plots, with Matplotlib."""

from __future__ import annotations

from dataclasses import replace
from datetime import date, timedelta, tzinfo
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from member_sdk import Fill, Side, TradeKind
from member_sdk.client.config import Config
from member_sdk.desk.frames import trading
from member_sdk.desk.frames.columns import Table
from member_sdk.desk.frames.libraries import require
from member_sdk.desk.frames.lots import replay
from member_sdk.desk.frames.sources import Source, at_home, checked_day, read, unfit
from member_sdk.errors import InvalidRequest
from member_sdk.venues.ceeseg import Book

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GREEN, _RED = "#2ea043", "#e5534b"
_SMALLEST_MARK, _LARGEST_MARK = 25, 250


def plot_depth(book: Book, *, ax: Axes | None = None) -> Axes:
    """Plot how much is bid and offered at each price or better. Market orders count at every price."""
    if not isinstance(book, Book):
        raise unfit(book, "depth plots", "a book such as market_data.snapshot() returns")
    title = f"Depth of {book.symbol or book.isin} on {book.market}{', stale' if book.stale else ''}"
    ax = _axes(ax, title, "price", "cumulative quantity")
    prices = [float(level.price) for level in (*book.bids, *book.offers) if level.price is not None]
    overhang = ((max(prices) - min(prices)) / 10 or prices[0] / 1000) if prices else 0
    for label, levels, colour, outwards in (("bids", book.bids, _GREEN, -1), ("offers", book.offers, _RED, 1)):
        totals = zip(levels, accumulate(float(level.quantity) for level in levels), strict=True)
        if steps := [(float(level.price), total) for level, total in totals if level.price is not None]:
            steps.append((steps[-1][0] + outwards * overhang, steps[-1][1]))  # or the last level would have no width
            across, up = zip((steps[0][0], 0.0), *steps, strict=True)
            ax.step(across, up, where="post", color=colour, label=label)
            ax.fill_between(across, up, step="post", color=colour, alpha=0.2, linewidth=0)
    if prices:
        ax.set_ylim(bottom=0)
        ax.margins(x=0)
        _legend(ax)
    return ax


def plot_fills(
    source: Source, instrument: str | None = None, *, day: date | str | None = None, ax: Axes | None = None
) -> Axes:
    """Plot one instrument's fills: price over the venue's time, with each mark's area growing with its quantity.

    A busted fill is left out, as is a drop copy, and a corrected one is drawn as corrected. `instrument` may be left
    out if there is only one. `source` and `day` are as in `frames.fills`.
    """
    dates, venue_day = require("matplotlib.dates", "notebook"), checked_day(day)
    rows = read(source, lambda client: Table({}, ((fill,) for fill in trading.history(client)))).rows
    calendar = (
        source._calendar if isinstance(source, Config) else at_home(source, lambda client: client._state.calendar)
    )
    fills = [
        fill for fill in _standing([row[0] for row in rows if row]) if venue_day in (None, calendar.day(fill.time))
    ]
    instrument = _only_instrument(fills) if instrument is None else instrument
    fills = [fill for fill in fills if fill.instrument == instrument]

    ax = _axes(ax, f"Fills in {instrument}" if fills else "No fills", f"time ({calendar.zone})", "price")
    largest = max((float(fill.quantity) for fill in fills), default=0) or 1
    for label, marker, colour in (("buy", "^", _GREEN), ("sell", "v", _RED)):
        if side := [fill for fill in fills if (fill.side is Side.BUY) == (label == "buy")]:
            sizes = [max(_SMALLEST_MARK, _LARGEST_MARK * float(fill.quantity) / largest) for fill in side]
            times, prices = dates.date2num([fill.time for fill in side]), [float(fill.price) for fill in side]
            ax.scatter(times, prices, sizes, color=colour, marker=marker, alpha=0.75, linewidths=0, label=label)
    if fills:
        _time_axis(ax, dates, fills, calendar.zone)
        _legend(ax)
    return ax


def _standing(history: list[Fill]) -> list[Fill]:
    steps = [step for step in replay(history) if step.fill.kind is TradeKind.TRADE and not step.fill.is_copy]
    return [replace(fill, price=lot.price, quantity=lot.quantity) for fill, _, lot in steps if lot.quantity > 0]


def _only_instrument(fills: list[Fill]) -> str | None:
    names = sorted({fill.instrument for fill in fills})
    if len(names) > 1:
        raise InvalidRequest(
            f"instrument: is needed, as there are fills in {len(names)}, such as {', '.join(names[:3])}"
        )
    return next(iter(names), None)


def _time_axis(ax: Axes, dates: Any, fills: list[Fill], zone: tzinfo) -> None:
    times = [fill.time for fill in fills]
    # Left to itself, Matplotlib gives a lone moment an axis four years wide.
    margin = max((max(times) - min(times)) / 20, timedelta(seconds=1))
    ax.set_xlim(dates.date2num(min(times) - margin), dates.date2num(max(times) + margin))
    ax.margins(y=0.15)
    locator = dates.AutoDateLocator(zone, minticks=2, maxticks=7)
    ax.xaxis.set_major_locator(locator)
    formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
    offsets = ["", "%Y", "%Y", "%Y-%m-%d", "%Y-%m-%d", "%Y-%m-%d"]
    zeros = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M:%S"]
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone, formats, offsets, zeros))


def _axes(ax: Axes | None, title: str, across: str, up: str) -> Axes:
    if ax is None:
        ax = require("matplotlib.pyplot", "notebook").subplots(figsize=(8, 3.2), layout="constrained")[1]
    ax.set_title(title, loc="left", parse_math=False)
    ax.set(xlabel=across, ylabel=up)
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25)
    return ax


def _legend(ax: Axes) -> None:
    """Above the plot, where its marks cannot be taken for data."""
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0, markerscale=0.6)
