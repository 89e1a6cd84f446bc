"""What a member may ask for: sections 7.3.1 and 7.3.2 of MIT204."""

from dataclasses import dataclass
from typing import Self

from member_sdk.sandbox._gateway import Group, Message, RejectReason, SessionReject
from member_sdk.sandbox.ptgw._reports import Report
from member_sdk.sandbox.ptgw._trade_report import named_parties, trade_capture_report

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

_PARTY_ROLES = ("1", "17", "24", "76", "100")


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
            parties.add((entry.choice(452, *_PARTY_ROLES), entry[448]))
        return cls(frozenset(fields), frozenset(parties))

    def admit(self, report: Report) -> bool:
        carried = {(tag, str(value)) for tag, value in trade_capture_report(report) if value is not None}
        return self.fields <= carried and self.parties <= named_parties(report).items()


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
