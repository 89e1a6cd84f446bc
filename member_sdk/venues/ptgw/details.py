"""From a report's wire fields to the values that a `FeedTrade` shows."""

from __future__ import annotations

import string
from contextlib import suppress
from datetime import date, datetime
from typing import Any

from member_sdk.fix.message import Message
from member_sdk.fix.values import read_date, read_timestamp
from member_sdk.venues.ptgw.codes import ContraBook, Deferral, PartyRole, ReservedCode, TradeType, Waiver
from member_sdk.venues.ptgw.messages import Details, Party, PublicationRule

NAMED_ROLES = (
    PartyRole.FIRM,
    PartyRole.TRADER_GROUP,
    PartyRole.TRADER,
    PartyRole.CLEARING_MEMBER,
    PartyRole.COUNTERPARTY,
)
_RESERVED_CODES = {
    PartyRole.CLIENT: (ReservedCode.NONE, ReservedCode.AGGR, ReservedCode.PNAL),
    PartyRole.DECISION_MAKER: (ReservedCode.NONE,),
    PartyRole.EXECUTOR: (ReservedCode.CLIENT,),
}
_REAL_CODES = range(4, 2**32)
_FLAGS: dict[int | None, bool] = {0: False, 1: True}
_DIRECT_ACCESS = 5
_DEFERRAL = 1
_BASE_62 = {digit: value for value, digit in enumerate(string.digits + string.ascii_uppercase + string.ascii_lowercase)}


def read_details(message: Message) -> dict[str, Any]:
    wire = Details.decode(message)
    values = dict(wire.__dict__)
    del values["origination"], values["publication_rules"], values["publish_time"]
    parties = {party.role: party for party in wire.parties}  # of two with one role, the last counts
    for role in NAMED_ROLES:
        values[role.value] = parties[role].id if role in parties else None
    for role in _RESERVED_CODES:
        values[role.value] = _short_code(parties[role], role) if role in parties else None
    values["publish_at"], values["publish_on"] = time_or_date(wire.publish_time)
    rules = wire.publication_rules
    values.update(
        cleared=_FLAGS.get(wire.cleared),
        novated=_FLAGS.get(wire.novated),
        algorithmic=_FLAGS.get(wire.algorithmic, False),
        direct_access=wire.origination == _DIRECT_ACCESS,
        order_attributes=tuple(attribute.type for attribute in wire.order_attributes if attribute.value),
        waivers=tuple(Waiver.from_wire(rule.reason) for rule in rules if not _defers(rule)),
        deferrals=tuple(Deferral.from_wire(rule.reason) for rule in rules if _defers(rule)),
        price_conditions=tuple(entry.condition for entry in wire.price_conditions),
        contra_book=wire.contra_book or (ContraBook.RFQ if wire.trade_type is TradeType.RFQ else None),
    )
    return values


def _short_code(party: Party, role: PartyRole) -> int | ReservedCode | None:
    if not (party.id.isascii() and party.id.isdigit() and len(party.id) < 20):
        return None
    number = int(party.id)
    if number in _REAL_CODES:
        return number
    return next((code for code in _RESERVED_CODES[role] if code.wire == str(number)), None)


def _defers(rule: PublicationRule) -> bool:
    return rule.type == _DEFERRAL if rule.type is not None else Deferral.from_wire(rule.reason) in tuple(Deferral)


def time_or_date(text: str | None) -> tuple[datetime | None, date | None]:
    if text is not None:
        with suppress(ValueError, OverflowError):
            moment = read_timestamp(text)
            return moment, moment.date()
        with suppress(ValueError):
            return None, read_date(text)
    return None, None


def decode_trade_id(trade_id: str) -> int:
    """Read a `trade_id` as a number in base 62. The specification gives no alphabet; this takes 0-9, A-Z, a-z."""
    if not trade_id or not _BASE_62.keys() >= set(trade_id):
        raise ValueError(f"trade_id: {trade_id!r:.40} is not a number in base 62")
    number = 0
    for digit in trade_id:
        number = number * 62 + _BASE_62[digit]
    return number
