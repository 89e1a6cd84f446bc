"""The screen of `member-sdk watch`, on Textual.

Whatever a venue or a user has written goes through `_text`, so that it is read neither as markup nor as terminal codes.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from time import monotonic
from typing import ClassVar, Literal

from rich.text import Text
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.screen import ModalScreen
from textual.widgets import DataTable, Footer, Static

from member_sdk.cli import _halting
from member_sdk.cli._output import duration, one_line
from member_sdk.cli._sessions import Remote, operator
from member_sdk.cli._watching import MOST_ROWS, Watched
from member_sdk.client.events import EventKind
from member_sdk.client.monitor import NEED_A_PERSON
from member_sdk.client.overview import Figures, LimitUse, Notice
from member_sdk.errors import MemberSdkError
from member_sdk.shell import in_commands
from member_sdk.trading.controls import HaltOrder
from member_sdk.trading.halt import whose

Row = tuple[object, Sequence[Text]]
"""What a row is about, and its cells."""
Answer = Literal["halt", "reduce-only"] | None

_GOOD, _DOUBTFUL, _BAD = "green", "yellow", "bold red"
_NEAR_A_LIMIT = Decimal("0.8")
_LATE = 2.0
"""Seconds without an answer, after which a session's last state is no longer vouched for."""
_LONGEST_TEXT, _LONGEST_NAME, _NARROWEST, _MOST_LINES = 500, 32, 24, 12
_SERIOUS = {str(kind) for kind in (*NEED_A_PERSON, EventKind.HALTED)}
_ROUTINE = {str(kind) for kind in (EventKind.CONNECTED, EventKind.CLOSED, EventKind.VENUE_STATUS, EventKind.RESUMED)}


def _text(value: object, style: str = "", longest: int = _LONGEST_TEXT) -> Text:
    words = "" if value is None else str(value)
    return Text(one_line(words if len(words) <= longest else f"{words[: longest - 1]}…"), style)


def _names(*values: object) -> list[Text]:
    return [_text(value, longest=_LONGEST_NAME) for value in values]


def _number(value: Decimal | int | None) -> Text:
    return Text("" if value is None else f"{Decimal(value):,f}", justify="right")


class Table(DataTable[Text]):
    """It keeps its cursor on the same subject while its rows change."""

    def __init__(self, title: str, *columns: str, wraps: bool = True) -> None:
        """With `wraps`, the last column takes as many lines as it needs. Otherwise the table scrolls sideways."""
        super().__init__(id=title.split()[-1].lower(), cursor_type="row", cursor_foreground_priority="renderable")
        self.border_title, self._headings, self._wraps = title, columns, wraps
        self._shown: list[Row] = []
        self._looks: object = None

    @property
    def subject(self) -> object:
        return self._shown[self.cursor_row][0] if self._shown else None

    def show(self, rows: Iterable[Row]) -> None:
        rows, subject, place, room = list(rows), self.subject, self.scroll_offset, self.size.width
        looks = room, [(about, [(cell.plain, cell.style, cell.spans) for cell in cells]) for about, cells in rows]
        if looks == self._looks:
            return
        is_at_top, self._shown, self._looks = self.cursor_row == 0, rows, looks
        widths = [
            max([len(name), *(cells[at].cell_len for _, cells in rows)]) for at, name in enumerate(self._headings)
        ]
        left = max(room - sum(widths[:-1]) - 2 * len(widths) - 1, _NARROWEST)
        if wraps := self._wraps and widths[-1] > left:
            widths[-1] = left
        self.clear(columns=True)
        for heading, width in zip(self._headings, widths, strict=True):
            self.add_column(heading, width=width)
        for _, cells in rows:
            for cell, width in zip(cells, widths, strict=True):
                if cell.justify == "right":
                    cell.align("right", width)
            self.add_row(*cells, height=None if wraps else 1)
        if not is_at_top:
            row = next((row for row, (about, _) in enumerate(rows) if about == subject), 0)
            self.move_cursor(row=row, scroll=False)
        self.scroll_to(*place, animate=False, immediate=True)


class Question(ModalScreen[Answer]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("y", "dismiss('halt')"),
        Binding("r", "dismiss('reduce-only')"),
        Binding("n,escape", "dismiss(None)"),
    ]

    def __init__(self, session: str, strategy: str | None) -> None:
        super().__init__()
        self._question = _text(f"Halt {whose(strategy)} on {session}, and cancel its orders?", "bold")

    def compose(self) -> ComposeResult:
        yield Static(Text.assemble(self._question, "\n\ny  halt      r  reduce-only      n  no"), classes="dialog")


class Result(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter,escape", "dismiss(None)")]

    def __init__(self, lines: Sequence[str]) -> None:
        super().__init__()
        more = [f"  and {len(lines) - _MOST_LINES:,} more"] if len(lines) > _MOST_LINES else []
        self._lines = [*lines[:_MOST_LINES], *more, "", "Enter  close"]

    def compose(self) -> ComposeResult:
        yield Static(Text("\n").join(_text(line, longest=1000) for line in self._lines), classes="dialog")


class Screen(App[None]):
    TITLE = "member-sdk watch"
    AUTO_FOCUS = "#strategies"
    ENABLE_COMMAND_PALETTE = False
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (136, "-wide")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("h", "halt", "Halt"),
        Binding("tab", "focus_next", "Next table", priority=True),
        Binding("q", "leave", "Quit"),
    ]
    CSS = """
    Table { border: round $primary 50%; border-title-color: $foreground; border-subtitle-color: $warning; }
    Table { background: $background; scrollbar-size: 1 1; height: 1fr; }
    Table:focus { border: round $accent; }
    Table > .datatable--cursor { background: transparent; }
    Table:focus > .datatable--cursor { background: $primary 35%; }
    #sessions { height: auto; max-height: 20%; }
    #strategies { height: auto; max-height: 35%; }
    Horizontal { height: 3fr; }
    #orders, #fills { width: 1fr; }
    .-narrow Horizontal { layout: vertical; height: 5fr; }
    #alerts { height: 2fr; }
    ModalScreen { align: center middle; }
    .dialog { width: 80; max-width: 100%; padding: 1 2; border: thick $error; background: $surface; }
    """

    def __init__(self, path: Path, sessions: Sequence[Watched]) -> None:
        super().__init__()
        self._path, self._sessions, self._halts_under_way = path, sessions, 0
        self._lines = Table("Sessions", "session", "state", "last message", "unresolved", "most lag", "attached", "")
        self._strategies = Table("Strategies", "session", "strategy", "state", "P&L", "orders", "use of limits")
        self._orders = Table(
            "Open orders", "session", "strategy", "side", "left", "instrument", "price", "id", wraps=False
        )
        self._fills = Table(
            "Fills", "UTC", "session", "strategy", "side", "quantity", "instrument", "price", wraps=False
        )
        self._alerts = Table("Alerts", "UTC", "session", "event", "")

    def compose(self) -> ComposeResult:
        yield from (self._lines, self._strategies, Horizontal(self._orders, self._fills), self._alerts, Footer())

    def on_mount(self) -> None:
        for session in self._sessions:
            self.run_worker(session.follow(lambda _: self._draw()))
        self.set_interval(_LATE / 2, self._draw)
        self._draw()

    def _draw(self) -> None:
        sessions = self._sessions
        self._lines.show(map(_session_row, sessions))
        self._strategies.show(row for session in sessions for row in _strategy_rows(session))
        self._orders.show(orders := [row for session in sessions for row in _order_rows(session)])
        total = sum(each.overview.activity.strategies[0].open_orders for each in sessions if each.overview.activity)
        self._orders.border_subtitle = f"the latest {len(orders):,} of {total:,}" if total > len(orders) else ""
        self._fills.show(_fill_rows(sessions))
        self._alerts.show(_alert_rows(sessions))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "halt" or not isinstance(self.screen, ModalScreen)

    def action_halt(self) -> None:
        """The row is read now, so the answer is to what the question has named, however the table changes."""
        subject = self._strategies.subject
        if self.focused is not self._strategies or not isinstance(subject, tuple):
            self._strategies.focus()
            self.notify("Choose whom to halt among the strategies, then press h")
            return
        session, strategy = subject

        def answered(answer: Answer) -> None:
            if answer is not None:
                self._halts_under_way += 1
                self.notify(one_line(f"Halting {whose(strategy)} on {session}"), markup=False, timeout=2)
                self.run_worker(self._halt(session, HaltOrder(strategy, answer == "reduce-only", operator(), "")))

        self.push_screen(Question(session, strategy), answered)

    async def _halt(self, session: str, order: HaltOrder) -> None:
        outcome: _halting.Outcome | MemberSdkError
        try:
            async with Remote(self._path, session, lenient=True) as remote:
                outcome = await _halting.halt(remote, order)
        except MemberSdkError as error:
            outcome = error
        self._halts_under_way -= 1
        self.push_screen(Result([*_halting.lines(session, order, outcome)]))

    def action_leave(self) -> None:
        if self._halts_under_way:
            self.notify("A halt is under way")
        else:
            self.exit()


def _session_row(session: Watched) -> Row:
    status, silence = session.overview.status, monotonic() - session.looked_at
    state, detail = _text(status.state, _GOOD if status.state == "up" else _BAD), status.behind or status.detail
    if status.state == "up" and silence > _LATE:
        state, detail = _text("no answer", _DOUBTFUL), f"the figures are {duration(silence)} old"
    notes = [f"events that need a person: {status.unacknowledged:,}"] if status.unacknowledged else []
    return session.name, (
        *_names(session.name),
        state,
        _text(None if status.last_message_age is None else f"{duration(status.last_message_age)} ago"),
        _number(status.unresolved),
        _number(max((consumer.lag for consumer in status.consumers), default=None)),
        _number(len(status.attached)),
        _text("; ".join(filter(None, [*notes, in_commands(detail)])), _BAD if notes else ""),
    )


def _strategy_rows(session: Watched) -> Iterator[Row]:
    """The firm has its row even while nothing is known, so that it can be halted."""
    status, activity = session.overview.status, session.overview.activity
    known = activity.strategies if activity else [Figures(None, {}, 0, [])] if session.is_trading else []
    attached = {client.strategy for client in status.attached} - {None}
    idle = [Figures(name, {}, 0, []) for name in sorted(map(str, attached - {each.strategy for each in known}))]
    for each in (*known, *idle):
        halts = [halt for halt in status.halts if halt.strategy in (None, each.strategy)]
        state = _text("attached" if each.strategy in attached else "")
        if halts:
            is_stopped = not all(halt.reduce_only for halt in halts)
            state = _text("HALTED", _BAD) if is_stopped else _text("reduce-only", _DOUBTFUL)
        pnl = Text(", ", justify="right").join(_pnl(*total) for total in each.pnl.items())
        limits = Text("   ").join(map(_use, sorted(each.limits, key=lambda use: use.share, reverse=True)))
        names = _names(session.name, each.strategy or "(the firm)")
        yield (session.name, each.strategy), (*names, state, pnl, _number(each.open_orders), limits)


def _pnl(currency: str, amount: Decimal | None) -> Text:
    if amount is None:
        return _text(f"no mark {currency}".rstrip(), "dim")
    return _text(f"{amount:+,.2f} {currency}".rstrip(), "red" if amount < 0 else _GOOD if amount else "")


def _use(use: LimitUse) -> Text:
    style = _BAD if use.share >= 1 else _DOUBTFUL if use.share >= _NEAR_A_LIMIT else ""
    name = " ".join(filter(None, (use.limit.removeprefix("max_"), use.about)))
    return _text(f"{name} {use.used:,.0f}/{use.most:,.0f}", style)


def _order_rows(session: Watched) -> Iterator[Row]:
    for order in session.overview.activity.orders if session.overview.activity else ():
        terms = _number(order.quantity - order.filled), *_names(order.instrument), _number(order.price)
        cells = *_names(session.name, order.strategy, order.side), *terms, _text(order.id)
        yield (session.name, order.strategy, order.id), cells


def _fill_rows(sessions: Iterable[Watched]) -> Iterator[Row]:
    fills = [(session.name, fill) for session in sessions for fill in reversed(session.fills)]
    for name, fill in sorted(fills, key=lambda pair: pair[1].time, reverse=True)[:MOST_ROWS]:
        side = fill.side if fill.kind == "trade" else f"{fill.side} ({fill.kind})"
        names = _names(f"{fill.time:%H:%M:%S}", name, fill.strategy, side)
        yield (name, fill.cursor), (*names, _number(fill.quantity), *_names(fill.instrument), _number(fill.price))


def _alert_rows(sessions: Iterable[Watched]) -> Iterator[Row]:
    """An event that needs a person stays until it is acknowledged, however many others follow it."""
    events: dict[tuple[str, int], Notice] = {}
    for session in sessions:
        recent = [event for event in session.events if event.kind not in _ROUTINE]
        events |= {(session.name, event.cursor): event for event in (*recent, *session.overview.status.events)}
    for about, event in sorted(events.items(), key=lambda pair: (pair[1].time, pair[0]), reverse=True):
        kind = _text(event.kind, _BAD if event.kind in _SERIOUS else _DOUBTFUL)
        yield about, (*_names(f"{event.time:%m-%d %H:%M:%S}", about[0]), kind, _text(in_commands(event.text)))
