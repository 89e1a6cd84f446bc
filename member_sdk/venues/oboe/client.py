"""The OBOE client."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Unpack

from pydantic import BaseModel

from member_sdk.client.client import Client
from member_sdk.client.handles import Handles
from member_sdk.client.request import check_id
from member_sdk.client.services import Services
from member_sdk.errors import InvalidRequest
from member_sdk.fix.validation import given, plain, validated
from member_sdk.fix.values import Number
from member_sdk.journal.table import View
from member_sdk.session.quirks import pack_tags
from member_sdk.venues.oboe.codes import Name
from member_sdk.venues.oboe.config import OboeConfig
from member_sdk.venues.oboe.entry import Report, ReportEntry
from member_sdk.venues.oboe.messages import TradeCaptureReport
from member_sdk.venues.oboe.profile import PROTECTED_TAGS, profile
from member_sdk.venues.oboe.reports import PUBLISHED_BY_HAND, RESOLVED, Reports, makes_trade
from member_sdk.venues.oboe.state import TradeState, terms_in
from member_sdk.venues.oboe.status import VenueStatus
from member_sdk.venues.oboe.trade import ReportedTrade, ReportOptions


class _Resolution(BaseModel, defer_build=True):
    trade_id: Name


class OboeReporter(Client):
    """Reports off-book trades to OBOE at Euronext Dublin. The client queues a report until OBOE is open."""

    def __init__(self, config: OboeConfig, *, clock: Callable[[], datetime] | None = None) -> None:
        OboeConfig._require(config)
        services = Services(config, clock, profile(fix_version=config.fix_version, simulation=config.simulation))
        super().__init__(services)
        self.config = config
        self._defaults = config.model_dump(include={"market", "capacity", "trader"}, exclude_none=True)
        self._defaults["executing_lei"] = config.lei
        self._handle = Handles[TradeState, ReportedTrade](
            lambda trade: ReportedTrade(self._entry, self._session, trade)
        ).of
        status = VenueStatus(self._state)
        status.watch(services.dispatch, self._session, config.timeout)
        self._entry: ReportEntry = ReportEntry(
            config, services.environment.now, Reports(self._state, status), self._state.requests, services.requests,
            services.dispatch, self._session, self._handle,
        )  # fmt: skip
        services.requests.register(self._entry)

    @property
    def trades(self) -> Mapping[str, ReportedTrade]:
        """Every accepted trade in the journal by its id, oldest first."""
        return View(self._entry.trades, self._handle)

    async def report(
        self,
        *,
        isin: str,
        side: str,
        quantity: Number,
        price: Number,
        traded_at: datetime,
        counterparty: str,
        id: str | None = None,
        tags: Mapping[int, object] | None = None,
        **options: Unpack[ReportOptions],
    ) -> ReportedTrade:
        """Report a trade, and return it once OBOE has accepted it.

        `tags` adds extra fields to the message, for a gateway that needs them.
        """
        stated = {"isin": isin, "side": side, "quantity": quantity, "price": price, "traded_at": traded_at}
        fields = self._defaults | stated | {"counterparty": counterparty}
        fields["tags"] = pack_tags(tags, TradeCaptureReport, PROTECTED_TAGS)
        fields |= given(options, ReportOptions.__optional_keys__)
        return self._handle(await self._entry.report(Report(fields, id=id)))

    async def resolve(self, id: str, *, accepted: bool, trade_id: str | None = None) -> ReportedTrade | None:
        """Record what OBOE's GUI shows about a request whose outcome is unknown.

        If the request took effect, pass `accepted=True`, and for a new report its `trade_id`. With `accepted=False` the
        request ends as NotSent, and you can use its id again. For a trade that is `overdue`, `accepted=True` records
        that the GUI shows it as published.
        """
        accepted = plain("accepted", accepted)  # NaN would count as true
        request = self._state.requests.get(check_id(id))
        if accepted and not (request and request.open) and (trade := self.trades.get(id)) and trade.overdue:
            await self._session.write_note({"type": PUBLISHED_BY_HAND, "id": trade.id})
            return trade
        if request is None or not request.open or request.send_again:
            raise InvalidRequest(f"id: {id!r} is not an unresolved request")
        if accepted and makes_trade(request):
            trade_id = validated(_Resolution, given({"trade_id": trade_id}, {"trade_id"})).trade_id
            holder = self._entry.trades.holder(trade_id, terms_in(request.frame), request.sent_at, by_hand=True)
            if holder is not None and holder.first_sent_at:
                raise InvalidRequest(f"trade_id: {trade_id!r} is that of an earlier report, for {holder.id!r}")
        note = {"type": RESOLVED, "wire_id": request.wire_id, "accepted": bool(accepted), "trade_id": trade_id}
        await self._session.write_note(note)
        if not accepted:
            return None
        await self._services.requests.join(request)  # an accepted cancel is only half of a `publish_now`
        return self.trades.get(request.target)
