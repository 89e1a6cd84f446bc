"""One holder's trades in one instrument, kept so that a bust can be worked out as if its trade had never been made.

An average cost depends on the order of the trades. So the entries are kept in short pages, each with its opening
figures. A bust changes its entry, and the pages from there on are added up again. Pruning drops the old pages.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, ClassVar

from member_sdk.journal.table import Dump, Table
from member_sdk.trading.portfolio.figures import Entry, Figures

_PAGE = 16


@dataclass(slots=True, weakref_slot=True, eq=False)
class Page:
    number: int
    opening: tuple[Any, ...]
    """The dumped `Figures` before its first entry."""
    entries: list[Entry]
    alias: ClassVar[None] = None
    open: ClassVar[bool] = False

    def dump(self) -> Dump:
        return (self.number, self.opening, self.entries), ()

    @classmethod
    def restore(cls, key: str, stored: list[Any], frames: list[bytes]) -> Page:
        number, opening, entries = stored
        return cls(number, opening, [*map(Entry.restore, entries)])


@dataclass(slots=True, weakref_slot=True, eq=False)
class Holding:
    key: str
    """The strategy's name, or nothing for the firm, then a colon and the instrument."""
    figures: Figures = field(default_factory=Figures)
    page: Page = field(default_factory=lambda: Page(0, Figures().dump(), []))
    """The latest, which pruning leaves. The full ones are in a table of their own."""
    currency: str | None = None
    """That of its fills, or the list's when the position was stated."""
    factor: Decimal | None = None
    """What turns quantity times price into money, if a fill's gross amount has shown it."""
    alias: ClassVar[None] = None
    open: ClassVar[bool] = True

    def can_price(self, currency: str) -> bool:
        """Whether a trade in this currency can count. A holding keeps its currency while it has any amount in it."""
        return self.currency in (None, currency) or not (self.figures.quantity or self.figures.realised)

    def add(self, entry: Entry, pages: Table[Page]) -> None:
        page = self.page
        if len(page.entries) >= _PAGE:
            pages.put(f"{self.key}:{page.number}", page)
            page = self.page = Page(page.number + 1, self.figures.dump(), [])
        page.entries.append(entry)
        self.figures.apply(entry)

    def pages_back(self, pages: Table[Page]) -> Iterator[Page]:
        """From the latest, as far as pruning has left them."""
        page: Page | None = self.page
        while page is not None:
            yield page
            page = pages.lookup(f"{self.key}:{page.number - 1}")

    def add_up(self, changed: list[Page], pages: Table[Page]) -> None:
        """Work the figures out again. `changed` is what `pages_back` gave, down to the oldest page that has changed."""
        self.figures = Figures.restore(changed[-1].opening)
        for page in reversed(changed):
            page.opening = self.figures.dump()
            for entry in page.entries:
                self.figures.apply(entry)
            if page is not self.page:
                pages.put(f"{self.key}:{page.number}", page)

    def dump(self) -> Dump:
        return (self.figures.dump(), self.page.dump()[0], self.currency, self.factor), ()

    @classmethod
    def restore(cls, key: str, stored: list[Any], frames: list[bytes]) -> Holding:
        figures, page, currency, factor = stored
        return cls(key, Figures.restore(figures), Page.restore(key, page, frames), currency, factor and Decimal(factor))
