"""CEESEG's own codes."""

from __future__ import annotations

from typing import Annotated

from pydantic import BeforeValidator, Field

from member_sdk.fix.codes import Code
from member_sdk.fix.values import Text


class Market(Code):
    VIENNA = "XVIE"
    LJUBLJANA = "XLJU"
    PRAGUE = "XPRA"
    BUDAPEST = "XBUD"
    ZAGREB = "XZAG"


class Capacity(Code):
    AGENCY = "agency", "A"
    PRINCIPAL = "principal", "P"
    RISKLESS_PRINCIPAL = "riskless_principal", "R"
    DESIGNATED_SPONSOR = "designated_sponsor", "D"


class Actor(Code):
    """Who stands behind a short code."""

    ALGORITHM = "algorithm", "22"
    PERSON = "person", "24"


ShortCode = Annotated[
    Text, Field(max_length=19), BeforeValidator(lambda code: str(code) if type(code) is int else code)
]
