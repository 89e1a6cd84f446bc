"""Checking what a user asks to quote."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Annotated, NamedTuple, NotRequired, TypedDict

from pydantic import BaseModel, StrictBool

from member_sdk.errors import InvalidRequest
from member_sdk.fix.validation import given, validated
from member_sdk.fix.values import EXACT, Currency, Number
from member_sdk.trading.messages import one_of
from member_sdk.venues.ceeseg import short_codes
from member_sdk.venues.ceeseg.codes import Capacity, Market, SelfMatchId
from member_sdk.venues.ceeseg.config import CeesegConfig
from member_sdk.venues.ceeseg.data.catalogue import Catalogue
from member_sdk.venues.ceeseg.data.codes import TradingModel
from member_sdk.venues.ceeseg.data.instrument import Instrument
from member_sdk.venues.ceeseg.messages import Attribute
from member_sdk.venues.ceeseg.quotes.messages import Conditions, Prices, QuoteType
from member_sdk.venues.ceeseg.quotes.state import Offering

MOST_ENTRIES = 1000
_CAPACITIES = (Capacity.DESIGNATED_SPONSOR, Capacity.ISSUER)
_DEFAULTS = {"market", "self_match_id", "liquidity_provision"}
_MOST_SETTINGS = 256


class QuoteOptions(TypedDict, total=False):
    """What a quote may set besides its prices. Where the config has the same key, that is the default."""

    quote_type: QuoteType | str | None
    market: Market | str | None
    currency: str | None
    capacity: Capacity | str | None
    executor_code: str | int | None
    executor_type: str | None
    decision_maker_code: str | int | None
    decision_maker_type: str | None
    self_match_id: int | None
    liquidity_provision: bool | None
    skip_price_check: bool | None
    skip_value_check: bool | None
    skip_volume_check: bool | None


class QuoteTerms(TypedDict):
    """One entry of a mass quote."""

    isin: str | Instrument
    bid: Number
    bid_size: Number
    offer: Number
    offer_size: Number
    currency: NotRequired[str | None]


_ENTRY_KEYS = frozenset(QuoteTerms.__annotations__)


class _Options(BaseModel, defer_build=True):
    quote_type: QuoteType = QuoteType.TRADABLE
    market: Market
    currency: Currency | None = None
    capacity: Annotated[Capacity, one_of(*_CAPACITIES)]
    self_match_id: SelfMatchId | None = None
    liquidity_provision: StrictBool = False
    skip_price_check: StrictBool = False
    skip_value_check: StrictBool = False
    skip_volume_check: StrictBool = False


class _Setting(NamedTuple):
    """A call's options, checked."""

    conditions: Conditions
    currency: str | None
    attributes: tuple[Attribute, ...]


class Checks:
    """A market maker passes the same options all day, so each combination is checked once."""

    def __init__(self, config: CeesegConfig, instruments: Catalogue) -> None:
        self._config, self._instruments = config, instruments
        capacity = config.capacity if config.capacity in _CAPACITIES else Capacity.DESIGNATED_SPONSOR
        self._defaults = config.model_dump(include=_DEFAULTS, exclude_none=True) | {"capacity": capacity}
        self._settings: dict[object, _Setting] = {}

    def single(self, entry: Mapping[str, object], options: Mapping[str, object]) -> Offering:
        setting = self._setting(options)
        prices = self._prices(setting, entry)
        return Offering(setting.conditions, {prices.isin: prices})

    def mass(self, entries: Sequence[object], options: Mapping[str, object]) -> Offering:
        setting, by_isin = self._setting(options), dict[str, Prices]()
        if not 0 < len(entries) <= MOST_ENTRIES:
            raise InvalidRequest(f"entries: there must be 1 to {MOST_ENTRIES:,}")
        for index, entry in enumerate(entries):
            if not isinstance(entry, Mapping):
                raise InvalidRequest(f"entries[{index}]: must be a mapping, not {type(entry).__name__}")
            try:
                prices = self._prices(setting, entry)
            except InvalidRequest as error:
                raise InvalidRequest(f"entries[{index}].{error}") from None
            if by_isin.setdefault(prices.isin, prices) is not prices:
                raise InvalidRequest(f"entries[{index}].isin: {prices.isin} is quoted twice")
        return Offering(setting.conditions, by_isin)

    def cancel(self, names: Sequence[object], options: Mapping[str, object]) -> tuple[Conditions, list[str]]:
        conditions = self._setting(options).conditions
        if not 0 < len(names) <= MOST_ENTRIES:
            raise InvalidRequest(f"isin: name 1 to {MOST_ENTRIES:,} instruments, or use the trader's cancel_all()")
        return conditions, list(dict.fromkeys(self._instruments.isin(name, conditions.market) for name in names))

    def _setting(self, options: Mapping[str, object]) -> _Setting:
        key = tuple((name, type(value), repr(value)) for name, value in options.items())
        if (setting := self._settings.get(key)) is None:
            if len(self._settings) >= _MOST_SETTINGS:
                self._settings.clear()
            setting = self._settings[key] = self._checked(given(options, QuoteOptions.__optional_keys__))
        return setting

    def _checked(self, options: Mapping[str, object]) -> _Setting:
        chosen = validated(_Options, {**self._defaults, **options})
        codes = {name: value for name, value in options.items() if name in short_codes.NAMES}
        conditions = Conditions(
            quote_type=chosen.quote_type,
            market=chosen.market,
            capacity=chosen.capacity,
            instruction="c" if chosen.skip_price_check else None,
            skip_check=chosen.skip_value_check + 2 * chosen.skip_volume_check or None,
            parties=short_codes.parties(self._config, codes, chosen.capacity),
            self_match_id=chosen.self_match_id,
        )
        return _Setting(conditions, chosen.currency, (Attribute(),) if chosen.liquidity_provision else ())

    def _prices(self, setting: _Setting, entry: Mapping[str, object]) -> Prices:
        instruments, market = self._instruments, setting.conditions.market.wire
        fields = given(entry, _ENTRY_KEYS)
        if (name := fields.get("isin")) is not None:
            isin = fields["isin"] = instruments.isin(name, market)
            if currency := setting.currency or instruments.currency(isin, market) or self._config.currency:
                fields.setdefault("currency", currency)
        fields["attributes"] = setting.attributes
        prices = validated(Prices, fields)
        instruments.check_price(prices.isin, market, prices.bid, "bid")
        instruments.check_price(prices.isin, market, prices.offer, "offer")
        self._check_sides(setting.conditions, prices)
        return prices

    def _check_sides(self, conditions: Conditions, prices: Prices) -> None:
        instrument = self._instruments.get(prices.isin, conditions.market.wire)
        indicative = conditions.quote_type is QuoteType.PRICE_WITHOUT_TURNOVER
        least = instrument and instrument.min_quote_quantity
        for name, size in (("bid_size", prices.bid_size), ("offer_size", prices.offer_size)):
            if not (size or indicative):
                raise InvalidRequest(f"{name}: must be above zero, because a quote needs both sides")
            if size and least and size < least:
                raise InvalidRequest(f"{name}: {size} is below the minimum quote quantity of {least}")
        spread = EXACT.subtract(prices.offer, prices.bid)
        if instrument is not None:
            is_auction = instrument.trading_model is TradingModel.CONTINUOUS_AUCTION
        else:  # the other types of quote, and issuers, are for continuous auctions
            is_auction = conditions.quote_type is not QuoteType.TRADABLE or conditions.capacity is Capacity.ISSUER
        if spread < 0 or not (spread or is_auction):
            raise InvalidRequest(f"offer: must be above the bid of {prices.bid}, not {prices.offer}")
        if instrument is not None and (widest := instrument.max_quote_spread):
            # What a percentage is of is not said. The offer is the most lenient reading.
            most = EXACT.multiply(prices.offer, widest.scaleb(-2, EXACT)) if instrument.spread_is_percent else widest
            if spread > most:
                unit = "%" if instrument.spread_is_percent else ""
                raise InvalidRequest(f"offer: the spread of {spread} is wider than the maximum of {widest}{unit}")
