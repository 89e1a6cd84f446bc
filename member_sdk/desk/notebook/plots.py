"""Plots, with Matplotlib."""

from __future__ import annotations

import math
from dataclasses import replace
from datetime import date
from itertools import accumulate
from typing import TYPE_CHECKING

from member_sdk import Fill, Side, TradeKind
from member_sdk.charts import BLUE, GREEN, GREY, RED, axes, legend, time_axis
from member_sdk.client.config import Config
from member_sdk.desk.frames import holdings, trading
from member_sdk.desk.frames.columns import Table
from member_sdk.desk.frames.lots import replay
from member_sdk.desk.frames.sources import Source, at_home, checked_day, read, unfit
from member_sdk.desk.notebook.curves import curve
from member_sdk.errors import InvalidRequest
from member_sdk.extras import require
from member_sdk.session.days import Calendar
from member_sdk.trading.reference import Named
from member_sdk.venues.ceeseg import Book

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SMALLEST_MARK, _LARGEST_MARK = 25, 250


def plot_depth(book: Book, *, ax: Axes | None = None) -> Axes:
    """Plot how much is bid and offered at each price or better. Market orders count at every price."""
    if not isinstance(book, Book):
        raise unfit(book, "depth plots", "a book such as market_data.snapshot() returns")
    title = f"Depth of {book.symbol or book.isin} on {book.market}{', stale' if book.stale else ''}"
    ax = axes(ax, title, "price", "cumulative quantity")
    ax.ticklabel_format(axis="x", style="plain", useOffset=False)
    prices = [float(level.price) for level in (*book.bids, *book.offers) if level.price is not None]
    overhang = ((max(prices) - min(prices)) / 10 or prices[0] / 1000) if prices else 0
    for label, levels, colour, outwards in (("bids", book.bids, GREEN, -1), ("offers", book.offers, RED, 1)):
        totals = zip(levels, accumulate(float(level.quantity) for level in levels), strict=True)
        if steps := [(float(level.price), total) for level, total in totals if level.price is not None]:
            steps.append((steps[-1][0] + outwards * overhang, steps[-1][1]))  # or the last level would have no width
            across, up = zip((steps[0][0], 0.0), *steps, strict=True)
            ax.step(across, up, where="post", color=colour, label=label)
            ax.fill_between(across, up, step="post", color=colour, alpha=0.2, linewidth=0)
    if prices:
        ax.set_ylim(bottom=0)
        ax.margins(x=0)
        legend(ax)
    return ax


def plot_fills(
    source: Source, instrument: Named | None = None, *, day: date | str | None = None, ax: Axes | None = None
) -> Axes:
    """Plot one instrument's fills, as price against the venue's time. A point's area grows with its quantity.

    Busted fills and drop copies are left out, and a corrected fill is drawn with its corrected terms. You can omit
    `instrument` if there is only one. `source` and `day` work as in `frames.fills`.
    """
    dates, venue_day = require("matplotlib.dates", "notebook"), checked_day(day)
    rows = read(source, lambda client: Table({}, ((fill,) for fill in trading.history(client)))).rows
    calendar = _calendar(source)
    fills = [
        fill for fill in _standing([row[0] for row in rows if row]) if venue_day in (None, calendar.day(fill.time))
    ]
    only = _only_instrument(fills) if instrument is None else _located(source, instrument)
    fills = [fill for fill in fills if fill.instrument == only]

    title = f"Fills in {instrument if isinstance(instrument, str) else only}" if fills else "No fills"
    ax = axes(ax, title, f"time ({calendar.zone})", "price")
    largest = max((float(fill.quantity) for fill in fills), default=0) or 1
    for label, marker, colour in (("buy", "^", GREEN), ("sell", "v", RED)):
        if side := [fill for fill in fills if (fill.side is Side.BUY) == (label == "buy")]:
            sizes = [max(_SMALLEST_MARK, _LARGEST_MARK * float(fill.quantity) / largest) for fill in side]
            times, prices = dates.date2num([fill.time for fill in side]), [float(fill.price) for fill in side]
            ax.scatter(times, prices, sizes, color=colour, marker=marker, alpha=0.75, linewidths=0, label=label)
    if fills:
        time_axis(ax, dates, [fill.time for fill in fills], calendar.zone)
        legend(ax)
    return ax


def plot_pnl(
    source: Source, instrument: Named | None = None, *, currency: str | None = None, day: date | str | None = None,
    ax: Axes | None = None,
) -> Axes:  # fmt: skip
    """Plot total and realised P&L against the venue's time, for one currency of a portfolio or for one instrument.

    Each position is valued at the price of its latest trade, as in `frames.pnl`. If the portfolio has marks, a last
    point shows the current P&L. You can omit `currency` if there is only one. With `day`, only that day is drawn.
    """
    dates, venue_day = require("matplotlib.dates", "notebook"), checked_day(day)
    rows = read(source, lambda client: Table({}, holdings.points(client, marked=True))).rows
    calendar, only = _calendar(source), None if instrument is None else _located(source, instrument)
    line = curve([(row[0], row[1]) for row in rows if row and only in (None, row[1].instrument)], currency)
    steps = [step for step in line.steps if venue_day in (None, calendar.day(step.time))]

    title = "P&L" if steps else "No P&L"
    if only is not None:
        title += f" in {instrument if isinstance(instrument, str) else only}"
    if unknown := line.unknown:
        title += f" (not known for {unknown[0] if len(unknown) == 1 else f'{len(unknown)} instruments'})"
    ax = axes(ax, title, f"time ({calendar.zone})", line.currency or "amount")
    if steps:
        times, totals, realised = zip(*steps, strict=True)
        ax.axhline(0, color=GREY, linewidth=0.8)
        for label, amounts, colour, style in (("total", totals, BLUE, "o-"), ("realised", realised, GREEN, "o--")):
            up = [math.nan if amount is None else float(amount) for amount in amounts]
            ax.step(dates.date2num(times), up, style, where="post", color=colour, markevery=[-1], label=label)
        time_axis(ax, dates, list(times), calendar.zone)
        legend(ax)
    return ax


def _calendar(source: Source) -> Calendar:
    return source._calendar if isinstance(source, Config) else at_home(source, lambda client: client._state.calendar)


def _located(source: Source, name: Named) -> str:
    """What fills call an instrument. A journal knows no symbols."""
    if isinstance(source, Config):
        return name if isinstance(name, str) else name.isin
    return str(at_home(source, lambda trader: trader._instrument(name)))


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
