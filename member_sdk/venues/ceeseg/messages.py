"""The repeating groups that several of CEESEG's messages share."""

from __future__ import annotations

from typing import Annotated

from member_sdk.fix.model import Block, Tag
from member_sdk.venues.ceeseg.codes import Actor


class Party(Block):
    code: Annotated[str, Tag(448)]
    source: Annotated[str, Tag(447)] = "P"
    role: Annotated[int, Tag(452)]
    qualifier: Annotated[Actor | None, Tag(2376)] = None


class Attribute(Block):
    """The only one there is: liquidity provision."""

    type: Annotated[int, Tag(2594)] = 2
    value: Annotated[bool, Tag(2595)] = True


class Related(Block):
    isin: Annotated[str, Tag(48)]
    id_source: Annotated[str, Tag(22)] = "4"
