"""Report a blotter of trades, from a CSV or Excel file, to OBOE.

The columns are id, isin, market, side, quantity, price, traded_at, counterparty and capacity, and optionally
counterparty_type, waiver, flags, reference, trader and executing_lei. Every row is checked first, and nothing is sent
if one is bad. Running it again reports only what is missing. The exit status is 0 only if every row was accepted.

examples:
  member-sdk report blotter.csv --dry-run
  member-sdk report blotter.xlsx --timezone Europe/Dublin --sandbox
  member-sdk report blotter.csv --config desk.toml --session dublin
"""

from __future__ import annotations

import argparse
import sys
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from member_sdk import InvalidConfig, OboeConfig, OboeReporter
from member_sdk.cli._output import add_json_option, one_line, print_json
from member_sdk.tables import ReadOptions

if TYPE_CHECKING:
    from member_sdk.desk.blotter import Blotter, BlotterResult, BlotterRow, Remark

_ROWS_NAMED = 10
_KEPT_IN_THE_SANDBOX = {"lei", "trader", "market", "capacity", "fix_version"}


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the blotter; it is only ever read")
    parser.add_argument("--config", type=Path, metavar="TOML", help="the config file")
    parser.add_argument("--session", metavar="NAME", help="the table in it that describes the OBOE session")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--dry-run", action="store_true", help="print the rows as understood, and send nothing")
    mode.add_argument("--sandbox", action="store_true", help="report to a simulated OBOE, leaving the journal alone")
    parser.add_argument("--output", type=Path, metavar="PATH", help="the result sheet (default: NAME.result.csv|xlsx)")
    add_json_option(parser)
    reading = parser.add_argument_group("for a file that could be read in two ways")
    reading.add_argument("--timezone", metavar="ZONE", help="of times that state none, such as Europe/Dublin")
    reading.add_argument("--decimal", choices=("point", "comma"), help="the decimal mark, for 1,250")
    reading.add_argument("--date-order", choices=("dmy", "mdy"), help="for 03/04/2026")
    reading.add_argument("--repeated-hour", choices=("first", "second"), help="for the hour when the clocks go back")
    reading.add_argument("--sheet", metavar="NAME", help="in a workbook with several blotters")
    reading.add_argument("--hidden-rows", choices=("report", "skip"), help="for rows that are hidden or filtered out")
    reading.add_argument("--encoding", metavar="NAME", help="of text that is neither Unicode nor Windows-1252")


async def run(options: argparse.Namespace) -> int:
    from member_sdk.desk.blotter import BlotterError, read_blotter, report_blotter
    from member_sdk.desk.blotter.results import ResultSheet

    config = _config(options)
    reading: Any = {name: getattr(options, name, None) for name in ReadOptions.__optional_keys__}
    try:
        blotter = read_blotter(options.file, config=config, **reading)
    except BlotterError as error:
        _print_faults(options, error.faults)
        return 1
    if options.dry_run:
        _print_rows(blotter, as_json=options.json)
        return 0
    output = options.output or _beside(options.file, "sandbox-result" if options.sandbox else "result")
    ResultSheet(output, options.file)  # refuse a bad path before logging on
    async with _reporter(config, sandbox=options.sandbox) as reporter:
        result = await report_blotter(reporter, blotter, output=output, progress=_Progress())
    _print_result(result, as_json=options.json, sandbox=options.sandbox)
    return 0 if result.ok and result.output else 1


def _config(options: argparse.Namespace) -> OboeConfig | None:
    if options.config and options.session:
        return OboeConfig.load(options.config, options.session)
    if options.config or options.session:
        raise InvalidConfig("--config and --session go together")
    if not (options.dry_run or options.sandbox):
        raise InvalidConfig("give --config and --session to report, or try the file with --dry-run or --sandbox")
    return None


def _beside(file: Path, label: str) -> Path:
    return file.with_name(f"{file.stem}.{label}{'.xlsx' if file.suffix.lower() in ('.xlsx', '.xlsm') else '.csv'}")


@asynccontextmanager
async def _reporter(config: OboeConfig | None, *, sandbox: bool) -> AsyncIterator[OboeReporter]:
    if config is not None and not sandbox:
        async with OboeReporter(config) as reporter:
            yield reporter
    else:
        from member_sdk.sandbox import OboeSandbox

        kept = config.model_dump(include=_KEPT_IN_THE_SANDBOX) if config else {}
        venue = OboeSandbox(accept_any=True, lei=config.lei) if config else OboeSandbox(accept_any=True)
        async with venue, OboeReporter(venue.config(**kept)) as reporter:
            yield reporter


class _Progress:
    """One line that rewrites itself on a terminal, and a line now and then in a log."""

    def __init__(self) -> None:
        self._terminal, self._last = sys.stderr.isatty(), time.monotonic()

    def __call__(self, done: int, total: int) -> None:
        if done == total or time.monotonic() - self._last >= (0.1 if self._terminal else 5):
            self._last = time.monotonic()
            end = "\r" if self._terminal and done < total else "\n"
            print(f"{done:,} of {total:,} rows done", end=end, file=sys.stderr, flush=True)


def _print_faults(options: argparse.Namespace, faults: Iterable[Remark]) -> None:
    if options.json:
        print_json({"ok": False, "faults": faults})
    for fault in faults:
        print(one_line(f"member-sdk report: {options.file}: {fault}"), file=sys.stderr)


def _print_rows(blotter: Blotter, *, as_json: bool) -> None:
    if as_json:
        rows = [{"id": row.id, "row": row.row, **row.terms(), "flags": sorted(row.flags)} for row in blotter.rows]
        print_json({"ok": True, "rows": rows, "warnings": blotter.warnings})
        return
    for row in blotter.rows:
        print(_line(row))
    sys.stdout.flush()
    _print_warnings((warning.row, warning.text) for warning in blotter.warnings)


def _line(row: BlotterRow) -> str:
    trade = (row.isin, row.market, row.side, row.quantity, row.price, _utc(row.traded_at), row.counterparty)
    extras = {
        "counterparty_type": row.counterparty_type if row.counterparty_type != "lei" else None,
        "waiver": row.waiver,
        "flags": ",".join(sorted(row.flags)),
        "reference": row.reference,
        "trader": row.trader,
        "executing_lei": row.executing_lei,
    }
    named = (f"{name}={value}" for name, value in extras.items() if value)
    return "  ".join(map(str, (row.id, *trade, row.capacity, *named)))


def _utc(moment: datetime) -> str:
    return moment.isoformat().replace("+00:00", "Z")


def _print_warnings(warnings: Iterable[tuple[int | None, str]]) -> None:
    """A warning that many rows share is said once."""
    rows_by_text: dict[str, list[int]] = defaultdict(list)
    for row, text in warnings:
        rows_by_text[text] += [row] if row else []
    for text, rows in rows_by_text.items():
        more = f" and {len(rows) - _ROWS_NAMED:,} more" if len(rows) > _ROWS_NAMED else ""
        place = f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:_ROWS_NAMED]))}{more}: " if rows else ""
        print(one_line(f"warning: {place}{text}"), file=sys.stderr)


def _print_result(result: BlotterResult, *, as_json: bool, sandbox: bool) -> None:
    from member_sdk.desk.blotter.results import tally

    if as_json:
        summary = {"ok": result.ok, "sandbox": sandbox, "output": result.output, "warnings": result.warnings}
        print_json(summary | {"rows": result.rows})
        return
    of_rows = ((row.row, text) for row in result.rows for text in row.warnings)
    _print_warnings([*((warning.row, warning.text) for warning in result.warnings), *of_rows])
    for row in result.rows:
        if not row.accepted:
            print(one_line(f"member-sdk report: row {row.row} ({row.id}): {row.error}"), file=sys.stderr)
    earlier = sum(row.already_reported and row.accepted for row in result.rows)
    notes = [f"{earlier:,} already reported"] * bool(earlier) + ["in the sandbox: nothing reached OBOE"] * sandbox
    print(tally(result.rows) + (f" ({'; '.join(notes)})" if notes else ""))
    if result.output:
        print(one_line(f"results in {result.output}"))
