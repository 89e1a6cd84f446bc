"""The quick set, and the evidence that the simulation can fail and that a failure replays."""

import os
import subprocess
import sys
from itertools import count
from pathlib import Path

import pytest

from member_sdk.client.core import Core
from member_sdk.journal.series import Series
from member_sdk.session.link import Link
from member_sdk.venues.ceeseg.orders.dialect import CeesegDialect
from member_sdk.venues.xstream.dialect import XStreamDialect
from tests.simulation.__main__ import main, play
from tests.simulation.run import DESKS, Run, venue_of
from tests.simulation.verdict import Violation

QUICK = range(240)


def seeds(venue, among=QUICK):
    return [seed for seed in among if venue_of(seed) == venue]


def first_violation(venue, words):
    """A broken client breaks many rules. Return the first schedule that fails with these words, and its failure."""
    for seed in seeds(venue, range(1000)):
        try:
            Run(seed).play()
        except Violation as violation:
            if words in str(violation):
                return seed, violation
    return None


def forget_fills(monkeypatch):
    """Give every fill a business key of its own, so that none is taken for a repeat."""
    numbers = count()
    for dialect in (CeesegDialect, XStreamDialect):
        monkeypatch.setattr(dialect, "fill_key", lambda dialect, *fields: f"{next(numbers):09}")


@pytest.mark.parametrize("venue", DESKS)
def test_no_schedule_loses_or_doubles_anything(venue):
    failures = play(seeds(venue)).failures
    assert not failures, "\n".join([*failures, "replay one with: python -m tests.simulation --seed SEED"])


@pytest.mark.parametrize("venue", DESKS)
def test_writing_to_the_socket_before_the_journal_is_caught(venue, monkeypatch):
    stage = Link._stage

    def write_at_once(link, *arguments, **options):
        stage(link, *arguments, **options)
        link._write(link._pipeline.frames.pop())

    monkeypatch.setattr(Link, "_stage", write_at_once)
    assert first_violation(venue, "write ahead: the journal does not hold")


@pytest.mark.parametrize("venue", ["ceeseg", "xstream", "oboe"])
def test_sending_a_repeated_id_again_is_caught(venue, monkeypatch):
    monkeypatch.setattr(Core, "earlier", lambda *arguments: None)
    assert first_violation(venue, "took effect 2 times")


@pytest.mark.parametrize("venue", ["ceeseg", "xstream"])
def test_booking_a_repeated_fill_again_is_caught(venue, monkeypatch):
    forget_fills(monkeypatch)
    assert first_violation(venue, "has the fills")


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
        pytest.param(1933, id="a restatement shows a fill that was lost overnight"),
        pytest.param(27897, id="a cancel worked yesterday and is refused today"),
        pytest.param(34113, id="the refusal of a superseded cancel comes twice"),
        pytest.param(110599, id="the commit with the day's Logout fails"),
    ],
)
def test_a_schedule_that_once_found_a_fault_passes(seed):
    assert play([seed]).failures == []
