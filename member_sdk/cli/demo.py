"""Trade, report and receive on the four sandboxes, recover from a cut line, and halt a shared session.

Everything runs on this machine, over loopback TCP, and leaves nothing behind. Each figure is a client's or a sandbox's
own result, and the demo fails if their books differ.

example: member-sdk demo
"""

from __future__ import annotations

import argparse
import asyncio
import json
import os
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path
from subprocess import PIPE

from member_sdk import CeesegConfig, CeesegTrader, EventKind, OboeReporter, Order, PtgwSubscriber, XStreamRouter
from member_sdk.cli._output import add_json_option, print_json
from member_sdk.errors import MemberSdkError

_ERSTE, _RYANAIR, _COUNTERPARTY = "AT0000652011", "IE00BYTBXV33", "635400TESTCONTRA0185"
_STRATEGY = "member_sdk.cli._demo_strategy"
_PATIENCE = 30


@dataclass
class _Story:
    """Prints each step as it happens, or keeps them for JSON."""

    aloud: bool
    steps: list[dict[str, str]] = field(default_factory=list)
    venue: str = ""

    def chapter(self, venue: str, title: str) -> None:
        self.venue = venue
        if self.aloud:
            print(f"\n{venue}: {title}", flush=True)

    def tell(self, action: str, result: str) -> None:
        self.steps.append({"venue": self.venue, "action": action, "result": result})
        if self.aloud:
            print(f"  {action:<37} {result}".rstrip(), flush=True)

    def compare(self, ours: object, theirs: object, summary: str) -> None:
        if ours != theirs:
            raise MemberSdkError(f"{self.venue}: the client has {ours}, but the venue has {theirs}")
        self.tell("compare with the venue's books", f"equal: {summary}")


def arguments(parser: argparse.ArgumentParser) -> None:
    add_json_option(parser)


async def run(options: argparse.Namespace) -> int:
    story, started = _Story(aloud=not options.json), time.monotonic()
    if story.aloud:
        print("Four clients and four simulated gateways, speaking FIX over TCP on this machine.")
    for chapter in (_vienna, _dhaka, _dublin, _milan, _desk):
        try:
            async with asyncio.timeout(_PATIENCE):
                await chapter(story)
        except TimeoutError:
            raise MemberSdkError(f"{story.venue}: no result after {_PATIENCE} s; -v shows the session") from None
    seconds = round(time.monotonic() - started, 1)
    if story.aloud:
        print(f"\nNothing lost and nothing doubled, in {seconds} s.")
        print("Next: `member-sdk sandbox ceeseg` runs a gateway for your own code, and prints its config.")
    else:
        print_json({"steps": story.steps, "seconds": seconds})
    return 0


async def _vienna(story: _Story) -> None:
    from member_sdk.sandbox import CeesegSandbox

    story.chapter("CEESEG", "trade in Vienna, and lose the line in mid-order")
    async with CeesegSandbox() as venue, CeesegTrader(venue.config()) as trader:
        order = await trader.buy(_ERSTE, 100, price="45.10")
        story.tell(f"buy 100 {_ERSTE} at 45.10", _state(order))
        await order.replace(price="45.20")
        await order.done()
        story.tell("raise the price to 45.20", _state(order))

        venue.drop_line(after="D")
        story.tell("sell 40 at 45.00, id='hedge-1'", "the venue takes it, and the line is cut before it answers")
        order = await trader.sell(_ERSTE, 40, price="45.00", id="hedge-1")
        await order.done()
        await _tell_recovery(story, trader)
        story.tell("  the same call returns", _state(order))
        again = await trader.sell(_ERSTE, 40, price="45.00", id="hedge-1")
        sells = sum(record.side == "sell" for record in venue.orders)
        story.tell("call again with id='hedge-1'", f"order {again.order_id} again; the venue holds {sells} sell order")
        story.compare(dict(trader.positions), venue.positions, _positions(trader.positions))


async def _tell_recovery(story: _Story, trader: CeesegTrader) -> None:
    cut = False
    async for event in trader.events():
        cut = cut or event.kind == EventKind.DISCONNECTED
        if cut and event.kind != EventKind.VENUE_STATUS:
            story.tell(f"  {event.kind}", event.text)
        if cut and event.kind == EventKind.RECOVERING:
            return


async def _dhaka(story: _Story) -> None:
    from member_sdk.sandbox import XStreamSandbox

    story.chapter("X-stream", "route orders to Dhaka")
    async with XStreamSandbox() as venue, XStreamRouter(venue.config()) as router:
        order = await router.buy("GP", 200, price="296.0")
        await order.done()
        story.tell("buy 200 GP at 296.0", _state(order))
        order = await router.sell("GP", 200, price="297.5")
        story.tell("sell 200 GP at 297.5", _state(order))
        await order.cancel()
        story.tell("cancel it", _state(order))
        story.compare(dict(router.positions), venue.positions, _positions(router.positions))


async def _dublin(story: _Story) -> None:
    from member_sdk.sandbox import OboeSandbox

    story.chapter("OBOE", "report an off-book trade to Dublin")
    async with OboeSandbox() as venue, OboeReporter(venue.config()) as oboe:
        trade = await oboe.report(
            isin=_RYANAIR,
            market="XMSM",
            side="buy",
            quantity=500,
            price="17.2450",
            traded_at=datetime.now(UTC),
            counterparty=_COUNTERPARTY,
            capacity="DEAL",
        )
        story.tell(f"report 500 {_RYANAIR} at 17.2450", f"trade {trade.trade_id}: {trade.status}")
        await trade.amend(price="17.2500")
        story.tell("amend the price to 17.2500", f"trade {trade.trade_id}: {trade.status} at {trade.price}")
        booked = {trade_id: entry.price for trade_id, entry in venue.trades.items()}
        story.compare({trade.trade_id: trade.price}, booked, f"{len(booked)} trade at {trade.price}")


async def _milan(story: _Story) -> None:
    from member_sdk.sandbox import PtgwSandbox

    story.chapter("PTGW", "receive the firm's trades from Milan, though one goes missing")
    async with PtgwSandbox() as venue, PtgwSubscriber(venue.config()) as feed:
        trades, received = feed.trades(consumer="back-office"), []

        async def receive(action: str) -> None:
            trade = await anext(trades)
            received.append(trade.report_id)
            story.tell(action, f"{trade.kind} {trade.trade_id}: {trade.side} {trade.quantity} at {trade.price}")

        first = venue.trade(quantity=100)
        await receive("the firm trades")
        venue.trade(quantity=200, side="sell", deliver=False)
        story.tell("it trades again", "the feed loses the report")
        venue.cancel_trade(first)
        await receive("the exchange cancels the first trade")
        await receive("  that shows the gap, which is filled")
        made = sorted(report.report_id for report in venue.trades)
        story.compare(sorted(received), made, f"{len(made)} reports, each received once")


async def _desk(story: _Story) -> None:
    from member_sdk.sandbox import CeesegSandbox

    story.chapter("CEESEG", "two processes trade on one session, and a third halts it")
    async with AsyncExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        venue, file = await stack.enter_async_context(CeesegSandbox()), folder / "desk.toml"
        keys = venue.settings(journal="vienna.db")
        file.write_text("[vienna]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items()))
        await stack.enter_async_context(CeesegTrader(CeesegConfig.load(file, "vienna")))

        async def start(module: str, *arguments: str) -> Callable[[], Awaitable[str]]:
            return await stack.enter_async_context(_process(module, *arguments))

        plans = {"dip": ("buy", "44.00"), "peak": ("sell", "46.50")}
        strategies = {
            name: await start("member_sdk.cli._demo_strategy", str(file), name, *plans[name]) for name in plans
        }
        for name, (side, price) in plans.items():
            story.tell(f"{name!r} attaches: {side} 50 at {price}", await strategies[name]())
        halt = await start("member_sdk", "halt", str(file))
        story.tell("member-sdk halt desk.toml", await halt())
        for name, next_line in strategies.items():
            story.tell(f"  {name!r} sees it", await next_line())
        if (statuses := [str(order.status) for order in venue.orders]) != ["cancelled"] * len(plans):
            raise MemberSdkError(f"CEESEG: the session is halted, but the venue's orders are {statuses}")
        logons = sum(message.get(35) == b"A" for message in venue.received)
        story.tell("ask the venue", f"{len(statuses)} orders, both cancelled, after {logons} logon")


@asynccontextmanager
async def _process(module: str, *arguments: str) -> AsyncIterator[Callable[[], Awaitable[str]]]:
    """Run a module of this same package, and give a function that reads its next line."""
    path = os.pathsep.join(filter(None, (str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH"))))
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-m", module, *arguments, stdout=PIPE, stderr=PIPE, env=os.environ | {"PYTHONPATH": path}
    )

    async def next_line() -> str:
        assert process.stdout is not None
        if line := await process.stdout.readline():
            return line.decode(errors="replace").strip()
        problem = (await process.communicate())[1].decode(errors="replace").strip().rpartition("\n")[2]
        raise MemberSdkError(f"{module} has ended early: {problem}")

    try:
        yield next_line
    finally:
        if process.returncode is None:
            with suppress(ProcessLookupError):
                process.kill()
        await process.communicate()


def _state(order: Order) -> str:
    fills = f", {order.filled} at {order.average_price}" if order.filled else ""
    return f"order {order.order_id}: {order.status}{fills}"


def _positions(positions: Mapping[str, Decimal]) -> str:
    return ", ".join(f"{quantity:+} {instrument}" for instrument, quantity in positions.items())
