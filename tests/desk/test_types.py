import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

from member_sdk import desk
from member_sdk.desk._rules import OPEN_ENDED_WAITS
from tools import stub

SCRIPT = """
from member_sdk.desk import CeesegSandbox, CeesegTrader, PtgwSubscriber, Trader, XStreamRouter

with CeesegSandbox() as venue, CeesegTrader(venue.config()) as trader:
    order = trader.buy("AT0000652011", 100, price="45.10", market="XVIE")
    reveal_type(order.replace(price="45.20").done(timeout=5))
    for fill in order.fills(timeout=5):
        reveal_type(fill.price)
    reveal_type(trader.orders["a"].status)
    reveal_type(next(trader.market_data.books("AT0000652011", timeout=5)))
    either: Trader = trader
    trader.buy("AT0000652011", 100, prize="45.10")
    order.cancle()

def parts(router: XStreamRouter, feed: PtgwSubscriber) -> None:
    reveal_type(router.negotiated.alleged().next(timeout=1).accept())
    reveal_type(feed.book["a"])
"""


def test_the_stub_is_up_to_date():
    written = stub.meaning(stub.PATH.read_text(encoding="utf-8"))

    assert written == stub.meaning(stub.Stub().text()), "run `python -m tools.stub`"


def test_every_wait_that_has_no_timeout_gains_one():
    methods = [node for node in ast.walk(ast.parse(stub.Stub().text())) if isinstance(node, ast.FunctionDef)]
    waits = {node.name for node in methods if "with no timeout" in (ast.get_docstring(node) or "")}

    assert {"done"} <= waits <= OPEN_ENDED_WAITS


def test_no_plain_result_carries_a_live_object_to_the_users_thread():
    assert [(kind, field) for kind in stub.Stub().values for field in stub.live_fields(kind)] == []


def test_every_exported_name_exists():
    assert all(getattr(desk, name).__name__ == name for name in desk.__all__)


def test_a_users_script_gets_real_types(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "-m", "mypy", f"--cache-dir={tmp_path}", tmp_path / "script.py"]

    out = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True).stdout

    assert re.findall(r'Revealed type is "(?:member_sdk\.)?(.*)"', out) == [
        "desk._blocking.Order",
        "decimal.Decimal",
        "trading.messages.OrderStatus",
        "venues.ceeseg.data.book.Book",
        "desk._blocking.NegotiatedTrade",
        "venues.ptgw.trade.FeedTrade",
    ]
    assert re.findall(r"script\.py:\d+: error: .*\[(.*)\]", out) == ["call-arg", "attr-defined"]
