"""Random instances of any Block."""

from collections import Counter
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

from member_sdk.fix.codes import Code
from member_sdk.fix.message import DATA_FIELDS
from member_sdk.fix.model import Block
from tests.fix.reference import declared

_HEADER = (8, 9, 35, 49, 56, 34, 10)
_AWKWARD = "ab Z09={}%\\'\".$"


def sample(model, shape, values):
    """The generator `shape` decides which fields are there, and `values` what they hold."""
    return _sample(model, shape, values, Counter([*_HEADER, *_tags(model)]), entry=False)


def _tags(model):
    for field in declared(model):
        yield field.tag.number
        if issubclass(field.kind, Block):
            yield from _tags(field.kind)


def _sample(model, shape, values, uses, *, entry):
    fields, readers = {}, {field.tag.number: field.name for field in declared(model)}
    for field in declared(model):
        # FIX needs an entry's first field, and a tag that two levels share is ambiguous unless both have it.
        needed = field.required or (entry and not fields) or uses[field.tag.number] > 1
        # Of two fields that write one tag, the last reads it.
        if readers[field.tag.number] != field.name or (not needed and shape.random() < 0.4):
            fields[field.name] = field.default
        elif issubclass(field.kind, Block):
            entries = range(shape.randint(1, 3))
            fields[field.name] = tuple(_sample(field.kind, shape, values, uses, entry=True) for _ in entries)
        else:
            fields[field.name] = _value(field, values)
    return model.model_construct(**fields)


def _value(field, random):
    if issubclass(field.kind, Code):
        return random.choice(list(field.kind))
    if field.kind is str:
        return "".join(random.choices(_AWKWARD, k=random.randint(1, 8)))
    if field.kind is bool:
        return random.random() < 0.5
    if field.kind is int:
        return 0 if str(field.tag.number) in DATA_FIELDS else random.choice([0, -1, random.randrange(10**18)])
    if field.kind is Decimal:
        return Decimal(random.choice([0, random.randrange(-(10**9), 10**15)])).scaleb(random.randint(-12, 0))
    if field.kind is date:
        return date.fromordinal(random.randrange(700_000, 800_000))
    assert field.kind is datetime, f"add samples of {field.kind}"
    fraction = random.randrange(10**field.tag.digits) * 10 ** (6 - field.tag.digits)
    return datetime(2000, 1, 1, tzinfo=UTC) + timedelta(seconds=random.randrange(10**9), microseconds=fraction)
