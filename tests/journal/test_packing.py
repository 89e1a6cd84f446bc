"""What goes into a row comes out of it."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from member_sdk import JournalError
from member_sdk.journal.records import Kind, Record, chunk_of, records_in
from member_sdk.journal.store import pack, unpack
from tests.fix.reference import seeded

frames = st.lists(st.sampled_from([b"\n", b"\x01", b"8=FIX", b"\xff"]), max_size=4).map(b"".join)
numbers = st.integers(0, 2**63 - 1)
notes = st.none() | st.dictionaries(st.text(), st.text())
records = st.builds(
    Record, numbers, st.integers(1, 5), numbers, st.floats(0, 1e10), frames, notes, stored=st.booleans()
)


@seeded
@given(st.text(), st.lists(frames, max_size=4))
def test_frames_may_be_empty_or_hold_line_breaks(data, frames):
    assert unpack(bytes(pack(data, frames))) == (data, frames)


@seeded
@given(st.lists(records, max_size=4))
def test_a_chunk_holds_the_records_that_are_to_be_stored(records):
    stored, chunk = [record for record in records if record.stored], chunk_of(records)

    assert (chunk and (chunk[0], list(records_in(bytes(chunk[1]))))) == (
        (stored[-1].position, stored) if stored else None
    )


def test_a_chunk_that_is_cut_short_is_refused():
    _, chunk = chunk_of([Record(1, Kind.SENT, 1, 0.0, b"8=FIX", {"query": "a"})])

    for length in range(1, len(chunk)):
        with pytest.raises(JournalError, match="damaged"):
            list(records_in(bytes(chunk[:length])))
