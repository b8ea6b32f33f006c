"""Throw-away PostgreSQL and MariaDB servers, each on a socket of its own."""

import getpass
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def postgres() -> Iterator[str]:
    """Gives its URL."""
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
    user = "postgres" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def call(program: str, *arguments: str) -> None:
            command = [str(programs / program), "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL)

        call("initdb", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale", "C.UTF-8")
        call("pg_ctl", "-l", "log", "-o", f"-k {folder} -h ''", "start")
        try:
            yield f"postgres://postgres@/postgres?host={folder}"
        finally:
            call("pg_ctl", "-m", "immediate", "stop")


def psql(url: str, *commands: str) -> list[str]:
    return ["psql", "-XqAt", "-v", "ON_ERROR_STOP=1", url, *(word for command in commands for word in ("-c", command))]


@contextmanager
def mariadb() -> Iterator[Path]:
    """Gives its socket, on which root needs no password."""
    with tempfile.TemporaryDirectory() as folder:
        socket = Path(folder, "socket")
        options = ["--no-defaults", f"--datadir={folder}/data", f"--user={getpass.getuser()}"]
        install = ["mariadb-install-db", *options, "--auth-root-authentication-method=normal"]
        subprocess.run(install, check=True, capture_output=True)
        start = ["/usr/sbin/mariadbd", *options, f"--socket={socket}", "--skip-networking"]
        with subprocess.Popen([*start, "--character-set-server=utf8mb4"], stderr=subprocess.DEVNULL) as process:
            try:
                while process.poll() is None and not socket.exists():
                    time.sleep(0.05)
                yield socket
            finally:
                process.kill()
