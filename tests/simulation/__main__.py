"""Runs many schedules, or replays one."""

import argparse
import gc
import sys
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field

from tests.simulation.run import Run, venue_of

_BATCH = 250


@dataclass
class Tally:
    schedules: int = 0
    cpu: float = 0
    failures: list = field(default_factory=list)
    allowances: Counter = field(default_factory=Counter)

    def add(self, other):
        self.schedules += other.schedules
        self.cpu += other.cpu
        self.failures += other.failures
        self.allowances += other.allowances


def play(seeds):
    tally, started = Tally(len(seeds)), time.process_time()
    for seed in seeds:
        try:
            tally.allowances.update(Run(seed).play().allowances)
        except Exception as error:
            tally.failures.append(f"seed {seed} ({venue_of(seed)}): {type(error).__name__}: {error}"[:300])
    tally.cpu = time.process_time() - started
    return tally


def replay(seed):
    run = Run(seed)
    try:
        run.play()
    except Exception:
        print(*run.story(), traceback.format_exc(), f"seed {seed} ({venue_of(seed)}) failed", sep="\n")
        return 1
    print(*run.story(), *(f"allowed: {allowance.value}" for allowance in run.allowances), sep="\n")
    print(f"seed {seed} ({venue_of(seed)}) passed")
    return 0


def campaign(seeds, jobs):
    batches, total = [seeds[start : start + _BATCH] for start in range(0, len(seeds), _BATCH)], Tally()
    with ProcessPoolExecutor(jobs, initializer=gc.freeze) as pool:
        for tally in pool.map(play, batches):
            total.add(tally)
            for failure in tally.failures:
                print(failure, flush=True)
            if sys.stderr.isatty():
                print(f"{total.schedules:,} of {len(seeds):,}", end="\r", file=sys.stderr)
    for allowance, count in total.allowances.most_common():
        print(f"allowed in {count:,}: {allowance.value}")
    each = 1000 * total.cpu / total.schedules
    print(f"seeds {seeds[0]} to {seeds[-1]}: {len(total.failures):,} failed, {each:.1f} ms of CPU a schedule")
    if total.failures:
        print("replay one with: python -m tests.simulation --seed SEED")
    return 1 if total.failures else 0


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m tests.simulation", description=__doc__)
    parser.add_argument("--schedules", type=int, default=1000, help="how many to run (default: 1000)")
    parser.add_argument("--first", type=int, default=0, metavar="SEED", help="the first seed (default: 0)")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="processes to run them in (default: 1)")
    parser.add_argument("--seed", type=int, help="replay this one schedule, and print all that happens in it")
    options = parser.parse_args(arguments)
    if options.schedules < 1 or options.jobs < 1:
        parser.error("--schedules and --jobs must be at least 1")
    if options.seed is not None:
        return replay(options.seed)
    return campaign(range(options.first, options.first + options.schedules), options.jobs)


if __name__ == "__main__":
    sys.exit(main())
