"""CEESEG's own codes."""

from __future__ import annotations

from typing import Annotated

from pydantic import BeforeValidator, Field

from member_sdk.fix.codes import Code
from member_sdk.fix.values import Text


class Market(Code):
    """A market that CEESEG reaches, by its MIC."""

    VIENNA = "XVIE"
    LJUBLJANA = "XLJU"
    PRAGUE = "XPRA"
    BUDAPEST = "XBUD"
    ZAGREB = "XZAG"


class Capacity(Code):
    """The capacity in which your firm trades. A quote is sent as a designated sponsor or as an issuer."""

    AGENCY = "agency", "A"
    PRINCIPAL = "principal", "P"
    RISKLESS_PRINCIPAL = "riskless_principal", "R"
    DESIGNATED_SPONSOR = "designated_sponsor", "D"
    ISSUER = "issuer", "I"


class Restriction(Code):
    """The part of the day in which an order may trade."""

    AUCTIONS = "auctions", "A"
    OPENING_AUCTION = "opening_auction", "O"
    INTRADAY_AUCTION = "intraday_auction", "M"
    CLOSING_AUCTION = "closing_auction", "C"
    ACCEPT_SURPLUS = "accept_surplus", "S"
    MAIN_TRADING = "main_trading", "T"


class Actor(Code):
    """Whether a short code stands for an algorithm or a person."""

    ALGORITHM = "algorithm", "22"
    PERSON = "person", "24"


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number, not bool")
    return value


SelfMatchId = Annotated[int, Field(ge=0, lt=2**63), BeforeValidator(_not_a_flag)]
ShortCode = Annotated[
    Text, Field(max_length=19), BeforeValidator(lambda code: str(code) if type(code) is int else code)
]
