"""Show the sessions live in the terminal: strategies, P&L, use of limits, open orders, fills and alerts.

The key h halts the firm or the strategy under the cursor, after asking. The screen needs the extra `watch`. Like
`status`, it works whoever owns a session, and needs no password.

example: member-sdk watch desk.toml
"""

from __future__ import annotations

import argparse
import asyncio
import sys

from member_sdk.cli._output import print_json
from member_sdk.cli._service import stop_signal
from member_sdk.cli._sessions import add_session_arguments, session_names
from member_sdk.cli._watching import Watched
from member_sdk.errors import MemberSdkError
from member_sdk.extras import require


def arguments(parser: argparse.ArgumentParser) -> None:
    add_session_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print a line for each look at a session, and no screen")


async def run(options: argparse.Namespace) -> int:
    sessions = [Watched(options.config, name) for name in session_names(options)]
    if options.json:
        await _print_until_stopped(sessions)
        return 0
    try:
        require("textual", "watch")
    except ImportError as error:
        raise MemberSdkError(str(error)) from None
    if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
        raise MemberSdkError("the screen needs a terminal; a script can use --json, or `member-sdk status`")
    from member_sdk.cli._screen import Screen

    screen = Screen(options.config, sessions)
    await screen.run_async()
    return screen.return_code or 0


async def _print_until_stopped(sessions: list[Watched]) -> None:
    def show(session: Watched) -> None:
        print_json({"session": session.name, **session.as_json()})

    with stop_signal() as stopped:
        tasks = [asyncio.create_task(each) for each in (stopped.wait(), *(each.follow(show) for each in sessions))]
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        done.pop().result()  # such as a closed pipe
