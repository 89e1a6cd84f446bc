"""The instruments and tick tables that have been loaded."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from decimal import Decimal

from member_sdk.errors import InvalidRequest
from member_sdk.fix.identifiers import check_isin
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.data.instrument import Instrument
from member_sdk.venues.ceeseg.data.ticks import TickTable


class Catalogue:
    """One ISIN may be listed on several markets, each time with its own currency and ticks."""

    def __init__(self, default_market: Market | None) -> None:
        self.ticks: dict[tuple[str, str], TickTable] = {}
        """By ISIN and market."""
        self.on_change: Callable[[], None] = lambda: None
        self.default_market = default_market
        self._listed: dict[tuple[str, str], Instrument] = {}
        self._by_name: dict[str, list[Instrument]] | None = None
        self._symbols: dict[str, str] | None = None

    def __iter__(self) -> Iterator[Instrument]:
        return iter(list(self._listed.values()))

    def __len__(self) -> int:
        return len(self._listed)

    def add(self, instruments: Iterable[Instrument], *, whole_market: str | None = None) -> None:
        """With `whole_market`, that market's other instruments are no longer listed."""
        if whole_market is not None:
            self._listed = {key: old for key, old in self._listed.items() if old.market != whole_market or old.is_index}
        self._listed |= {(instrument.isin, instrument.market): instrument for instrument in instruments}
        self._by_name = self._symbols = None
        self.on_change()

    def get(self, isin: str, market: str) -> Instrument | None:
        return self._listed.get((isin, market))

    def listings(self, isin: str) -> list[Instrument]:
        """An instrument on each market that lists it, the config's first."""
        found = self._named(isin)
        return found if len(found) < 2 else sorted(found, key=lambda each: each.market != self.default_market)

    def currency(self, isin: str, market: str) -> str | None:
        instrument = self._listed.get((isin, market))
        return instrument.currency if instrument else None

    def market(self, given: object) -> Market:
        """The market that a call names, or else the config's."""
        if given is None and self.default_market is None:
            raise InvalidRequest("market: is required")
        try:
            return Market(self.default_market if given is None else given)  # type: ignore[arg-type]
        except ValueError as error:
            raise InvalidRequest(f"market: {error}") from None

    def locate(self, name: object, market: object) -> tuple[str, Market]:
        """The ISIN and the market that a call means. With no market given or configured, the lists may tell."""
        if isinstance(name, Instrument):
            return name.isin, name.market if market is None else self.market(market)
        if market is None and self.default_market is None and isinstance(name, str):
            markets = sorted({instrument.market for instrument in self._named(name)})
            if len(markets) > 1:
                raise InvalidRequest(f"market: is required, because {name} is listed on {' and '.join(markets)}")
            market = markets[0] if markets else None
        found = self.market(market)
        return self.isin(name, found), found

    def isin(self, name: object, market: str) -> str:
        """The ISIN for a symbol. An ISIN stands for itself, listed or not, for our list may be behind the venue's."""
        if isinstance(name, Instrument):
            if (name.isin, market) not in self._listed and name.market != market:
                raise InvalidRequest(f"market: {name.symbol or name.isin} is listed on {name.market}, not on {market}")
            return name.isin
        if not isinstance(name, str):
            raise InvalidRequest(f"isin: must be a string, not {type(name).__name__}")
        try:
            return check_isin(str(name))
        except ValueError as error:
            problem = str(error)
        everywhere = self._named(name)
        here = [instrument.isin for instrument in everywhere if instrument.market == market]
        if len(here) == 1:
            return here[0]
        if here:
            raise InvalidRequest(f"isin: the symbol {name!r} is ambiguous on {market}: {', '.join(here)}")
        if everywhere:
            raise InvalidRequest(f"market: {name!r} is listed on {everywhere[0].market}, not on {market}")
        if any(instrument.market == market and not instrument.is_index for instrument in self._listed.values()):
            raise InvalidRequest(f"isin: {problem}; nor is it a symbol on {market}")
        raise InvalidRequest(f"isin: {problem}; to use a symbol, call instruments.load() first")

    def isin_anywhere(self, name: str) -> str:
        """For the calls that take no market."""
        markets = {instrument.isin: instrument.market for instrument in self._named(name)}
        elsewhere = next(iter(markets.values())) if len(markets) == 1 else None
        return self.isin(name, elsewhere or self.default_market or Market.VIENNA)

    @property
    def symbols(self) -> dict[str, str]:
        """The ISIN that `isin_anywhere` gives for each symbol. It is made anew when the lists change."""
        if self._symbols is None:
            self._symbols = {}
            for symbol in {instrument.symbol for instrument in self._listed.values() if instrument.symbol}:
                with suppress(InvalidRequest):
                    self._symbols[symbol] = self.isin_anywhere(symbol)
        return self._symbols

    def check_price(self, isin: str, market: str, price: Decimal | None, field: str) -> None:
        """The venue would round an off-tick price, and does not say which way."""
        table = self.ticks.get((isin, market))
        if table is not None and price is not None and not table.is_on_tick(price):
            nearest = " and ".join(f"{valid:f}" for valid in (table.below(price), table.above(price)) if valid)
            tick = table.tick_at(price)
            raise InvalidRequest(f"{field}: {price:f} is off {isin}'s tick of {tick:f}; nearest valid: {nearest}")

    def _named(self, name: str) -> list[Instrument]:
        if self._by_name is None:
            self._by_name = {}
            for instrument in self._listed.values():
                for key in {instrument.isin, instrument.symbol or instrument.isin}:
                    self._by_name.setdefault(key, []).append(instrument)
        return self._by_name.get(name, [])
