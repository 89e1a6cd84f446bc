"""The quick set, and the evidence that the simulation can fail and that a failure replays."""

import os
import re
import subprocess
import sys
from itertools import count
from pathlib import Path

import pytest

from member_sdk.client.request import Stage
from member_sdk.journal.series import Series
from member_sdk.session.connection import Connection
from member_sdk.trading.fills import FillBook
from member_sdk.trading.risk import Risk
from member_sdk.venues.ceeseg.off_book.entry import OffBookEntry
from member_sdk.venues.ceeseg.orders.dialect import CeesegDialect
from member_sdk.venues.ceeseg.quotes.executions import Executions
from member_sdk.venues.ceeseg.quotes.quoting import Quoting
from member_sdk.venues.xstream.dialect import XStreamDialect
from member_sdk.venues.xstream.negotiated.entry import NegotiatedEntry
from tests.simulation.__main__ import main, play
from tests.simulation.agreed import NegotiatedTrades, OffBookTrades
from tests.simulation.orders import Orders
from tests.simulation.quotes import Quotes
from tests.simulation.run import DESKS, Run, venue_of
from tests.simulation.trading import CeesegDesk, XStreamDesk
from tests.simulation.verdict import Violation

QUICK = range(200)
AGREED = [("ceeseg", OffBookTrades), ("xstream", NegotiatedTrades)]
FEATURES = [
    ("ceeseg", Quotes, Quoting),
    ("ceeseg", OffBookTrades, OffBookEntry),
    ("xstream", NegotiatedTrades, NegotiatedEntry),
]


def seeds(venue, among=QUICK):
    return [seed for seed in among if venue_of(seed) == venue]


def first_violation(venue, words):
    """A broken client breaks many rules. Return the first schedule whose failure matches `words`, and that failure."""
    for seed in seeds(venue, range(1000)):
        try:
            Run(seed).play()
        except Violation as violation:
            if re.search(words, str(violation)):
                return seed, violation
    return None


def only(monkeypatch, *parts, with_limits=0, with_kill_switch=0):
    """Give every trading schedule just these parts, so that few are needed to find what is wrong with them."""
    for desk in (CeesegDesk, XStreamDesk):
        monkeypatch.setattr(desk, "mixes", (parts,))
        monkeypatch.setattr(desk, "with_limits", with_limits)
        monkeypatch.setattr(desk, "with_kill_switch", with_kill_switch)


def forget_fills(monkeypatch):
    """Give every fill a business key of its own, so that none is taken for a repeat."""
    only(monkeypatch, Orders)
    monkeypatch.setattr(FillBook, "_is_repeat", lambda *arguments: False)
    numbers = count()
    for dialect in (CeesegDialect, XStreamDialect):
        monkeypatch.setattr(dialect, "fill_key", lambda dialect, *fields: f"{next(numbers):09}")


@pytest.mark.parametrize("venue", DESKS)
def test_no_schedule_loses_or_doubles_anything(venue):
    failures = play(seeds(venue)).failures
    assert not failures, "\n".join([*failures, "replay one with: python -m tests.simulation --seed SEED"])


@pytest.mark.parametrize("venue", DESKS)
def test_writing_to_the_socket_before_the_journal_is_caught(venue, monkeypatch):
    stage = Connection._stage

    def write_at_once(connection, *arguments, **options):
        stage(connection, *arguments, **options)
        connection._write([connection._pipeline.frames.pop()])

    monkeypatch.setattr(Connection, "_stage", write_at_once)
    assert first_violation(venue, "write ahead: the journal does not hold")


@pytest.mark.parametrize("venue", ["ceeseg", "xstream", "oboe"])
def test_sending_a_repeated_id_again_is_caught(venue, monkeypatch):
    monkeypatch.setattr("member_sdk.client.requests._FREEING", (*Stage.ENDED, Stage.PENDING))
    assert first_violation(venue, "took effect 2 times")


@pytest.mark.parametrize("venue", ["ceeseg", "xstream"])
def test_booking_a_repeated_fill_again_is_caught(venue, monkeypatch):
    forget_fills(monkeypatch)
    assert first_violation(venue, "has the fills")


@pytest.mark.parametrize(("venue", "part"), AGREED)
def test_reporting_a_trade_again_under_its_id_is_caught(venue, part, monkeypatch):
    only(monkeypatch, part)
    monkeypatch.setattr("member_sdk.client.requests._FREEING", (*Stage.ENDED, Stage.PENDING))
    assert first_violation(venue, r"report-\d+ took effect 2 times")


@pytest.mark.parametrize(("venue", "part"), AGREED)
def test_keeping_a_reversed_trade_in_the_position_is_caught(venue, part, monkeypatch):
    only(monkeypatch, part)
    book = FillBook.book
    monkeypatch.setattr(
        FillBook, "book", lambda fills, fill, **more: fill.kind == "cancel" or book(fills, fill, **more)
    )
    assert first_violation(venue, "Trade .* has the fills")


def test_keeping_an_annulled_fill_on_a_quote_is_caught(monkeypatch):
    only(monkeypatch, Quotes)
    monkeypatch.setattr(Executions, "_undo", lambda *arguments: None)
    assert first_violation("ceeseg", "its quotes have the fills")


@pytest.mark.parametrize(("venue", "part", "feature"), FEATURES)
def test_leaving_quotes_or_agreed_trades_out_of_the_position_limit_is_caught(venue, part, feature, monkeypatch):
    only(monkeypatch, Orders, part, with_limits=1)
    monkeypatch.setattr(feature, "stakes", lambda *arguments: ())
    assert first_violation(venue, "limits: max_position")


@pytest.mark.parametrize("venue", ["ceeseg", "xstream"])
def test_trading_on_while_halted_is_caught(venue, monkeypatch):
    only(monkeypatch, Orders, with_kill_switch=1)
    monkeypatch.setattr(Risk, "_check_halts", lambda *arguments, **options: None)
    assert first_violation(venue, "kill switch: while halted")


@pytest.mark.parametrize(("venue", "part", "feature"), FEATURES)
def test_a_halt_that_leaves_quotes_or_agreed_trades_standing_is_caught(venue, part, feature, monkeypatch):
    only(monkeypatch, part, with_kill_switch=1)
    monkeypatch.setattr(feature, "cancellations", lambda *arguments: {})
    assert first_violation(venue, "kill switch: .* can still trade")


def test_passing_on_a_repeated_report_is_caught(monkeypatch):
    monkeypatch.setattr(Series, "has", lambda series, key: False)
    monkeypatch.setattr(Series, "find", lambda series, key: None)
    assert first_violation("ptgw", "once too often")


def test_a_failure_prints_its_seed_and_replays_from_it(monkeypatch, capsys):
    forget_fills(monkeypatch)
    seed, violation = first_violation("ceeseg", "has the fills")
    assert play([seed]).failures[0].startswith(f"seed {seed} (ceeseg): Violation: books")
    assert main(["--seed", str(seed)]) == 1
    assert str(violation) in capsys.readouterr().out


def test_a_seed_gives_the_same_bytes_at_the_same_times_in_another_process():
    script = "from tests.simulation.run import Run; print([Run(seed).play().trace for seed in range(12)])"
    there = subprocess.run(
        [sys.executable, "-c", script],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"PYTHONHASHSEED": "1"},
        capture_output=True,
        text=True,
        check=True,
    )
    here = [Run(seed).play().trace for seed in reversed(range(12))][::-1]
    assert there.stdout.strip() == str(here)


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(237, id="a restatement shows a replace whose confirmation was lost overnight"),
        pytest.param(868, id="a quote reaches its market after an outage, and cancel_all() must take it"),
        pytest.param(1124, id="a fill is corrected by trade capture, and then busted"),
        pytest.param(1540, id="a bust is told only by a subscription that was refused once"),
        pytest.param(2500, id="the answer to a quote's cancel names no request, behind a gap-filled quote"),
        pytest.param(4924, id="resume() is called while halt() waits for its commit"),
        pytest.param(6756, id="the replay has a dropped quote's fill, which names no quote"),
        pytest.param(7600, id="trade capture alone busts a fill of a standing quote"),
        pytest.param(8413, id="a trade is confirmed while its withdrawal waits for a slow commit"),
        pytest.param(9385, id="status requests fail before a reconnect and after it"),
        pytest.param(10985, id="an order fills while nobody can be asked about its gap-filled replace"),
        pytest.param(11381, id="the repeat of a negotiated trade's fill is read on the next day"),
    ],
)
def test_a_schedule_that_once_found_a_fault_passes(seed):
    assert play([seed]).failures == []
