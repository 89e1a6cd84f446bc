"""What desks call the columns of a list of trades, and the words that they write in them. No venue has a say here."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

from member_sdk.tables import Column
from member_sdk.tables.columns import key_of
from member_sdk.tables.faults import shown

NEW, AMEND, CANCEL = "new", "amend", "cancel"

_ACTION_WORDS = {
    NEW: "new newt n add added insert create book booked live active done executed filled confirmed settled ok neu"
    " trade original open matched approved complete completed",
    AMEND: "amend amended amendment amnd amd modify modified modification modi mod m correct corrected correction corr"
    " update updated change changed replace replaced edit edited revise revised korrektur änderung",
    CANCEL: "cancel cancelled canceled cancellation canc cxl cxld cxd x void voided delete deleted del bust busted"
    " remove removed withdraw withdrawn storno storniert annulé annullato",
}
"""There is no "A" and no "C": they may stand for add or amend, and for cancel or correct."""
_ACTIONS = {word: action for action, words in _ACTION_WORDS.items() for word in words.split()}


def _action(text: str, *, letters: bool) -> str:
    key = key_of(text)
    if key not in _ACTIONS or (len(key) == 1 and not letters):
        advice = "say which it is under `values.action` in the config, or with --value"
        raise ValueError(f"{shown(text)} is not new, amend or cancel; {advice}")
    return _ACTIONS[key]


def action_column(own_words: Mapping[str, str]) -> Column:
    """A firm that has words of its own for the actions may mean "no" by "N"."""
    return Column("action", also=("trade action",), required=False, check=partial(_action, letters=not own_words))


ID = Column("id", also=("trade id",), perhaps=("deal no", "deal id", "deal number", "trade no", "trade number"))
ISIN = Column("isin", perhaps=("isin code",))
SIDE = Column("side", also=("buy/sell", "b/s"), perhaps=("direction",), unless=("quantity",))
"""Without it, the quantity's sign tells the side."""
QUANTITY = Column(
    "quantity", "quantity", also=("qty",), perhaps=("nominal", "shares"), units=("shares", "shs", "Stück", "Stk")
)
PRICE = Column("price", "price", also=("px",), perhaps=("dealt price", "deal price", "trade price", "execution price"))
TRADED_AT = Column(
    "traded_at", "time", also=("executed at", "execution time", "trade time"), perhaps=("deal time", "time")
)
TRADE_DATE = Column("trade_date", "date", also=("date",), perhaps=("deal date", "execution date"), required=False)
TIME_ZONE = Column("time_zone", "zone", also=("tz",), required=False)
CURRENCY = Column(
    "currency",
    also=("ccy", "curr", "currency code", "price currency", "trade currency", "währung"),
    perhaps=("price ccy", "trade ccy", "deal ccy", "dealt ccy"),
    required=False,
)
