"""What all parts of the CEESEG gateway share: its members, its instruments and the day's request ids."""

from datetime import time
from typing import Any, Unpack

from member_sdk.sandbox._gateway import Message, Options, Session
from member_sdk.sandbox._trading import Liquidity, Order, Refusal, TradingGateway
from member_sdk.sandbox.ceeseg._instruments import INSTRUMENTS, LIQUIDITY, Instrument, listing
from member_sdk.sandbox.ceeseg._members import Member, SessionType
from member_sdk.sandbox.ceeseg._requests import DuplicateId
from member_sdk.sandbox.ceeseg._statistics import Statistics


class Venue(TradingGateway[Any]):
    """The parts are built on this, and on each other in the order in which `CeesegGateway` makes them."""

    timezone = "Europe/Vienna"
    seeded_liquidity = LIQUIDITY
    fill_per_level = True

    def __init__(
        self, session_type: SessionType, liquidity: Liquidity | None, opening_hours: bool, **options: Unpack[Options]
    ) -> None:
        """The books start empty, as orders that cross are reported to parts that do not exist yet."""
        super().__init__(dict.fromkeys(liquidity or (), ()), **options)
        self._opening_hours = opening_hours
        self._used_ids: set[tuple[object, ...]] = set()
        self.members: dict[str, Member] = {}
        self.enrol(self.first_member.comp_id, session_type)
        self.instruments = {instrument.isin: instrument for instrument in INSTRUMENTS}
        self.instruments |= {isin: listing(isin) for isin in self.exchange.books if isin not in self.instruments}
        for isin in liquidity or ():
            if self.instruments[isin].kind == "index":
                raise ValueError(f"{isin} is an index, which has no book")
        self.statistics = Statistics(self.instruments.values())

    # Members

    def enrol(self, name: str, session_type: SessionType | None, firm: str | None = None, subgroup: str = "") -> Member:
        self.members[name] = Member(name, firm or name, subgroup, f"TRD{len(self.members) + 1:03d}", session_type)
        return self.members[name]

    def watchers(self, order: Order) -> list[Session]:
        """The sessions that hear of an order: its own, and those that get drop copies."""
        owner = self.members[order.member]
        return [session for session in self.sessions.values() if self.members[session.comp_id].sees_orders_of(owner)]

    def use_id(self, session: Session, message: Message, tag: int) -> None:
        """Use up a request's identifier for the rest of the day, whatever becomes of the request."""
        key: tuple[object, ...] = session.comp_id, message.type, message[tag]
        if tag == 11:  # sessions that get each other's drop copies share their ClOrdIDs
            key = self.members[session.comp_id].desk, message[tag]
        elif tag == 571:
            key = session.comp_id, message[48], tag, message[tag]
        if key in self._used_ids:
            raise DuplicateId(tag)
        self._used_ids.add(key)

    def begin_day(self) -> None:
        self._used_ids = {(self.members[order.member].desk, order.client_id) for order in self.exchange.live_orders()}
        self.statistics.begin_day()

    # Markets

    def listed(self, isin: str, mic: str) -> Instrument:
        instrument = self.instruments.get(isin)
        if instrument is None or instrument.market != mic:
            raise Refusal(f"Unknown instrument {isin} on {mic}")
        return instrument

    def tradable(self, isin: str, mic: str, currency: str | None = None) -> Instrument:
        instrument = self.listed(isin, mic)
        if instrument.kind == "index":
            raise Refusal(f"{isin} is an index, which does not trade")
        if currency not in (None, instrument.currency):
            raise Refusal(f"{isin} trades in {instrument.currency}")
        return instrument

    def is_between(self, opens: time, closes: time) -> bool:
        """Whether it is now within these hours. It always is, unless the sandbox was told to keep opening hours."""
        return not self._opening_hours or opens <= self.now().astimezone(self.zone).time() < closes

    # Hooks through which a part reaches those that are built on it

    def delete(self, order: Order, reason: int) -> None:
        """Cancel an order for a reason that ExecRestatementReason(378) gives."""
        raise NotImplementedError

    def on_status_change(self, isin: str) -> None:
        """An instrument's trading state has changed."""
