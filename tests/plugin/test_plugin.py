import os
import re
import tomllib
from pathlib import Path

import pytest

pytest_plugins = ["pytester"]

ROOT = Path(__file__).parents[2]
ASYNCIO = ("-p", "pytest_asyncio.plugin", "-o", "asyncio_default_fixture_loop_scope=session")

STRATEGY = """
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from member_sdk import InvalidRequest, Rejected

REPORT = dict(isin="IE00BYTBXV33", market="XMSM", side="buy", quantity=500, price="17.2450", capacity="DEAL",
              counterparty="635400TESTCONTRA0185", waiver="NLIQ", flags="LT")

async def trade(harness, instrument, price):
    order = await harness.client.buy(instrument, 100, price=price)
    first = await harness.fill(order, 30)
    assert (first.quantity, order.filled, harness.client.positions) == (30, 30, {instrument: 30})
    assert (await harness.bust(first)).kind == "cancel"
    assert harness.client.positions == {}

    harness.reject_next("not today")
    with pytest.raises(Rejected, match="not today"):
        await order.cancel()

    await harness.drop_line()
    assert harness.client.connected and harness.client.stats.reconnects == 1
    async with harness.outage():
        assert not harness.client.connected
        harness.sandbox.fill(order.order_id, 10)
        assert order.filled == 0
    assert order.filled == 10

    harness.sandbox.lose("8")
    assert (await harness.fill(order, 5)).quantity == 5
    await harness.cancel(order)
    assert order.status == "cancelled"

async def test_ceeseg(ceeseg):
    await trade(ceeseg, "AT0000652011", "44.00")

async def test_xstream(xstream):
    await trade(xstream, "GP", "290")

async def test_oboe(oboe):
    oboe.reject_next("not today")
    with pytest.raises(Rejected, match="not today"):
        await oboe.client.report(traded_at=datetime.now(UTC), **REPORT)
    trade = await oboe.client.report(traded_at=datetime.now(UTC), **REPORT)
    await oboe.drop_line()
    await oboe.bust(trade)
    assert trade.status == "cancelled"

    trade = await oboe.client.report(traded_at=datetime.now(UTC), **REPORT | {"quantity": 5_000_000, "waiver": "LIS"})
    assert trade.status == "deferred"
    await oboe.publish_deferred()
    assert trade.status == "published"

async def test_ptgw(ptgw):
    first, second = await ptgw.trade(quantity=7), await ptgw.trade(deliver=False)
    await ptgw.drop_line()
    assert (await ptgw.correct(first, quantity=8)).kind == "correction"
    assert (await ptgw.bust(second)).kind == "cancel"
    assert [trade.quantity for trade in ptgw.client.book.values()] == [8]

pytestmark = pytest.mark.member_sdk("ceeseg", config={"limits": {"max_quantity": 1000}})

@pytest.mark.member_sdk(sandbox={"liquidity": {"AT0000652011": [("sell", 5, "10.00")]}}, config={"timeout": 20})
async def test_markers_add_up(ceeseg):
    assert ceeseg.client.config.timeout == 20
    with pytest.raises(InvalidRequest):
        await ceeseg.client.buy("AT0000652011", 1001, price="10.00")
    order = await ceeseg.client.buy("AT0000652011", 5, price="10.00")
    await ceeseg.sync()
    assert order.status == "filled"
"""


@pytest.fixture
def run(pytester, monkeypatch):
    """Run a user's tests in a process of their own, with our plugin and no other unless it is named."""
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)

    def run(source, *options):
        pytester.makepyfile(test_user=source)
        return pytester.runpytest_subprocess("-p", "member_sdk_pytest", "--strict-markers", "-Werror", *options)

    return run


def test_async_fixtures_return_once_the_client_has_seen_the_effect(run):
    run(STRATEGY, *ASYNCIO, "--asyncio-mode=auto").assert_outcomes(passed=5)


def test_blocking_fixtures_do_the_same_without_pytest_asyncio(run):
    source = re.sub(r"async |await ", "", STRATEGY)
    source = re.sub(r"(def test_\w+)\((\w+)\):", r"\1(blocking_\2):\n    \2 = blocking_\2", source)

    run(source).assert_outcomes(passed=5)


def test_a_fixture_runs_on_its_tests_loop_in_strict_mode_too(run):
    source = """
        import pytest

        @pytest.mark.parametrize("n", [pytest.param(1, marks=pytest.mark.asyncio)])
        async def test_own_loop(ceeseg, n):
            await ceeseg.fill(await ceeseg.client.buy("AT0000652011", 1, price="44.00"))

        @pytest.mark.asyncio(loop_scope="module")
        async def test_shared_loop(ceeseg, xstream):
            await ceeseg.fill(await ceeseg.client.buy("AT0000652011", 1, price="44.00"))
    """

    run(source, *ASYNCIO).assert_outcomes(passed=2)


def test_a_project_that_does_not_use_it_loads_nothing(run):
    source = """
        import sys

        def test_nothing():
            assert "member_sdk_pytest" in sys.modules
            assert not {"member_sdk", "pydantic", "pytest_asyncio", "simplefix"} & set(sys.modules)
    """

    run(source).assert_outcomes(passed=1)


def test_a_mistake_is_told_in_one_line(run):
    source = """
        import pytest

        def test_plain(ceeseg): ...

        async def test_no_runner(oboe): ...

        @pytest.mark.member_sdk(confg={})
        def test_misspelt(blocking_ptgw): ...
    """

    result = run(source)

    result.assert_outcomes(errors=3)
    result.stdout.fnmatch_lines(
        ["`ceeseg` is for async tests; `blocking_ceeseg` *", "`oboe` needs pytest-asyncio*", "*sandbox=, not 'confg'"]
    )


def test_the_manuals_examples_pass(run):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "testing.md").read_text(encoding="utf-8"), re.DOTALL)
    source = "\n".join(blocks)

    run(source, *ASYNCIO).assert_outcomes(passed=source.count("def test_"))


def test_the_wheel_ships_and_announces_the_plugin():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))

    (module,) = project["project"]["entry-points"]["pytest11"].values()

    assert module in project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
