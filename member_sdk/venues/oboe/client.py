"""The OBOE client."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping
from datetime import datetime
from functools import partial
from typing import Unpack

from pydantic import BaseModel

from member_sdk.client.client import Client
from member_sdk.client.core import FOREIGN, Compose
from member_sdk.client.handles import Handles
from member_sdk.client.request import Request, check_id, conflict
from member_sdk.errors import InvalidRequest, Rejected
from member_sdk.fix.validation import given, plain, validated
from member_sdk.fix.values import Number
from member_sdk.journal.table import View
from member_sdk.session.quirks import pack_tags
from member_sdk.venues.oboe.codes import Name, TradeStatus, Transaction
from member_sdk.venues.oboe.config import OboeConfig
from member_sdk.venues.oboe.core import PUBLISH, PUBLISHED_BY_HAND, OboeCore
from member_sdk.venues.oboe.messages import TradeCaptureReport
from member_sdk.venues.oboe.notices import late_change, late_report
from member_sdk.venues.oboe.profile import PROTECTED_TAGS
from member_sdk.venues.oboe.state import TradeState, moment, terms_in
from member_sdk.venues.oboe.terms import TradeTerms, check_past
from member_sdk.venues.oboe.trade import ReportedTrade, ReportOptions, TradeChanges

log = logging.getLogger("member_sdk.oboe")

_CLEARED: dict[str, object] = {"waiver": None, "flags": (), "reference": None}


class _Resolution(BaseModel, defer_build=True):
    trade_id: Name


class OboeReporter(Client):
    """Reports trades to the Irish Stock Exchange. A report waits until OBOE is open."""

    _core: OboeCore

    def __init__(self, config: OboeConfig, *, clock: Callable[[], datetime] | None = None) -> None:
        OboeConfig._require(config)
        self._core = OboeCore(config, clock)
        super().__init__(self._core.services)
        self._core.show = self._result
        self.config = config
        self._defaults = config.model_dump(include={"market", "capacity", "trader"}, exclude_none=True)
        self._defaults["executing_lei"] = config.lei
        self._handle = Handles[TradeState, ReportedTrade](partial(ReportedTrade, self)).of

    @property
    def trades(self) -> Mapping[str, ReportedTrade]:
        """Every accepted trade in the journal by its id, oldest first."""
        return View(self._core.trades, self._handle)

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

        `tags` are more fields for the message, for a gateway that wants them.
        """
        core, kind = self._core, Transaction.NEW
        stated = {"isin": isin, "side": side, "quantity": quantity, "price": price, "traded_at": traded_at}
        fields = self._defaults | stated | {"counterparty": counterparty}
        fields["tags"] = pack_tags(tags, TradeCaptureReport, PROTECTED_TAGS)
        terms = validated(TradeTerms, fields | given(options, ReportOptions.__optional_keys__))
        now = core.clock()
        check_past(terms.traded_at, now)

        def earlier() -> Request | None:
            return None if id is None else core.earlier(id, kind, id, terms, lambda sent: terms_in(sent.frame))

        def compose(wire_id: str, now: datetime) -> tuple[str, bytes]:
            if id is not None and id in core.trades:
                raise InvalidRequest(f"id: OBOE has accepted {id!r} while this report waited")
            return core.report_type, terms.render(self.config.lei, kind, wire_id, None)

        if request := earlier():
            return self.trades[(await core.join(request)).target]
        if id is not None and id.startswith(FOREIGN) and id in core.trades:
            raise conflict("already names a trade that was entered elsewhere", Request(id, kind, id, ""))
        own_id = id or core.wire_ids()
        if late := late_report(terms.traded_at, terms.flags, now):
            log.warning("%r: %s", own_id, late)
        try:
            await core.submit(Request(own_id, kind.value, own_id, "", terms=terms), compose, generated=id is None)
        except InvalidRequest:
            if not earlier():  # or the venue has accepted a first try after all
                raise
        return self._handle(core.trades[own_id])

    async def resolve(self, id: str, *, accepted: bool, trade_id: str | None = None) -> ReportedTrade | None:
        """Settle an unresolved request by what OBOE's GUI shows. An accepted new report needs its `trade_id`.

        One that was not accepted ends as NotSent, which frees its id. For a trade that is `overdue`,
        `accepted=True` says that the GUI shows it as published.
        """
        accepted = plain("accepted", accepted)  # NaN would count as true
        request = self._core.requests.get(check_id(id))
        if accepted and not (request and request.open) and (trade := self.trades.get(id)) and trade.overdue:
            await self._core.write_note({"type": PUBLISHED_BY_HAND, "id": trade.id})
            return trade
        if request is None or not request.open or request.send_again:
            raise InvalidRequest(f"id: {id!r} is not an unresolved request")
        if accepted and self._core.makes_trade(request):
            trade_id = validated(_Resolution, given({"trade_id": trade_id}, {"trade_id"})).trade_id
            holder = self._core.trades.holder(trade_id, terms_in(request.frame), request.sent_at, by_hand=True)
            if holder is not None and holder.first_sent_at:
                raise InvalidRequest(f"trade_id: {trade_id!r} is that of an earlier report, for {holder.id!r}")
        note = {"type": "resolved", "wire_id": request.wire_id, "accepted": bool(accepted), "trade_id": trade_id}
        await self._core.write_note(note)
        # An accepted cancel is only half of a `publish_now`.
        return self._result(await self._core.join(request)) if accepted else None

    async def _change(self, target: str, kind: Transaction, changes: Mapping[str, object], id: str | None) -> None:
        core = self._core
        if "traded_at" in changes:
            raise InvalidRequest("traded_at: cannot be amended; cancel the trade and report it anew")
        cleared = {name: _CLEARED[name] for name in changes if name in _CLEARED}
        changes = cleared | given(changes, TradeChanges.__optional_keys__)
        if kind is Transaction.AMEND and not changes:
            raise InvalidRequest("an amendment needs something to change")
        asked = {name: value for name, value in self._merged(target, changes) if name in changes}

        def changes_of(sent: Request) -> dict[str, object]:
            return {name: value for name, value in terms_in(sent.frame) if name in (sent.detail or ())}

        def compose(wire_id: str, now: datetime) -> tuple[str, bytes] | None:
            if core.busy(target):
                return None
            trade_id = self._standing(target).trade_id
            return core.report_type, self._merged(target, asked).render(self.config.lei, kind, wire_id, trade_id)

        if id is not None and (earlier := core.earlier(id, kind, target, asked, changes_of)):
            await core.join(earlier)
        elif not (kind is Transaction.CANCEL and self._is_gone(target)):
            self._standing(target)
            request = Request(id or core.wire_ids(), kind.value, target, "", detail=list(asked), terms=asked)
            await self._submit_change(request, compose, generated=id is None)

    async def _publish_now(self, target: str, id: str | None) -> None:
        core = self._core

        def is_public() -> bool:
            return core.trades[target].status is TradeStatus.PUBLISHED

        def check() -> None:
            if is_public():
                raise InvalidRequest(f"the trade {target!r} is already published")
            if not core.trades[target].owed:
                self._standing(target)

        def compose(wire_id: str, now: datetime) -> tuple[str, bytes] | None:
            if core.busy(target):
                return None
            check()
            return core.compose_publish(target, wire_id, now)

        earlier = None if id is None else core.earlier(id, PUBLISH, target, {}, lambda sent: {})
        if under_way := earlier or core.publishing(target):
            await core.join(under_way)
            return
        try:
            check()
            request = Request(id or core.wire_ids(), PUBLISH, target, "", terms={})
            await self._submit_change(request, compose, generated=id is None)
        except InvalidRequest:
            if not is_public():  # or there is nothing left to do
                raise

    async def _submit_change(self, request: Request, compose: Compose, *, generated: bool) -> None:
        """Past T+2 by our calendar it is sent all the same, for the venue decides."""
        core = self._core
        if late := late_change(moment(core.trades[request.target].reported_at), core.clock()):
            log.warning("%r: %s", request.target, late)
        try:
            await core.submit(request, compose, generated=generated)
        except Rejected as error:
            if late:
                error.add_note(late.text)
            if core.trades[request.target].owed:
                error.add_note("the trade is cancelled and not reported anew; call publish_now() again")
            raise

    def _merged(self, target: str, changes: Mapping[str, object]) -> TradeTerms:
        return validated(TradeTerms, dict(self._core.terms_to_repeat(self._core.trades[target])) | dict(changes))

    def _is_gone(self, target: str) -> bool:
        """Cancelled, and not merely between the two steps of `publish_now`."""
        return self._core.trades[target].cancelled and self._core.publishing(target) is None

    def _standing(self, target: str) -> TradeState:
        if self._is_gone(target):
            raise InvalidRequest(f"the trade {target!r} is cancelled")
        return self._core.trades[target]

    def _result(self, request: Request) -> ReportedTrade | None:
        trade = self._core.trades.lookup(request.target)
        return None if trade is None else self._handle(trade)
