"""What only a whole interpreter can show: imports, exits and forks."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from tests.desk.conftest import ISIN

ROOT = Path(__file__).parents[2]


def python(*arguments):
    ran = subprocess.run([sys.executable, *arguments], cwd=ROOT, capture_output=True, text=True, timeout=50)
    assert (ran.returncode, ran.stderr) == (0, "")
    return ran.stdout


def script(venue, journal, rest):
    start = f"""
        from member_sdk.desk import CeesegConfig, CeesegTrader
        trader = CeesegTrader(CeesegConfig(**{venue.settings(journal=str(journal))!r}))
        trader.connect()
        order = trader.buy({ISIN!r}, 1, price="44.00")
    """
    return python("-c", textwrap.dedent(start) + textwrap.dedent(rest))


def types_received(venue):
    return [message.get(35).decode() for message in venue.received]


def test_importing_loads_nothing_heavy_and_starts_no_thread():
    code = (
        "import sys, threading; from member_sdk.desk import CeesegTrader; print(threading.active_count(), *sys.modules)"
    )

    threads, *modules = python("-c", code).split()

    assert threads == "1"
    assert not {"pandas", "polars", "numpy", "openpyxl", "member_sdk.sandbox", "member_sdk.cli"} & set(modules)


@pytest.mark.parametrize("in_memory", [False, True])
def test_a_script_that_forgets_close_logs_out_after_its_own_exit_handlers(venue, tmp_path, in_memory):
    script(
        venue,
        ":memory:" if in_memory else tmp_path / "journal.db",
        "import atexit; atexit.register(order.cancel); del trader",
    )

    assert [order.status for order in venue.orders] == ["cancelled"]
    assert types_received(venue)[-1] == "5"


def test_a_thread_that_outlives_the_main_one_can_still_reconnect_by_host_name(venue, tmp_path):
    rest = """
        import threading
        def later():
            threading.main_thread().join()
            again = CeesegTrader(trader.config.model_copy(update={"host": "localhost"}))
            again.connect(close_previous=True)
            print(again.orders[order.id].cancel().status)
        threading.Thread(target=later).start()
    """

    assert script(venue, tmp_path / "journal.db", rest) == "cancelled\n"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_neither_hangs_on_its_parents_client_nor_logs_it_out(venue, tmp_path):
    rest = """
        import os, sys, warnings
        warnings.simplefilter("ignore", DeprecationWarning)
        if os.fork() == 0:
            try:
                order.cancel()
            except RuntimeError as error:
                print(error)
            sys.exit()
        os.wait()
        print(order.cancel().status, trader.stats.reconnects)
    """

    out = script(venue, tmp_path / "journal.db", rest)

    assert out.splitlines() == ["a blocking client works only in the process that made it", "cancelled 0"]


def test_the_example_runs():
    assert python("examples/desk_script.py").splitlines()[-1] == f"position in {ISIN}: 60"


def test_a_script_that_forgets_close_logs_out_with_a_postgresql_journal_too(venue, postgres_url):
    script(venue, postgres_url, "import atexit; atexit.register(order.cancel)")

    assert [order.status for order in venue.orders] == ["cancelled"]
    assert types_received(venue)[-1] == "5"
