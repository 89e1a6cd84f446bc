"""The figures of a run, and the command that prints them."""

import asyncio
from decimal import Decimal

import pytest
from matplotlib.figure import Figure

from member_sdk.backtest import backtest, random_day
from member_sdk.desk import frames
from tests.backtest.data import EBS, at, row
from tests.backtest.test_books import written
from tests.cli.conftest import command  # noqa: F401

MIDS = ["45.10", "45.60", "44.80", "45.30", "45.40"]
BOOKS = [
    row(second, f"500@{Decimal(mid) - Decimal('0.1')}", f"500@{Decimal(mid) + Decimal('0.1')}")
    for second, mid in enumerate(MIDS)
]
STRATEGY = f"""
import asyncio

async def swing(trader):
    print("starting")
    await trader.buy("{EBS}", 100)
    await asyncio.sleep(3)
    await trader.sell("{EBS}", 40)
    await asyncio.sleep(60)

async def broken(trader):
    await trader.buy("{EBS}", -1)

if __name__ == "__main__":
    raise SystemExit("this would go live")
"""


async def swing(trader):
    await trader.buy(EBS, 100)
    await asyncio.sleep(3)
    await trader.sell(EBS, 40)
    await asyncio.sleep(60)


def test_the_figures_are_after_fees_and_agree_with_the_portfolio():
    result = backtest(swing, BOOKS, fee=lambda fill: 2)

    assert [point.pnl for point in result.curve] == [0, 38, -42, 8, 8, 8]
    assert result.curve[-1].time == at(4)
    assert (result.pnl, result.fees, result.max_drawdown, result.turnover) == (8, 4, 80, 4520 + 1808)
    assert (result.portfolio[EBS].mark, result.portfolio.pnl) == (Decimal("45.40"), {"EUR": 12})


def test_a_fee_that_is_a_number_is_a_fraction_of_the_value():
    assert backtest(swing, BOOKS, fee=0.001).fees == Decimal("6.328")


def test_a_stated_position_counts_from_the_price_at_that_moment():
    async def holder(trader):
        await trader.set_positions({EBS: (1000, "20.00")})
        await asyncio.sleep(60)

    result = backtest(holder, BOOKS)

    assert (result.pnl, result.max_drawdown, result.turnover) == (300, 800, 0)


def test_a_bond_is_valued_in_percent():
    bond = "AT0000A0SBX2"
    books = [row(second, f"9000@{bid}", f"9000@{bid + 1}", bond) for second, bid in enumerate((98, 100))]

    async def holder(trader):
        await trader.instruments.load()
        await trader.buy(bond, 1000)
        await asyncio.sleep(60)

    result = backtest(holder, books)

    assert result.pnl == result.portfolio[bond].pnl == 12  # 1.5% of 1,000, at a pool factor of 0.8


def test_it_shows_as_tables():
    result = backtest(swing, BOOKS, fee=lambda fill: 2)

    assert repr(result) == "<Result: P&L 8.00 EUR; 5 books, 2 orders, 2 fills>"
    assert [word for word in ("largest drawdown", "80.00", "6,328.00", EBS) if word not in result._repr_html_()] == []


def test_its_lists_make_frames_and_its_curve_a_plot():
    result = backtest(swing, BOOKS)

    assert list(frames.fills(result.fills)["position_change"]) == [100, -40]
    assert list(frames.orders(result.orders[1:], library="polars")["side"]) == ["sell"]
    assert list(frames.fills(result.trader, day="2026-03-10")["quantity"]) == [100, 40]
    assert list(result.plot(ax=Figure().subplots()).lines[-1].get_ydata()) == [0, 40, -40, 10, 12, 12]


def test_a_random_day_is_the_same_for_a_seed_and_can_be_traded():
    async def sweeper(trader):
        await trader.instruments.load()
        await asyncio.sleep(100)
        book = await trader.market_data.snapshot("OMV")
        return (await (await trader.buy("OMV", 10, book.offers[9].price)).done()).status

    day = random_day("EBS", "OMV", seed=1, hours=0.05)

    assert day.equals(random_day("EBS", "OMV", seed=1, hours=0.05))
    assert not day.equals(random_day("EBS", "OMV", seed=2, hours=0.05))
    assert day.groupby("symbol")["bid_price_1"].nunique().min() > 2
    assert (result := backtest(sweeper, day)).value == "filled"
    assert result.warnings == []


@pytest.fixture
def files(tmp_path):
    (tmp_path / "swing.py").write_text(STRATEGY)
    return tmp_path / "swing.py", written(tmp_path / "books.csv", BOOKS)


def test_the_command_prints_the_summary(command, files):  # noqa: F811
    result = command("backtest", f"{files[0]}:swing", files[1], "--fee", "0.001")
    as_json = command("backtest", f"{files[0]}:swing", files[1], "--json").json

    lines = [line.split() for line in result.out.splitlines()]
    assert ["EUR", "5.67", "6.33", "6328.00", "80.00"] in lines
    assert [EBS, "60", "45.40", "0.00", "12.00", "EUR"] in lines
    assert (as_json["fills"], Decimal(as_json["by_currency"]["EUR"]["pnl"])) == (2, 12)


def test_the_command_takes_the_limits_of_a_live_config_without_its_password(command, files, tmp_path):  # noqa: F811
    config = tmp_path / "desk.toml"
    config.write_text('[vienna]\nvenue = "ceeseg"\npassword = "${UNSET}"\nlimits = { max_quantity = 50 }\n')

    result = command("backtest", f"{files[0]}:swing", files[1], "--config", config, "vienna")

    assert (result.status, "max_quantity" in result.err) == (1, True)


def test_the_command_shows_the_strategys_traceback_and_one_line_for_any_other_error(command, files):  # noqa: F811
    failed = command("backtest", f"{files[0]}:broken", files[1])

    assert (failed.status, failed.err.splitlines()[1].endswith("in broken")) == (1, True)
    assert "has no function 'absent'" in command("backtest", f"{files[0]}:absent", files[1]).error
    assert "must name a file and a function" in command("backtest", files[0], files[1]).error
    assert "gone.py" in command("backtest", "gone.py:swing", files[1]).error
    assert "gone.csv: cannot be read" in command("backtest", f"{files[0]}:swing", "gone.csv").error
