"""Time member-sdk beside QuickFIX, with each kind of journal, on each venue, and as its journal grows.

    python -m benchmarks [--runs 7] [--quickfix-python PYTHON] [react] [compare] [journals] [venues] [growth]

Each run is a process of its own, against a gateway in another. Clients take turns, and the tables give medians.
QuickFIX in C++ needs g++ and Debian's libquickfix-dev; PostgreSQL needs its server and the `test` extra. What is
missing is left out, with a note. QuickFIX's Python binding is no dependency: name a Python that has it.
"""

import argparse
import asyncio
import importlib.util
import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks import workloads

HERE = Path(__file__).parent


class Case(NamedTuple):
    function: str
    options: dict[str, Any] | None = None
    venue: str = "ceeseg"
    python: str = sys.executable
    timed_by_gateway: bool = False


def run_here(function: str, port: str, options: str) -> None:
    arguments, run = json.loads(options) or {}, asyncio.run
    if arguments.pop("uvloop", False):
        from uvloop import run
    with tempfile.TemporaryDirectory() as folder:
        if hasattr(workloads, function):
            result = getattr(workloads, function)(int(port), Path(folder), **arguments)
        else:
            from benchmarks import sdk

            result = run(getattr(sdk, function)(int(port), Path(folder), **arguments))
    print(json.dumps(result))


def measure(case: Case) -> Any:
    command = ["-m", "benchmarks.market"] if case.timed_by_gateway else [HERE / "gateway.py", case.venue]
    with subprocess.Popen([sys.executable, *command], stdout=subprocess.PIPE, text=True, cwd=HERE.parent) as gateway:
        try:
            one = ["--one", case.function, gateway.stdout.readline().strip(), json.dumps(case.options)]
            output = subprocess.check_output([case.python, "-m", "benchmarks", *one], cwd=HERE.parent)
            return json.loads(gateway.stdout.readline() if case.timed_by_gateway else output.splitlines()[-1])
        finally:
            gateway.kill()


def medians(cases: dict[str, Case], runs: int) -> dict[str, workloads.Figures]:
    results = [{name: measure(case) for name, case in cases.items()} for _ in range(runs)]
    return {
        name: {key: statistics.median(run[name][key] for run in results) for key in results[0][name]} for name in cases
    }


def table(rows: dict[str, workloads.Figures], decimals: int = 0) -> None:
    print(f"{'':28}", *(f"{key:>18}" for key in next(iter(rows.values()))))
    for name, row in rows.items():
        print(f"{name:28}", *(f"{value:18,.{decimals}f}" for value in row.values()))
    print(flush=True)


@contextmanager
def compiled_peer() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        program = str(Path(folder, "quickfix_peer"))
        flags = ["-O2", "-std=c++14", "-w", "-lquickfix", "-pthread", "-o", program]
        subprocess.run(["g++", HERE / "quickfix_peer.cpp", *flags], check=True, stderr=subprocess.DEVNULL)
        yield program


def compare(options: argparse.Namespace) -> None:
    ours, peers = {"member-sdk": Case("trading")}, {}
    if importlib.util.find_spec("uvloop"):
        ours["member-sdk on uvloop"] = Case("trading", {"uvloop": True})
    if options.quickfix_python:
        peers["QuickFIX, Python"] = Case("quickfix_python", python=options.quickfix_python)
    with ExitStack() as stack:
        try:
            peers["QuickFIX, C++"] = Case("quickfix_cpp", {"program": stack.enter_context(compiled_peer())})
        except (OSError, subprocess.CalledProcessError):
            print("QuickFIX in C++ is left out: it needs g++ and libquickfix-dev\n")
        rows = medians(ours | peers | {"bare socket": Case("bare_socket")}, options.runs)
    compared(rows, peers)


def compared(rows: dict[str, workloads.Figures], peers: Iterable[str]) -> None:
    table(rows)
    sdk = rows["member-sdk"]
    ratios = {
        f"times {name}": {key: (rows[name][key] / sdk[key]) ** (1 if key.endswith("_us") else -1) for key in sdk}
        for name in peers
    }
    if ratios:
        table(ratios, decimals=2)


def react(options: argparse.Namespace) -> None:
    ours = {
        "member-sdk": Case("reacting", timed_by_gateway=True),
        "member-sdk with busy_poll": Case("reacting", {"busy_poll": True}, timed_by_gateway=True),
        "member-sdk, attached": Case("reacting_attached", timed_by_gateway=True),
    }
    if importlib.util.find_spec("pyarrow"):
        ours["member-sdk, with a recorder"] = Case("reacting_recorded", timed_by_gateway=True)
    peers = {}
    if python := options.quickfix_python:
        peers["QuickFIX, Python"] = Case("quickfix_python_reacting", python=python, timed_by_gateway=True)
    compared(medians(ours | peers, options.runs), peers)


def journals(options: argparse.Namespace) -> None:
    cases = {"SQLite": Case("trading"), "SQLite with fsync": Case("trading", {"fsync": True})}
    with ExitStack() as stack:
        url = None
        try:
            from tests.journal.postgres_server import running

            url = stack.enter_context(running(fsync=True)).new_database()
            cases["PostgreSQL on loopback"] = Case("trading", {"journal": url})
        except KeyboardInterrupt:
            raise
        except BaseException as missing:  # pytest's skip is no Exception
            print(f"PostgreSQL is left out: {missing}\n")
        table(medians(cases, options.runs))
        if url is not None:
            print(f"A bare commit of one row on that server: {workloads.bare_commit(url):,.0f} µs\n")


def venues(options: argparse.Namespace) -> None:
    cases = {name: Case(name) for name in ("changes", "varied_fills")}
    rows = medians(cases | {venue: Case(venue, venue=venue) for venue in ("oboe", "ptgw")}, options.runs)
    table({"member-sdk": {key: figure for row in rows.values() for key, figure in row.items()}})


def growth(options: argparse.Namespace) -> None:
    """One run, whatever `--runs` says: it takes over a minute and a gigabyte of disk."""
    table({f"day {number}": day for number, day in enumerate(measure(Case("growth")), 1)}, decimals=1)


def main() -> None:
    parts = {part.__name__: part for part in (react, compare, journals, venues, growth)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help="by default all five")
    parser.add_argument("--runs", type=int, default=7)
    parser.add_argument("--quickfix-python", metavar="PYTHON")
    parser.add_argument("--one", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := set(options.parts) - parts.keys():
        parser.error(f"{min(unknown)} is not one of {', '.join(parts)}")
    if options.one:
        run_here(*options.one)
    else:
        for name in options.parts or parts:
            parts[name](options)


if __name__ == "__main__":
    main()
