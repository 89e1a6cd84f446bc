"""The MiFID II engine behind the gateway: it validates, books and publishes trades, and knows nothing of FIX."""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import fields, replace
from datetime import date, datetime
from decimal import Decimal
from enum import IntEnum
from typing import Any

from member_sdk.sandbox.oboe._calendar import local_date, next_trading_day
from member_sdk.sandbox.oboe._deferral import deferred_until
from member_sdk.sandbox.oboe._instruments import Instrument
from member_sdk.sandbox.oboe._trades import Terms, Trade

# The exchange does not publish these two.
_PRICE_TOLERANCE = Decimal("0.05")
_PRIC_EXPANSION = 4

_LEI = re.compile(r"[0-9A-Z]{18}[0-9]{2}")


class Reason(IntEnum):
    """TradeReportRejectReason(751). OBOE lists no codes, so these are the standard's."""

    INVALID_PARTY = 1
    UNKNOWN_INSTRUMENT = 2
    UNAUTHORISED = 3
    OTHER = 99


class Refusal(ValueError):
    def __init__(self, text: str, reason: Reason = Reason.OTHER) -> None:
        super().__init__(text)
        self.text = text
        self.reason = reason


class Engine:
    def __init__(self, instruments: Iterable[Instrument], now: Callable[[], datetime]) -> None:
        self.instruments = {instrument.isin: instrument for instrument in instruments}
        self.trades: dict[str, Trade] = {}
        self._now = now
        self._day = local_date(now())

    @property
    def today(self) -> date:
        """The business day, which `next_day` may have moved ahead of the clock."""
        return max(self._day, local_date(self._now()))

    def next_day(self) -> None:
        self._day = max(next_trading_day(self._day), local_date(self._now()))

    def enter(self, terms: Terms, member: str | None) -> Trade:
        trade_id = f"{self.today:%Y%m%d}{len(self.trades) + 1:08d}"
        return self._book(Trade(trade_id=trade_id, member=member, reported_on=self.today, **self._assess(terms)))

    def amend(self, trade: Trade, terms: Terms) -> Trade:
        if terms.traded_at != trade.traded_at:
            raise Refusal("The time of execution cannot be amended")
        return self._book(replace(trade, amendments=trade.amendments + 1, **self._assess(terms)))

    def cancel(self, trade: Trade) -> Trade:
        if trade.awaits_publication:  # the market never saw it, so it is not told of the cancellation
            return self._book(replace(trade, cancelled=True))
        return self._book(replace(trade, cancelled=True, publish_at=None, published_at=self._now()))

    def publish(self, trade: Trade) -> Trade:
        return self._book(replace(trade, published_at=self._now()))

    def changeable(self, trade_id: str, firm: str | None = None) -> Trade:
        """The trade that an amendment or a cancellation names, provided that `firm` may still change it."""
        trade = self.trades.get(trade_id)
        if trade is None or firm not in (None, trade.entering_firm, trade.executing_firm):
            raise Refusal(f"Unknown TradeID {trade_id}")
        if trade.cancelled:
            raise Refusal(f"Trade {trade_id} is cancelled")
        if self.today > next_trading_day(next_trading_day(trade.reported_on)):
            raise Refusal(f"Trade {trade_id} was reported more than two trading days ago")
        return trade

    def _book(self, trade: Trade) -> Trade:
        self.trades[trade.trade_id] = trade
        return trade

    def _assess(self, terms: Terms) -> dict[str, Any]:
        """Validate new or amended terms, and return every attribute of a trade that follows from them."""
        now = self._now()
        instrument = self.instruments.get(terms.isin)
        if instrument is None:
            raise Refusal(f"Unknown instrument {terms.isin}", Reason.UNKNOWN_INSTRUMENT)
        _check_instrument(terms, instrument)
        _check_waiver(terms.waiver, instrument)
        if terms.traded_at > now:
            raise Refusal("The time of execution is in the future")
        if not _is_lei(terms.executing_firm):
            raise Refusal(f"Executing firm {terms.executing_firm} is not a valid LEI", Reason.INVALID_PARTY)
        if not terms.counterparty_is_person and not _is_lei(terms.counterparty):
            raise Refusal(f"Counterparty {terms.counterparty} is not a valid LEI", Reason.INVALID_PARTY)
        publish_at = deferred_until(terms, instrument, now)
        return {
            **{field.name: getattr(terms, field.name) for field in fields(Terms)},
            "warnings": _warnings(terms, instrument),
            "publish_at": publish_at,
            "published_at": None if publish_at else now,
        }


def check_entitlement(terms: Terms, lei: str, traders: Collection[str]) -> None:
    if terms.entering_firm != lei:
        raise Refusal(f"Entering firm {terms.entering_firm} does not own this session", Reason.INVALID_PARTY)
    if terms.trader not in traders:
        raise Refusal(f"User {terms.trader} is not entitled to report trades", Reason.UNAUTHORISED)


def _is_lei(text: str) -> bool:
    return _LEI.fullmatch(text) is not None and int("".join(str(int(char, 36)) for char in text)) % 97 == 1


def _check_instrument(terms: Terms, instrument: Instrument) -> None:
    if instrument.suspended:
        raise Refusal(f"{terms.isin} is suspended")
    if terms.market != instrument.market:
        raise Refusal(f"{terms.isin} is admitted to {instrument.market}, not {terms.market}")
    if terms.currency != "EUR":
        raise Refusal("Trades must be reported in EUR")
    if "SDIV" in terms.flags and instrument.etf:
        raise Refusal("SDIV applies only to equities")


def _check_waiver(waiver: str | None, instrument: Instrument) -> None:
    if waiver == "NLIQ" and not instrument.liquid:
        raise Refusal("NLIQ needs a liquid security")
    if waiver == "NLIQ" and instrument.nliq_suspended:
        raise Refusal("NLIQ is suspended for this security")
    if waiver == "OILQ" and instrument.liquid:
        raise Refusal("OILQ needs an illiquid security")


def _warnings(terms: Terms, instrument: Instrument) -> tuple[str, ...]:
    band = instrument.reference_price * _PRICE_TOLERANCE * (_PRIC_EXPANSION if terms.waiver == "PRIC" else 1)
    breaches = {
        "Price outside range": abs(terms.price - instrument.reference_price) > band,
        "Quantity above volume cap": terms.quantity > instrument.volume_cap,
    }
    return tuple(text for text, breached in breaches.items() if breached)
