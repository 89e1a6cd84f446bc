"""The notebooks in examples/."""

import nbformat
import pytest

from tests.notebook.kernel import ROOT, execute, shown

EXPECTED = {
    "backtest": (1, ["largest drawdown", "position_change"]),
    "ceeseg": (3, ["bid size", "Positions: P&amp;L", "Orders: 0 open, 3 done", "no longer live"]),
    "oboe": (0, ["deferred", "5.2600", "cancelled", "526000.0000"]),
    "ptgw": (0, ["Reports: 5 in all", "Book: 2 of 2 trades", "correction"]),
    "xstream": (1, ["Orders: 0 open, 2 done", "confirmed", "position_change"]),
}


def test_every_notebook_is_run():
    assert {path.stem for path in ROOT.glob("examples/*.ipynb")} == EXPECTED.keys()


@pytest.mark.timeout(240)
@pytest.mark.parametrize("name", EXPECTED)
def test_a_notebook_is_stored_clean_and_runs_without_a_warning(name, tmp_path):
    notebook = nbformat.read(ROOT / "examples" / f"{name}.ipynb", as_version=4)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)

    cells = execute(notebook, tmp_path).cells

    plots, words = EXPECTED[name]
    page = "".join(map(shown, cells))
    assert [word for word in words if word not in page] == []
    assert sum(bool(shown(cell, "image/png")) for cell in cells) == plots
    errors = [out.text for cell in cells for out in cell.get("outputs", ()) if out.get("name") == "stderr"]
    assert [text for text in errors if "font cache" not in text] == []
