"""What a back office needs to know of a venue. Each venue's package has a `back_office` module with a subclass."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import ClassVar, Generic, TypeVar

from member_sdk.client.client import Client
from member_sdk.journal.records import Record

C = TypeVar("C", bound=Client)

Fields = Mapping[str, str]
"""A message's values by tag. Of a tag that repeats, it has the first."""


class BackOffice(Generic[C]):
    """It reads the state of a client whose journal is open."""

    instrument_tag: ClassVar[str] = "48"
    wire_id_tags: ClassVar[tuple[str, ...]] = ()
    """The tags in which a message repeats an id that we have made for a request, the surest first."""

    def __init__(self, client: C) -> None:
        self.client, self._state = client, client._state

    def subject(self, record: Record, fields: Fields) -> str | None:
        """The id of the order or trade that the venue's own ids in a message name, if the state knows it."""
        return None

    def names(self, fields: Fields) -> Iterable[str]:
        """Names by which a later message may refer to the same thing, where the state keeps none."""
        return ()

    def event(self, record: Record, fields: Fields) -> str | None:
        """What a message from the venue tells, if its standard fields do not say."""
        return None
