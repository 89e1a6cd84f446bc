"""Pull the kill switch: cancel everything, and send nothing but cancels until `resume`.

It works whoever owns the session. If nobody does it logs on by itself, and only then needs the password. It exits with
1 if anything may still be working. The journal records who halted, and when.

example: member-sdk halt desk.toml vienna --strategy dip --cause "bad prices"
"""

from __future__ import annotations

import argparse
from dataclasses import asdict

from member_sdk.cli import _halting
from member_sdk.cli._halting import Outcome
from member_sdk.cli._output import one_line, print_json
from member_sdk.cli._sessions import operator
from member_sdk.errors import MemberSdkError
from member_sdk.trading.controls import HaltOrder

_LONGEST_CAUSE = 1000


def arguments(parser: argparse.ArgumentParser) -> None:
    _halting.add_arguments(parser)
    parser.add_argument("--reduce-only", action="store_true", help="allow orders that bring a position toward zero")
    parser.add_argument("--cause", metavar="TEXT", default="", help="why, for the journal")


async def run(options: argparse.Namespace) -> int:
    cause = one_line(options.cause)[:_LONGEST_CAUSE]  # no flaw in it may hold up a halt
    order = HaltOrder(options.strategy, options.reduce_only, operator(), cause)
    found = await _halting.for_each_trader(options, lambda remote: _halting.halt(remote, order), lenient=True)
    is_done = all(isinstance(outcome, Outcome) and outcome.is_complete for outcome in found.values())
    if options.json:
        print_json({"ok": is_done, "sessions": {name: _as_json(outcome) for name, outcome in found.items()}})
    else:
        for name, outcome in found.items():
            print(*map(one_line, _halting.lines(name, order, outcome)), sep="\n")
    return 0 if is_done else 1


def _as_json(outcome: Outcome | MemberSdkError) -> dict[str, object]:
    if isinstance(outcome, MemberSdkError):
        return {"ok": False, **asdict(Outcome(problem=str(outcome)))}
    return {"ok": outcome.is_complete, **asdict(outcome)}
