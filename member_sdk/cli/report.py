"""Report a blotter of trades, from a CSV file or a workbook, to OBOE.

The columns are id, isin, market, side, quantity, price, traded_at, counterparty and capacity, and optionally action
(new, amend or cancel), counterparty_type, waiver, flags, reference, trader and executing_lei. Every row is checked
first, and nothing is sent if one is bad. Running it again does only what is still to do. The exit status is 0 only if
every row was accepted.

examples:
  member-sdk report blotter.csv --dry-run
  member-sdk report blotter.xlsx --timezone Europe/Dublin --sandbox
  member-sdk report blotter.csv --config desk.toml --session dublin
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from member_sdk import InvalidConfig, OboeConfig, OboeReporter
from member_sdk.cli._output import add_json_option, one_line, print_json
from member_sdk.cli._reading import add_reading_options, print_faults, print_warnings, reading_options
from member_sdk.cli._venues import connected
from member_sdk.progress import Progress

if TYPE_CHECKING:
    from member_sdk.desk.blotter import Blotter, BlotterChange, BlotterResult, BlotterRow

_KEPT_IN_THE_SANDBOX = {"lei", "trader", "market", "capacity", "fix_version"}


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the blotter; it is only ever read")
    parser.add_argument("--config", type=Path, metavar="TOML", help="the config file")
    parser.add_argument(
        "--session", dest="name", metavar="NAME", help="the table in it that describes the OBOE session"
    )
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--dry-run", action="store_true", help="print the rows as understood, and send nothing")
    mode.add_argument("--sandbox", action="store_true", help="report to a simulated OBOE, leaving the journal alone")
    parser.add_argument("--output", type=Path, metavar="PATH", help="the result sheet (default: NAME.result.csv|xlsx)")
    parser.add_argument("--require-rows", action="store_true", help="fail if the blotter has no trades")
    add_json_option(parser)
    add_reading_options(parser)


async def run(options: argparse.Namespace) -> int:
    from member_sdk.desk.blotter import BlotterError

    try:
        return await _report(options)
    except BlotterError as error:
        print_faults(options, options.file, error.faults)
        return 1


async def _report(options: argparse.Namespace) -> int:
    from member_sdk.desk.blotter import BlotterError, read_blotter, report_blotter
    from member_sdk.desk.blotter.columns import blotter_columns
    from member_sdk.desk.blotter.results import ResultSheet, sheet_beside

    config = _config(options)
    reading = reading_options(options, [column.name for column in blotter_columns((), {})])
    blotter = read_blotter(options.file, config=config, **reading)
    if options.require_rows and not (blotter.rows or blotter.changes):
        raise BlotterError("has no trades below the header, and --require-rows is given")
    if options.dry_run:
        _print_rows(blotter, as_json=options.json)
        return 0
    output = options.output or sheet_beside(options.file, "sandbox-result" if options.sandbox else "result")
    ResultSheet(output, options.file)  # refuse a bad path before logging on
    async with _sandbox(config) if options.sandbox else connected(options, OboeReporter) as reporter:
        result = await report_blotter(reporter, blotter, output=output, progress=Progress("rows done", always=True))
    _print_result(result, as_json=options.json, sandbox=options.sandbox)
    return 0 if result.ok and result.output else 1


def _config(options: argparse.Namespace) -> OboeConfig | None:
    if options.config and options.name:
        return OboeConfig.load(options.config, options.name, read_only=True)  # without the password
    if options.config or options.name:
        raise InvalidConfig("--config and --session go together")
    if not (options.dry_run or options.sandbox):
        raise InvalidConfig("give --config and --session to report, or try the file with --dry-run or --sandbox")
    return None


@asynccontextmanager
async def _sandbox(config: OboeConfig | None) -> AsyncIterator[OboeReporter]:
    from member_sdk.sandbox import OboeSandbox

    kept = config.model_dump(include=_KEPT_IN_THE_SANDBOX) if config else {}
    venue = OboeSandbox(accept_any=True, lei=config.lei) if config else OboeSandbox(accept_any=True)
    async with venue, OboeReporter(venue.config(**kept)) as reporter:
        yield reporter


def _print_rows(blotter: Blotter, *, as_json: bool) -> None:
    if as_json:
        rows = [{"id": row.id, "row": row.row, **_plain(row.terms())} for row in blotter.rows]
        changes = [{"id": row.id, "row": row.row, "action": row.action, **_plain(row.terms)} for row in blotter.changes]
        print_json({"ok": True, "rows": rows, "changes": changes, "warnings": blotter.warnings})
        return
    lines = {row.row: _line(row) for row in blotter.rows} | {row.row: _change_line(row) for row in blotter.changes}
    for number in sorted(lines):
        print(lines[number])
    sys.stdout.flush()
    print_warnings((warning.row, warning.text) for warning in blotter.warnings)


def _plain(terms: Mapping[str, Any]) -> dict[str, Any]:
    return {name: sorted(value) if isinstance(value, frozenset) else value for name, value in terms.items()}


def _change_line(change: BlotterChange) -> str:
    from member_sdk.desk.blotter.amendments import spelled

    terms = change.terms if change.action == "amend" else {}
    named = (
        f"{name}={_utc(value) if isinstance(value, datetime) else spelled(value)}" for name, value in terms.items()
    )
    return "  ".join((change.id, change.action.upper(), *named))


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


def _print_result(result: BlotterResult, *, as_json: bool, sandbox: bool) -> None:
    from member_sdk.desk.blotter.results import tally

    if as_json:
        summary = {"ok": result.ok, "sandbox": sandbox, "output": result.output, "warnings": result.warnings}
        print_json(summary | {"rows": result.rows})
        return
    of_rows = ((row.row, text) for row in result.rows for text in row.warnings)
    print_warnings([*((warning.row, warning.text) for warning in result.warnings), *of_rows])
    for row in result.rows:
        if not row.accepted:
            print(one_line(f"member-sdk report: row {row.row} ({row.id}): {row.error}"), file=sys.stderr)
    earlier = sum(row.already_reported and row.accepted for row in result.rows)
    notes = [f"{earlier:,} already reported"] * bool(earlier) + ["in the sandbox: nothing reached OBOE"] * sandbox
    print(tally(result.rows) + (f" ({'; '.join(notes)})" if notes else ""))
    if result.output:
        print(one_line(f"results in {result.output}"))
