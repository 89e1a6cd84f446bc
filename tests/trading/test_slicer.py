"""One strategy on both venues, killed half-way."""

import asyncio
import json
import runpy
import sys
from pathlib import Path

import pytest

from member_sdk import XStreamRouter
from member_sdk.sandbox import CeesegSandbox, XStreamSandbox

SLICER = Path(__file__).parents[2] / "examples" / "slicer.py"


@pytest.mark.parametrize(
    ("venue", "sandbox", "instrument"), [("ceeseg", CeesegSandbox, "AT0000652011"), ("xstream", XStreamSandbox, "GP")]
)
async def test_the_slicer_is_killed_in_mid_slice_and_ends_on_its_target(tmp_path, venue, sandbox, instrument):
    async with sandbox(liquidity={instrument: [("sell", 450, "45.20")]}) as gateway:
        settings = gateway.settings(venue=venue, journal=str(tmp_path / "journal.db"))
        config = tmp_path / "desk.toml"
        config.write_text("[desk]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in settings.items()))
        command = (sys.executable, SLICER, config, "desk", instrument, "1030", "45.20", "--job", "job")

        first = await asyncio.create_subprocess_exec(*command)
        await gateway.wait_for("D", 5)
        gateway.lose("8")  # the process dies without seeing the fill that ends its fifth slice
        gateway.add_liquidity(instrument, "sell", 5000, "45.20")
        first.kill()
        await first.wait()
        gateway.drop_line()
        assert gateway.positions == {instrument: 500}
        second = await asyncio.create_subprocess_exec(*command)

        assert await second.wait() == 0
        assert gateway.positions == {instrument: 1030}
        assert [order.quantity for order in gateway.orders] == [100] * 10 + [30]


async def test_the_slicer_takes_no_other_instruments_order_for_its_own_and_gives_up_on_a_dead_client():
    place = runpy.run_path(str(SLICER))["place"]
    async with XStreamSandbox() as gateway, XStreamRouter(gateway.config()) as router:
        await router.buy("GP", 100, "290", id="job/1")

    with pytest.raises(SystemExit, match="another name"):
        await place(router, "BATBC", 100, 500, "job/1")
    with pytest.raises(SystemExit, match="no answer"):
        await place(router, "GP", 100, 290, "job/2")
