"""The TradeCaptureReport, field by field: section 7.3.3 of MIT204."""

from datetime import UTC, datetime

from member_sdk.sandbox._gateway import Field, repeating
from member_sdk.sandbox.ptgw._reports import Report

# TradeReportType(856), ExecType(150), TradeReportTransType(487) and MatchStatus(573).
_KIND_CODES = {"trade": (0, "F", 0, 0), "cancel": (7, "H", 1, 1), "correction": (5, "G", 2, 0)}
# MatchType(574) and TradingSessionSubID(625).
_MATCH_CODES = {
    "continuous": (4, None),
    "auction": (7, "2"),
    "closing_auction": (7, "4"),
    "reopening_auction": (7, "6"),
    "opa_auction": (7, "7"),
    "closing_cross": (4, "z"),
    "rfq": (22, None),
}
_AUCTION = 7
_PRICE_TYPES = {"unit": None, "percent": 1, "yield": 9}
_CAPACITIES = {"AOTC": "A", "DEAL": "P", "MTCH": "R"}
_CROSS_TYPES = {None: None, "internal_cross": 5, "internal_btf": 6, "committed_cross": 7, "committed_btf": 8}
_WAIVERS = {"NLIQ": 0, "OILQ": 1, "ILQD": 4, "SIZE": 5}
_DEFERRALS = {"LRGS": 6, "ILQD": 7, "SIZE": 8}
_DELAY_MODES = {"SOD": 1, "EOD": 2, "NOON": 3}
_PUBLICATIONS = {None: None, "delayed": 1, "published": 2, "pre_released": 3, "published_early": 4}
_RESERVED_SHORT_CODES: dict[str | None, int] = {None: 0, "AGGR": 1, "PNAL": 2, "CLIENT": 3}

# PartyRoleQualifier(2376)
_ALGORITHM, _LEGAL_ENTITY, _NATURAL_PERSON = 22, 23, 24

_FIRM = "FIRM01"


def trade_capture_report(report: Report, *context: Field) -> list[Field]:
    """`context` holds the fields that say why it is being sent: live, as a retransmission, or to answer a query."""
    instrument = report.instrument
    report_type, exec_type, trans_type, match_status = _KIND_CODES[report.kind]
    fields: list[Field] = [
        (1180, report.partition),
        (1181, report.sequence),
        *context,
        (571, report.report_id),
        (1003, report.trade_id),
        (820, report.link_id),
        (572, None if report.kind == "trade" else report.ref_report_id),
        (1123, 0),
        (856, report_type),
        (150, exec_type),
        (20110, int(instrument.cleared)),
        (20111, int(instrument.cleared)),
        (487, trans_type),
        (573, match_status),
        (828, 99 if report.match == "rfq" else 0),
        (60, report.time),
        (32, report.quantity),
        (423, _PRICE_TYPES[instrument.quoted_in]),
        (31, report.price),
        (669, report.par_price),
        (236, report.bond_yield),
        (64, report.settles),
        (574, _MATCH_CODES[report.match][0]),
        (48, instrument.security_id),
        (22, 8),
        *repeating(454, [[(455, instrument.isin), (456, 4)]]),
        (167, instrument.security_type),
        (1227, instrument.segment),
        (541, instrument.maturity),
        *repeating(711, [[(311, instrument.underlying)]] if instrument.underlying else []),
        (106, instrument.issuer),
        (225, instrument.issued),
        (548, f"CR{report.trade_id}" if report.cross else None),
        (549, _CROSS_TYPES[report.cross]),
        *repeating(552, [_side(report)]),
        *_transparency(report),
        *repeating(1838, [[(1839, 17)]] if report.price_pending else []),
        (1301, instrument.market),
        (1125, report.traded_at),
        *_delay(report),
        (33005, _PUBLICATIONS[report.publication]),
        (33007, 1 if report.against_order_book else None),
        (27020, report.tvtic),
    ]
    return _overwritten(fields, report.tags) if report.tags else fields


def named_parties(report: Report) -> dict[str, str]:
    """PartyID(448) by PartyRole(452), short codes apart. The counterparty of a cleared trade is the CCP."""
    cleared = report.instrument.cleared
    contra_firm = _FIRM if report.cross in ("internal_cross", "internal_btf") else "FIRM02"
    parties = {
        "1": _FIRM,
        "17": "CCP01" if cleared else contra_firm,
        "76": report.trader_group,
        "100": report.trader,
        "24": "CLR01" if cleared else None,
    }
    return {role: party for role, party in parties.items() if party}


def _side(report: Report) -> list[Field]:
    match_type, phase = _MATCH_CODES[report.match]
    rfq = report.match == "rfq"
    decided_by = _ALGORITHM if report.algorithmic else _NATURAL_PERSON
    named: list[list[Field]] = [
        [(448, party), (447, "D"), (452, role)] for role, party in named_parties(report).items()
    ]
    parties = [
        *named,
        _short_code(3, report.client, _LEGAL_ENTITY),
        _short_code(122, report.decision_maker, decided_by),
        _short_code(12, report.executor, decided_by),
    ]
    return [
        (54, 1 if report.side == "buy" else 2),
        (1427, None if rfq else f"EX{report.order_id}"),
        *repeating(453, parties),
        (625, phase),
        (1115, "r" if rfq else 2 if report.quote else 1),
        (1444, 4 if match_type == _AUCTION else 2 if report.side == "buy" and not report.quote else 1),
        (37, report.order_id),
        (11, report.client_order_id),
        (528, _CAPACITIES[report.capacity]),
        (1, report.account),
        (581, 1 if report.account_type == "client" else 3),
        (2667, 1 if report.algorithmic else None),
        (1724, 5 if report.direct_access else None),
    ]


def _short_code(role: int, code: int | str | None, qualifier: int) -> list[Field]:
    if isinstance(code, int):
        return [(448, code), (447, "P"), (452, role), (2376, qualifier)]
    return [(448, _RESERVED_SHORT_CODES[code]), (447, "P"), (452, role)]


def _transparency(report: Report) -> list[Field]:
    entries: list[list[Field]] = []
    if report.waiver:
        entries.append([(2669, 0), (2670, _WAIVERS[report.waiver])])
    if report.deferral:
        entries.append([(2669, 1), (2670, _DEFERRALS[report.deferral])])
    return repeating(2668, entries)


def _delay(report: Report) -> list[Field]:
    if report.publish_at is None:
        return []
    if isinstance(report.publish_at, datetime):
        return [(27006, 0), (27007, f"{report.publish_at.astimezone(UTC):%Y%m%d-%H:%M:%S}")]
    day, event = report.publish_at
    return [(27006, _DELAY_MODES[event]), (27007, f"{day:%Y%m%d}")]


def _overwritten(fields: list[Field], tags: dict[int, str | None]) -> list[Field]:
    known = {tag for tag, _ in fields}
    added = [(tag, value) for tag, value in tags.items() if tag not in known]
    return [*((tag, tags.get(tag, value)) for tag, value in fields), *added]
