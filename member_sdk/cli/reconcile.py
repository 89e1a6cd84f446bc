"""Check a day's trades with the venue and with the firm's own file, and write out those that stand.

It asks the venue whatever it can be asked about today, and says what it cannot. Busts and corrections are applied. The
exit status is 0 only if all agrees, and nothing is unresolved. It works while another process owns the session.

example: member-sdk reconcile desk.toml vienna --against oms.xlsx --output vienna.xlsx
"""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AsyncExitStack, closing
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from itertools import islice
from pathlib import Path
from typing import Any

from member_sdk.cli._output import add_json_option, one_line, print_json, print_pairs, print_table
from member_sdk.cli._reading import add_reading_options, print_faults, print_warnings, reading_options
from member_sdk.cli._venues import add_config_arguments, back_office, client_for, connected, day, load_config
from member_sdk.client import maintenance, pruning
from member_sdk.client.back_office import Answer, BackOffice, Difference, Trade
from member_sdk.client.behind import why_behind
from member_sdk.client.client import Client
from member_sdk.client.config import Config
from member_sdk.client.events import Event, EventKind
from member_sdk.client.state import State
from member_sdk.errors import ConnectFailed, InvalidRequest, JournalInUse, LogonRefused
from member_sdk.journal.location import MEMORY
from member_sdk.office.comparison import Comparison, totals
from member_sdk.progress import Progress
from member_sdk.shell import in_commands
from member_sdk.tables import Remark, TableError, write_file
from member_sdk.tables.writing import check_output
from member_sdk.trading.fills import AVERAGING
from member_sdk.venues import VENUES

_HEADER = (
    "traded_at", "id", "strategy", "instrument", "side", "quantity", "price", "counterparty", "venue_trade_id",
    "venue_exec_id", "venue_order_id",
)  # fmt: skip
_ALARMS, _MOST_ALARMS = (EventKind.UNRECONCILED, EventKind.UNRECOVERABLE_GAP, EventKind.UNDECODABLE), 50
_VENUE, _FILE = "venue", "file"


def arguments(parser: argparse.ArgumentParser) -> None:
    add_config_arguments(parser)
    parser.add_argument("--day", type=day, help="a venue day, as YYYY-MM-DD (default: today)")
    parser.add_argument("--against", metavar="FILE", type=Path, help="the firm's own list: CSV or a workbook")
    parser.add_argument("--output", metavar="FILE", type=Path, help="a .csv or .xlsx file (default: NAME-DAY.csv)")
    parser.add_argument("--offline", action="store_true", help="go by the journal, and do not ask the venue")
    parser.add_argument("--copies", action="store_true", help="count drop copies of other sessions' fills too")
    add_json_option(parser)
    add_reading_options(parser)


@dataclass(slots=True)
class _Findings:
    day: date
    output: Path
    answer: Answer = field(default_factory=Answer)
    trades: int = 0
    agreed: dict[str, int] = field(default_factory=dict)
    differences: list[tuple[str, Difference]] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not (self.differences or self.answer.problems)


async def run(options: argparse.Namespace) -> int:
    config = load_config(options, secrets=False)
    today = config._calendar.day(datetime.now(UTC))
    wanted = options.day or today
    if wanted > today:
        raise InvalidRequest(f"--day: {wanted} is yet to come; the venue's day is {today}")
    found = _Findings(wanted, options.output or Path(f"{options.name}-{wanted}.csv"))
    if options.against and _is_same(found.output, options.against):
        raise InvalidRequest(f"--output: {found.output} is the firm's own file, which is never overwritten")
    check_output(found.output, _HEADER)
    async with AsyncExitStack() as stack:
        lists = {}
        if options.against:
            lists[_FILE] = stack.enter_context(closing(Comparison()))
            try:
                found.warnings = _read_file(options, config, wanted, lists[_FILE])
            except TableError as error:
                print_faults(options, options.against, error.faults)
                return 1
        client = await _ask(options, config, found, today)
        # The rest is long work for the processor, so it waits until no session needs our heartbeats.
        if client is None or not (client._services.link or config.journal == MEMORY):
            await stack.enter_async_context(maintenance.reading((client := client_for(config))._services))
        if found.answer.trades is not None:
            lists[_VENUE] = stack.enter_context(closing(Comparison()))
            for trade in found.answer.trades:
                lists[_VENUE].add_theirs(trade)
        _compare(back_office(client), found, lists, with_copies=options.copies)
    _print(found, options)
    return 0 if found.ok else 1


def _is_same(one: Path, other: Path) -> bool:
    return one.exists() and other.exists() and one.samefile(other)


def _read_file(options: argparse.Namespace, config: Config, wanted: date, into: Comparison) -> list[Remark]:
    from member_sdk.office import firm_file

    office = VENUES[config.venue].back_office
    given = reading_options(options, [column.name for column in firm_file.columns(office.instrument_name, {})])
    file = firm_file.FirmFile(options.against, config, office, given, wanted)
    file.read_into(into, Progress("rows read"))
    return file.warnings


async def _ask(options: argparse.Namespace, config: Config, found: _Findings, today: date) -> Client | None:
    """Return the client that has asked, which is closed again."""
    if found.day < today:
        found.answer.unchecked.append("the venue cannot be asked about an earlier day")
    elif options.offline or config.read_only:
        found.answer.unchecked.append(f"it was not asked, for {'--offline' if options.offline else 'read_only'} is set")
    else:
        try:
            async with connected(options, Client) as client:
                found.answer = await back_office(client).ask(today, Progress("orders checked"))
        except (ConnectFailed, LogonRefused, JournalInUse) as error:
            found.answer.problems.append(f"the venue could not be asked, so this is the journal alone: {error}")
        else:
            return client
    return None


def _compare(office: BackOffice[Any], found: _Findings, lists: dict[str, Comparison], *, with_copies: bool) -> None:
    state, answer, progress = office.client._state, found.answer, Progress("trades written")
    pruning.require_day(state, found.day)

    def rows() -> Iterator[Sequence[object]]:
        for trade in office.trades(found.day):
            if with_copies or not trade.is_copy:
                for against, comparison in lists.items():
                    if against == _FILE or not trade.is_copy:
                        comparison.add_ours(trade)
                found.trades += 1
                progress(found.trades, None)
                yield _row(trade)
        progress(found.trades, found.trades)

    found.output = write_file(found.output, _HEADER, rows(), title=str(found.day), widths=(29, *[18] * 10))
    found.differences += [(_VENUE, difference) for difference in answer.differences]
    for against, comparison in lists.items():
        for difference in comparison.differences(Progress(f"trades of the {against} compared")):
            is_too_new = against == _VENUE and not difference.theirs and difference.ours[0].place > answer.asked_at
            found.differences += [] if is_too_new else [(against, difference)]
    if _FILE in lists:
        found.agreed = {"rows_that_agree": lists[_FILE].agreed, "by_terms_alone": lists[_FILE].agreed_without_id}
    if not found.trades and (began := _first_day(state)) > found.day:  # OBOE's may have been reported later
        answer.problems.append(f"the journal begins on {began}, so it cannot show what was traded on {found.day}")
    if behind := why_behind(state.journal, office.client._services.config):
        answer.problems.append(behind)
    answer.problems += office.doubts(found.day)
    for event in islice(_alarms(state, found.day), _MOST_ALARMS):
        text = in_commands(f"{event.kind} at {event.time:%H:%M:%S} UTC: {event.text}")
        if event.kind is EventKind.UNRECOVERABLE_GAP and not answer.checked:  # nothing has shown it to be harmless
            answer.problems.append(text)
        else:
            found.warnings.append(Remark(None, None, text))


def _first_day(state: State) -> date:
    first = next(state.journal.read(), None)
    return date.min if first is None else state.calendar.day_at(first.at)


def _alarms(state: State, wanted: date) -> Iterator[Event]:
    """What the client said that day for a person to look into. It repeats some things at each logon."""
    after, said = 0, set()
    while after < state.events.last:
        events, after = state.events.read(after)
        for event in events:
            if event.kind in _ALARMS and state.calendar.day(event.time) == wanted and event.text not in said:
                said.add(event.text)
                yield event


def _row(trade: Trade) -> tuple[object, ...]:
    terms = trade.instrument, trade.side and trade.side.value, trade.quantity, trade.price, trade.counterparty
    return trade.time, trade.id, trade.strategy, *terms, trade.trade_id, trade.exec_id, trade.order_id


def _kind(difference: Difference) -> str:
    return "missing" if not difference.ours else "different" if difference.theirs else "extra"


def _print(found: _Findings, options: argparse.Namespace) -> None:
    answer, problems = found.answer, [in_commands(problem) for problem in found.answer.problems]
    summary = {"day": found.day, "trades": found.trades, "output": found.output, **found.agreed}
    if options.json:
        differences = [
            {"against": source, "kind": _kind(d), "journal": _plain(d.ours), source: _plain(d.theirs, source)}
            for source, d in found.differences
        ]
        asked = {"checked": answer.checked, "not_checked": answer.unchecked, "problems": problems}
        print_json({"ok": found.ok, **summary, **asked, "differences": differences, "warnings": found.warnings})
        return
    print_warnings((warning.row, warning.text) for warning in found.warnings)
    asked_for = {"checked_with_the_venue": answer.checked, "not_checked": answer.unchecked}
    print_pairs(summary | {label: "; ".join(texts) for label, texts in asked_for.items() if texts})
    if found.differences:
        print()
        rows = ((_kind(d), source, _told(d.ours), _told(d.theirs, source)) for source, d in found.differences)
        print_table(("", "compared with", "the journal has", "the other has"), rows)
    for problem in problems:
        print(one_line(f"problem: {problem}"))
    if not found.ok:
        print(f"FAILED: {len(found.differences) + len(problems):,} to look into")
    elif answer.checked or options.against:
        print("OK: all agrees")
    else:
        print("OK: nothing is in doubt, but the trades were compared with nothing; --against FILE does that")


def _plain(trades: Iterable[Trade], source: str = "") -> list[dict[str, object]]:
    return [dict(zip(_HEADER, _row(t), strict=True)) | ({"row": t.place} if source == _FILE else {}) for t in trades]


def _told(trades: Sequence[Trade], source: str = "") -> str:
    if not trades:
        return "-"
    first, (quantity, value) = trades[0], totals(trades)
    price = first.price if len(trades) == 1 or not quantity else round(AVERAGING.divide(value, quantity), 6)
    name = ", ".join(filter(None, (f"row {first.place}" if source == _FILE else None, first.id or first.trade_id)))
    more = f" with {first.counterparty}" if first.counterparty else ""
    more += f" in {len(trades)} parts" if len(trades) > 1 else ""
    return f"{name}{': ' * bool(name)}{first.side} {quantity} {first.instrument} at {price}{more}"
