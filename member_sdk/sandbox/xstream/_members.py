"""The connections that the exchange has set up, and the firms and traders behind them."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from member_sdk.sandbox._gateway import Field, Session, repeating


@dataclass(frozen=True, slots=True)
class Member:
    session: Session
    firm: str
    """A firm is named after its first session."""
    traders: Collection[str]
    """Those whom a counterparty can reach here."""
    acts_for_anyone: bool
    drop_copy: bool

    @property
    def comp_id(self) -> str:
        return self.session.comp_id

    @property
    def username(self) -> str:
        return f"{self.comp_id}FIX"

    @property
    def usual_trader(self) -> str:
        return min(self.traders)


class Members:
    def __init__(self) -> None:
        self._members: dict[str, Member] = {}

    def __getitem__(self, comp_id: str) -> Member:
        return self._members[comp_id]

    def __iter__(self) -> Iterator[Member]:
        return iter(self._members.values())

    def add(self, session: Session, firm: str, traders: Collection[str] | None, drop_copy: bool) -> Member:
        named = traders or [f"TRADER{len(self._members) + 1}"]
        self._members[session.comp_id] = Member(session, firm, named, traders is None, drop_copy)
        return self._members[session.comp_id]

    def of_firm(self, firm: str) -> list[Member]:
        return [member for member in self if member.firm == firm]

    def copied_on(self, comp_id: str) -> list[Member]:
        """The sessions that get drop copies of this one's reports."""
        return [other for other in self.of_firm(self[comp_id].firm) if other.drop_copy and other.comp_id != comp_id]

    def reach(self, trader: str, asking_firm: str) -> Member | None:
        """The session of a contra trader. If two firms use the name, it means the other one."""
        found = [member for member in self if trader in member.traders]
        return min(found, key=lambda member: (member.firm == asking_firm, member.drop_copy), default=None)


def parties(roles: dict[int, str | None]) -> list[Field]:
    """The Parties block for these PartyIDs by PartyRole."""
    return repeating(453, [[(448, party), (447, "C"), (452, role)] for role, party in roles.items() if party])
