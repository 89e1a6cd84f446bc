"""What is not read, and still changes what a row means: a `Status` of "Void", or the title "Prices in pence"."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator
from functools import lru_cache, partial

from member_sdk.tables.cells import is_nothing
from member_sdk.tables.columns import ZONE
from member_sdk.tables.faults import Remark, shown
from member_sdk.tables.table import Row, Table
from member_sdk.tables.words import FLAGS, SIDES

_CANCELLED = re.compile(
    r"\b(cancel\w*|canc|cxl\w*|cxd|void(ed)?|storn\w*|bust(ed)?|deleted?|revers(ed|al)|annul\w*|withdrawn)\b"
)
_FORBIDDEN = re.compile(r"\bdo(n.?t| not) (report|send|publish|trade)\b|^(duplicate|dupe?)\b|^test( trade)?$")
_THIS_ONE = re.compile(r"((this|the) )?((trade|deal|order|row) )?((is|was|has been) )?")
_NEGATED = re.compile(r"\b(not|non|un|no)[ -]?(cancel|void|delet|revers)")
_STATUS = re.compile(r"\b(status|state|stage|event|action|zustand|statut|stato)\b")
_OWN_STATUS = re.compile(r"((trade|deal|booking|ticket|row|record) )?(status|state|statut|stato|zustand)")
_KIND_OF_ROW = re.compile(r"((trans|transaction|txn|record|msg|message|entry|report|update|trade) )?type|operation")
_ENDED_STATES = frozenset(("c", "x", "d", "v", "can", "del", "rejected", "dead", "inactive", "error", "draft"))
_STANDING_STATES = re.compile(
    r"(not |non.?|un)(cancel+ed|void|deleted)|n|new|neu|ok|open|live|active|valid|done|dealt|traded|booked|executed"
    r"|final|((part(ly|ial(ly)?)?|fully)[ _-]?)?(fill(ed)?)?|complete(d)?|(con|af)firmed|matched|settled|allocated"
    r"|approved|verified|accepted|ready|reported|published|sent"
)
_AMENDING = re.compile(r"amend\w*|amnd|correct(ed|ion)|modif\w+|replace[ds]?|rebook\w*")
_OF_AN_EARLIER_ROW = re.compile(r"(orig(inal)?|prev(ious)?|replace[ds]|amends) ?((trade|deal) )?(id|no|number|ref)")
_LEFT_OUT = re.compile(r"(is )?(test( trade)?|excluded?|ignored?|skip(ped)?|duplicate|removed?|del|hold|on hold)")
_STANDING = re.compile(r"(is |to )?(active|valid|live|report|reportable|include|send|publish)")
_CURRENCY = re.compile(r"\b(ccy|curr?|crncy|currency|währung|devise|valuta|divisa|denomination|(quoted|priced?) in)\b")
_NOT_THE_PRICES = re.compile(r"settl|comm|fee|charge|tax|base|book|account|report|rate|fx")
_PENCE = re.compile(r"gbx|gbp|pence|stg")
_NOTATION = re.compile(r"notation|(price|quote|quotation|qty|quantity) (type|units?|basis)|^units?$")
_SCALE = r"%|perc\w*|pct|yiel\w*|bapo|bps?|cents?|p|k|mn|mio|lots?|thousands?|millions?|'?000'?s"
_NOT_PER_SHARE = re.compile(_SCALE)
_FACTOR = re.compile(r"multiplier|(price|qty|quantity) (factor|scale|divisor)")
_NAMES_A_ZONE = re.compile(r"\b(zone|utc offset|time (basis|offset))\b|^offset$")
_OFFSET = re.compile(r"(utc|gmt)?[+-]?\d\d?(:?\d\d)?")
_FEW_WORDS = 4

_NOTE_OF_SCALE = re.compile(rf"\b(prices?|quantit(y|ies)|qty|figures|amounts) (are |is )?in ({_SCALE})(?!\w)")
_NOTE_OF_CURRENCY = re.compile(
    r"(?:\b(?:prices?|figures|amounts) (?:are |is )?in|^(?:price )?(?:currency|ccy):?) (pence|sterling|[a-z]{3}\b|[$£])"
)
_NOTE_OF_CANCELLING = re.compile(r"((cancel+ed|void(ed)?|deleted|busted) (trades|deals)|cancellations)\b(?!.*clud)")


class Unread:
    """The firm ends each of these faults by mapping the column, or by naming it as one to ignore."""

    def __init__(
        self, table: Table, currency: Collection[str] = (), rule: str = "", *, action: str | None = None
    ) -> None:
        """`currency` has the spellings of the prices' currency, and `rule` says why no other will do.
        Without a rule, any will.

        `action` is the column that can amend or cancel a row, if the table may have one.
        """
        self._table, header = table, table.header
        titles = header.others | dict.fromkeys(header.unnamed, "")
        self._has_side, self._action = "side" in header.positions, action
        self._is_action_unread = action is not None and action not in header.positions
        self._currency, self._rule = {word.casefold() for word in currency}, rule

        def judge(title: str) -> Callable[[object], str | None]:
            return lru_cache(maxsize=256, typed=True)(partial(self._problem, title))

        self._columns = [(n, shown(title) if title else f"column {n + 1}", judge(title)) for n, title in titles.items()]
        self._width, self._untitled = len(header.keys), judge("")

    def problems(self, row: Row) -> Iterator[tuple[str, str]]:
        beyond = [(n, f"column {n + 1}", self._untitled) for n in range(self._width, len(row.cells))]
        for position, name, judge in self._columns + beyond:
            if (cell := row.cells[position]) is not None and (problem := judge(str(cell))):
                yield name, problem

    def faults(self) -> list[Remark]:
        """Those of the titles and notes around the rows, once every row has been read."""
        return [
            Remark(number, None, f'{shown(note)} {what}; give --ignore "{note}" if it does not matter')
            for number, note in self._table.notes
            if (what := self._problem_of_note(note.casefold()))
        ]

    def _problem_of_note(self, note: str) -> str | None:
        if _NOTE_OF_CANCELLING.match(note):
            return "may mark the rows as cancelled"
        if _NOTE_OF_SCALE.search(note):
            return "may change what the prices or the quantities mean"
        if self._rule and (found := _NOTE_OF_CURRENCY.search(note)) and found[1] not in (*self._currency, "the"):
            return f"may give the prices' currency, and {self._rule}"
        return None

    def _problem(self, title: str, cell: object) -> str | None:
        if is_nothing(cell):
            return None
        heading = " ".join(re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", title))).casefold()
        text = str(cell).casefold()

        def fault(what: str, column: str | None) -> str:
            if not title:
                return f"{shown(cell)} {what}, in a column without a name; name the column, or clear the cell"
            mapping = f'--column "{column}={title}" to read it, or ' if column else ""
            return f'{shown(cell)} {what}; give {mapping}--ignore "{title}" if it does not matter'

        if _marks_as_cancelled(heading, text):
            return fault("may mark the row as cancelled", self._action)
        if self._is_action_unread and _may_not_be_new(heading, text):
            return fault("may mean that the row is not a new trade", self._action)
        if not self._has_side and text in SIDES:
            return fault("looks like a side", "side")
        if self._table.needs_zone and _NAMES_A_ZONE.search(heading) and _is_zone(text):
            return fault("may be the time's zone", "time_zone")
        names_currency = _CURRENCY.search(heading) and text not in self._currency
        if self._rule and (names_currency or _PENCE.fullmatch(text)) and not _NOT_THE_PRICES.search(heading):
            return fault(f"may be the price's currency, and {self._rule}", None)
        is_scaled = _FACTOR.search(heading) and not re.fullmatch("1([.,]0*)?", text)
        if is_scaled or (_NOTATION.search(heading) and _NOT_PER_SHARE.fullmatch(text)):
            return fault("may change what the price or the quantity means", None)
        return None


def _marks_as_cancelled(heading: str, text: str) -> bool:
    if (_CANCELLED.search(heading) and not _STATUS.search(heading)) or _LEFT_OUT.fullmatch(heading):
        return FLAGS.get(text, True)
    if _STANDING.fullmatch(heading):
        return not FLAGS.get(text, True)
    if (_STATUS.search(heading) and text in _ENDED_STATES) or _FORBIDDEN.search(text):
        return True
    if not (found := _CANCELLED.search(text.replace("_", " "))) or _NEGATED.search(text):
        return False
    # A long remark, such as "rebooked after T-7 was cancelled", is about something else unless it begins with the word.
    is_short = len(text.split()) <= _FEW_WORDS
    return bool(_STATUS.search(heading) or is_short or _THIS_ONE.fullmatch(text[: found.start()]))


def _may_not_be_new(heading: str, text: str) -> bool:
    """Firms have too many words for a trade that is off, so a status must be one that is known to be harmless."""
    if _OWN_STATUS.fullmatch(heading):
        return not _STANDING_STATES.fullmatch(text)
    if _KIND_OF_ROW.fullmatch(heading) or _STATUS.search(heading):
        return bool(_AMENDING.fullmatch(text)) or text in ("c", "x", "d")
    return bool(_AMENDING.fullmatch(heading) or _OF_AN_EARLIER_ROW.fullmatch(heading)) and FLAGS.get(text, True)


def _is_zone(text: str) -> bool:
    return bool(ZONE.fullmatch(text) or _OFFSET.fullmatch(text))
