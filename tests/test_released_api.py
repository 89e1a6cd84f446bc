"""A program written against a release keeps working. released_api.txt is that release's API: never edit it by hand."""

from itertools import takewhile
from pathlib import Path

import pytest

from tools.public_api import describe

RELEASED = dict(
    line.partition(": ")[::2] for line in Path(__file__).with_name("released_api.txt").read_text("utf-8").splitlines()
)


def parse(signature):
    """The parameters that can be passed by position, and all of them."""
    words = signature.partition("(")[2].removesuffix(")").split(", ")
    positional = [word.rstrip("=") for word in takewhile(lambda word: word != "*", words) if word]
    return positional, [word for word in words if word not in ("", "*")]


def break_in(old, new):
    """How `new` breaks a caller of `old`, or None."""
    if new is None:
        return "is gone"
    if not old.endswith(")") or not new.endswith(")"):
        return None if old in ("", new) else f"was {old}"
    if old.startswith("async") != new.startswith("async"):
        return "is awaited differently"
    (old_positional, old_all), (new_positional, new_all) = parse(old), parse(new)
    if new_positional[: len(old_positional)] != old_positional:
        return "takes other arguments by position"
    if lost := [word for word in old_all if word not in new_all and f"{word}=" not in new_all]:
        return f"no longer takes {lost[0]}"
    if required := [word for word in new_all if word not in old_all and word[0] != "*" and word[-1] != "="]:
        return f"now requires {required[0]}"
    return None


def test_every_released_name_argument_code_fixture_and_flag_is_still_there():
    current = describe()
    breaks = {path: break_in(old, current.get(path)) for path, old in RELEASED.items()}

    assert len(breaks) > 1000
    assert {path: how for path, how in breaks.items() if how} == {}


@pytest.mark.parametrize(
    ("old", "new", "how"),
    [
        ("", None, "is gone"),
        ("= 'buy'", "= 'BUY'", "was = 'buy'"),
        ("(a)", "", "was (a)"),
        ("async (a)", "(a)", "is awaited differently"),
        ("(a, b)", "(b, a)", "takes other arguments by position"),
        ("(a, b=)", "(a, *, b=)", "takes other arguments by position"),
        ("(a, *, b=)", "(a)", "no longer takes b="),
        ("(a, b=)", "(a, b)", "no longer takes b="),
        ("(a)", "(a, *, b)", "now requires b"),
        ("(a, *, b)", "(a, c=, *, b=, d=)", None),
    ],
)
def test_a_break_is_told_from_an_addition(old, new, how):
    assert break_in(old, new) == how
