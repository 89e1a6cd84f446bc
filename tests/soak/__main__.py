import argparse
import asyncio
import sys
import tempfile
import time
from pathlib import Path

from tests import soak
from tests.soak.soak import AttachedSoak, Soak
from tests.soak.venues import VENUES


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.soak", description=soak.__doc__.partition(":")[0] + ".")
    parser.add_argument("--kills", type=int, default=200, help="for each venue (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=1, help="picks the moments of the kills (default: %(default)s)")
    parser.add_argument("--venue", choices=VENUES, action="append", help="only this one (default: all)")
    parser.add_argument("--attached", action="store_true", help="attach the program to an owner, and kill both")
    options = parser.parse_args()
    passed = True
    for name in options.venue or VENUES:
        start = time.monotonic()
        with tempfile.TemporaryDirectory() as folder:
            kind = AttachedSoak if options.attached else Soak
            result = asyncio.run(kind(name, Path(folder), options.seed).run(options.kills))
        if options.attached:
            kills = f"{result.kills} kills of the program, {result.owner_kills} of its owner, {result.pulled:,} pulled"
        else:
            kills = f"{result.kills} kills at work and {result.kills_in_recovery} in recovery"
        print(
            f"{name}: {kills},"
            f" {result.interrupted:,} jobs interrupted; {result.requests:,} requests and {result.items:,} fills or"
            f" trades; {result.lost} lost, {result.doubled} doubled; the named consumer repeated its item in hand"
            f" {result.repeats_in_hand} times ({time.monotonic() - start:.0f} s)",
            *result.problems,
            sep="\n  ",
            flush=True,
        )
        passed &= result.passed
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
