"""TradeCaptureReport and its acknowledgement, field by field: sections 5.3 and 5.4 of the gateway specification."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from enum import StrEnum

from member_sdk.sandbox._gateway import (
    BusinessReject,
    Field,
    Fields,
    Group,
    Message,
    RejectReason,
    SessionReject,
    repeating,
)
from member_sdk.sandbox.oboe._engine import Refusal
from member_sdk.sandbox.oboe._trades import EXCHANGE_FLAGS, Terms, Trade

_PARTIES = Group(453, 448, 447, 452)
_SIDES = Group(552, 54, _PARTIES, 15, 29, 1139)
_TIMESTAMPS = Group(768, 769, 770)
_PUBLICATIONS = Group(2668, 2669, 2670)
_PRICE_CONDITIONS = Group(1838, 1839)
_PLAIN_TAGS = (55, 48, 22, 30, 31, 32, 487, 570, 571, 828, 829, 855, 939, 1003, 1041, 5681)

_SIDE_CODES = {"buy": "1", "sell": "2"}
_CAPACITY_CODES = {"DEAL": "1", "AOTC": "2"}
_WAIVER_CODES = {"NLIQ": "0", "OILQ": "1", "PRIC": "2", "LIS": "9"}
_SOURCES_BY_ROLE = {"7": ("N",), "1": ("N",), "36": ("D",), "17": ("N", "D")}

LEVELS = {"information": 1, "warning": 2, "alert": 3}
GATEWAY = "FIX_GATEWAY"
ENGINE = "OBOE_ENGINE"


class Action(StrEnum):
    """TradeReportTransType(487)."""

    ENTER = "0"
    CANCEL = "1"
    AMEND = "2"


_PENDING_STATUS = {Action.ENTER: 4, Action.CANCEL: 5, Action.AMEND: 6}


@dataclass(frozen=True, slots=True)
class Request:
    report_id: str
    action: Action
    trade_id: str | None
    terms: Terms


def read_request(message: Message) -> Request:
    """Apply the gateway's own checks, which are about form. Content is for the engine to judge."""
    message.restrict(*_PLAIN_TAGS, _SIDES, _TIMESTAMPS, _PUBLICATIONS, _PRICE_CONDITIONS)
    body = Fields([(tag, value.strip(" ")) for tag, value in message])
    for tag in 448, 571:
        if (tag, "") in list(body):
            raise SessionReject(RejectReason.TAG_WITHOUT_VALUE, f"Tag {tag} has only spaces", tag)
    body.require(55, 552, 768)
    body.choice(22, "4")
    body.choice(570, "Y", "N")
    body.choice(828, "0")
    body.optional_choice(939, "0")
    request = Request(body[571], Action(body.choice(487, *Action)), _text(body, 1003), _read_terms(body))
    if request.action is Action.ENTER and request.trade_id:
        raise BusinessReject(0, "TradeID(1003) is not allowed on a new report", request.report_id)
    if request.action is not Action.ENTER and not request.trade_id:
        raise BusinessReject(5, "TradeID(1003) is required to amend or cancel", request.report_id)
    return request


def _read_terms(message: Fields) -> Terms:
    side, execution = _only_entry(message, _SIDES), _only_entry(message, _TIMESTAMPS)
    execution.choice(770, "1")
    parties = _read_parties(side)
    flags = {
        "ACTX": message.optional_choice(829, "37"),
        "BENC": message.optional_choice(855, "64"),
        "SDIV": 1838 in message and _only_entry(message, _PRICE_CONDITIONS).choice(1839, "13"),
        "NODEF": side.optional_choice(1139, "NODEF"),
    }
    return Terms(
        isin=message[48],
        market=message.choice(30, "XMSM", "XESM", "XATL"),
        side=_named(side, 54, _SIDE_CODES),
        price=_amount(message, 31, places=4),
        quantity=_amount(message, 32, places=0),
        currency=side[15],
        traded_at=execution.timestamp(769),
        capacity=_named(side, 29, _CAPACITY_CODES),
        entering_firm=parties["7"][448],
        executing_firm=parties["1"][448],
        trader=parties["36"][448],
        counterparty=parties["17"][448],
        counterparty_is_person=parties["17"][447] == "D",
        waiver=_read_waiver(message),
        flags=frozenset(flag for flag, present in flags.items() if present),
        exchange_flags=_read_exchange_flags(message),
        reference=_text(message, 1041),
    )


def _read_parties(side: Fields) -> dict[str, Fields]:
    side.require(453)
    entries = side.group(_PARTIES)
    parties = {entry.choice(452, *_SOURCES_BY_ROLE): entry for entry in entries}
    if not len(entries) == len(parties) == len(_SOURCES_BY_ROLE):
        raise _bad_value(453, "must hold the roles 7, 1, 36 and 17, once each")
    for role, entry in parties.items():
        entry.choice(447, *_SOURCES_BY_ROLE[role])
        _text(entry, 448)
    return parties


def _read_waiver(message: Fields) -> str | None:
    if 2668 not in message:
        return None
    publication = _only_entry(message, _PUBLICATIONS)
    publication.choice(2669, "0")
    return _named(publication, 2670, _WAIVER_CODES)


def _read_exchange_flags(message: Fields) -> tuple[str, ...]:
    flags = tuple(message[5681].split(",")) if 5681 in message else ()
    if len(flags) > 3 or len(EXCHANGE_FLAGS.intersection(flags)) != len(flags):
        raise _bad_value(5681, f"takes up to three of {', '.join(sorted(EXCHANGE_FLAGS))}, separated by commas")
    return flags


def _only_entry(fields: Fields, layout: Group) -> Fields:
    entries = fields.group(layout)
    if len(entries) != 1:
        raise _bad_value(layout.count, "must be 1")
    return entries[0]


def _named(fields: Fields, tag: int, codes: dict[str, str]) -> str:
    code = fields.choice(tag, *codes.values())
    return next(name for name in codes if codes[name] == code)


def _text(fields: Fields, tag: int) -> str | None:
    text = fields.get(tag)
    if text is not None and len(text) > 52:
        raise _bad_value(tag, "is longer than 52 characters")
    return text or None


def _amount(fields: Fields, tag: int, places: int) -> Decimal:
    amount = fields.decimal(tag)
    whole, _, fraction = fields[tag].partition(".")
    if amount <= 0 or len(fraction.rstrip("0")) > places or len(whole.lstrip("0") + fraction) > 20:
        raise _bad_value(tag, f"must be above zero, with at most 20 digits and {places} decimal places")
    return amount


def _bad_value(tag: int, rule: str) -> SessionReject:
    return SessionReject(RejectReason.VALUE_OUT_OF_RANGE, f"Tag {tag} {rule}", tag)


def accepted(request: Request, trade: Trade, remarks: Sequence[tuple[int, str]]) -> list[Field]:
    warnings = () if trade.cancelled else trade.warnings
    return [
        *_instrument(request.terms),
        *_status_information(warnings, remarks),
        *_waiver(request.terms),
        *_timestamps(trade),
        *_verdict(request, status=0, trade_id=trade.trade_id),
        (1390, _publish_indicator(trade)),
        (5681, ";".join(request.terms.exchange_flags) or None),
    ]


def pending(request: Request, source: str) -> list[Field]:
    """From the engine, the first half of an amendment; from the gateway, an admission that it does not know."""
    verdict = _verdict(request, _PENDING_STATUS[request.action], request.trade_id)
    return [*_instrument(request.terms), *_waiver(request.terms), *verdict, (5177, source)]


def rejected(request: Request, refusal: Refusal) -> list[Field]:
    verdict = _verdict(request, status=1, trade_id=request.trade_id, reason=refusal.reason)
    return [*_instrument(request.terms), *_waiver(request.terms), *verdict, (1328, refusal.text), (5177, ENGINE)]


def notice(trade: Trade, report_id: str, *, from_gui: bool, superseded: bool = False) -> list[Field]:
    """A report from the venue: the copy of a GUI entry, or the news that a deferred trade has been published."""
    parties: list[list[Field]] = [
        [(448, trade.entering_firm), (447, "N"), (452, 7)],
        [(448, trade.executing_firm), (447, "N"), (452, 1)],
        [(448, trade.trader), (447, "D"), (452, 36)],
        [(448, trade.counterparty), (447, "D" if trade.counterparty_is_person else "N"), (452, 17)],
    ]
    side: list[Field] = [
        (54, _SIDE_CODES[trade.side]),
        *repeating(453, parties),
        (15, trade.currency),
        (29, _CAPACITY_CODES[trade.capacity]),
        (1139, "NODEF" if "NODEF" in trade.flags else None),
    ]
    action = Action.CANCEL if trade.cancelled else Action.AMEND if trade.amendments or superseded else Action.ENTER
    return [
        *_instrument(trade),
        *_status_information(trade.warnings if from_gui and not (superseded or trade.cancelled) else ()),
        *_waiver(trade),
        *repeating(552, [side]),
        *_timestamps(trade),
        *repeating(1838, [[(1839, 13)]] if "SDIV" in trade.flags else []),
        (30, trade.market),
        (31, f"{trade.price:.4f}"),
        (32, int(trade.quantity)),
        (487, action),
        (570, False),
        (571, report_id),
        (828, 0),
        (829, 37 if "ACTX" in trade.flags else None),
        (855, 64 if "BENC" in trade.flags else None),
        (939, 6 if superseded else 0),
        (979, "GUI" if from_gui else ENGINE),
        (1003, trade.trade_id),
        (1011, None if from_gui else 100),
        (1041, trade.reference),
        (1390, _publish_indicator(trade)),
        (5177, ENGINE if superseded else None),
        (5681, ",".join(trade.exchange_flags) or None),
    ]


def _instrument(terms: Terms) -> list[Field]:
    return [(55, "[N/A]"), (48, terms.isin), (22, 4)]


def _status_information(warnings: Sequence[str], remarks: Sequence[tuple[int, str]] = ()) -> list[Field]:
    entries = [*((LEVELS["warning"], text) for text in warnings), *remarks]
    return repeating(25104, [[(25105, level), (25106, text)] for level, text in entries])


def _waiver(terms: Terms) -> list[Field]:
    return repeating(2668, [[(2669, 0), (2670, _WAIVER_CODES[terms.waiver])]] if terms.waiver else [])


def _timestamps(trade: Trade) -> list[Field]:
    publication = 12 if trade.amendments or trade.cancelled else 11
    entries = [_timestamp(trade.traded_at, 1)]
    if trade.published_at:
        entries.append(_timestamp(trade.published_at, publication))
    elif trade.publish_at and not trade.cancelled:
        entries.append([*_timestamp(trade.publish_at, publication), (28748, 1)])
    return repeating(768, entries)


def _timestamp(moment: datetime, kind: int) -> list[Field]:
    return [(769, f"{moment:%Y%m%d-%H:%M:%S.%f}"), (770, kind)]  # microseconds, unlike the gateway's own times


def _verdict(request: Request, status: int, trade_id: str | None, reason: int | None = None) -> list[Field]:
    return [
        (150, "F"),
        (487, request.action),
        (571, request.report_id),
        (751, reason),
        (939, status),
        (1003, trade_id),
        (1041, request.terms.reference),
    ]


def _publish_indicator(trade: Trade) -> int:
    return 2 if trade.deferred else 1
