"""One backtest: the real client and the CEESEG sandbox on one virtual clock, with the data played into the sandbox."""

from __future__ import annotations

import asyncio
import inspect
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from random import Random
from typing import Any

from pydantic import ValidationError

from member_sdk import CeesegConfig, CeesegTrader
from member_sdk.backtest._faults import Bust, Fault, LineCut, due
from member_sdk.backtest._feed import Feed
from member_sdk.backtest._ledger import Fee, Ledger
from member_sdk.backtest._loop import VirtualLoop
from member_sdk.backtest._network import Network
from member_sdk.backtest._result import Result
from member_sdk.client.environment import Environment
from member_sdk.client.wire_ids import wire_ids
from member_sdk.errors import InvalidConfig, InvalidRequest, NotSent
from member_sdk.journal.location import MEMORY
from member_sdk.journal.sqlite import SqliteStore
from member_sdk.sandbox import CeesegSandbox
from member_sdk.sandbox._market import Snapshot, Tape, micros_of, moment_of
from member_sdk.sandbox.ceeseg._markets import MARKETS
from member_sdk.sandbox.ceeseg._replay import Replay, instruments_of

Strategy = Callable[[CeesegTrader], Awaitable[object]]

_NOT_OF_A_BACKTEST = frozenset({
    "host", "port", "alternates", "tls", "target_comp_id", "password", "new_password", "journal", "fsync", "standby",
    "read_only", "busy_poll", "day_start", "share", "share_group", "socket", "metrics",
})  # fmt: skip
"""These keys are passed over, so that a live config can be given as it is, and nothing real is touched."""
_EARLY = 1e-8
"""A book reaches the venue this much before its time, and so ahead of an order that arrives at that very time."""
_PASSWORD = "backtest"
_TIME_TO_WIND_UP = 60


@dataclass(frozen=True, slots=True)
class Plan:
    strategy: Strategy
    latency: float
    feed_latency: float
    fee: Fee
    faults: Sequence[Fault]
    config: Mapping[str, Any]
    progress: Callable[[int, int], None]


def config_of(keys: Mapping[str, Any], market: str = "XVIE") -> CeesegConfig:
    given = {key: value for key, value in keys.items() if key not in _NOT_OF_A_BACKTEST and value is not None}
    place = MARKETS.get(str(given.get("market", market)), MARKETS["XVIE"])
    usual = {"sender_comp_id": "BACKTEST", "market": market, "capacity": "principal", "currency": place.currency}
    given.setdefault("follow_trades", False)  # this venue reports every bust with its order
    fixed = {"host": "127.0.0.1", "port": 9000, "target_comp_id": "CEESEG", "password": _PASSWORD, "journal": MEMORY}
    try:
        return CeesegConfig(**usual | given | fixed)
    except ValidationError as error:
        faults = (f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}" for fault in error.errors())
        raise InvalidConfig("; ".join(faults)) from None


class Run:
    def __init__(self, plan: Plan, tape: Tape) -> None:
        self.loop = loop = VirtualLoop()
        self._network = loop.network = Network(loop)
        self._plan, self._tape, self._start = plan, tape, moment_of(tape.start)
        self._instant = 0.0, self._start
        recorded = (tape.listings[isin].get("market") for isin in tape.prices if isin in tape.listings)
        self._config = config = config_of(plan.config, next((mic for mic in recorded if mic in MARKETS), "XVIE"))
        self._instruments = list(instruments_of(tape, market=str(config.market), currency=str(config.currency)))
        self._faults = [(due(fault, self._start, moment_of(tape.end)), fault) for fault in plan.faults]
        self._names = {name: each.isin for each in self._instruments for name in (each.isin, each.symbol) if name}
        for fault in plan.faults:
            if (name := getattr(fault, "instrument", None)) is not None and name not in self._names:
                raise InvalidRequest(f"faults: {name!r} is not an instrument in the data")

        self._venue = CeesegSandbox(
            port=config.port, member=config.sender_comp_id, password=_PASSWORD, liquidity={}, clock=self._now, history=0
        )
        self._gateway = gateway = self._venue._gateway
        gateway.instruments.clear()
        gateway.exchange.books.clear()
        self._replay = Replay(gateway, self._instruments)
        origin, ids = self._start.timestamp(), wire_ids(Random(0).randbytes).__next__
        world = Environment(self._now, lambda: origin + loop.time(), SqliteStore(None), ids, checkpoint_delay=3600)
        self._trader = CeesegTrader(config, clock=world)
        self._ledger = Ledger(self._trader, self._instruments, plan.fee, tape.count)
        self._books, self._outages = tape.play(plan.progress), 0
        self._round_trip = 2 * plan.latency + plan.feed_latency + 1e-6
        self._time_to_log_on = 1 + 10 * self._round_trip

    def play(self) -> Result:
        return self.loop.run(self._main())

    def _now(self) -> datetime:
        """One object for each instant, so that the sandbox writes it out only once."""
        if (seconds := self.loop.time()) != self._instant[0]:
            self._instant = seconds, self._moment(seconds)
        return self._instant[1]

    def _moment(self, seconds: float) -> datetime:
        return self._start + timedelta(0, seconds)

    async def _main(self) -> Result:
        plan, trader = self._plan, self._trader
        Feed(self._gateway, trader, self.loop, plan.feed_latency, self._moment)
        async with self._venue, trader:  # in no time, for the line has no latency yet
            self._network.latency = plan.latency
            stage = [asyncio.create_task(self._play_days())]
            stage += [asyncio.create_task(self._strike(*fault)) for fault in self._faults]
            for task in stage:
                task.add_done_callback(lambda task: task.cancelled() or task.result())
            strategy = asyncio.create_task(self._follow())
            await asyncio.wait([strategy, stage[0]], return_when=asyncio.FIRST_COMPLETED)
            end, books = min(self._now(), moment_of(self._tape.end)), self._ledger.books
            self.loop.play(iter(()))
            for task in stage:
                task.cancel()
            strategy.cancel()
            await asyncio.wait([strategy], timeout=_TIME_TO_WIND_UP)
            value = strategy.result() if strategy.done() and not strategy.cancelled() else None
            if error := self.loop.unheard():
                raise error
            await self._hear_the_rest()
            for isin, mark in self._ledger.marks().items():  # for the portfolio, as the books end with the session
                with suppress(NotSent):
                    trader.set_reference_price(isin, mark)
        self._ledger.finish(end)
        plan.progress(self._tape.count, self._tape.count)
        return Result._of(trader, self._ledger, self._start, end, books, value, self._tape.warnings)

    async def _hear_the_rest(self) -> None:
        """Wait for the reports that are on their way. If the line is cut, mend it, or fills would be missing."""
        session = self._trader._session
        if session.running and not session.steady:
            if not self._gateway.listening:
                await self._venue.start()
            session.hurry()
            await asyncio.sleep(self._time_to_log_on)
        await asyncio.sleep(self._round_trip)

    async def _follow(self) -> object:
        work = self._plan.strategy(self._trader)
        if not inspect.isawaitable(work):
            raise InvalidRequest("strategy: must be an `async` function of a trader")
        try:
            return await work
        except Exception as error:
            error.add_note(f"The backtest had reached {self._now().isoformat(timespec='milliseconds')}.")
            raise

    # The data

    async def _play_days(self) -> None:
        book: Snapshot | None = next(self._books)
        while book is not None:
            zone = self._gateway.zone
            midnight = datetime.combine(moment_of(book.time).astimezone(zone).date() + timedelta(1), time(), zone)
            following: asyncio.Future[Snapshot | None] = self.loop.create_future()
            self.loop.play(self._day(book, micros_of(midnight), following))
            if (book := await following) is None:
                await asyncio.sleep(self._plan.feed_latency + 1e-6)  # for the last book to reach the strategy
            else:
                await self._night(self._seconds(micros_of(midnight)), self._seconds(book.time))

    def _day(self, first: Snapshot, midnight: int, following: asyncio.Future[Snapshot | None]) -> Iterator[float]:
        """Show each book of a day, having yielded when it is due. `following` gets the next day's first."""
        show, take, start = self._replay.show, self._ledger.take, self._tape.start
        if self._ledger.books:  # the strategy starts with the very first in place
            yield self._seconds(first.time) - _EARLY
        show(first)
        take(first)
        for book in self._books:
            if (micros := book.time) >= midnight:
                following.set_result(book)
                return
            yield (micros - start) / 1_000_000 - _EARLY
            show(book)
            take(book)
        following.set_result(None)

    def _seconds(self, micros: int) -> float:
        return (micros - self._tape.start) / 1e6

    async def _night(self, midnight: float, first_book: float) -> None:
        """The venue closes just after a day's last book, and opens just before the next day's first."""
        margin, now = self._time_to_log_on, self.loop.time
        await asyncio.sleep(min(margin, midnight - now()))
        self._replay.next_day()
        if session := self._trader._session.current:  # dialling all night would take longer than playing a day
            session.rest()
        async with self._outage():
            await asyncio.sleep(max(midnight, first_book - margin) - now())
        self._trader._session.hurry()

    # Faults

    @asynccontextmanager
    async def _outage(self) -> AsyncIterator[None]:
        self._outages += 1
        await self._venue.stop()
        yield
        self._outages -= 1
        if not self._outages:
            await self._venue.start()

    async def _strike(self, at: float, fault: Fault) -> None:
        await asyncio.sleep(at)
        if isinstance(fault, Bust):
            await self._bust()
        elif isinstance(fault, LineCut):
            async with self._outage():
                await asyncio.sleep(fault.seconds)
        else:
            isins = list(self._replay.books) if fault.instrument is None else [self._names[fault.instrument]]
            for isin in isins:
                self._replay.halt(isin)
            await asyncio.sleep(fault.seconds)
            for isin in isins:
                self._replay.resume(isin)

    async def _bust(self) -> None:
        exchange, fills = self._gateway.exchange, self._trader.fills(start="now")
        while True:
            for trade in reversed(exchange.trades.values()):
                if trade.fills and not trade.busted and trade.day == exchange.day:
                    self._gateway.bust(trade, execution_report=True)
                    return
            if await anext(fills, None) is None:
                return
