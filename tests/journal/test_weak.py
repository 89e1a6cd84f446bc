"""Objects that someone holds are found again, and the others do not pile up."""

import pytest

from member_sdk.journal.weak import WeakValues


class Thing:
    pass


@pytest.mark.parametrize("add", [WeakValues.put, lambda values, key, thing: values.update({key: thing})])
def test_only_what_is_held_stays(add):
    values, held = WeakValues(), {}

    for number in range(20_000):
        add(values, str(number), thing := Thing())
        if number % 100 == 0:
            held[str(number)] = thing

    assert all(values.get(key) is thing for key, thing in held.items())
    assert values.get("19998") is values.get("never") is None
    assert len(values._refs) < 2_000
