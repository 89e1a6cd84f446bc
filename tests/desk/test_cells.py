"""Running a notebook's connect cell twice."""

import asyncio
import gc
import os
from pathlib import Path

import pytest

from member_sdk import CeesegTrader, JournalInUse, desk
from tests.desk.conftest import ISIN

WAY_FORWARD = r"in use by a CeesegTrader in this very process.*connect\(close_previous=True\)"


def test_the_error_names_the_call_that_closes_a_client_without_a_name(venue, journal_location):
    config = venue.config(journal=journal_location)
    trader = desk.CeesegTrader(config)
    trader.connect()
    trader.buy(ISIN, 1, price="44.00", id="a")
    trader = desk.CeesegTrader(config)
    gc.collect()

    with pytest.raises(JournalInUse, match=WAY_FORWARD):
        trader.connect()
    assert venue.connected

    trader.connect(close_previous=True)
    assert trader.orders["a"].cancel().status == "cancelled"
    trader.close()


async def test_an_async_client_closes_an_async_or_a_blocking_one(venue, trader):
    second, third = CeesegTrader(trader.config), CeesegTrader(trader.config)
    with pytest.raises(JournalInUse, match=WAY_FORWARD):
        await second.connect()

    await second.connect(close_previous=True)
    assert (trader.connected, second.connected) == (False, True)
    await third.connect(close_previous=True)
    await third.connect(close_previous=True)
    assert (second.connected, third.connected, third.stats.reconnects) == (False, True, 0)
    await third.close()


@pytest.mark.owner_only("it closes the journal's previous owner")
async def test_a_blocking_client_does_not_wait_for_ever_on_the_loop_that_it_blocks(monkeypatch, venue, tmp_path):
    monkeypatch.setattr("member_sdk.client.open_journals._LONGEST_BUSY", 0.05)
    first = CeesegTrader(venue.config(journal=tmp_path / "journal.db"))
    await first.connect()
    second = desk.CeesegTrader(first.config)

    with pytest.raises(JournalInUse, match="when this cell ends; then connect again"):
        second.connect(close_previous=True)

    assert [event.kind async for event in first.events()][-1] == "closed"
    await first.close()
    with second:
        assert second.connected


def test_other_sessions_and_readers_are_left_alone(venue, trader, tmp_path):
    venue.add_member("OTHER")
    other = desk.CeesegTrader(venue.config(sender_comp_id="OTHER", journal=trader.config.journal))
    reader = desk.CeesegTrader(venue.config(journal=trader.config.journal, read_only=True))

    with pytest.raises(JournalInUse):
        other.connect(close_previous=True)
    reader.connect(close_previous=True)
    reader.close()

    assert trader.connected


def test_the_lock_of_a_client_whose_loop_has_ended_is_released(venue, tmp_path):
    config = venue.config(journal=tmp_path / "journal.db")
    asyncio.run(CeesegTrader(config).connect())
    trader = desk.CeesegTrader(config)

    trader.connect(close_previous=True)

    assert trader.connected
    trader.close()


def test_both_forms_work_across_the_cells_of_a_real_kernel(monkeypatch, venue, tmp_path):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    pytest.importorskip("ipykernel")
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]), prepend=os.pathsep)
    for folder in "IPYTHONDIR", "JUPYTER_RUNTIME_DIR":
        monkeypatch.setenv(folder, str(tmp_path))
    settings = venue.settings(journal=str(tmp_path / "journal.db"))
    cells = [f"import member_sdk, member_sdk.desk; config = member_sdk.CeesegConfig(**{settings!r})"]
    for module, wait in ("member_sdk.desk", ""), ("member_sdk", "await "):
        connect = f"trader = {module}.CeesegTrader(config)\n{wait}trader.connect(%s)"
        cells += [connect % "close_previous=True", connect % "", connect % "close_previous=True"]
        cells += [f"order = {wait}trader.buy({ISIN!r}, 1, price='44.00')", f"{wait}order.cancel()"]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])

    nbclient.NotebookClient(notebook, allow_errors=True, timeout=40).execute()

    outputs = [output for cell in notebook.cells for output in cell.outputs]
    assert [output.get("ename") for output in outputs] == ["JournalInUse", None] * 2
    assert all("close_previous=True" in output.evalue for output in outputs[::2])
    assert all("cancelled" in output.data["text/plain"] for output in outputs[1::2])
