"""News, among which the gateway says which markets it has reached."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field
from datetime import datetime
from typing import Annotated, Any, ClassVar, NamedTuple

from member_sdk.client.events import EventKind
from member_sdk.client.state import State
from member_sdk.display import Displayed
from member_sdk.fix.codes import Code
from member_sdk.fix.message import FromFrame
from member_sdk.fix.model import Block, Tag
from member_sdk.fix.values import moment
from member_sdk.journal.records import Record
from member_sdk.journal.series import Series
from member_sdk.session.wording import Wording
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.messages import Related


class NewsCategory(Code):
    """The kind of news. Cross requests are announced as `MARKETPLACE`."""

    COMPANY = "company", "0"
    MARKETPLACE = "marketplace", "1"
    FINANCIAL_MARKET = "financial_market", "2"
    TECHNICAL = "technical", "3"
    OTHER = "other", "99"


class Line(Block):
    text: Annotated[str, Tag(58)]


class MarketStatus(NamedTuple):
    market: str
    connected: bool
    text: str


class NewsMessage(Block):
    msg_type: ClassVar[str] = "B"
    poss_resend: Annotated[bool, Tag(97)] = False
    headline: Annotated[str, Tag(148)] = ""
    time: Annotated[datetime | None, Tag(42)] = None
    category: Annotated[NewsCategory | None, Tag(1473)] = None
    market: Annotated[Market | None, Tag(1301)] = None
    related: Annotated[tuple[Related, ...], Tag(146)] = ()
    lines: Annotated[tuple[Line, ...], Tag(33)] = ()

    @property
    def words(self) -> str:
        return "\n".join(dict.fromkeys(filter(None, (self.headline, *(line.text for line in self.lines)))))

    def market_status(self, wording: Wording) -> MarketStatus | None:
        if self.category not in (NewsCategory.TECHNICAL, None):
            return None
        for name, connected in (("market_disconnected", False), ("market_connected", True)):
            if found := wording.search(name, self.words):
                return MarketStatus(
                    self.market.wire if self.market else (found["market"] or "").upper(), connected, found[0]
                )
        return None


@dataclass(frozen=True, slots=True)
class News(Displayed, FromFrame):
    """One news item from a market."""

    headline: str
    text: str
    category: NewsCategory | None
    market: Market | None
    isins: tuple[str, ...]
    time: datetime
    """When the venue published it or, if the venue gave no time, when it arrived."""
    cursor: int = field(repr=False)
    _frame: bytes = field(repr=False, compare=False)
    _shown = ("time", "market", "category", "headline", "text")


class NewsState:
    def __init__(self, state: State, wording: Wording) -> None:
        self.series = Series(state.journal, "news", _restore)
        self._state, self._wording = state, wording
        state.on_message(NewsMessage, self._on_news)

    def _on_news(self, news: NewsMessage, record: Record) -> None:
        """News has no id, so the same words count as a repeat only if they are marked as resent."""
        if news.market_status(self._wording):
            return
        key = hashlib.sha256(f"{news.time} {news.market} {news.words}".encode()).hexdigest()[:32]
        known = self.series.has(key)
        if not (known and news.poss_resend):
            self.series.add(record.at, record.frame, key=None if known else key)
            self._state.emit(EventKind.NEWS, news.words, record)
            self._state.changed(self.series)


def _restore(cursor: int, arrived: Any, frame: bytes) -> News:
    news = NewsMessage.from_frame(frame)
    text, isins = "\n".join(line.text for line in news.lines), tuple(entry.isin for entry in news.related)
    time = news.time or moment(arrived)
    return News(news.headline, text, news.category, news.market, isins, time, cursor, frame)
