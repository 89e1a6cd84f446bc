"""Keeps the harness working between runs of the fuzzer."""

import pytest

from tests.fuzz.seeds import seeds
from tests.fuzz.targets import run


@pytest.mark.parametrize("seed", list(seeds()), ids=lambda seed: f"{seed[0]}-{seed[1]}")
def test_the_fuzzers_rules_hold_for_its_seeds(seed):
    run(seed)
