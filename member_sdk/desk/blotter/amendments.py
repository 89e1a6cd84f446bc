"""What a blotter's amendments and cancellations ask for, and the ids under which each is made only once."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from typing import Any

from member_sdk.desk.blotter.earlier import Earlier
from member_sdk.desk.blotter.model import Blotter, BlotterChange
from member_sdk.desk.blotter.spellings import AMEND
from member_sdk.tables import Remark
from member_sdk.venues.oboe import Flag

_SECOND = timedelta(seconds=1)
_LONGEST_PREFIX = 900


def request_ids(changes: Sequence[BlotterChange]) -> dict[int, str]:
    """By row. An id follows from what the row says, so it is the same in every run, wherever the row has moved to."""
    seen: Counter[str] = Counter()
    ids = {}
    for change in changes:
        terms = change.terms if change.action == AMEND else {}
        said = repr([change.id, *sorted((name, spelled(v)) for name, v in terms.items() if name != "traded_at")])
        id = f"{change.id[:_LONGEST_PREFIX]}/{change.action}/{hashlib.sha256(said.encode()).hexdigest()[:12]}"
        seen[id] += 1  # a file may amend a trade back to what it said before
        ids[change.row] = id if seen[id] == 1 else f"{id}/{seen[id]}"
    return ids


def faults_in(blotter: Blotter, earlier: Earlier, trades: Mapping[str, Any]) -> Iterator[Remark]:
    """What only the journal can show to be wrong."""
    new = {row.id: row for row in blotter.rows} if blotter.changes else {}
    for change in blotter.changes:
        id, terms = change.id, change.terms
        trade = trades.get(id) or new.get(id)
        if trade is None and not earlier.is_known(id):
            if like := earlier.lookalike(id):
                yield Remark(change.row, "id", f"{id!r} was never reported, but {like!r} was; restore that id")
            elif change.action == AMEND:
                yield Remark(change.row, "action", f"{id!r} was never reported, so it cannot be amended")
        elif trade is not None and change.action == AMEND:
            if abs(terms.get("traded_at", trade.traded_at) - trade.traded_at) >= _SECOND:
                problem = f"was reported as {trade.traded_at}, and cannot be amended"
                yield Remark(change.row, "traded_at", f"{problem}; cancel the trade, and report it under a new id")
        elif trade is not None and terms.get("isin", trade.isin) != trade.isin and not _amends_isin(blotter, id):
            yield Remark(change.row, "isin", f"the trade {id!r} that this row cancels is in {trade.isin}")


def _amends_isin(blotter: Blotter, id: str) -> bool:
    return any(change.id == id and change.action == AMEND and "isin" in change.terms for change in blotter.changes)


def differing(change: BlotterChange, now: Mapping[str, Any], first: Mapping[str, Any] | None) -> dict[str, Any]:
    """The terms of an amendment that the trade does not have yet."""
    wanted = {name: value for name, value in change.terms.items() if name != "traded_at"}
    if "flags" in wanted:  # the NODEF that `publish_now` adds is not the blotter's to take away
        added = (now["flags"] - first["flags"]) & {Flag.NODEF} if first else frozenset()
        wanted["flags"] = (wanted["flags"] or frozenset()) | added
    return {name: value for name, value in wanted.items() if value != now[name]}


def spelled(value: object) -> str:
    if isinstance(value, frozenset):
        return ",".join(sorted(value))
    return "" if value is None else str(value)
