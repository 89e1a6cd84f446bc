"""Run a strategy, unchanged, on recorded books.

    result = backtest(dip_buyer, "2026-03-10.parquet", fee="0.0002", limits={"max_position": 500})
    print(result.pnl, result.max_drawdown)

The strategy gets a real `CeesegTrader`, with the same limits, ids and portfolio as in production. Its orders go over
FIX to the CEESEG sandbox, which fills them against the data. Both run on a virtual clock, with no socket between them.
"""

from member_sdk.backtest._api import backtest
from member_sdk.backtest._faults import Bust, LineCut, MarketHalt
from member_sdk.backtest._ledger import Performance
from member_sdk.backtest._random_day import random_day
from member_sdk.backtest._result import Result

__all__ = ["Bust", "LineCut", "MarketHalt", "Performance", "Result", "backtest", "random_day"]
