"""A PostgreSQL server of the tests' own, in a temporary folder and on a free loopback port."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from tests.services import unavailable

PASSWORD = "s3cret-Pw"


def _programs():
    on_path = shutil.which("initdb")
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or ([Path(on_path)] if on_path else [])
    if not found:
        unavailable("PostgreSQL is not installed (Debian: apt-get install postgresql)")
    return found[-1].parent


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Server:
    def __init__(self, folder, fsync, primary=None):
        """With `primary`, it is a streaming replica of that server."""
        self._fsync = "on" if fsync else "off"
        self._programs, self._folder, self._numbers = _programs(), folder, count()
        self._user = "postgres" if hasattr(os, "geteuid") and os.geteuid() == 0 else None  # it refuses to run as root
        self.port, self.up = None, False
        (folder / "password").write_text(PASSWORD)
        if self._user:
            for path in (folder, folder / "password"):
                shutil.chown(path, self._user)
        if primary is None:
            self._run("initdb", "--no-sync", "--username=admin", "--pwfile=password", "--auth=password", "--locale=C")
        else:
            source = primary.url("postgres")
            self._run("pg_basebackup", "--no-sync", "--checkpoint=fast", "--write-recovery-conf", "--dbname", source)

    def _run(self, program, *arguments):
        command = [self._programs / program, "-D", "data", *arguments]
        subprocess.run(command, cwd=self._folder, user=self._user, check=True, stdout=subprocess.DEVNULL)

    def start(self):
        self.port = self.port or free_port()
        options = f"-p {self.port} -h 127.0.0.1 -c unix_socket_directories= -c shared_buffers=16MB"
        options += f" -c fsync={self._fsync}"
        self._run("pg_ctl", "start", "--wait", "--log=log", "-o", options)
        self.up = True

    def crash(self):
        if self.up:
            self._run("pg_ctl", "stop", "--wait", "--mode=immediate")
        self.up = False

    def promote(self):
        self._run("pg_ctl", "promote", "--wait")

    def url(self, database):
        return f"postgresql://admin:{PASSWORD}@127.0.0.1:{self.port}/{database}?sslmode=disable&gssencmode=disable"

    def new_database(self):
        name = f"test{next(self._numbers)}"
        sql(self.url("postgres"), f"CREATE DATABASE {name} ENCODING 'UTF8' TEMPLATE template0")
        return self.url(name)


def sql(url, statement):
    import psycopg

    with psycopg.connect(url, autocommit=True) as db:
        cursor = db.execute(statement)
        return cursor.fetchall() if cursor.description else None


@contextmanager
def running(*, fsync=False, primary=None):
    try:
        import psycopg  # noqa: F401
    except ImportError:
        unavailable("psycopg is not installed (the extra `postgres`)")
    # Not under pytest's folder, which the server's user may not enter.
    with tempfile.TemporaryDirectory(prefix="member-sdk-pg-") as folder:
        server = Server(Path(folder), fsync, primary)
        server.start()
        try:
            yield server
        finally:
            server.crash()
