"""The slicer and the market maker in examples/."""

import asyncio
import json
import runpy
import sys
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import pytest

from member_sdk import CeesegTrader, XStreamRouter
from member_sdk.sandbox import CeesegSandbox, XStreamSandbox

EXAMPLES = Path(__file__).parents[2] / "examples"
SLICER, MAKER = EXAMPLES / "slicer.py", EXAMPLES / "market_maker.py"
EBS = "AT0000652011"


@pytest.mark.parametrize(
    ("venue", "sandbox", "instrument"), [("ceeseg", CeesegSandbox, EBS), ("xstream", XStreamSandbox, "GP")]
)
async def test_the_slicer_is_killed_in_mid_slice_and_ends_on_its_target(tmp_path, venue, sandbox, instrument):
    async with sandbox(liquidity={instrument: [("sell", 5000, "45.20")]}) as gateway:
        settings = gateway.settings(journal=str(tmp_path / "journal.db"))
        config = tmp_path / "desk.toml"
        config.write_text("[desk]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in settings.items()))
        command = (sys.executable, SLICER, venue, config, "desk", "job", instrument, "1005", "45.20", "0.5")

        first = await asyncio.create_subprocess_exec(*command)
        await gateway.wait_for("D", 4)
        gateway.lose("8", count=2)  # the fifth slice is filled, and the process dies without hearing of it
        await gateway.wait_for("D", 5)
        first.kill()
        await first.wait()
        gateway.drop_line()
        assert gateway.positions == {instrument: 503}
        second = await asyncio.create_subprocess_exec(*command)

        assert await second.wait() == 0
        assert gateway.positions == {instrument: 1005}
        assert [order.quantity for order in gateway.orders] == [101, 100] * 5


async def test_the_slicer_makes_up_a_shortfall_and_keeps_its_schedule_when_run_again(monkeypatch):
    twap = runpy.run_path(str(SLICER))["twap"]
    pauses = []

    class Clock:
        @staticmethod
        async def sleep(seconds):
            pauses.append(round(seconds / 60))
            if len(pauses) == 3:
                raise InterruptedError

    monkeypatch.setitem(twap.__globals__, "asyncio", Clock)
    async with XStreamSandbox(liquidity={"GP": [("sell", 130, 45)]}) as venue, XStreamRouter(venue.config()) as router:
        with pytest.raises(InterruptedError):
            await twap(router, "job", "GP", 1000, "45", 6000)
        venue.add_liquidity("GP", "sell", 5000, 45)
        later = router.now() + timedelta(minutes=25)
        monkeypatch.setattr(router, "now", lambda: later)

        await twap(router, "job", "GP", 1000, "45", 6000)

        assert [order.filled for order in router.orders.values()] == [100, 30, 0, 270, *[100] * 6]
        assert pauses == [10, 20, 30, *range(-15, 66, 10)]


async def test_the_slicer_runs_on_the_sandbox(capsys):
    await runpy.run_path(str(SLICER))["on_the_sandbox"]()

    assert capsys.readouterr().out.endswith("250 of 250\n")


async def test_the_market_maker_leans_against_its_inventory_and_earns_the_spread(capsys):
    await runpy.run_path(str(MAKER))["main"]()

    lines = [line.replace(",", "").split() for line in capsys.readouterr().out.splitlines()]
    held, pnl, bids, offers = ([Decimal(words[place]) for words in lines] for place in (1, 3, -3, -1))
    assert held == [0, 300, 600, 300, 0, -300, 0]
    assert bids[2] < bids[1] < bids[0] < bids[5]
    assert pnl[-1] == 300 * (sum(offers[2:5]) - bids[0] - bids[1] - bids[5]) > 0


async def test_the_market_maker_quotes_again_after_an_outage():
    async with CeesegSandbox() as venue, CeesegTrader(venue.config()) as trader:
        updates = trader.quotes.updates()
        making = asyncio.create_task(runpy.run_path(str(MAKER))["make_market"](trader))
        first = await anext(updates)

        venue.drop_line()

        while (quote := await anext(updates)) == first:
            pass
        assert quote.is_active
    await making
