"""End the firm's halt, or one strategy's.

Nothing that the halt cancelled comes back. It needs no password and never logs on: if nobody owns the session, it
writes to the journal itself. The journal records who resumed, and when.

example: member-sdk resume desk.toml vienna --strategy dip
"""

from __future__ import annotations

import argparse

from member_sdk.cli import _halting
from member_sdk.cli._output import one_line, print_json
from member_sdk.cli._sessions import operator
from member_sdk.errors import MemberSdkError
from member_sdk.trading.halt import whose


def arguments(parser: argparse.ArgumentParser) -> None:
    _halting.add_arguments(parser)


async def run(options: argparse.Namespace) -> int:
    strategy, who = options.strategy, operator()
    found = await _halting.for_each_trader(options, lambda remote: _halting.resume(remote, strategy, who))
    sessions: dict[str, object] = {}
    lines = []
    for name, result in found.items():
        if isinstance(result, MemberSdkError):
            sessions[name] = {"ok": False, "problem": str(result)}
            lines.append(f"{name}: FAILED: {result}")
        else:
            ended, staying = result
            sessions[name] = {"ok": True, "ended": ended, "halts": staying}
            lines.append(f"{name}: {whose(strategy)} {'is resumed' if ended else 'had no halt of its own'}")
            lines += [f"  until now, {halt}" for halt in ended] + [f"  STAYS  {halt}" for halt in staying]
    is_done = not any(isinstance(result, MemberSdkError) for result in found.values())
    if options.json:
        print_json({"ok": is_done, "sessions": sessions})
    else:
        print(*map(one_line, lines), sep="\n")
    return 0 if is_done else 1
