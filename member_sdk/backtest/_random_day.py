"""A made-up day of books, to try a strategy on before there is a recording."""

from __future__ import annotations

from datetime import date, datetime, time
from itertools import takewhile
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from member_sdk.backtest import _recording
from member_sdk.errors import InvalidRequest
from member_sdk.extras import require
from member_sdk.sandbox._market import CONTINUOUS, micros_of, moment_of, random_books
from member_sdk.sandbox._market.made_up import DEPTH
from member_sdk.sandbox.ceeseg._instruments import INSTRUMENTS

if TYPE_CHECKING:
    from pandas import DataFrame

_SHARES = {each.symbol: each for each in INSTRUMENTS if each.market == "XVIE" and each.kind == "share"}
_MOST_BOOKS = 500_000


def random_day(
    *symbols: str, seed: int = 0, day: date | str = "2026-03-10", hours: float = 8.5, rate: float = 1
) -> DataFrame:
    """Ten-level books with trades from 9:00 in Vienna on, as a pandas DataFrame with a recording's columns.

    `symbols` are among EBS, OMV and VOE, and by default only EBS. Each changes about `rate` times a second. Prices move
    at random, so a profit on them proves nothing.
    """
    pandas = require("pandas", "notebook")
    if unknown := [symbol for symbol in symbols if symbol not in _SHARES]:
        raise InvalidRequest(f"symbols: must be among {', '.join(map(str, _SHARES))}, not {unknown[0]!r}")
    shares = {_SHARES[symbol].isin: _SHARES[symbol] for symbol in symbols or ["EBS"]}
    if not (hours > 0 and rate > 0 and 3600 * hours * rate * len(shares) <= _MOST_BOOKS):
        raise InvalidRequest(f"hours and rate: must be above zero, and make at most {_MOST_BOOKS:,} books")
    opens = datetime.combine(date.fromisoformat(str(day)), time(9), ZoneInfo("Europe/Vienna"))
    prices = {isin: each.reference_price for isin, each in shares.items() if each.reference_price}
    start, end = micros_of(opens), micros_of(opens) + hours * 3600e6
    rows = [
        _recording.row(
            (moment_of(book.time), book.instrument, shares[book.instrument].symbol, CONTINUOUS, False),
            (book.last_price, book.last_size, book.volume), book.bids, book.offers, {}, DEPTH,
        )
        for book in takewhile(lambda book: book.time <= end, random_books(prices, {}, seed, start, rate))
    ]  # fmt: skip
    frame: DataFrame = pandas.DataFrame(rows, columns=list(_recording.columns(DEPTH)))
    return frame
