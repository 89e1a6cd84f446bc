"""Writing a command for the user to paste."""

from __future__ import annotations

import re
import shlex
import sys
from collections.abc import Iterable

_BARE_ON_WINDOWS = re.compile(r"[\w./:\\-]+")


def command_line(words: Iterable[str]) -> str:
    """Quote for this platform's shell. On Windows that means double quotes, which cmd.exe and PowerShell both take."""
    if sys.platform != "win32":
        return shlex.join(words)
    return " ".join(word if _BARE_ON_WINDOWS.fullmatch(word) else f'"{word}"' for word in words)
