"""Adding up the P&L of several positions over time."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from member_sdk.desk.frames.holdings import Point
from member_sdk.errors import InvalidRequest
from member_sdk.fix.values import EXACT
from member_sdk.trading.state import ZERO


class Step(NamedTuple):
    time: datetime
    pnl: Decimal | None
    realised: Decimal | None


class Curve(NamedTuple):
    currency: str | None
    steps: list[Step]
    unknown: list[str]
    """The instruments that are left out, because their P&L is not known in the end."""


class _Total:
    """The sum of each instrument's latest amount. It is None while one of those is."""

    def __init__(self) -> None:
        self._sum = ZERO
        self._amounts: dict[str, Decimal | None] = {}
        self._unknown = 0

    def set(self, instrument: str, amount: Decimal | None) -> Decimal | None:
        before, self._amounts[instrument] = self._amounts.get(instrument, ZERO), amount
        self._sum = EXACT.add(self._sum, EXACT.subtract(amount or ZERO, before or ZERO))
        self._unknown += (amount is None) - (before is None)
        return None if self._unknown else self._sum


def curve(points: Sequence[Point], currency: str | None) -> Curve:
    latest = {position.instrument: position for _, position in points}
    currencies = {position.currency for position in latest.values()}
    named = " and ".join(sorted(map(str, currencies)))
    if currency is None:
        if len(currencies) > 1:
            raise InvalidRequest(f"currency: is needed, as there is P&L in {named}")
        currency = next(iter(currencies), None)
    elif currencies and currency not in currencies:
        raise InvalidRequest(f"currency: there is no P&L in {currency!r:.40}, only in {named}")
    is_known = {name: position.pnl is not None for name, position in latest.items() if position.currency == currency}
    pnl, realised = _Total(), _Total()
    steps: list[Step] = []
    for time, position in points:
        if is_known.get(name := position.instrument):
            if steps and time <= steps[-1].time:  # of several changes at one moment, only the result was ever true
                time = steps.pop().time
            steps.append(Step(time, pnl.set(name, position.pnl), realised.set(name, position.realised)))
    return Curve(currency, steps, sorted(name for name, known in is_known.items() if not known))
