"""The trade feed's messages, field by field: section 7.3 of MIT204."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

from member_sdk.sandbox._gateway import Field, Group, Message, RejectReason, SessionReject, repeating
from member_sdk.sandbox.ptgw._market import Report

_ALT_IDS = Group(454, 455, 456)
_UNDERLYINGS = Group(711, 311)
_PARTIES = Group(453, 448, 447, 452)
_PLAIN_CRITERIA = (150, 574, 828, 48, 167, 1227, 106, 54, 11, 37, 1)
_CRITERIA_VALUES = {
    150: ("F", "G", "H"),
    574: ("2", "4", "7", "22"),
    828: ("0", "30", "54", "99"),
    54: ("1", "2"),
    454: ("1",),
}

# PartyRole(452) to PartyID(448). Every trade is cleared, so the counterparty is the CCP.
_FIRM = {"1": "FIRM01", "17": "CCP01", "76": "GRP01", "100": "TRADER01", "24": "CLR01"}
_SHORT_CODES: list[list[Field]] = [
    [(448, 10045), (447, "P"), (452, 3), (2376, 23)],
    [(448, 0), (447, "P"), (452, 122)],
    [(448, 20077), (447, "P"), (452, 12), (2376, 24)],
]

# TradeReportType(856), ExecType(150), TradeReportTransType(487) and MatchStatus(573).
_KIND_CODES = {"trade": (0, "F", 0, 0), "cancel": (7, "H", 1, 1), "correction": (5, "G", 2, 0)}
_MATCH_TYPES = {"continuous": 4, "auction": 7, "rfq": 22}


def trade_capture_report(report: Report, *context: Field) -> list[Field]:
    """`context` holds the fields that say why it is being sent: live, as a retransmission, or to answer a query."""
    instrument = report.instrument
    report_type, exec_type, trans_type, match_status = _KIND_CODES[report.kind]
    return [
        (1180, report.partition),
        (1181, report.sequence),
        *context,
        (571, report.report_id),
        (1003, report.trade_id),
        (820, f"LK{report.trade_id}"),
        (572, report.ref_report_id),
        (1123, 0),
        (856, report_type),
        (150, exec_type),
        (20110, 1),
        (20111, 1),
        (487, trans_type),
        (573, match_status),
        (828, 99 if report.match == "rfq" else 0),
        (60, report.time),
        (32, report.quantity),
        (31, report.price),
        (64, _settlement_date(report.traded_at.date())),
        (574, _MATCH_TYPES[report.match]),
        (48, instrument.security_id),
        (22, 8),
        *repeating(454, [[(455, instrument.isin), (456, 4)]]),
        (167, instrument.security_type),
        (1227, instrument.segment),
        *repeating(552, [_side(report)]),
        (1301, instrument.market),
        (1125, report.traded_at),
        (27020, report.tvtic),
    ]


def _side(report: Report) -> list[Field]:
    firm: list[list[Field]] = [[(448, party), (447, "D"), (452, role)] for role, party in _FIRM.items()]
    auction, rfq = report.match == "auction", report.match == "rfq"
    return [
        (54, 1 if report.side == "buy" else 2),
        (1427, None if rfq else f"EX{report.order_id}"),
        *repeating(453, firm + _SHORT_CODES),
        (625, 2 if auction else None),
        (1115, "r" if rfq else 1),
        (1444, 4 if auction else 2 if report.side == "buy" else 1),
        (37, report.order_id),
        (11, report.client_order_id),
        (528, "A"),
        (1, report.account),
        (581, 1),
    ]


def _settlement_date(day: date) -> date:
    """Two weekdays on."""
    return day + timedelta(days={3: 4, 4: 4, 5: 3}.get(day.weekday(), 2))


@dataclass(frozen=True, slots=True)
class Criteria:
    """What a TradeCaptureReportRequest asks for: fields that a report must carry, all of them."""

    fields: frozenset[tuple[int, str]]
    parties: frozenset[tuple[str, str]]

    @classmethod
    def read(cls, query: Message) -> Self:
        query.restrict(568, 569, 22, *_PLAIN_CRITERIA, _ALT_IDS, _UNDERLYINGS, _PARTIES)
        for tag, allowed in _CRITERIA_VALUES.items():
            query.optional_choice(tag, *allowed)
        if 48 in query:
            query.choice(22, "8")
        fields = {(tag, query[tag]) for tag in _PLAIN_CRITERIA if tag in query}
        for entry in query.group(_ALT_IDS):
            entry.choice(456, "4")
            fields.add((455, entry[455]))
        fields.update((311, entry[311]) for entry in query.group(_UNDERLYINGS)[-1:])
        parties = set()
        for entry in query.group(_PARTIES):
            entry.optional_choice(447, "D")
            parties.add((entry.choice(452, *_FIRM), entry[448]))
        return cls(frozenset(fields), frozenset(parties))

    def admit(self, report: Report) -> bool:
        carried = {(tag, str(value)) for tag, value in trade_capture_report(report)}
        return self.fields <= carried and self.parties <= _FIRM.items()


@dataclass(frozen=True, slots=True)
class RecoveryEntry:
    """One partition in an ApplicationMessageRequest. `span` is the range to send again, if that is what is asked."""

    partition: str
    span: tuple[int, int] | None


def read_recovery_request(request: Message) -> list[RecoveryEntry]:
    layout = Group(1351, 1355, 1182, 1183)
    request.restrict(1346, 1347, layout)
    request.require(1346, 1351)
    retransmit = request.choice(1347, "0", "2") == "0"
    entries = [
        RecoveryEntry(entry[1355], (entry.integer(1182), entry.integer(1183)) if retransmit else None)
        for entry in request.group(layout)
    ]
    if not entries:
        raise SessionReject(RejectReason.VALUE_OUT_OF_RANGE, "NoApplIDs(1351) must be at least 1", 1351)
    if any(entry.span and (entry.span[0] < 1 or entry.span[1] < 0) for entry in entries):
        raise SessionReject(RejectReason.VALUE_OUT_OF_RANGE, "ApplSeqNums begin at 1", 1182)
    return entries
