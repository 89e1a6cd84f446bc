"""What a back office needs to know of a venue. Each venue's package has a `back_office` module with a subclass."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import ClassVar, Generic, NamedTuple, TypeVar

from member_sdk.client.client import Client
from member_sdk.fix.codes import Side
from member_sdk.fix.message import Message
from member_sdk.fix.model import DecodeError
from member_sdk.journal.records import Record

C = TypeVar("C", bound=Client)

_SIDE = "54"
_OF_A_SIDE = {_SIDE, "37", "11", "1", "528"}

Fields = Mapping[str, str]
"""A message's values by tag. Of a tag that repeats, it has the first."""


class Trade(NamedTuple):
    """One side of a trade as it stands, by the journal, the venue or the firm's own file."""

    instrument: str
    side: Side | None
    quantity: Decimal
    price: Decimal
    time: datetime | None = None
    id: str | None = None
    """The firm's for the order, quote or trade."""
    strategy: str | None = None
    trade_id: str | None = None
    exec_id: str | None = None
    order_id: str | None = None
    counterparty: str | None = None
    is_copy: bool = False
    place: int = 0
    """Its cursor in the journal, or its row in a file."""


class Difference(NamedTuple):
    """With none of `ours` it is missing from the journal, and with none of `theirs` it is extra."""

    ours: tuple[Trade, ...]
    theirs: tuple[Trade, ...]


@dataclass(slots=True)
class Answer:
    """What came of asking the venue about today."""

    checked: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    """What this venue cannot be asked."""
    problems: list[str] = field(default_factory=list)
    differences: list[Difference] = field(default_factory=list)
    trades: list[Trade] | None = None
    """The venue's list, if that is still to be compared with the journal's."""
    asked_at: int = 0
    """Our trades past this cursor came after the question, and may be too new for that list."""


class BackOffice(ABC, Generic[C]):
    """It reads the state of a client whose journal is open."""

    instrument_tag: ClassVar[str] = "48"
    instrument_name: ClassVar[str] = "isin"
    """What a firm's file is likeliest to call the column of the instrument."""
    takes_blotters: ClassVar[bool] = False
    """Whether trades are reported to it from a blotter, which may then be the firm's file too."""
    wire_id_tags: ClassVar[tuple[str, ...]] = ()
    """The tags in which a message repeats an id that we have made for a request, the surest first."""

    def __init__(self, client: C) -> None:
        self.client, self._state = client, client._state

    def pairs(self, message: Message) -> list[tuple[str, str]]:
        """Its fields. A report of both sides of a trade is without the other side's terms, if that can be told."""
        pairs, ours = message.pairs(), None
        if sum(tag == _SIDE for tag, _ in pairs) > 1:
            with suppress(DecodeError):
                ours = self.our_side(message)
        if ours is None:
            return pairs
        kept, side = [], ours.wire
        for tag, value in pairs:
            side = value if tag == _SIDE else side
            if side == ours.wire or tag not in _OF_A_SIDE:
                kept.append((tag, value))
        return kept

    def our_side(self, message: Message) -> Side | None:
        return None

    def subject(self, record: Record, fields: Fields) -> str | None:
        """The id of the order or trade that the venue's own ids in a message name, if the state knows it."""
        return None

    def names(self, fields: Fields) -> Iterable[str]:
        """Names by which a later message may refer to the same thing, where the state keeps none."""
        return ()

    def event(self, record: Record, fields: Fields) -> str | None:
        """What a message from the venue tells, if its standard fields do not say."""
        return None

    @abstractmethod
    def trades(self, day: date) -> Iterator[Trade]:
        """The trades that were made on a venue day and still stand, as their corrections have left them."""

    @abstractmethod
    async def ask(self, today: date, progress: Callable[[int, int | None], object]) -> Answer:
        """Have a connected client check with the venue all that can be checked."""

    def doubts(self, day: date) -> Iterator[str]:
        """What the journal itself shows to be unsettled."""
        for request in self._state.requests.pending():
            if self._state.calendar.day_at(request.sent_at) <= day:
                yield f"the request {request.id!r} is unresolved; see `member-sdk resolve`"
