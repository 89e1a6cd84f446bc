"""The day's record of trades, corrections and cancels, and how each reads as a TradeCaptureReport."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

from member_sdk.sandbox._gateway import Field, Value, repeating
from member_sdk.sandbox._trading import Side
from member_sdk.sandbox.ceeseg._instruments import Instrument
from member_sdk.sandbox.ceeseg._members import Member
from member_sdk.sandbox.ceeseg._requests import SIDE_CODES
from member_sdk.sandbox.ceeseg._statistics import is_algorithmic
from member_sdk.sandbox.ceeseg._trades import amounts, short_date

# TrdType(828)
REGULAR, BLOCK, OTC = "0", "1", "54"

_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)
_EXECUTION_VENUE = 32  # PartySubIDType(803)


@dataclass(frozen=True, slots=True)
class Party:
    """A member's side of a trade."""

    member: Member
    order_id: str
    match_id: int
    fields: Mapping[int, str] = field(default_factory=dict)
    short_codes: Sequence[dict[int, str]] = ()
    liquidity: int | None = None
    reference: str | None = None
    """The member's own TradeReportID for an off-book trade."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Capture:
    """One event in the life of what one buyer bought from one seller."""

    instrument: Instrument
    price: Decimal
    quantity: Decimal
    day: date
    time: datetime
    settles: date
    exec_type: str | None
    """None for an off-book trade that is only submitted, which the public does not see."""
    match_id: int
    """What the public sees. Each party has its own."""
    parties: Mapping[Side, Party]
    trade_type: str = REGULAR
    report_type: int | None = None
    item: int | None = None
    phase: str | None = None

    def report(self, number: int, own: Side | None, about: Sequence[Field]) -> list[Field]:
        """The report for the party on side `own`, or for the public. `number` is unique only within the instrument."""
        party = self.parties[own] if own else None
        nanoseconds = (self.time - _EPOCH) // _MICROSECOND * 1000
        money = dict(amounts(self.instrument, self.price, self.quantity, self.settles))
        return [
            (571, f"{short_date(self.day)}{number:08d}{own[0].upper() if own else ''}"),
            (572, party.reference if party and self.trade_type == OTC else None),
            *about,
            (828, self.trade_type),
            (856, self.report_type if self.trade_type == OTC else None),
            (150, self.exec_type),
            (880, party.match_id if party else self.match_id),
            (824, self.item),
            (1903, self._tvtic(nanoseconds) if self.trade_type == REGULAR else None),
            (570, False),
            (55, self.instrument.symbol),
            (48, self.instrument.isin),
            (22, 4),
            (31, self.price),
            (32, self.quantity),
            (75, self.day),
            (60, self.time),
            (10060, nanoseconds),
            (63, 0),
            (64, self.settles),
            (30, self.instrument.market),
            (2667, None if party else int(any(is_algorithmic(each.short_codes) for each in self.parties.values()))),
            *repeating(552, [self._side(side, party if side is own else None, money) for side in SIDE_CODES]),
        ]

    def _tvtic(self, nanoseconds: int) -> str:
        return f"1{int(self.instrument.isin.encode().hex(), 16) % 10**20:020d}{nanoseconds:020d}1{self.match_id:010d}"

    def _side(self, side: Side, party: Party | None, money: Mapping[int, Value]) -> list[Field]:
        head: list[Field] = [(54, SIDE_CODES[side]), (37, party.order_id if party else 0)]
        if party is None:
            return [*head, (15, self.instrument.currency), (381, money[381]), (336, self.phase)]
        venue: list[Field] = [(802, 1), (523, self.instrument.market), (803, _EXECUTION_VENUE)]
        trader: list[Field] = [(448, party.member.trader), (447, "D"), (452, 12), *venue]
        codes: list[list[Field]] = [
            [(tag, code.get(tag)) for tag in (448, 447, 452, 2376)] for code in party.short_codes
        ]
        return [
            *head,
            (528, party.fields.get(528)),
            (15, self.instrument.currency),
            *((tag, party.fields.get(tag)) for tag in (526, 58, 1724, 10058)),
            (381, money[381]),
            (119, money[119]),
            (1444, party.liquidity),
            *repeating(453, [trader, *codes]),
            (336, self.phase),
            (157, money[157]),
            (159, money[159]),
            *((tag, party.fields.get(tag)) for tag in (155, 156) if self.trade_type != REGULAR),
        ]
