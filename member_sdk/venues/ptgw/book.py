"""The day's trades, as the user sees them."""

from __future__ import annotations

from collections.abc import ItemsView, Iterator, Mapping, ValuesView
from itertools import islice

from member_sdk.display import MOST_ROWS, listing
from member_sdk.venues.ptgw.history import TradeHistory
from member_sdk.venues.ptgw.trade import FeedTrade


class Book(Mapping[str, FeedTrade]):
    """The day's trades after cancels and corrections, keyed by `original_report_id`, in order of arrival.

    A corrected trade shows its latest correction, and a cancelled trade is removed. The book reads from the journal, so
    it is always up to date.
    """

    def __init__(self, history: TradeHistory) -> None:
        self._history = history

    def __getitem__(self, report_id: str) -> FeedTrade:
        history = self._history
        if isinstance(report_id, str):
            if (revision := history.revision(report_id)) is None:
                if (report := history.reports.find(report_id)) is not None and history.is_todays_trade(report):
                    return report
            elif not revision.cancelled:
                return history.at(revision.latest)
        raise KeyError(report_id)

    def __iter__(self) -> Iterator[str]:
        return (report_id for report_id, _ in self._entries())

    def __len__(self) -> int:
        day = self._history.day
        return self._history.reports.last - day.after - day.unlisted

    def __repr__(self) -> str:
        return f"<Book of {len(self):,} trades>"

    def _repr_html_(self) -> str | None:
        first = list(islice(self.values(), MOST_ROWS))
        return listing(f"Book: {len(first)} of {len(self):,} trades", first) if first else None

    def items(self) -> ItemsView[str, FeedTrade]:
        return _Items(self)

    def values(self) -> ValuesView[FeedTrade]:
        return _Values(self)

    def _entries(self) -> Iterator[tuple[str, FeedTrade]]:
        history = self._history
        after, revised = history.day.after, history.revised()
        for page in history.pages(after, after + len(revised)):
            for report in page:
                if (original := report.original_report_id) is None:
                    continue
                if not revised[report.cursor - after - 1]:
                    yield original, report
                elif (now := history.revision(original)) and now.first == report.cursor and not now.cancelled:
                    yield original, history.at(now.latest)


# The standard views would look each trade up by its key, and so read every page once for each trade on it.


class _Items(ItemsView[str, FeedTrade]):
    _mapping: Book

    def __iter__(self) -> Iterator[tuple[str, FeedTrade]]:
        return self._mapping._entries()


class _Values(ValuesView[FeedTrade]):
    _mapping: Book

    def __iter__(self) -> Iterator[FeedTrade]:
        return (trade for _, trade in self._mapping._entries())
