"""Times as people write them. General date parsers guess, and here a guess would be a wrong report or order."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from functools import lru_cache
from zoneinfo import ZoneInfo

from member_sdk.tables.convention import Convention
from member_sdk.tables.faults import shown
from member_sdk.tables.grid import Unreadable

_ORDERS = {"dmy": "the day first", "mdy": "the month first"}
_YEARS = range(1970, 2200)
_MOMENT = re.compile(
    r"""'?(?P<date>.{6,40}?) (?:T|-|,?[ ]+(?:at[ ]|-[ ])?)
    (?P<hour>\d\d?):(?P<minute>\d\d) (?::(?P<second>\d\d) (?:[.,](?P<fraction>\d{1,9}))?)?
    [ ]*(?:(?P<half>[ap])\.?m\b\.?|Uhr)? [ ]*(?P<zone>[-+a-z(\[].{0,50})?""",
    re.ASCII | re.IGNORECASE | re.VERBOSE,
)
_ISO = re.compile(r"(19[7-9]|2[01]\d)\d-\d\d-\d\d[T ]([01]\d|2[0-3]):\d\d:\d\d(\.\d{1,9})?(Z|[+-]0\d:[03]0)", re.ASCII)
"""What most programs write. It needs none of the care that the rest does."""
_COMPACT = re.compile(r"(\d{8})T(\d\d)(\d\d)(\d\d)", re.ASCII)
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(\d\d?)(?::?([0-5]\d))?(?: ?[(\[].*[)\]])?", re.ASCII | re.IGNORECASE)
_WEEKDAY = re.compile(r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|mo|di|mi|do|fr|sa|so)\.?,? ")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d.*", re.ASCII)
_LOCAL_NAMES = {"MEZ": ("CET",), "MESZ": ("CEST",), "ET": ("EST", "EDT")}
_DAY_NUMBER = re.compile(r"([3-6]\d{4})(?:[.,](\d{1,20}))?", re.ASCII)
_DAY_ZERO, _FROM_1900_TO_1904 = date(1899, 12, 30), timedelta(days=1462)
_PLACES_FOR_SECONDS, _PLACES_FOR_MILLISECONDS = 5, 8
_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)|(\d{4})()(\d\d)(\d\d)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|(?<!-)\d\d)", re.ASCII)  # 26-04-03 may begin with a year
_DAY, _MONTH, _YEAR = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?", r"(?P<month>[^\W\d]{3,})", r"(?P<year>[0-9]{4}|[0-9]{2})"
_NAMED = [
    re.compile(r"[-/., ]*".join((_DAY, _MONTH, _YEAR))),
    re.compile(rf"{_MONTH}[-/. ]*{_DAY}[-/, ]+{_YEAR}"),
    re.compile(r"[-/. ]".join((r"(?P<year>[0-9]{4})", _MONTH, _DAY))),
]
_MONTH_NAMES = (  # English, German, French and Italian
    "january januar jänner janvier gennaio", "february februar février febbraio", "march märz mrz mars marzo",
    "april avril aprile", "may mai maggio", "june juni juin giugno", "july juli juillet luglio", "august août agosto",
    "september septembre settembre", "october oktober octobre ottobre", "november novembre",
    "december dezember décembre dicembre",
)  # fmt: skip


_ZONES_IN_TITLES = {
    **dict.fromkeys(("CET", "CEST", "MEZ", "MESZ"), "Europe/Berlin"),
    **dict.fromkeys(("EET", "EEST"), "Europe/Athens"),
    **dict.fromkeys(("WET", "WEST"), "Europe/Lisbon"),
    **dict.fromkeys(("ET", "EST", "EDT"), "America/New_York"),
}


def zone_of_column(stated: str, given: tzinfo | None) -> tzinfo:
    """The zone that a title such as "Time (CET)" states. A title stays the same all year, so CET includes CEST."""
    name = stated.upper()
    if name in ("UTC", "GMT"):
        return UTC
    if name in _ZONES_IN_TITLES or "/" in name:
        return zone_named(_ZONES_IN_TITLES.get(name, stated))
    if given is None:
        raise ValueError(f"{shown(stated)} is the name of several time zones; give --timezone too")
    return given


def zone_named(name: str) -> tzinfo:
    try:
        return UTC if name.upper() == "UTC" else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{shown(name)} is not an IANA time zone such as Europe/Dublin") from None


class Times:
    def __init__(self, zone: tzinfo | None, date_order: str | None, repeated_hour: str | None, today: date) -> None:
        self._zone, self._repeated_hour, self._today = zone, repeated_hour, today
        self._places = 0
        """The most decimal places of any day number written as text. Excel leaves out the zeros at the end."""
        self._order = Convention("--date-order", _ORDERS, date_order)

    def observe(self, row: int, cell: object) -> None:
        if isinstance(cell, str) and _ISO.fullmatch(cell):
            return
        if isinstance(cell, str) and (found := _split(cell)):
            self._order.observe(row, found["date"], _dates(found["date"]))
        elif isinstance(cell, str) and (found := _DAY_NUMBER.fullmatch(cell)):
            self._places = max(self._places, len(found[2] or ""))

    def read(self, cell: object) -> datetime:
        if isinstance(cell, str) and _ISO.fullmatch(cell):
            with suppress(ValueError):
                return datetime.fromisoformat(cell)
        if isinstance(cell, str | Decimal | float) and (found := _DAY_NUMBER.fullmatch(str(cell))):
            return self._from_day_number(found, self._places if isinstance(cell, str) else _PLACES_FOR_SECONDS)
        if isinstance(cell, str):
            return self._parse(cell)
        if isinstance(cell, datetime) and cell.year in _YEARS:
            if cell.utcoffset() is not None:
                return cell
            if cell.time() != time():  # which is how a frame holds a bare date
                return self._localise(datetime.combine(cell.date(), cell.time()), self._zone)
        if isinstance(cell, date) and cell.year in _YEARS:
            raise ValueError(f"{shown(cell)} has no time of day")
        raise ValueError(f"{shown(cell)} is not a date with a time; in a workbook, format the cell as one")

    def observe_day(self, row: int, cell: object) -> None:
        self._order.observe(row, text := _day_text(cell), _dates(text))

    def read_day(self, cell: object) -> date:
        if not (readings := _dates(text := _day_text(cell))):
            raise ValueError(f"{shown(cell)} is not a date like 2026-03-31")
        return self._order.choose(text, readings, "dmy" if "." in text else None)

    def dated(self, cell: object, day: object) -> object:
        """A time of day with the date from its own column. Anything else is left as it is."""
        cell = _bare_time(cell)
        if not (isinstance(cell, time) or (isinstance(cell, str) and _TIME_OF_DAY.fullmatch(cell))):
            return cell
        if isinstance(day, datetime):  # one in another zone has been moved to UTC, and perhaps to the day before
            day = day.date() if day.time() == time() else None
        elif (found := _DAY_NUMBER.fullmatch(str(day))) and not int(found[2] or 0):
            day = _DAY_ZERO + timedelta(days=int(found[1]))
            if problem := self._doubt_about_1904(day):
                return Unreadable(f"its date {shown(found[0])} {problem}; format the cell as a date")
        elif isinstance(day, Decimal | int) and _YEAR_FIRST.fullmatch(str(day)):
            day = str(day)
        if isinstance(day, date | str):
            return f"{day} {cell}"
        return day if isinstance(day, Unreadable) else Unreadable(f"{shown(cell)} has no date in the column for it")

    def _doubt_about_1904(self, day: date) -> str | None:
        """A day number is clear only if, counted from 1904, it would lie in the future."""
        other = day + _FROM_1900_TO_1904
        return f"is {day}, or {other} in Excel's 1904 date system" if other <= self._today + timedelta(1) else None

    def _from_day_number(self, found: re.Match[str], places: int) -> datetime:
        """What is left of an Excel date cell that has lost its format, such as 46094.38544."""
        day, digits = _DAY_ZERO + timedelta(days=int(found[1])), found[2] or "0"
        if not int(digits):
            problem = "has no time of day"
        elif places < _PLACES_FOR_SECONDS:
            problem = "is an Excel day number that may have lost its seconds"
        elif doubt := self._doubt_about_1904(day):
            problem = doubt
        else:
            seconds = round(Decimal(f"0.{digits}") * 86_400, 3 if len(digits) >= _PLACES_FOR_MILLISECONDS else 0)
            return self._localise(datetime.combine(day, time()) + timedelta(seconds=float(seconds)), self._zone)
        raise ValueError(f"{shown(found[0])} {problem}; format the cell as a date with a time")

    def _parse(self, text: str) -> datetime:
        found = _split(text)
        if not (found and (readings := _dates(found["date"]))):
            problem = "has no time of day" if _dates(text[:40]) else "is not a date and time like 2026-03-31 14:05:00Z"
            raise ValueError(f"{shown(text)} {problem}")
        # Where dots part a date, the day comes first.
        day = self._order.choose(found["date"], readings, "dmy" if "." in found["date"] else None)
        hour, minute, second = (int(part or 0) for part in found.group("hour", "minute", "second"))
        if found["half"]:
            hour = hour % 12 + 12 * (found["half"].lower() == "p") if 1 <= hour <= 12 else -1
        try:
            clock = time(hour, minute, second, int((found["fraction"] or "")[:6].ljust(6, "0")))
        except ValueError:
            raise ValueError(f"{shown(text)} has no valid time of day") from None
        local = datetime.combine(day, clock)
        return self._in_stated_zone(local, found["zone"]) if found["zone"] else self._localise(local, self._zone)

    def _in_stated_zone(self, local: datetime, stated: str) -> datetime:
        if (offset := _OFFSET.fullmatch(stated)) and int(offset[2]) <= 14:
            shift = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
            return local.replace(tzinfo=timezone(-shift if offset[1] == "-" else shift))
        name = stated.strip("()[]")
        if name.upper() in ("Z", "UTC", "GMT"):
            return local.replace(tzinfo=UTC)
        if "/" in name:
            return self._localise(local, zone_named(name))
        names = _LOCAL_NAMES.get(name.upper(), (name.upper(),))
        if names == ("BST",) and str(self._zone) == "Europe/Dublin":  # as desks that work with London call it
            names = ("IST",)
        for fold in (0, 1):  # IST is Irish or Indian, so an abbreviation needs the zone that it belongs to
            if (moment := local.replace(tzinfo=self._zone, fold=fold)).tzname() in names:
                return moment if len(names) == 1 else self._localise(local, self._zone)  # ET fits either season
        raise ValueError(f"{shown(name)} is not an offset, nor what --timezone calls its time on {local.date()}")

    def _localise(self, local: datetime, zone: tzinfo | None) -> datetime:
        if zone is None:
            raise ValueError(f"{local} has no time zone; give --timezone, such as Europe/Dublin or UTC")
        first, second = (local.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
        if first > second:
            raise ValueError(f"{local} does not exist in {zone}: the clocks went forward over it")
        if first < second and self._repeated_hour is None:
            raise ValueError(f"{local} is ambiguous: it came twice in {zone}; give --repeated-hour first or second")
        return second if self._repeated_hour == "second" else first


def _day_text(cell: object) -> str:
    """A frame or a workbook holds a date as its midnight."""
    text = re.sub(r"[ T]00?:00(:00)?$", "", str(cell)[:100]).removeprefix("'")
    return text if len(text) <= 40 else ""


def _bare_time(cell: object) -> object:
    """A time of day that has lost its format is a fraction of a day."""
    if isinstance(cell, Decimal | float) and 0 < cell < 1:
        return (datetime.min + timedelta(seconds=round(float(cell) * 86_400, 3))).time()  # noqa: DTZ901
    return cell


def zoned(cell: object, zone: object) -> object:
    """A time with the zone from its own column. One that states a zone itself is left as it is."""
    if isinstance(zone, Unreadable):
        return zone
    if isinstance(cell, datetime) and cell.utcoffset() is None and zone is not None:
        return f"{cell} {zone}"
    if isinstance(cell, str) and zone is not None and (found := _split(cell)) and not found["zone"]:
        return f"{cell} {zone}"
    if zone is not None and _DAY_NUMBER.fullmatch(str(cell)):
        return Unreadable(f"{shown(cell)} is an Excel day number; format the cell as a date with a time")
    return cell


def _split(text: str) -> re.Match[str] | None:
    return _MOMENT.fullmatch(text if ":" in text[:16] or len(text) > 99 else _COMPACT.sub(r"\1T\2:\3:\4", text))


@lru_cache(maxsize=1024)
def _dates(text: str) -> dict[str, date]:
    """The date under each order that makes sense of it. Where the spelling leaves no doubt, both give the same."""
    text = _WEEKDAY.sub("", text.strip().casefold())
    parts: dict[str, tuple[str, str | int, str]] = {}
    if found := _YEAR_FIRST.fullmatch(text):
        year, _, month, day = (part for part in found.groups() if part is not None)
        parts = dict.fromkeys(_ORDERS, (year, month, day))
    elif found := _YEAR_LAST.fullmatch(text):
        parts = {"dmy": (found[4], found[3], found[1]), "mdy": (found[4], found[1], found[3])}
    elif found := next(filter(None, (pattern.fullmatch(text) for pattern in _NAMED)), None):
        parts = dict.fromkeys(_ORDERS, (found["year"], _month(found["month"]), found["day"]))
    readings = {}
    for order, (y, m, d) in parts.items():
        with suppress(ValueError):
            if (reading := date(int(y) + 2000 * (len(y) == 2), int(m), int(d))).year in _YEARS:
                readings[order] = reading
    return readings


def _month(word: str) -> int:
    months = [n for n, names in enumerate(_MONTH_NAMES, 1) if any(name.startswith(word) for name in names.split())]
    return months[0] if len(months) == 1 else 0
