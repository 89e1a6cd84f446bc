"""What all of the CEESEG sandbox's controls need: the user's words turned into the venue's things, or a clear error."""

from decimal import Decimal

from member_sdk.sandbox._trading import Number, Side, TradingSandbox, positive
from member_sdk.sandbox.ceeseg._gateway import CeesegGateway
from member_sdk.sandbox.ceeseg._instruments import Instrument
from member_sdk.sandbox.ceeseg._markets import MARKETS
from member_sdk.sandbox.ceeseg._members import Member, check_one_of


class Controls(TradingSandbox[CeesegGateway]):
    def _member(self, member: str | None) -> Member:
        return self._gateway.members[self._gateway.session_of(member).comp_id]

    def _listed(self, isin: str) -> Instrument:
        if isin not in self._gateway.instruments:
            raise ValueError(f"{isin!r} is not listed; the instruments are {', '.join(self._gateway.instruments)}")
        return self._gateway.instruments[isin]

    def _tradable(self, isin: str) -> Instrument:
        if self._listed(isin).kind == "index":
            raise ValueError(f"{isin} is an index, which does not trade")
        return self._listed(isin)


def market(mic: str) -> str:
    check_one_of("mic", mic, tuple(MARKETS))
    return mic


def side_of(side: str) -> Side:
    check_one_of("side", side, tuple(Side))
    return Side(side)


def optional(name: str, value: Number | None) -> Decimal | None:
    return None if value is None else positive(name, value)


def printable(name: str, text: str) -> str:
    if not (text and text.isascii() and text.isprintable()):
        raise ValueError(f"{name} must be printable ASCII and not empty, not {text!r}")
    return text
