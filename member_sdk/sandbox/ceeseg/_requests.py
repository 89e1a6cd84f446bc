"""What CEESEG demands of the form of any request. Standard tags that it has no use for are ignored."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

from member_sdk.sandbox._gateway import Field, Fields, Group, Message
from member_sdk.sandbox._trading import Refusal, Side, check_choices, check_lengths, read_date

SIDES = {"1": Side.BUY, "2": Side.SELL}
SIDE_CODES = {side: code for code, side in SIDES.items()}

PARTIES = Group(453, 448, 447, 452, 2376)
ATTRIBUTES = Group(2593, 2594, 2595)
SECURITIES = Group(146, 48, 22, 55)

_CHOICES = {22: ("4",), 18: ("c",), 1724: ("5",), 28743: ("1", "2", "3"), 2594: ("2",), 2595: ("Y",)}
_DECIMALS = frozenset({27, 31, 32, 38, 44, 99, 111, 132, 133, 134, 135, 155, 1085, 1086, 1138})
_INTEGERS = frozenset({264, 304, 28744})
_DATES = frozenset({64, 75, 432})
_TYPED = frozenset({*_CHOICES, *_DECIMALS, *_INTEGERS, *_DATES, 60})
_TEXT_LIMITS = {11: 20, 526: 16, 58: 12, 10058: 12, 571: 32, 572: 32}
_SHORT_CODE_LIMIT = {448: 19}
_TRANSACT_TIME_WINDOW = timedelta(seconds=60)


class Declined(Refusal):
    """A refusal for which the answer's table has a code."""

    def __init__(self, code: int | None, text: str) -> None:
        super().__init__(text)
        self.code = code


class DuplicateId(Refusal):
    def __init__(self, tag: int) -> None:
        super().__init__(f"Duplicate {'ClOrdID' if tag == 11 else 'request ID'}({tag})")


class SelfMatch(Refusal):
    def __init__(self) -> None:
        super().__init__(
            "Self-match prevention: it would trade with an order that has the same MatchInstCrossID(28744)"
        )


def crossed(refusal: Refusal) -> Field:
    return 28745, 1 if isinstance(refusal, SelfMatch) else None


class Form:
    """A message's table. What fails here earns a Reject and never reaches the trading system."""

    def __init__(
        self, required: Sequence[int], optional: Sequence[int | Group] = (), choices: Mapping[int, Sequence[str]] = {}
    ) -> None:
        self.required, self.optional, self.choices = required, optional, choices
        self._needed = frozenset(required)
        self._counts = {member.count for member in optional if isinstance(member, Group)}
        self._typed = [tag for tag in (*required, *optional) if isinstance(tag, int) and tag in _TYPED]

    def check(self, message: Message) -> None:
        if message.has_repeats or not self._counts.isdisjoint(message.tags):
            message.require(*self.required)
            message.restrict(*self.required, *self.optional, ignore_others=True)
        self.check_entry(message)

    def check_entry(self, fields: Fields) -> None:
        """Apply the table to one entry of a group, whose layout has been checked with its message."""
        if not fields.tags >= self._needed:
            fields.require(*self.required)
        check_choices(fields, self.choices)
        for tag in filter(fields.tags.__contains__, self._typed):
            _check_value(fields, tag)
        if ATTRIBUTES.count in fields.tags and ATTRIBUTES in self.optional:
            for attribute in fields.group(ATTRIBUTES):
                Form((2594, 2595)).check_entry(attribute)


def _check_value(fields: Fields, tag: int) -> None:
    if tag in _CHOICES:
        fields.choice(tag, *_CHOICES[tag])
    elif tag in _DECIMALS:
        fields.decimal(tag)
    elif tag in _INTEGERS:
        fields.integer(tag)
    elif tag in _DATES:
        read_date(fields, tag)
    elif tag == 60:
        fields.timestamp(tag)


def read_isins(message: Message, layout: Group = SECURITIES) -> list[str]:
    entries = message.group(layout)
    for entry in entries or [Fields([])]:
        Form((48, 22)).check_entry(entry)
    return list(dict.fromkeys(entry[48] for entry in entries))


def read_parties(message: Message, *roles: str) -> list[dict[int, str]]:
    if PARTIES.count not in message.tags:
        return []
    parties = message.group(PARTIES)
    for party in parties:
        Form((447, 452), choices={447: ("P",), 452: roles, 2376: ("22", "24")}).check_entry(party)
    return [dict(party) for party in parties]


def check_texts(fields: Fields) -> None:
    check_lengths(fields, _TEXT_LIMITS)
    for tag in filter(fields.tags.__contains__, _TEXT_LIMITS):
        if not ((text := fields[tag]).isascii() and text.isprintable()):
            raise Refusal(f"Tag {tag} allows only ASCII characters 32 to 126")


def check_short_codes(fields: Fields) -> None:
    if not (codes := [party for party in fields.group(PARTIES) if party[447] == "P"]):
        return
    for party in codes:
        check_lengths(party, _SHORT_CODE_LIMIT)
        if 2376 in party and party[452] == "3":
            raise Refusal("PartyRoleQualifier(2376) applies only to roles 12 and 122")
    if len({party[452] for party in codes}) < len(codes):
        raise Refusal("Each PartyRole(452) takes one short code")


def check_current(fields: Fields, now: datetime) -> None:
    if 60 in fields and abs(now - fields.timestamp(60)) > _TRANSACT_TIME_WINDOW:
        raise Refusal("TransactTime(60) is not current")
