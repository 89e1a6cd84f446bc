"""The MiFID II engine behind the gateway: it validates, books and publishes trades, and knows nothing of FIX."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import fields, replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from enum import IntEnum
from typing import Any, Literal

from member_sdk.sandbox._identifiers import is_isin, is_lei
from member_sdk.sandbox.oboe._calendar import local_date, next_trading_day
from member_sdk.sandbox.oboe._deferral import deferred_until
from member_sdk.sandbox.oboe._instruments import Instrument
from member_sdk.sandbox.oboe._trades import Publication, Terms, Trade

# The exchange does not publish these two.
_PRICE_TOLERANCE = Decimal("0.05")
_PRIC_EXPANSION = 4

_TRANSPARENCY = "ISE Pre-Trade Transparency: Flag "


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
    def __init__(self, instruments: Iterable[Instrument], now: Callable[[], datetime], *, accept_any: bool) -> None:
        self.instruments = {instrument.isin: instrument for instrument in instruments}
        self.trades: dict[str, Trade] = {}
        self.publications: list[Publication] = []
        self.retired_leis: set[str] = set()
        self._accept_any = accept_any
        self._now = now
        self._day = local_date(now())

    @property
    def today(self) -> date:
        """The business day, which `next_day` may have moved ahead of the clock."""
        return max(self._day, local_date(self._now()))

    @property
    def ending_day(self) -> date:
        """The business day that ends next. If the clock is in a later day already, that one is about to begin."""
        return max(self._day, local_date(self._now()) - timedelta(days=1))

    def follow_clock(self) -> None:
        self._day = self.today

    def next_day(self) -> None:
        self._day = max(next_trading_day(self._day), local_date(self._now()))

    def enter(self, terms: Terms, member: str | None) -> Trade:
        trade_id = f"{self.today:%Y%m%d}{len(self.trades) + 1:08d}"
        return self._book(Trade(trade_id=trade_id, member=member, reported_on=self.today, **self._assess(terms)))

    def amend(self, trade: Trade, terms: Terms) -> Trade:
        if terms.traded_at != trade.traded_at:
            raise Refusal("The time of execution cannot be amended")
        amended = replace(trade, amendments=trade.amendments + 1, **self._assess(terms))
        if trade.published_at:
            self._tell_market(trade, "CANC")
        return self._book(amended)

    def cancel(self, trade: Trade) -> Trade:
        if trade.awaits_publication:  # the market never saw it, so it is not told of the cancellation
            return self._book(replace(trade, cancelled=True))
        return self._book(replace(trade, cancelled=True, publish_at=None, published_at=self._now()))

    def publish(self, trade: Trade) -> Trade:
        return self._book(replace(trade, published_at=self._now()))

    def check_entitlement(self, terms: Terms, lei: str, traders: Collection[str]) -> None:
        if self._accept_any:
            return
        if terms.entering_firm != lei:
            raise Refusal(f"Entering firm {terms.entering_firm} does not own this session", Reason.INVALID_PARTY)
        if terms.trader not in traders:
            raise Refusal(f"User {terms.trader} is not entitled to report trades", Reason.UNAUTHORISED)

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
        if trade.published_at:
            self._tell_market(trade, "CANC" if trade.cancelled else "AMND" if trade.amendments else "ENTR")
        return trade

    def _tell_market(self, trade: Trade, action: Literal["ENTR", "AMND", "CANC"]) -> None:
        self.publications.append(Publication(trade.trade_id, action, trade.price, trade.quantity, self._now()))

    def _assess(self, terms: Terms) -> dict[str, Any]:
        """Validate new or amended terms, and return every attribute of a trade that follows from them."""
        now = self._now()
        instrument = self.instruments.get(terms.isin)
        if instrument is not None:
            _check_instrument(terms, instrument)
            _check_waiver(terms.waiver, instrument)
        elif not (self._accept_any and is_isin(terms.isin)):
            raise Refusal(f"Unknown instrument {terms.isin}", Reason.UNKNOWN_INSTRUMENT)
        if terms.currency != "EUR":
            raise Refusal("Trades must be reported in EUR")
        if terms.traded_at > now:
            raise Refusal("The time of execution is in the future")
        self._check_parties(terms)
        publish_at = deferred_until(terms, instrument, now) if instrument else None
        return {
            **{field.name: getattr(terms, field.name) for field in fields(Terms)},
            "warnings": _warnings(terms, instrument) if instrument else (),
            "publish_at": publish_at,
            "published_at": None if publish_at else now,
        }

    def _check_parties(self, terms: Terms) -> None:
        firms = {"Entering firm": terms.entering_firm, "Executing firm": terms.executing_firm}
        if not terms.counterparty_is_person:
            firms["Counterparty"] = terms.counterparty
        for role, lei in firms.items():
            if not is_lei(lei):
                raise Refusal(f"{role} {lei} is not a valid LEI", Reason.INVALID_PARTY)
            if lei in self.retired_leis:
                raise Refusal(f"{role} {lei} has the registration status RETIRED", Reason.INVALID_PARTY)


def _check_instrument(terms: Terms, instrument: Instrument) -> None:
    if instrument.suspended:
        raise Refusal(f"{terms.isin} is suspended")
    if terms.market != instrument.market:
        raise Refusal(f"{terms.isin} is admitted to {instrument.market}, not {terms.market}")
    if "SDIV" in terms.flags and instrument.etf:
        raise Refusal("SDIV applies only to equities")


def _check_waiver(waiver: str | None, instrument: Instrument) -> None:
    if waiver == "NLIQ" and not instrument.liquid:
        raise Refusal(f"{_TRANSPARENCY}NLIQ is not allowed for non-liquid securities according to ESMA.")
    if waiver == "NLIQ" and instrument.nliq_suspended:
        raise Refusal(f"{_TRANSPARENCY}NLIQ is not allowed, as NLIQ is currently disabled for this instrument.")
    if waiver == "OILQ" and instrument.liquid:
        raise Refusal(f"{_TRANSPARENCY}OILQ is not allowed for liquid securities according to ESMA.")


def _warnings(terms: Terms, instrument: Instrument) -> tuple[str, ...]:
    band = instrument.reference_price * _PRICE_TOLERANCE * (_PRIC_EXPANSION if terms.waiver == "PRIC" else 1)
    breaches = {
        "Price outside range": abs(terms.price - instrument.reference_price) > band,
        "Quantity above volume cap": terms.quantity > instrument.volume_cap,
    }
    return tuple(text for text, breached in breaches.items() if breached)
