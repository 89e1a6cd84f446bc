"""Playing a series of books into the CEESEG gateway, with their instruments, phases and outages."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

from pydantic import TypeAdapter, ValidationError

from member_sdk.sandbox._identifiers import is_isin
from member_sdk.sandbox._market import CONTINUOUS, Rules, Snapshot, Tape
from member_sdk.sandbox._trading import OutsideBook
from member_sdk.sandbox.ceeseg._gateway import CeesegGateway
from member_sdk.sandbox.ceeseg._instruments import INSTRUMENTS, Instrument, flat_ticks, listing
from member_sdk.sandbox.ceeseg._markets import MARKETS
from member_sdk.sandbox.ceeseg._phases import TRADING_STATUS
from member_sdk.sandbox.ceeseg._statistics import Day
from member_sdk.tables import TableError

_KNOWN = {name: each for each in INSTRUMENTS for name in (each.isin, each.symbol) if name}
_HALT = "HALT"


def _isin(name: str) -> str:
    known = _KNOWN.get(name.upper())
    if known is not None and known.kind == "index":
        raise ValueError(f"{name!r} is an index, which has no book")
    if known is None and not is_isin(name.upper()):
        raise ValueError(f"{name[:40]!r} is an unknown instrument: it is not an ISIN with a valid check digit")
    return known.isin if known else name.upper()


def _phase(name: str) -> str:
    if name.upper() not in TRADING_STATUS:
        raise ValueError(f"{name[:40]!r} is not one of the venue's phases, such as TRADE, OCALL or HALT")
    return name.upper()


RULES = Rules(_isin, _phase)


def instruments_of(tape: Tape, **home: str) -> Iterator[Instrument]:
    """A recording brings its reference data. Any other instrument has the sandbox's own, or else is a plain share.

    `home` may name the market and the currency for those others.
    """
    for isin, prices in tape.prices.items():
        if isin in tape.listings:
            instrument = _recorded(tape.listings[isin])
        else:
            instrument = replace(_KNOWN.get(isin) or listing(isin), reference_price=None, **home)  # type: ignore[arg-type]
            if (symbol := tape.symbols.get(isin, "")).isascii() and symbol.isprintable():
                instrument = replace(instrument, symbol=symbol or instrument.symbol)
        yield _fitted(instrument, prices)


def _recorded(fields: Mapping[str, Any]) -> Instrument:
    try:
        instrument = TypeAdapter(Instrument).validate_python(fields)
    except ValidationError as error:
        raise TableError(f"the recording's reference data is damaged: {error}") from None
    if instrument.market not in MARKETS:
        raise TableError(f"{instrument.isin} was recorded on {instrument.market}, which the sandbox does not have")
    return instrument


def _fitted(instrument: Instrument, prices: Collection[Decimal]) -> Instrument:
    """If the data has prices that the tick table would refuse, its last decimal place becomes the tick."""
    if all(map(instrument.on_tick, prices)):
        return instrument
    places = max(-int(price.normalize().as_tuple().exponent) for price in prices)
    return replace(instrument, ticks=flat_ticks(Decimal(1).scaleb(-max(places, 0))))


def move(gateway: CeesegGateway, market: object) -> None:
    """Have the gateway play a made-up market, or the books of a file or a frame, in real time."""
    if isinstance(market, str) and market == "random":
        names, books = gateway.random_market({isin: each.lot for isin, each in gateway.instruments.items()})
        instruments = [gateway.instruments[name] for name in names]
    else:
        tape = Tape(market, RULES, {})
        instruments, books = list(instruments_of(tape)), iter(tape)
    gateway.play(books, Replay(gateway, instruments).show)


class Replay:
    def __init__(self, gateway: CeesegGateway, instruments: Iterable[Instrument]) -> None:
        """List the instruments, each with an empty book."""
        self.books: dict[str, OutsideBook] = {}
        self._gateway, self._publish = gateway, gateway.market_data.publish_book
        self._phases: dict[str, str] = {}
        """As the data last gave them."""
        self._halts: list[str] = []
        self._away: set[str] = set()
        for instrument in instruments:
            isin = instrument.isin
            gateway.instruments[isin] = instrument
            gateway.exchange.books[isin] = self.books[isin] = OutsideBook(isin)
            gateway.statistics[isin] = Day(instrument.reference_price)

    def show(self, snapshot: Snapshot) -> None:
        book = self.books[isin := snapshot.instrument]
        if book.is_touched or snapshot.has_details or self._away:
            self._follow(snapshot)
        else:  # nothing can come of it
            book.snapshot = snapshot
            self._publish(isin)

    def _follow(self, snapshot: Snapshot) -> None:
        gateway, isin = self._gateway, snapshot.instrument
        if snapshot.stale or self._away:
            market = gateway.instruments[isin].market
            if snapshot.stale or market in self._away:
                (self._away.add if snapshot.stale else self._away.discard)(market)
                gateway.link_market(market, connected=not snapshot.stale)
            if snapshot.stale:
                return
        phase = snapshot.phase
        if phase is not None and phase != CONTINUOUS:
            self._enter(isin, phase)
        is_first = self.books[isin].counted.volume is None
        gateway.exchange.follow(snapshot)
        if phase == CONTINUOUS:  # only now, so that an auction ends on the book that it has left
            self._enter(isin, phase)
        if snapshot.volume is not None and (is_first or not snapshot.last_price):  # or else trades have moved it
            gateway.statistics.set_volume(isin, snapshot.volume)
        self._publish(isin)

    def halt(self, isin: str) -> None:
        """Halt an instrument until `resume`, whatever phase the data gives."""
        self._halts.append(isin)
        self._apply(isin)

    def resume(self, isin: str) -> None:
        self._halts.remove(isin)
        self._apply(isin)

    def next_day(self) -> None:
        """End the venue's day. Its books are empty until the data shows the next day's."""
        for book in self.books.values():
            book.end_day()
        self._gateway.next_day()
        self._phases.clear()
        for isin in self.books:
            self._apply(isin)

    def _enter(self, isin: str, phase: str) -> None:
        if self._phases.get(isin) != phase:
            self._phases[isin] = phase
            self._apply(isin)

    def _apply(self, isin: str) -> None:
        phase = _HALT if isin in self._halts else self._phases.get(isin, CONTINUOUS)
        self._gateway.phases.change(isin, replace(self._gateway.phases[isin], phase=phase))
