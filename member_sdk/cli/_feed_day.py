"""Writing one day's reports from the journal. It records no place, so it can be run again at any time."""

from __future__ import annotations

import os
import secrets
import sys
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from member_sdk.cli._feed_rows import Layout
from member_sdk.cli._feed_survey import Unfit, read_layout
from member_sdk.client import pruning
from member_sdk.errors import InvalidRequest
from member_sdk.progress import Progress
from member_sdk.venues.ptgw.client import PtgwSubscriber
from member_sdk.venues.ptgw.standing import Standing


def write_day(feed: PtgwSubscriber, day: date, path: Path | None, layout: Layout) -> None:
    """A file is written whole or not at all. It replaces only one whose rows it begins with."""
    pruning.require_day(feed._state, day)
    if path is None:
        sys.stdout.buffer.writelines(_lines(feed, day, layout, beside_output=True))
        return
    refusal = InvalidRequest(f"{path} has other rows than those of {day}, and is left as it is; give another --out")
    draft = path.with_name(f".{secrets.token_hex(6)}.tmp")
    try:
        with path.open("rb") if path.exists() else open(os.devnull, "rb") as old, draft.open("wb") as new:
            if old.peek(1):
                layout = read_layout(old, layout)[0]
                old.seek(0)
            for line in _lines(feed, day, layout, beside_output=False):
                if not line.startswith(old.read(len(line))):
                    raise refusal
                new.write(line)
            if old.read(1):
                raise refusal
        draft.replace(path)
    except Unfit:
        raise refusal from None
    finally:
        draft.unlink(missing_ok=True)


def _lines(feed: PtgwSubscriber, day: date, layout: Layout, *, beside_output: bool) -> Iterator[bytes]:
    """A report without a time goes with the one before it."""
    history, day_of, its_day = feed._history, feed._state.calendar.day, None
    standing, progress = Standing(history), Progress("reports read", beside_output=beside_output)
    yield layout.header()
    for page in history.pages(0, last := history.reports.last):
        for report in page:
            if (its_day := day_of(report.time) if report.time else its_day or day) == day:
                yield layout.render(report, standing.net_quantity(report))
            progress(report.cursor, last)
