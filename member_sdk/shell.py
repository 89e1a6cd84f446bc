"""Writing a command for the user to paste."""

from __future__ import annotations

import re
import shlex
import sys
from collections.abc import Iterable

_BARE_ON_WINDOWS = re.compile(r"[\w./:\\-]+")
_WITHOUT_A_COMMAND = re.compile(
    r"; or share its session with \w+\.attach\(config\)|, as after running a cell twice; .* and carries on"
)

_COMMANDS = {
    "call resolve()": "run `member-sdk resolve`",
    "resolve() it": "run `member-sdk resolve`",
    "call publish_now() again": "run `member-sdk trades CONFIG NAME publish` again",
    "until resume()": "until `member-sdk resume`",
    "cancel() or refresh() it first": "have its program cancel it, or run `member-sdk reconcile` to ask the venue",
}


def command_line(words: Iterable[str]) -> str:
    """Quote for this platform's shell. On Windows that means double quotes, which cmd.exe and PowerShell both take."""
    if sys.platform != "win32":
        return shlex.join(words)
    return " ".join(word if _BARE_ON_WINDOWS.fullmatch(word) else f'"{word}"' for word in words)


def in_commands(text: str) -> str:
    """A message for someone at the command line: where it advises a Python call, it names the command instead."""
    for call, command in _COMMANDS.items():
        text = text.replace(call, command)
    return _WITHOUT_A_COMMAND.sub("", text)
