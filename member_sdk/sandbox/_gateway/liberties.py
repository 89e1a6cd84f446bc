"""The kinds of liberty that a specification leaves to a gateway. Each venue lists its own, and `Variation` takes them.

A plain `Liberty` is a question that the venue's code asks at the moment of choice. A `Rewrite` changes messages on
their way out, so the code that words a message need not know of it.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from random import Random
from typing import ClassVar, Self, TypeAlias

from member_sdk.sandbox._gateway.wire import Pair

# How often a gateway takes a liberty. A seed picks one of the rates for good.
Rates: TypeAlias = tuple[float, ...]
HABIT: Rates = (0, 0, 0.3, 0.6, 1)
TRAIT: Rates = (0, 1)
"""For a liberty that one gateway either always takes or never does."""
SETBACK: Rates = (0, 0, 0.1, 0.3)
"""For a refusal, which must never be the only answer."""

ENVELOPE = ""
"""In place of a MsgType: the header fields that are written anew at each transmission."""

Wording: TypeAlias = tuple[str | None, int | None]
"""The Text(58) and the SessionStatus(1409) of a Logout."""

_INTEGER = re.compile(r"(-?)(\d+)")
_DECIMAL = re.compile(r"(-?)(\d+)(?:\.(\d*))?")
_TIMESTAMP = re.compile(r"(\d{8}-\d\d:\d\d:\d\d)(?:\.(\d+))?")
_SIGNIFICANT_DIGITS = 15


@dataclass(frozen=True, slots=True)
class Draft:
    """A message on its way out. `draft[tag]` is the value that the venue first gave it, or "" if it gave none."""

    type: str
    header: tuple[Pair, ...]
    body: tuple[Pair, ...]
    original: Mapping[int, str]

    def __getitem__(self, tag: int) -> str:
        return self.original.get(tag, "")

    def without(self, tags: Collection[int]) -> Self:
        header, body = (tuple(field for field in part if field[0] not in tags) for part in (self.header, self.body))
        return replace(self, header=header, body=body)

    def changed(self, change: Callable[[int, str], str]) -> Self:
        return replace(self, body=tuple((tag, change(tag, value)) for tag, value in self.body))


@dataclass(frozen=True, eq=False)
class Liberty:
    name: str
    _: KW_ONLY
    rates: Rates = HABIT
    unless: tuple["Liberty", ...] = ()
    """A gateway that ever takes one of these never takes this one: together they would leave a client guessing."""


PADDED_LENGTH = Liberty("pads BodyLength")


@dataclass(frozen=True, eq=False)
class Night(Liberty):
    """Refuse logons for some seconds after the day has ended."""

    wordings: Sequence[Wording]
    uncounted: Liberty | None = None
    """The liberty of giving the next message the same MsgSeqNum as the refusal."""

    lengths: ClassVar[tuple[float, ...]] = (2, 20, 90)


@dataclass(frozen=True, eq=False)
class Rewrite(Liberty):
    types: str | None
    """The MsgTypes that it applies to, with spaces between them; `None` for every message and its envelope."""
    _: KW_ONLY
    when: Callable[[Draft], object] = lambda draft: True

    def concerns(self, draft: Draft) -> bool:
        return (self.types is None or draft.type in self.types.split(" ")) and bool(self.when(draft))

    def apply(self, draft: Draft, random: Random) -> Draft | None:
        """What goes out in place of `draft`, if anything does."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Skip(Rewrite):
    """Do not send the message at all."""

    def apply(self, draft: Draft, random: Random) -> None:
        return None


@dataclass(frozen=True, eq=False)
class Omit(Rewrite):
    """Leave out all of these fields, or some of them. The tags in a tuple stay or go together."""

    fields: Sequence[int | tuple[int, ...]]

    def apply(self, draft: Draft, random: Random) -> Draft:
        share = random.choice((0.3, 0.7, 1)) if len(self.fields) > 1 else 1
        chosen = [field for field in self.fields if random.random() < share]
        return draft.without({tag for field in chosen for tag in (field if isinstance(field, tuple) else (field,))})


@dataclass(frozen=True, eq=False)
class OmitEither(Rewrite):
    """Leave out one of two fields that tell a client the same thing, provided that both are there."""

    tags: tuple[int, int]

    def apply(self, draft: Draft, random: Random) -> Draft:
        both = dict(draft.body).keys() >= set(self.tags)
        return draft.without({random.choice(self.tags)}) if both else draft


@dataclass(frozen=True, eq=False)
class Put(Rewrite):
    """Give fields these values. Those that the message lacks follow the field `after`, or else end the body."""

    values: Mapping[int, str | Callable[[Draft], str]]
    _: KW_ONLY
    after: int | None = None
    header: tuple[Pair, ...] = ()

    def apply(self, draft: Draft, random: Random) -> Draft:
        values = {tag: value if isinstance(value, str) else value(draft) for tag, value in self.values.items()}
        body, tags = draft.changed(values.get).body, [tag for tag, _ in draft.body]
        at = tags.index(self.after) + 1 if self.after in tags else len(body)
        added = [(tag, value) for tag, value in values.items() if tag not in tags]
        return replace(draft, header=(*draft.header, *self.header), body=(*body[:at], *added, *body[at:]))


@dataclass(frozen=True, eq=False)
class Insert(Rewrite):
    """Add one of these fields at either end of the body."""

    fields: Sequence[Pair]
    counts: Collection[int] = ()
    """With the tags that count repeating groups, it may go anywhere but between a count and the first entry."""

    def apply(self, draft: Draft, random: Random) -> Draft:
        body = draft.body
        inner = [at for at, (tag, _) in enumerate(body, 1) if tag not in self.counts] if self.counts else []
        at = random.choice([0, *inner, len(body)])
        return replace(draft, body=(*body[:at], random.choice(self.fields), *body[at:]))


@dataclass(frozen=True, eq=False)
class Respell(Rewrite):
    """Write the values of these fields in another form."""

    tags: Collection[int]

    def apply(self, draft: Draft, random: Random) -> Draft:
        return draft.changed(lambda tag, value: self.respell(value, random) if tag in self.tags else value)

    def respell(self, value: str, random: Random) -> str:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class PadIntegers(Respell):
    def respell(self, value: str, random: Random) -> str:
        match = _INTEGER.fullmatch(value)
        return f"{match[1]}{'0' * random.randint(1, 4)}{match[2]}" if match else value


@dataclass(frozen=True, eq=False)
class PadDecimals(Respell):
    """23 may also be 0023, 23. or 23.000, and 23.50 may be 23.5."""

    places: int = 8
    """Zeros are added up to this many decimal places."""

    def respell(self, value: str, random: Random) -> str:
        if not (match := _DECIMAL.fullmatch(value)):
            return value
        sign, whole, fraction = match[1], match[2], (match[3] or "").rstrip("0")
        fraction = fraction.ljust(min(random.choice((0, 2, self.places)), _SIGNIFICANT_DIGITS - len(whole)), "0")
        point = "." if fraction or random.random() < 0.5 else ""
        return f"{sign}{'0' * random.choice((0, 0, 1, 3))}{whole}{point}{fraction}"


@dataclass(frozen=True, eq=False)
class Precision(Respell):
    """Write timestamps with this many digits of a second."""

    digits: int

    def respell(self, value: str, random: Random) -> str:
        if not (match := _TIMESTAMP.fullmatch(value)):
            return value
        return f"{match[1]}.{(match[2] or '').ljust(self.digits, '0')[: self.digits]}" if self.digits else match[1]
