"""Where the owner of a session listens, and who may connect.

It is a Unix socket that only the owner's user, or its `share_group`, can open. Windows has none that asyncio can use.
There the same path is a file that only they can read, which holds a loopback port and two tokens: a client shows the
first, and the owner answers with the second.
"""

from __future__ import annotations

import asyncio
import errno
import getpass
import hashlib
import os
import secrets
import shutil
import socket
import stat
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from member_sdk.client.config import Config
from member_sdk.errors import ConnectFailed
from member_sdk.journal.location import MEMORY, companion

HAS_UNIX_SOCKETS = sys.platform != "win32"

_LOOPBACK = "127.0.0.1"
_LONGEST_PATH = 100
"""In bytes. The system's limit for a socket's path is 104 or 108."""
_LONGEST_NAME = 40
_MARK = "member-sdk"
_BACKLOG = 128


class NoOwner(ConnectFailed):
    """Nobody answers at the address. Someone may later."""


def address_of(config: Config) -> Path | None:
    """None if the session cannot be shared."""
    if config.socket is not None:
        return config.socket.expanduser().absolute()
    if config.journal == MEMORY:
        return None
    path = companion(config.journal, config._session_name, ".sock")
    if len(name := os.fsencode(path.name)) > _LONGEST_NAME:
        return path.with_name(f"{hashlib.sha256(name).hexdigest()[:24]}.sock")
    return path


@dataclass(frozen=True, slots=True)
class Tokens:
    """Both are empty on a Unix socket, whose permissions do their job."""

    client: str = ""
    owner: str = ""


class Listener:
    """Only the journal's owner makes one, so a socket that is already there is stale. Raises OSError."""

    def __init__(self, path: Path, group: str | None) -> None:
        self._path, self.tokens = path, Tokens()
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with suppress(FileNotFoundError):
            if not (stat.S_ISSOCK(path.lstat().st_mode) or _read_port_file(path)):
                raise FileExistsError(errno.EEXIST, "another kind of file is in the way")
            path.unlink()
        self.socket = socket.socket(socket.AF_UNIX if HAS_UNIX_SOCKETS else socket.AF_INET)
        try:
            (self._bind_to_path if HAS_UNIX_SOCKETS else self._bind_to_loopback)(group)
            self.socket.listen(_BACKLOG)  # only now can anyone connect
            self._made = path.lstat()
        except BaseException:
            self.socket.close()
            raise

    def _bind_to_path(self, group: str | None) -> None:
        with _short(self._path) as name:
            self.socket.bind(name)
        _restrict(self._path, group)

    def _bind_to_loopback(self, group: str | None) -> None:
        self.socket.bind((_LOOPBACK, 0))
        tokens = self.tokens = Tokens(secrets.token_hex(32), secrets.token_hex(32))
        descriptor, draft = tempfile.mkstemp(dir=self._path.parent)
        try:
            with open(descriptor, "w", encoding="ascii") as file:
                _restrict(Path(draft), group)
                file.write(f"{_MARK} {self.socket.getsockname()[1]} {tokens.client} {tokens.owner}\n")
            os.replace(draft, self._path)
        except BaseException:
            os.unlink(draft)
            raise

    def remove(self) -> None:
        """A standby may have put its own in the place of ours."""
        with suppress(OSError):
            if os.path.samestat(self._path.lstat(), self._made):
                self._path.unlink()


def _restrict(path: Path, group: str | None) -> None:
    if sys.platform == "win32":
        grants = [f"{getpass.getuser()}:F", *([f"{group}:R"] if group else [])]
        done = subprocess.run(["icacls", path, "/inheritance:r", "/grant:r", *grants], capture_output=True)
        if done.returncode:
            raise OSError(f"icacls could not restrict it: {done.stderr.decode(errors='replace').strip()}")
        return
    path.chmod(0o600)
    if group is not None:
        try:
            shutil.chown(path, group=group)
        except (LookupError, PermissionError):
            raise OSError(f"share_group: this user is not in a group named {group!r}") from None
        path.chmod(0o660)


async def dial(path: Path, make: Callable[[], asyncio.BaseProtocol]) -> Tokens:
    """Raises NoOwner, or ConnectFailed if trying again would not help."""
    loop = asyncio.get_running_loop()
    try:
        found = os.stat(path)
        _check_maker(path, found)
        if stat.S_ISSOCK(found.st_mode):
            await loop.create_unix_connection(make, sock=_connected(path))
            return Tokens()
        if (listed := _read_port_file(path)) is None:
            raise ConnectFailed(f"{path} is not a session's socket; check `socket` in the config")
        await loop.create_connection(make, _LOOPBACK, listed[0])
        return listed[1]
    except ConnectFailed:
        raise
    except PermissionError:
        raise ConnectFailed(f"{path} is another user's; its owner can let you in with `share_group`") from None
    except FileNotFoundError:
        raise NoOwner(f"nobody is sharing the session at {path}") from None
    except ConnectionRefusedError:
        raise NoOwner(f"the process that shared the session at {path} has died") from None
    except OSError as error:
        raise NoOwner(f"cannot connect to {path}: {error.strerror or error}") from None


def _connected(path: Path) -> socket.socket:
    """A Unix socket connects at once or not at all. asyncio would take a full backlog for a connection."""
    line = socket.socket(socket.AF_UNIX)
    try:
        line.setblocking(False)
        with _short(path) as name:
            line.connect(name)
    except BaseException:
        line.close()
        raise
    return line


def _check_maker(path: Path, found: os.stat_result) -> None:
    """In a folder such as /tmp, anyone could have put a socket there to take our orders."""
    if sys.platform == "win32" or found.st_uid in (0, os.geteuid()):
        return
    folder = os.stat(path.parent)
    if folder.st_mode & stat.S_IWOTH and folder.st_uid != found.st_uid:
        raise ConnectFailed(f"{path} is another user's, in a folder that anyone can write to; keep it in a private one")


def _read_port_file(path: Path) -> tuple[int, Tokens] | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        match file.read(256).decode("latin-1").split():
            case [mark, port, client, owner] if mark == _MARK and port.isascii() and port.isdigit():
                return int(port), Tokens(client, owner)
    return None


@contextmanager
def _short(path: Path) -> Iterator[str]:
    """A name for `path` that fits a socket's address: if need be, through a temporary link to its folder."""
    with ExitStack() as stack:
        if len(os.fsencode(path)) > _LONGEST_PATH:
            link = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp")), "to")
            link.symlink_to(path.parent)
            path = link / path.name
        yield str(path)
