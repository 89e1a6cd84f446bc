"""What every plot shares: its colours, frame, legend and time axis. It loads Matplotlib only to draw."""

from __future__ import annotations

from datetime import datetime, timedelta, tzinfo
from typing import TYPE_CHECKING, Any

from member_sdk.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GREEN, RED, BLUE, GREY = "#2ea043", "#e5534b", "#388bfd", "#808080"


def time_axis(ax: Axes, dates: Any, times: list[datetime], zone: tzinfo) -> None:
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


def axes(ax: Axes | None, title: str, across: str, up: str) -> Axes:
    if ax is None:
        ax = require("matplotlib.pyplot", "notebook").subplots(figsize=(8, 3.2), layout="constrained")[1]
    ax.set_title(title, loc="left", parse_math=False)
    ax.set(xlabel=across, ylabel=up)
    ax.ticklabel_format(axis="y", style="plain", useOffset=False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25)
    return ax


def legend(ax: Axes) -> None:
    """Above the plot, where its marks cannot be taken for data."""
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0, markerscale=0.6)
