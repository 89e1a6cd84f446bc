"""Firms' trading limits, which X-stream announces in PositionReports. How they are used up is not specified."""

from datetime import date
from itertools import count
from typing import Literal

from member_sdk.sandbox._gateway import Field
from member_sdk.sandbox.xstream._members import Member, parties


class Limits:
    def __init__(self, usual: int) -> None:
        self._usual = usual
        self._changed: dict[str, int] = {}
        self._report_numbers = count(1)

    def __getitem__(self, firm: str) -> int:
        return self._changed.get(firm, self._usual)

    def __setitem__(self, firm: str, amount: int) -> None:
        self._changed[firm] = amount

    def report(self, member: Member, day: date, event: Literal["New", "Update"]) -> None:
        """A report for a member who is away is stored, so that the next Logon reply comes after a gap."""
        head: list[Field] = [(721, f"{day:%Y%m%d}-{next(self._report_numbers)}"), (715, day), (1011, event)]
        limit: list[Field] = [(753, 1), (707, "LMT"), (708, self[member.firm])]
        member.session.send("AP", [*head, *parties({7: member.firm}), *limit])
