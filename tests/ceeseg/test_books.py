"""A book decodes only what is read, and is still the frozen dataclass that it looks like."""

import copy
import dataclasses
import pickle
from decimal import Decimal
from random import Random

import pytest

from member_sdk.fix.model import Block
from member_sdk.venues.ceeseg import Book, Level
from tests.ceeseg.test_market_data import refresh, snapshot, subscribed

FIELDS = """isin symbol market bids offers last stale time open high low close previous_close reference_price net_change
volume index_value indicative surplus surplus_side last_auction midpoint _frame"""


def deep(best=45):
    """Long enough for the client to leave the entries unsplit."""
    bids = [f"269=0|290={rank}|270={best + 1 - rank}|271={rank}00|346={rank}" for rank in range(1, 11)]
    offers = [f"269=1|290={rank}|270={best + rank}|271={rank}0|346=1" for rank in range(1, 11)]
    return [*bids, *offers]


@pytest.fixture
def decoded(monkeypatch):
    """The entries that have been decoded."""
    entries, decode = [], Block.decode.__func__

    def spy(model, message):
        entries.extend(getattr(block := decode(model, message), "entries", ()))
        return block

    monkeypatch.setattr(Block, "decode", classmethod(spy))
    return entries


async def test_an_unread_book_decodes_nothing_and_the_best_bid_no_other_entry(desk, decoded):
    books, request = await subscribed(desk, *deep())
    await desk.say(*(refresh(request, *deep(best), "269=4|270=44") for best in range(50, 60)))
    book = await anext(books)
    assert decoded == []

    assert (book.bid.price, book.bid.quantity) == (59, 100)
    assert decoded == []
    assert len(book.offers) == len(decoded) == 10


@pytest.mark.parametrize(
    "clone",
    [
        copy.copy,
        copy.deepcopy,
        dataclasses.replace,
        lambda book: pickle.loads(pickle.dumps(book)),
        lambda book: Book(**dataclasses.asdict(book)),
    ],
)
async def test_an_unread_book_is_copied_whole(desk, clone):
    book, _ = await snapshot(desk, *deep(), "269=4|270=44", "269=b|271=60")

    other = clone(book)

    assert (other.bid, other.offers[9], other.open, other.surplus) == ((45, 100, 1), (55, 100, 1), 44, 60)
    assert (other == book, hash(other), repr(other)) == (True, hash(book), repr(book))
    assert other.message.encode() == book.message.encode()


async def test_a_book_is_a_frozen_dataclass_whose_best_levels_follow_its_fields(desk):
    book, _ = await snapshot(desk, *deep())
    level = Level(Decimal(1), Decimal(2))

    changed = dataclasses.replace(book, bids=(level,), offers=())

    assert [field.name for field in dataclasses.fields(book)] == FIELDS.split()
    assert (changed.bid, changed.offer, changed == book) == (level, None, False)
    with pytest.raises(dataclasses.FrozenInstanceError):
        book.open = 1
    with pytest.raises(AttributeError, match="'Book' object has no attribute 'ask'"):
        _ = book.ask


async def test_a_book_that_is_read_late_is_still_the_book_of_its_moment(desk):
    books, request = await subscribed(desk)
    desk.line.send(refresh(request, *deep(45), "269=4|270=44", "269=i|270=45|271=9", more="451=1|"))
    early = await anext(books)
    desk.line.send(refresh(request, *deep(70), "269=4|270=69", more="451=2|"))
    late = await anext(books)

    assert (early.bid.price, early.open, early.indicative, early.net_change) == (45, 44, (45, 9, None), 1)
    assert (late.bid.price, late.open, late.indicative, late.net_change) == (70, 69, None, 2)


async def test_the_fields_of_a_refresh_may_follow_its_entries(desk):
    books, request = await subscribed(desk)

    desk.line.send(f"35=W|268=20|{'|'.join(deep(50))}|55=EBS|451=0.5|262={request[262]}")

    book = await anext(books)
    assert (book.symbol, book.net_change, book.offers[-1]) == ("EBS", 0.5, (60, 100, 1))


async def test_a_password_among_a_books_entries_is_hidden(desk):
    entries = deep()

    book, _ = await snapshot(desk, *entries[:5], "554=hunter2", *entries[5:])

    assert (book.message.get(554), len(book.bids)) == (b"***", 10)


async def test_the_best_level_is_the_first_by_position_however_the_entries_are_written(desk):
    books, request = await subscribed(desk)
    chance = Random(0)
    for _ in range(150):
        ranks = chance.sample(range(1, 13), chance.choice([1, 2, 12]))
        if chance.random() < 0.3:
            ranks[-1] = chance.choice([0, None])
        sizes = [chance.choice([0, 5, 5, 5]) for _ in ranks]
        entries = []
        for price, (rank, size) in enumerate(zip(ranks, sizes, strict=True), 1):
            fields = [f"270={price if size else 0}", f"271={size}", "9999=x"]
            fields[:2] = [field + chance.choice(["", "", ".0", "."]) for field in fields[:2]]
            fields[:0] = [f"290={rank}"] * (rank is not None)
            if chance.random() < 0.3:
                chance.shuffle(fields)
            entries += ["|".join(["269=0", *fields]), "269=1|290=1|270=99|271=1"]
        desk.line.send(refresh(request, *entries))
        book = await anext(books)

        in_order = sorted(range(len(ranks)), key=lambda index: ranks[index] or index + 1)
        expected = tuple((index + 1, 5, None) for index in in_order if sizes[index])
        assert (book.bid, book.bids) == (expected[0] if expected else None, expected)
